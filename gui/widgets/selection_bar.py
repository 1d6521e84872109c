"""The bar above the pages: which record, and which part of it, every analysis uses."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QStringListModel, Signal
from PySide6.QtWidgets import QToolBar

from engine.core.errors import InputError
from engine.signals.measurement import Selection
from gui.widgets.basics import button, label, tooltip
from gui.widgets.editors import ComboBox
from gui.widgets.parameter_form import create_editor
from gui.workspace import Workspace

_WIDTHS = {"start": 8, "end": 8, "direction": 7.5, "sample_rate": 7.5}


class SelectionBar(QToolBar):
    refused = Signal(str)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__("Record and time range", movable=False)
        self.setObjectName("selection")
        self.toggleViewAction().setVisible(False)
        self._workspace = workspace
        line = self.fontMetrics().height()
        self.records = ComboBox()
        self._names = QStringListModel(self)
        self._listed: list[Path] = []
        self.records.setModel(self._names)
        self.records.setAccessibleName("Record")
        self.records.setPlaceholderText("none")
        self.records.setFixedWidth(12 * line)
        self.addWidget(label("Record", "muted"))
        self.addWidget(self.records)
        self.editors = {name: create_editor(spec) for name, spec in Selection.specs().items()}
        self.whole_button = button("Whole record", workspace.select_whole_record, "link")
        for name, editor in self.editors.items():
            if name in _WIDTHS:
                self.addWidget(label(f" {editor.spec.label}", "muted"))
                editor.setFixedWidth(round(_WIDTHS[name] * line))
            self.addWidget(editor)
            if name == "end":
                self.addWidget(self.whole_button)
            editor.edited.connect(self._apply)
        self.records.activated.connect(workspace.choose_record)
        workspace.edited.connect(self._list_records)
        workspace.inputs_changed.connect(self._show_selection)
        self._list_records()
        self._show_selection()

    def _list_records(self) -> None:
        project = self._workspace.project
        # A campaign has thousands, and this follows every edit.
        if (paths := [link.path for link in project.records]) != self._listed:
            self._listed = paths
            self._names.setStringList([path.name for path in paths])
        self.records.setCurrentIndex(project.current if paths else -1)
        self.records.setEnabled(bool(paths))
        self.records.setToolTip(tooltip(str(project.record.path)) if project.record else "")

    def _show_selection(self) -> None:
        selection = self._workspace.selection
        for name, editor in self.editors.items():
            editor.set_value(getattr(selection, name))
            editor.mark_invalid(False)
            editor.setEnabled(self._workspace.record is not None)
        self.whole_button.setEnabled(selection.start is not None or selection.end is not None)

    def _apply(self) -> None:
        selection = self._workspace.selection
        for name, editor in self.editors.items():
            try:
                selection = selection.changed(**{name: editor.value()})
            except InputError as error:
                error.place = editor.spec.label
                editor.mark_invalid(True)
                self.refused.emit(str(error))
                return
        self._workspace.set_selection(selection)
        self._show_selection()
