"""A button that writes a result's time series as a record, without blocking the window."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.core.record import Record
from engine.io import write_record
from gui import dialogs
from gui.jobs import Runner
from gui.widgets.basics import button, column
from gui.widgets.progress_row import ProgressRow
from gui.widgets.table_view import export_formats


class RecordSaver(QWidget):
    def __init__(self, text: str, name: str, tip: str) -> None:
        super().__init__()
        self._name, self._writer = name, Runner(self)
        self._make: Callable[[], Record] | None = None
        self.button = button(text, self._save, tip=tip)
        self.setLayout(column(self.button, ProgressRow(self._writer, narrow=True)))
        self._writer.failed.connect(lambda error: dialogs.show_error(self, error))
        self.offer(None)

    def offer(self, make: Callable[[], Record] | None) -> None:
        """`make` runs on another thread. None leaves nothing to save."""
        self._make = make
        self.button.setEnabled(make is not None)

    def _save(self) -> None:
        if (make := self._make) and (
            path := dialogs.choose_target(self, "Save", self._name, export_formats())
        ):
            self._writer.start(lambda progress: write_record(make(), path, progress=progress), None)
