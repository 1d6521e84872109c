"""The Campaign page: the runs of a batch, their long-term fatigue and their trends."""

from __future__ import annotations

from functools import partial

from gui.pages.campaign.history import LongTermTab, TrendsTab
from gui.pages.campaign.runs import RunsTab
from gui.pages.project_page import ProjectPage
from gui.widgets.deferred import DeferredTabs
from gui.workspace import Workspace


class CampaignPage(DeferredTabs):
    uses_selection = False

    def __init__(self, workspace: Workspace) -> None:
        to_runs = partial(self.show_tab, "Runs")
        super().__init__(
            {
                "Runs": partial(RunsTab, workspace, self._follow_results),
                "Long-term fatigue": partial(LongTermTab, workspace, to_runs),
                "Trends": partial(TrendsTab, workspace, to_runs),
            }
        )

    def _follow_results(self) -> None:
        shown = getattr(self.currentWidget(), "built", None)
        # A run that is under way is left to finish, or a busy batch would never let one.
        if isinstance(shown, ProjectPage) and not isinstance(shown, RunsTab) and not shown.runner.busy:
            shown.follow_project()


PAGE = CampaignPage
