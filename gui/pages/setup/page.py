"""The page itself: it holds the draft, shows it in every part, and hands it on whenever it is valid."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QPushButton, QScrollArea, QTabWidget, QWidget

from engine.core import dimensions as dim
from engine.core.errors import counted, listing
from engine.core.setup import PipeProperties, Setup
from gui.pages.setup.cross_section import CrossSection
from gui.pages.setup.current_import import CurrentImport
from gui.pages.setup.draft import OWN_CURVE, Draft, History, Problem, check, draft_of, restored
from gui.pages.setup.form import FormCard
from gui.pages.setup.placement import PlacementPage
from gui.pages.setup.preview import ConditioningPreview
from gui.pages.setup.saving import save_setup
from gui.pages.setup.sensors import SensorTable
from gui.pages.setup.table import RowsTable
from gui.preferences import preferences
from gui.widgets.basics import ElidedLabel, button, column, frame, restyle, row, scrolling, tooltip
from gui.widgets.riser_strip import RiserStrip
from gui.workspace import Remedies, Workspace

_STEPS = {QKeySequence.StandardKey.Undo: -1, QKeySequence.StandardKey.Redo: 1}


class SetupPage(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.history = History(draft_of(workspace.setup))
        self.problems: list[Problem] = []
        self._applying = False
        self.sensors = SensorTable(workspace)
        self.tables: dict[str, RowsTable] = {table.part: table for table in (self.sensors, *_tables())}
        self.current_import = CurrentImport(self.tables["current"], workspace)
        self.forms = {form.part: form for form in _forms()}
        self.preview = ConditioningPreview(workspace)
        self.placement = PlacementPage(workspace)
        self.strip, self.section = RiserStrip(workspace), CrossSection(workspace)
        self.section.setFixedWidth(self.strip.width())
        # One line each, so that the tables do not jump under the pointer as the messages change.
        self.headline, self.status = ElidedLabel(role="headline"), ElidedLabel(role="muted")
        self.links: list[QPushButton] = []
        self._links = row(gap=10)
        self.undo_button = button("Undo", partial(self.step, -1))
        self.redo_button = button("Redo", partial(self.step, 1))
        self.open_button = button("Open…", partial(workspace.action_requested.emit, "open_setup"))
        self.save_button = button("Save", lambda: self._save(workspace.setup_path))
        self.save_as_button = button("Save as…", lambda: self._save(None))
        self.tabs = self._build_tabs()
        files = row(
            self.undo_button, self.redo_button, self.open_button, self.save_button, self.save_as_button
        )
        second_line = frame(row(self.status, self._links, None, gap=10))
        second_line.setFixedHeight(self.fontMetrics().height() + 6)
        body = row(column((self.strip, 1), self.section), (self.tabs, 1), gap=10)
        self.setLayout(column(row((self.headline, 1), files), second_line, (body, 1), margin=10, gap=4))

        for name, part in self.parts.items():
            part.edited.connect(partial(self._edit, name))
            part.typing.connect(partial(self._sketch, name))
        for key, step in _STEPS.items():
            QShortcut(key, self, partial(self.step, step))
        for line in self.findChildren(QLineEdit):
            line.installEventFilter(self)
        workspace.project_changed.connect(self._load_project)
        workspace.setup_changed.connect(self._follow_workspace)
        workspace.edited.connect(self._follow_workspace)
        workspace.record_changed.connect(self._show)
        preferences().changed.connect(self._show)
        self._load_project()

    @property
    def parts(self) -> dict[str, RowsTable | FormCard]:
        return {**self.tables, **self.forms}

    def step(self, step: int) -> None:
        """Undo with -1, and redo with 1."""
        before = self.history.draft
        self.history.step(step)
        self._apply()
        changed = [name for name in self.parts if before[name] != self.history.draft[name]]
        if len(changed) == 1:
            self._show_tab_of(self.parts[changed[0]])

    def go_to(self, name: str, row: int | None = None, key: str | None = None) -> None:
        part = self.parts[name]
        self._show_tab_of(part)
        part.focus_on(row, key)
        for area in self.tabs.findChildren(QScrollArea):
            if (focused := self.focusWidget()) and area.isAncestorOf(focused):
                area.ensureWidgetVisible(focused)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A field claims the undo keys even with no typing of its own to undo."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            untouched = isinstance(watched, QLineEdit) and not watched.isModified()
            return untouched and any(event.matches(key) for key in _STEPS)
        return False

    def _build_tabs(self) -> QTabWidget:
        forms, tables, line = self.forms, self.tables, self.fontMetrics().height()
        columns = (("riser", "record", "catenary"), ("pipe",), ("fatigue", "curve"))
        riser = row(*((column(*(forms[name] for name in names), None), 1) for names in columns))
        water, conditioning = (
            scrolling(frame(column(forms[name], None))) for name in ("water", "conditioning")
        )
        for side in (water, conditioning):
            side.setFixedWidth(19 * line)
        tabs = QTabWidget()
        tabs.addTab(self.sensors, "Sensors")
        tabs.addTab(scrolling(frame(riser)), "Riser and fatigue")
        tabs.addTab(frame(column(tables["section"], tables["wall_loss"], gap=14)), "Sections and wall loss")
        tabs.addTab(frame(row((tables["current"], 1), water, gap=10)), "Current and water")
        tabs.addTab(frame(row((self.preview, 1), conditioning, gap=10)), "Conditioning")
        tabs.addTab(self.placement, "Placement")
        return tabs

    def _show_tab_of(self, part: QWidget) -> None:
        for index in range(self.tabs.count()):
            if (tab := self.tabs.widget(index)) and (tab is part or tab.isAncestorOf(part)):
                self.tabs.setCurrentIndex(index)

    def _load_project(self) -> None:
        self._applied = self.workspace.setup
        self.history = History(draft_of(self._applied))
        if unfinished := restored(self.workspace.settings("setup").get("draft")):
            self.history.add(unfinished)
        self.sensors.show_filler(False)
        self._show()

    def _follow_workspace(self) -> None:
        """A setup that was opened, or changed on another page, is one more step to undo."""
        if self._applying:
            return
        discarded = bool(self.problems) and not self.workspace.settings("setup")
        before, self._applied = self._applied, self.workspace.setup
        if discarded or (before is not self._applied and draft_of(before) != draft_of(self._applied)):
            self.history.add(draft_of(self.workspace.setup))
            self.sensors.show_filler(False)
            self._apply()
        else:
            self._describe()

    def _edit(self, name: str, values: Any) -> None:
        if name == "conditioning" and isinstance(zero_file := values.get("zero_file"), Path):
            folder = (
                self.workspace.setup_path.parent
                if self.workspace.setup_path
                else self.workspace.project.folder
            )
            values = values | {"zero_file": ((folder or Path()) / zero_file).absolute()}
        self.history.add({**self.history.draft, name: values})
        self._apply()

    def _sketch(self, name: str, values: Any) -> None:
        self._draw(check({**self.history.draft, name: values}, self.workspace.setup)[0])

    def _draw(self, setup: Setup) -> None:
        if setup != self.strip.setup:
            self.strip.show_setup(setup)
        self.section.show_setup(setup)

    def _apply(self) -> None:
        draft: Draft = self.history.draft
        setup, problems = check(draft, self.workspace.setup)
        self._applying = True
        try:
            # The project keeps an unfinished draft, so that not even a crash loses it.
            unfinished = {"problem": str(problems[0]), "draft": draft} if problems else {}
            self.workspace.store_settings("setup", unfinished)
            if not problems:
                self.workspace.set_setup(setup)
        finally:
            self._applying = False
        self._applied = self.workspace.setup
        self._show((setup, problems))

    def _show(self, checked: tuple[Setup, list[Problem]] | None = None) -> None:
        draft = self.history.draft
        setup, self.problems = checked or check(draft, self.workspace.setup)
        self.workspace.set_setup_problem(str(self.problems[0]) if self.problems else "")
        for name, part in self.parts.items():
            part.show_values(draft[name], [problem for problem in self.problems if problem.part == name])
        self.forms["curve"].setVisible(draft["fatigue"].get("curve") == OWN_CURVE)
        self._draw(setup)
        self._describe()

    def _describe(self) -> None:
        headline, tone, status, links = self._state()
        for text, widget in ((headline, self.headline), (status, self.status)):
            widget.setText(text)
            widget.setToolTip(tooltip(text))
        restyle(self.headline, "tone", tone)
        for old in self.links:
            old.hide()
            old.deleteLater()
        self.links = [button(text, action, "link") for text, action in links]
        for link in self.links:
            self._links.addWidget(link)
        self.undo_button.setEnabled(self.history.can_step(-1))
        self.redo_button.setEnabled(self.history.can_step(1))
        path = self.workspace.setup_path
        self.save_button.setToolTip(tooltip(f"To {path}" if path else "To a file of its own"))
        for saver in (self.save_button, self.save_as_button):
            saver.setEnabled(not self.problems)

    def _state(self) -> tuple[str, str, str, Remedies]:
        """The headline, its tone, the line under it, and the links on that line."""
        if self.problems:
            first = self.problems[0]
            show: Remedies = [("Show", partial(self.go_to, first.part, first.row, first.key))]
            entries = "1 entry" if len(self.problems) == 1 else f"{len(self.problems)} entries"
            return f"{entries} to correct before the changes are used", "danger", str(first), show
        setup, record = self.workspace.setup, self.workspace.record
        headline = _summary(setup)
        if record and (lost := self.sensors.unmatched):
            status = f"{record.name} lacks the channel of sensor {listing((n + 1 for n in lost), limit=5)}."
            return headline, "warning", status, [("Show", partial(self.go_to, "sensor", lost[0], "channel"))]
        gauges = [sensor for sensor in setup.sensor if sensor.kind in ("strain", "wavelength")]
        if any(sensor.kind == "flux_axial" for sensor in setup.sensor) and not gauges:
            if setup.riser.wall_thickness_at(None) is None:
                return (
                    headline,
                    "neutral",
                    "The remaining wall needs:",
                    [("the diameters", partial(self.go_to, "pipe"))],
                )
            inspect = partial(self.workspace.page_requested.emit, "Wall thickness")
            return headline, "neutral", "Ready for an inspection.", [("Wall thickness →", inspect)]
        if setup.sensor and not gauges:
            return headline, "neutral", "A fatigue life would need sensors of strain or wavelength.", []
        if needs := self._fatigue_needs(setup, [gauge.position for gauge in gauges]):
            return headline, "neutral", "A fatigue life still needs:", needs
        onward: Remedies = [("Fatigue life →", partial(self.workspace.page_requested.emit, "Fatigue"))]
        return headline, "neutral", "Ready for an analysis.", onward

    def _fatigue_needs(self, setup: Setup, positions: list[float | None]) -> Remedies:
        workspace, needs = self.workspace, Remedies()
        if workspace.record is None:
            needs.append(("a record", partial(workspace.action_requested.emit, "open")))
        elif not (workspace.selection.sample_rate or setup.record.sample_rate) and not any(
            channel.sample_rate for channel in workspace.record.channels
        ):
            needs.append(("the sample rate", partial(self.go_to, "record")))
        if not positions:
            needs.append(("the sensors", self._start_filling))
        moduli = [setup.riser.value_at("youngs_modulus", position) for position in positions or [None]]
        if not setup.fatigue.youngs_modulus and None in moduli:
            needs.append(("Young's modulus", partial(self.go_to, "pipe", None, "youngs_modulus")))
        if setup.fatigue.curve is None:
            needs.append(("an S-N curve", partial(self.go_to, "fatigue", None, "curve")))
        return needs

    def _start_filling(self) -> None:
        self.go_to("sensor")
        self.sensors.show_filler(True)
        self.sensors.filler.editors["first"].setFocus()

    def _save(self, path: Path | None) -> None:
        # On macOS a button takes no focus, so what is being typed would not be entered yet.
        if focused := self.focusWidget():
            focused.clearFocus()
        if not self.problems:
            save_setup(self, self.workspace, path)


def _summary(setup: Setup) -> str:
    if setup == Setup():
        return "Describe the riser and its sensors"
    length = setup.riser.length and f"{dim.LENGTH.format(setup.riser.length, preferences().units, 4)} long"
    stations = len({sensor.position for sensor in setup.sensor} - {None})
    sensors = counted(len(setup.sensor), "sensor") + (
        f" at {counted(stations, 'position')}" if stations else ""
    )
    return ", ".join(filter(None, (setup.riser.name, length or "", sensors)))


def _tables() -> list[RowsTable]:
    section = ("start", "end", "name", "covering", "outer_diameter", "hydrodynamic_diameter", "mass")
    return [
        RowsTable("section", section, title="Sections", hint="A blank cell takes the riser's value."),
        RowsTable(
            "wall_loss",
            ("start", "end", "depth_fraction"),
            title="Wall loss",
            hint="It raises the stress in fatigue.",
        ),
        RowsTable(
            "current",
            ("position", "speed"),
            title="Current",
            hint="Linear between points. One point is a uniform current.",
        ),
    ]


def _forms() -> list[FormCard]:
    return [
        FormCard("riser", "Riser", hidden=(*PipeProperties.specs(), "section", "wall_loss")),
        FormCard("pipe", "Pipe"),
        FormCard("record", "Record"),
        FormCard("fatigue", "Fatigue"),
        FormCard("curve", "Own S-N curve"),
        FormCard("water", "Water"),
        FormCard("catenary", "Catenary, if it hangs as one"),
        FormCard("conditioning", "Conditioning"),
    ]
