"""A timer for animations, which slows down where drawing is slow, so that the window keeps answering."""

from __future__ import annotations

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

_SLOWEST_MS = 1000
# The window rests for this many times as long as a picture takes it.
_REST = 3


class Pacer(QObject):
    """Calls `draw` about every `interval` ms while it runs."""

    def __init__(self, parent: QObject, draw: Callable[[], object], interval: int) -> None:
        super().__init__(parent)
        self._draw, self._interval, self._began = draw, interval, 0.0
        self._timer = QTimer(self, singleShot=True)
        # Painting is queued behind `draw`, so the cost is known only once this has come round.
        self._painted = QTimer(self, singleShot=True, interval=5)
        self._timer.timeout.connect(self._tick)
        self._painted.timeout.connect(self._rest)

    def set_running(self, running: bool) -> None:
        self._painted.stop()
        if running:
            self._timer.start(0)
        else:
            self._timer.stop()

    def _tick(self) -> None:
        self._began = time.monotonic()
        self._painted.start()
        self._draw()

    def _rest(self) -> None:
        cost = 1000 * (time.monotonic() - self._began)
        self._timer.start(round(min(max(self._interval - cost, _REST * (cost - 5)), _SLOWEST_MS)))
