"""The runs of a batch: their files, their conditions, and the hashes by which their results are known."""

from __future__ import annotations

import hashlib
import json
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from engine import __version__
from engine.analyses import catalog
from engine.analyses.base import Inputs, setup_hash
from engine.analyses.batch_options import SELECTION_SETTINGS, BatchParameters
from engine.analyses.project_inputs import check_setup, parameters_without_output
from engine.campaign.listing import records_in
from engine.core.errors import InputError, counted, listing
from engine.core.files import file_hash
from engine.core.progress import Progress
from engine.io.current_table import read_current
from engine.io.project import Project, RecordLink
from engine.io.project_files import companions_of, locate
from engine.io.run_sheet import RunSheet, SheetRow, read_run_sheet

Values = Mapping[str, Any]


@dataclass(frozen=True)
class PlannedRun:
    name: str
    file: str
    link: RecordLink
    row: SheetRow | None = None
    problem: str = ""
    """Why it cannot be analysed."""
    settings: Mapping[str, Values] = field(default_factory=dict)
    """Each analysis's parameter values."""
    shared_recipe: str = ""
    """A hash of the program's version, the setup, and how the record is read and cut."""
    recipes: Mapping[str, str] = field(default_factory=dict)
    """For each analysis, that with a hash of its parameters: all that decides its result but the record."""

    @property
    def recipe(self) -> str:
        """Of the whole line in the index."""
        return _digest(self.recipes, self.row and (self.row.date, self.row.current_class, self.row.extras))


@dataclass(frozen=True)
class Plan:
    project: Project
    runs: tuple[PlannedRun, ...]
    warnings: tuple[str, ...]


def plan(
    inputs: Inputs, parameters: BatchParameters, given: Mapping[str, Values], progress: Progress
) -> Plan:
    """`given` holds values for the analyses' parameters, which override the project's."""
    project = replace(inputs.project or Project(), setup=inputs.setup)
    check_setup(project)
    settings = _Settings(project, parameters.analysis, given)
    sheet = read_run_sheet(parameters.run_sheet) if parameters.run_sheet else None
    warnings = list(sheet.warnings if sheet else ())
    links = _links(project, parameters, warnings)
    common = {
        **project.settings.get(SELECTION_SETTINGS, {}),
        **inputs.selection.model_dump(exclude_unset=True),
    }
    options = inputs.read_options.model_dump(exclude_defaults=True) if inputs.read_options else {}
    links = {
        writable(name): replace(
            link, selection={**link.selection, **common}, options={**link.options, **options}
        )
        for name, link in links.items()
    }
    aside = _companion_files(project, parameters)
    if sheet:
        runs = _SheetRuns(sheet, links, project, parameters.folder, (common, options)).runs(aside, warnings)
    else:
        runs = [PlannedRun(name, name, link) for name, link in links.items() if link.path not in aside]
    planned = tuple(settings.added_to(run) for run in progress.each(runs, "Listing the runs"))
    return Plan(project, planned, tuple(dict.fromkeys(warnings)))


def record_names(project: Project, parameters: BatchParameters) -> list[str]:
    """As a run sheet would give them."""
    aside = _companion_files(project, parameters)
    return [name for name, link in _links(project, parameters, []).items() if link.path not in aside]


def _links(project: Project, parameters: BatchParameters, warnings: list[str]) -> dict[str, RecordLink]:
    if parameters.folder is None:
        repeated = Counter(link.path.name for link in project.records)
        links = {}
        for link in project.records:
            with suppress(InputError):
                link = replace(link, path=locate(link, project.folder))
            name = link.path.name if repeated[link.path.name] < 2 else link.path.as_posix()
            links[name] = replace(link, results={})
        return links
    folder = parameters.folder.resolve()
    names, unknown = records_in(folder, parameters.pattern, recursive=parameters.recursive)
    if unknown and not parameters.run_sheet:
        warnings.append(
            f"Passed over for their extensions: {listing(unknown, limit=5)}. Give a pattern to take them."
        )
    # One record's corrections in the import preview hold for its like.
    models = {
        link.path.suffix: link for link in project.records if link.options and link.path.parent == folder
    }
    warnings += [f"The {end} files are read as {link.path.name} is." for end, link in models.items()]
    own = {link.path: replace(link, results={}) for link in project.records}
    return {
        name: own.get(path) or RecordLink(path, options=getattr(models.get(path.suffix), "options", {}))
        for name, path in ((name, folder / name) for name in names)
    }


def _companion_files(project: Project, parameters: BatchParameters) -> set[Path]:
    """Files that may lie among the records without being runs."""
    paths = [parameters.run_sheet, project.setup.conditioning.zero_file]
    paths += [
        project.settings.get(name, {}).get(key) for name, key in (("long-term", "classes"), ("drag", "zero"))
    ]
    return {path.resolve() for path in paths if isinstance(path, Path)}


class _SheetRuns:
    def __init__(
        self,
        sheet: RunSheet,
        links: Mapping[str, RecordLink],
        project: Project,
        folder: Path | None,
        common: tuple[Values, Values],
    ) -> None:
        self._sheet, self._links, self._project, self._common = sheet, links, project, common
        self._places = [place.resolve() for place in (folder, sheet.path.parent) if place]
        self._used: set[Path] = set()
        self._profiles: dict[Path, dict[str, Any]] = {}
        self._aliases: dict[str, list[str]] = defaultdict(list)
        for name in links:
            short = PurePosixPath(_folded(name))
            for alias in {str(short), str(short.with_suffix("")), short.name, short.stem}:
                self._aliases[alias].append(name)

    def runs(self, aside: set[Path], warnings: list[str]) -> list[PlannedRun]:
        runs, seen = [], Counter[str]()
        for row in self._sheet.rows:
            run = self._run(row, warnings)
            seen[run.file] += 1
            runs.append(replace(run, name=f"{run.file} #{seen[run.file]}") if seen[run.file] > 1 else run)
        used = self._used | aside
        if left := [name for name, link in self._links.items() if link.path not in used]:
            warnings.append(
                f"{counted(len(left), 'file')} left out, for lack of a row in {self._sheet.path.name}: "
                f"{listing(left, limit=5)}."
            )
        return runs

    def _run(self, row: SheetRow, warnings: list[str]) -> PlannedRun:
        name, link = row.file, RecordLink(self._places[0] / row.file)
        try:
            name, link = self._find(row.file, "file")
            conditions = {
                "speed": row.speed,
                "top_tension": row.top_tension,
                "zero_file": self._find(row.zero_file, "zero file")[1].path if row.zero_file else None,
                "current": self._profile(row.current_file, warnings) if row.current_file else None,
            }
        except InputError as error:
            problem = f"Row {row.number} of {self._sheet.path.name}: {error}"
            return PlannedRun(name, name, link, row, problem)
        times = {"start": row.start, "end": row.end}
        link = replace(
            link,
            selection={**link.selection, **_known(times)},
            conditions={**link.conditions, **_known(conditions)},
        )
        return PlannedRun(name, name, link, row)

    def _find(self, text: str, role: str) -> tuple[str, RecordLink]:
        """By its name as written; then whatever its case, and with or without its extension and folder."""
        written = text.replace("\\", "/").removeprefix("./")
        names = [written] if written in self._links else self._aliases.get(_folded(written), [])
        elsewhere = None if names else next(filter(_is_file, (p / written for p in self._places)), None)
        if not names and not elsewhere and (written.startswith("/") or written[1:2] == ":"):
            # A whole path, from the machine that made the sheet.
            names = self._aliases.get(_folded(written.rpartition("/")[2]), [])
        if len(names) > 1:
            raise InputError(
                f"the {role} '{text}' could be {listing(names, limit=3)}", remedy="Name it in full"
            )
        if elsewhere:
            found = written, RecordLink(elsewhere.resolve(), "", self._common[1], self._common[0])
        elif names:
            found = names[0], self._links[names[0]]
        else:
            raise InputError(f"the {role} '{text}' does not exist in {self._places[0]}")
        self._used.add(found[1].path)
        return found

    def _profile(self, text: str, warnings: list[str]) -> dict[str, Any]:
        path = self._find(text, "current's file")[1].path
        if path not in self._profiles:
            current, notes = read_current(path, self._project.setup)
            self._profiles[path] = current.model_dump(mode="json")
            warnings += notes
        return self._profiles[path]


class _Settings:
    def __init__(self, project: Project, names: tuple[str, ...], given: Mapping[str, Values]) -> None:
        self._project, self._given = project, given
        self._analyses = [catalog.load(name) for name in names]
        self._setup = setup_hash(project.setup)
        self._usual = {analysis.name: self._checked(analysis.name, "") for analysis in self._analyses}

    def added_to(self, run: PlannedRun) -> PlannedRun:
        if run.problem:
            return run
        link, own = run.link, {}
        try:
            zero = link.conditions.get("zero_file") or self._project.setup.conditioning.zero_file
            conditions = {**link.conditions, "zero_file": zero and file_hash(zero)}
            beside = [file_hash(path) for path in companions_of(link.path)]
            shared = _digest(__version__, self._setup, conditions, link.selection, link.options, beside)
            for analysis in self._analyses:
                special = analysis.record_settings_name(link.fingerprint) in self._project.settings
                own[analysis.name] = (
                    self._checked(analysis.name, link.fingerprint) if special else self._usual[analysis.name]
                )
        except InputError as error:
            return replace(run, problem=str(error))
        return replace(
            run,
            settings={name: values for name, (values, _) in own.items()},
            shared_recipe=shared,
            recipes={name: shared + digest for name, (_, digest) in own.items()},
        )

    def _checked(self, name: str, fingerprint: str) -> tuple[Values, str]:
        """The values and their hash, in which a file counts by its content."""
        analysis = catalog.load(name)
        values = analysis.saved_values(self._project.settings, fingerprint) | dict(self._given.get(name, {}))
        try:
            parameters = parameters_without_output(analysis, values)
            if name == "damage" and not values.get("baseline"):
                raise InputError("no baseline is given")
        except InputError as error:
            error.place = " ".join(filter(None, (f"The {name} analysis", error.place)))
            raise
        return parameters.model_dump(exclude_unset=True), _digest(_by_content(parameters.model_dump()))


def _by_content(value: Any) -> Any:
    if isinstance(value, Path):
        return value.name, file_hash(value)
    if isinstance(value, Mapping):
        return {key: _by_content(item) for key, item in value.items()}
    return [_by_content(item) for item in value] if isinstance(value, list | tuple) else value


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def writable(text: str) -> str:
    """A file's name may hold bytes that are no text, which no table could be written with."""
    return text.encode(errors="backslashreplace").decode()


def _folded(name: str) -> str:
    """macOS spells accents differently from a spreadsheet, which in turn may hold no-break spaces."""
    return unicodedata.normalize("NFKC", name).casefold()


def _known(values: Values) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _is_file(path: Path) -> bool:
    """A cell may hold what no system takes for a name."""
    with suppress(OSError, ValueError):
        return path.is_file()
    return False
