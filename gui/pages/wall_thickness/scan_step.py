"""A step that works on the open scan. Marks, edits and dates belong to that scan alone."""

from __future__ import annotations

from contextlib import suppress

from engine.core.errors import InputError
from gui.pages.analysis_page import AnalysisPage
from gui.workspace import Workspace


class ScanStep(AnalysisPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        workspace.record_changed.connect(self._load_scan_settings)
        self._load_scan_settings()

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
