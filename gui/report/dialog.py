"""Choosing what a report holds, and writing it while the window stays free."""

from __future__ import annotations

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QPlainTextEdit, QWidget

from engine.analyses.report.findings import is_usual
from engine.analyses.report.options import FORMATS, SETTINGS, SETUP, ReportParameters, is_pdf, reportable
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError
from engine.core.files import check_writable, replacing
from engine.core.progress import Progress
from engine.io.project import Project, save_project
from gui import dialogs
from gui.autosave import project_title
from gui.commands import run_command
from gui.jobs import Runner, describe
from gui.preferences import preferences
from gui.widgets.answer import Answer
from gui.widgets.basics import button, column, label, row, tooltip, without_mnemonic
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.progress_row import ProgressRow
from gui.workspace import Workspace


class ReportDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Write a report")
        self.workspace = workspace
        self.written: Path | None = None
        saved = workspace.settings(SETTINGS)
        self.form = ParameterForm(ReportParameters, hidden=("notes", "sections"))
        self.form.set_values({key: value for key, value in saved.items() if key not in ("notes", "sections")})
        self.notes = QPlainTextEdit()
        self.notes.setPlainText(str(saved.get("notes", "")))
        self.notes.setTabChangesFocus(True)
        self.notes.setAccessibleName("Notes")
        self.boxes: dict[str, QCheckBox] = {}
        self._usual: tuple[str, ...] = ()
        self._saved_sections = saved.get("sections")
        self._sections = QGridLayout()
        self.answer = Answer()
        self.runner = Runner(self)
        self.write_button = button("Write…", self._write, "primary")
        self.show_button = button("Open the report", self._open_written)
        self.show_button.hide()
        hint = label("A section that the data does not allow is listed as not assessed.", "muted", wrap=True)
        choices = row(
            (column(self.form, label("Notes"), (self.notes, 1)), 1),
            (column(label("Sections", "heading"), self._sections, hint, None), 1),
            gap=24,
        )
        foot = row(
            (ProgressRow(self.runner), 3),
            None,
            self.show_button,
            self.write_button,
            button("Close", self.reject),
        )
        self.setLayout(column((choices, 1), self.answer, foot, margin=14, gap=12))
        self.resize(800, 460)
        self.runner.busy_changed.connect(self.write_button.setDisabled)
        self.runner.failed.connect(self._refuse)
        self.runner.cancelled.connect(lambda: self.answer.show_answer("Cancelled", "stale"))
        self.finished.connect(self._leave)
        # Listing the sections loads every analysis, which takes a moment.
        self.runner.start(lambda _: reportable(), self._list_sections)

    def _list_sections(self, sections: dict[str, Any]) -> None:
        project = self.workspace.project
        self._usual = (
            SETUP,
            *(name for name, pair in sections.items() if is_usual(pair[0], pair[1], project)),
        )
        texts = {SETUP: ("Setup and layout", "")} | {n: (s.title, s.method) for n, (_, s) in sections.items()}
        rows = -(-len(texts) // 2)
        for place, (name, (title, method)) in enumerate(texts.items()):
            self.boxes[name] = box = QCheckBox(without_mnemonic(title))
            box.setToolTip(tooltip(method))
            box.setChecked(name in (self._usual if self._saved_sections is None else self._saved_sections))
            self._sections.addWidget(box, place % rows, place // rows)

    def _store(self) -> None:
        values = self.form.values()
        if notes := self.notes.toPlainText():
            values["notes"] = notes
        ticked = [name for name, box in self.boxes.items() if box.isChecked()]
        # The usual choice is not kept, so that it can follow the project as that grows.
        if tuple(ticked) != self._usual:
            values["sections"] = ticked
        self.workspace.store_settings(SETTINGS, values)

    def _leave(self) -> None:
        self.runner.abandon()
        if self.boxes:
            with suppress(InputError):
                self._store()

    def _write(self) -> None:
        try:
            self.form.parameters()
            self._store()
        except InputError as error:
            self._refuse(error)
            return
        project, units = self.workspace.project, preferences().units
        if path := dialogs.choose_target(self, "Write the report", project_title(project), FORMATS):
            self.answer.show_answer("")
            self.show_button.hide()
            self.runner.start(
                lambda progress: _write_elsewhere(project, path, units, progress),
                lambda warnings: self._show_written(path, warnings),
            )

    def _show_written(self, path: Path, warnings: list[str]) -> None:
        self.written = path
        self.answer.show_answer(f"Wrote {path.name}", "good", [str(path.parent)], warnings)
        self.show_button.show()

    def _refuse(self, error: BaseException) -> None:
        self.answer.show_answer("No report was written", "warning", [describe(error)])

    def _open_written(self) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.written))):
            dialogs.tell(self, f"No program on this computer opens it. It is at {self.written}")


def _write_elsewhere(project: Project, path: Path, units: UnitSystem, progress: Progress) -> list[str]:
    """The report command works on a copy of the project as it is now, saved or not. Returns its warnings."""
    name = "report.pdf" if is_pdf(path) else "report.html"
    check_writable(path)
    with tempfile.TemporaryDirectory(prefix="riserscope-", ignore_cleanup_errors=True) as folder:
        save_project(project, folder)
        outcome = run_command(["report", folder, "--out", Path(folder, name), "--units", units], progress)
        with replacing(path) as temporary:
            shutil.copyfile(Path(folder, name), temporary)
    return list(outcome["warnings"])
