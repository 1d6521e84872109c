"""The guided calibration: open the reference scan, mark or import its defects, check the fit, and save it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.mfl_calibrate import ANALYSIS, CalibrateResult, known_defects
from engine.analyses.mfl_inputs import ScanParameters, depth_column, position_column, save
from engine.analyses.mfl_inspect_result import POSITION
from engine.core.errors import InputError
from engine.core.presentation import Mark, Table
from engine.io.remembered import remembered_options
from engine.mfl.calibration import KnownDefect
from engine.mfl.scan import Scan
from gui import dialogs
from gui.jobs import Runner
from gui.pages.wall_thickness.plots import TraceView
from gui.pages.wall_thickness.scan_step import ScanStep
from gui.widgets.answer import Remedy
from gui.widgets.basics import button, column, frame, label, restyle, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.plot_axes import from_plot, to_plot
from gui.widgets.table_view import TableView

_STEPS = ("Open the reference scan", "Mark or import its defects", "Check the fit", "Save it")


class CalibrateStep(ScanStep):
    analysis = ANALYSIS
    purpose = "Fits the tool's field to the known depths of defects machined in a reference pipe."
    run_label = "Fit"
    hidden_fields = ("known", "defect", "out", "column")
    keeps_body = True

    wanted_scan = "the scan of the reference pipe"
    saved = Signal(Path)
    inspection_wanted = Signal()

    def build_body(self) -> QWidget:
        self._saved: Any = None
        self._picked_start: float | None = None
        self._scanner, self._importer = Runner(self), Runner(self)
        self._scan_wanted: object = None
        self.steps = [label() for _ in _STEPS]
        self.trace = TraceView()
        self.trace.handle = self.handle = pg.LinearRegionItem()
        self.fit, self.residuals, self.table = FigureView(), FigureView(), TableView()
        self.mark_form = ParameterForm(KnownDefect)
        self.add_button = button("Add", self._add, tip="Add this defect to the known ones.")
        self.remove_button = button("Remove", self._remove, tip="Remove the defect picked in the table.")
        self.import_button = button(
            "Import a table…", self._import, tip="CSV or Excel, with each defect's start, end and depth"
        )
        self.save_button = button("Save the calibration…", self._save)
        for part in (
            label("Known defect", "heading"),
            label("Drag the shaded stretch over it, or type its ends.", "muted", wrap=True),
            self.mark_form,
            frame(row(self.add_button, self.remove_button)),
            self.import_button,
            self.save_button,
        ):
            self.extras.addWidget(part)
        self.handle.sigRegionChangeFinished.connect(self._dragged)
        self.trace.clicked.connect(self._move_handle)
        self.table.row_picked.connect(self._pick)
        self._importer.failed.connect(lambda error: dialogs.show_error(self, error))
        self._scanner.failed.connect(self.show_error)
        guide = row(self.steps[0], None, self.steps[1], None, self.steps[2], None, self.steps[3])
        self._plots = frame(row((self.fit, 1), (self.residuals, 1)))
        parts = splitter("mfl-calibrate", (self.trace, 3), (self._plots, 4), (self.table, 2))
        return frame(column(guide, (parts, 1)))

    @property
    def known(self) -> list[KnownDefect]:
        entries: Any = self.held_values().get("defect", ())
        return sorted(map(KnownDefect.create, entries), key=lambda defect: defect.start)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._show_known()

    def run(self) -> None:
        if self.missing() is None:
            self._load_scan()
        if len(self.known) < 2 and self.missing() is None:
            self.show_body()
            need = "One calibration point is not enough: add" if self.known else "Mark or import"
            self.result = None
            self.clear_result()
            self.answer.show_answer(f"{need} known defects of at least two depths", "neutral", [self.purpose])
        else:
            super().run()

    def show_result(self, result: CalibrateResult) -> None:
        for view, figure in zip((self.fit, self.residuals), result.figures(), strict=True):
            view.set_figure(figure)
        self._show_known()

    def onward(self) -> Sequence[Remedy]:
        if self.out_of_date:
            return ()
        if self._saved is not self.result:
            return [("Save the calibration…", self._save)]
        return [("Saved. Open the riser's scan…", self._open_scan)]

    def clear_result(self) -> None:
        self.fit.set_figure(None)
        self.residuals.set_figure(None)
        self._show_known()

    def invalidate(self) -> None:
        super().invalidate()
        self.save_button.setEnabled(False)

    def _load_scan(self) -> None:
        """The scan is shown before there is anything to fit, so that its defects can be marked."""
        inputs = self.workspace.inputs
        values = {key: value for key, value in self.held_values().items() if key in ScanParameters.specs()}
        if self._scan_wanted != (inputs, values):
            self._scan_wanted = (inputs, values)
            self.trace.set_traces(None, "", [])
            self._scanner.start(
                lambda progress: ScanParameters.create(values).scan(inputs, progress), self._show_scan
            )

    def _show_scan(self, scan: Scan) -> None:
        self.trace.set_traces(
            scan, "Axial field, averaged round the pipe", [("axial", scan.axial.mean(axis=0))]
        )
        length = min(0.1, (scan.end - scan.start) / 10)
        self.handle.setRegion(to_plot([scan.start + length / 2, scan.start + 1.5 * length], POSITION))

    def _show_known(self) -> None:
        known = self.known
        fitted = self.result is not None and not self.out_of_date
        self._plots.setVisible(self.result is not None)
        if fitted:
            self.table.set_table(self.result.tables()[0])
        else:
            columns = (
                position_column("Start", [defect.start for defect in known]),
                position_column("End", [defect.end for defect in known]),
                depth_column("Known depth", [defect.depth_fraction for defect in known]),
            )
            self.table.set_table(Table("Known defects", columns))
        self.trace.marks = [Mark("x", defect.start, defect.end, colour="accent") for defect in known]
        self.trace.refresh()
        self.remove_button.setEnabled(False)
        self.save_button.setEnabled(fitted)
        is_saved = fitted and self._saved is self.result
        done = (self.workspace.record is not None, len(known) >= 2, is_saved, is_saved)
        current = done.index(False) if False in done else None
        for number, (step, text) in enumerate(zip(self.steps, _STEPS, strict=True)):
            step.setText(f"{'✓' if done[number] else number + 1}  {text}")
            restyle(step, "role", "heading" if number == current else "muted")

    def _set_known(self, known: Sequence[KnownDefect]) -> None:
        self.set_values(defect=[defect.model_dump() for defect in known])
        self._show_known()

    def _move_handle(self, x: float, _: float) -> None:
        low, high = self.handle.getRegion()
        middle = float(to_plot(x, POSITION))
        self.handle.setRegion((middle - (high - low) / 2, middle + (high - low) / 2))

    def _dragged(self) -> None:
        for name, shown in zip(("start", "end"), self.handle.getRegion(), strict=True):
            self.mark_form.editors[name].set_value(from_plot(round(shown, 3), POSITION))

    def _add(self) -> None:
        try:
            defect = self.mark_form.parameters()
        except InputError:
            return  # the form shows what is wrong
        self._set_known(
            [*(old for old in self.known if old.end <= defect.start or old.start >= defect.end), defect]
        )

    def _remove(self) -> None:
        self._set_known([defect for defect in self.known if defect.start != self._picked_start])

    def _pick(self, row: int) -> None:
        self._picked_start = self.table.table.columns[0].values[row]
        self.remove_button.setEnabled(True)

    def _import(self) -> None:
        def take(outcome: tuple[list[KnownDefect], list[str]]) -> None:
            self._set_known(outcome[0])
            if outcome[1]:
                dialogs.tell(self, "\n".join(outcome[1]))

        path = dialogs.choose_file(
            self, "Import known defects", "Tables (*.csv *.txt *.xlsx *.xls);;All files (*)"
        )
        if path and (
            not self.known
            or dialogs.ask(self, "Replace the marked defects?", ["Replace", "Cancel"]) == "Replace"
        ):
            wall = self.workspace.setup.riser.wall_thickness_at(None)
            self._importer.start(lambda _: known_defects(path, wall), take)

    def _save(self) -> None:
        result = self.result
        if path := dialogs.choose_target(
            self, "Save the calibration", "calibration", {"Calibration": ".json"}
        ):
            with dialogs.reported(self):
                save(result.calibration, path)
                self._saved = result
                self._show_known()
                self.saved.emit(path)
                self._restate()

    def _open_scan(self) -> None:
        if path := dialogs.choose_file(self, "Open the riser's scan"):
            self.workspace.open_record(
                path, options=remembered_options(path), then=self.inspection_wanted.emit
            )
