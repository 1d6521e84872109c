"""What long-term fatigue takes from a batch: each run's time and damage, and the cycles between runs."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from engine.analyses.campaign_figures import parts_of
from engine.campaign.joins import JoinedGauge
from engine.campaign.timeline import Timeline, arrange
from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.fatigue.sn_curves import SNCurve
from engine.fatigue.tally import StressModel
from engine.io.campaign_folder import Campaign, Run, read_run

Timing = Literal["auto", "consecutive", "separate"]
Kind = Literal["gauge", "wall loss", "around the pipe", "reconstructed"]
# Dates in names and sheets are given to the second.
_DATE_STEP = 1.0
# Files on no common clock are laid this far apart, so that only ranges of one file can meet.
_APART = 1e8
_FILES_AT_ONCE = 200


class Place(NamedTuple):
    kind: Kind
    position: float
    channel: str = ""
    sensor: int = -1


@dataclass(frozen=True, eq=False)
class Records:
    """Rows are runs, in the order of time."""

    runs: tuple[Run, ...]
    places: tuple[Place, ...]
    rates: Floats
    """Damage per year, of shape (runs, places). NaN where a gauge gave none."""
    durations: Floats
    """Years, without what an earlier run covers."""
    timeline: Timeline
    clock: Literal["dates", "shared", "none"]
    model_spread: Floats
    """For each place, ln of the factor within which a reconstruction holds. 0 for a measured place."""
    curve_title: str
    slope: float
    design_factor: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Entry:
    run: Run
    sha256: str
    survey: Mapping[str, Any]
    columns: Any
    rates: Floats


def read_records(campaign: Campaign, runs: Sequence[Run], timing: Timing, progress: Progress) -> Records:
    columns: dict[Place, int] = {}
    entries, bands = [], defaultdict[int, Floats](lambda: np.zeros(2))
    material: dict[str, Any] = {}
    cautions: Counter[str] = Counter()
    for run in progress.each(runs, "Reading the runs"):
        stored = read_run(campaign.folder, run.name) if run.done else None
        parts = (
            {name: stored["parts"][name] for name in (*run.done, "survey") if name in stored["parts"]}
            if stored
            else {}
        )
        if not stored or not (found := list(_rates(parts))) or "duration_s" not in run.values:
            continue
        places = [columns.setdefault(place, len(columns)) for place, _, _ in found]
        rates = np.array([rate for _, rate, _ in found], dtype=float)
        for column, (_, rate, high) in zip(places, found, strict=True):
            if rate and high:
                bands[column] += run.values["duration_s"] * np.array([rate, high])
        survey = {
            key: parts["survey"].get(key)
            for key in ("start_s", "first_s", "rate_hz", "origin", "conditioned")
        }
        entries.append(_Entry(run, stored["sha256"], survey, np.array(places, dtype=np.int32), rates))
        source = parts.get("fatigue") or parts["reconstruct"]
        material = source["curve"] | {
            "factor": source.get("design_factor") or source["result"]["design_factor"]
        }
        cautions.update(source["result"]["warnings"])
    if not entries:
        raise InputError(
            "no run of this batch has a fatigue result",
            remedy="Run the batch with fatigue, or with reconstruct where there are no strain gauges",
        )
    warnings = _coverage(runs, entries, cautions)
    timeline, clock = _timeline(entries, timing, warnings)
    entries = [entries[place] for place in timeline.order]
    warnings += _overlaps(entries, timeline)
    table = np.full((len(entries), len(columns)), np.nan)
    for row, entry in zip(table, entries, strict=True):
        row[entry.columns] = entry.rates
    seconds = np.array([entry.run.values["duration_s"] for entry in entries]) * timeline.own_share
    return Records(
        runs=tuple(entry.run for entry in entries),
        places=tuple(columns),
        rates=table,
        durations=seconds / dim.SECONDS_PER_YEAR,
        timeline=timeline,
        clock=clock,
        model_spread=np.array(
            [math.log(bands[n][1] / bands[n][0]) if n in bands else 0.0 for n in columns.values()]
        ),
        curve_title=material["title"],
        slope=max(material["m"], material["m2"] or 0.0),
        design_factor=material["factor"],
        warnings=tuple(warnings),
    )


def join_gains(campaign: Campaign, records: Records, progress: Progress) -> Floats:
    """The damage that each gauge gains where consecutive runs are counted as one signal; 0 elsewhere."""
    follows, gains = records.timeline.follows, np.zeros(len(records.places))
    joined: dict[int, JoinedGauge] = {}
    waiting: list[tuple[bool, Mapping[str, Any]]] = []

    def count() -> None:
        for sensor, gauge in joined.items():
            turns = []
            for continues, residues in waiting:
                own = residues.get(str(sensor), {}).get("turns", [None])
                turns.append(np.array(own if continues else [None, *own], dtype=float))
            gauge.add(turns)
        waiting.clear()

    for row in progress.each(
        np.flatnonzero(follows | np.append(follows[1:], False)).tolist(), "Joining the runs"
    ):
        fatigue = parts_of(campaign, records.runs[row]).get("fatigue", {})
        for sensor, residue in fatigue.get("residues", {}).items():
            if int(sensor) not in joined:
                joined[int(sensor)] = JoinedGauge(
                    SNCurve(**fatigue["curve"]), StressModel(**residue["stress"])
                )
        waiting.append((bool(follows[row]), fatigue.get("residues", {})))
        if len(waiting) >= _FILES_AT_ONCE:
            count()
    if waiting:
        count()
    for column, place in enumerate(records.places):
        if place.sensor in joined:
            gains[column] = joined[place.sensor].gain()
    return gains


def _rates(parts: Mapping[str, Any]) -> Iterator[tuple[Place, float | None, float | None]]:
    """Each place, with its damage per year and the upper end of a reconstruction's band."""
    if found := parts.get("fatigue", {}).get("result"):
        gauges = zip(found["positions_m"], found["channels"], found["damage_per_year"], strict=True)
        for sensor, (position, channel, rate) in enumerate(gauges):
            if position is not None:
                yield Place("gauge", position, channel, sensor), rate, None
        for number, each in enumerate(found["wall_loss"], 1):
            yield Place("wall loss", each["position_m"], f"loss {number}"), each["damage_per_year"], None
        for each in found["circumference"]:
            yield Place("around the pipe", each["position_m"]), each["damage_per_year"], None
    if (part := parts.get("reconstruct")) and part["curve"] and not part["is_guess"]:
        keys = ("positions_m", "damage_per_year", "damage_per_year_high")
        for position, rate, high in zip(*(part["result"][key] for key in keys), strict=True):
            yield Place("reconstructed", position), rate, high


def _coverage(runs: Sequence[Run], entries: Sequence[_Entry], cautions: Counter[str]) -> list[str]:
    used, warnings = {entry.run.name for entry in entries}, []
    if left := [run.name for run in runs if run.name not in used]:
        warnings.append(
            f"{counted(len(left), 'run')} gave no fatigue result, which leaves time without data: "
            f"{listing(left, limit=3)}."
        )
    if faulty := [e.run.name for e in entries if set(e.run.faults.values()) - {"dead"}]:
        warnings.append(
            f"{counted(len(faulty), 'run')} had sensors with faults, such as spikes, which change "
            f"the damage: {listing(faulty, limit=3)}. Open one to see them."
        )
    # What holds for most of the records holds for their sum.
    return warnings + [text for text, count in cautions.most_common(5) if 2 * count > len(entries)]


def _timeline(
    entries: Sequence[_Entry], timing: Timing, warnings: list[str]
) -> tuple[Timeline, Literal["dates", "shared", "none"]]:
    durations = np.array([entry.run.values["duration_s"] for entry in entries])
    dates = np.array([entry.run.values.get("date", math.nan) for entry in entries])
    own, first, rates = (
        np.array([e.survey[key] for e in entries]) for key in ("start_s", "first_s", "rate_hz")
    )
    tolerances = 1.5 / rates
    clock: Literal["dates", "shared", "none"]
    if timing == "consecutive":
        starts, clock = np.cumsum(durations) - durations, "shared"
    elif timing == "separate":
        starts, clock = np.full(len(entries), np.nan), "none"
    elif np.isfinite(dates).any():
        starts, clock = dates, "dates"
        tolerances = np.maximum(tolerances, np.minimum(_DATE_STEP, 0.1 * durations))
        if undated := [
            entry.run.name for entry, date in zip(entries, dates, strict=True) if math.isnan(date)
        ]:
            warnings.append(
                f"Without a date, and so added to the time of the others: {listing(undated, limit=3)}."
            )
    elif _share_a_clock(first, durations):
        starts, clock = own, "shared"
    else:
        files: dict[str, int] = {}
        numbers = np.array([files.setdefault(entry.sha256, len(files)) for entry in entries])
        starts, clock = numbers * _APART + own, "none"
        tolerances = np.maximum(tolerances, starts * 1e-15)
    timeline = arrange(starts, durations, tolerances)
    if timeline.follows.any() and entries[0].survey["conditioned"]:
        warnings.append(
            "Each file was conditioned by itself, so slow cycles across the joins are approximate."
        )
    return timeline, clock


def _share_a_clock(firsts: Floats, durations: Floats) -> bool:
    """Times that go on from file to file, unlike those that start afresh near some trigger."""
    steps = np.diff(np.sort(firsts))
    return bool(len(steps) and np.mean(steps > 0.25 * np.median(durations)) >= 0.5)


def _overlaps(entries: Sequence[_Entry], timeline: Timeline) -> list[str]:
    def pair(one: int, other: int, seconds: float) -> str:
        copy = ", which is a copy of it" * (
            entries[one].sha256 == entries[other].sha256 and entries[one].run.file != entries[other].run.file
        )
        return f"{entries[one].run.name} and {entries[other].run.name}{copy} ({dim.TIME.format(seconds)})"

    if not timeline.overlaps:
        return []
    pairs = listing((pair(*overlap) for overlap in timeline.overlaps), limit=3)
    return [f"Records overlap in time: {pairs}. The shared time is counted once, from the earlier record."]
