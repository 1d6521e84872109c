"""The import preview: what was detected in a file, and the user's corrections to it."""

from __future__ import annotations

import shlex
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QWidget

from engine.core import dimensions as dim
from engine.core.errors import InputError, counted
from engine.core.presentation import Column, Table
from engine.io import ReadOptions
from engine.io.options import NO_TIME_COLUMN
from engine.io.preview import Preview, preview_record
from engine.io.remembered import remember_options
from gui import dialogs
from gui.jobs import Runner, describe
from gui.widgets.answer import Answer
from gui.widgets.basics import button, column, frame, label, refill, row, scrolling, tooltip
from gui.widgets.editors import Editor, value_text
from gui.widgets.parameter_form import create_editor
from gui.widgets.progress_row import ProgressRow
from gui.widgets.table_view import TableView

_MOST_COLUMNS = 100


class ImportDialog(QDialog):
    """Once it is accepted, `options` holds the corrections, and nothing that was merely detected."""

    def __init__(self, parent: QWidget, path: Path, options: ReadOptions | None) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Import {path.name}")
        self.path = path
        self.options = options or ReadOptions()
        self.preview: Preview | None = None
        self.editors: dict[str, Editor] = {}
        self.runner = Runner(self)
        self.answer = Answer()
        self.rows, self.channels = TableView(), TableView()
        self.rows.setSortingEnabled(False)
        self._rows_box = frame(column(label("In the file", "heading"), self.rows))
        self._fields = column()
        self.flags = label(role="muted", wrap=True)
        self.remember = QCheckBox("Remember for files like this")
        self.remember.setChecked(True)
        self.open_button = button("Open", self.accept, "primary")
        side = scrolling(frame(column(label("Corrections", "heading"), self._fields, self.flags, None)))
        side.setFixedWidth(21 * self.fontMetrics().height())
        tables = column((self._rows_box, 1), label("Channels", "heading"), (self.channels, 1))
        progress = ProgressRow(self.runner)
        foot = row(self.remember, None, progress, self.open_button, button("Cancel", self.reject), gap=10)
        self.setLayout(column(self.answer, (row((tables, 1), side, gap=12), 1), foot, margin=12, gap=10))
        self.resize(1040, 620)
        self.runner.failed.connect(self._refuse)
        self.finished.connect(self.runner.abandon)
        self._look()

    def accept(self) -> None:
        if self.preview and self.remember.isChecked():
            with dialogs.reported(self.parentWidget()):
                remember_options(self.preview.shape, self.options)
        super().accept()

    def _look(self) -> None:
        path, options = self.path, self.options
        self.open_button.setEnabled(False)
        self.flags.setText(_as_flags(options))
        self.runner.start(
            lambda progress: preview_record(path, options=options, progress=progress), self._show
        )

    def _correct(self) -> None:
        try:
            values = {name: editor.value() for name, editor in self.editors.items()}
            self.options = self.options.changed(**values)
        except InputError as error:
            self._refuse(error)
        else:
            self._look()

    def _refuse(self, error: BaseException) -> None:
        self.open_button.setEnabled(False)
        self.answer.show_answer("This cannot be read yet", "warning", [describe(error)])

    def _show(self, preview: Preview) -> None:
        self.preview = preview
        if preview.problem:
            self._refuse(preview.problem)
        else:
            self.open_button.setEnabled(True)
            unknown = ["No sample rate: give it above the pages, or in the setup"]
            notes = unknown if any(channel.sample_rate is None for channel in preview.channels) else []
            headline = f"{counted(len(preview.channels), 'channel')}, read as {preview.format}"
            self.answer.show_answer(headline, notes=notes, warnings=preview.warnings)
        self._rows_box.setVisible(bool(preview.rows))
        self.rows.set_table(_rows_table(preview))
        self.channels.set_table(_channels_table(preview))
        self._build_fields(preview)

    def _build_fields(self, preview: Preview) -> None:
        """Only the fields that apply to this file, each saying what was detected where it is left blank."""
        focused = next((name for name, editor in self.editors.items() if editor.hasFocus()), None)
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        self.editors = {}
        for line, name in enumerate(preview.fields):
            spec, given = ReadOptions.specs()[name], getattr(self.options, name)
            if given == spec.default and (detected := value_text(spec, getattr(preview.options, name))):
                spec = replace(spec, blank=f"found: {detected}")
            if (offered := preview.choices.get(name)) and not spec.many:
                none = [NO_TIME_COLUMN] if name == "time_column" else []
                spec = replace(spec, kind="choice", choices=tuple(dict.fromkeys((*none, *offered))))
            self.editors[name] = editor = create_editor(spec)
            if offered and spec.many:
                editor.setToolTip(tooltip(f"{spec.help}\nThis file has: {', '.join(offered[:40])}"))
            editor.set_value(given)
            editor.edited.connect(self._correct)
            grid.addWidget(label(spec.label), line, 0)
            grid.addWidget(editor, line, 1)
        refill(self._fields, [frame(grid)])
        if focused in self.editors:
            self.editors[focused].setFocus()


def _as_flags(options: ReadOptions) -> str:
    words = []
    for name, value in options.model_dump(exclude_defaults=True).items():
        words += [ReadOptions.specs()[name].flag, ",".join(value) if isinstance(value, tuple) else str(value)]
    return f"On the command line: {shlex.join(words)}" if words else ""


def _rows_table(preview: Preview) -> Table:
    width = min(max((len(cells) for _, cells in preview.rows), default=0), _MOST_COLUMNS)
    columns = [Column("Row", [number for number, _ in preview.rows])]
    for place in range(width):
        columns.append(
            Column(str(place + 1), ["".join(cells[place : place + 1]) for _, cells in preview.rows])
        )
    return Table("First rows", tuple(columns))


def _channels_table(preview: Preview) -> Table:
    channels = preview.channels
    columns = (
        Column("Number", list(range(1, len(channels) + 1))),
        Column("Name", [channel.name for channel in channels]),
        Column("Unit", [channel.unit for channel in channels]),
        Column("Rate", [channel.sample_rate for channel in channels], dim.FREQUENCY, 6),
        Column("Samples", [channel.samples for channel in channels]),
        Column(
            "First values", [",  ".join(f"{v:.6g}" for v in channel.first_values) for channel in channels]
        ),
    )
    return Table("Channels", columns)
