"""The form that a `Parameters` model gives."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from engine.core.errors import InputError
from engine.core.parameters import FieldSpec, Parameters
from gui.widgets.basics import button, column, frame, label, row, tooltip
from gui.widgets.editors import CheckEditor, ChoiceEditor, Editor, PathEditor, PathsEditor, TextEditor


def create_editor(spec: FieldSpec) -> Editor:
    editor: Editor
    if spec.kind == "table":
        editor = EntriesEditor(spec) if spec.many else GroupEditor(spec)
    elif spec.kind == "path":
        editor = PathsEditor(spec) if spec.many else PathEditor(spec)
    elif spec.kind == "bool" and not spec.optional:
        editor = CheckEditor(spec)
    else:
        editor = ChoiceEditor(spec) if spec.kind in ("choice", "bool") and not spec.many else TextEditor(spec)
    editor.set_value(spec.default)
    return editor


class ParameterForm(QWidget):
    """Advanced fields are folded away. Fields named in `hidden` have no editor, but keep their values."""

    edited = Signal()

    def __init__(
        self, model: type[Parameters], *, hidden: Collection[str] = (), nested: bool = False
    ) -> None:
        super().__init__()
        self.model = model
        self.editors: dict[str, Editor] = {}
        self._hidden_values: dict[str, Any] = {}
        self.error = label(role="error", wrap=True)
        self.error.hide()
        grids = {False: QGridLayout(), True: QGridLayout()}
        for grid in grids.values():
            grid.setContentsMargins(0, 0, 0, 0)
            grid.setColumnStretch(0, 4)
            grid.setColumnStretch(1, 5)
        for name, spec in model.specs().items():
            if name not in hidden:
                self.editors[name] = editor = create_editor(spec)
                editor.edited.connect(self.edited if nested else self._check)
                _add_row(grids[spec.advanced], editor)
        self.advanced = frame(grids[True])
        self.advanced_button = button("", lambda: self.show_advanced(self.advanced.isHidden()), "link")
        self.setLayout(column(grids[False], self.advanced_button, self.advanced, self.error))
        self.advanced_button.setVisible(grids[True].count() > 0)
        self.show_advanced(False)

    def show_advanced(self, shown: bool) -> None:
        self.advanced.setVisible(shown)
        self.advanced_button.setText("▾ Advanced" if shown else "▸ Advanced")

    def values(self) -> dict[str, Any]:
        """Those that differ from their defaults. Raises `InputError` where one cannot be read."""
        values = dict(self._hidden_values)
        for name, editor in self.editors.items():
            try:
                value = editor.value()
            except InputError as error:
                error.place = ".".join(filter(None, (name, error.place)))
                raise
            if value != editor.spec.default:
                values[name] = value
        return values

    def set_values(self, values: Mapping[str, Any] | Parameters) -> None:
        """Fields that are not given go back to their defaults."""
        given = values.model_dump(exclude_unset=True) if isinstance(values, Parameters) else values
        self._hidden_values = {
            k: v for k, v in given.items() if k in self.model.specs() and k not in self.editors
        }
        for name, editor in self.editors.items():
            editor.set_value(given.get(name, editor.spec.default))
            # A setting that changes the answer must not sit out of sight.
            if editor.spec.advanced and given.get(name, editor.spec.default) != editor.spec.default:
                self.show_advanced(True)
        self._show_error(None)

    def parameters(self) -> Any:
        """The validated model. Raises `InputError`, which names the field by its label and marks it."""
        try:
            parameters = self.model.create(self.values())
        except InputError as error:
            self._show_error(error)
            raise
        self._show_error(None)
        return parameters

    def _check(self) -> None:
        with suppress(InputError):
            self.parameters()
        self.edited.emit()

    def _show_error(self, error: InputError | None) -> None:
        place = (error and error.place) or ""
        name = place.replace(".", " ").split(" ")[0]
        for key, editor in self.editors.items():
            editor.mark_invalid(key == name)
        if error and name in self.editors:
            spec = self.editors[name].spec
            error.place = spec.label + place.removeprefix(name).replace(".", ", ").replace("_", " ")
            if spec.advanced:
                self.show_advanced(True)
        self.error.setText(str(error or ""))
        self.error.setVisible(error is not None)


def _add_row(grid: QGridLayout, editor: Editor) -> None:
    line = grid.rowCount()
    if not isinstance(editor, CheckEditor | GroupEditor):
        caption = label(editor.spec.label, wrap=True)
        caption.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        caption.setMinimumWidth(0)
        caption.setToolTip(tooltip(editor.spec.help))
        grid.addWidget(caption, line, 0, 1, 2 if editor.wide else 1)
        line += editor.wide
    if editor.wide:
        grid.addWidget(editor, line, 0, 1, 2)
    else:
        grid.addWidget(editor, line, 1)


def _entry_form(spec: FieldSpec) -> ParameterForm:
    assert spec.model is not None
    return ParameterForm(spec.model, nested=True)


class GroupEditor(Editor):
    """A nested model, with a tick box where it may be left out."""

    wide = True

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__(spec)
        self.box = QCheckBox(spec.label)
        self.form = _entry_form(spec)
        self.setLayout(column(self.box if spec.optional else label(spec.label, "heading"), self.form))
        self.box.toggled.connect(self.form.setVisible)
        self.box.clicked.connect(self.edited)
        self.form.edited.connect(self.edited)

    def value(self) -> dict[str, Any] | None:
        return self.form.values() if self.box.isChecked() else None

    def set_value(self, value: Any) -> None:
        self.box.setChecked(value is not None or not self.spec.optional)
        self.form.setVisible(self.box.isChecked())
        self.form.set_values(value or {})

    def mark_invalid(self, invalid: bool) -> None:
        if not invalid:
            super().mark_invalid(False)


class EntriesEditor(Editor):
    """Any number of a nested model, each on a card of its own."""

    wide = True

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__(spec)
        self.forms: list[ParameterForm] = []
        self._cards = column()
        self.add_button = button("Add", self._add_blank)
        self.setLayout(column(self._cards, row(self.add_button, None), gap=4))

    def value(self) -> tuple[dict[str, Any], ...] | None:
        return tuple(form.values() for form in self.forms) or (None if self.spec.optional else ())

    def set_value(self, value: Any) -> None:
        for form in list(self.forms):
            self._remove(form)
        for entry in value or ():
            self._add().set_values(entry)

    def mark_invalid(self, invalid: bool) -> None:
        if not invalid:
            super().mark_invalid(False)

    def _add(self) -> ParameterForm:
        form = _entry_form(self.spec)
        form.edited.connect(self.edited)

        def remove() -> None:
            self._remove(form)
            self.edited.emit()

        self.forms.append(form)
        self._cards.addWidget(
            frame(column(form, row(None, button("Remove", remove, "link")), margin=6), "card")
        )
        return form

    def _add_blank(self) -> None:
        self._add()
        self.edited.emit()

    def _remove(self, form: ParameterForm) -> None:
        self.forms.remove(form)
        if card := form.parentWidget():
            card.hide()
            card.deleteLater()
