"""The Damage page: the verdict, and beside it the published indices."""

from __future__ import annotations

from PySide6.QtWidgets import QTabWidget

from gui.pages.damage.indices import IndicesStep
from gui.pages.damage.verdict import VerdictStep
from gui.workspace import Workspace


class DamagePage(QTabWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.verdict, self.indices = VerdictStep(workspace), IndicesStep(workspace)
        self.addTab(self.verdict, "Verdict")
        self.addTab(self.indices, "Published indices")
        self.setDocumentMode(True)
        self.verdict.baseline_changed.connect(self.indices.invalidate)


PAGE = DamagePage
