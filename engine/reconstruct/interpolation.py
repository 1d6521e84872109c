"""Shi's methods that interpolate measured shapes: POD and MPR (Shi 2018, 3.3 and 3.4)."""

from __future__ import annotations

import numpy as np

from engine.core.errors import counted
from engine.core.record import Floats
from engine.reconstruct.published import EVERY_SENSOR, KEPT_ENERGY, PublishedMethod

_SAME_PLACE = 1e-3


def cubic_weights(known: Floats, wanted: Floats) -> Floats:
    """The polynomial through two sensors on either side, shape (wanted, known). NaN beyond the outermost.

    Sensors at one place are averaged.
    """
    order = np.argsort(known, kind="stable")
    group = np.empty(len(known), np.intp)
    group[order] = np.cumsum(np.diff(known[order], prepend=-np.inf) > _SAME_PLACE) - 1
    sizes = np.bincount(group)
    nodes = np.bincount(group, known) / sizes
    count = min(len(nodes), 4)
    chosen = np.clip(np.searchsorted(nodes, wanted) - 2, 0, len(nodes) - count)[:, None] + np.arange(count)
    places = nodes[chosen]
    own = np.eye(count, dtype=bool)
    factors = (wanted[:, None] - places)[:, None, :] / (places[:, :, None] - places[:, None, :] + own)
    weights = np.zeros((len(wanted), len(nodes)))
    np.put_along_axis(weights, chosen, np.where(own, 1.0, factors).prod(axis=2), axis=1)
    weights[(wanted < nodes[0] - _SAME_PLACE) | (wanted > nodes[-1] + _SAME_PLACE)] = np.nan
    return weights[:, group] / sizes[group]


class _Interpolation(PublishedMethod):
    def interpolated(self, fold: int, positions: Floats, bends: bool) -> Floats:
        """Weights (bands, places, sensors) on curvatures. Displacement follows from the local wavenumber."""
        field, used = self.field, self.field.folds[fold]
        weights = np.zeros((len(field.bands), len(positions), len(field)))
        for bands, sensors in self.layouts(fold):
            rows = np.zeros(weights.shape[1:])
            rows[:, sensors] = np.nan_to_num(cubic_weights(field.positions[sensors], positions))
            weights[bands] = rows
        weights[:, np.isnan(cubic_weights(field.positions[used], positions)[:, 0])] = np.nan
        return weights if bends else weights / self.stiffening(fold, positions)[:, :, None]


class ProperOrthogonal(_Interpolation):
    """POD: the leading eigenvectors of the covariance (equations 10 to 12), interpolated."""

    def fit(self, fold: int, positions: Floats, bends: bool) -> Floats:
        field, factors = self.field, self.as_curvature(fold)
        signed = factors * np.where(field.bends, self.dispersion.polarity[fold], 1.0)
        values, vectors = np.linalg.eigh(
            np.einsum("bij,bj->ij", signed[:, :, None] * field.cross.real, signed)
        )
        energy = np.cumsum(values[::-1])
        count = min(self.modes or int(np.searchsorted(energy, KEPT_ENERGY * energy[-1])) + 1, len(field))
        kept = vectors[:, -count:]
        if fold == EVERY_SENSOR:
            self.chosen = (
                f"{counted(count, 'POD mode')} with {energy[count - 1] / energy[-1]:.1%} of the energy"
            )
        return self.interpolated(fold, positions, bends) @ (kept @ kept.T) * factors[:, None, :]


class ModalPhase(_Interpolation):
    """MPR: the complex shape at each Fourier frequency (equation 13), interpolated."""

    def fit(self, fold: int, positions: Floats, bends: bool) -> Floats:
        energetic = self.energetic_bands(fold)
        if fold == EVERY_SENSOR:
            self.chosen = f"Frequencies up to {self.field.frequencies[energetic].max(initial=0.0):.3g} Hz"
        factors = self.as_curvature(fold) * energetic[:, None]
        return self.interpolated(fold, positions, bends) * factors[:, None, :]
