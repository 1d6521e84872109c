"""What a campaign keeps of a run beside its JSON: a few numbers for the table, and curves to overlay."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analyses.base import Inputs
from engine.core.errors import InputError
from engine.core.record import Floats
from engine.core.run_conditions import largest_speed
from engine.core.setup import Setup
from engine.io.run_sheet import seconds_since_1970

if TYPE_CHECKING:
    from engine.analyses.damage_result import DamageResult
    from engine.analyses.fatigue_result import FatigueResult
    from engine.analyses.reconstruct_result import ReconstructResult
    from engine.analyses.spectrum import SpectrumResult

_SPECTRUM_POINTS = 300
Digest = dict[str, Any]


def survey_of(inputs: Inputs) -> Digest:
    """The record's place in time, its conditions and the health of its sensors."""
    assert inputs.record
    setup, metadata = inputs.setup, inputs.record.metadata
    traces = [trace for trace in inputs.measurement().traces if trace.status != "off"]
    faults = {trace.name: trace.status for trace in traces if trace.status != "ok"}
    speed, diameter, first = largest_speed(setup.current), _diameter(setup), _first_frequency(setup)
    values = {
        "speed_m_per_s": speed,
        "top_tension_n": setup.riser.top_tension,
        "reduced_velocity": None if speed is None else speed / (first * diameter),
        "faulty_sensors": len(faults),
    }
    survey: Digest = {"values": values, "faults": faults, "origin": metadata.get("origin")}
    survey["conditioned"] = setup.conditioning.changed(zero_file=None) != type(setup.conditioning)()
    if timed := [trace for trace in traces if trace.sample_rate and len(trace)]:
        longest = max(timed, key=lambda trace: len(trace) / trace.rate)
        values["duration_s"] = len(longest) / longest.rate
        survey |= {
            "start_s": longest.start_time,
            "first_s": longest.channel.start_time,
            "rate_hz": longest.rate,
        }
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            zero = seconds_since_1970(datetime.fromisoformat(metadata["start_datetime"]))
            survey["date"] = zero + longest.start_time
    return survey


def digest_of(name: str, result: Any, inputs: Inputs) -> Digest:
    """Its "values" are by the keys of `campaign_table.QUANTITIES`."""
    return _DIGESTS[name](result, inputs) if name in _DIGESTS else {}


def _diameter(setup: Setup) -> float:
    return setup.riser.hydrodynamic_diameter or setup.riser.outer_diameter or math.nan


@lru_cache(maxsize=8)
def _first_frequency(setup: Setup) -> float:
    """In still water."""
    from engine.structure.modes import natural_modes

    with suppress(InputError):
        return float(natural_modes(setup, count=1).frequencies[0]) or math.nan
    return math.nan


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None and not math.isnan(value)]


def _largest(values: Iterable[float | None]) -> float:
    return max(_known(values), default=math.nan)


def _mean(values: Iterable[float | None]) -> float:
    return float(np.mean(known)) if (known := _known(values)) else math.nan


def _spectrum(result: SpectrumResult, inputs: Inputs) -> Digest:
    from engine.structure.pipe import Pipe

    setup, frequency = inputs.setup, result.dominant_frequency or math.nan

    def largest_rms(kind: str) -> float:
        return _largest(item.rms for item in result.spectra if item.trace.kind == kind)

    values = {
        "frequency_hz": frequency,
        "frequency_ratio": frequency / _first_frequency(setup),
        "strouhal": frequency * _diameter(setup) / (largest_speed(setup.current) or math.nan),
        "strain_rms": largest_rms("strain"),
        "acceleration_rms_m_per_s2": largest_rms("acceleration"),
        "measured_rms_over_d": largest_rms("displacement") / _diameter(setup),
    }
    if not math.isnan(values["frequency_ratio"]):
        values["nearest_mode"] = max(round(Pipe.of(setup).half_waves(frequency)), 1)
    group, bins = result.alike(None), result.overall.frequency[1:]
    bins = bins[bins <= max(result.band, bins[1])]
    density = np.mean([np.interp(bins, item.spectrum.frequency, item.spectrum.density) for item in group], 0)
    # The highest of each few bins, so that thinning keeps the peaks.
    starts = np.arange(0, len(bins), -(-len(bins) // _SPECTRUM_POINTS))
    kept = [
        start + int(part.argmax()) for start, part in zip(starts, np.split(density, starts[1:]), strict=True)
    ]
    unit = group[0].trace.dimension.si
    return {
        "values": values,
        "spectrum": {
            "hz": _rounded(bins[kept]),
            "density": _rounded(density[kept] / unit.size**2),
            "unit": unit.symbol,
        },
        "kinds": [trace.kind for trace in result.traces],
    }


def _rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.5g}") for value in values.tolist()])


def _fatigue(result: FatigueResult, inputs: Inputs) -> Digest:
    from engine.campaign.joins import open_turns
    from engine.fatigue.sampling import upsampled_chunks

    worst = result.worse_around or result.worst
    residues = {
        gauge.trace.index: {
            "turns": open_turns(upsampled_chunks(gauge.trace.samples, result.upsample)),
            "stress": vars(gauge.tally.model),
        }
        for gauge in (result.gauges if result.method == "rainflow" else ())
    }
    return {
        "values": {
            "damage_per_year": worst.damage_per_year,
            "life_years": worst.life,
            "worst_position_m": worst.position,
        },
        "curve": {key: value for key, value in asdict(result.curve).items() if value != math.inf},
        "residues": residues,
    }


def _reconstruct(result: ReconstructResult, inputs: Inputs) -> Digest:
    diameter, model = _diameter(inputs.setup), result.model
    values = {
        "rms_over_d": _largest(result.along.displacement_rms) / diameter,
        "hot_spot_damage_per_year": _largest(result.damage_per_year),
    }
    material = model and {"title": model.curve.title, "m": model.curve.m, "m2": model.curve.m2}
    return {
        "values": {} if result.is_guess else values,
        "is_guess": result.is_guess,
        "diameter_m": diameter,
        "curve": material,
        "design_factor": model and model.design_factor,
    }


def _damage(result: DamageResult, inputs: Inputs) -> Digest:
    found = result.values()
    score = (found["score"] or math.nan) / (found["threshold"] or math.nan)
    place = found["findings"][0]["position_m"] if found["findings"] else None
    return {
        "values": {"damage_score": score, "damage_position_m": place},
        "labels": {"verdict": result.verdict},
    }


def _modes(result: Any, inputs: Inputs) -> Digest:
    modes = [mode for mode in result.values()["modes"] if mode["kind"] not in ("harmonic", "mains")]
    modes.sort(key=lambda mode: mode["energy_share"])
    # Of several with one number, the strongest comes last and so stays.
    values = {f"mode_{mode['mode_number']}_hz": mode["frequency_hz"] for mode in modes if mode["mode_number"]}
    if modes:
        values |= {"mode": modes[-1]["mode_number"], "damping_ratio": modes[-1]["damping_ratio"]}
        values["strongest_mode_hz"] = modes[-1]["frequency_hz"]
    return {"values": values}


def _picking(pick: Callable[[dict[str, Any]], dict[str, Any]]) -> Callable[[Any, Inputs], Digest]:
    return lambda result, _: {"values": pick(result.values())}


_DIGESTS: dict[str, Callable[[Any, Inputs], Digest]] = {
    "spectrum": _spectrum,
    "fatigue": _fatigue,
    "reconstruct": _reconstruct,
    "damage": _damage,
    "modes": _modes,
    "harmonics": _picking(lambda found: {key: found[key] for key in ("third_to_first", "fifth_to_first")}),
    "drag": _picking(
        lambda found: {
            "drag_coefficient": found["mean_drag_coefficient"],
            "drag_rms_over_d": _largest(found["rms_over_d"]),
        }
    ),
    "forces": _picking(
        lambda found: {key: _mean(found[key]) for key in ("excitation_coefficient", "added_mass_coefficient")}
    ),
    "catenary": _picking(lambda found: {"catenary_amplitude_m": found.get("max_amplitude_m")}),
    "mfl inspect": _picking(
        lambda found: {
            "defects": len(found["defects"]),
            "deepest_loss": _largest(defect["depth_fraction"] for defect in found["defects"]),
        }
    ),
}
