"""What a reader of a fatigue result must be told: what it does not cover, and how far to trust it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.analyses.fatigue_model import FatigueModel
from engine.analyses.fatigue_result import FatigueResult
from engine.core import dimensions as dim
from engine.core.errors import counted, listing
from engine.fatigue.sampling import peak_shortfall, samples_per_cycle
from engine.signals.health import CHUNK
from engine.signals.strain_units import IMPLAUSIBLE_STRAIN
from engine.signals.traces import Trace

FEW_CYCLES = 30
_NOTABLE_SHORTFALL = 0.05
# Gaps for each cycle.
_FREQUENT_GAPS = 0.1


def catenary_warnings(result: FatigueResult, every_plane: Sequence[Trace]) -> list[str]:
    warnings = []
    if (zone := result.touchdown) and not any(zone[0] <= g.position <= zone[1] for g in result.gauges):
        warnings.append(
            f"The touchdown zone, {zone[0]:.4g} m to {zone[1]:.4g} m, has no gauge. A catenary's fatigue is "
            "usually worst there."
        )
    if result.direction == "cross-flow" and any(t.sensor and t.sensor.faces("in-line") for t in every_plane):
        warnings.append("Bending in the catenary's own plane is the in-line direction. Assess that too.")
    return warnings


def coverage_warnings(result: FatigueResult, every_plane: Sequence[Trace]) -> list[str]:
    warnings = []
    if result.worse_around:
        place = result.worse_around
        warnings.append(
            f"Around the pipe the life is shorter than at any {result.direction} gauge: "
            f"{dim.format_life(place.life)} at {place.position:.4g} m, {place.angle:.0f}° from downstream."
        )
    covered = {gauge.trace.index for gauge in result.gauges}
    resolved = np.array([place.position for place in result.around])
    missed = [
        trace.name
        for trace in every_plane
        if trace.index not in covered and not np.isclose(resolved, trace.position or 0.0, atol=2e-3).any()
    ]
    if missed:
        warnings.append(
            f"{counted(len(missed), 'live strain gauge')} gave no {result.direction} result "
            f"({listing(missed)}). Assess the other direction too."
        )
    if result.thinned:
        warnings.append(
            "The life at a wall loss uses the strain of the worst gauge on or beside it, raised for the "
            "thinner wall. It includes no stress concentration from the defect's shape."
        )
    return warnings


def trust_warnings(result: FatigueResult, model: FatigueModel) -> list[str]:
    worst = result.worst_gauge
    tally, name = worst.tally, worst.trace.name
    warnings = []
    if tally.largest_strain_range > IMPLAUSIBLE_STRAIN:
        warnings.append(f"The strain at {name} spans {tally.largest_strain_range:.1%}. Check its unit.")
    strength = model.setup.riser.value_at("yield_strength", worst.position)
    if strength and tally.largest_range > 2 * strength:
        warnings.append(
            f"A stress range at {name} is over twice the yield strength, where S-N curves do not hold."
        )
    if tally.cycles < FEW_CYCLES:
        warnings.append(f"The life rests on only {tally.cycles:g} cycles. Use a longer record.")
    elif tally.largest_cycle_damage > 0.25 * tally.damage:
        warnings.append(
            f"One cycle does {tally.largest_cycle_damage / tally.damage:.0%} of the damage at {name}. "
            "If it is a spike, a drift or the start of a run, the life is too short."
        )
    if worst.trace.health.gaps > _FREQUENT_GAPS * tally.cycles + 2:
        warnings.append(
            f"{name} has {worst.trace.health.gaps:,} gaps, which cut its cycles short, so the counted life "
            "is too long. The reconstruction bridges short gaps."
        )
    per_cycle = samples_per_cycle(worst.trace.read(0, CHUNK))
    shortfall = peak_shortfall(per_cycle, result.curve.m)
    if result.upsample == 1 and shortfall > _NOTABLE_SHORTFALL:
        warnings.append(
            f"With about {per_cycle:.0f} samples a cycle at {name}, peaks fall between samples and the "
            f"damage may read some {shortfall:.0%} low. Upsample by 8 to recover them."
        )
    outer = model.setup.riser.value_at("outer_diameter", worst.position) or math.inf
    could_be_thick = outer > 2 * result.curve.reference_thickness
    if result.curve.thickness_exponent and model.wall(worst.position) is None and could_be_thick:
        warnings.append("The wall thickness is not known, so the curve's thickness correction is left out.")
    return warnings
