"""Synthetic scans from a field model of a magnetised pipe.

The wall carries a fixed flux, so where it is thinner it is driven further up the steel's B-H curve and the
field at its surface rises. That surface field reaches the sensors through the lift-off as a potential field
does. The end walls of each flaw also carry magnetic poles (Zatsepin and Shcherbinin's model).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Channel, Floats, Record
from engine.core.riser import Riser
from engine.core.sensor import Sensor
from engine.core.setup import Setup
from engine.mfl.calibration import GAUSS

# The share of the flux that a thinned wall must still carry; the rest finds a way through the air.
_CONFINED = 0.3
# Steel near saturation: H grows as this power of B.
_HARDENING = 4.0
# Of the poles on an end wall, in units of the sound wall's field.
_POLE_DENSITY = 0.6
# A flaw's field is computed this far beyond its ends, in metres.
_REACH = 1.5


@dataclass(frozen=True)
class Flaw:
    """A flat-bottomed patch, in metres and degrees. A negative depth is extra metal, such as a weld."""

    start: float
    end: float
    depth_fraction: float
    angle: float = 0.0
    arc: float = 360.0


@dataclass(frozen=True, kw_only=True)
class Tool:
    """The pipe and the tool that scans it. Lengths are in metres and fields in tesla."""

    outer_diameter: float = 0.1143
    wall: float = 0.004
    axial_channels: int = 16
    radial_channels: int = 16
    step: float = 0.001
    lift_off: float = 0.003
    background: float = 188.36 * GAUSS
    noise: float = 1.5 * GAUSS
    drift: float = 4.0 * GAUSS
    """RMS of each channel's drift, in waves 3 to 20 m long."""
    gain_spread: float = 0.04
    limit: float = 1000 * GAUSS
    """The sensors saturate here."""
    seed: int = 0
    """Decides the channels' gains, which belong to the tool."""

    def angles(self, count: int) -> Floats:
        return np.arange(count) * 360.0 / max(count, 1)

    def setup(self) -> Setup:
        """The setup that describes this tool's scans."""
        sensors = [Sensor(channel="odometer", kind="odometer")]
        for kind, count in (("axial", self.axial_channels), ("radial", self.radial_channels)):
            sensors += [
                Sensor(channel=f"{kind}{number}", kind=f"flux_{kind}", angle=float(angle))
                for number, angle in enumerate(self.angles(count), 1)
            ]
        bore = round(self.outer_diameter - 2 * self.wall, 9)
        return Setup(
            riser=Riser(outer_diameter=self.outer_diameter, inner_diameter=bore), sensor=tuple(sensors)
        )


def synthetic_scan(
    length: float,
    flaws: Sequence[Flaw] = (),
    *,
    tool: Tool | None = None,
    start: float = 0.0,
    slip: float = 0.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> Record:
    """A scan from `start` over `length` metres, in gauss, whose odometer reads `slip` too much per metre."""
    tool, progress = tool or Tool(), progress or Progress()
    random = np.random.default_rng([seed, 1])
    gains = np.random.default_rng(tool.seed)
    position = start + np.arange(round(length / tool.step) + 1) * tool.step
    channels = [Channel("odometer", position + slip * (position - start), "m")]
    sensors = tool.setup().sensor[1:]
    for sensor in progress.each(sensors, "Computing the leakage field"):
        radial = sensor.kind == "flux_radial"
        field = np.full(len(position), 0.0 if radial else tool.background)
        for flaw in flaws:
            near = slice(*np.searchsorted(position, [flaw.start - _REACH, flaw.end + _REACH]))
            field[near] += leakage(flaw, tool, position[near], sensor.angle)[radial]
        field *= 1 + tool.gain_spread * gains.standard_normal()
        field += _drift(position, tool.drift, random) + tool.noise * random.standard_normal(len(position))
        values = np.clip(field, -tool.limit, tool.limit) / GAUSS
        channels.append(Channel(str(sensor.channel), values.astype(np.float32), "G"))
    return Record(tuple(channels), metadata={"origin": "synthetic"})


def leakage(flaw: Flaw, tool: Tool, position: Floats, angle: float) -> tuple[Floats, Floats]:
    """The axial and radial field that a flaw adds at a sensor, in tesla, on a wall unrolled flat."""
    metres_per_degree = math.pi * tool.outer_diameter / 360
    across = ((angle - flaw.angle + 180) % 360 - 180) * metres_per_degree
    half_width = flaw.arc / 2 * metres_per_degree if flaw.arc < 360 else 1e3
    surface = tool.background * ((1 - _CONFINED * flaw.depth_fraction) ** -_HARDENING - 1)
    depth = flaw.depth_fraction * tool.wall
    poles = _POLE_DENSITY * tool.background * depth
    height, pole_height = tool.lift_off, tool.lift_off + max(depth, 0.0) / 2
    axial, radial = np.zeros(len(position)), np.zeros(len(position))
    for x, end_sign in ((position - flaw.start, 1), (position - flaw.end, -1)):
        for y, side_sign in ((across + half_width, 1), (across - half_width, -1)):
            sign = end_sign * side_sign / (2 * math.pi)
            distance = np.sqrt(x**2 + y**2 + height**2)
            axial += sign * surface * np.arctan(x * y / (height * distance))
            radial += sign * surface * np.arcsinh(y / np.hypot(x, height))
            line = sign * poles * y / ((x**2 + pole_height**2) * np.sqrt(x**2 + y**2 + pole_height**2))
            axial += line * x
            radial += line * pole_height
    return axial, radial


def _drift(position: Floats, size: float, random: np.random.Generator) -> Floats:
    coarse = np.arange(position[0], position[-1] + 0.05, 0.05)
    waves = [np.sin(2 * math.pi * (coarse / random.uniform(3, 20) + random.random())) for _ in range(3)]
    return np.interp(position, coarse, size * np.sum(waves, axis=0) / math.sqrt(1.5))
