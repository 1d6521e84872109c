"""NI TDMS files."""

from __future__ import annotations

import logging
import math
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from types import SimpleNamespace
from typing import Any

import numpy as np

from engine.core.errors import InputError, suggestion
from engine.core.record import Floats, Samples
from engine.io.formats.tdms_index import TIMESTAMP, Place, TdmsIndex, dtype_of, read_index
from engine.io.headings import seconds_in
from engine.io.source import Series, Source
from engine.io.stored import Converted, Extent, StoredFile, StoredSamples, held
from engine.io.text.dates import after

_EPOCH = datetime(1904, 1, 1, tzinfo=UTC)
_CHANNEL_PATH = re.compile(r"(/'((?:[^']|'')*)')/'((?:[^']|'')*)'")


class _UnreadableError(Exception):
    """Why one channel is left out."""


def read(source: Source) -> list[Series]:
    index = read_index(source)
    streams = _Streams(StoredFile.of(source), index)
    groups = {path: place for place, path in enumerate(index.properties)}
    matches = [match for path in index.properties if (match := _CHANNEL_PATH.fullmatch(path))]
    for match in matches:
        groups.setdefault(match[1], len(groups))
    matches.sort(key=lambda match: groups[match[1]])
    names = {match: (match[2].replace("''", "'"), match[3].replace("''", "'")) for match in matches}
    source.detected["variables"] = None
    source.choices["variables"] = tuple(dict.fromkeys(group for group, _ in names.values()))
    wanted = [match for match in matches if source.selects(names[match])]
    if matches and not wanted:
        name = source.options.variables[0]
        raise InputError(f"there is no group '{name}'", remedy=suggestion(name, source.choices["variables"]))
    series = []
    for match in source.progress.part(0.5, 0.95).each(wanted, "Reading"):
        group, name = names[match]
        levels = [index.properties.get(path, {}) for path in (match[0], match[1], "/")]
        try:
            each = _series(Series(name, np.empty(0), group=group), streams.of(match[0]), levels)
            series.append(replace(each, samples=held(source, each.samples)))
        except _UnreadableError as error:
            source.leave_out(f"{group}/{name}", str(error))
    return series


@dataclass(frozen=True)
class _Stream:
    samples: Samples
    type: int


class _Streams:
    def __init__(self, file: StoredFile, index: TdmsIndex) -> None:
        self._file, self._index = file, index
        self._layout_of_run = np.array([run.layout for run in index.runs], dtype=np.int64)
        self._repeats = np.array([run.segments * run.chunks for run in index.runs], dtype=np.int64)
        self._used = np.unique(self._layout_of_run).tolist()
        self._ends: dict[bytes, np.ndarray] = {}

    def of(self, path: str) -> dict[int | None, _Stream]:
        layouts = self._index.layouts
        found = {number: places for number in self._used if (places := layouts[number].places.get(path))}
        if not found:
            raise _UnreadableError("no samples")
        kinds = {tuple((key, p.type, p.bit) for key, p in places.items()) for places in found.values()}
        if len(kinds) > 1:
            raise _UnreadableError("the type of the values changes")
        return {
            key: self._stream({n: places[key] for n, places in found.items()}) for key, _, _ in kinds.pop()
        }

    def _stream(self, places: dict[int, Place]) -> _Stream:
        index, first = self._index, next(iter(places.values()))
        dtypes = {order: dtype_of(first.type, order) for order in "<>"}
        if dtypes["<"] is None:
            raise _UnreadableError("text or complex numbers")
        lengths = np.zeros(len(index.layouts), dtype=np.int64)
        lengths[list(places)] = [place.length for place in places.values()]
        if lengths.tobytes() not in self._ends:
            self._ends[lengths.tobytes()] = np.cumsum(lengths[self._layout_of_run] * self._repeats)

        def extent(number: int) -> Extent:
            run = index.runs[number]
            layout, place = index.layouts[run.layout], places[run.layout]
            repeats = ((run.segments, run.spacing), (run.chunks, layout.size))
            axes = (*(axis for axis in repeats if axis[0] > 1), (place.length, place.stride))
            return Extent(run.position + place.offset, np.dtype(dtypes[layout.order]), axes)

        samples: Samples = StoredSamples(self._file, dtypes["<"], self._ends[lengths.tobytes()], extent)
        if not len(samples):
            raise _UnreadableError("no samples")
        if (bit := first.bit) is not None and dtypes["<"].kind in "iu":
            samples = Converted(samples, lambda raw: (raw >> bit) & 1)
        elif dtypes["<"].names and first.type != TIMESTAMP:
            samples = Converted(samples, _from_extended)
        return _Stream(samples, first.type)


def _from_extended(raw: np.ndarray) -> Floats:
    """80-bit floats: a sign and 15 bits of exponent, and 64 bits of mantissa."""
    exponent = raw["high"].astype(np.int32) & 0x7FFF
    values = np.ldexp(raw["low"].astype(np.float64), exponent - 16383 - 63)
    return np.where(exponent == 0x7FFF, np.nan, np.where(raw["high"] >> 15, -values, values))


def _series(named: Series, streams: dict[int | None, _Stream], levels: list[dict[str, Any]]) -> Series:
    properties, first = levels[0], next(iter(streams.values()))
    if first.type == TIMESTAMP:
        zero = int(first.samples[0:1]["high"][0])
        seconds = Converted(first.samples, lambda raw: (raw["high"] - zero) + raw["low"] / 2.0**64)
        return replace(named, samples=seconds, stamps=True, epoch=after(_EPOCH, zero))
    axis_unit = str(properties.get("wf_xunit_string") or "s")
    if not (seconds_per_unit := seconds_in(axis_unit)):
        raise _UnreadableError(f"against {axis_unit}, not time")
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or properties.get("unit")
    named = replace(named, samples=_scaled(streams, levels), unit=unit if isinstance(unit, str) else None)
    step, offset = (
        _number(properties.get(name)) * seconds_per_unit for name in ("wf_increment", "wf_start_offset")
    )
    if not step > 1e-30:
        return named
    start = properties.get("wf_start_time")
    epoch = after(_EPOCH, sum(start)) if isinstance(start, tuple) and start[0] > 86400 * 365 else None
    # LabVIEW writes an increment of 1 for values that have none, so a time channel then overrules it.
    return replace(
        named, sample_rate=float(f"{1 / step:.14g}"), start_time=offset, timed=step != 1, epoch=epoch
    )


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else 0.0


@dataclass(frozen=True, eq=False)
class _Together:
    """A channel's raw streams, in the form that npTDMS's scalings take."""

    streams: dict[int | None, _Stream]

    def __len__(self) -> int:
        return min(len(stream.samples) for stream in self.streams.values())

    def __getitem__(self, span: slice) -> Any:
        raw = {key: stream.samples[slice(*span.indices(len(self)))] for key, stream in self.streams.items()}
        return SimpleNamespace(data=raw.pop(None, None), scaler_data=raw or None)


def _scaled(streams: dict[int | None, _Stream], levels: list[dict[str, Any]]) -> Samples:
    if None in streams and not any(name.startswith("NI_Scale") for level in levels for name in level):
        return streams[None].samples
    from nptdms.log import log_manager
    from nptdms.scaling import get_scaling

    log_manager.set_level(logging.ERROR)
    counts = [level.get("NI_Number_Of_Scales", 0) for level in levels]
    counts += [value for level in levels for name, value in level.items() if name.endswith("_Size")]
    numbered = (re.match(r"NI_Scale\[(\d{4})", name) for level in levels for name in level)
    if any(_number(count) > 1e5 or not isinstance(count, int) for count in counts) or any(numbered):
        raise _UnreadableError("the scaling is damaged")
    try:
        scaling = get_scaling(*levels)
        if scaling is None and None in streams and not _needs_scaling(levels[0]):
            return streams[None].samples
        scaled = Converted(_Together(streams), scaling.scale)
        np.asarray(scaled[0:2], dtype=np.float64)
    except InputError:
        raise
    except Exception:  # a scale with missing or ill-typed properties fails inside npTDMS in many ways
        raise _UnreadableError("the scaling is missing or of an unknown kind") from None
    return scaled


def _needs_scaling(properties: dict[str, Any]) -> bool:
    return properties.get("NI_Scaling_Status") == "unscaled" and bool(properties.get("NI_Number_Of_Scales"))
