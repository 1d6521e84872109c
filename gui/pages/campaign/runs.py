"""The Runs tab: setting up a batch, running it, and the table of its results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.analyses import batch
from engine.analyses.base import Inputs
from engine.analyses.batch_options import SELECTION_SETTINGS, usual_analyses
from engine.analyses.batch_plan import record_names
from engine.analyses.batch_result import CampaignResult
from engine.analyses.campaign import campaign_result
from engine.analyses.campaign_figures import profiles_table
from engine.analyses.campaign_inputs import (
    ResultsParameters,
    has_campaign,
    is_out_of_date,
    link_of,
    open_campaign,
)
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.io import write_table
from engine.io.campaign_folder import Campaign
from engine.io.run_sheet import write_blank_sheet
from engine.signals.measurement import Selection
from gui import dialogs
from gui.jobs import Runner, describe
from gui.pages.campaign.choices import AnalysisChoices
from gui.pages.campaign.plots import Overlay, ResultPlot
from gui.pages.project_page import ProjectPage
from gui.preferences import preferences
from gui.widgets.answer import Remedy
from gui.widgets.basics import button, column, frame, label, row, splitter, tooltip
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.progress_row import run_in_status_bar
from gui.widgets.table_view import TableView, export_table
from gui.workspace import Workspace

_TABLES = {"Excel": ".xlsx", "CSV": ".csv"}
_TYPING_MS = 250


class RunsTab(ProjectPage):
    """Its runner does the batch, which edits do not stop. What it shows is always read from the results."""

    analysis = batch.ANALYSIS
    purpose = "Runs analyses on every record of a folder or of this project, and compares the runs."
    run_label = "Run the batch"
    auto_run = False
    hidden_fields = ("analysis",)

    def __init__(self, workspace: Workspace, results_changed: Callable[[], object]) -> None:
        self._results_changed = results_changed
        super().__init__(workspace)
        self._reader.failed.connect(self.show_error)
        self.runner.previewed.connect(self._show_interim)
        self.runner.cancelled.connect(self._finish)
        workspace.project_changed.connect(self.runner.abandon)
        self._show_settings()

    def build_body(self) -> QWidget:
        self._reader = Runner(self)
        self.choices, self.selection_form = AnalysisChoices(), ParameterForm(Selection)
        self.choices.edited.connect(lambda: self.set_values(analysis=self.choices.names()))
        self.selection_form.edited.connect(self._store_selection)
        sheet = button("Write a run sheet…", self._write_sheet, tip="One that lists the records, to fill in")
        for part in (sheet, label("Analyses", "heading"), self.choices, label("Of every run", "heading")):
            self.extras.addWidget(part)
        self.extras.addWidget(self.selection_form)

        self.plot, self.overlay, self.table = ResultPlot(), Overlay(), TableView()
        self.filter = QLineEdit(placeholderText="Filter, such as: speed > 0.5, ok", clearButtonEnabled=True)
        self.filter.setAccessibleName("Filter")
        self.filter.setToolTip(tooltip(ResultsParameters.specs()["filter"].help))
        self.filter_error = label(role="error", wrap=True)
        self.filter_error.hide()
        typing = QTimer(self, singleShot=True, interval=_TYPING_MS)
        typing.timeout.connect(self._apply_filter)
        self.filter.textChanged.connect(lambda: typing.start())
        self.filter.returnPressed.connect(self._apply_filter)
        self.open_button = button("Open the run", self._open_picked, tip="Or double-click its row")
        export = button("Export the table…", lambda: export_table(self, self.table.shown_table()))
        profiles = button("Export profiles…", self._export_profiles, tip="Each run's results along the riser")
        self.table.rows_picked.connect(self._follow_picks)
        self.table.row_opened.connect(self._open)
        self.plot.plot.view.point_picked.connect(self.table.pick_row)
        tools = row((self.filter, 1), self.open_button, export, profiles)
        runs = frame(column(tools, self.filter_error, (self.table, 1)))
        return splitter("campaign", (frame(row((self.plot, 1), (self.overlay, 1))), 3), (runs, 2))

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        workspace = self.workspace
        has_records = workspace.project.records or workspace.settings("batch").get("folder")
        if not has_records and not has_campaign(workspace.project):
            return "Choose the records", [
                ("Choose a folder…", self._choose_folder),
                *workspace.record_remedies(),
            ]
        return super().missing()

    def invalidate(self) -> None:
        self.out_of_date = True
        self._reader.abandon()
        self._timer.start()

    def _refresh(self) -> None:
        if not self.isVisible() or not self.out_of_date or self.runner.busy:
            return
        self._show_settings()
        self.accept_project()
        project = self.workspace.project
        if self._show_missing():
            return
        if has_campaign(project):
            self._read(partial(open_campaign, Inputs(project=project), ResultsParameters()))
        else:
            self._drop_result()
            remedies = [(self.run_label, self.run), ("Choose a folder…", self._choose_folder)]
            self._show_empty("No batch has been run yet", self.purpose, remedies)

    def run(self) -> None:
        if self.runner.busy or self._show_missing():
            return
        try:
            self.selection_form.parameters()
            if not self.choices.names():
                raise InputError("no analysis is ticked")
            self.set_values(analysis=self.choices.names())
            parameters = self.parameters()
        except InputError as error:
            self._drop_result()
            self._show_empty("Check the parameters on the right", describe(error), tone="warning")
            return
        self._timer.stop()
        self._reader.abandon()
        if self.result is None:
            self._show_empty("Working…", self.purpose)
        inputs = Inputs(setup=self.workspace.setup)
        self.runner.start(partial(self.compute, inputs, parameters), lambda _: self._finish())

    def show_error(self, error: BaseException) -> None:
        self._reader.abandon()
        super().show_error(error)

    def show_result(self, result: CampaignResult) -> None:
        self.table.set_table(result.table, in_place=True)
        self.plot.show_result(result)
        self._follow_picks()

    def onward(self) -> Sequence[Remedy]:
        return (
            [("Bring them up to date", self.run)]
            if is_out_of_date(self.result) and not self.runner.busy
            else ()
        )

    def _finish(self) -> None:
        self.invalidate()
        self._results_changed()

    def _show_interim(self, campaign: Campaign) -> None:
        if self.isVisible():
            self._read(lambda _: campaign)
        self._results_changed()

    def _read(self, source: Callable[[Progress], Campaign]) -> None:
        text, units = self.filter.text(), preferences().units

        def work(progress: Progress) -> tuple[CampaignResult, str]:
            campaign, problem = source(progress), ""
            try:
                result = campaign_result(campaign, text, units)
            except InputError as error:
                result, problem = campaign_result(campaign), str(error)
            # These are kept once they are made, and making them here spares the window's thread.
            _ = result.headline(), result.notes(), result.table, result.quantities
            return result, problem

        self._reader.start(work, self._take)

    def _take(self, found: tuple[CampaignResult, str]) -> None:
        result, problem = found
        self.filter_error.setText(problem)
        self.filter_error.setVisible(bool(problem))
        self.set_result(result)

    def _apply_filter(self) -> None:
        if self.result is not None:
            campaign = self.result.campaign
            self._read(lambda _: campaign)

    def _follow_picks(self) -> None:
        if self.result is not None:
            rows = self.table.picked_rows()
            self.open_button.setEnabled(len(rows) == 1)
            self.plot.show_picked(rows)
            self.overlay.show_runs(self.result, rows)

    def _open_picked(self) -> None:
        self._open(self.table.picked_rows()[0])

    def _open(self, place: int) -> None:
        link = link_of(self.result.campaign, self.result.runs[place])
        self.workspace.open_record(
            link.path, run=link, then=partial(self.workspace.page_requested.emit, "Signals")
        )

    def _show_settings(self) -> None:
        saved = self.workspace.settings("batch")
        self.choices.show_names(
            saved["analysis"] if "analysis" in saved else usual_analyses(self.workspace.project)
        )
        with suppress(InputError):
            if self.selection_form.values() != (selection := self.workspace.settings(SELECTION_SETTINGS)):
                self.selection_form.set_values(selection)

    def _store_selection(self) -> None:
        with suppress(InputError):
            self.workspace.store_settings(SELECTION_SETTINGS, self.selection_form.values())

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder(self, "The folder of the records"):
            self.set_values(folder=folder)

    def _write_sheet(self) -> None:
        with dialogs.reported(self):
            project, parameters, units = self.workspace.project, self.form.parameters(), preferences().units
            if path := dialogs.choose_target(self, "Write a run sheet", "run-sheet", _TABLES):
                run_in_status_bar(
                    self,
                    lambda _: write_blank_sheet(record_names(project, parameters), path, units=units),
                    f"Wrote {path.name}. Fill it in, and choose it as the run sheet",
                )

    def _export_profiles(self) -> None:
        result, units = self.result, preferences().units
        if path := dialogs.choose_target(self, "Export the profiles", "profiles", _TABLES):
            run_in_status_bar(
                self,
                lambda progress: write_table(
                    profiles_table(result.campaign, result.runs, progress), path, units=units
                ),
                f"Wrote {path.name}",
            )
