"""One simulation, from a setup to a record."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from engine.core.progress import Cancelled, Progress
from engine.core.record import Floats, Record
from engine.core.setup import Setup
from engine.simulate.cautions import cautions_after, cautions_before
from engine.simulate.plan import Plan, Problem, make_plan
from engine.simulate.response import Observer, Response, even_positions
from engine.simulate.settings import Settings

if TYPE_CHECKING:
    from engine.simulate.stepper import Block

_PREVIEW_INTERVAL = 0.1
_FRAME_OUTPUTS = 64
# Fewer samples than this are no record.
_FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Frame:
    """The latest few cycles of a run, which `Progress.preview` receives about ten times a second."""

    times: Floats
    """s; negative during the lead-in."""
    positions: Floats
    displacement: Floats
    """m, of shape (times, 2, positions): in-line with the offset, then cross-flow."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` gives. `time_step` and `lead_in` are in seconds."""

    record: Record
    setup: Setup
    """The one that matches the record: with the current that was used, and sensors where there were none."""
    response: Response | None
    """None where no summary was asked for."""
    duration: float
    """s; less than was asked for if the run was cancelled."""
    cancelled: bool
    elements: int
    time_step: float
    lead_in: float
    warnings: tuple[str, ...]


def simulate(
    setup: Setup, settings: Settings | None = None, *, summary: bool = True, progress: Progress | None = None
) -> Simulation:
    """Simulate a riser. Without a `summary` only the record is made, which is about twice as fast.

    Cancelling returns what has been recorded, or raises `Cancelled` if the record has not begun.
    """
    return run_plan(make_plan(Problem.of(setup, settings or Settings())), summary=summary, progress=progress)


def run_plan(plan: Plan, *, summary: bool = True, progress: Progress | None = None) -> Simulation:
    from engine.simulate.instruments import Instruments
    from engine.simulate.stepper import Stepper

    progress, settings = progress or Progress(), plan.problem.settings
    progress.update(0.0, "Preparing; the first run also compiles the solver")
    instruments, stepper = Instruments(plan), Stepper(plan)
    observer = Observer(plan) if summary else None
    watched = _Watcher(plan, progress, frames=summary)
    for block in watched(stepper.lead_in(), "Letting the vibration settle"):
        if observer and block.first + len(block) > -0.2 * plan.lead_in:
            observer.prime(block)
    try:
        for block in watched(stepper.blocks(plan.samples * plan.skip), "Simulating"):
            instruments.read(block)
            if observer:
                observer.read(block)
    except Cancelled:
        if instruments.samples < _FEWEST_SAMPLES:
            raise
    duration, cancelled = instruments.samples / plan.sample_rate, instruments.samples < plan.samples
    response = observer.response() if observer else None
    warnings = [*cautions_before(plan), *instruments.warnings(), *cautions_after(plan, response, duration)]
    if cancelled:
        warnings.insert(
            0, f"Cancelled: the record holds the first {duration:.4g} s of {settings.duration:g} s."
        )
    described = settings.model_dump(mode="json", include=set(Settings.model_fields), exclude_defaults=True)
    metadata: dict[str, object] = {"origin": "simulated", "simulation": described}
    if not plan.problem.setup.sensor:
        metadata["sensors"] = [
            s.model_dump(mode="json", exclude_unset=True) for s in instruments.setup.sensor
        ]
    return Simulation(
        record=instruments.record(metadata),
        setup=instruments.setup,
        response=response,
        duration=duration,
        cancelled=cancelled,
        elements=plan.elements,
        time_step=plan.time_step,
        lead_in=plan.lead_in * plan.output_step,
        warnings=tuple(warnings),
    )


class _Watcher:
    """Passes blocks on, reporting after each has been used."""

    def __init__(self, plan: Plan, progress: Progress, *, frames: bool) -> None:
        self._plan, self._progress = plan, progress
        self._positions = even_positions(plan)
        self._sampler = plan.beam.displacement(self._positions) if frames else None
        self._shown = -np.inf

    def __call__(self, blocks: Iterator[Block], message: str) -> Iterator[Block]:
        plan = self._plan
        for block in blocks:
            yield block
            end = block.first + len(block)
            if self._sampler is not None and time.monotonic() - self._shown > _PREVIEW_INTERVAL:
                self._shown = time.monotonic()
                shapes = np.array(
                    [plane @ self._sampler.T for plane in block.displacement[-_FRAME_OUTPUTS:].swapaxes(0, 1)]
                )
                times = np.arange(end - shapes.shape[1], end) * plan.output_step
                self._progress.preview(Frame(times, self._positions, shapes.swapaxes(0, 1)))
            self._progress.update((end + plan.lead_in) / (plan.lead_in + plan.samples * plan.skip), message)
