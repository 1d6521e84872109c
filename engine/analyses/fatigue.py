"""Fatigue damage and life at the strain gauges, by rainflow counting or from the spectrum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.fatigue_comparison import MethodName
from engine.analyses.fatigue_model import FatigueModel, MaterialParameters
from engine.analyses.fatigue_result import FatigueResult, GaugeFatigue, Place
from engine.analyses.fatigue_warnings import catenary_warnings, coverage_warnings, trust_warnings
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import param
from engine.core.progress import Progress
from engine.core.record import Floats, Samples
from engine.core.setup import Setup
from engine.fatigue.circumference import Combination, weights_at, worst_angle
from engine.fatigue.sampling import upsampled_chunks
from engine.fatigue.tally import Tally
from engine.fatigue.thinning import thinning_factor
from engine.signals.stations import plane_weights, stations
from engine.signals.strain_units import check_unitless, has_unit
from engine.signals.traces import Trace, aligned


class FatigueParameters(MaterialParameters):
    upsample: int = param(
        1,
        "Upsample",
        "Interpolate to this many times the sample rate, to recover peaks between samples.",
        ge=1,
        le=32,
    )
    method: MethodName = param(
        "rainflow",
        "Method",
        "Counted cycles, or one of the methods that work from the spectrum or the modes.",
    )
    compare: bool = param(False, "Compare methods", "List every method's damage at the worst gauge.")
    third_to_first: float | None = param(
        None,
        "3x over 1x",
        "The ratio of RMS for the modified Dirlik method. Jhingran's mean is 1.25.",
        ge=0,
        le=100,
        blank="each gauge's own",
        advanced=True,
    )
    fifth_to_first: float | None = param(
        None,
        "5x over 1x",
        "The ratio of RMS for the modified Dirlik method. Jhingran's mean is 0.57.",
        ge=0,
        le=100,
        blank="each gauge's own",
        advanced=True,
    )


@dataclass(frozen=True)
class _Assessor:
    """Counts strain histories at places on the riser."""

    model: FatigueModel
    upsample: int
    progress: Progress

    def tally(self, strain: Samples, position: float, gain: float = 1.0) -> Tally:
        tally = self.model.new_tally(position, gain)
        for chunk in upsampled_chunks(strain, self.upsample):
            self.progress.check()
            tally.add(chunk)
        tally.finish()
        return tally

    def exposure(self, tally: Tally, rate: float) -> float:
        return tally.samples / (rate * self.upsample)

    def per_year(self, tally: Tally, rate: float) -> float:
        return tally.damage / self.exposure(tally, rate) * dim.SECONDS_PER_YEAR if tally.cycles else math.nan

    def damage_around(
        self, gauges: tuple[Samples, ...], rate: float, planes: Floats, position: float, angle: float
    ) -> float:
        return self.per_year(self.tally(Combination(gauges, weights_at(planes, angle)), position), rate)

    def gauge(self, trace: Trace) -> GaugeFatigue:
        position = trace.position or 0.0
        tally = self.tally(trace.samples, position, self.model.to_surface(trace.sensor))
        return GaugeFatigue(
            trace, position, self.per_year(tally, trace.rate), self.exposure(tally, trace.rate), tally
        )


def compute(inputs: Inputs, parameters: FatigueParameters, progress: Progress) -> FatigueResult:
    setup, direction, measurement = inputs.setup, inputs.selection.direction, inputs.measurement()
    traces = measurement.select("fatigue", kinds=("strain",), direction=direction)
    model = FatigueModel.of(setup, parameters)
    assessor = _Assessor(model, parameters.upsample, progress)
    counted_gauges = [
        assessor.gauge(trace) for trace in progress.part(0, 0.6).each(traces, "Counting cycles")
    ]
    gauges = [gauge for gauge in counted_gauges if gauge.tally.cycles]
    if not gauges:
        raise InputError("no gauge has two different samples in a row, so there is no cycle to count")
    for gauge in gauges:
        if not has_unit(gauge.trace):
            check_unitless(gauge.trace.name, gauge.tally.largest_strain_range)
    every_plane = measurement.select("fatigue", kinds=("strain",))
    by_rainflow = parameters.method == "rainflow"
    around, resampling = _around(assessor, every_plane if by_rainflow else (), progress.part(0.6, 0.7))
    comparison = None
    if parameters.compare or not by_rainflow:
        from engine.analyses.fatigue_methods import OtherMethods

        ratios = parameters.third_to_first, parameters.fifth_to_first
        comparison = OtherMethods(inputs, model, gauges, ratios).compare(
            parameters.method, every=parameters.compare, progress=progress.part(0.7, 1.0)
        )
        values = comparison.damage_per_year[parameters.method].tolist()
        gauges = [replace(gauge, damage_per_year=value) for gauge, value in zip(gauges, values, strict=True)]
        gauges = [gauge for gauge in gauges if not math.isnan(gauge.damage_per_year)]
    result = FatigueResult(
        traces=measurement.traces,
        gauges=tuple(gauges),
        around=around,
        thinned=_thinned(assessor, gauges),
        curve=model.curve,
        scf=model.scf,
        design_factor=model.design_factor,
        direction=direction,
        method=parameters.method,
        upsample=parameters.upsample,
        position_axis=inputs.position_axis(),
        touchdown=_touchdown(setup),
        comparison=comparison,
    )
    warnings = [*coverage_warnings(result, every_plane), *trust_warnings(result, model), *resampling]
    warnings += catenary_warnings(result, every_plane) if setup.catenary else []
    warnings = [*(comparison.warnings if comparison else ()), *warnings]
    return replace(result, warnings=(*warnings, *model.curve.cautions))


def _around(
    assessor: _Assessor, traces: Sequence[Trace], progress: Progress
) -> tuple[tuple[Place, ...], list[str]]:
    places = []
    warnings: list[str] = []
    for station in progress.each(stations(traces), "Searching around the pipe"):
        planes = plane_weights(
            station.angles, radii=[1 / assessor.model.to_surface(t.sensor) for t in station.traces]
        )
        if planes is None:
            continue
        parts, rate, notes = aligned(station.traces)
        warnings += notes

        damage_at = partial(assessor.damage_around, parts, rate, planes, station.position)
        symmetric = not planes[0].any() and not assessor.model.parameters.goodman
        angle, damage = worst_angle(damage_at, symmetric=symmetric)
        if not math.isnan(damage):
            places.append(Place(station.position, damage, angle=angle))
    return tuple(places), warnings


def _thinned(assessor: _Assessor, gauges: Sequence[GaugeFatigue]) -> tuple[Place, ...]:
    """Each measured loss takes the worst strain of the gauges on it and of the nearest on either side."""
    riser = assessor.model.setup.riser
    places = []
    for loss in riser.wall_loss:
        middle = (loss.start + loss.end) / 2
        first = max((g.position for g in gauges if g.position <= loss.start), default=loss.start)
        last = min((g.position for g in gauges if g.position >= loss.end), default=loss.end)
        source = max((g for g in gauges if first <= g.position <= last), key=lambda g: g.damage_per_year)
        diameters = (riser.value_at(key, middle) for key in ("outer_diameter", "inner_diameter"))
        factor = thinning_factor(loss.depth_fraction, *diameters)
        tally = assessor.tally(
            source.trace.samples, middle, factor * assessor.model.to_surface(source.trace.sensor)
        )
        # Another method's damage is raised as much as the counted one is.
        counted_there = assessor.per_year(source.tally, source.trace.rate)
        damage = assessor.per_year(tally, source.trace.rate)
        damage *= source.damage_per_year / counted_there if counted_there else 1.0
        places.append(Place(middle, damage, loss=loss, stress_factor=factor, source=source.trace.name))
    return tuple(places)


def _touchdown(setup: Setup) -> tuple[float, float] | None:
    if setup.catenary is None:
        return None
    from engine.structure.catenary import touchdown_zone

    try:
        zone = touchdown_zone(setup)
    except InputError:
        return None
    return zone[1:] if zone else None


SECTION = ReportSection(
    "Fatigue",
    50,
    "Rainflow counting (ASTM E1049) with the residue as half cycles, and Miner's sum on an S-N curve of "
    "stress ranges, unless the notes name another method. The life assumes that this record's conditions "
    "last.",
    essential=True,
)
ANALYSIS = Analysis(
    "fatigue", FatigueParameters, compute, sensor_kinds=("strain", "wavelength"), section=SECTION
)
