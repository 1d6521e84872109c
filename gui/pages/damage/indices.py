"""The published indices of each paired mode, from records or from imported shapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from engine.analyses.base import Inputs
from engine.analyses.damage_indices import ANALYSIS, IndicesResult
from engine.core.progress import Progress
from gui import dialogs
from gui.pages.analysis_page import AnalysisPage
from gui.pages.damage.index_row import IndexRow
from gui.preferences import preferences
from gui.widgets.answer import Remedy
from gui.widgets.axis_link import AxisLink
from gui.widgets.basics import frame, label, row, splitter
from gui.widgets.editors import ComboBox
from gui.widgets.table_view import TableTabs


class IndicesStep(AnalysisPage):
    analysis = ANALYSIS
    purpose = (
        "Huang's indices compare one mode before and after. They need the same mode in the same current."
    )

    def build_body(self) -> QWidget:
        self.figures, self.severities = IndexRow(6), IndexRow(4)
        for view in self.figures.views[1:]:
            view.shows_position_axis = False

        self._link = AxisLink(self.figures.views)
        self.figures.cells.setStretch(0, 15)
        self.figures.cells.setStretch(1, 13)
        self._borrowed = self._verdicts_baseline()
        self.workspace.edited.connect(self._follow_verdict)
        self.mode = ComboBox()
        self.mode.setAccessibleName("Mode")
        self.mode.setMinimumContentsLength(14)
        self.mode.activated.connect(self._show_pair)
        self.views = QTabWidget()
        self.views.addTab(self.figures, "Indices")
        self.views.addTab(self.severities, "Severity")
        self.views.setCornerWidget(frame(row(label("Mode"), self.mode)))
        self.tables = TableTabs()
        return splitter("damage-indices", (self.views, 3), (self.tables, 1))

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        own = self.workspace.settings(self.analysis.name)
        if (need := super().missing()) or own.get("shapes"):
            return need
        importing = ("Import mode shapes…", self._import)
        if self.workspace.record is None:
            return "Open a record, or import mode shapes", [*self.workspace.record_remedies(), importing]
        if not (own.get("baseline") or self._verdicts_baseline()):
            return "Choose a healthy record", [("Choose healthy records…", self._choose_baseline), importing]
        return None

    def parameters(self) -> Any:
        """Without a baseline of their own, the indices use the verdict's."""
        own = super().parameters()
        return own if own.baseline or own.shapes else own.changed(**self._verdicts_baseline())

    def compute(self, inputs: Inputs, parameters: Any, progress: Progress) -> Any:
        return super().compute(
            replace(inputs, record=None) if parameters.shapes else inputs, parameters, progress
        )

    def show_result(self, result: IndicesResult) -> None:
        self.mode.clear()
        self.mode.addItems([pair.label for pair in result.comparison.pairs])
        self.views.setVisible(bool(result.comparison.pairs))
        figures = result.severity_figures(preferences().units)
        self.severities.show_figures(figures)
        for number, view in enumerate(self.severities.views):
            view.setVisible(number < len(figures))
        self.views.setTabEnabled(1, bool(figures))
        self.tables.set_tables(result.tables())
        self._show_pair()

    def _show_pair(self) -> None:
        paired = self.result and self.result.comparison.pairs
        self.figures.show_figures(self.result.pair_figures(self.mode.currentIndex()) if paired else [])

    def _follow_verdict(self) -> None:
        before, self._borrowed = self._borrowed, self._verdicts_baseline()
        if before != self._borrowed:
            self.invalidate()

    def _verdicts_baseline(self) -> dict[str, Any]:
        settings = self.workspace.settings("damage")
        keys = ("baseline", "baseline_start", "baseline_end") if settings.get("baseline") else ()
        return {key: settings[key] for key in keys if key in settings}

    def _choose_baseline(self) -> None:
        if paths := dialogs.choose_files(self, "Healthy records"):
            self.set_values(baseline=tuple(paths))

    def _import(self) -> None:
        if path := dialogs.choose_file(self, "Mode shapes"):
            self.set_values(shapes=path)
