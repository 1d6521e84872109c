"""The panel in which the user accepts, changes or rejects one call."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.core.errors import InputError
from engine.mfl.calls import Edit, Reviewed
from gui.widgets.basics import button, column, label, row
from gui.widgets.parameter_form import ParameterForm

_EDITABLE = ("depth_fraction", "start", "end", "comment")


class ReviewPanel(QWidget):
    judged = Signal(object)
    """With the call's new `Edit`, or None to leave it as measured and unreviewed."""

    def __init__(self) -> None:
        super().__init__()
        self.entry: Reviewed | None = None
        self.title = label(role="heading")
        self.form = ParameterForm(Edit, hidden=[name for name in Edit.specs() if name not in _EDITABLE])
        self.accept_button = button(
            "Accept", lambda: self._judge("accepted"), tip="With any changes typed above."
        )
        self.reject_button = button("Reject", lambda: self._judge("rejected"), tip="It is not wall loss.")
        self.reset_button = button(
            "Undo", lambda: self.judged.emit(None), "link", tip="Back to the call as measured."
        )
        buttons = row(self.accept_button, self.reject_button, gap=4)
        self.setLayout(column(row(self.title, None, self.reset_button), self.form, buttons, gap=4))
        self.show_entry(None)

    def show_entry(self, entry: Reviewed | None) -> None:
        self.entry = entry
        self.setEnabled(entry is not None)
        self.title.setText(f"Defect {entry.number}: {entry.status}" if entry else "Pick a defect")
        self.reset_button.setVisible(bool(entry and entry.edit))
        values: dict[str, Any] = entry.edit.model_dump(exclude_none=True) if entry and entry.edit else {}
        self.form.set_values(
            values | ({"at": entry.measured.middle, "angle": entry.measured.angle} if entry else {})
        )

    def _judge(self, status: str) -> None:
        try:
            self.judged.emit(self.form.parameters().changed(status=status))
        except InputError:
            return  # the form shows what is wrong
