"""Asking for files and decisions. Call these through the module, so that tests can answer them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from engine.core.errors import InputError
from gui.jobs import describe
from gui.preferences import settings

ANY_FILE = "All files (*)"


def _last_folder() -> Path:
    return Path(str(settings().value("last_folder", Path.home())))


def _remembered(name: str) -> Path:
    settings().setValue("last_folder", str(Path(name).parent))
    return Path(name)


def choose_file(parent: QWidget, title: str, filters: str = ANY_FILE) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_last_folder()), filters)
    return _remembered(name) if name else None


def choose_files(parent: QWidget, title: str, filters: str = ANY_FILE) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_last_folder()), filters)
    return [_remembered(name) for name in names]


def choose_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_last_folder()))
    return _remembered(name) if name else None


def choose_target(parent: QWidget, title: str, stem: str, formats: Mapping[str, str]) -> Path | None:
    """A file to write. `formats` maps names to suffixes, and the chosen one is added where none was typed."""
    filters = {f"{name} (*{suffix})": suffix for name, suffix in formats.items()}
    stem = "".join(character if character.isalnum() or character in " -_" else "_" for character in stem)
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(_last_folder() / stem), ";;".join(filters))
    if not name:
        return None
    path = _remembered(name)
    if formats and path.suffix.lower() not in formats.values():
        path = path.with_name(path.name + filters.get(chosen, next(iter(formats.values()))))
        if path.exists() and ask(parent, f"{path.name} already exists.", ["Replace", "Cancel"]) != "Replace":
            return None
    return path


def _box(parent: QWidget | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "RiserScope", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box


def ask(parent: QWidget, question: str, answers: Sequence[str]) -> str:
    """The first answer is the default. The last is the one that changes nothing, and Escape gives it."""
    box = _box(parent, QMessageBox.Icon.Question, question)
    buttons = {box.addButton(answer, QMessageBox.ButtonRole.ActionRole): answer for answer in answers}
    box.setDefaultButton(next(iter(buttons)))
    box.setEscapeButton(next(reversed(buttons)))
    box.exec()
    return next((answer for button, answer in buttons.items() if button is box.clickedButton()), answers[-1])


def tell(parent: QWidget | None, text: str, *, icon: QMessageBox.Icon = QMessageBox.Icon.Information) -> None:
    """A message that does not wait for its answer."""
    box = _box(parent, icon, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def show_error(parent: QWidget | None, error: BaseException) -> None:
    tell(parent, describe(error), icon=QMessageBox.Icon.Warning)


@contextmanager
def reported(parent: QWidget | None) -> Iterator[None]:
    """A user's mistake ends the block, and is shown."""
    try:
        yield
    except InputError as error:
        show_error(parent, error)
