"""A step that works on the open scan. Marks, edits and dates belong to that scan alone."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

from engine.core.errors import InputError, counted
from engine.core.record import Record
from engine.core.sensor import Sensor
from engine.core.sensor_families import TOOL_KINDS, setup_for
from engine.core.sensor_layout import EvenLayout, even_sensors, is_scan
from gui import dialogs
from gui.pages.analysis_page import AnalysisPage
from gui.widgets.answer import Remedy
from gui.workspace import Workspace


class ScanStep(AnalysisPage):
    wanted_scan: ClassVar[str]
    """As in "Open the riser's scan"."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        workspace.record_changed.connect(self._load_scan_settings)
        self._load_scan_settings()

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        workspace, record = self.workspace, self.workspace.record
        if record is None:
            return workspace.record_problem or f"Open {self.wanted_scan}", workspace.record_remedies()
        if workspace.setup_problem:
            return super().missing()
        has_tool = any(sensor.kind in TOOL_KINDS for sensor in workspace.inputs.setup.sensor)
        if not has_tool and is_scan(record):
            remedies = [("Add them from this scan", self._add_tool), *workspace.setup_remedies()]
            return "The setup does not have the tool's sensors yet", remedies
        if not has_tool or not any(s.enabled and s.kind in TOOL_KINDS for s in self._in_use(record)):
            remedies = [*workspace.record_remedies()[-1:], *workspace.setup_remedies()[:1]]
            return f"Open {self.wanted_scan}: {record.name} is not a scan", remedies
        return super().missing()

    def _in_use(self, record: Record) -> Sequence[Sensor]:
        return setup_for(record, self.workspace.inputs.setup).sensor

    def _add_tool(self) -> None:
        setup = self.workspace.setup
        with dialogs.reported(self):
            tool = even_sensors(EvenLayout(), self.workspace.record)
            self.workspace.set_setup(setup.changed(sensor=(*setup.sensor, *tool)))
            dialogs.tell(
                self,
                f"Added {counted(len(tool), 'sensor')}, spaced evenly round the pipe from 12 o'clock in the "
                "order of their channels. If the tool differs, correct their angles on the Setup page.",
            )

    def parameters_edited(self) -> None:
        self.store()
        super().parameters_edited()

    def store(self) -> None:
        with suppress(InputError):
            values = self.form.values()
            self.workspace.store_settings(self.analysis.name, values)
            if name := self._settings_name():
                self.workspace.store_settings(
                    name, {key: values[key] for key in self.analysis.record_fields if key in values}
                )

    def _settings_name(self) -> str:
        link = self.workspace.project.record
        return self.analysis.record_settings_name(link.fingerprint) if link else ""

    def _load_scan_settings(self) -> None:
        values = self.workspace.settings(self.analysis.name)
        values = {key: value for key, value in values.items() if key not in self.analysis.record_fields}
        self.form.set_values(values | self.workspace.settings(self._settings_name()))

    def set_values(self, **values: object) -> None:
        self.form.set_values({**self.held_values(), **values})
        self.parameters_edited()

    def held_values(self) -> dict[str, object]:
        """The form's values, or the last stored ones while it holds something unreadable."""
        try:
            return self.form.values()
        except InputError:
            self._load_scan_settings()
            return self.form.values()
