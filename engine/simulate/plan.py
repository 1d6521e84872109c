"""What a run will excite, and the mesh and time step that this needs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from engine.core.errors import InputError
from engine.core.setup import Setup
from engine.simulate.loads import load_positions
from engine.simulate.settings import Settings
from engine.simulate.wake import PURPOSE, WAKES, Flow, Wake, with_speed
from engine.structure.mesh import graded_mesh
from engine.structure.pipe import Pipe

if TYPE_CHECKING:
    from engine.structure.beam import Beam

# The highest frequency to resolve is the in-line one, at twice the shedding frequency, or a load's.
_PER_HALF_WAVE = {"fem": 4, "fdm": 12}
_FEWEST_HALF_WAVES = 8
_STEPS_PER_PERIOD = 24
_SAMPLES_PER_PERIOD = 8
# Left to themselves, a hammer and a shaker reach up to this mode.
_TESTED_MODE = 6
_MOST_HALF_WAVES = 800
_MOST_WORK = 1e12


@dataclass(frozen=True, eq=False)
class Problem:
    """The riser and what excites it, before any mesh."""

    setup: Setup
    settings: Settings
    wake: Wake
    pipe: Pipe
    shedding: float
    """The highest cross-flow frequency that the current drives, in Hz; 0 without one."""
    test_frequency: float
    """Hz, to which a hammer or a shaker reaches unless it says otherwise."""
    highest: float
    """Hz, that the mesh and the step must resolve."""
    spring: float
    """N of tension per m of stretch: the tensioner and the pipe in series. 0 for a constant tension."""

    @classmethod
    def of(
        cls, setup: Setup, settings: Settings, wake: Wake | None = None, *, purpose: str = PURPOSE
    ) -> Problem:
        if setup.catenary:
            raise InputError(
                f"{purpose} is for a straight riser, and the setup describes a catenary",
                remedy="The catenary analysis gives its shape, its modes and its measured motion",
            )
        setup, wake = with_speed(setup, settings.speed), wake or WAKES[settings.wake]
        if settings.strouhal:
            response = wake.response_strouhal * settings.strouhal / wake.strouhal
            wake = replace(wake, strouhal=settings.strouhal, response_strouhal=response)
        pipe = Pipe.of(setup, settings.flaw, purpose=purpose)
        names = [f"Hammer {number}" for number in range(1, len(settings.hammer) + 1)]
        names += [f"Shaker {number}" for number in range(1, len(settings.shaker) + 1)]
        positions = [blow.position for blow in settings.hammer] + [each.position for each in settings.shaker]
        for name, position in zip(names, positions, strict=True):
            if position > pipe.length * (1 + 1e-6):
                raise InputError(
                    f"its position, {position:g} m, is beyond the riser's end at {pipe.length:g} m",
                    place=name,
                )
        corners = np.clip(setup.current.position if setup.current else [], 0, pipe.length)
        places = np.concatenate([corners, pipe.edges, pipe.edges[1:] - 1e-9 * pipe.length])
        shedding = float(Flow.at(setup, pipe, places).frequency(wake.response_strouhal).max())
        test = pipe.mode_frequency(_TESTED_MODE) if settings.hammer or settings.shaker else 0.0
        if rate := settings.sample_rate or setup.record.sample_rate:
            test = min(test, 0.3 * rate)
        highest = max(
            2 * shedding,
            pipe.mode_frequency(2),
            *(1 / blow.contact if blow.contact else test for blow in settings.hammer),
            *(max(shaker.frequency or test, shaker.start_frequency) for shaker in settings.shaker),
            *(2 / motion.period for motion in settings.top_motion),
        )
        return cls(setup, settings, wake, pipe, shedding, test, highest, _spring(setup, pipe))

    @property
    def excited(self) -> bool:
        settings = self.settings
        return bool(self.shedding or settings.hammer or settings.shaker or settings.top_motion)


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    beam: Beam
    time_step: float
    stride: int
    """Steps from one output to the next."""
    skip: int
    """Outputs from one sample of the record to the next."""
    sample_rate: float
    samples: int
    lead_in: int
    """Outputs before the record starts."""

    @property
    def output_step(self) -> float:
        return self.time_step * self.stride

    @property
    def elements(self) -> int:
        return len(self.beam.nodes) - 1


def make_plan(problem: Problem) -> Plan:
    settings = problem.settings
    beam = _beam(problem)
    step = _longest_step(problem, beam)
    rate = settings.sample_rate or problem.setup.record.sample_rate
    rate = rate or _round_rate(max(_SAMPLES_PER_PERIOD * problem.highest, 64 / settings.duration))
    # Statistics need enough outputs per cycle, however slowly the record is sampled.
    skip = max(math.ceil(_SAMPLES_PER_PERIOD * problem.highest / rate - 1e-9), 1)
    stride = max(math.ceil(1 / (rate * skip * step) - 1e-9), 1)
    samples = round(settings.duration * rate)
    if samples < 8:
        raise InputError(
            f"{settings.duration:g} s at {rate:g} Hz is too short for a record", remedy="Simulate for longer"
        )
    lead_in = _lead_in(problem) if settings.lead_in is None else settings.lead_in
    steps = (lead_in + settings.duration) * rate * skip * stride
    if steps * beam.size > _MOST_WORK:
        raise InputError(
            f"this run needs {steps:.2g} steps of {len(beam.nodes) - 1} elements: many hours",
            remedy="Shorten it, use finite elements, or check the units of the setup",
        )
    return Plan(
        problem, beam, 1 / (rate * skip * stride), stride, skip, rate, samples, round(lead_in * rate * skip)
    )


def offset_tension(problem: Problem) -> float:
    """N that the mean offset in the current adds to the tension."""
    if not (problem.spring and problem.shedding):
        return 0.0
    from engine.simulate.statics import mean_offset

    return mean_offset(problem, _beam(problem))[1]


def _beam(problem: Problem) -> Beam:
    from engine.simulate.differences import difference_beam
    from engine.structure.elements import element_beam

    settings, pipe = problem.settings, problem.pipe
    half_waves = pipe.half_waves(problem.highest)
    if half_waves > _MOST_HALF_WAVES:
        if pipe.edge_tension.min() < 0:
            raise pipe.buckling()
        raise InputError(
            f"this run would excite about mode {half_waves:,.0f}, and the limit is {_MOST_HALF_WAVES}",
            remedy="Check the units of the diameter, the tension and the current",
        )
    needed = max(half_waves, _FEWEST_HALF_WAVES, _shear_cells(problem))
    count = settings.elements or _PER_HALF_WAVE[settings.method] * needed
    count = max(math.ceil(count * settings.refinement), 8)
    if settings.method == "fdm":
        return difference_beam(pipe, count)
    through = load_positions(problem) + _current_steps(problem.setup, pipe.length / count)
    return element_beam(pipe, graded_mesh(pipe, problem.highest, count, through=through))


def _shear_cells(problem: Problem) -> float:
    """How many half waves to mesh for, so that a shear's narrow zones of lock-in hold several elements."""
    if not (problem.shedding and problem.setup.current):
        return 0.0
    speeds = problem.setup.current.speed_at(np.linspace(0, problem.pipe.length, 65))
    # The median of five leaves out steps, which get a node instead.
    changes = np.median(np.lib.stride_tricks.sliding_window_view(np.abs(np.diff(speeds)), 5), axis=1)
    return min(14 * 64 * float(changes.max() / max(np.abs(speeds).max(), 1e-12)), 50.0)


def _current_steps(setup: Setup, element: float) -> list[float]:
    """Where the current changes by a fifth of its largest speed within one element."""
    if setup.current is None:
        return []
    jump = 0.2 * max(map(abs, setup.current.speed))
    return [
        (here + there) / 2
        for (here, before), (there, after) in pairwise(
            zip(setup.current.position, setup.current.speed, strict=True)
        )
        if abs(there - here) < element and abs(after - before) > jump
    ]


def _longest_step(problem: Problem, beam: Beam) -> float:
    from engine.simulate.differences import stable_step
    from engine.simulate.statics import mean_offset

    settings = problem.settings
    step = 1 / (_STEPS_PER_PERIOD * problem.highest)
    if problem.setup.water.density and settings.top_motion:
        # Drag is explicit, so the pipe must not pass much of its own diameter in a step.
        speed = sum(2 * math.pi * motion.amplitude / motion.period for motion in settings.top_motion)
        diameter = Flow.at(problem.setup, problem.pipe, problem.pipe.middles).diameter.min()
        step = min(step, 0.15 * diameter / max(speed, 1e-12))
    if settings.method == "fem":
        return (settings.time_step or step) / settings.refinement
    heave = sum(motion.amplitude for motion in settings.top_motion if motion.direction == "vertical")
    extra = 1.5 * mean_offset(problem, beam)[1] + problem.spring * heave
    limit = stable_step(beam, extra)
    if settings.time_step and settings.time_step / settings.refinement > limit:
        raise InputError(
            f"finite differences would diverge with a time step above {limit:.3g} s on this mesh",
            remedy="Leave the time step automatic, or use finite elements",
        )
    if settings.time_step:
        return settings.time_step / settings.refinement
    return min(step / settings.refinement, 0.8 * limit)


def _lead_in(problem: Problem) -> float:
    """The wake must lock in, and its waves cross the riser several times. Top motion starts smoothly."""
    periods = 80 + 4 * problem.pipe.half_waves(problem.shedding) if problem.shedding else 0.0
    motion = max((2 * motion.period for motion in problem.settings.top_motion), default=0.0)
    return max(periods / (problem.shedding or 1.0), motion)


def _round_rate(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(
        decade * digits
        for digits in (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.4, 8, 10)
        if decade * digits >= least
    )


def _spring(setup: Setup, pipe: Pipe) -> float:
    if not setup.riser.top_stiffness or pipe.clamped:
        return 0.0
    axial = [setup.riser.value_at("axial_stiffness", middle) or math.inf for middle in pipe.middles]
    return float(
        1 / (1 / setup.riser.top_stiffness + np.sum(np.diff(pipe.edges) / (axial * pipe.axial_share)))
    )
