"""A riser simulator that shares no code with the program: sine modes driven by van der Pol wakes.

The model is that of Facchinetti, de Langre and Biolley (2004), with acceleration coupling.
"""

import numpy as np

NDP = {
    "length": 38.0,
    "outer_diameter": 0.027,
    "mass": 0.933,
    "bending_stiffness": 598.8,
    "top_tension": 5000,
}


class Response:
    """Cross-flow motion as the coordinates of sine modes, shape (modes, samples)."""

    def __init__(self, riser, displacement, acceleration):
        self.riser, self._displacement, self._acceleration = riser, displacement, acceleration
        self._wavenumbers = np.arange(1, len(displacement) + 1) * np.pi / riser["length"]

    def read(self, kind, positions):
        shapes = np.sin(np.outer(positions, self._wavenumbers))
        if kind == "strain":
            return shapes * self._wavenumbers**2 * self.riser["outer_diameter"] / 2 @ self._displacement
        return shapes @ (self._acceleration if kind == "acceleration" else self._displacement)


def simulate(slow, fast, *, riser=NDP, seed=0, duration=8.0, lead_in=4.0, rate=400, modes=80, third=0.0):
    """In a linear shear. `third` adds that much of the wake's cube to the lift, which makes a 3x harmonic."""
    length, diameter = riser["length"], riser["outer_diameter"]
    places = (np.arange(2 * modes) + 0.5) / (2 * modes) * length
    wavenumbers = np.arange(1, modes + 1) * np.pi / length
    shapes = np.sin(np.outer(places, wavenumbers))
    mass = riser["mass"] + 1000 * np.pi * diameter**2 / 4
    squares = (riser["top_tension"] * wavenumbers**2 + riser["bending_stiffness"] * wavenumbers**4) / mass
    speed = slow + (fast - slow) * places / length
    shedding = 2 * np.pi * 0.2 * speed / diameter
    lift, drag = 1000 * speed**2 * diameter * 0.3 / 4 / mass, 0.8 * shedding * 1000 * diameter**2 / mass
    substeps = int(np.ceil(max(np.sqrt(squares[-1]) * 1.5, shedding.max() * 12) / rate))
    step, damping = 1 / rate / substeps, 2 * 0.003 * np.sqrt(squares)
    y, velocity = np.zeros(modes), np.zeros(modes)
    wake, wake_rate = np.random.default_rng(seed).normal(0, 0.5, len(places)), np.zeros(len(places))
    kept = []
    for _ in range(round((lead_in + duration) * rate)):
        for _ in range(substeps):
            y = y + step * velocity
            wake = wake + step * wake_rate
            force = lift * (wake + third * wake * (wake * wake / 16 - 3)) - drag * (shapes @ velocity)
            acceleration = force @ shapes / modes - squares * y - damping * velocity
            velocity = velocity + step * acceleration
            drive = 12 / diameter * (shapes @ acceleration) - shedding**2 * wake
            wake_rate = (wake_rate + step * drive) / (1 + step * 0.3 * shedding * (wake * wake - 1))
        kept.append((y, acceleration))
    displacement, acceleration = np.array(kept[-round(duration * rate) :]).transpose(1, 2, 0)
    return Response(riser, displacement, acceleration)
