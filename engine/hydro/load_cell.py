"""The top tension that a load cell measured, in place of the setup's."""

from __future__ import annotations

import math

import numpy as np

from engine.core.setup import Setup
from engine.signals.measurement import Measurement
from engine.signals.traces import Trace
from engine.structure.pipe import tension


def measured_tension(measurement: Measurement, setup: Setup) -> tuple[Setup, Trace | None, list[str]]:
    """The setup with the top tension that a tension sensor gives, that sensor if it varies, and warnings."""
    sensors = [t for t in measurement.traces if t.kind == "tension" and t.status != "off" and t.health.valid]
    if not sensors:
        return setup, None, []
    trace = max(sensors, key=lambda t: (t.usable, t.position is None))
    mean = sum(float(np.nansum(part)) for part in trace.chunks())
    mean /= max(sum(int(np.count_nonzero(~np.isnan(part))) for part in trace.chunks()), 1)
    varying, stated = (trace if trace.usable else None), setup.riser.top_tension
    if trace.position is not None:
        weightless_top = setup.changed(riser=setup.riser.changed(top_tension=0.0))
        top = mean - float(tension(weightless_top, trace.position))
    else:
        top = mean
    if mean <= 0 or (stated and not 0.5 < top / stated < 3):
        use = "only its changes are used" if varying else "it is not used"
        return (
            setup,
            varying,
            [f"{trace.name} averages {mean:.4g} N, which is not the riser's tension: {use}."],
        )
    warnings = []
    if stated and not math.isclose(top, stated, rel_tol=0.02):
        warnings.append(
            f"{trace.name} gives a top tension of {top:.4g} N, used instead of the setup's {stated:.4g} N."
        )
    return setup.changed(riser=setup.riser.changed(top_tension=top)), varying, warnings
