"""Filling the current's table from a file."""

from __future__ import annotations

from engine.core.setup import Current
from engine.io.current_table import read_current
from gui import dialogs
from gui.jobs import Runner
from gui.pages.setup.table import RowsTable
from gui.widgets.basics import button
from gui.workspace import Workspace


class CurrentImport:
    def __init__(self, table: RowsTable, workspace: Workspace) -> None:
        self._table, self._workspace, self._reader = table, workspace, Runner(table)
        self.button = button("Import…", self._choose, tip="Positions or depths and speeds, from CSV or Excel")
        table.tools.addWidget(self.button)
        self._reader.failed.connect(lambda error: dialogs.show_error(table, error))

    def _choose(self) -> None:
        setup = self._workspace.setup
        if path := dialogs.choose_file(self._table, "Import a current profile"):
            self._reader.start(lambda _: read_current(path, setup), self._fill)

    def _fill(self, outcome: tuple[Current, list[str]]) -> None:
        current, warnings = outcome
        points = zip(current.position, current.speed, strict=True)
        self._table.edited.emit([{"position": position, "speed": speed} for position, speed in points])
        if warnings:
            dialogs.tell(self._table, "\n".join(warnings))
