"""A job's progress, with Cancel."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMainWindow, QProgressBar, QWidget

from engine.core.progress import Progress
from gui import dialogs
from gui.jobs import Runner
from gui.widgets.basics import ElidedLabel, button, column, row

# Quick jobs would only make it flicker.
_DELAY_MS = 200


class ProgressRow(QWidget):
    """Visible while its runner is busy."""

    def __init__(self, runner: Runner, *, narrow: bool = False) -> None:
        super().__init__()
        self.runner = runner
        self.message = ElidedLabel(role="muted")
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.cancel_button = button("Cancel", runner.cancel, "link")
        controls = row((self.bar, 1), self.cancel_button)
        self.setLayout(column(self.message, controls, gap=0) if narrow else row(self.message, controls))
        self._delay = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._delay.timeout.connect(self.show)
        runner.busy_changed.connect(self._follow)
        runner.progressed.connect(self._report)
        self.hide()

    def _follow(self, busy: bool) -> None:
        if busy:
            self._report(0.0, "Working")
            self._delay.start()
        else:
            self._delay.stop()
            self.hide()

    def _report(self, fraction: float, message: str) -> None:
        self.bar.setValue(round(100 * fraction))
        if message:
            self.message.setText(f"{message}…")


def run_in_status_bar(owner: QWidget, work: Callable[[Progress], object], finished: str) -> None:
    """Run a job of its own, such as an export. Its progress, and then `finished`, show in the status bar."""
    window = owner.window()
    status = window.statusBar() if isinstance(window, QMainWindow) else None
    runner = Runner(window)
    progress = ProgressRow(runner)
    if status:
        status.addPermanentWidget(progress)
        progress.hide()
    else:
        progress.setParent(window)

    def tidy(busy: bool) -> None:
        if not busy:
            progress.deleteLater()
            runner.deleteLater()

    runner.busy_changed.connect(tidy)
    runner.failed.connect(lambda error: dialogs.show_error(window, error))
    runner.start(work, lambda _: status.showMessage(finished, 8000) if status else None)
