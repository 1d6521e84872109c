"""One editor for each kind of declared field. Values are in base units, and shown in the preferred ones."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QListView,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from engine.core.errors import InputError
from engine.core.parameters import FieldSpec
from engine.core.units import parse_quantity
from gui import dialogs
from gui.preferences import preferences
from gui.widgets.basics import button, column, label, restyle, row, tooltip

_MEASURED_ITEMS = 500


def value_text(spec: FieldSpec, value: Any) -> str:
    """A value as it is typed, in the preferred unit."""
    if value is None:
        return ""
    if spec.many and isinstance(value, list | tuple):
        return "; ".join(value_text(spec, item) for item in value)
    if spec.kind == "float" and isinstance(value, int | float):
        shown = f"{value / spec.dimension.shown_in(preferences().units).size:.7g}"
        mantissa, _, exponent = shown.partition("e")
        return f"{mantissa}e{int(exponent)}" if exponent else shown
    return str(value)


def parse_text(spec: FieldSpec, text: str) -> Any:
    """What was typed, in base units. Blank gives the default. Raises `InputError`."""
    text = text.strip()
    if not text:
        return spec.default
    if not spec.many:
        return _parse_one(spec, text)
    # A comma may be a decimal mark, so it separates numbers only where a space follows it.
    items = text.replace(", " if spec.kind == "float" else ",", ";").split(";")
    return tuple(_parse_one(spec, item.strip()) for item in items if item.strip())


def _parse_one(spec: FieldSpec, text: str) -> Any:
    if spec.kind == "float":
        return parse_quantity(
            text, spec.dimension, bare_size=spec.dimension.shown_in(preferences().units).size
        )
    if spec.kind == "int":
        try:
            return int(text)
        except ValueError:
            raise InputError(f"'{text}' is not a whole number") from None
    return text


class Editor(QWidget):
    edited = Signal()
    """By the user, not by `set_value`."""

    wide = False
    """Needs the form's whole width."""

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__()
        self.spec = spec
        # A narrow field cuts its placeholder short.
        is_told = spec.blank and spec.default in (None, ()) and not spec.required and spec.kind != "table"
        self.setToolTip(tooltip(spec.help + (f"\nIf blank: {spec.blank}." if is_told else "")))

    def value(self) -> Any:
        """Raises `InputError` while what is typed cannot be read."""
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError

    def mark_invalid(self, invalid: bool) -> None:
        for line in self.findChildren(QLineEdit):
            restyle(line, "invalid", invalid)

    def _focus_on(self, widget: QWidget) -> None:
        self.setFocusProxy(widget)
        widget.setAccessibleName(self.spec.label)


class TextEditor(Editor):
    """Numbers, text, and lists of either. A number may be typed with any unit."""

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__(spec)
        self.line = QLineEdit(
            placeholderText=spec.blank if spec.default in (None, ()) and not spec.required else ""
        )
        self.unit = label(role="muted")
        self._value: Any = None
        self._shown = ""
        self.setLayout(row((self.line, 1), self.unit, gap=4))
        self._focus_on(self.line)
        self.line.editingFinished.connect(self._finish)
        preferences().changed.connect(self._show)

    def value(self) -> Any:
        # Untouched text keeps the exact value, which the display rounds.
        return self._value if self.line.text() == self._shown else parse_text(self.spec, self.line.text())

    def set_value(self, value: Any) -> None:
        self._value = value
        self._show()

    def _show(self) -> None:
        self._shown = value_text(self.spec, self._value)
        self.line.setText(self._shown)
        self.line.setCursorPosition(0)
        self.unit.setText(self.spec.dimension.shown_in(preferences().units).symbol)
        self.unit.setVisible(bool(self.unit.text()))

    def _finish(self) -> None:
        if self.line.text() != self._shown or self.line.property("invalid"):
            try:
                self.set_value(self.value())
            except InputError:
                self.mark_invalid(True)
            self.edited.emit()


class CheckEditor(Editor):
    wide = True

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__(spec)
        self.box = QCheckBox(spec.label)
        self.setLayout(row(self.box))
        self._focus_on(self.box)
        self.box.clicked.connect(self.edited)

    def value(self) -> bool:
        return self.box.isChecked()

    def set_value(self, value: Any) -> None:
        self.box.setChecked(bool(value))


class ComboBox(QComboBox):
    """Scrolling a form must not change the choice that passes under the pointer."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(5)
        self.setMaxVisibleItems(20)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def showPopup(self) -> None:
        longest = max(map(self.itemText, range(min(self.count(), _MEASURED_ITEMS))), key=len, default="")
        if isinstance(view := self.view(), QListView):
            view.setUniformItemSizes(True)
        view.setMinimumWidth(self.fontMetrics().horizontalAdvance(longest) + 50)
        super().showPopup()


class ChoiceEditor(Editor):
    """One of some names; also a yes or no that may be left blank."""

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__(spec)
        self.combo = ComboBox()
        self._values: list[Any] = [None] * spec.optional + list(spec.choices or (True, False))
        names = {None: spec.blank, True: "yes", False: "no", "auto": "automatic"}
        self.combo.addItems([names.get(value, str(value)) for value in self._values])
        self.setLayout(row(self.combo))
        self._focus_on(self.combo)
        self.combo.currentIndexChanged.connect(self.edited)

    def value(self) -> Any:
        return self._values[self.combo.currentIndex()]

    def set_value(self, value: Any) -> None:
        self.combo.blockSignals(True)
        if value is not None and value not in self._values:
            self._values.append(value)
            self.combo.addItem(str(value))
        self.combo.setCurrentIndex(self._values.index(value) if value in self._values else 0)
        self.combo.blockSignals(False)


class PathEditor(Editor):
    wide = True

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__(spec)
        self.line = QLineEdit(placeholderText="" if spec.required else spec.blank)
        self.browse_button = button("Choose…", self._browse)
        self.setLayout(row((self.line, 1), self.browse_button, gap=4))
        self._focus_on(self.line)
        self.line.editingFinished.connect(self._finish)

    def value(self) -> Path | None:
        return Path(self.line.text().strip()) if self.line.text().strip() else None

    def set_value(self, value: Any) -> None:
        self.line.setText(str(value or ""))

    def _finish(self) -> None:
        if self.line.isModified():
            self.line.setModified(False)
            self.edited.emit()

    def _browse(self) -> None:
        title = self.spec.label
        if self.spec.folder:
            path = dialogs.choose_folder(self, title)
        elif self.spec.output:
            path = dialogs.choose_target(self, title, "", {})
        else:
            path = dialogs.choose_file(self, title)
        if path:
            self.set_value(path)
            self.edited.emit()


class PathsEditor(Editor):
    wide = True

    def __init__(self, spec: FieldSpec) -> None:
        super().__init__(spec)
        self.list = QListWidget()
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFixedHeight(6 * self.fontMetrics().height() + 8)
        self._paths: tuple[Path, ...] = ()
        self.add_button = button("Add…", self._add)
        self.remove_button = button("Remove", self._remove)
        self.setLayout(column(self.list, row(self.add_button, self.remove_button, None), gap=4))
        self._focus_on(self.list)
        self.list.itemSelectionChanged.connect(self._enable)

    def value(self) -> tuple[Path, ...] | None:
        return self._paths or self.spec.default

    def set_value(self, value: Any) -> None:
        self._paths = tuple(dict.fromkeys(Path(path) for path in value or ()))
        self.list.clear()
        for path in self._paths:
            QListWidgetItem(path.name, self.list).setToolTip(tooltip(str(path)))
        self._enable()

    def _enable(self) -> None:
        self.remove_button.setEnabled(bool(self.list.selectedItems()))

    def _add(self) -> None:
        if paths := dialogs.choose_files(self, self.spec.label):
            self.set_value((*self._paths, *paths))
            self.edited.emit()

    def _remove(self) -> None:
        gone = {index.row() for index in self.list.selectedIndexes()}
        self.set_value([path for place, path in enumerate(self._paths) if place not in gone])
        self.edited.emit()
