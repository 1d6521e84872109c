"""A button that writes a result's time series as a record, without blocking the window."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.core.record import Record
from engine.io import write_record
from gui import dialogs
from gui.widgets.basics import button, column
from gui.widgets.progress_row import run_in_status_bar
from gui.widgets.table_view import export_formats


class RecordSaver(QWidget):
    def __init__(self, name: str, tip: str) -> None:
        super().__init__()
        self._name = name
        self._make: Callable[[], Record] | None = None
        self.button = button("Export the histories…", self._export, tip=tip)
        self.setLayout(column(self.button))
        self.offer(None)

    def offer(self, make: Callable[[], Record] | None) -> None:
        """`make` runs on another thread. None leaves nothing to export."""
        self._make = make
        self.button.setEnabled(make is not None)

    def _export(self) -> None:
        make = self._make
        if make and (
            path := dialogs.choose_target(self, "Export the histories", self._name, export_formats())
        ):
            run_in_status_bar(self, lambda p: write_record(make(), path, progress=p), f"Wrote {path.name}")
