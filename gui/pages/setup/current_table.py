"""The table of the current, which may also be filled from a file."""

from __future__ import annotations

from engine.core.setup import Current
from engine.io.current_table import read_current
from gui import dialogs
from gui.jobs import Runner
from gui.pages.setup.table import RowsTable
from gui.widgets.basics import button
from gui.workspace import Workspace


class CurrentTable(RowsTable):
    def __init__(self, workspace: Workspace) -> None:
        hint = "Linear between points. One point is a uniform current."
        super().__init__("current", ("position", "speed"), title="Current", hint=hint)
        self._workspace, self._reader = workspace, Runner(self)
        tip = "Positions or depths and speeds, from CSV or Excel"
        self.tools.addWidget(button("Import…", self._choose, tip=tip))
        workspace.project_changed.connect(self._reader.abandon)
        self._reader.failed.connect(lambda error: dialogs.show_error(self, error))

    def _choose(self) -> None:
        setup = self._workspace.setup
        if path := dialogs.choose_file(self, "Import a current profile"):
            self._reader.start(lambda _: read_current(path, setup), self._take)

    def _take(self, outcome: tuple[Current, list[str]]) -> None:
        current, warnings = outcome
        points = zip(current.position, current.speed, strict=True)
        self.edited.emit([{"position": position, "speed": speed} for position, speed in points])
        if warnings:
            dialogs.tell(self, "\n".join(warnings))
