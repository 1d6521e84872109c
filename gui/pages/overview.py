"""The Overview page: five answers on one screen, each with the way to its page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QFrame, QWidget

from engine.analyses import overview
from engine.analyses.base import Inputs
from engine.analyses.campaign_inputs import has_campaign
from engine.analyses.overview import QUESTIONS, Answer, OverviewParameters, OverviewResult
from engine.core.presentation import Column, Table
from engine.core.progress import Progress
from gui.pages.project_page import ProjectPage
from gui.preferences import preferences
from gui.widgets.answer import Remedy
from gui.widgets.basics import ElidedLabel, button, column, frame, label, restyle, row, scrolling, tooltip
from gui.widgets.figure_view import FigureView
from gui.widgets.progress_row import ProgressRow
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.table_view import TableView
from gui.wording import in_window_words
from gui.workspace import Workspace, saved_form

_PAGES = {
    "spectrum": "Signals",
    "damage": "Damage",
    "mfl inspect": "Wall thickness",
    "fatigue": "Fatigue",
    "long-term": "Campaign",
    "info": "Signals",
}


class Card(QFrame):
    def __init__(self, title: str, analysis: str, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._blank = workspace, Answer(title, analysis)
        self.answer = self._blank
        self.text, self.details = label(role="heading", wrap=True), ElidedLabel(role="muted")
        self.link = button("", self._follow, "link")
        heading = label(title, "muted")
        heading.setFixedWidth(self.fontMetrics().horizontalAdvance("Remaining life") + 16)
        self.setProperty("role", "card")
        self.setLayout(row(heading, (column(self.text, self.details, gap=2), 1), self.link, margin=10))
        self.show_answer(None)

    def show_answer(self, answer: Answer | None, *, coming: bool = False) -> None:
        self.answer, units = answer or self._blank, preferences().units
        result, link = self.answer.result, self.answer.link
        self.text.setText(
            in_window_words(answer.text(units)) if answer else "Working…" if coming else "Not assessed"
        )
        restyle(self.text, "tone", result.tone() if result else "stale")
        details = "  ·  ".join(
            (*([link.path.name] if link else ()), *(result.notes(units) if result else ()))
        )
        self.details.setText(details)
        self.details.setToolTip(tooltip(details))
        self.details.setVisible(bool(details))
        self.link.setText(f"{_PAGES[self.answer.analysis]} →")

    def _follow(self) -> None:
        workspace, link = self._workspace, self.answer.link
        paths = [each.path for each in workspace.project.records]
        if link and link.path in paths and paths.index(link.path) != workspace.project.current:
            workspace.choose_record(paths.index(link.path))
        workspace.page_requested.emit(_PAGES[self.answer.analysis])
        if self.answer.analysis == "long-term":
            window: Any = self.window()
            window.page("Campaign").show_tab("Long-term fatigue")


class OverviewPage(ProjectPage):
    analysis = overview.ANALYSIS
    purpose = "Shows the riser's vibration, damage, thinnest wall, remaining life and sensor health together."
    hidden_fields = ("everything",)
    keeps_body = True

    def __init__(self, workspace: Workspace) -> None:
        self._everything = False
        super().__init__(workspace)
        self.panel.hide()
        self.runner.previewed.connect(self._show_cards)
        self.runner.busy_changed.connect(self._follow_runner)
        preferences().changed.connect(self._follow_units)

    def build_body(self) -> QWidget:
        self.strip = RiserStrip(self.workspace)
        self.cards = {key: Card(title, name, self.workspace) for key, (title, name) in QUESTIONS.items()}
        self.others = TableView()
        self.others.horizontalHeader().setStretchLastSection(True)
        self.others.setMinimumHeight(9 * self.fontMetrics().height())
        self.others.hide()
        self.everything_button = button(
            "Run everything",
            self.run_everything,
            "primary",
            tip=OverviewParameters.specs()["everything"].help,
        )
        self.views = {"vibration": FigureView(), "life": FigureView()}
        for view in self.views.values():
            view.setMinimumHeight(10 * self.fontMetrics().height())
        self._plots = frame(row(*((view, 1) for view in self.views.values())))
        self._plots.hide()
        answers = scrolling(frame(column(*self.cards.values(), (self.others, 100), (self._plots, 100), None)))
        foot = row((ProgressRow(self.runner), 100), None, self.everything_button)
        return frame(row(self.strip, (column((answers, 1), foot), 1)))

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        workspace = self.workspace
        has_runs = "batch" in workspace.project.settings or has_campaign(workspace.project)
        if workspace.record is None and (workspace.project.records or not has_runs):
            return workspace.record_problem or "Open a record", workspace.record_remedies()
        return super().missing()

    def run_everything(self) -> None:
        self._everything = True
        self.run()
        self._everything = False

    def parameters(self) -> OverviewParameters:
        parameters: OverviewParameters = super().parameters().changed(everything=self._everything)
        # Its batch will change the results that this page follows.
        self._seen = None if self._everything else self._seen
        return parameters

    def compute(self, inputs: Inputs, parameters: OverviewParameters, progress: Progress) -> OverviewResult:
        result: OverviewResult = super().compute(inputs, parameters, progress)
        for answer in (*result.answers.values(), *result.others):
            if answer.result and answer.link:
                saved_form(answer.result)
        # These are kept once they are made, and making them here spares the window's thread.
        _ = result.plots, result.marks
        return result

    def set_result(self, result: OverviewResult) -> None:
        self.result, self.out_of_date = result, False
        self._restate()
        self.show_body()
        self.show_result(result)
        self.accept_project()
        self._keep([*result.answers.values(), *result.others])

    def show_result(self, result: OverviewResult) -> None:
        self._show_cards(result.answers)
        self.strip.show_marks(result.marks)
        others = sorted(result.others, key=lambda answer: answer.result is None)
        texts = [in_window_words(answer.text(preferences().units)) for answer in others]
        self.others.set_table(
            Table("Also run", (Column("Also run", [a.title for a in others]), Column("Answer", texts)))
        )
        self.others.setVisible(bool(others))
        self._plots.setVisible(not others)
        for key, view in self.views.items():
            view.set_figure(result.plots.get(key))
            view.setVisible(key in result.plots)

    def clear_result(self) -> None:
        self._show_cards({})
        self.strip.show_marks([])
        self._plots.hide()
        self.others.hide()

    def _restate(self) -> None:
        super()._restate()
        # The cards say the same.
        self.answer.notes.hide()

    def _show_cards(self, answers: Mapping[str, Answer]) -> None:
        for key, card in self.cards.items():
            card.show_answer(answers.get(key), coming=self.runner.busy)

    def _follow_units(self) -> None:
        if self.result is not None:
            self.show_result(self.result)

    def _follow_runner(self, busy: bool) -> None:
        for card in self.cards.values():
            if busy or not (card.answer.result or card.answer.reason):
                card.show_answer(None, coming=busy)

    def _keep(self, answers: Sequence[Answer]) -> None:
        """With their records, so that the project's report and the next overview know of them."""
        project = self.workspace.project
        found: dict[Path, dict[str, Any]] = defaultdict(dict)
        for answer in answers:
            if answer.link and answer.result:
                found[answer.link.path][answer.analysis] = saved_form(answer.result)
        records = tuple(
            replace(link, results={**link.results, **found[link.path]}) if link.path in found else link
            for link in project.records
        )
        self.workspace.update_project(replace(project, records=records), unsaved=self.workspace.unsaved)


PAGE = OverviewPage
