"""What a simulation takes besides the setup."""

from __future__ import annotations

from typing import Literal

from engine.core import dimensions as dim
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.sensor import Direction
from engine.structure import Flaw


class Hammer(Parameters):
    """One blow, as half a sine wave of force."""

    position: float = param(REQUIRED, "Position", "From the datum.", dimension=dim.LENGTH, ge=0)
    force: float = param(100.0, "Peak force", "Of the blow.", dimension=dim.FORCE)
    time: float = param(0.0, "Time", "At which the blow starts.", dimension=dim.TIME, ge=0)
    contact: float | None = param(
        None, "Contact time", "A shorter blow excites more modes.", dimension=dim.TIME, ge=1e-6
    )
    direction: Direction = param("cross-flow", "Direction", "Of the force.")


class Shaker(Parameters):
    """A force at one point, for the whole record."""

    position: float = param(REQUIRED, "Position", "From the datum.", dimension=dim.LENGTH, ge=0)
    force: float = param(10.0, "Force", "The amplitude, or for noise the RMS.", dimension=dim.FORCE)
    signal: Literal["noise", "sine", "chirp"] = param("noise", "Signal", "A chirp sweeps over the record.")
    frequency: float | None = param(
        None,
        "Frequency",
        "Of a sine; the highest of a chirp or noise.",
        dimension=dim.FREQUENCY,
        gt=0,
        le=1e6,
    )
    start_frequency: float = param(
        0.0, "Start frequency", "Of a chirp.", dimension=dim.FREQUENCY, ge=0, le=1e6
    )
    direction: Direction = param("cross-flow", "Direction", "Of the force.")


class TopMotion(Parameters):
    """A harmonic motion of the top support, or of the clamp of a fixed-free pipe."""

    amplitude: float = param(REQUIRED, "Amplitude", "Half the stroke.", dimension=dim.LENGTH, ge=0)
    period: float = param(REQUIRED, "Period", "Of the motion.", dimension=dim.TIME, ge=1e-6)
    direction: Literal["in-line", "cross-flow", "vertical"] = param(
        "in-line", "Direction", "Vertical motion changes the tension through the top stiffness."
    )
    phase: float = param(0.0, "Phase", "Of the sine at time 0.", dimension=dim.ANGLE)


class Settings(Parameters):
    """The loads, the instruments' faults and the numerics. Each field is a flag of `simulate`."""

    duration: float = param(30.0, "Duration", "Of the record.", dimension=dim.TIME, gt=0, le=1e7)
    method: Literal["fem", "fdm"] = param("fem", "Method", "Finite elements or finite differences.")
    speed: float | None = param(
        None,
        "Current speed",
        "Scales the setup's current to this largest speed; uniform where the setup has none.",
        dimension=dim.SPEED,
        ge=0,
        le=100,
        blank="the setup's",
    )
    seed: int = param(0, "Seed", "The same seed gives the same record.", ge=0)
    flaw: tuple[Flaw, ...] = param((), "Flaws", "Stiffness or wall lost over a length, as fractions.")
    top_motion: tuple[TopMotion, ...] = param((), "Top motion", "Harmonic motions of the top end.")
    hammer: tuple[Hammer, ...] = param((), "Hammer blows", "Impacts, as for a test in air.")
    shaker: tuple[Shaker, ...] = param((), "Shakers", "Point forces: noise, a sine or a chirp.")

    noise: float = param(
        0.0,
        "Noise",
        "As a share of the RMS of the sensors of each kind.",
        dimension=dim.FRACTION,
        ge=0,
        le=100,
    )
    gain_error: float = param(
        0.0,
        "Gain error",
        "The standard deviation of the gains.",
        dimension=dim.FRACTION,
        ge=0,
        le=1,
        advanced=True,
    )
    twist: float = param(
        0.0, "Twist", "Of the sensors around the pipe, over its length.", dimension=dim.ANGLE, advanced=True
    )
    dropouts: float = param(
        0.0,
        "Dropouts",
        "The share of samples lost in gaps.",
        dimension=dim.FRACTION,
        ge=0,
        le=0.5,
        advanced=True,
    )
    instrument_seed: int = param(
        0, "Instrument seed", "Draws the gain errors, which stay from run to run.", ge=0, advanced=True
    )
    sample_rate: float | None = param(
        None,
        "Sample rate",
        "Of the record; else the setup's.",
        dimension=dim.FREQUENCY,
        ge=1e-3,
        le=1e7,
        advanced=True,
    )
    stations: int | None = param(
        None, "Stations", "Of strain gauges, where the setup has no sensors.", ge=1, le=1000, advanced=True
    )

    wake: Literal["calibrated", "huang"] = param(
        "calibrated",
        "Wake model",
        "Huang's published one gives about half the measured amplitude.",
        advanced=True,
    )
    strouhal: float | None = param(
        None,
        "Strouhal number",
        "Of the wake of a pipe held still.",
        ge=0.05,
        le=0.5,
        blank="the model's",
        advanced=True,
    )
    refinement: float = param(
        1.0, "Refinement", "2 halves the elements and the time step.", ge=0.25, le=16, advanced=True
    )
    elements: int | None = param(
        None, "Elements", "Before those added around flaws.", ge=8, le=20_000, advanced=True
    )
    time_step: float | None = param(
        None, "Time step", "The longest that may be used.", dimension=dim.TIME, ge=1e-9, advanced=True
    )
    lead_in: float | None = param(
        None,
        "Lead-in",
        "Simulated before the record starts.",
        dimension=dim.TIME,
        ge=0,
        le=1e7,
        advanced=True,
    )
