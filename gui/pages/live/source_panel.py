"""Choosing a source, and the instrument's settings, which are kept in the setup."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from engine.acquire.addresses import source_at
from engine.acquire.ni_driver import ni_devices
from engine.acquire.serial_source import serial_ports
from engine.acquire.source import Source
from engine.analyses.record import SourceParameters
from engine.core.acquisition import Acquisition, NiSettings, SerialSettings
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import Parameters
from engine.core.progress import Progress
from engine.io import ReadOptions
from gui import dialogs
from gui.jobs import Runner, describe
from gui.widgets.basics import button, column, frame, label, row
from gui.widgets.deferred import Deferred
from gui.widgets.editors import ComboBox
from gui.widgets.parameter_form import ParameterForm
from gui.workspace import Workspace

SETTINGS = "live source"
KINDS = {
    "simulate": "Simulator",
    "replay": "Replay a record",
    "serial": "Serial port or TCP",
    "ni": "NI-DAQmx",
}
_PLACES = {
    "replay": "A record's file",
    "serial": "Port, or socket://HOST:PORT",
    "ni": "Device, such as cDAQ1Mod1",
}


class SetupForm(ParameterForm):
    """Edits `[acquisition]`, or one of its tables, in the workspace's setup."""

    def __init__(self, workspace: Workspace, model: type[Parameters], key: str = "") -> None:
        super().__init__(model, hidden=() if key else ("serial", "ni"))
        self._workspace, self._key = workspace, key
        self._shown: Any = None
        self.edited.connect(self._store)
        workspace.setup_changed.connect(self._load)
        self._load()

    def _load(self) -> None:
        acquisition = self._workspace.setup.acquisition
        part = getattr(acquisition, self._key) if self._key else Acquisition(alarm=acquisition.alarm)
        if part != self._shown:
            self._shown = part
            self.set_values(part.model_dump(exclude_defaults=True))

    def _store(self) -> None:
        with suppress(InputError):
            self._shown, setup = self.parameters(), self._workspace.setup
            change = {self._key: self._shown} if self._key else {"alarm": self._shown.alarm}
            self._workspace.set_setup(setup.changed(acquisition=setup.acquisition.changed(**change)))


class SourcePanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.kind = ComboBox()
        self.kind.addItems(list(KINDS.values()))
        self.kind.setAccessibleName("Source")
        self.place = ComboBox()
        self.place.setEditable(True)
        self.place.setAccessibleName("Port, device or file")
        self.find_button = button("", self._find)
        self.found = label(role="muted", wrap=True)
        self.form = ParameterForm(SourceParameters, hidden=("source",))
        self.instruments = {
            "serial": Deferred(partial(SetupForm, workspace, SerialSettings, "serial")),
            "ni": Deferred(partial(SetupForm, workspace, NiSettings, "ni")),
        }
        self._where = frame(row((self.place, 1), self.find_button, gap=4))
        self._runner = Runner(self)
        self._details: dict[str, str] = {}
        self.setLayout(column(self.kind, self._where, self.found, self.form, *self.instruments.values()))
        self.kind.activated.connect(self._change_kind)
        self.place.currentTextChanged.connect(self._describe_place)
        self._runner.failed.connect(lambda error: self._say(describe(error)))
        workspace.project_changed.connect(self._load)
        self._load()

    @property
    def chosen(self) -> str:
        return list(KINDS)[self.kind.currentIndex()]

    def choose(self, kind: str) -> None:
        self.kind.setCurrentIndex(list(KINDS).index(kind))
        self._change_kind()

    def source(self, speed: float | None) -> Source:
        """Not yet opened. Raises `InputError`."""
        kind, place, workspace = self.chosen, self.place.currentText().strip(), self.workspace
        if kind in _PLACES and not place:
            raise InputError("the source needs a file, a port or a device", remedy="Choose one under Source")
        if kind in self.instruments:
            self.instruments[kind].content.parameters()
        values = {**self.form.values(), "source": f"{kind}:{place}" if kind in _PLACES else kind}
        self.form.set_values(values)
        parameters = self.form.parameters()
        workspace.store_settings(SETTINGS, values)
        link = next((link for link in workspace.project.records if str(link.path) == place), None)
        return source_at(
            parameters.source,
            workspace.setup,
            sample_rate=parameters.sample_rate,
            pace=parameters.pace,
            speed=speed,
            read_options=ReadOptions.create(link.options) if link else None,
        )

    def _load(self) -> None:
        values = {"source": "simulate", **self.workspace.settings(SETTINGS)}
        kind, _, place = str(values["source"]).partition(":")
        self.form.set_values(values)
        self.choose(kind if kind in KINDS else "simulate")
        if place:
            self.place.setCurrentText(place)

    def _change_kind(self) -> None:
        kind = self.chosen
        self._runner.abandon()
        self._where.setVisible(kind in _PLACES)
        self._details = {}
        self.place.clear()
        if line := self.place.lineEdit():
            line.setPlaceholderText(_PLACES.get(kind, ""))
        self.find_button.setText("Choose…" if kind == "replay" else "Refresh")
        self.form.editors["pace"].setEnabled(kind not in self.instruments)
        for name, form in self.instruments.items():
            form.setVisible(name == kind)
        self._say("The setup's riser, or with none a towing-tank model." if kind == "simulate" else "")
        if kind == "replay":
            project = self.workspace.project
            self.place.addItems([str(link.path) for link in project.records])
            self.place.setCurrentIndex(project.current)
        elif kind in self.instruments:
            self._find()

    def _find(self) -> None:
        if self.chosen != "replay":
            self._say("Looking…")
            self._runner.start(
                partial(_places, self.chosen, self.workspace.setup.acquisition.ni.server), self._list
            )
        elif path := dialogs.choose_file(self, "Replay a record"):
            self.place.setCurrentText(str(path))

    def _list(self, details: dict[str, str]) -> None:
        typed, self._details = self.place.currentText(), details
        self.place.clear()
        self.place.addItems(list(details))
        if typed:
            self.place.setCurrentText(typed)
        self._describe_place()

    def _describe_place(self) -> None:
        if self.chosen in self.instruments and not self._runner.busy:
            found = counted(len(self._details), "port" if self.chosen == "serial" else "device")
            self._say(self._details.get(self.place.currentText()) or f"{found} found.")

    def _say(self, text: str) -> None:
        self.found.setText(text)
        self.found.setVisible(bool(text))


def _places(kind: str, server: str, progress: Progress) -> dict[str, str]:
    if kind == "serial":
        return dict(serial_ports())
    return {
        device.name: f"{device.product}: {listing(device.channels, limit=4) or 'no inputs'}"
        for device in ni_devices(server)
    }
