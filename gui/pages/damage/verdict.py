"""The verdict, with its evidence along the riser, its severity and its trend."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from engine.analyses import baseline
from engine.analyses.base import Inputs
from engine.analyses.damage import ANALYSIS
from engine.analyses.damage_result import DamageResult
from engine.core.presentation import Axis
from engine.damage.verdict import Finding
from gui import dialogs
from gui.jobs import Runner
from gui.pages.analysis_page import AnalysisPage
from gui.pages.damage.index_row import IndexRow
from gui.preferences import preferences
from gui.widgets.answer import Remedy
from gui.widgets.basics import button, column, frame, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.progress_row import ProgressRow
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.strip_tabs import strip_tabs
from gui.widgets.table_view import TableTabs


class VerdictStep(AnalysisPage):
    analysis = ANALYSIS
    purpose = "Says whether and where the riser is damaged, from healthy records made in other currents."
    hidden_fields = ("details",)

    def build_body(self) -> QWidget:
        workspace = self.workspace
        self.strip = RiserStrip(workspace)
        self.score, self.smallest, self.shapes = FigureView(), FigureView(), FigureView()
        self.trend, self.severity = FigureView(), FigureView()
        self.index_row = IndexRow(5)
        self.strip.link(self.score, self.smallest, self.shapes, *self.index_row.views)
        self.tables = TableTabs(workspace)
        self.side = frame(column((self.trend, 1), (self.severity, 1)))
        evidence = frame(row((self.score, 3), (self.smallest, 3), (self.shapes, 3), (self.side, 4)))
        self.views, plots = strip_tabs(self.strip, {"Evidence": evidence, "Indices": self.index_row})

        self.saver = Runner(self)
        self.saver.failed.connect(lambda error: dialogs.show_error(self, error))
        self.add_button = button("Add this record to the baseline", self._add_this_record)
        self.save_button = button(
            "Save the baseline…", self._save_baseline, tip="As one small file, which is quicker to use"
        )
        self.trend_button = button(
            "Trend of all records", self._trend_all, tip="Score each record of the project"
        )
        self.inspect_button = button(
            "Inspect the wall here", self._inspect, tip="The picked finding, or the strongest"
        )
        for widget in (self.inspect_button, self.trend_button, self.add_button, self.save_button):
            self.extras.addWidget(widget)
        self.extras.addWidget(ProgressRow(self.saver, narrow=True))
        workspace.sensor_picked.connect(self._show_finding)
        workspace.edited.connect(self._enable)
        workspace.project_changed.connect(self.saver.abandon)
        self.saver.busy_changed.connect(self._enable)
        self._enable()
        return splitter("damage", (plots, 4), (self.tables, 1))

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        if (need := super().missing()) or self._baseline():
            return need
        remedies = [
            ("Choose healthy records…", self._choose_baseline),
            ("This record is healthy", self._add_this_record),
        ]
        return "Choose a baseline: about five healthy records at different currents, or a saved one", remedies

    def show_result(self, result: DamageResult) -> None:
        self.strip.show_values(result.sensor_scores(), Axis("score"))
        self.strip.show_marks(result.marks())
        for view, figure in (
            (self.score, result.score_figure()),
            (self.smallest, result.sensitivity_figure()),
            (self.shapes, result.shapes_figure()),
            (self.trend, result.trend_figure() if len(result.trend) > 1 else None),
        ):
            view.set_figure(figure)
            view.setVisible(figure is not None)
        figures = result.index_figures()
        self.index_row.show_figures(figures)
        self.views.setTabEnabled(1, bool(figures))
        self.views.setTabText(1, "Indices" if figures else "Indices: no mode matches")
        self.tables.set_tables(result.tables())
        self._show_finding()

    def clear_result(self) -> None:
        self._enable()

    def finding(self) -> Finding | None:
        """The one at the picked sensor, or else the strongest."""
        picked = self.workspace.picked_sensor
        findings = self.result.findings if self.result else ()
        return max(findings, key=lambda each: (each.gauge.index == picked, each.score), default=None)

    def _show_finding(self) -> None:
        finding = self.finding()
        figure = self.result.severity_figure(finding, preferences().units) if finding else None
        self.severity.set_figure(figure)
        self.severity.setVisible(figure is not None)
        self.side.setVisible(figure is not None or bool(self.result and len(self.result.trend) > 1))
        self._enable()

    def _baseline(self) -> tuple[Path, ...]:
        return tuple(self.workspace.settings(self.analysis.name).get("baseline", ()))

    def _enable(self) -> None:
        link, healthy = self.workspace.project.record, self._baseline()
        self.add_button.setEnabled(link is not None and link.path not in healthy)
        self.save_button.setEnabled(bool(healthy) and not self.saver.busy)
        self.trend_button.setEnabled(len(self.workspace.project.records) > 1)
        self.inspect_button.setEnabled(self.finding() is not None)

    def _choose_baseline(self) -> None:
        if paths := dialogs.choose_files(self, "Healthy records, or a saved baseline"):
            self.set_values(baseline=tuple(paths))

    def _add_this_record(self) -> None:
        if link := self.workspace.project.record:
            self.set_values(baseline=(*self._baseline(), link.path))

    def _trend_all(self) -> None:
        link, healthy = self.workspace.project.record, self._baseline()
        records = self.workspace.project.records
        self.set_values(
            trend=tuple(each.path for each in records if each is link or each.path not in healthy)
        )

    def _save_baseline(self) -> None:
        path = dialogs.choose_target(self, "Save the baseline", "baseline", {"RiserScope baseline": ".json"})
        if path is None:
            return
        now, settings = self.workspace.inputs, self.workspace.settings(self.analysis.name)
        selection = now.selection.changed(
            start=settings.get("baseline_start"), end=settings.get("baseline_end")
        )
        inputs = Inputs(None, now.setup, selection, now.read_options)
        parameters = baseline.BaselineParameters(records=self._baseline(), out=path)
        self.saver.start(
            lambda progress: baseline.ANALYSIS.run(inputs, parameters, progress=progress),
            lambda _: self.set_values(baseline=(path,)),
        )

    def _inspect(self) -> None:
        if finding := self.finding():
            self.workspace.inspect_stretch(finding.start, finding.end)
