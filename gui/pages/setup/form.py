"""A form of the setup, on a card, which holds what was typed even where that is no value."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QLineEdit

from engine.core.errors import InputError
from gui.pages.setup.draft import FORMS, Problem, Values
from gui.widgets.basics import column, label
from gui.widgets.parameter_form import ParameterForm


class FormCard(QFrame):
    edited = Signal(object)
    typing = Signal(object)

    def __init__(self, part: str, title: str, *, hidden: Collection[str] = ()) -> None:
        super().__init__()
        self.part = part
        self.form = ParameterForm(FORMS[part], hidden=hidden, nested=True)
        self.setProperty("role", "card")
        self.setLayout(column(label(title, "heading"), self.form, margin=10))
        self.form.edited.connect(lambda: self.edited.emit(self.values()))
        for line in self.form.findChildren(QLineEdit):
            line.textEdited.connect(lambda: self.typing.emit(self.values()))

    def values(self) -> Values:
        values = {}
        for key, editor in self.form.editors.items():
            try:
                value = editor.value()
            except InputError:
                value = editor.findChildren(QLineEdit)[0].text()
            if key.endswith("channel") and isinstance(value, str) and value.isascii() and value.isdigit():
                value = int(value[:9])
            if value != editor.spec.default:
                values[key] = value
        return values

    def show_values(self, values: Values, problems: Sequence[Problem]) -> None:
        if values != self.values():
            self.form.set_values(values)
        faulty = {problem.key for problem in problems}
        for key, editor in self.form.editors.items():
            editor.mark_invalid(key in faulty)
            if key in faulty and editor.spec.advanced:
                self.form.show_advanced(True)
        specs = self.form.model.specs()
        lines = [f"{specs[p.key].label}: {p.message}" if p.key else p.message for p in problems]
        self.form.error.setText("\n".join(lines))
        self.form.error.setVisible(bool(lines))

    def focus_on(self, row: int | None, key: str | None) -> None:
        self.form.editors[key or next(iter(self.form.editors))].setFocus()
