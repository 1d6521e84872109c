"""An identified mode, and the whole answer of an identification."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from engine.core.record import Complexes, Floats
from engine.modal.layout import Layout

Method = Literal["cwmsobi", "wmsobi", "sobi", "fdd", "era"]
Response = Literal["decay", "ambient", "viv"]
Kind = Literal["structural", "viv", "steady", "harmonic", "mains"]


@dataclass(frozen=True, eq=False)
class Coordinate:
    """A modal coordinate, q(t) = envelope(t)·exp(2πi·carrier·t). The mode's motion is Re(shape·q).

    Times are in seconds from the first sample. The envelope is NaN where the record has a gap.
    """

    time: Floats
    envelope: Complexes
    carrier: float

    def at(self, time: ArrayLike) -> Complexes:
        """q at any times, NaN outside the stretch that was fitted."""
        times = np.asarray(time, dtype=np.float64)
        inside = (times >= self.time[0]) & (times <= 2 * self.time[-1] - self.time[-2])
        envelope = np.where(inside, np.interp(times, self.time, self.envelope), np.nan)
        return envelope * np.exp(2j * np.pi * self.carrier * times)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mode:
    """One identified mode, or a steady tone, a harmonic or hum: `kind` says which."""

    frequency: float
    """Undamped, in Hz."""
    frequency_std: float
    bandwidth_ratio: float
    """The fitted pole's half-width over its frequency. It is damping only for a structural mode."""
    damping_ratio: float | None
    """None where the record cannot tell. `remark` says why."""
    damping_std: float | None
    shape: Complexes
    """One value per channel, in its own unit, NaN for one left out: x(t) = Re(shape·e^(iωt)).

    Its size is the amplitude at the start of a decay, and otherwise √2 times the mode's RMS.
    """
    coordinate: Coordinate
    travelling_index: float
    """0 standing, 1 travelling; NaN with one channel."""
    direction: int
    """+1 towards larger positions, −1 towards smaller ones, 0 standing or unknown."""
    energy_share: float
    """Of each channel's variance, averaged over the channels."""
    kind: Kind = "structural"
    harmonic_of: int | None = None
    """The fundamental's place in the list of modes."""
    harmonic_order: int | None = None
    remark: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Identification:
    """What `identify` found, and what it chose."""

    modes: tuple[Mode, ...]
    """By rising frequency."""
    response: Response
    start: float = 0.0
    """Seconds from the first sample to where a free decay was fitted from."""
    scales: tuple[float, ...] = ()
    """The frequencies of the wavelet scales that held a significant peak."""
    sources: int = 0
    """The most that were separated at one scale."""
    lags: tuple[float, ...] = ()
    """The shortest and the longest, in seconds."""
    layout: Layout | None = None
    """As given, with any velocities that were recognised among undescribed channels."""
    second_opinions: Mapping[str, tuple[Mode, ...]] = field(default_factory=dict)
    """What "fdd", and for a free decay "era", find by themselves, where they were asked."""
    singular_values: tuple[Floats, Floats] | None = None
    """With second opinions: Hz, and up to three singular values of the scaled channels' spectra, per Hz."""
    warnings: tuple[str, ...] = ()
