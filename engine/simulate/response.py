"""The true response along the riser, summarised as a run goes, in memory that does not grow with it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from engine.core.record import Floats
from engine.simulate.plan import Plan
from engine.simulate.wake import Flow
from engine.structure.modes import MOST_MODES, pipe_modes

if TYPE_CHECKING:
    from engine.simulate.stepper import Block

_SHORTEST_SEGMENT, _LONGEST_SEGMENT = 1024, 16384
_PROBES = 24
_SNAPSHOTS = 600
_ORBIT_OUTPUTS = 160
_MOST_POINTS = 1201
# In-line motion slower than this share of the typical shedding frequency is drift, not vibration.
_DRIFT_SHARE = 0.8
# Below this share of the other plane's motion, a plane is at rest.
_AT_REST = 1e-9


@dataclass(frozen=True, eq=False)
class Plane:
    """One plane's response. Arrays along the riser are in m, at `Response.positions`."""

    mean: Floats
    std: Floats
    lowest: Floats
    highest: Floats
    """The envelope, about the mean."""
    curvature_std: Floats
    """1/m."""
    frequency: float | None
    """Hz, at which the kinetic energy peaks; None at rest."""
    spectrum: Floats
    """Of displacement in m²/Hz, averaged along the riser, at `Response.frequencies`."""
    modal_std: Floats
    """m, of each natural mode scaled to a peak of 1."""
    dominant_mode: int | None
    travelling_index: float | None
    """At `frequency`: 0 for a standing wave, 1 for a travelling one."""
    orbit: Floats
    """The last few cycles, of shape (times, positions)."""

    @property
    def amplitude(self) -> Floats:
        return np.maximum(self.highest, -self.lowest)


@dataclass(frozen=True, eq=False)
class Response:
    positions: Floats
    frequencies: Floats
    in_line: Plane
    cross_flow: Plane
    orbit_step: float
    """s between the rows of an orbit."""
    mean_top_tension: float
    std_top_tension: float
    least_tension: float
    """N, anywhere and at any time."""


def even_positions(plan: Plan) -> Floats:
    """Close enough to catch the crests of the highest mode."""
    count = 8 * math.ceil(plan.problem.pipe.half_waves(plan.problem.highest)) + 1
    return np.linspace(0, plan.problem.pipe.length, min(max(count, 101), _MOST_POINTS))


class Observer:
    """Arrays of motion here have shape (2 planes, positions, times)."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.positions = plan, even_positions(plan)
        points = len(self.positions)
        self._displacement, self._curvature = (
            sampler(self.positions) for sampler in (plan.beam.displacement, plan.beam.curvature)
        )
        self._count = 0
        self._mean, self._sums, self._curvature_sums = np.zeros((2, points)), *np.zeros((2, 2, 2, points))
        self._lowest, self._highest = np.full((2, points), np.inf), np.full((2, points), -np.inf)
        self._tension_sums, self._least_extra = np.zeros(2), math.inf
        self._recent = np.zeros((2, points, 0))
        self._drift = _DriftFilter(plan) if plan.problem.shedding else None
        # Golden-ratio places never all fall on the nodes of one mode.
        self._probes = np.sort((np.arange(1, _PROBES + 1) * 0.6180339887 % 1 * points).astype(int))
        self._welch = _Welch(plan)
        self._random = np.random.default_rng(0)
        self._snapshots = np.zeros((2, points, _SNAPSHOTS))

    def prime(self, block: Block) -> None:
        """Let the drift filter settle on a block of the lead-in."""
        if self._drift:
            self._drift.remove(self._displacement @ block.displacement[:, 0].T)

    def read(self, block: Block) -> None:
        unknowns = np.ascontiguousarray(block.displacement.transpose(1, 2, 0))
        motion = np.array([self._displacement @ plane for plane in unknowns])
        curvature = np.array([self._curvature @ plane for plane in unknowns])
        self._mean += motion.sum(axis=2)
        if self._drift:
            motion[0] = self._drift.remove(motion[0])
        for sums, values in ((self._sums, motion), (self._curvature_sums, curvature)):
            sums += values.sum(axis=2), np.einsum("pzt,pzt->pz", values, values)
        self._lowest = np.minimum(self._lowest, motion.min(axis=2))
        self._highest = np.maximum(self._highest, motion.max(axis=2))
        self._tension_sums += block.extra_tension.sum(), block.extra_tension @ block.extra_tension
        self._least_extra = min(self._least_extra, block.extra_tension.min())
        self._recent = np.concatenate([self._recent, motion], axis=2)[..., -_ORBIT_OUTPUTS:]
        self._welch.add(motion[:, self._probes])
        # A reservoir: every output so far has the same chance of being among the snapshots.
        numbers = self._count + np.arange(len(block))
        slots = np.where(numbers < _SNAPSHOTS, numbers, self._random.integers(numbers + 1))
        self._snapshots[..., slots[slots < _SNAPSHOTS]] = motion[..., slots < _SNAPSHOTS]
        self._count += len(block)

    def response(self) -> Response:
        pipe, count = self._plan.problem.pipe, self._count
        centre, std = self._sums[0] / count, _std(self._sums, count)
        frequencies, spectra, standing = self._welch.finish()
        natural, modal, energies = self._modal(centre)
        planes = []
        for plane in range(2):
            moving = std[plane].max() > max(_AT_REST * std.max(), 1e-15 * pipe.length)
            power = spectra[plane]
            energy = power * frequencies**2
            peak = int(energy[1:].argmax()) + 1
            frequency = _refined(energy, peak) * frequencies[1]
            # A travelling wave spreads over many modes, so a weak standing one far below must not win.
            detuning = np.abs(np.log(natural / frequency))
            near = detuning <= detuning.min() + math.log(1.5)
            planes.append(
                Plane(
                    mean=self._mean[plane] / count,
                    std=std[plane],
                    lowest=self._lowest[plane] - centre[plane],
                    highest=self._highest[plane] - centre[plane],
                    curvature_std=_std(self._curvature_sums, count)[plane],
                    frequency=frequency if moving else None,
                    spectrum=power,
                    modal_std=modal[plane],
                    dominant_mode=int((energies[plane] * near).argmax()) + 1 if moving else None,
                    travelling_index=_travelling(standing[plane, peak] / power[peak]) if moving else None,
                    orbit=self._recent[plane].T - centre[plane],
                )
            )
        top = pipe.edge_tension[0 if self._plan.problem.setup.riser.datum == "top" else -1]
        return Response(
            self.positions,
            frequencies,
            in_line=planes[0],
            cross_flow=planes[1],
            orbit_step=self._plan.output_step,
            mean_top_tension=float(top + self._tension_sums[0] / count),
            std_top_tension=float(_std(self._tension_sums, count)),
            least_tension=float(pipe.edge_tension.min() + self._least_extra),
        )

    def _modal(self, centre: Floats) -> tuple[Floats, Floats, Floats]:
        """The natural frequencies, and by plane each mode's standard deviation and weight in the energy."""
        problem = self._plan.problem
        count = min(math.ceil(1.1 * problem.pipe.half_waves(problem.highest)) + 2, MOST_MODES)
        modes = pipe_modes(problem.pipe, count=count)
        shapes = modes.displacement(self.positions)
        loads = shapes * problem.pipe.mass[problem.pipe.stretch_at(self.positions)]
        masses = np.sum(loads * shapes, axis=1)
        coordinates = loads @ (self._snapshots[..., : self._count] - centre[..., None])
        std = np.sqrt(np.mean(coordinates**2, axis=2)) / masses
        return modes.frequencies, std, masses * (std * modes.frequencies) ** 2


class _Welch:
    """Half-overlapping Hann segments of the probes' motion, averaged over the probes."""

    def __init__(self, plan: Plan) -> None:
        problem = plan.problem
        slowest = max((8 * motion.period for motion in problem.settings.top_motion), default=0.0)
        wanted = max(_SHORTEST_SEGMENT, slowest / plan.output_step) if problem.shedding else math.inf
        self._length = 2 ** math.ceil(math.log2(min(wanted, _LONGEST_SEGMENT)))
        self._step = plan.output_step
        self._waiting, self._filled = np.zeros((2, _PROBES, self._length)), 0
        self._sums, self._segments = np.zeros((2, 2, self._length + 1)), 0

    def add(self, motion: Floats) -> None:
        while motion.shape[2]:
            taken = min(self._length - self._filled, motion.shape[2])
            self._waiting[..., self._filled : self._filled + taken] = motion[..., :taken]
            motion, self._filled = motion[..., taken:], self._filled + taken
            if self._filled == self._length:
                self._transform()
                self._filled //= 2
                self._waiting[..., : self._filled] = self._waiting[..., self._filled :]

    def finish(self) -> tuple[Floats, Floats, Floats]:
        """Frequencies, and each plane's density and the part of it that is in one phase along the riser."""
        if not self._segments:
            self._transform()
        power, standing = self._sums / self._segments
        return np.linspace(0, 0.5 / self._step, self._length + 1), power, standing

    def _transform(self) -> None:
        segment, window = self._waiting[..., : self._filled], np.hanning(self._filled)
        shapes = np.fft.rfft((segment - segment.mean(axis=2, keepdims=True)) * window, 2 * self._length)
        scale = 2 * self._step / (window @ window)
        self._sums += scale * np.array(
            [np.mean(np.abs(shapes) ** 2, axis=1), np.abs(np.mean(shapes**2, axis=1))]
        )
        self._segments += 1


class _DriftFilter:
    """A fourth-order Butterworth high-pass along time, which carries its state from block to block."""

    def __init__(self, plan: Plan) -> None:
        from scipy import signal

        problem = plan.problem
        flow = Flow.at(problem.setup, problem.pipe, plan.beam.load_points)
        weights = flow.speed**2 * flow.diameter * flow.lift_share * plan.beam.load_lengths + 1e-300
        typical = np.average(flow.frequency(problem.wake.response_strouhal), weights=weights)
        corner = _DRIFT_SHARE * max(typical, 0.1 * problem.shedding)
        self._sections = signal.butter(4, corner, "highpass", fs=1 / plan.output_step, output="sos")
        self._state: Floats | None = None

    def remove(self, motion: Floats) -> Floats:
        from scipy import signal

        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[:, None] * motion[:, :1]
        filtered, self._state = signal.sosfilt(self._sections, motion, zi=self._state)
        return np.asarray(filtered)


def _std(sums: Floats, count: int) -> Floats:
    return np.asarray(np.sqrt(np.maximum(sums[1] / count - (sums[0] / count) ** 2, 0)))


def _refined(power: Floats, peak: int) -> float:
    """A peak's place between bins, from a parabola through the logarithms."""
    if peak == len(power) - 1:
        return float(peak)
    before, at, after = np.log(np.maximum(power[peak - 1 : peak + 2], 1e-300))
    bend = before - 2 * at + after
    return peak + (float(np.clip((before - after) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0)


def _travelling(standing_share: float) -> float:
    """The ratio of the axes of the ellipse that a complex shape fills."""
    return math.sqrt(max(1 - standing_share, 0.0) / (1 + standing_share))
