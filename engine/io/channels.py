"""From the series that a reader found to a record's channels, each on its own even time base."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from engine.core.errors import InputError, counted, listing
from engine.core.record import Channel
from engine.io import limits
from engine.io.headings import time_likeness, unique_names
from engine.io.options import NO_TIME_COLUMN, TIME_UNITS
from engine.io.source import CLOCK, Series, Source
from engine.io.text.dates import after
from engine.io.time_columns import Roles, assign_roles, column_labels, with_time_unit
from engine.io.timebase import time_base

_LONGEST_LIST = 256


def channels_from(series: list[Series], source: Source) -> tuple[Channel, ...]:
    if source.finished:
        limits.check_channels(len(series))
        return _named(series, source)
    source.choices["time_column"] = (NO_TIME_COLUMN, *column_labels(series))
    source.detected |= dict.fromkeys(("time_column", "time_unit", "uneven_time"))
    roles = assign_roles(series, source)
    limits.check_channels(len(roles.data))
    for place in () if roles.data else roles.times + roles.indices:
        source.leave_out(series[place].path or f"column {place + 1}", "time or row numbers")
    users: dict[int | None, list[int]] = {}
    finder = _TimeFinder(series, roles, source)
    for place in roles.data:
        users.setdefault(finder.time_of(place), []).append(place)
    result = {place: series[place] for place in users.pop(None, [])}
    _note_choice(series, list(users), roles, source)
    for time, places in users.items():
        assert time is not None
        placed = _on_time_base(series, time, places, time in roles.indices, source)
        result |= dict(zip(places, placed, strict=True))
    if source.blank_rows and not set(users) & set(roles.times):
        source.warn(
            f"Skipped: {counted(source.blank_rows, 'empty row')} among the data. With no time column, "
            "nothing shows whether samples are missing there."
        )
    data = [result[place] for place in roles.data]
    if source.mixed:
        data = _without_lists(data, {result[place] for places in users.values() for place in places}, source)
    return _named(_from_first_date(data, [series[place] for place in roles.times], source), source)


@dataclass
class _TimeFinder:
    series: Sequence[Series]
    roles: Roles
    source: Source

    def time_of(self, place: int) -> int | None:
        """The time column of a channel; failing that, its index column, which shows lost rows."""
        each = self.series[place]
        if each.timed and not self.source.options.time_column:
            return None
        for candidates in (self.roles.times, self.roles.indices):
            alike = [other for other in candidates if len(self.series[other].samples) == len(each.samples)]
            if alike:
                return self._beside(place, alike) if self.source.tabular else self._nearest(place, alike)
        return None

    def _beside(self, place: int, candidates: list[int]) -> int:
        """The best of the time columns just to its left, or else of the first ones."""
        last = max((other for other in candidates if other <= place), default=candidates[0])
        together = [last]
        for step in (-1, 1):
            other = last + step
            while 0 <= other < len(self.series) and other not in self.roles.data:
                together += [other] * (other in candidates)
                other += step
        return min(together, key=self._doubt)

    def _nearest(self, place: int, candidates: list[int]) -> int | None:
        """The time vector of the same length that is nearest in the tree of groups."""
        each = self.series[place]

        def distance(other: int) -> tuple[int, bool, tuple[int, bool, int]]:
            mine, theirs = each.group.split("/"), self.series[other].group.split("/")
            pairs = list(zip(mine, theirs, strict=False))
            shared = next((depth for depth, (a, b) in enumerate(pairs) if a != b), len(pairs))
            return -shared, self.series[other].group != each.group, self._doubt(other)

        best = min(candidates, key=distance)
        return None if best in self.roles.data and self.series[best].group != each.group else best

    def _doubt(self, place: int) -> tuple[int, bool, int]:
        """Elapsed seconds are usually finer than the dates beside them."""
        each = self.series[place]
        return 0 if each.stamps else 2 - time_likeness(each.name, each.unit), each.stamps, place


def _note_choice(series: list[Series], used: list[int | None], roles: Roles, source: Source) -> None:
    times = [place for place in used if place in roles.times]
    if len(times) == 1 == len(roles.times) and times[0] is not None and times[0] not in roles.data:
        source.detected["time_column"] = column_labels(series)[times[0]]
    elif not roles.times and not roles.indices:
        source.detected["time_column"] = NO_TIME_COLUMN


def _on_time_base(
    series: list[Series], time: int, places: list[int], index: bool, source: Source
) -> list[Series]:
    column, seconds = (series[time], 1.0) if index else with_time_unit(series[time], source)
    data = [series[place] for place in places]
    if not index and not column.stamps and source.detected["time_column"]:
        source.detected["time_unit"] = next(unit for unit, size in TIME_UNITS.items() if size == seconds)
    if isinstance(column.samples, np.ndarray) and np.isnan(column.samples).all():
        return [replace(each, samples=_without_empty_end(each, data)) for each in data]
    treatment = source.options.uneven_time or ("gaps" if index else None)
    base = time_base(column.samples, [each.samples for each in data], seconds=seconds, treatment=treatment)
    if index and (base.rows is None or (np.diff(base.rows) < 0).any() or "backwards" in str(base.warnings)):
        return data
    prefix = f"{column.group}: " if column.group else ""
    source.warn(
        *(prefix + (text.replace("time stamp", "row number") if index else text) for text in base.warnings)
    )
    placed = [
        replace(each, samples=base.apply(each.samples)) for each in source.progress.part(0.95, 1).each(data)
    ]
    if index or base.sample_rate is None:
        return placed
    for stated in {each.sample_rate for each in data if each.sample_rate and not each.timed} - {1.0}:
        if not math.isclose(stated, base.sample_rate, rel_tol=0.01):
            source.warn(
                f"The file states a rate of {stated:g} Hz, but its time stamps give {base.sample_rate:g} Hz, "
                "which is used. Check their unit."
            )
    start = 0.0 if column.unit == CLOCK else base.start_time
    return [
        replace(each, sample_rate=base.sample_rate, start_time=start, epoch=column.epoch) for each in placed
    ]


def _without_empty_end(each: Series, data: list[Series]) -> np.ndarray:
    """Columns with no times may be shorter than others beside them."""
    filled = np.flatnonzero(np.any([~np.isnan(other.samples[:]) for other in data], axis=0))
    return np.asarray(each.samples[: filled[-1] + 1 if len(filled) else 0])


def _from_first_date(data: list[Series], times: list[Series], source: Source) -> list[Series]:
    """Dated channels start at 0 s with the earliest of them, whose date goes into the metadata."""
    dated = {place: each.epoch for place, each in enumerate(data) if each.epoch}
    if not dated:
        beside = next((each for each in times if each.epoch and len(each.samples)), None)
        if beside and (start := after(beside.epoch, float(beside.samples[0:1][0]))):
            source.metadata.setdefault("start_datetime", start.isoformat())
        return data
    reference = next(iter(dated.values()))

    def offset(epoch: datetime) -> float:
        return (epoch.replace(tzinfo=None) - reference.replace(tzinfo=None)).total_seconds()

    starts = {place: offset(epoch) + data[place].start_time for place, epoch in dated.items()}
    zero = min(offset(epoch) if data[place].timed else starts[place] for place, epoch in dated.items())
    if start := after(reference, zero):
        source.metadata.setdefault("start_datetime", start.isoformat())
    return [
        replace(each, start_time=starts[place] - zero) if place in starts else each
        for place, each in enumerate(data)
    ]


def _without_lists(data: list[Series], stamped: set[Series], source: Source) -> list[Series]:
    """Beside long signals, a short vector is a list of positions or settings."""
    longest = max((len(each.samples) for each in data), default=0)
    shortest = 0 if source.options.variables else min(longest / 10, _LONGEST_LIST)
    kept = []
    for each in data:
        if len(each.samples) <= shortest and not each.timed and each not in stamped:
            source.leave_out(each.path if each.name else each.group, "too short to be signals")
        else:
            kept.append(each)
    return kept


def _named(data: list[Series], source: Source) -> tuple[Channel, ...]:
    if not any(len(each.samples) for each in data):
        found = "; ".join(source.omissions())
        raise InputError(
            f"the file holds no time series, only {found}"
            if found
            else "the file holds no channel with samples"
        )
    counts: Counter[str] = Counter()
    names = []
    groups = {each.group for each in data}
    for each in data:
        counts[each.group] += 1
        numbered = f"ch{counts[each.group]}" if len(groups) == 1 else f"{each.group}/ch{counts[each.group]}"
        names.append(each.path if each.name else numbered.lstrip("/"))
    unique = unique_names(names)
    if renamed := [new for old, new in zip(names, unique, strict=True) if old != new]:
        source.warn(f"Channels share a name, so the later ones are numbered: {listing(renamed, limit=5)}.")
    return tuple(
        Channel(name, each.samples, each.unit or None, _usable(each.sample_rate), _finite(each.start_time))
        for name, each in zip(unique, data, strict=True)
    )


def _usable(rate: float | None) -> float | None:
    return float(rate) if rate and 1e-12 < rate < 1e15 else None


def _finite(time: float) -> float:
    return float(time) if math.isfinite(time) else 0.0
