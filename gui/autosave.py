"""Keeping unsaved work where a crash cannot reach it, and finding it again afterwards."""

from __future__ import annotations

import json
import secrets
import shutil
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from engine.core.errors import InputError
from engine.core.files import write_text
from engine.core.folders import user_folder
from engine.io.project import MANIFEST, Project, RecordLink, open_project, save_project
from engine.io.project_files import with_record
from gui.jobs import Runner, describe
from gui.workspace import Workspace

_DELAY_MS = 2000
_ORIGIN = "origin.json"
UNFINISHED_RUN = "live unfinished run"
"""The settings in which the Live page names the "file" that it is recording."""


def project_title(project: Project) -> str:
    if project.folder:
        return project.folder.name
    return project.setup.riser.name or (project.record.path.name if project.record else "Untitled")


def with_unfinished_run(project: Project) -> Project:
    """With the files of the run that was being recorded when the project was last written."""
    run = project.settings.get(UNFINISHED_RUN, {}).get("file")
    if not isinstance(run, Path):
        return project
    project = replace(project, settings={k: v for k, v in project.settings.items() if k != UNFINISHED_RUN})
    for path in (run, *sorted(run.parent.glob(f"{run.stem}-part*{run.suffix}"))):
        with suppress(InputError):
            project = with_record(project, RecordLink.to(path))
    return project


@dataclass(frozen=True)
class Recovery:
    """Work that a window left behind without closing."""

    folder: Path
    title: str
    time: datetime
    origin: Path | None

    def project(self) -> Project:
        return replace(with_unfinished_run(open_project(self.folder)), folder=self.origin)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _lock(folder: Path) -> QLockFile:
    lock = QLockFile(f"{folder}.lock")
    # Stale only when its process is gone, however long that has run.
    lock.setStaleLockTime(0)
    return lock


class Autosave(QObject):
    """Writes a copy of the project soon after each edit. The project's own folder changes only on Save."""

    failed = Signal(str)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._folder = user_folder("recovery") / secrets.token_hex(6)
        self._lock = _lock(self._folder)
        self._lock.tryLock(0)
        self._writing = threading.Lock()
        self._wanted: Project | None = None
        self._adopted: Recovery | None = None
        self.runner = Runner(self)
        self.runner.failed.connect(lambda error: self.failed.emit(f"Autosave failed. {describe(error)}"))
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self.save_now)
        workspace.edited.connect(self._follow)

    def abandoned(self) -> list[Recovery]:
        found = []
        for manifest in self._folder.parent.glob(f"*/{MANIFEST}"):
            folder, lock = manifest.parent, _lock(manifest.parent)
            if lock.tryLock(0):
                lock.unlock()
                with suppress(OSError, ValueError, KeyError):
                    origin = json.loads((folder / _ORIGIN).read_bytes())
                    time = datetime.fromtimestamp(manifest.stat().st_mtime)
                    found.append(
                        Recovery(folder, origin["title"], time, origin["folder"] and Path(origin["folder"]))
                    )
        return sorted(found, key=lambda recovery: recovery.time, reverse=True)

    def save_now(self) -> None:
        self._wanted = self._workspace.project
        self.runner.start(lambda _: self._write(), lambda _: self._drop_adopted())

    def adopt(self, recovery: Recovery) -> None:
        """Recovered work is discarded only once this window's own copy of it is safe."""
        self._adopted = recovery
        self.save_now()

    def close(self) -> None:
        self._timer.stop()
        self._wanted = None
        self._clear()
        self._lock.unlock()

    def _drop_adopted(self) -> None:
        recovery, self._adopted = self._adopted, None
        if recovery:
            recovery.discard()

    def _follow(self) -> None:
        if not self._workspace.unsaved:
            self._timer.stop()
            if self._wanted:
                self._wanted = None
                self.runner.start(lambda _: self._clear(), lambda _: self._drop_adopted())
        elif not self._timer.isActive():
            self._timer.start()

    def _write(self) -> None:
        with self._writing:
            if project := self._wanted:
                self._folder.mkdir(exist_ok=True)
                origin = {"title": project_title(project), "folder": project.folder and str(project.folder)}
                write_text(self._folder / _ORIGIN, json.dumps(origin))
                save_project(project, self._folder)

    def _clear(self) -> None:
        with self._writing:
            if self._wanted is None:
                shutil.rmtree(self._folder, ignore_errors=True)
