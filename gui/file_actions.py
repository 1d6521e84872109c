"""Opening, saving and exporting: what the File menu, the start screen and a dropped file do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.demo import demo_project
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.setup import Setup
from engine.io import ReadOptions, read_setup
from engine.io.formats.catalog import RECORD_SUFFIXES
from engine.io.project import SETUP, Project, RecordLink, is_project, open_project
from engine.io.project_files import gathered, relinked, with_record
from engine.io.remembered import remembered_options
from engine.io.setup_file import read_setup_text
from gui import dialogs
from gui.autosave import Autosave, Recovery, project_title, with_unfinished_run
from gui.jobs import Runner
from gui.recent import remember
from gui.saving import Saver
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
        self.saver = Saver(window, workspace)
        self.saver.announced.connect(self.announced)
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
            self._open_files([path], [])

    def open_project(self) -> None:
        if folder := dialogs.choose_folder(self._window, "Open a project's folder"):
            self.open_paths([folder])

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Any mix of records and a setup, or a project."""
        if folder := next((path for path in paths if path.is_dir() or is_project(path)), None):
            # A folder that is no project is refused without a question about unsaved work.
            if not is_project(folder) or self.may_discard():
                self.runner.start(lambda _: with_unfinished_run(open_project(folder)), self._show)
        elif paths:
            setups = [path for path in paths if path.suffix.lower() == ".toml"]
            self._open_files(setups, [path for path in paths if path not in setups])

    def import_file(self) -> None:
        if path := dialogs.choose_file(self._window, "Import with a preview"):
            self._preview(path, None)

    def import_options(self) -> None:
        if link := self.workspace.project.record:
            with dialogs.reported(self._window):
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
        def show(project: Project) -> None:
            self._show(project, unsaved=True)
            self.autosave.adopt(recovery)

        self.runner.start(lambda _: recovery.project(), show)

    def relink(self) -> None:
        link = self.workspace.project.record
        if link and (path := dialogs.choose_file(self._window, f"Find {link.path.name}")):
            with dialogs.reported(self._window):
                self.workspace.update_project(relinked(self.workspace.project, path))
                self.workspace.choose_record(self.workspace.project.current)

    def gather(self) -> None:
        """Save the project, copy its records into its folder, and save it again."""

        def copy(folder: Path) -> None:
            project = self.workspace.project
            self.runner.start(lambda progress: gathered(project, folder, progress), lambda _: finish(folder))

        def finish(folder: Path) -> None:
            # The copies are there now, so this is quick, and it keeps what was edited meanwhile.
            with dialogs.reported(self._window):
                self._show(gathered(self.workspace.project, folder), unsaved=True)
                self.saver.save()

        self.saver.save(then=copy)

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
        return answer == "Discard" or (answer == "Save" and self.saver.save_and_wait())

    def _after_saving(self, action: Callable[[], object]) -> None:
        if self.may_discard():
            action()

    def _show(self, project: Project, *, unsaved: bool = False) -> None:
        self.workspace.set_project(project, unsaved=unsaved)
        if project.folder:
            remember(project.folder)
        self.opened.emit(project.page or ("Signals" if project.records else "Setup"))

    def _open_files(self, setups: Sequence[Path], records: Sequence[Path]) -> None:
        """The first record is read. The others are linked, and read when they are chosen."""
        # A setup.toml beside the first record is its setup, where none is open yet.
        is_wanted = records and not setups and self.workspace.setup == Setup()
        beside = records[0].with_name(SETUP) if is_wanted else None
        path = setups[-1] if setups else beside if beside and beside.is_file() else None

        def look(progress: Progress) -> tuple[tuple[Setup, str] | InputError | None, list[RecordLink]]:
            try:
                setup = (read_setup(path), read_setup_text(path)) if path else None
            except InputError as error:
                if setups:
                    raise
                return error, _linked(records, progress)
            return setup, _linked(records, progress)

        def take(found: tuple[tuple[Setup, str] | InputError | None, list[RecordLink]]) -> None:
            setup, links = found
            if isinstance(setup, InputError):
                dialogs.show_error(self._window, setup)
            elif setup:
                self.workspace.set_setup(setup[0], text=setup[1], path=path)
                if beside:
                    self.announced.emit(f"Using the setup beside the record, {beside}")
            if links:
                self._add_records(links)
            else:
                self.opened.emit("" if self.workspace.project.records else "Setup")

        self.runner.start(look, take)

    def _add_records(self, links: Sequence[RecordLink]) -> None:
        project = self.workspace.project
        for other in links[1:]:
            project = replace(with_record(project, other), current=project.current)
        if links[1:]:
            self.workspace.update_project(project)
        self._read(links[0].path, ReadOptions.create(links[0].options) if links[0].options else None)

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


def _linked(paths: Sequence[Path], progress: Progress) -> list[RecordLink]:
    return [
        RecordLink.to(path, options=remembered_options(path))
        for path in progress.each(paths, "Looking at the files")
    ]
