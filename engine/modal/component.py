"""What the fits hand on, before it has units and a label."""

from __future__ import annotations

from dataclasses import dataclass

from engine.core.record import Complexes

# More heavily damped than this, a peak cannot be told from the colour of the forcing or the noise.
HEAVIEST_DAMPING = 0.3


@dataclass(frozen=True, eq=False)
class Component:
    """Time is in samples: the motion is Re(shape·envelope(t)·e^(i·carrier·t)), in scaled channels."""

    pole: complex
    """Radians per sample."""
    frequency_error: float
    decay_error: float
    shape: Complexes
    envelope: Complexes
    carrier: float
    step: float
    """Samples between the envelope's values."""
    start: int = 0
