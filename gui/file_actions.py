"""Opening, saving and exporting: what the File menu, the start screen and a dropped file do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.demo import demo_project
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.setup import Setup
from engine.io import RECORD_SUFFIXES, ReadOptions, read_setup
from engine.io.project import SETUP, Project, RecordLink, is_project, open_project, save_project
from engine.io.project_files import gathered, relinked, with_record
from engine.io.remembered import remembered_options
from engine.io.setup_file import read_setup_text
from gui import dialogs
from gui.autosave import Autosave, Recovery, project_title
from gui.jobs import Runner
from gui.recent import remember
from gui.workspace import Workspace

SETUP_FILTER = "Setups (*.toml);;All files (*)"


class FileActions(QObject):
    opened = Signal(str)
    """Something is open now. With the page to show it on, or "" to stay on the present one."""
    closed = Signal()
    announced = Signal(str)

    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self.workspace = workspace
        self.autosave = Autosave(workspace)
        self.runner = Runner(self)
        self.runner.failed.connect(lambda error: dialogs.show_error(window, error))
        self.autosave.failed.connect(self.announced)
        workspace.action_requested.connect(lambda name: getattr(self, name)())
        workspace.open_failed.connect(self._offer_corrections)

    def open(self) -> None:
        known = " ".join(f"*{suffix}" for suffix in (*RECORD_SUFFIXES, ".toml", ".json"))
        # Readers go by content, so a file with any other name is offered as well.
        filters = f"{dialogs.ANY_FILE};;Records, setups and projects ({known})"
        self.open_paths(
            dialogs.choose_files(self._window, "Open records, a setup or a project.json", filters)
        )

    def open_setup(self) -> None:
        if path := dialogs.choose_file(self._window, "Open a setup", SETUP_FILTER):
            with self._reported():
                self._use_setup(path)

    def open_project(self) -> None:
        if folder := dialogs.choose_folder(self._window, "Open a project's folder"):
            self.open_paths([folder])

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Any mix of records and a setup, or a project."""
        with self._reported():
            if folder := next((path for path in paths if path.is_dir() or is_project(path)), None):
                project = open_project(folder)
                self._after_saving(lambda: self._show(open_project(folder)))
                remember(project.folder or folder)
                return
            records = [path for path in paths if path.suffix.lower() != ".toml"]
            for path in paths:
                if path not in records:
                    self._use_setup(path, show=not records)
            if records:
                self._add_records(records)

    def import_file(self) -> None:
        if path := dialogs.choose_file(self._window, "Import with a preview"):
            self._preview(path, None)

    def import_options(self) -> None:
        if link := self.workspace.project.record:
            with self._reported():
                self._preview(link.path, ReadOptions.create(link.options))

    def new_project(self) -> None:
        self._after_saving(lambda: self._show(Project(page="Setup")))

    def connect_live(self) -> None:
        self.opened.emit("Live")

    def open_demo(self, name: str) -> None:
        self._after_saving(
            lambda: self.runner.start(lambda progress: demo_project(name, progress), self._show)
        )

    def recover(self, recovery: Recovery) -> None:
        with self._reported():
            self._show(recovery.project(), unsaved=True)
            self.autosave.adopt(recovery)

    def relink(self) -> None:
        link = self.workspace.project.record
        if link and (path := dialogs.choose_file(self._window, f"Find {link.path.name}")):
            with self._reported():
                self.workspace.update_project(relinked(self.workspace.project, path))
                self.workspace.choose_record(self.workspace.project.current)

    def save(self) -> bool:
        """Whether the project is saved now."""
        return self._save_to(folder) if (folder := self.workspace.project.folder) else self.save_as()

    def save_as(self) -> bool:
        title = project_title(self.workspace.project)
        folder = dialogs.choose_target(self._window, "Name the project's folder", title, {})
        if folder and is_project(folder) and folder.resolve() != self.workspace.project.folder:
            question = f"{folder.name} already holds a project."
            if dialogs.ask(self._window, question, ["Replace it", "Cancel"]) == "Cancel":
                return False
        return folder is not None and self._save_to(folder.resolve())

    def gather(self) -> None:
        if not self.save() or not (folder := self.workspace.project.folder):
            return

        def finish(_: Project) -> None:
            # The copies are there now, so this is quick, and it keeps what was edited meanwhile.
            with self._reported():
                self._show(gathered(self.workspace.project, folder), unsaved=True)
                self._save_to(folder)

        project = self.workspace.project
        self.runner.start(lambda progress: gathered(project, folder, progress), finish)

    def export_record(self) -> None:
        """The raw channels over the chosen time range, as the convert command writes them."""
        from engine.analyses.convert import ANALYSIS
        from gui.widgets.table_view import export_formats

        inputs = self.workspace.inputs
        stem = Path(inputs.record.name).stem if inputs.record else ""
        if path := dialogs.choose_target(self._window, "Export the record", stem, export_formats()):
            self.runner.start(
                lambda progress: ANALYSIS.run(
                    inputs, ANALYSIS.parameters.create({"out": path}), progress=progress
                ),
                lambda result: self.announced.emit(result.headline()),
            )

    def close_project(self) -> None:
        def close() -> None:
            self.runner.abandon()
            self.workspace.set_project(Project())
            self.closed.emit()

        self._after_saving(close)

    def may_discard(self) -> bool:
        """Offers to save unsaved work. False if the user would rather stay."""
        if not all(guard() for guard in self.workspace.close_guards):
            return False
        if not self.workspace.unsaved:
            return True
        question = f"Save your work on {project_title(self.workspace.project)}?"
        answer = dialogs.ask(self._window, question, ["Save", "Discard", "Cancel"])
        return answer == "Discard" or (answer == "Save" and self.save())

    def _after_saving(self, action: Callable[[], object]) -> None:
        if self.may_discard():
            action()

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            dialogs.show_error(self._window, error)

    def _show(self, project: Project, *, unsaved: bool = False) -> None:
        self.workspace.set_project(project, unsaved=unsaved)
        self.opened.emit(project.page or ("Signals" if project.records else "Setup"))

    def _save_to(self, folder: Path) -> bool:
        with self._reported():
            save_project(self.workspace.project, folder)
            saved = replace(self.workspace.project, folder=folder, setup_text=read_setup_text(folder / SETUP))
            self.workspace.update_project(saved, unsaved=False)
            remember(folder)
            self.announced.emit(f"Saved {folder}")
            return True
        return False

    def _use_setup(self, path: Path, *, show: bool = True) -> None:
        setup, text = read_setup(path), read_setup_text(path)
        self.workspace.set_setup(setup, text=text, path=path)
        if show:
            self.opened.emit("" if self.workspace.project.records else "Setup")

    def _add_records(self, paths: Sequence[Path]) -> None:
        """The first is read. The others are linked, and read when they are chosen."""
        first = paths[0]
        # A setup.toml beside the first record is its setup, where none is open yet.
        if self.workspace.setup == Setup() and (beside := first.with_name(SETUP)).is_file():
            with self._reported():
                self.workspace.set_setup(read_setup(beside), text=read_setup_text(beside), path=beside)
                self.announced.emit(f"Using the setup beside the record, {beside}")

        def link(progress: Progress) -> list[tuple[RecordLink, ReadOptions | None]]:
            options = [remembered_options(path) for path in progress.each(paths, "Looking at the files")]
            return [
                (RecordLink.to(path, options=given), given)
                for path, given in zip(paths, options, strict=True)
            ]

        def add(links: list[tuple[RecordLink, ReadOptions | None]]) -> None:
            project = self.workspace.project
            for other, _ in links[1:]:
                project = replace(with_record(project, other), current=project.current)
            if links[1:]:
                self.workspace.update_project(project)
            self._read(first, links[0][1])

        self.runner.start(link, add)

    def _read(self, path: Path, options: ReadOptions | None) -> None:
        is_first = self.workspace.record is None

        def show() -> None:
            remember(path)
            self.opened.emit("Signals" if is_first else "")

        self.workspace.open_record(path, options=options, then=show)

    def _offer_corrections(self, path: Path, error: BaseException) -> None:
        if isinstance(error, InputError) and path.is_file():
            self._preview(path, None)
        else:
            dialogs.show_error(self._window, error)

    def _preview(self, path: Path, options: ReadOptions | None) -> None:
        from gui.import_dialog import ImportDialog

        dialog = ImportDialog(self._window, path, options)
        dialog.accepted.connect(lambda: self._read(path, dialog.options))
        dialog.open()
