"""What an analysis is: parameters, a function and a result, declared once for the window and the commands."""

from __future__ import annotations

import hashlib
import json
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import numpy as np

from engine import __version__
from engine.core.dimensions import LENGTH, UnitSystem
from engine.core.errors import InputError
from engine.core.files import file_hash
from engine.core.parameters import Parameters
from engine.core.presentation import Axis, Figure, Table
from engine.core.progress import Progress
from engine.core.record import Record
from engine.core.setup import Setup
from engine.core.threads import one_blas_thread
from engine.io import ReadOptions, read_record
from engine.signals.measurement import Measurement, Selection, measure

if TYPE_CHECKING:
    from engine.io.project import Project

Need = Literal["required", "optional", "unused"]
Tone = Literal["neutral", "good", "warning", "danger"]


@dataclass(frozen=True, eq=False)
class Inputs:
    """What an analysis works on. An empty `Setup()` stands for none."""

    record: Record | None = None
    setup: Setup = field(default_factory=Setup)
    selection: Selection = field(default_factory=Selection)
    read_options: ReadOptions | None = None
    """How the record was read. Its companions, such as the zero file, are read alike."""
    project: Project | None = None
    """For the analyses that work on all of a project: its records, and the settings of the others."""
    _measured: list[Measurement] = field(default_factory=list, init=False, repr=False)
    _measuring: threading.Lock = field(default_factory=threading.Lock, init=False, repr=False)

    def __post_init__(self) -> None:
        # A simulated record describes its own sensors, which serve where the setup has none.
        if self.record and not self.setup.sensor and (sensors := self.record.metadata.get("sensors")):
            with suppress(InputError):
                object.__setattr__(self, "setup", self.setup.changed(sensor=sensors))

    def measurement(self, progress: Progress | None = None) -> Measurement:
        """The record joined to the setup. Analyses that share these inputs share the work."""
        if self.record is None:
            raise InputError("no record is open", remedy="Open a record first")
        progress = progress or Progress()
        while not self._measuring.acquire(timeout=0.1):
            progress.update(0.0, "Checking the channels")
        try:
            if not self._measured:
                path = self.setup.conditioning.zero_file
                zero = read_record(path, options=self.read_options, progress=progress) if path else None
                self._measured.append(
                    measure(self.record, self.setup, self.selection, zero=zero, progress=progress)
                )
        finally:
            self._measuring.release()
        return self._measured[0]

    def position_axis(self) -> Axis:
        """The y axis of a figure along the riser, with the riser's top at the top."""
        riser = self.setup.riser
        limits = (0.0, riser.length) if riser.length else None
        return Axis(f"Position from {riser.datum}", LENGTH, limits=limits, reversed=riser.datum == "top")


@dataclass(frozen=True)
class Provenance:
    """Enough to tell whether a result still belongs to its inputs, and to compute it again."""

    analysis: str
    version: str
    inputs: tuple[Mapping[str, Any], ...]
    read_options: Mapping[str, Any]
    selection: Mapping[str, Any]
    parameters: Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """An immutable answer. A subclass adds its numbers, in SI units, and says how they are presented."""

    warnings: tuple[str, ...] = ()
    provenance: Provenance | None = None

    def headline(self, units: UnitSystem = "si") -> str:
        """The answer in one sentence."""
        raise NotImplementedError

    def values(self) -> dict[str, Any]:
        """The analysis's own JSON keys. Arrays, NaN and infinity may be left as they are."""
        raise NotImplementedError

    def tone(self) -> Tone:
        return "neutral"

    def notes(self, units: UnitSystem = "si") -> Sequence[str]:
        """What was chosen or assumed, in short phrases."""
        return ()

    def tables(self) -> Sequence[Table]:
        return ()

    def figures(self) -> Sequence[Figure]:
        return ()

    def to_json(self) -> dict[str, Any]:
        """Strict JSON: a missing or infinite value is None."""
        provenance = vars(self.provenance) if self.provenance else None
        return strict_json({**self.values(), "warnings": self.warnings, "provenance": provenance})

    def json_text(self) -> Iterator[str]:
        """`to_json` as text, in pieces, so that a result of any size can be written."""
        yield json.dumps(self.to_json(), allow_nan=False)

    def problem(self) -> str:
        """Why part of the work was not done. A command then prints the result, and exits with 2."""
        return ""


P = TypeVar("P", bound=Parameters)
R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class ReportSection:
    """An analysis's place in a report, which shows its result's headline, notes, figures and tables."""

    title: str
    order: int
    method: str
    """A sentence or two on how the result is found, with its sources."""
    automatic: bool = True
    """Run wherever the inputs allow. If not, only where the project has used it, or on request."""
    essential: bool = False
    """It answers a main question, so the first page says so when it could not be run."""
    builds_on: tuple[str, Callable[[Any], Mapping[str, Any]]] | None = None
    """An earlier analysis, and how its result, if it has one, gives keyword arguments for `compute`."""


@dataclass(frozen=True)
class Analysis(Generic[P, R]):
    name: str
    """Its command, as listed in `catalog.py`."""
    parameters: type[P]
    compute: Callable[[Inputs, P, Progress], R]
    record: Need = "required"
    setup: Need = "required"
    sensor_kinds: tuple[str, ...] = ()
    """The kinds of sensor that it can use; empty for any."""
    section: ReportSection | None = None
    record_fields: tuple[str, ...] = ()
    """Parameters that a project keeps for each record separately, under `record_settings_name`."""

    def record_settings_name(self, fingerprint: str) -> str:
        return f"{self.name} of {fingerprint}"

    def saved_values(self, settings: Mapping[str, Mapping[str, Any]], fingerprint: str) -> dict[str, Any]:
        """The parameter values that a project's settings hold for the record with this fingerprint."""
        common = settings.get(self.name, {})
        own = settings.get(self.record_settings_name(fingerprint), {})
        values = {key: value for key, value in common.items() if key not in self.record_fields} | dict(own)
        return {key: value for key, value in values.items() if key in self.parameters.specs()}

    def run(self, inputs: Inputs, parameters: P | None = None, *, progress: Progress | None = None) -> R:
        """Compute the result, and add the record's warnings and the provenance to it."""
        parameters = parameters or self.parameters.create({})
        progress = progress or Progress()
        if self.setup == "required" and inputs.setup == Setup():
            raise InputError(
                f"the {self.name} analysis needs a setup that describes the riser and its sensors",
                remedy="Give one with --setup FILE, or open one in the window",
            )
        reads_record = self.record == "required" or (self.record == "optional" and inputs.record is not None)
        measured, hashed = (0.2, 0.25) if reads_record else (0.0, 0.0)
        warnings = inputs.measurement(progress.part(0.0, measured)).warnings if reads_record else ()
        sources = _sources(inputs, parameters, reads_record, progress.part(measured, hashed))
        with one_blas_thread():
            result = self.compute(inputs, parameters, progress.part(hashed, 1.0))
        provenance = Provenance(
            self.name,
            __version__,
            sources,
            inputs.read_options.model_dump(mode="json", exclude_defaults=True) if inputs.read_options else {},
            inputs.selection.model_dump(mode="json") if reads_record else {},
            parameters.model_dump(mode="json"),
        )
        return replace(
            result, warnings=tuple(dict.fromkeys((*result.warnings, *warnings))), provenance=provenance
        )


def _sources(
    inputs: Inputs, parameters: Parameters, reads_record: bool, progress: Progress
) -> tuple[dict[str, Any], ...]:
    sources: list[dict[str, Any]] = []
    if reads_record and (record := inputs.record):
        on_disk = record.path is not None and record.path.is_file()
        digest = file_hash(record.path, progress) if record.path and on_disk else _samples_hash(record)
        sources.append({"role": "record", "name": record.name, "sha256": digest})
    if inputs.setup != Setup():
        sources.append({"role": "setup", "name": inputs.setup.riser.name, "sha256": setup_hash(inputs.setup)})
    if reads_record and (zero := inputs.setup.conditioning.zero_file):
        sources.append({"role": "zero", "name": zero.name, "sha256": file_hash(zero, progress)})
    for name, spec in parameters.specs().items():
        value = getattr(parameters, name)
        if spec.kind == "path" and not spec.output and value:
            paths = [path for path in (value if spec.many else [value]) if path.is_file()]
            sources += [
                {"role": name, "name": path.name, "sha256": file_hash(path, progress)} for path in paths
            ]
    return tuple(sources)


def setup_hash(setup: Setup) -> str:
    """Without the zero file, which counts by its content so that moving a project changes no hash."""
    text = setup.model_dump_json(exclude_defaults=True, exclude={"conditioning": {"zero_file"}})
    return hashlib.sha256(text.encode()).hexdigest()


def _samples_hash(record: Record) -> str:
    digest = hashlib.sha256()
    for channel in record.channels:
        digest.update(repr((channel.name, channel.unit, channel.sample_rate, channel.start_time)).encode())
        digest.update(channel.read().data)
    return digest.hexdigest()


def strict_json(value: Any) -> Any:
    """Plain lists, dicts and finite numbers, with None for the rest."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return strict_json(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
