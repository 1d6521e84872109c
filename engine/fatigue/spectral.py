"""Damage from a stress spectrum instead of counted cycles. Stresses are in Pa, and damage is per second.

Every method here takes the ranges as a mixture of Weibull distributions, whose integral against an S-N
curve of one or two slopes has a closed form.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.record import Floats
from engine.fatigue.sn_curves import MEGAPASCAL, SNCurve

# Means over Jhingran's (2008) Gulf Stream runs: the largest 3x and 5x RMS strain over the largest 1x
# (6.5.2), Rayleigh over rainflow damage of 1x (table 11), and total over 1x damage (table 12).
THIRD_TO_FIRST = 1.25
FIFTH_TO_FIRST = 0.57
RAYLEIGH_EXCESS = 1.47
HARMONIC_GAIN = 27.8
# Closer to a pure tone than this, Dirlik and Tovo-Benasciutti are 0/0, and equal the narrow band.
_PURE_TONE = 1e-6
_STEEPEST_WEIBULL = 500.0


@dataclass(frozen=True)
class Moments:
    """mₙ = ∫ fⁿ G(f) df of a one-sided stress spectrum G, with f in Hz."""

    m0: float
    m1: float
    m2: float
    m4: float

    @classmethod
    def of_spectrum(cls, frequency: ArrayLike, density: ArrayLike) -> Moments:
        """From a density in Pa²/Hz, taken as straight between its points."""
        hertz, values = np.asarray(frequency, float), np.asarray(density, float)
        return cls(*(float(np.trapezoid(hertz**order * values, hertz)) for order in (0, 1, 2, 4)))

    @classmethod
    def of_lines(cls, frequency: ArrayLike, variance: ArrayLike) -> Moments:
        hertz, values = np.asarray(frequency, float), np.asarray(variance, float)
        return cls(*(float(np.sum(hertz**order * values)) for order in (0, 1, 2, 4)))

    def times(self, gain: float) -> Moments:
        """Of the signal multiplied by `gain`."""
        return Moments(*(moment * gain**2 for moment in (self.m0, self.m1, self.m2, self.m4)))

    @property
    def crossing_rate(self) -> float:
        """Upward crossings of the mean per second."""
        return math.sqrt(self.m2 / self.m0) if self.m0 > 0 else 0.0

    @property
    def peak_rate(self) -> float:
        return math.sqrt(self.m4 / self.m2) if self.m2 > 0 else 0.0

    @property
    def irregularity(self) -> float:
        """γ: crossings per peak, 1 for a pure tone."""
        return min(self.crossing_rate / self.peak_rate, 1.0) if self.peak_rate else 1.0

    @property
    def rayleigh_scale(self) -> float:
        """The Weibull scale of a narrow band's ranges."""
        return math.sqrt(8 * self.m0)


def weibull_damage(curve: SNCurve, scale: float, shape: float) -> float:
    """The mean of 1/N over ranges S with P(S > s) = exp(−(s / scale)^shape)."""
    from scipy import special

    if scale <= 0:
        return 0.0

    def whole(m: float, log_a: float) -> float:
        return math.exp(m * math.log(scale / MEGAPASCAL) + math.lgamma(1 + m / shape) - log_a * math.log(10))

    if curve.m2 is None or curve.log_a2 is None:
        return whole(curve.m, curve.log_a)
    knee = math.exp(min(shape * math.log(curve.knee_stress / scale), 700.0))
    above = whole(curve.m, curve.log_a) * special.gammaincc(1 + curve.m / shape, knee)
    return float(above + whole(curve.m2, curve.log_a2) * special.gammainc(1 + curve.m2 / shape, knee))


def narrow_band(moments: Moments, curve: SNCurve) -> float:
    """Rayleigh ranges, one for each crossing of the mean."""
    return moments.crossing_rate * weibull_damage(curve, moments.rayleigh_scale, 2.0)


def dirlik(moments: Moments, curve: SNCurve) -> float:
    """Dirlik's exponential and two Rayleigh distributions, one cycle for each peak."""
    gamma = moments.irregularity
    if 1 - gamma < _PURE_TONE:
        return narrow_band(moments, curve)
    x = moments.m1 / moments.m0 / moments.peak_rate
    d1 = max(2 * (x - gamma**2) / (1 + gamma**2), 0.0)
    rest = 1 - gamma - d1 + d1**2
    r = (gamma - x - d1**2) / rest
    d2 = rest / (1 - r)
    d3 = 1 - d1 - d2
    # Q = 1.25 (γ − D3 − D2 R) / D1 reduces to this, which has no 0/0.
    q = 1.25 * d1
    scale = moments.rayleigh_scale
    parts = ((d1, q * scale / math.sqrt(2), 1.0), (d2, abs(r) * scale, 2.0), (d3, scale, 2.0))
    return moments.peak_rate * sum(share * weibull_damage(curve, *part) for share, *part in parts)


def tovo_benasciutti(moments: Moments, curve: SNCurve) -> float:
    """Between the narrow band and range counting, with the weight of Benasciutti and Tovo (2005)."""
    second = moments.irregularity
    if 1 - second < _PURE_TONE:
        return narrow_band(moments, curve)
    first = moments.m1 / math.sqrt(moments.m0 * moments.m2)
    apart = first - second
    weight = (
        apart * (1.112 * (1 - first) * (1 - second) * math.exp(2.11 * second) + apart) / (1 - second) ** 2
    )
    ranges = moments.peak_rate * weibull_damage(curve, second * moments.rayleigh_scale, 2.0)
    return weight * narrow_band(moments, curve) + (1 - weight) * ranges


def modified_dirlik(
    rms: float,
    frequency: float,
    curve: SNCurve,
    *,
    third: float = THIRD_TO_FIRST,
    fifth: float = FIFTH_TO_FIRST,
) -> float:
    """Dirlik on three lines (Jhingran 2008, equation 5.4), from the RMS stress and the frequency of 1x.

    `third` and `fifth` are ratios of RMS, whose squares are his h and k.
    """
    lines = Moments.of_lines(frequency * np.array([1, 3, 5]), (rms * np.array([1, third, fifth])) ** 2)
    return dirlik(lines, curve)


def factor_method(rms: float, frequency: float, curve: SNCurve, *, harmonics: bool = True) -> float:
    """Jhingran's equation 5.1, from the RMS stress of 1x. He applies no `harmonics` near the ends."""
    first = narrow_band(Moments.of_lines(frequency, rms**2), curve) / RAYLEIGH_EXCESS
    return first * (HARMONIC_GAIN if harmonics else 1.0)


@dataclass(frozen=True)
class Weibull:
    scale: float
    shape: float
    cycles: float

    def damage(self, curve: SNCurve) -> float:
        """Of all its cycles."""
        return self.cycles * weibull_damage(curve, self.scale, self.shape)


def fit_weibull(ranges: ArrayLike, counts: ArrayLike) -> Weibull:
    """Jhingran's appendix D, fitted to the second and fourth moments of counted ranges.

    Ranges under a tenth of the largest are left out: they are many, and say nothing of the damage.
    """
    from scipy import optimize

    sizes, weights = np.asarray(ranges, float), np.asarray(counts, float)
    largest = float(sizes[weights > 0].max())
    weights = weights * (sizes >= 0.1 * largest)
    second, fourth = (float(np.average((sizes / largest) ** order, weights=weights)) for order in (2, 4))

    def excess(shape: float) -> float:
        return math.lgamma(1 + 4 / shape) - 2 * math.lgamma(1 + 2 / shape) - math.log(fourth / second**2)

    shape = _STEEPEST_WEIBULL
    if excess(shape) < 0:
        shape = optimize.brentq(excess, 0.2, shape)
    return Weibull(largest * math.sqrt(second / math.gamma(1 + 2 / shape)), shape, float(weights.sum()))


def modal_rms(shapes: ArrayLike, rms: ArrayLike) -> Floats:
    """Huang's (2012) equation 6.6: each mode's RMS at each gauge, for `shapes` (modes, gauges).

    Variances add, so squares are fitted, with weights that cannot be negative.
    """
    from scipy import optimize

    squares, target = np.abs(np.asarray(shapes)) ** 2, np.asarray(rms, float) ** 2
    squares /= np.maximum(squares.max(axis=1, keepdims=True), 1e-300)
    size = max(float(target.max()), 1e-300)
    return np.sqrt(squares * (optimize.nnls(squares.T, target / size)[0] * size)[:, None])


def modal_damage(rms: ArrayLike, frequencies: ArrayLike, curve: SNCurve) -> Floats:
    """Huang's equation 6.7 for each mode's RMS stress (modes, places). A sine's range is 2√2 times that."""
    return np.asarray(frequencies, float)[:, None] * curve.damage_per_cycle(np.sqrt(8) * np.asarray(rms))
