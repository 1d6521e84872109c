"""Which mode number goes with which frequency, from the measured wavenumber spectrum and the riser's model.

Everything is found for each of `Field.folds`, from that fold's sensors alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Flags, Floats, Indices
from engine.reconstruct.field import Field, phase_steps

# The mode numbers that are tried: 0.4 apart at first, and 2% apart among the high ones.
MODE_NUMBERS = 1 + 20 * np.sinh(0.02 * np.arange(220))
_MOST_BANDS = 32
_LEAST_SHARE = 1e-3
_MAJOR_SHARE = 4e-3
_NEGLIGIBLE = 4e-5
# Added mass under VIV differs from that in still water, and from one frequency to the next.
_SETUP_ERROR = 0.12
_BAND_ERROR = 0.06
_SCALES = np.exp(0.02 * np.arange(-70, 71))
# Well below the first mode, an integrated accelerometer or a gauge shows only its drift.
_LOWEST_MODE = 0.5


@dataclass(frozen=True, eq=False)
class Dispersion:
    """Arrays have shape (folds, bands), unless they say otherwise."""

    modes: Floats
    """The number of half waves on the riser, on a smooth curve through the bands."""
    measured: Floats
    """The number that fits a band best, taken alone. It leaves the curve only on strong evidence."""
    share: Floats
    """Of the variance of curvature."""
    matters: Flags
    """The bands that hold a notable share of the curvature or of the displacement."""
    matters_most: Flags
    gauge_signal: Floats
    motion_signal: Floats
    """The share of what the gauges, or the motion sensors, read that is not noise."""
    moves: Floats
    """From 0 to 1: how far a band's displacement can be believed."""
    polarity: Floats
    """Shape (folds,). −1 where positive strain is on the side that positive motion points away from."""
    scale: float | None
    """Measured wavenumbers over the setup's, with all sensors. None where the setup gives none."""


def nearest(modes: Floats) -> Indices:
    """Places in `MODE_NUMBERS`."""
    return np.rint(np.interp(modes, MODE_NUMBERS, np.arange(len(MODE_NUMBERS)))).astype(np.intp)


def log_prior(modes: Floats, expected: Floats) -> Floats:
    """Of a band's mode number. Its tails are heavy: a forced wave need not obey the dispersion relation."""
    return -1.5 * np.log1p((np.log(modes / expected) / (_BAND_ERROR + 0.3 / expected)) ** 2 / 2)


def find_dispersion(field: Field, progress: Progress) -> Dispersion:
    gauge_signal, motion_signal = (_signal_share(field, kind) for kind in (field.bends, ~field.bends))
    signal = np.maximum(field.power - _chance(field.widths)[:, None] * field.noise, 0.0)
    # Each sensor has an equal say, so that the quiet parts of the riser are served too. Acceleration stands
    # for motion, because displacement would hide the harmonics that may do most of the damage.
    loud = _share(field.folds @ _share((signal * field.frequencies[:, None] ** (4 * ~field.bends)).T))
    audible = gauge_signal + motion_signal > 0
    loud *= audible
    heard = _largest(loud)
    wanted = np.flatnonzero(heard.any(axis=0) | ((loud.cumsum(axis=1) < 0.5) & audible).any(axis=0))
    fits = {band: _wave_fit(field, band) for band in progress.each(wanted.tolist(), "Measuring wavenumbers")}

    curves, priors = _candidates(field)
    scores = np.tile(priors, (len(field.folds), 1))
    spread = np.exp(log_prior(MODE_NUMBERS[:, None], MODE_NUMBERS))
    spread /= spread.sum(axis=0)
    for band in np.flatnonzero(heard.any(axis=0)).tolist():
        fit = fits[band][0]
        evidence = np.log(np.exp(fit - fit.max(axis=1, keepdims=True)) @ spread)
        weight = heard[:, band] * np.sqrt(loud[:, band] / np.maximum(loud.max(axis=1), 1e-300))
        scores += weight[:, None] * evidence[:, nearest(curves[:, band])]
    best = scores.argmax(axis=1)
    modes = np.clip(curves[best], 1.0, MODE_NUMBERS[-1])

    measured, wavelike = modes.copy(), np.zeros(modes.shape)
    for band, (fit, explained) in fits.items():
        found, wavelike[:, band] = _best_mode(fit, explained, modes[:, band])
        measured[:, band] = np.where(heard[:, band], found, modes[:, band])
    # Integration raises the long waves most, so these must show that they are waves.
    middle = np.take_along_axis(
        modes, (loud.cumsum(axis=1) < 0.5).sum(axis=1, keepdims=True) % len(signal), 1
    )
    plausible = (curves[best] > _LOWEST_MODE) | (loud > 0.1)
    believed = plausible & ((modes > middle / 2) | (wavelike > 0.2))
    bending, moving = (_mean(signal, field.folds & kind) for kind in (field.bends, ~field.bends))
    motion_signal *= believed
    stiffening = (modes * np.pi / field.span.length) ** 4
    share = _share(bending + moving * believed * stiffening)
    sway = _share(believed * (bending / stiffening + moving))
    importance = np.maximum.reduce([loud, share, sway / 5])
    gauge_signal, motion_signal = (
        part * (importance > _NEGLIGIBLE) for part in (gauge_signal, motion_signal)
    )
    return Dispersion(
        modes,
        measured,
        share,
        _largest(importance),
        _largest(importance) & (importance > _MAJOR_SHARE),
        gauge_signal,
        motion_signal,
        np.sqrt(np.maximum(gauge_signal * believed, motion_signal)),
        _polarity(field, measured, loud * heard),
        float(np.exp(share[-1] @ np.log(measured[-1] / np.maximum(curves[len(_SCALES) // 2], 1.0))))
        if field.span.pipe
        else None,
    )


def _chance(bins: Indices) -> Floats:
    """How far above its floor noise alone may lift the mean of so many bins."""
    return 1.3 + 3 / np.sqrt(bins) + 3 / bins


def _signal_share(field: Field, kind: Flags) -> Floats:
    used = field.folds & kind
    power, noise = (_mean(part * field.as_measured, used) for part in (field.power, field.noise))
    chance = _chance(np.outer(np.maximum(used.sum(axis=1), 1), field.widths))
    return np.where(power > chance * noise, 1 - noise / np.maximum(power, 1e-300), 0.0)


def _candidates(field: Field) -> tuple[Floats, Floats]:
    """Curves of mode number, shape (curves, bands), and the logarithm of each one's prior probability."""
    if pipe := field.span.pipe:
        expected = phase_steps(pipe, field.frequencies)[1].sum(axis=1) / np.pi
        return np.outer(_SCALES, expected), -2 * np.log1p((np.log(_SCALES) / _SETUP_ERROR) ** 2 / 3)
    # A tensioned beam: f = f₁ n √(1 + (n / stiff)²), where bending matches tension at mode `stiff`.
    first = np.exp(np.arange(np.log(field.frequencies[0] / 10), np.log(field.rate / 2), 0.025))
    curves, priors = [], []
    for stiff, prior in ((1000.0, 0.0), (100.0, 0.0), (45.0, 0.0), (20.0, -0.5), (8.0, -1.0), (1.0, -1.5)):
        ratio = field.frequencies / first[:, None] * np.sqrt(1 + stiff**-2) / stiff
        curves.append(stiff * np.sqrt((np.sqrt(1 + 4 * ratio**2) - 1) / 2) + 1e-9)
        # Of aliases that fit alike, the longest wave is taken.
        priors.append(prior + np.log(first))
    return np.concatenate(curves), np.concatenate(priors)


def _best_mode(fit: Floats, explained: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """For each fold, the mode number and the share of the band that it explains."""
    folds = np.arange(len(fit))
    score = fit + log_prior(MODE_NUMBERS, expected[:, None])
    close = np.abs(np.log(MODE_NUMBERS / expected[:, None])) < 0.2 + 0.6 / expected[:, None]
    near, anywhere = np.where(close, score, -np.inf).argmax(axis=1), score.argmax(axis=1)
    chosen = np.where(explained[folds, anywhere] > explained[folds, near] + 0.3, anywhere, near)
    # The summit of a parabola through the three best.
    below, at, above = (
        explained[folds, np.clip(chosen + step, 0, len(MODE_NUMBERS) - 1)] for step in (-1, 0, 1)
    )
    shift = np.clip((above - below) / np.maximum(4 * at - 2 * (above + below), 1e-9), -0.5, 0.5)
    return np.interp(chosen + shift, np.arange(len(MODE_NUMBERS)), MODE_NUMBERS), explained[folds, near]


def _polarity(field: Field, modes: Floats, weight: Floats) -> Floats:
    """Whether gauges agree with the motion sensors near them. Laboratories' conventions differ."""
    agreement = np.zeros(len(field.folds))
    gauges, others = np.flatnonzero(field.bends), np.flatnonzero(~field.bends)
    for band in np.flatnonzero(weight.any(axis=0)) if len(gauges) and len(others) else ():
        phase = field.phases[0][band]
        apart = np.abs(phase[gauges, None] - phase[others]) * modes[:, band, None, None]
        size = np.sqrt(np.outer(field.power[band, gauges], field.power[band, others])) + 1e-300
        alike = field.cross[band].real[np.ix_(gauges, others)] / size * np.cos(apart) * np.exp(-apart / 3)
        used = field.folds[:, gauges, None] & field.folds[:, None, others]
        agreement += weight[:, band] * (alike * used).sum(axis=(1, 2))
    return np.where(agreement < 0, -1.0, 1.0)


def _mean(power: Floats, used: Flags) -> Floats:
    return used @ power.T / np.maximum(used.sum(axis=1, keepdims=True), 1)


def _share(power: Floats) -> Floats:
    return power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)


def _largest(share: Floats) -> Flags:
    least = np.sort(share, axis=1)[:, -min(_MOST_BANDS, share.shape[1]), None]
    return share >= np.maximum(least, _LEAST_SHARE)


def _wave_fit(field: Field, band: int) -> tuple[Floats, Floats]:
    """Two opposed waves of constant amplitude: the log-likelihood, and the share that they explain beyond
    chance. Each has shape (folds, `MODE_NUMBERS`)."""
    phase = np.outer(field.phases[0][band], MODE_NUMBERS)
    cos, sin = np.cos(phase), np.sin(phase)
    fit, beyond_chance = np.zeros((2, len(field.folds), len(MODE_NUMBERS)))
    for kind in (field.bends, ~field.bends):
        if kind.sum() < 3:
            continue
        used = (field.folds & kind).astype(float)
        cross = field.cross[band].real * np.outer(kind, kind)
        cc, ss, cs = used @ cos**2 + 1e-3, used @ sin**2 + 1e-3, used @ (cos * sin)
        held = ss * _form(cos, cross, cos) + cc * _form(sin, cross, sin) - 2 * cs * _form(cos, cross, sin)
        total = np.maximum(used @ cross.diagonal(), 1e-300)[:, None]
        explained = np.clip(held / (cc * ss - cs**2) / total, 0.0, 1.0)
        spare = np.maximum(used.sum(axis=1, keepdims=True) - 2, 0)
        fit -= np.minimum(spare, 20) * np.log1p(-0.95 * explained)
        adjusted = (spare > 0) * (1 - (1 - explained) * (spare + 2) / np.maximum(spare, 1))
        beyond_chance = np.maximum(beyond_chance, adjusted)
    return fit, beyond_chance


def _form(left: Floats, cross: Floats, right: Floats) -> Floats:
    """leftᵀ·cross·right for each column, without each sensor in turn and then with all."""
    by_row, by_column = left * (cross @ right), right * (cross @ left)
    whole = by_row.sum(axis=0)
    return np.vstack([whole - by_row - by_column + left * right * cross.diagonal()[:, None], whole])
