"""Following modes through a long record: identify them in overlapping windows, and link like with like."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.modal.identification import identify
from engine.modal.layout import Layout
from engine.modal.mode import Mode
from engine.modal.preparation import FEWEST_SAMPLES
from engine.modal.shapes import mac

MOST_WINDOWS = 500
_LEAST_MAC = 0.6
# The largest step in frequency between two sightings, as a share.
_LARGEST_STEP = 0.1


@dataclass(frozen=True, eq=False)
class Track:
    """One value for each window, NaN where the mode was not found."""

    frequencies: Floats
    damping_ratios: Floats
    energy_shares: Floats
    kind: str
    """The label that it had most often."""

    @property
    def frequency(self) -> float:
        return float(np.nanmedian(self.frequencies))


@dataclass(frozen=True, eq=False)
class Tracking:
    """What `track_modes` found, window by window."""

    times: Floats
    """The middle of each window, in seconds from the first sample."""
    window: float
    tracks: tuple[Track, ...]
    """By rising frequency."""


def track_modes(
    values: ArrayLike,
    sample_rate: float,
    window: float,
    *,
    band: tuple[float, float] = (0.0, np.inf),
    layout: Layout | None = None,
    shedding: tuple[float, float] | None = None,
    progress: Progress | None = None,
) -> Tracking:
    """Windows last `window` seconds and overlap by about half. The rest is as for `identify`."""
    data, progress = np.atleast_2d(np.asarray(values, dtype=np.float64)), progress or Progress()
    layout, count, size = layout or Layout.unknown(len(data)), data.shape[1], round(window * sample_rate)
    shortest = max(2 * FEWEST_SAMPLES, 2 * count // MOST_WINDOWS)
    if not shortest <= size <= count / 1.5:
        raise InputError(
            f"a record of {count / sample_rate:.4g} s cannot be tracked in windows of {window:.4g} s",
            remedy=f"Choose a window from {shortest / sample_rate:.3g} s to {count / 1.5 / sample_rate:.3g} s"
            if shortest < count / 1.5
            else "Use a longer record",
        )
    starts = np.linspace(0, count - size, round(2 * (count - size) / size) + 1).round().astype(int)
    chains: list[dict[int, Mode]] = []
    for (place, start), part in progress.stages(list(enumerate(starts))):
        piece = data[:, start : start + size]
        found = identify(piece, sample_rate, band=band, layout=layout, shedding=shedding, progress=part)
        _link(chains, place, found.modes, layout)
    tracks = sorted((_track(chain, len(starts)) for chain in chains), key=lambda track: track.frequency)
    return Tracking((starts + (size - 1) / 2) / sample_rate, size / sample_rate, tuple(tracks))


def _link(chains: list[dict[int, Mode]], place: int, modes: tuple[Mode, ...], layout: Layout) -> None:
    costs = np.ones((len(chains), len(modes)))
    for row, chain in enumerate(chains):
        last = chain[max(chain)]
        for column, mode in enumerate(modes):
            step = abs(mode.frequency / last.frequency - 1) / _LARGEST_STEP
            if (
                step < 1
                and (like := mac(layout.balanced(last.shape), layout.balanced(mode.shape))) > _LEAST_MAC
            ):
                costs[row, column] = 0.5 * step + (1 - like)
    linked = {
        column: row
        for row, column in zip(*optimize.linear_sum_assignment(costs), strict=True)
        if costs[row, column] < 1
    }
    for column, mode in enumerate(modes):
        if column in linked:
            chains[linked[column]][place] = mode
        else:
            chains.append({place: mode})


def _track(chain: dict[int, Mode], windows: int) -> Track:
    columns = np.full((3, windows), np.nan)
    for place, mode in chain.items():
        columns[:, place] = mode.frequency, mode.damping_ratio or np.nan, mode.energy_share
    kinds = [mode.kind for mode in chain.values()]
    return Track(columns[0], columns[1], columns[2], max(kinds, key=kinds.count))
