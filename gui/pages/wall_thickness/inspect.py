"""The inspection: the map and the traces, the thickness along the riser, and the calls to review."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.mfl_inputs import read_inspection, save
from engine.analyses.mfl_inspect import ANALYSIS, accepting_the_rest
from engine.analyses.mfl_inspect_result import InspectResult
from engine.core import dimensions as dim
from engine.core.errors import InputError, counted
from engine.core.presentation import Mark, Table
from engine.mfl.calls import Edit, Reviewed, angle_between, call_for, clock_text
from engine.mfl.unrolled import nearest_row
from engine.mfl.wall_loss import with_wall_loss
from gui import dialogs
from gui.pages.wall_thickness.plots import MapView, TraceView
from gui.pages.wall_thickness.review import ReviewPanel
from gui.pages.wall_thickness.scan_step import ScanStep
from gui.preferences import preferences
from gui.widgets.answer import Remedy
from gui.widgets.basics import button, column, frame, label, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.table_view import TableTabs
from gui.workspace import Workspace

JSON_FILES = "RiserScope files (*.json);;All files (*)"


class InspectStep(ScanStep):
    analysis = ANALYSIS
    purpose = "Finds and sizes the wall loss in a magnetic flux leakage scan."
    run_label = "Inspect"
    hidden_fields = ("edits", "edit", "accept_all", "out", "add_to_setup")

    wanted_scan = "the riser's scan"
    changed = Signal()
    """The inspection that the later steps work on has come, gone or been edited."""
    calibration_wanted = Signal()
    assessment_wanted = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        # The stretch stays in view while there is no scan yet: it says where to send the tool.
        self.answer.layout().addWidget(self.stretch_notice)  # type: ignore[union-attr]
        workspace.stretch_changed.connect(self._show_stretch)
        preferences().changed.connect(self._show_stretch)
        self._show_stretch()
        self._enable()

    def build_body(self) -> QWidget:
        self._picked: int | None = None
        self._angle = 0.0
        self.untried = True
        """No run has been started since the inputs last changed."""
        self.strip, self.profile = RiserStrip(self.workspace), FigureView()
        self.strip.link(self.profile)
        self.strip.setFixedWidth(7 * self.fontMetrics().height())
        self.profile.setFixedWidth(8 * self.fontMetrics().height())
        self.map, self.traces, self.tables = MapView(), TraceView(), TableTabs()
        self.map.link(self.traces)
        self.traces.right_margin = self.map.bar_width
        self.tables.set_tables([Table("", ())] * 2)
        self.stretch_text = label(wrap=True)
        self.stretch_button = button("Show", self._go_to_stretch, "link")
        self.stretch_notice = frame(row((self.stretch_text, 1), self.stretch_button, margin=4), "card")
        self.review = ReviewPanel()
        self.accept_all_button = button("Accept the rest", self._accept_the_rest)
        self.setup_button = button(
            "Add to the setup",
            self._add_to_setup,
            tip="The accepted defects then raise the stress in Fatigue.",
        )
        self.save_button = button(
            "Save…", self._save, tip="The inspection with its edits, for Growth later on."
        )
        self.load_button = button(
            "Load edits…", self._load_edits, tip="From a saved inspection of this scan."
        )
        files = frame(row(self.save_button, self.load_button, gap=4))
        for part in (self.review, self.accept_all_button, self.setup_button, files):
            self.extras.addWidget(part)
        self.review.judged.connect(self._judge)
        self.map.clicked.connect(self._pick_on_map)
        self.profile.clicked.connect(lambda _, position: self._pick_near(position, None))
        self.tables.views[0].row_picked.connect(self.pick)
        self.tables.views[1].row_picked.connect(self._show_flag)
        plots = frame(row(self.strip, self.profile, (column((self.map, 1), (self.traces, 1)), 1)))
        return splitter("mfl-inspect", (plots, 7), (self.tables, 3))

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        if self.form.editors["calibration"].value() is None:
            remedies = [
                ("Calibrate", self.calibration_wanted.emit),
                ("Open a calibration…", self._open_calibration),
            ]
            return "Calibrate the tool, or open its calibration", remedies
        return super().missing()

    def onward(self) -> Sequence[Remedy]:
        found = self.current is not None and self.current.deepest is not None
        return [("Rank the repairs →", self.assessment_wanted.emit)] if found else []

    @property
    def current(self) -> InspectResult | None:
        """The result, unless it is out of date."""
        return None if self.out_of_date else self.result

    @property
    def picked(self) -> Reviewed | None:
        entries = self.result.reviewed if self.result else []
        return entries[self._picked] if self._picked is not None and self._picked < len(entries) else None

    def invalidate(self) -> None:
        super().invalidate()
        self.untried = True
        self._enable()
        self.changed.emit()

    def run(self) -> None:
        self.untried = False
        super().run()

    def show_result(self, result: InspectResult) -> None:
        self.tables.set_tables(result.tables())
        self.profile.set_figure(result.profile_figure())
        if self.picked is None:
            self._picked = result.deepest.number - 1 if result.deepest else None
        self._show_picked()
        self._show_stretch()
        self.changed.emit()

    def clear_result(self) -> None:
        self._picked = None
        self.map.set_result(None, None)
        self.traces.set_traces(None, "", [])
        self._show_stretch()
        self._enable()
        self.changed.emit()

    def pick(self, index: int) -> None:
        """Choose a call, and bring it into view."""
        self._picked = index
        self._show_picked()
        if entry := self.picked:
            self._zoom_to(entry.call.start, entry.call.end)

    def _zoom_to(self, start: float, end: float) -> None:
        margin = max(end - start, 0.3)
        self.map.show_span(start - margin, end + margin)

    def _show_flag(self, index: int) -> None:
        flag = self.result.inspection.flagged[index]
        self._zoom_to(flag.start, flag.end)

    def _pick_on_map(self, position: float, angle: float) -> None:
        self._pick_near(position, angle)
        self._angle = angle
        self._show_traces()

    def _pick_near(self, position: float, angle: float | None) -> None:
        def distance(entry: Reviewed) -> tuple[float, float]:
            call = entry.call
            turn = 0.0 if angle is None or call.angle is None else angle_between(angle, call.angle)
            return max(call.start - position, position - call.end, 0.0), turn

        nearest = min(self.result.reviewed if self.result else [], key=distance, default=None)
        if nearest and angle is None:
            self.pick(nearest.number - 1)
        elif nearest and distance(nearest)[0] < 0.01 * (self.map.span[1] - self.map.span[0]):
            self._picked = nearest.number - 1
            self._show_picked()

    def _show_picked(self) -> None:
        entry = self.picked
        if entry:
            self.tables.views[0].pick_row(entry.number - 1)
            self._angle = self._angle if entry.call.angle is None else entry.call.angle
        self.map.set_result(self.result, entry.call if entry else None)
        self._show_traces()
        self._enable()

    def _show_traces(self) -> None:
        if not self.result:
            return
        scan = self.result.unrolled.scan
        nearest = nearest_row(scan.angles, self._angle)
        traces = [("axial", scan.axial[nearest])]
        if len(scan.radial):
            traces.append(("radial", scan.radial[nearest_row(scan.radial_angles, self._angle)]))
        entry = self.picked
        self.traces.marks = [Mark("x", entry.call.start, entry.call.end)] if entry else []
        self.traces.set_traces(
            scan, f"Field at {clock_text(scan.angles[nearest])} ({scan.names[nearest]})", traces
        )

    def _enable(self) -> None:
        result = self.current
        self.review.show_entry(self.picked if result else None)
        statuses = {entry.status for entry in result.reviewed} if result else set()
        self.accept_all_button.setEnabled("unreviewed" in statuses)
        self.setup_button.setEnabled(bool(statuses - {"unreviewed"}))
        self.save_button.setEnabled(result is not None)
        self.load_button.setEnabled(result is not None)

    def _show_stretch(self) -> None:
        stretch, units = self.workspace.stretch, preferences().units
        self.stretch_notice.setVisible(stretch is not None)
        self.stretch_button.setVisible(self.result is not None)
        marks = [Mark("y", self.result.inspection.start, self.result.inspection.end)] if self.result else []
        if stretch:
            start, end = (dim.LENGTH.format(at, units) for at in stretch)
            found = self.result.about_stretch(*stretch, units) if self.result else ""
            self.stretch_text.setText(f"To inspect, from the Damage page: {start} to {end}. {found}")
            marks.append(Mark("y", *stretch, colour="warning"))
        self.strip.show_marks(marks)

    def _go_to_stretch(self) -> None:
        if self.workspace.stretch:
            self.map.show_span(*self.workspace.stretch)

    def _judge(self, edit: Edit | None) -> None:
        inspection = self.result.inspection
        others = [old for old in inspection.edits if call_for(old, inspection.calls) != self._picked]
        self._set_edits([*others, edit] if edit else others)

    def _accept_the_rest(self) -> None:
        self._set_edits(accepting_the_rest(self.result.inspection))

    def _set_edits(self, edits: Sequence[Edit]) -> None:
        """Edits do not change what was measured, so the scan is not inspected again."""
        try:
            result = self.result.edited(edits)
        except InputError as error:
            dialogs.show_error(self, error)
            return
        entries: Any = [edit.model_dump(exclude_defaults=True) for edit in edits]
        self.form.set_values({**self.held_values(), "edit": entries})
        self.store()
        provenance = replace(result.provenance, parameters={**result.provenance.parameters, "edit": entries})
        self.set_result(replace(result, provenance=provenance))

    def _open_calibration(self) -> None:
        if path := dialogs.choose_file(self, "Open a calibration", JSON_FILES):
            self.set_values(calibration=path)

    def _load_edits(self) -> None:
        if path := dialogs.choose_file(self, "Load the edits of a saved inspection", JSON_FILES):
            with dialogs.reported(self):
                self._set_edits([*self.result.inspection.edits, *read_inspection(path).edits])

    def _save(self) -> None:
        inspection = self.result.inspection
        stem = f"inspection {inspection.date}".strip()
        if path := dialogs.choose_target(self, "Save the inspection", stem, {"Inspection": ".json"}):
            with dialogs.reported(self):
                save(inspection, path)

    def _add_to_setup(self) -> None:
        try:
            setup, count = with_wall_loss(self.workspace.setup, self.result.inspection)
        except InputError as error:
            dialogs.show_error(self, error)
            return
        self.workspace.set_setup(setup)
        dialogs.tell(
            self, f"The setup now has {counted(count, 'defect')} from this scan. Fatigue allows for them."
        )
