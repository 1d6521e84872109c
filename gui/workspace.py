"""What is open in the window. Pages read it, change it through its methods, and follow its signals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject, Signal

from engine.analyses.base import Analysis, Inputs, Result
from engine.core.errors import InputError, listing
from engine.core.progress import Progress
from engine.core.record import Record
from engine.core.run_conditions import RunConditions
from engine.core.setup import Setup
from engine.io import ReadOptions, read_record
from engine.io.project import Project, RecordLink, conditions_of
from engine.io.project_files import MissingRecord, locate, with_record
from engine.signals.measurement import Measurement, Selection
from engine.signals.traces import Trace
from gui.jobs import Runner, describe
from gui.preferences import preferences

Remedies = list[tuple[str, Callable[[], object]]]


class Workspace(QObject):
    project_changed = Signal()
    """Another project is open: settings must be read again."""
    record_changed = Signal()
    setup_changed = Signal()
    inputs_changed = Signal()
    """The record, the setup or the selection. It follows the more particular signal."""
    health_changed = Signal()
    """`traces` is new."""
    sensor_picked = Signal()
    stretch_changed = Signal()
    edited = Signal()
    """`project` or `unsaved` changed in any way."""
    page_requested = Signal(str)
    action_requested = Signal(str)
    """The name of one of the window's file actions, such as "open"."""
    open_failed = Signal(object, object)
    """The path of a record that could not be added, and the error."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = Project()
        self.inputs = Inputs()
        self.unsaved = False
        """There is work that closing would lose. Merely opening files is none."""
        self.setup_path: Path | None = None
        """The file that the setup came from or was last saved to."""
        self.setup_problem = ""
        """What is wrong with the Setup page's entries. Meanwhile `setup` is the last valid one."""
        self.traces: tuple[Trace, ...] = ()
        """Of the current inputs, once their health is known."""
        self.reminders: tuple[str, ...] = ()
        """Those of the record's warnings that only repeat what the user chose."""
        self.picked_sensor: int | None = None
        self.stretch: tuple[float, float] | None = None
        """A stretch of the riser to inspect, in metres."""
        self.wanted_entry: tuple[str, str | None] | None = None
        """Where the Setup page is to open, which may not be built yet."""
        self.close_guards: list[Callable[[], bool]] = []
        """Asked before the project or the window closes. One that returns False keeps it open."""
        self.loader = Runner(self)
        self._load_error: BaseException | None = None
        self._adding: Path | None = None
        self._checker = Runner(self)
        self.loader.failed.connect(self._fail_to_load)
        self.loader.cancelled.connect(self._announce_no_record)

    @property
    def record(self) -> Record | None:
        return self.inputs.record

    @property
    def setup(self) -> Setup:
        return self.project.setup

    @property
    def selection(self) -> Selection:
        return self.inputs.selection

    @property
    def record_problem(self) -> str:
        """Why the project's current record is not open."""
        link = self.project.record
        if self.record is not None or link is None:
            return ""
        if self._load_error:
            return describe(self._load_error)
        return f"Opening {link.path.name}…" if self.loader.busy else f"{link.path.name} is not open"

    def record_remedies(self) -> Remedies:
        if self.loader.busy:
            return []
        remedies = [self._remedy("Open…", "open")]
        if isinstance(self._load_error, MissingRecord):
            return [self._remedy("Relink…", "relink"), *remedies]
        if self._load_error:
            return [self._remedy("Import options…", "import_options"), *remedies]
        again = ("Open it", partial(self.choose_record, self.project.current))
        return [again, *remedies] if self.project.record else remedies

    def setup_remedies(self) -> Remedies:
        return [("Edit the setup", self.edit_setup), self._remedy("Open a setup…", "open_setup")]

    def edit_setup(self, table: str = "", key: str | None = None) -> None:
        """Go to the Setup page, and there to a table or a key of the setup."""
        self.wanted_entry = (table, key) if table else None
        self.page_requested.emit("Setup")

    def set_project(self, project: Project, *, unsaved: bool = False) -> None:
        self.loader.abandon()
        self.project, self.unsaved = project, unsaved
        self.setup_path = self.picked_sensor = self.stretch = None
        self.inputs = Inputs(setup=project.setup)
        self.setup_problem = str(self.settings("setup").get("problem", ""))
        self.traces = ()
        self.project_changed.emit()
        self.setup_changed.emit()
        self.stretch_changed.emit()
        self.choose_record(project.current)

    def update_project(self, project: Project, *, unsaved: bool = True) -> None:
        """Take a changed copy of the open project, without reading anything again."""
        self.project, self.unsaved = project, unsaved
        self.edited.emit()

    def open_record(
        self,
        path: str | Path,
        *,
        options: ReadOptions | None = None,
        setup: Setup | None = None,
        run: RecordLink | None = None,
        then: Callable[[], object] | None = None,
    ) -> None:
        """Read a file in the background, add it to the project and make it current.

        Once it is read, `setup` replaces the project's, and `then` is called. The record takes the
        import options, the time range and the conditions of `run`.
        """
        path = Path(path)
        if run:
            options = ReadOptions.create(run.options)

        def read(progress: Progress) -> tuple[RecordLink, Record]:
            record = read_record(path, options=options, progress=progress)
            return RecordLink.to(path, options=options), record

        def add(outcome: tuple[RecordLink, Record]) -> None:
            adds_to_work = self.project.folder is not None or len(self.project.records) > 0
            project = with_record(self.project, outcome[0])
            self.update_project(project, unsaved=self.unsaved or (adds_to_work and project != self.project))
            if run:
                self._change_link(selection=run.selection, conditions=run.conditions, is_work=False)
            if setup is not None and setup != self.setup:
                self.update_project(replace(self.project, setup=setup))
                self.setup_changed.emit()
            self._show_record(outcome[1])
            if then:
                then()

        self._adding = path
        self.loader.start(read, add)

    def choose_record(self, index: int) -> None:
        """Make another of the project's records current."""
        self.update_project(replace(self.project, current=index), unsaved=self.unsaved)
        link, folder = self.project.record, self.project.folder
        self._adding = None
        self.loader.abandon()
        if link:

            def read(progress: Progress) -> tuple[RecordLink, Record]:
                path = locate(link, folder)
                record = read_record(path, options=ReadOptions.create(link.options), progress=progress)
                Selection.create(link.selection)
                return RecordLink.to(path), record

            self.loader.start(read, self._show_linked_record)
        self._show_record(None)

    def remove_record(self) -> None:
        """Take the current record out of the project. Its file stays."""
        records = tuple(link for link in self.project.records if link is not self.project.record)
        self.update_project(replace(self.project, records=records, current=0))
        self.choose_record(0)

    def set_setup(self, setup: Setup, *, text: str | None = None, path: Path | None = None) -> None:
        """Give `text` and `path` where the setup was just read from, or written to, a file."""
        changed = setup != self.setup
        project = replace(
            self.project, setup=setup, setup_text=self.project.setup_text if text is None else text
        )
        self.setup_path = path or self.setup_path
        if text is not None:
            # A setup from a file replaces the Setup page's unfinished entries.
            project = replace(project, settings={k: v for k, v in project.settings.items() if k != "setup"})
        self.update_project(
            project, unsaved=self.unsaved or (changed and (path is None or bool(project.folder)))
        )
        if changed:
            if self.picked_sensor is not None and len(setup.sensor) != len(self.inputs.setup.sensor):
                self.picked_sensor = None
            self.inputs, self.traces = replace(self.inputs, setup=self._setup_of(self.record)), ()
        had_problem = text is not None and bool(self.setup_problem)
        if had_problem:
            self.setup_problem = ""
        if changed or had_problem:
            self.setup_changed.emit()
            self._announce_inputs()

    def set_setup_problem(self, problem: str) -> None:
        """While there is one, pages give no answer from a setup that the user believes to have changed."""
        if problem != self.setup_problem:
            self.setup_problem = problem
            self.inputs_changed.emit()

    def set_selection(self, selection: Selection) -> None:
        if selection != self.selection:
            self.inputs = replace(self.inputs, selection=selection)
            self._change_link(selection=selection.model_dump(mode="json", exclude_defaults=True))
            self._announce_inputs()

    def select_whole_record(self) -> None:
        self.set_selection(self.selection.changed(start=None, end=None))

    def pick_sensor(self, index: int | None) -> None:
        if index != self.picked_sensor:
            self.picked_sensor = index
            self.sensor_picked.emit()

    def inspect_stretch(self, start: float, end: float) -> None:
        """Hand a stretch of the riser to the Wall thickness page."""
        self.stretch = (start, end)
        self.stretch_changed.emit()
        self.page_requested.emit("Wall thickness")

    def settings(self, name: str) -> dict[str, Any]:
        """What the project keeps under a name, usually an analysis's."""
        return dict(self.project.settings.get(name, {}))

    def store_settings(self, name: str, values: Mapping[str, Any]) -> None:
        """Values that JSON can hold, and `Path`s, which follow the project when it moves."""
        if values != self.settings(name):
            self.update_project(replace(self.project, settings={**self.project.settings, name: dict(values)}))

    def store_result(self, analysis: Analysis[Any, Any], result: Result) -> None:
        """Keep a record's result for the next save."""
        if analysis.record != "unused" and self.record is not None and (link := self.project.record):
            self._change_link(results={**link.results, analysis.name: saved_form(result)}, is_work=False)

    def saved_headline(self, name: str) -> str:
        link = self.project.record
        return str(link.results[name]["headline"]) if link and name in link.results else ""

    def _setup_of(self, record: Record | None) -> Setup:
        """With the conditions of the open record's own run."""
        return self.project.setup_of(self.project.record if record else None, record)

    def _remedy(self, text: str, action: str) -> tuple[str, Callable[[], object]]:
        return text, partial(self.action_requested.emit, action)

    def _change_link(self, *, is_work: bool = True, **changes: Any) -> None:
        if link := self.project.record:
            records = list(self.project.records)
            records[self.project.current] = replace(link, **changes)
            self.update_project(
                replace(self.project, records=tuple(records)), unsaved=self.unsaved or is_work
            )

    def _show_linked_record(self, outcome: tuple[RecordLink, Record]) -> None:
        found, record = outcome
        if link := self.project.record:
            if link.fingerprint != found.fingerprint:
                note = f"{found.path.name} has changed since it was added, so its saved results were dropped."
                record = replace(record, warnings=(*record.warnings, note))
                self._change_link(results={}, is_work=False)
            self._change_link(path=found.path, fingerprint=found.fingerprint, is_work=False)
        self._show_record(record)

    def _show_record(self, record: Record | None) -> None:
        link = self.project.record if record else None
        self.reminders = _reminders(link, record) if record else ()
        if record and self.reminders:
            record = replace(record, warnings=(*record.warnings, *self.reminders))
        self._load_error = None
        selection = Selection.create(link.selection if link else {})
        self.inputs = Inputs(
            record, self._setup_of(record), selection, ReadOptions.create(link.options) if link else None
        )
        self.traces = ()
        if not self.setup.sensor:
            self.picked_sensor = None
        self.record_changed.emit()
        self._announce_inputs()

    def _fail_to_load(self, error: BaseException) -> None:
        if self._adding:
            self.open_failed.emit(self._adding, error)
        else:
            self._load_error = error
        self._announce_no_record()

    def _announce_no_record(self) -> None:
        if self.record is None:
            self.inputs_changed.emit()

    def _announce_inputs(self) -> None:
        self._checker.abandon()
        if self.record is not None:
            self._checker.start(partial(_measured, self.inputs), self._show_health)
        if not self.traces:
            self.health_changed.emit()
        self.inputs_changed.emit()

    def _show_health(self, measurement: Measurement | None) -> None:
        self.traces = measurement.traces if measurement else ()
        self.health_changed.emit()


_saved_forms: WeakKeyDictionary[Result, dict[str, Any]] = WeakKeyDictionary()


def saved_form(result: Result) -> dict[str, Any]:
    """As a project keeps it. A job may ask for it first, to spare the window's thread."""
    if result not in _saved_forms:
        _saved_forms[result] = {"headline": result.headline(), "result": result.to_json()}
    return _saved_forms[result]


def _reminders(link: RecordLink | None, record: Record) -> tuple[str, ...]:
    """Import options may have been remembered from another file, so they are never applied unseen."""
    reminders = []
    if link and link.options:
        listed = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in link.options.items())
        reminders.append(f"Read with your import options: {listed}.")
    if conditions := conditions_of(link, record):
        own = listing(RunConditions.create(conditions).phrases(preferences().units))
        reminders.append(f"This run has its own {own}, in place of the setup's.")
    return tuple(reminders)


def _measured(inputs: Inputs, progress: Progress) -> Measurement | None:
    try:
        return inputs.measurement(progress)
    except InputError:
        # The page that needs these inputs says what is wrong with them.
        return None
