"""A record's shapes as waves along a healthy pipe: a Gaussian process whose wavenumbers come from the data.

Nothing here knows the current, the tension or the mode. Each shape gets its own spectrum of wavenumbers by
maximum likelihood, and what that spectrum cannot explain is the evidence for gains and for flaws.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.damage.components import Complexes, Components
from engine.damage.grid import Grid
from engine.damage.matrices import apply, inverse, real_outer

# No shape is trusted to better than this share of its local amplitude. Few gauges cannot show how rough a
# shape is, so the share rises below `_DENSE` of them.
_MODEL_ERROR = 0.003
_DENSE = 50
# Nor can they show what the vortex force does to a lone gauge on a node, which hardly reads anything else.
_NODE_ERROR, _NODE_WIDTH = 0.04, 0.05
# A suspected flaw is set free by allowing its marks these sizes, at a gauge and between two.
_FREEDOM = np.array([(0.06, 1.0, 0.06, 0.3), (0.003, 0.4, 0.4, 0.3)])
_ENVELOPE_WIDTH = 3.0
_ENVELOPE_POWER = 0.5
# The water damps a scattered wave, by about this much in each radian of its way.
_SCATTER_DAMPING = 0.15
# A shape that is the strongest on this share of the line has a wake of its own there, as in shear.
_OWN_WAKE = 0.1
# Of a fundamental's amplitude. The force follows the measured phase, so a larger one could explain any phase.
_LARGEST_FORCE = 0.2
_BLUNTNESS = 0.1
# In gauges: over which a shape's own roughness is judged, and that of the locally strongest shape.
_ROUGHNESS_WIDTHS = (2.0, 3.0)
_SMOOTHEST = 0.15
_ROUGHNESS_POWER = 1.5
# Where a shape has less than this share of the strongest one's power, it is mostly the wake's doing.
_WEAK = 0.01
_WEAKNESS_POWER = 0.6


@dataclass(frozen=True, eq=False)
class Gains:
    """What is known of the logarithm of each gauge's gain."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class GainEvidence:
    """One record's log-likelihood of the log gains g: slope·g − ½ gᵀ information g."""

    slope: Floats
    information: Floats


class WaveField:
    """Arrays run over the components first, then over the gauges. `free` lists places of suspected flaws."""

    def __init__(self, components: Components, grid: Grid) -> None:
        self.grid = grid
        self.frequencies = components.frequencies
        self.shapes = components.shapes / np.sqrt(components.noise.mean())
        self.local_power = np.abs(self.shapes) ** 2 @ grid.local_mean.T
        error = _MODEL_ERROR * max(1.0, (_DENSE / grid.count) ** 2)
        self.floor = components.noise / components.noise.mean() + min(error, 0.03) ** 2 * self.local_power
        power = self.local_power.sum(axis=0)
        on_node = np.exp(-(np.abs(self.shapes) ** 2).sum(axis=0) / (_NODE_WIDTH * power))
        self.floor += max(0.0, 1 - grid.count / _DENSE) * _NODE_ERROR**2 * on_node * power
        self.log_gains = np.zeros(grid.count)

        waves = np.exp(1j * np.outer(grid.positions, grid.wavenumbers))
        tapered = self.shapes * np.hanning(grid.count + 2)[1:-1]
        periodogram = np.abs(tapered @ waves) ** 2 + np.abs(tapered @ waves.conj()) ** 2
        periodogram /= periodogram.sum(axis=1, keepdims=True)
        self.spectra = (periodogram + 1e-5) * (np.abs(self.shapes) ** 2).mean(axis=1, keepdims=True)
        self.wavenumbers = periodogram**2 @ grid.wavenumbers / (periodogram**2).sum(axis=1)
        # What a point scatterer at each place adds to a unit wave, shape (components, places, gauges).
        k = self.wavenumbers[:, None, None]
        decay = np.exp(-_SCATTER_DAMPING * k * grid.distances) * k * grid.spacing / 2
        self.scatterers = np.sin(k * grid.distances) * decay
        # The rest of that wave has no kink, and so is no evidence.
        self.ripples = np.cos(k * grid.distances) * decay + _SCATTER_DAMPING * self.scatterers

        self.envelopes = self._envelopes()
        self.wake_sizes = np.full((len(self.shapes), 2), 1e-3)
        self.largest_forces = np.where(components.fundamental, _LARGEST_FORCE**2, np.inf)
        self.wake_terms = self._wake_terms(self.shapes)
        # A gauge that is wired backwards would pass for a turn of the vortex force.
        backwards = (self.shapes[0] * self.predicted()[0].conj()).real < -0.3 * self.local_power[0]
        if backwards.any():
            self.wake_terms = self._wake_terms(np.where(backwards, -self.shapes, self.shapes))

    def _envelopes(self) -> Floats:
        """How each shape's power varies along the line, too slowly to follow its nodes, as a covariance."""
        rows = []
        for shape, k in zip(self.shapes, self.wavenumbers * self.grid.spacing, strict=True):
            weights = self.grid.nearness(max(_ENVELOPE_WIDTH, 2 / max(min(k, np.pi - k), 0.05)))
            power = weights @ np.abs(shape) ** 2 / weights.sum(axis=1)
            rows.append((power / power.mean()) ** _ENVELOPE_POWER)
        return (np.array(rows)[:, :, None] * np.array(rows)[:, None, :]).reshape(len(rows), -1)

    def _wake_terms(self, shapes: Complexes) -> Floats:
        """Two covariances for the vortex force, which is not smooth where the riser's motion has a node.

        The force keeps its size and follows the phase of the strongest motion, so it turns sharply there. One
        term is that phase under a slow envelope; the other is roughness at the nodes.
        """
        count = self.grid.count
        order = np.maximum(np.round(self.frequencies / self.frequencies[0]), 1)[:, None]
        shares = self.local_power / self.local_power.max(axis=0)
        own_wake = (shares == 1).mean(axis=1, keepdims=True) > _OWN_WAKE
        phases = np.where(own_wake, np.angle(shapes), order * np.angle(shapes[0]))
        force = np.exp(1j * phases) * np.sqrt(self.local_power)
        nodes = np.maximum(0, 1 - np.abs(shapes) ** 2 / self.local_power) ** 2 + 1e-9
        at_node = np.average(nodes, axis=0, weights=shares**2)
        roughness = np.eye(count) * (at_node * self.local_power)[:, None, :]
        terms = np.stack([real_outer(force, force) * self.grid.nearness(4.0), roughness], axis=1)
        return terms.reshape(len(force), 2, -1)

    @property
    def corrected(self) -> Complexes:
        return self.shapes * np.exp(-self.log_gains)

    def covariance(self) -> Floats:
        count = self.grid.count
        flat = (
            self.envelopes * (self.spectra @ self.grid.bands)
            + (self.wake_sizes[:, None] @ self.wake_terms)[:, 0]
        )
        flat[:, :: count + 1] += self.floor
        return flat.reshape(-1, count, count)

    def freedom(self, free: Sequence[int]) -> Floats:
        """The covariance that lets the marks of flaws at some places be anything."""
        grid = self.grid
        total = np.zeros((len(self.shapes), grid.count, grid.count))
        for place in free:
            power = self.local_power[:, place // 2]
            variances = _FREEDOM[place % 2] ** 2
            for gauge, variance in zip(grid.marked_gauges[place], variances[:3], strict=True):
                total[:, gauge, gauge] += power * variance
            waves = np.stack([self.scatterers[:, place], self.ripples[:, place]], axis=2)
            total += waves * (power * variances[3])[:, None, None] @ waves.transpose(0, 2, 1)
        return total

    def fit(self, gains: Gains, free: Sequence[int] = (), *, steps: int) -> None:
        """Improve the spectra and this record's gains in turn, by fixed-point steps on the likelihood."""
        grid, count = self.grid, len(self.shapes)
        freedom = self.freedom(free)
        prior = inverse(gains.covariance + grid.slow_gains)
        bands = len(grid.wavenumbers)
        # One shape says little about each band, so neighbouring bands move together.
        sharing = np.eye(bands) + 0.25 * (np.eye(bands, k=1) + np.eye(bands, k=-1))
        for _ in range(steps):
            precision = inverse(self.covariance() + freedom)
            predicted, weighted = _predict(precision, self.corrected)
            products = real_outer(predicted, predicted)
            slope = 2 * (predicted.conj() * weighted).real.sum(axis=0)
            doubt = inverse(2 * (precision * products).sum(axis=0) + prior)
            offset = self.log_gains - gains.mean
            # The slow part is estimated and then dropped: it is the envelope, not the gauges.
            own = gains.covariance @ prior @ (offset + doubt @ (slope - prior @ offset))
            self.log_gains += (own - offset).clip(-0.3, 0.3)

            moments = real_outer(self.corrected, self.corrected) + products * doubt
            seen = (precision @ moments @ precision).reshape(count, -1)
            expected = precision.reshape(count, -1)
            self.wake_sizes *= _ratio(
                self.wake_terms @ seen[..., None], self.wake_terms @ expected[..., None]
            )[..., 0]
            self.wake_sizes[:, 0] = np.minimum(self.wake_sizes[:, 0], self.largest_forces)
            self.spectra *= _ratio(
                *((self.spectra * ((m * self.envelopes) @ grid.bands.T)) @ sharing for m in (seen, expected))
            )

    def predicted(self, free: Sequence[int] = ()) -> Complexes:
        """Each value as its neighbours predict it."""
        # The sharpest prediction would magnify a flaw that is not free yet into its neighbours' values.
        blunt = np.eye(self.grid.count) * (_BLUNTNESS**2 * self.local_power)[:, None, :]
        return _predict(inverse(self.covariance() + self.freedom(free) + blunt), self.corrected)[0]

    def local_covariance(self, free: Sequence[int] = ()) -> Floats:
        """The covariance, scaled by how rough the vortex force makes each shape at each place.

        A flaw leaves the waves round it smooth. Where wakes of two phases meet, they are rough for several
        gauges, in every shape, and roughest in the middle, which is where a free place hides it.
        So the roughness of the strongest shape there counts against all of them, and more than once.
        """
        covariance = self.covariance()
        variances, axes = np.linalg.eigh(covariance)
        root = (axes * np.sqrt(variances)[:, None, :]) @ axes.transpose(0, 2, 1)
        whitening = root @ inverse(covariance + self.freedom(free))
        seen, expected = np.abs(apply(whitening, self.corrected)) ** 2, (whitening * root).sum(axis=2)
        own, around = (
            (seen @ near) / (expected @ near) for near in map(self.grid.nearness, _ROUGHNESS_WIDTHS)
        )
        power = np.abs(self.corrected) ** 2 @ self.grid.nearness(1.5)
        shares = power / power.max(axis=0)
        leading = np.average(around, axis=0, weights=shares**2)
        widening = np.maximum(own, _SMOOTHEST) * np.maximum(leading, 1.0) ** _ROUGHNESS_POWER
        widening *= np.maximum(_WEAK / shares, 1.0) ** _WEAKNESS_POWER
        return (root * widening[:, None, :]) @ root

    def gain_evidence(self) -> GainEvidence:
        precision, predicted = inverse(self.local_covariance()), self.predicted()
        information = 2 * (precision * real_outer(predicted, predicted)).sum(axis=0)
        slope = 2 * (np.conj(predicted) * apply(precision, self.corrected)).real.sum(axis=0)
        return GainEvidence(slope + information @ self.log_gains, information)


def _predict(precision: Floats, shapes: Complexes) -> tuple[Complexes, Complexes]:
    """Each value from all the others, which keeps its own noise out of its gain; and precision × shapes."""
    weighted = apply(precision, shapes)
    return shapes - weighted / np.diagonal(precision, axis1=1, axis2=2), weighted


def _ratio(seen: Floats, expected: Floats) -> Floats:
    return np.clip(seen / np.maximum(expected, 1e-300), 1e-3, 1e3)
