"""The time range that the analyses use, as a stretch that is dragged out over the time histories."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from engine.signals.traces import Trace
from gui.preferences import preferences
from gui.workspace import Workspace


def span_of(traces: Sequence[Trace]) -> tuple[float, float]:
    """The times of the first and the last sample."""
    first = min((trace.start_time for trace in traces), default=0.0)
    return first, max((t.start_time + max(len(t) - 1, 1) / t.rate for t in traces), default=1.0)


class RangeBox(pg.ViewBox):
    """The left button drags out a time range; the right or middle one, or Shift, pans."""

    dragged = Signal(float, float, bool)

    def __init__(self) -> None:
        super().__init__(enableMenu=False)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        selects = event.button() == Qt.MouseButton.LeftButton and axis is None
        if selects and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            first, last = (self.mapToView(point).x() for point in (event.buttonDownPos(), event.pos()))
            self.dragged.emit(min(first, last), max(first, last), event.isFinish())
        else:
            move = self.mapToView(event.lastPos()) - self.mapToView(event.pos())
            self.translateBy(x=move.x() if axis != 1 else None, y=move.y() if axis != 0 else None)

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        lanes = axis == 1 or event.modifiers() & Qt.KeyboardModifier.ControlModifier
        super().wheelEvent(event, axis=1 if lanes else 0)


class TimeRange(pg.LinearRegionItem):
    """Shows the workspace's time range, and changes it."""

    def __init__(self, workspace: Workspace, box: RangeBox) -> None:
        super().__init__(swapMode="sort")
        self.workspace, self.box = workspace, box
        self._whole: tuple[float, float] | None = None
        self.setZValue(10)
        # Dragging inside the range draws a new one; only its edges move it.
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.movable = False
        box.dragged.connect(self._drag)
        for edge in self.lines:
            edge.sigPositionChangeFinished.connect(self._select)
        workspace.inputs_changed.connect(self._follow)
        self._follow()

    def set_traces(self, traces: Sequence[Trace]) -> None:
        self._whole = span_of(traces) if traces else None
        self._follow()

    def use_theme(self) -> None:
        theme = preferences().theme
        self.setBrush(theme.colour("accent", 28))
        self.setHoverBrush(theme.colour("accent", 28))
        for edge in self.lines:
            edge.setPen(pg.mkPen(theme.accent, width=2))
            edge.setHoverPen(pg.mkPen(theme.text, width=3))

    def _follow(self) -> None:
        start, end = self.workspace.selection.start, self.workspace.selection.end
        self.setVisible(self._whole is not None and (start, end) != (None, None))
        if whole := self._whole:
            self.setRegion((whole[0] if start is None else start, whole[1] if end is None else end))

    def _drag(self, first: float, last: float, finished: bool) -> None:
        if self._whole:
            self.setRegion((first, last))
            self.show()
            if finished:
                self._select()

    def _select(self) -> None:
        first, last = self._whole or (0.0, 0.0)
        # As many decimals as a pixel can tell.
        decimals = int(np.ceil(-np.log10(self.box.viewPixelSize()[0])))
        start, end = (round(float(time), decimals) for time in self.getRegion())
        if min(end, last) > max(start, first):
            chosen = {"start": start if start > first else None, "end": end if end < last else None}
            self.workspace.set_selection(self.workspace.selection.changed(**chosen))
        self._follow()
