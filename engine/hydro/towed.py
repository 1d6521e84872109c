"""The static shape of a pipe towed by its top, with a weight at its bottom (Jhingran 2008, 3.3.1 and 4.1)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.structure.pipe import covering_at

PURPOSE = "a towed pipe"
_SEGMENTS = 200
_TANGENTIAL_DRAG = 0.01
_DRAG_RANGE = (0.02, 20.0)


@dataclass(frozen=True, eq=False)
class TowedShape:
    """Arrays are at `positions`, in m from the datum and rising."""

    positions: Floats
    offset: Floats
    """m downstream of the top."""
    depth: Floats
    """m below the top."""
    angle: Floats
    """Degrees from the vertical."""
    tension: Floats
    speed: Floats
    """Of the current at each point's depth."""
    drag_coefficient: float
    """The mean over the length."""

    @property
    def normal_speed(self) -> Floats:
        return self.speed * np.cos(np.radians(self.angle))

    @property
    def top(self) -> int:
        return int(self.depth.argmin())

    @property
    def top_angle(self) -> float:
        return abs(float(self.angle[self.top]))


class _Pipe:
    """Segments from the bottom up. The current's positions are those of the pipe hanging straight down."""

    def __init__(self, setup: Setup, bottom_weight: float, bottom_drag_area: float) -> None:
        if setup.current is None or not any(setup.current.speed) or not setup.water.density:
            raise InputError(
                "there is no current, so the pipe hangs straight down and shows no drag",
                remedy="Give the speed through the water under [current] in the setup, or as a table",
            )
        self.length, self.from_top = setup.require("length", PURPOSE), setup.riser.datum == "top"
        self.current, self.density = setup.current, setup.water.density
        self.bottom = bottom_weight, bottom_drag_area
        places = self.placed(self.length * (1 - (np.arange(_SEGMENTS) + 0.5) / _SEGMENTS))
        self.diameter = setup.profile("hydrodynamic_diameter", places, PURPOSE)
        self.weight = setup.profile("submerged_weight", places, PURPOSE)
        self.usual_drag = np.array([covering_at(setup, place).drag_coefficient for place in places])
        if bottom_weight + min(np.cumsum(self.weight).min(), 0) * self.length / _SEGMENTS <= 0:
            raise InputError(
                "the bottom weight does not hold the pipe down",
                remedy="Give the bottom weight in water, and check submerged_weight, which is per length",
            )

    def placed(self, depths: Floats) -> Floats:
        return depths if self.from_top else self.length - depths

    def shape(self, drag: Floats, progress: Progress) -> TowedShape:
        """The pipe rises into other water as it streams out, so the depths are iterated."""
        step = self.length / _SEGMENTS
        depth = np.linspace(self.length, 0, _SEGMENTS + 1)
        for iteration in range(300):
            progress.check()
            speed = self.current.speed_at(self.placed(depth))
            pull = self._pull(speed, self.current.speed_at(self.placed((depth[1:] + depth[:-1]) / 2)), drag)
            directions = (pull[1:] + pull[:-1]) / np.abs(pull[1:] + pull[:-1])
            points = np.append(np.cumsum(directions[::-1])[::-1], 0) * step
            if np.abs(points.real - depth).max() < 1e-6 * self.length:
                break
            depth += (points.real - depth) / (1 + iteration / 4)
        else:
            raise InputError("the towed pipe finds no steady shape in this current")
        order = slice(None, None, -1 if self.from_top else 1)
        arrays = points.imag, points.real, np.degrees(np.angle(pull)), np.abs(pull), speed
        positions = np.linspace(0, self.length, _SEGMENTS + 1)
        offset, depth, angle, tension, speed = (values[order] for values in arrays)
        return TowedShape(positions, offset, depth, angle, tension, speed, float(drag.mean()))

    def _pull(self, at_nodes: Floats, speeds: Floats, drag: Floats) -> np.ndarray:
        """The force on all that hangs below each node: downwards, plus i times downstream."""
        pressures = self.density / 2 * self.diameter * speeds * np.abs(speeds)
        step, (weight, area) = self.length / _SEGMENTS, self.bottom
        pull = [complex(weight, self.density / 2 * area * at_nodes[0] * abs(at_nodes[0]))]
        for pressure, coefficient, own in zip(
            pressures.tolist(), drag.tolist(), self.weight.tolist(), strict=True
        ):
            load = 0j
            # A light bottom weight turns the pipe within a segment, which an explicit step would overshoot.
            parts = min(math.ceil(4 * abs(pressure) * coefficient * step / abs(pull[-1])) or 1, 200)
            here = pull[-1]
            for _ in range(parts):
                for _ in range(2):
                    along = (middle := here + load / 2) / abs(middle)
                    across = 1j * coefficient * along.real * abs(along.real)
                    friction = math.pi * _TANGENTIAL_DRAG * along.imag * abs(along.imag)
                    load = (own + pressure * along * (across + friction)) * step / parts
                here += load
            pull.append(here)
        return np.array(pull)


def towed_shape(
    setup: Setup,
    bottom_weight: float,
    *,
    drag_coefficient: float | None = None,
    top_angle: float | None = None,
    bottom_drag_area: float = 0.0,
    progress: Progress | None = None,
) -> TowedShape:
    """The shape under a weight in water of `bottom_weight` N, with no bending stiffness.

    The sections' drag coefficients are scaled to give the `top_angle` (degrees from the vertical), or else
    to a mean of `drag_coefficient`. `bottom_drag_area` is C_D A of the weight, in m².
    """
    from scipy.optimize import brentq

    pipe, progress = _Pipe(setup, bottom_weight, bottom_drag_area), progress or Progress()
    usual = float(pipe.usual_drag.mean())
    pattern = pipe.usual_drag / usual if usual else np.ones(_SEGMENTS)
    if top_angle is not None:
        least, most = (pipe.shape(pattern * limit, progress).top_angle for limit in _DRAG_RANGE)
        if not least < top_angle < most:
            raise InputError(
                f"no drag coefficient gives a top angle of {top_angle:g}°: from {_DRAG_RANGE[0]:g} to "
                f"{_DRAG_RANGE[1]:g} they give {least:.3g}° to {most:.3g}°",
                remedy="The angle is from the vertical. Check the current and the bottom weight",
            )
        drag_coefficient = brentq(
            lambda mean: pipe.shape(pattern * mean, progress).top_angle - top_angle, *_DRAG_RANGE, xtol=1e-5
        )
    return pipe.shape(pattern * (usual if drag_coefficient is None else drag_coefficient), progress)
