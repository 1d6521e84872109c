"""The two steps that judge features, from the open inspection or from a file: assessment and growth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.analyses import mfl_assess, mfl_growth
from engine.analyses.base import Inputs, Result
from engine.core.progress import Progress
from engine.io.mfl_columns import AmbiguousColumn
from engine.mfl.calls import Inspection
from gui import dialogs
from gui.pages.analysis_page import AnalysisPage
from gui.pages.wall_thickness.inspect import InspectStep
from gui.widgets.answer import Remedy
from gui.widgets.basics import button, frame, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.table_view import TableTabs, export_table
from gui.workspace import Workspace

_LISTS = "Inspections and feature lists (*.json *.csv *.txt *.xlsx *.xls);;All files (*)"
_MOST_CHOICES = 4


class _JudgingStep(AnalysisPage):
    source_field: ClassVar[str]
    """The file that takes the open inspection's place."""
    figure_count: ClassVar[int]

    inspection_wanted = Signal()

    def __init__(self, workspace: Workspace, inspect: InspectStep) -> None:
        self._inspect = inspect
        self._inspection: Inspection | None = None
        super().__init__(workspace)
        inspect.changed.connect(self._follow_inspection)

    def build_body(self) -> QWidget:
        self.figures = [FigureView() for _ in range(self.figure_count)]
        self.tables = TableTabs()
        self.export_button = button("Export the list…", lambda: export_table(self, self.result.tables()[0]))
        self.export_button.setEnabled(False)
        self.extras.addWidget(self.export_button)
        return splitter(self.analysis.name, (frame(row(*self.figures)), 1), (self.tables, 1))

    @property
    def _uses_inspection(self) -> bool:
        return self.form.editors[self.source_field].value() is None

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        if need := super().missing():
            return need
        inspect = self._inspect
        if not self._uses_inspection or inspect.current:
            return None
        if inspect.missing() is None and not inspect.runner.busy and inspect.untried:
            inspect.run()
        if inspect.runner.busy:
            return "Inspecting the scan…", []
        remedies: list[Remedy] = [
            ("Open a list…", partial(self.choose, self.source_field)),
            ("Inspect a scan", self.inspection_wanted.emit),
        ]
        return "Inspect a scan, or open a feature list or a saved inspection", remedies

    def choose(self, field: str) -> None:
        if path := dialogs.choose_file(self, "Open a feature list or an inspection", _LISTS):
            self.set_values(**{field: path, "column": ()})

    def parameters(self) -> Any:
        current = self._inspect.current
        self._inspection = current.inspection if current else None
        return super().parameters()

    def compute(self, inputs: Inputs, parameters: Any, progress: Progress) -> Any:
        compute = partial(self.analysis.compute, inspection=self._inspection)  # type: ignore[call-arg]
        return replace(self.analysis, compute=compute).run(inputs, parameters, progress=progress)

    def show_result(self, result: Result) -> None:
        for view, figure in zip(self.figures, result.figures(), strict=True):
            view.set_figure(figure)
        self.tables.set_tables(result.tables())
        self.export_button.setEnabled(True)

    def clear_result(self) -> None:
        self.export_button.setEnabled(False)

    def show_error(self, error: BaseException) -> None:
        super().show_error(error)
        if isinstance(error, AmbiguousColumn):
            choices = [
                (text, partial(self._take_column, f"{error.quantity}={text}")) for text in error.headings
            ]
            if len(choices) <= _MOST_CHOICES:
                self.empty.explain("Which column is it?", f"{error.file}: {error.cause}.", choices)
            else:
                advice = f"Name it under Advanced, Columns, as {error.quantity}=HEADING."
                self.empty.explain("Which column is it?", f"{error.file}: {error.cause}. {advice}")

    def _take_column(self, entry: str) -> None:
        self.set_values(column=(*self.form.values().get("column", ()), entry))

    def _follow_inspection(self) -> None:
        if self._uses_inspection:
            self.invalidate()


class AssessStep(_JudgingStep):
    analysis = mfl_assess.ANALYSIS
    purpose = "Gives each defect's failure pressure and safe pressure, and ranks the repairs."
    run_label = "Assess"
    hidden_fields = ("out",)
    source_field = "features"
    figure_count = 1


class GrowthStep(_JudgingStep):
    analysis = mfl_growth.ANALYSIS
    purpose = "Matches the defects of two inspections, and gives their corrosion rates and the time left."
    run_label = "Compare"
    source_field = "later"
    figure_count = 2

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        if self.form.editors["earlier"].value() is None:
            return "Open the earlier inspection or feature list", [("Open…", partial(self.choose, "earlier"))]
        return super().missing()
