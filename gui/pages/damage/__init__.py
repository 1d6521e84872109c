"""The Damage page: the verdict, and beside it the published indices."""

from __future__ import annotations

from functools import partial

from gui.pages.damage.indices import IndicesStep
from gui.pages.damage.verdict import VerdictStep
from gui.widgets.deferred import DeferredTabs
from gui.workspace import Workspace


class DamagePage(DeferredTabs):
    def __init__(self, workspace: Workspace) -> None:
        tabs = {"Verdict": VerdictStep, "Published indices": IndicesStep}
        super().__init__({title: partial(tab, workspace) for title, tab in tabs.items()})


PAGE = DamagePage
