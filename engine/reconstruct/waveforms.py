"""Shi's methods that fit assumed modes: WWA, modified WWA and the hybrid (Shi 2018, 3.1, 3.2 and 3.5)."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from engine.core.errors import counted, listing
from engine.core.record import Flags, Floats, Indices
from engine.reconstruct.published import EVERY_SENSOR, PublishedMethod

WORST_CONDITION = 30.0
_DAMPING = 0.01
_FAINTEST_PEAK = 1e-3
_PEAK_RESOLUTION = 0.01


def shapes(positions: Floats, numbers: Indices, length: float, *, cosines: bool) -> Floats:
    """Equations 5 and 9: shape (..., positions, terms) for mode numbers of shape (..., modes)."""
    angles = np.pi / length * positions[:, None] * numbers[..., None, :]
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1) if cosines else np.sin(angles)


def least_squares(design: Floats, penalties: Floats) -> tuple[Floats, Floats]:
    """The pseudo-inverse of equation 7, and the condition number.

    Where that is too large, the terms are held down in proportion to their `penalties` (Tikhonov).
    """
    normal = design.swapaxes(-1, -2) @ design
    values = np.linalg.eigvalsh(normal)
    largest = values[..., -1] + 1e-300
    condition = np.sqrt(largest / np.maximum(values[..., 0], 1e-30 * largest))
    damping = np.where(condition > WORST_CONDITION, _DAMPING**2 * largest, 0.0)
    np.einsum("...ii->...i", normal)[...] += damping[..., None] * penalties**2
    return np.asarray(np.linalg.solve(normal, design.swapaxes(-1, -2)), float), condition


class _ModeFit(PublishedMethod):
    cosines = True

    def weights_of(
        self, numbers: Indices, sensors: Flags, positions: Floats, bends: bool
    ) -> tuple[Floats, Floats]:
        """The weights (..., places, sensors) that fit these modes, and the condition numbers.

        The unknowns are curvatures. A motion sensor counts as much as a gauge in the first mode listed.
        """
        field, length = self.field, self.field.span.length
        squares = (np.pi / length * np.tile(numbers, 1 + self.cosines)[..., None, :]) ** 2
        balance = np.where(field.bends[:, None], 1.0, squares[..., :1]) * sensors[:, None]
        design = shapes(field.positions, numbers, length, cosines=self.cosines) * balance
        design /= np.where(field.bends[:, None], 1.0, squares)
        # Motion sensors alone see the high modes faintly, which is no fault of the layout.
        units = 1.0 if field.bends[sensors].any() else squares / squares[..., :1]
        inverse, condition = least_squares((design * units)[..., sensors, :], self._penalties(numbers))
        wanted = shapes(positions, numbers, length, cosines=self.cosines) / (1.0 if bends else squares)
        weights = np.zeros((*wanted.shape[:-1], len(field)))
        weights[..., sensors] = (wanted * units) @ inverse
        return weights * balance.swapaxes(-1, -2), condition

    def _penalties(self, numbers: Indices) -> Floats:
        """Of terms that fit alike, a sine is preferred to a cosine, and a mode to those listed after it."""
        # A little curvature in a long wave would be a great displacement.
        ranks = (1 + 0.5 * np.arange(numbers.shape[-1])) * np.maximum(numbers[..., :1] / numbers, 1.0) ** 2
        return np.concatenate([ranks, 3 * ranks], axis=-1) if self.cosines else ranks


class WeightedWaveforms(_ModeFit):
    """WWA: one set of sines for all frequencies, at the peaks of the summed spectrum."""

    cosines = False

    def fit(self, fold: int, positions: Floats, bends: bool) -> Floats:
        field = self.field
        # Shi fits twelve modes to 23 gauges, or six with their cosines, and four to eight gauges.
        usual = min((field.folds[fold].sum() + 1) // (4 if self.cosines else 2), 12)
        numbers = self._peak_modes(fold)[: self.modes or max(usual, 1)]
        weights = np.zeros((len(field.bands), len(positions), len(field)))
        for bands, sensors in self.layouts(fold):
            weights[bands], condition = self.weights_of(numbers, sensors, positions, bends)
            if fold == EVERY_SENSOR and self.dispersion.share[fold, bands].sum() > 0.1:
                self.condition = max(self.condition, float(condition))
        if fold == EVERY_SENSOR:
            self.chosen = f"Modes {listing(sorted(numbers.tolist()), limit=24)}"
        return weights

    @cached_property
    def _spectra(self) -> tuple[Floats, Indices, Floats]:
        """Finer than the bands: frequencies, the band of each, and the density (frequencies, sensors)."""
        field, edges = self.field, [1]
        while edges[-1] < field.spectra.shape[1]:
            edges.append(min(edges[-1] + max(round(_PEAK_RESOLUTION * edges[-1]), 1), field.spectra.shape[1]))
        middles = (np.array(edges[:-1]) + edges[1:] - 1) / 2
        density = np.array(
            [np.add.reduceat(np.abs(row).astype(float) ** 2, edges[:-1]) for row in field.spectra]
        )
        bands = np.searchsorted([band.stop for band in field.bands], middles, side="right")
        return middles * field.rate / field.size, bands, (density / np.diff(edges)).T

    def _peak_modes(self, fold: int) -> Indices:
        """Every mode number, best first: those of the peaks, and then their neighbours."""
        frequency, bands, density = self._spectra
        total = (density * self.as_curvature(fold)[bands] ** 2).sum(axis=1)
        total *= self.dispersion.share[fold, bands] > 0
        shift = np.interp(frequency, self.field.frequencies, self.dispersion.modes[fold])
        numbers = np.rint(shift * (self.dispersion.measured / self.dispersion.modes)[fold, bands])
        sides = np.pad(total, 1)
        peaks = np.flatnonzero(
            (total >= np.maximum(sides[:-2], sides[2:])) & (total >= _FAINTEST_PEAK * total.max())
        )
        peaks = peaks[np.argsort(-total[peaks], kind="stable")]
        found = np.maximum(numbers[peaks], 1).astype(np.intp)
        _, firsts = np.unique(found, return_index=True)
        found, heights = found[np.sort(firsts)], total[peaks][np.sort(firsts)]
        others = np.setdiff1d(np.arange(1, found.max() + len(self.field) + 2), found)
        pull = (heights / (others[:, None] - found).astype(float) ** 4).sum(axis=1)
        return np.concatenate([found, others[np.argsort(-pull, kind="stable")]])


class ModifiedWaveforms(WeightedWaveforms):
    """Modified WWA: a cosine beside each sine."""

    cosines = True


class Hybrid(_ModeFit):
    """Each frequency of MPR is fitted with the sines and cosines of the modes nearest to it."""

    def fit(self, fold: int, positions: Floats, bends: bool) -> Floats:
        field, dispersion = self.field, self.dispersion
        count = self.modes or int(np.clip(field.folds[fold].sum() // 2, 1, 6))
        middle = dispersion.measured[fold, :, None]
        numbers = np.maximum(np.rint(middle - (count - 1) / 2), 1).astype(np.intp) + np.arange(count)
        numbers = np.take_along_axis(numbers, np.argsort(np.abs(numbers - middle), axis=1), axis=1)
        weights = np.zeros((len(field.bands), len(positions), len(field)))
        energetic = self.energetic_bands(fold)
        for serving, sensors in self.layouts(fold):
            if (bands := serving & energetic).any():
                distinct, places = np.unique(numbers[bands], axis=0, return_inverse=True)
                fitted, condition = self.weights_of(distinct, sensors, positions, bends)
                weights[bands] = fitted[places.ravel()]
                if fold == EVERY_SENSOR:
                    strong = dispersion.share[fold, bands] > 0.05
                    self.condition = float(condition[places.ravel()][strong].max(initial=self.condition))
        if fold == EVERY_SENSOR:
            highest = field.frequencies[energetic].max(initial=0.0)
            self.chosen = f"{counted(count, 'mode')} at each frequency up to {highest:.3g} Hz"
        return weights
