"""Fatigue over all the records of a batch: the damage used so far, and the life that is left."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.campaign_figures import position_axis
from engine.analyses.campaign_inputs import ResultsParameters, chosen_runs, open_campaign
from engine.analyses.long_term_records import Records, Timing, join_gains, read_records
from engine.analyses.long_term_result import ClassShare, Event, LongTermResult
from engine.campaign.long_term import filled, mean_rate, worst_events
from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import param
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.io.campaign_folder import Run
from engine.io.current_classes import CurrentClass, read_classes


class LongTermParameters(ResultsParameters):
    classes: Path | None = param(
        None,
        "Current classes",
        "A table of classes and their probabilities. Without one, each record counts by its duration.",
        blank="none",
    )
    in_service: float | None = param(
        None,
        "Time in service",
        "So far. The part without a record is taken to do damage at the long-term rate.",
        dimension=dim.YEARS,
        ge=0,
        blank="that of the records",
    )
    prior_damage: float = param(
        0.0, "Earlier damage", "Miner's sum from before that time, such as from installation.", ge=0
    )
    design_factor: float | None = param(
        None, "Design factor", "The design life ends at a damage of 1 over this.", gt=0, blank="the batch's"
    )
    timing: Timing = param(
        "auto",
        "Timing",
        "By the records' dates or times, as files that follow each other in order, or each by itself.",
    )
    strain_error: float = param(
        0.03,
        "Strain error",
        "How far the gauges' gain may be out. It widens the interval.",
        dimension=dim.FRACTION,
        ge=0,
        le=1,
        advanced=True,
    )
    events: int = param(
        10, "Events", "How many of the most harmful are listed.", ge=1, le=1000, advanced=True
    )


def compute(inputs: Inputs, parameters: LongTermParameters, progress: Progress) -> LongTermResult:
    classes, warnings = read_classes(parameters.classes) if parameters.classes else ((), [])
    campaign = open_campaign(inputs, parameters, progress.part(0.0, 0.1))
    records = read_records(
        campaign, chosen_runs(campaign, parameters), parameters.timing, progress.part(0.1, 0.6)
    )
    rates, durations = filled(records.rates), records.durations
    recorded = float(durations.sum())
    within = durations @ rates
    gains = _at_every_place(records, within, join_gains(campaign, records, progress.part(0.6, 1.0)))
    members = _members(records.runs, classes, warnings)
    mean = mean_rate(rates, durations, members, [each.probability for each in classes] or [1.0])
    elapsed = _elapsed(records)
    service = elapsed if parameters.in_service is None else parameters.in_service
    if service < recorded * (1 - 1e-6) and not classes:
        raise InputError(
            f"the time in service, {dim.format_life(service)}, is less than the {dim.format_life(recorded)} "
            "of the records",
            remedy="Leave it blank, or give the whole time",
        )
    # With classes and no dates, the records are samples, as from a tank: they used up none of the life.
    sampled = bool(classes) and (records.clock != "dates" or service < recorded)
    service = (parameters.in_service or 0.0) if sampled else service
    result = LongTermResult(
        records=records,
        rates=rates,
        measured=within + gains,
        gains=gains,
        rate=mean.rate + gains / recorded,
        scatter=mean.spread,
        bias=np.hypot(records.slope * math.log1p(parameters.strain_error), records.model_spread),
        service=service,
        counts_records=not sampled,
        prior_damage=parameters.prior_damage,
        design_factor=parameters.design_factor or records.design_factor,
        position_axis=position_axis(campaign),
    )
    worst = result.worst
    shares = tuple(
        ClassShare(
            each,
            int(np.sum(members == n)),
            float(durations[members == n].sum()),
            float(mean.by_class[n, worst]),
        )
        for n, each in enumerate(classes)
    )
    result = replace(result, classes=shares, events=_events(records, rates[:, worst], parameters.events))
    return replace(
        result,
        warnings=(*campaign.warnings, *_doubts(result, parameters.timing), *warnings, *records.warnings),
    )


def _elapsed(records: Records) -> float:
    """Years from the first record to the last, with those whose time is not known."""
    if records.clock == "none":
        return float(records.durations.sum())
    gaps = sum(end - start for start, end in records.timeline.gaps)
    return float(records.durations.sum()) + gaps / dim.SECONDS_PER_YEAR


def _at_every_place(records: Records, damage: Floats, gains: Floats) -> Floats:
    """A place that has no signal of its own gains the same share as the nearest gauge."""
    positions = np.array([place.position for place in records.places])
    is_gauge = np.array([place.kind == "gauge" for place in records.places])
    if not len(gauges := np.flatnonzero(is_gauge & (damage > 0))):
        return gains
    nearest = gauges[np.abs(positions[:, None] - positions[gauges]).argmin(axis=1)]
    return np.where(is_gauge, gains, damage * gains[nearest] / damage[nearest])


def _members(runs: Sequence[Run], classes: Sequence[CurrentClass], warnings: list[str]) -> NDArray[np.intp]:
    """Each run's class: the one that the run sheet names, or else that of its speed. -1 for none."""
    if not classes:
        return np.zeros(len(runs), dtype=np.intp)
    by_name = {each.name.casefold(): number for number, each in enumerate(classes)}
    top = max((each.high for each in classes if not math.isnan(each.high)), default=math.nan)

    def class_of(run: Run) -> int:
        if name := run.labels.get("class"):
            return by_name.get(name.casefold(), -1)
        # A speed that was converted from another unit must not slip below its class's edge.
        speed = run.values.get("speed_m_per_s", math.nan) * (1 + 1e-9)
        holds = (each.low <= speed < each.high * (1 + 2e-9 * (each.high == top)) for each in classes)
        return next((number for number, inside in enumerate(holds) if inside), -1)

    members = np.array([class_of(run) for run in runs], dtype=np.intp)
    outside = [run.name for run, number in zip(runs, members, strict=True) if number < 0]
    if len(outside) == len(runs):
        raise InputError(
            "no run belongs to any of the classes",
            remedy="Give each run its speed or its class in a run sheet",
        )
    if (
        len(runs) > 1
        and len({(run.values.get("speed_m_per_s"), run.labels.get("class")) for run in runs}) == 1
    ):
        warnings.append("Every run has the same speed, which may be only the setup's. Give each its own.")
    if outside:
        warnings.append(f"In no class, and so left out of the long-term rate: {listing(outside, limit=5)}.")
    return members


def _events(records: Records, rates: Floats, most: int) -> tuple[Event, ...]:
    starts = records.timeline.starts if records.clock != "none" else np.full(len(rates), np.nan)
    rates = np.nan_to_num(rates)
    return tuple(
        Event(
            records.runs[rows[0]].name,
            len(rows),
            records.runs[rows[0]].values.get("date", math.nan),
            float(records.durations[rows].sum()),
            float(rates[rows] @ records.durations[rows]),
            max(records.runs[row].values.get("speed_m_per_s", 0.0) for row in rows) or math.nan,
        )
        for rows in map(list, worst_events(rates, records.durations, starts, most))
    )


def _doubts(result: LongTermResult, timing: Timing) -> list[str]:
    records, warnings = result.records, []
    if empty := [
        share.current.name for share in result.classes if not share.runs and share.current.probability
    ]:
        warnings.append(
            f"No record covers {result.probability_without_data:.1%} of the probability: "
            f"{listing(empty, limit=5)}. It adds no damage here, so the true life is shorter; rare strong "
            "currents often do most of the harm."
        )
    if not result.classes and records.clock == "none" and len(records.runs) > 1 and timing == "auto":
        warnings.append(
            "The records have no dates, so each is counted by itself. If they follow each other without a "
            "break, set the timing to consecutive, to keep the cycles across their joins."
        )
    if not result.classes and result.time_without_data > 0.01:
        warnings.append(
            f"{result.time_without_data:.1%} of the time has no record, and is taken to be like the rest."
        )
    if not result.classes and (span := _elapsed(records)) < 1:
        warnings.append(
            f"The records span {dim.format_life(span)}. The life assumes that their conditions go on, and "
            "its interval holds no other season, and no storm that they missed."
        )
    if math.isnan(result.scatter[result.worst]):
        warnings.append(
            "With one record of each kind, their scatter is unknown, and so is the life's interval."
        )
    gauges = [n for n, place in enumerate(records.places) if place.kind == "gauge"]
    missing = np.isnan(records.rates[:, gauges])
    if partly := [
        records.places[gauges[n]].channel for n in np.flatnonzero(missing.any(0) & ~missing.all(0))
    ]:
        count = counted(int(missing[:, ~missing.all(0)].any(axis=1).sum()), "run")
        warnings.append(
            f"In {count}, {listing(partly, limit=5)} gave no damage. It is estimated from the other gauges."
        )
    return warnings


SECTION = ReportSection(
    "Long-term fatigue",
    92,
    "Each record's damage rate is weighted by its duration, or by the probability of its class of current "
    "(Shi, Manuel and Tognarelli 2018). Consecutive files are counted as one signal. The 90% interval holds "
    "the records' scatter and the gauges' error; the design factor covers the rest.",
    automatic=False,
)
ANALYSIS = Analysis(
    "long-term", LongTermParameters, compute, record="unused", setup="unused", section=SECTION
)
