"""Saving the open project, in the background."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.core.progress import Progress
from engine.io.project import SETUP, Project, is_project, save_project
from engine.io.setup_file import read_setup_text
from gui import dialogs
from gui.autosave import project_title
from gui.jobs import Runner
from gui.recent import remember
from gui.workspace import Workspace


class Saver(Runner):
    announced = Signal(str)

    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window)
        self._window, self._workspace = window, workspace
        self._writing = threading.Lock()
        self.failed.connect(lambda error: dialogs.show_error(window, error))
        workspace.project_changed.connect(self.abandon)

    def save(self, then: Callable[[Path], object] | None = None) -> None:
        """To the project's folder, which is asked for the first time. `then` is given that folder."""
        self._save_to(self._workspace.project.folder or self._ask(), then)

    def save_as(self) -> None:
        self._save_to(self._ask(), None)

    def save_and_wait(self) -> bool:
        """For closing, which must know whether the work is safe."""
        project = self._workspace.project
        if folder := project.folder or self._ask():
            self.abandon()
            with dialogs.reported(self._window):
                self._finish(project, folder, self._write(project, folder, Progress()))
                return True
        return False

    def _ask(self) -> Path | None:
        project = self._workspace.project
        folder = dialogs.choose_target(self._window, "Name the project's folder", project_title(project), {})
        if folder and is_project(folder) and folder.resolve() != project.folder:
            question = f"{folder.name} already holds a project."
            if dialogs.ask(self._window, question, ["Replace it", "Cancel"]) == "Cancel":
                return None
        return folder.resolve() if folder else None

    def _save_to(self, folder: Path | None, then: Callable[[Path], object] | None) -> None:
        if folder is None:
            return
        project = self._workspace.project

        def finish(text: str) -> None:
            self._finish(project, folder, text)
            if then:
                then(folder)

        self.start(partial(self._write, project, folder), finish)

    def _write(self, project: Project, folder: Path, progress: Progress) -> str:
        with self._writing:
            # An earlier save that was given up must not land on top of a later one.
            progress.check()
            save_project(project, folder)
            if "batch" in project.settings:
                from engine.analyses.batch_options import carry_results

                carry_results(project, folder)
            return read_setup_text(folder / SETUP)

    def _finish(self, saved: Project, folder: Path, setup_text: str) -> None:
        now = self._workspace.project
        edited = now is not saved and _work_in(now) != _work_in(saved)
        self._workspace.update_project(replace(now, folder=folder, setup_text=setup_text), unsaved=edited)
        remember(folder)
        self.announced.emit(f"Saved {folder}")


def _work_in(project: Project) -> object:
    """What cannot be computed again."""
    links = [(link.path, link.options, link.selection, link.conditions) for link in project.records]
    return project.setup, project.settings, links
