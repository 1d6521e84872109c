"""Each station's mean bending in a record, with the zero file taken off, and what had to be assumed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.analyses.base import Inputs
from engine.core import dimensions as dim
from engine.core.conditioning import Conditioning
from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.record import Floats, Record
from engine.core.setup import Setup
from engine.hydro.drag import MeanBending, mean_bending, mean_level
from engine.hydro.gauges import all_stations, bending_design
from engine.io import read_record
from engine.signals.conditioning.calibration import ZeroRecord, calibration, stored_zero
from engine.signals.health import OVERLOAD
from engine.signals.measurement import Measurement, measure
from engine.signals.stations import Station
from engine.signals.strain_units import check_strain
from engine.signals.traces import Trace

PURPOSE = "the drag"
# The other steps of conditioning would remove the mean, or mix the gauges.
_KEPT_STEPS = {
    "despike",
    "temperature_channel",
    "reference_temperature",
    "thermal_sensitivity",
    "thermal_expansion",
}
# Without a zero, gauges that disagree by this share of their bending hold residual strain.
_RESIDUAL = 0.2
_FEWEST_SAMPLES = 32


@dataclass(frozen=True, eq=False)
class MeanStrain:
    measurement: Measurement
    stations: tuple[Station, ...]
    positions: Floats
    bending: MeanBending
    zero: str
    """What the gauges were zeroed with, if anything."""
    warnings: tuple[str, ...]


def mean_strain(inputs: Inputs, zero_path: Path | None, progress: Progress) -> MeanStrain:
    assert inputs.record
    zero, zero_name = _zero(inputs, inputs.record, zero_path, progress.part(0, 0.2))
    steps = Conditioning.create(inputs.setup.conditioning.model_dump(include=_KEPT_STEPS))
    setup, warnings = inputs.setup.changed(conditioning=steps), []
    if steps != inputs.setup.conditioning.changed(zero_file=None):
        warnings.append(
            "The drag needs the mean strain, so the setup's filters and untwisting are not applied."
        )
    gratings = [sensor for sensor in setup.sensor if sensor.kind == "wavelength" and sensor.enabled]
    if zero is None and any(sensor.rest_wavelength is None for sensor in gratings):
        raise InputError(
            "the mean strain of a grating needs its wavelength at rest",
            remedy="Give a record of the riser at rest with --zero, or each grating its rest_wavelength",
        )
    if setup == inputs.setup and not gratings:
        measurement = inputs.measurement()
    else:
        measurement = measure(
            inputs.record, setup, inputs.selection, zero=zero, progress=progress.part(0.2, 0.5)
        )
    found = all_stations(measurement, "strain")
    gauges = _live([trace for station in found for trace in station.traces], warnings)
    if not gauges:
        measurement.select(PURPOSE, kinds=("strain",))
    if any(trace.usable and len(trace) < _FEWEST_SAMPLES for trace in gauges):
        raise InputError(
            f"fewer than {_FEWEST_SAMPLES} samples cannot average the vibration out",
            remedy="Choose a time range of ten cycles or more",
        )
    levels = {}
    for trace in progress.part(0.5, 1.0).each(gauges, "Averaging the strain"):
        # Gratings come zeroed. Other gauges are zeroed here, for the zero's own error.
        grating = setup.sensor[trace.index].kind == "wavelength"
        raw = trace if grating or zero is None else measurement.unconditioned[trace.index]
        levels[trace] = np.array(mean_level(raw.samples))
        if not (trace.usable or grating):
            # A constant is masked as stuck.
            scale, offset = calibration(setup.sensor[trace.index], trace.channel, [])
            levels[trace] = np.array([trace.health.mean * scale + offset, 0.0])
    if zero:
        strain_gauges = [trace for trace in gauges if setup.sensor[trace.index].kind == "strain"]
        _subtract_zero(levels, strain_gauges, ZeroRecord(zero, inputs.record), setup, warnings)
    for trace, level in levels.items():
        check_strain(trace, level[0])
    live = [[t for t in station.traces if t in levels and not np.isnan(levels[t][0])] for station in found]
    means = [np.reshape([levels[trace] for trace in traces], (-1, 2)) for traces in live]
    positions, designs = (
        np.array([s.position for s in found]),
        [bending_design(setup, t, PURPOSE) for t in live],
    )
    bending = mean_bending(positions, designs, [m[:, 0] for m in means], [m[:, 1] for m in means])
    if np.isnan(bending.curvature).all():
        raise InputError(
            "no live gauge senses the in-line bending, in which the drag shows",
            remedy="Check the sensors' angles: 0 faces downstream, and the default of 90 is cross-flow",
        )
    lever = max(np.abs(design).max(initial=0.0) for design in designs)
    share = bending.disagreement / max(lever * float(np.nanmedian(bending.curvature)), 1e-30)
    if share > _RESIDUAL and zero is None:
        raise InputError(
            f"a station's gauges disagree by {dim.STRAIN.format(bending.disagreement)}, so they hold "
            "residual strain, which cannot be told from bending without a zero file",
            remedy="Give a record of the riser at rest with --zero",
        )
    if share > _RESIDUAL / 2:
        warnings.append(
            f"A station's gauges disagree by about {dim.STRAIN.format(bending.disagreement)}. Check that "
            "the zero belongs to this run, and the gauges' angles and gains."
        )
    if zero is None:
        warnings.append(
            "There is no zero file, so the gauges are assumed to read zero on the straight riser at rest. "
            "Any residual strain is taken for drag."
        )
    warnings += _assumptions(positions, bending)
    return MeanStrain(measurement, tuple(found), positions, bending, zero_name, tuple(warnings))


def _zero(inputs: Inputs, run: Record, path: Path | None, progress: Progress) -> tuple[Record | None, str]:
    """The riser at rest, with its name: from a file, or else as a recording keeps it."""
    if path := path or inputs.setup.conditioning.zero_file:
        return read_record(path, options=inputs.read_options, progress=progress), path.name
    stored = stored_zero(run)
    return stored, "the means taken before this run" if stored else ""


def places(positions: Floats) -> str:
    return f"{counted(len(positions), 'station')} ({listing(map(dim.LENGTH.format, positions), limit=5)})"


def _live(traces: Sequence[Trace], warnings: list[str]) -> list[Trace]:
    """A constant channel is dead, unless so many are constant that the record must hold mean values."""
    in_use = [trace for trace in traces if trace.status != "off" and trace.health.valid]
    steady = [trace for trace in in_use if not trace.usable and trace.health.mean]
    if steady and 2 * len(steady) >= sum(trace.usable or trace in steady for trace in in_use):
        warnings.append(
            f"{counted(len(steady), 'gauge')} read a constant. For the drag they are taken as mean strains, "
            "not as dead."
        )
        return [trace for trace in in_use if trace.usable or trace in steady]
    return [trace for trace in in_use if trace.usable]


def _subtract_zero(
    levels: dict[Trace, Floats],
    traces: Sequence[Trace],
    at_rest: ZeroRecord,
    setup: Setup,
    warnings: list[str],
) -> None:
    found = {}
    for trace in traces:
        assert trace.sensor
        channel = at_rest.channel(trace.sensor.channel)
        scale, offset = calibration(setup.sensor[trace.index], channel, [])
        values = channel.read()
        values = np.where(np.abs(values) < OVERLOAD, values, np.nan)
        mean, error = mean_level(values)
        found[trace] = (mean * scale + offset, error * abs(scale), not np.nan_to_num(values).any())
    # A channel of zeros is dead only where the others show that the zero file is a measurement.
    measured = 2 * sum(error > 1e-12 for _, error, _ in found.values()) > len(found)
    lost = []
    for trace, (mean, error, empty) in found.items():
        if math.isnan(mean) or (empty and measured):
            lost.append(trace.name)
            mean = math.nan
        levels[trace] = np.array([levels[trace][0] - mean, math.hypot(levels[trace][1], error)])
    if lost:
        warnings.append(f"{counted(len(lost), 'gauge')} dead in the zero file ({listing(lost)}): left out.")


def _assumptions(positions: Floats, bending: MeanBending) -> Iterator[str]:
    if bending.assumed_axial.any():
        taken = "that of the neighbours" if bending.axial_measured else "the same as at rest"
        yield (
            f"{places(positions[bending.assumed_axial])} without opposite gauges: the tension strain cannot "
            f"be removed, and is assumed to be {taken}."
        )
    if bending.assumed_twist.any():
        taken = "that of the neighbours" if bending.twist_measured else "none"
        yield (
            f"{places(positions[bending.assumed_twist])} with gauges in one plane only: the twist cannot be "
            f"measured, and is assumed to be {taken}."
        )
    if (blind := np.isnan(bending.curvature)).any():
        yield f"{places(positions[blind])} with no live gauge that faces the drag: left blank."
