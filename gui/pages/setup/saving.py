"""Saving the workspace's setup to a file of its own."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtWidgets import QWidget

from engine.core.errors import InputError
from engine.io.setup_file import parse_setup, read_setup_text, write_setup
from gui import dialogs
from gui.workspace import Workspace


def save_setup(owner: QWidget, workspace: Workspace, path: Path | None) -> None:
    """Without a `path`, it asks for one."""
    original = workspace.project.setup_text
    try:
        if path is None:
            path = dialogs.choose_target(owner, "Save the setup", "setup", {"Setup": ".toml"})
        elif path.is_file() and (on_disk := _text_of(path)) != original:
            if _same_values(on_disk, original):
                original = on_disk
            elif dialogs.ask(owner, _changed(path), ["Replace", "Cancel"]) != "Replace":
                return
        if path:
            write_setup(workspace.setup, path, original=original)
            workspace.set_setup(workspace.setup, text=read_setup_text(path), path=path)
    except InputError as error:
        dialogs.show_error(owner, error)


def _changed(path: Path) -> str:
    return f"{path.name} holds other values than the setup that was last opened or saved here."


def _text_of(path: Path) -> str:
    try:
        return read_setup_text(path)
    except InputError:
        return ""


def _same_values(first: str, second: str) -> bool:
    """Comments that were added in an editor meanwhile can be kept without asking."""
    try:
        return parse_setup(first) == parse_setup(second)
    except InputError:
        return False
