"""A page for one analysis: its form, its job, and the states around a result. Subclasses only draw."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.analyses.base import Analysis, Inputs
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.setup import Setup
from gui.jobs import Runner, describe
from gui.preferences import preferences
from gui.widgets.answer import Answer, EmptyState, Remedy
from gui.widgets.basics import button, column, frame, label, row, scrolling
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.progress_row import ProgressRow
from gui.wording import setup_field_in
from gui.workspace import Workspace, saved_form

# Lets a burst of edits become one run.
_SETTLE_MS = 80


class AnalysisPage(QWidget):
    """Subclasses set `analysis` and `purpose`, and write `build_body` and `show_result`.

    It is an ordinary widget, so a page may also hold several of them in tabs.
    """

    analysis: ClassVar[Analysis[Any, Any]]
    purpose: ClassVar[str]
    """One sentence on what the page answers, shown while it is empty."""
    run_label: ClassVar[str] = "Analyse"
    auto_run: ClassVar[bool] = True
    """Run whenever the page is visible and out of date. Off for work that is slow or that writes files."""
    hidden_fields: ClassVar[tuple[str, ...]] = ()
    """Parameters that the page sets itself, or that only the command needs."""
    keeps_body: ClassVar[bool] = False
    """The body is of use without a result, and stays in view once the inputs are there."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.result: Any = None
        self.out_of_date = True
        self.runner = Runner(self)
        self.answer = Answer()
        self.empty = EmptyState()
        self.progress = ProgressRow(self.runner, narrow=True)
        self.form = ParameterForm(self.analysis.parameters, hidden=self.hidden_fields)
        self.form.set_values(workspace.settings(self.analysis.name))
        self.run_button = button(self.run_label, self.run, "primary", tip="F5")
        self.extras = column()
        """Under the form, for the page's own buttons."""
        self._timer = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self.body = self.build_body()
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        self._stack.addWidget(self.body)
        self.panel = self._build_panel()
        self.setLayout(row((column(self.answer, (self._stack, 1), margin=10), 1), self.panel, gap=0))

        self._timer.timeout.connect(self._refresh)
        self.form.edited.connect(self.parameters_edited)
        self.runner.failed.connect(self.show_error)
        self.runner.cancelled.connect(self._show_cancelled)
        self.runner.busy_changed.connect(self.run_button.setDisabled)
        workspace.project_changed.connect(self._load_project)
        workspace.record_changed.connect(self._change_record)
        workspace.inputs_changed.connect(self._change_inputs)
        preferences().changed.connect(self._restate)
        QShortcut(QKeySequence("F5"), self, self.run)
        self._setup = (workspace.setup, workspace.setup_problem)

    def build_body(self) -> QWidget:
        """The plots and tables. `workspace`, `form`, `runner` and `extras` exist by now."""
        raise NotImplementedError

    def show_result(self, result: Any) -> None:
        """Fill the body. The headline, notes and warnings are already shown."""
        raise NotImplementedError

    def clear_result(self) -> None:
        """The result is gone. Only pages that keep their body, or that animate, need to act on this."""

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        """What must be supplied before a run, with the buttons for it. Pages may add their own needs."""
        workspace = self.workspace
        if self.analysis.record == "required" and workspace.record is None:
            return workspace.record_problem or "Open a record", workspace.record_remedies()
        if self.analysis.setup != "unused" and workspace.setup_problem:
            return f"The setup has a mistake. {workspace.setup_problem}", workspace.setup_remedies()
        if self.analysis.setup == "required" and workspace.setup == Setup():
            return "Describe the riser and its sensors", workspace.setup_remedies()
        return None

    def onward(self) -> Sequence[Remedy]:
        """Links under the answer, to what the user would do next."""
        return ()

    def parameters(self) -> Any:
        """What the next run uses. Raises `InputError`."""
        return self.form.parameters()

    def compute(self, inputs: Inputs, parameters: Any, progress: Progress) -> Any:
        """Runs on another thread."""
        return self.analysis.run(inputs, parameters, progress=progress)

    def set_values(self, **values: Any) -> None:
        """Change some parameters, hidden ones too, as if the user had."""
        self.form.set_values({**self.workspace.settings(self.analysis.name), **values})
        self.parameters_edited()

    def parameters_edited(self) -> None:
        with suppress(InputError):
            self.workspace.store_settings(self.analysis.name, self.form.values())
        self.invalidate()

    def invalidate(self) -> None:
        """An input changed: what is running or shown no longer answers the question."""
        self.out_of_date = True
        self.runner.abandon()
        self._restate()
        self._timer.start()

    def run(self) -> None:
        self._timer.stop()
        if self._show_missing():
            return
        try:
            parameters = self.parameters()
        except InputError as error:
            self._drop_result()
            self._show_empty("Check the parameters on the right", describe(error), tone="warning")
            return
        inputs = self.workspace.inputs
        if self.result is None:
            self._show_empty("Working…", self.purpose)

        def work(progress: Progress) -> Any:
            saved_form(result := self.compute(inputs, parameters, progress))
            return result

        self.runner.start(work, self.set_result)

    def set_result(self, result: Any) -> None:
        self.result, self.out_of_date = result, False
        self._restate()
        self.show_body()
        self.show_result(result)
        self.workspace.store_result(self.analysis, result)

    def show_body(self) -> None:
        """For a page that has something to show while it works."""
        self._stack.setCurrentWidget(self.body)

    def show_error(self, error: BaseException) -> None:
        self._drop_result()
        remedies: list[Remedy] = [("Try again", self.run)]
        if isinstance(error, InputError):
            selection, remedies = self.workspace.selection, [self._setup_remedy(error)]
            if self.analysis.record != "unused" and (selection.start, selection.end) != (None, None):
                remedies.append(("Use the whole record", self.workspace.select_whole_record))
        self._show_empty("Cannot tell yet", describe(error), remedies, tone="warning")

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self.out_of_date and not self.runner.busy:
            self._refresh()

    def _setup_remedy(self, error: InputError) -> Remedy:
        table, field = setup_field_in(error.remedy or "") or ("", None)
        edit = partial(self.workspace.edit_setup, table, field.name if field else None)
        return f"Enter “{field.label}”" if field else "Edit the setup", edit

    def _build_panel(self) -> QWidget:
        content = frame(
            column(label("Parameters", "heading"), self.form, self.extras, None, margin=10, gap=8)
        )
        foot = column(self.progress, self.run_button, margin=10)
        panel = frame(column((scrolling(content), 1), foot, gap=0), "panel")
        panel.setFixedWidth(17 * self.fontMetrics().height())
        return panel

    def _refresh(self) -> None:
        if not self.isVisible() or not self.out_of_date or self._show_missing():
            return
        if self.auto_run:
            self.run()
        elif self.result is None:
            saved = self.workspace.saved_headline(self.analysis.name)
            message = f"The last run, whose inputs may have changed since, gave: {saved}" if saved else ""
            self._show_empty(self.purpose, message, [(self.run_label, self.run)])

    def _show_missing(self) -> bool:
        if need := self.missing():
            self._drop_result()
            self.empty.explain(need[0], self.purpose, need[1])
            self._stack.setCurrentWidget(self.empty)
        return need is not None

    def _show_empty(
        self, title: str, message: str, remedies: Sequence[Remedy] = (), tone: str = "stale"
    ) -> None:
        self.empty.explain(title, message, remedies)
        self._stack.setCurrentWidget(self.body if self.keeps_body else self.empty)
        if self.keeps_body:
            self.answer.show_answer(title, tone, [message] if message else [], remedies=remedies)

    def _show_cancelled(self) -> None:
        if self.result is None:
            self._show_empty("Cancelled", self.purpose, [(self.run_label, self.run)])

    def _drop_result(self) -> None:
        self.result, self.out_of_date = None, True
        self.answer.show_answer("")
        self.clear_result()

    def _restate(self) -> None:
        if (result := self.result) is not None:
            units = preferences().units
            headline = (
                f"Out of date: {result.headline(units)}" if self.out_of_date else result.headline(units)
            )
            tone = "stale" if self.out_of_date else result.tone()
            # Only the first few are in view, and a dead gauge matters more than a reminder.
            warnings = sorted(result.warnings, key=self.workspace.reminders.__contains__)
            self.answer.show_answer(headline, tone, result.notes(units), warnings, self.onward())

    def _change_inputs(self) -> None:
        before, self._setup = self._setup, (self.workspace.setup, self.workspace.setup_problem)
        if self.analysis.record != "unused" or (self.analysis.setup != "unused" and before != self._setup):
            self.invalidate()

    def _change_record(self) -> None:
        if self.analysis.record != "unused":
            self._start_afresh()

    def _load_project(self) -> None:
        self.form.set_values(self.workspace.settings(self.analysis.name))
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._drop_result()
        self._show_empty("", self.purpose)
        self.invalidate()
