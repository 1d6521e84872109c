"""The two wake models' constants, and the flow that a riser meets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.record import Floats
from engine.core.setup import Current, Setup
from engine.structure.pipe import COVERINGS, Pipe, covering_at

PURPOSE = "a simulation"


@dataclass(frozen=True)
class Wake:
    """q̈ + ε Ω (q² − 1) q̇ + Ω² q = A ÿ / D, with Ω = 2π St U / D and a lift coefficient of C_L0 q / 2."""

    strouhal: float
    epsilon: float
    coupling: float
    lift: float
    fluctuating_drag: float
    """κ, by which drag grows with (ẏ / U)² in the calibrated model; C_D0 in Huang's."""
    mean_drag: float
    """Of a bare pipe that vibrates: Huang's model applies it, the calibrated one only starts from it."""
    response_strouhal: float
    """f D / U of the vibration that results, for planning."""
    stall: float | None = None
    """Huang's linear fluid damping γ. None resolves lift and drag on the relative velocity instead."""
    in_line_coupling: float = 0.0
    """B of Huang's second oscillator."""


# CALIBRATED holds the result of `python -m tests.validation.calibrate_wake`.
CALIBRATED = Wake(
    strouhal=0.1725,
    epsilon=0.15,
    coupling=4.0,
    lift=0.85,
    fluctuating_drag=2.5,
    mean_drag=2.3,
    response_strouhal=0.17,
)
HUANG = Wake(
    strouhal=0.17,
    epsilon=0.3,
    coupling=12.0,
    lift=0.3,
    fluctuating_drag=0.2,
    mean_drag=2.0,
    response_strouhal=0.17,
    stall=0.8,
    in_line_coupling=2.4,
)
WAKES = {"calibrated": CALIBRATED, "huang": HUANG}


@dataclass(frozen=True, eq=False)
class Flow:
    """At some positions along the riser."""

    speed: Floats
    diameter: Floats
    drag: Floats
    """The coefficient of the pipe held still."""
    lift_share: Floats

    @classmethod
    def at(cls, setup: Setup, pipe: Pipe, positions: ArrayLike) -> Flow:
        places = np.asarray(positions, float)
        if setup.water.density == 0:
            return cls(np.zeros(len(places)), np.ones(len(places)), *np.zeros((2, len(places))))
        stretch = pipe.stretch_at(places)
        _, drag, share = np.array([covering_at(setup, middle) for middle in pipe.middles])[stretch].T
        speed = setup.current.speed_at(places) if setup.current else np.zeros(len(places))
        return cls(speed, setup.profile("hydrodynamic_diameter", pipe.middles, PURPOSE)[stretch], drag, share)

    def frequency(self, strouhal: float) -> Floats:
        """Hz."""
        return strouhal * np.abs(self.speed) / self.diameter

    def vibrating_drag(self, wake: Wake) -> Floats:
        """The mean drag coefficient, amplified where vortices make the pipe vibrate."""
        return self.drag * (1 + self.lift_share * (wake.mean_drag / COVERINGS["bare"].drag_coefficient - 1))


def with_speed(setup: Setup, speed: float | None) -> Setup:
    """The setup with its current scaled to a largest speed, or made uniform where it has none."""
    if speed is None:
        return setup
    current = setup.current
    if current is None or not any(current.speed):
        return setup.changed(current=Current(position=(0.0,), speed=(speed,)))
    largest = max(map(abs, current.speed))
    return setup.changed(current=current.changed(speed=[value * speed / largest for value in current.speed]))
