"""The Live page's settings: the source, the run, the running analyses and the alarms."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QTabWidget, QWidget

from engine.acquire.plan import RunPlan
from engine.analyses.fatigue_model import MaterialParameters
from engine.analyses.record_review import WatchParameters
from engine.core.acquisition import Acquisition
from engine.core.errors import InputError, file_errors
from engine.core.folders import user_folder
from engine.core.parameters import Parameters
from gui import dialogs
from gui.pages.live.source_panel import SetupForm, SourcePanel
from gui.widgets.basics import button, column, frame, label, row, scrolling
from gui.widgets.deferred import Deferred
from gui.widgets.parameter_form import ParameterForm
from gui.workspace import Workspace

_RUN, _WATCH, _FOLDER = "live run", "live analysis", "live folder"


_MODELS: dict[str, type[Parameters]] = {_RUN: RunPlan, _WATCH: WatchParameters}


class SidePanel(QFrame):
    changed = Signal()
    """What the running analyses use may have changed."""

    def __init__(self, workspace: Workspace, foot: QWidget) -> None:
        super().__init__()
        self.workspace = workspace
        self._source = Deferred(partial(SourcePanel, workspace))
        self._forms = {name: Deferred(partial(self._build_form, name)) for name in _MODELS}
        self.alarm_form = Deferred(partial(SetupForm, workspace, Acquisition))
        self.folder_label = label(role="muted", wrap=True)
        self.folder_button = button("Choose a folder…", self._choose_folder)
        self.baseline_button = button("Use the Damage page's baseline", self._take_baseline, "link")
        about_alarms = label(
            "A faulty sensor always raises one, unless you add your own on health.", "muted", wrap=True
        )
        self.tabs = QTabWidget()
        self.tabs.setStyleSheet("QTabBar::tab { padding: 4px 7px; }")
        for title, parts in {
            "Source": (self._source,),
            "Run": (self._forms[_RUN], self.folder_label, row(self.folder_button, None)),
            "Analysis": (self._forms[_WATCH], self.baseline_button),
            "Alarms": (self.alarm_form, about_alarms),
        }.items():
            self.tabs.addTab(scrolling(frame(column(*parts, None, margin=10, gap=8))), title)
        self.setProperty("role", "panel")
        self.setLayout(column((self.tabs, 1), column(foot, margin=9), margin=1, gap=0))
        self.setFixedWidth(17 * self.fontMetrics().height())
        workspace.project_changed.connect(self._load)
        workspace.edited.connect(self._follow_project)
        self._load()

    @property
    def source(self) -> SourcePanel:
        return self._source.content

    @property
    def run_form(self) -> ParameterForm:
        return self._forms[_RUN].content

    def lock_source(self, locked: bool) -> None:
        self._source.setDisabled(locked)

    def has_trigger(self) -> bool:
        return self.workspace.settings(_RUN).get("trigger_level") is not None

    def plan(self) -> RunPlan:
        """Raises `InputError`, and shows the field at fault."""
        try:
            form = self._forms[_RUN].built
            return form.parameters() if form else RunPlan.create(self._values(_RUN))
        except InputError:
            self.tabs.setCurrentIndex(1)
            raise

    def watch_parameters(self) -> WatchParameters:
        """The last that were valid: a half-typed value must not stop the readings."""
        try:
            return WatchParameters.create(self._values(_WATCH))
        except InputError:
            return WatchParameters()

    def material(self) -> MaterialParameters | None:
        """What the Fatigue page uses, so that both give the same damage."""
        values = self.workspace.settings("fatigue").items()
        with suppress(InputError):
            return MaterialParameters.create({k: v for k, v in values if k in MaterialParameters.specs()})
        return None

    def folder(self) -> Path:
        """Where runs go. Raises `InputError` if it cannot be made."""
        folder = self._folder()
        with file_errors(folder, writing=True):
            folder.mkdir(exist_ok=True)
        return folder

    def _folder(self) -> Path:
        project = self.workspace.project
        usual = project.folder / "records" if project.folder else user_folder() / "recordings"
        return Path(self.workspace.settings(_FOLDER).get("folder") or usual)

    def _values(self, name: str) -> dict[str, object]:
        return ({"identify_modes": True} if name == _WATCH else {}) | self.workspace.settings(name)

    def _build_form(self, name: str) -> ParameterForm:
        form = ParameterForm(_MODELS[name])
        form.set_values(self._values(name))
        form.edited.connect(partial(self._store, name, form))
        return form

    def _take_baseline(self) -> None:
        form = self._forms[_WATCH].content
        form.editors["baseline"].set_value(self.workspace.settings("damage").get("baseline"))
        self._store(_WATCH, form)

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder(self, "Where to keep the runs"):
            self.workspace.store_settings(_FOLDER, {"folder": folder})

    def _store(self, name: str, form: ParameterForm) -> None:
        with suppress(InputError):
            parameters = form.parameters()
            always = {"identify_modes": parameters.identify_modes} if name == _WATCH else {}
            self.workspace.store_settings(name, form.values() | always)

    def _load(self) -> None:
        for name, holder in self._forms.items():
            if holder.built:
                holder.built.set_values(self._values(name))
        self._follow_project()

    def _follow_project(self) -> None:
        # A path has no spaces to wrap at.
        self.folder_label.setText("Runs are numbered in " + "\u200b".join(str(self._folder())))
        self.baseline_button.setVisible(bool(self.workspace.settings("damage").get("baseline")))
        self.changed.emit()
