"""From the named arrays of a MATLAB, HDF5 or NumPy file to series, with their rates, units and names."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from engine.core.errors import InputError, suggestion
from engine.core.record import Samples
from engine.io import limits
from engine.io.headings import seconds_in, split_unit, time_likeness
from engine.io.source import Series, Source
from engine.io.stored import Converted
from engine.io.text.dates import after

MATLAB_OBJECTS = "MATLAB objects, such as a table or timeseries: save their contents as arrays"

_RATE = re.compile(
    r"(fs|sr|srate|fsamp(le)?|rate|(sampl(e|ing)|scan|data|acquisition)(rate|freq(uency)?))(hz)?"
)
_STEP = re.compile(r"(dt|delta[tx]?|timestep|tinterval|(wf|x)?increment|sampl(e|ing)(interval|period))s?")
_START = re.compile(r"t0|tstart|start|starttimes?|wfstartoffset")
_UNIT = re.compile(r"y?units?|unitstring|engineeringunits?")
_TIME_UNIT = re.compile(r"xunits?")
_NAMES = re.compile(
    r"((channel|chan|ch|column|col|sensor|signal|var|variable)?(names?|labels?))|channels|columns|headers?"
)
_VALUES = re.compile(r"values?|data|y|samples|signal")
_AMBIGUOUS_ASPECT = 4

Path = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Array:
    """Numbers of more than one element, which need not be in memory."""

    path: Path
    shape: tuple[int, ...]
    vectors: Callable[[int], Sequence[Samples]]
    """Its vectors along an axis, with the other axes in row-major order."""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    epoch: datetime | None = None
    """Where the values are dates, as seconds after this."""


@dataclass(eq=False)
class Tree:
    """What a container holds. A fact is a number, a text or a list of texts, kept by its group and name."""

    source: Source
    arrays: list[Array] = field(default_factory=list)
    facts: dict[Path, dict[str, Any]] = field(default_factory=dict)

    def add_fact(self, path: Path, value: Any) -> None:
        self.facts.setdefault(path[:-1], {})[path[-1]] = value

    def add_values(self, path: Path, values: np.ndarray, attributes: Mapping[str, Any] | None = None) -> None:
        """An array in memory, of any type."""
        kind, epoch = values.dtype.kind, None
        if values.dtype.names:
            for name in values.dtype.names:
                self.add_values((*path, name), values[name])
        elif kind in "SU":
            texts = (
                [text.strip() for text in np.char.decode(values, "utf-8", "replace").flat]
                if kind == "S"
                else None
            )
            texts = texts or [str(text).strip() for text in values.flat]
            self.add_fact(path, texts[0] if len(texts) == 1 else texts)
        elif kind not in "biufmM":
            self.source.leave_out("/".join(path), "complex numbers" if kind == "c" else "not numbers")
        elif values.size == 1 and kind not in "mM":
            self.add_fact(path, float(values.flat[0]))
        elif values.size > 1:
            if kind == "M":
                values = values.astype("M8[us]")
                first = values.flat[int(np.argmin(np.isnat(values)))].astype("M8[s]")
                epoch, values = after(datetime(1970, 1, 1), float(first.astype(np.int64))), values - first
            if kind in "mM":
                values, attributes = values.astype("m8[ns]") / np.timedelta64(1, "s"), {"unit": "s"}
            self.arrays.append(Array(path, values.shape, _vectors_of(values), attributes or {}, epoch))

    def series(self) -> list[Series]:
        source = self.source
        source.choices["variables"] = tuple("/".join(array.path) for array in self.arrays)
        source.detected["variables"], source.mixed = None, True
        wanted = [array for array in self.arrays if source.selects(array.path)]
        if not wanted and self.arrays:
            name = source.options.variables[0]
            raise InputError(
                f"there is no variable '{name}'", remedy=suggestion(name, source.choices["variables"])
            )
        times = [
            a for a in self.arrays if _is_vector(a) and (a.epoch or time_likeness(a.path[-1], None) == 2)
        ]
        chosen = source.options.time_column
        times += [a for a in self.arrays if _is_vector(a) and chosen in ("/".join(a.path), a.path[-1])]
        lengths = {max(array.shape) for array in times}
        series: list[Series] = []
        for array in self.arrays:
            if array in wanted or array in times:
                series += self._series_of(array, lengths)
                limits.check_channels(len(series) - len(times) - 1)
        return series

    def _facts_near(self, array: Array, pattern: re.Pattern[str], *, inherited: bool = True) -> Iterator[Any]:
        """Its own attributes, then its neighbours, then those of the groups above."""
        depths = range(len(array.path) - 1, -1 if inherited else len(array.path) - 2, -1)
        for facts in (array.attributes, *(self.facts.get(array.path[:depth], {}) for depth in depths)):
            yield from _matching(facts, pattern)

    def _series_of(self, array: Array, time_lengths: set[int]) -> list[Series]:
        label = "/".join(array.path)
        axis_unit = next(
            (unit for unit in _matching(array.attributes, _TIME_UNIT) if isinstance(unit, str)), ""
        )
        if axis_unit and not seconds_in(axis_unit):
            self.source.leave_out(label, "not against time")
            return []
        axis = self._time_axis(array, time_lengths)
        count = math.prod(array.shape) // array.shape[axis]
        limits.check_channels(count - 1)  # one may be time
        rate, timed = self._rate(array, seconds_in(axis_unit) or 1.0)
        start = (
            next(filter(_is_number, self._facts_near(array, _START, inherited=False)), 0.0) if rate else 0.0
        )
        names, units = self._names(array, count), self._units(array, count)
        series = []
        for place, samples in enumerate(array.vectors(axis)):
            group, name = array.path[:-1], array.path[-1]
            if names:
                name, unit = split_unit(names[place])
                units[place] = units[place] or unit
                group = group[: len(group) - (count == 1)] if count == 1 or self._alone(array) else array.path
            elif count > 1:
                group, name = array.path, ""
            each = Series(
                name, _unpacked(samples, array.attributes), units[place], rate, start, "/".join(group), timed
            )
            series.append(
                replace(each, stamps=bool(array.epoch), epoch=array.epoch, may_be_time=not name and not place)
            )
        return series

    def _alone(self, array: Array) -> bool:
        return not any(other is not array and not _is_vector(other) for other in self.arrays)

    def _time_axis(self, array: Array, time_lengths: set[int]) -> int:
        shape, source = array.shape, self.source
        longest = shape.index(max(shape))
        if _is_vector(array):
            return longest
        if source.options.channels_in:
            axis = 0 if source.options.channels_in == "columns" else len(shape) - 1
        else:
            matching = [axis for axis, length in enumerate(shape) if length in time_lengths]
            axis = max(matching, key=shape.__getitem__, default=longest)
            largest = all(math.prod(other.shape) <= math.prod(shape) for other in self.arrays)
            if largest and len(matching) != 1 and max(shape) < _AMBIGUOUS_ASPECT * sorted(shape)[-2]:
                source.warn(
                    f"'{array.path[-1]}' is {' by '.join(map(str, shape))}, and each "
                    f"{'row' if axis else 'column'} was taken for a channel. If not, give --channels-in."
                )
        layout = "rows" if axis else "columns"
        agreed = source.detected.get("channels_in", layout) == layout and len(shape) == 2
        source.detected["channels_in"] = layout if agreed else None
        return axis

    def _rate(self, array: Array, seconds: float) -> tuple[float | None, bool]:
        """Also whether it is the array's own. A rate anywhere in the file serves if it is the only one."""

        def rates(facts: Mapping[str, Any]) -> list[float]:
            steps = (step * seconds for step in _matching(facts, _STEP) if _is_number(step) and step > 1e-30)
            stated = (rate for rate in _matching(facts, _RATE) if _is_number(rate) and rate > 0)
            return [*stated, *(float(f"{1 / step:.14g}") for step in steps)]

        if own := rates(array.attributes):
            return own[0], True
        for depth in range(len(array.path) - 1, -1, -1):
            if near := rates(self.facts.get(array.path[:depth], {})):
                return near[0], False
        signal_groups = {other.path[:-1] for other in self.arrays if max(other.shape) > 16}
        anywhere = {
            rate for group, facts in self.facts.items() if group not in signal_groups for rate in rates(facts)
        }
        return (anywhere.pop() if len(anywhere) == 1 else None), False

    def _names(self, array: Array, count: int) -> list[str]:
        if count == 1:
            # A struct of one signal and its label.
            labels = _matching(self.facts.get(array.path[:-1], {}), _NAMES)
            named = len(array.path) > 1 and _VALUES.fullmatch(array.path[-1].lower())
            return [label for label in labels if isinstance(label, str) and label and named][:1]
        found = (
            re.split(r"[,;\t]", names) if isinstance(names, str) else names
            for names in self._facts_near(array, _NAMES)
        )
        return next((names for names in found if isinstance(names, list) and len(names) == count), [])

    def _units(self, array: Array, count: int) -> list[str | None]:
        name, is_time = array.path[-1], time_likeness(array.path[-1], None) == 2
        by_name = (
            facts[name]
            for group, facts in self.facts.items()
            if group and name in facts and _UNIT.fullmatch(group[-1].lower())
        )
        for unit in (
            *_matching(array.attributes, _UNIT),
            *by_name,
            *(() if is_time else self._facts_near(array, _UNIT)),
        ):
            if isinstance(unit, str):
                return [unit or None] * count
            if isinstance(unit, list) and len(unit) == count:
                return [each or None for each in unit]
        return [None] * count


def _vectors_of(values: np.ndarray) -> Callable[[int], Sequence[Samples]]:
    return lambda axis: list(
        np.ascontiguousarray(np.moveaxis(values, axis, -1)).reshape(-1, values.shape[axis])
    )


def _is_vector(array: Array) -> bool:
    return max(array.shape) == math.prod(array.shape)


def _is_number(value: Any) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def _matching(facts: Mapping[str, Any], pattern: re.Pattern[str]) -> Iterator[Any]:
    return (value for name, value in facts.items() if pattern.fullmatch(re.sub(r"[\W_]", "", name).lower()))


def _unpacked(samples: Samples, attributes: Mapping[str, Any]) -> Samples:
    """By the attributes of the netCDF conventions, which HDF5 writers borrow."""
    stated = {name: value for name, value in attributes.items() if _is_number(value)}
    scale, offset = stated.get("scale_factor", 1.0), stated.get("add_offset", 0.0)
    fill = stated.get("_FillValue", math.nan)
    if scale == 1 and offset == 0 and math.isnan(fill):
        return samples
    return Converted(samples, lambda raw: np.where(raw == fill, np.nan, raw * np.float64(scale) + offset))
