"""Damped oscillations fitted to one stretch of a record: how many there are, and which can be believed."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.modal.component import HEAVIEST_DAMPING, Component
from engine.modal.exponentials import ExponentialFit, ExponentialProblem, oscillations
from engine.modal.shapes import mac
from engine.modal.spectrum import Spectrum, cell_means, power

_MOST_POLES = 40
_MOST_NUISANCE = 6
LONGEST = 1 << 18
# Noise is taken to be at least this share of a channel's RMS, so that rounding is not fitted.
_CLEANEST = 1e-3
_FAINTEST_SHARE = 1e-6


def _resolution(values: Floats) -> float:
    """The converter's step. Its rounding is noise while the motion lasts, even if the end is silent."""
    steps = np.diff(np.unique(values[np.isfinite(values)]))
    return float(steps.min()) if len(steps) else 0.0


def _broadband(powers: Floats) -> float:
    """The level of a spectrum between its peaks."""
    return float(np.quantile(cell_means(powers, max(len(powers) // 16, 1)), 0.25))


class Stretch:
    """The fit from one starting sample."""

    def __init__(self, values: Floats, start: int, run: int, seeds: Complexes, progress: Progress) -> None:
        self.start, self.run, self._progress = start, run, progress
        self._values = cell_means(values[:, start : start + LONGEST * run], run)
        self.count = self._values.shape[1]
        known = np.ma.masked_invalid(self._values)
        self._spread = np.maximum(known.std(axis=1).filled(1.0), 1e-6)
        self._quietest = np.maximum(
            _CLEANEST * self._spread, [0.5 * _resolution(row) for row in self._values]
        )
        self._coverage = np.maximum(known.count(axis=1) / self.count, 0.05)
        self._weigh((known - known.mean(axis=1, keepdims=True)).filled(0.0), seeds, fitted=False)

    def _weigh(self, residual: Floats, poles: Complexes, *, fitted: bool = True) -> None:
        """Weigh each channel by the noise that a residual shows, and fit again."""
        tapered = power(fft.rfft(residual * np.hanning(self.count))) / (0.375 * self.count)
        level = np.median(tapered, axis=1) / math.log(2) / self._coverage
        # The second term stops a filter's stop band from passing as the noise.
        late = residual[:, -self.count // 4 :].var(axis=1)
        self._noise = np.maximum(np.sqrt(np.maximum(level, 0.5 * late * fitted)), self._quietest)
        steady = np.where(late > 0, np.minimum(level, 1.1 * late / self._coverage), level)
        self._white = float(np.sum(steady / self._noise**2 * self._coverage)) * self.count
        self._problem = ExponentialProblem(self._values / self._noise[:, None], self._progress)
        self._total = float(np.sum((self._spread / self._noise) ** 2 * self._coverage)) * self.count
        self.fit: ExponentialFit = self._problem.solve(poles)

    def _reweigh(self) -> None:
        self._weigh(self.fit.residual * self._noise[:, None], self.fit.poles)

    @property
    def _threshold(self) -> float:
        """For the best of all poles in pure noise: a chi-square of two degrees for each channel."""
        channels, trials = len(self._noise), math.log(self.count) + 9
        return 2 * channels + 2 * math.sqrt(2 * channels * trials) + 2 * trials

    def unexplained(self) -> float:
        """The share of the motion above the noise that the fit leaves."""
        noise = self._white
        slack = 12 * noise / math.sqrt(self._values.size) + 1e-9
        return max(self.fit.cost - noise - slack, 0.0) / max(self._total - noise, slack)

    def energies(self) -> Floats:
        return power(self.fit.amplitudes).sum(axis=1) * self._durations() / 2

    def _durations(self) -> Floats:
        rates = 2 * self.fit.poles.real * self.count
        return self.count * np.expm1(rates - 1e-9) / (rates - 1e-9)

    def oscillating(self) -> np.ndarray:
        poles = self.fit.poles
        return (-poles.real < HEAVIEST_DAMPING * np.abs(poles)) & (poles.imag * self.count > 3 * math.pi)

    def _repeats(self) -> np.ndarray:
        """Poles that only correct a stronger one of the same shape."""
        poles, shapes = self.fit.poles, self.fit.amplitudes
        repeats = np.zeros(len(poles), dtype=bool)
        order = [index for index in np.argsort(-self.energies()) if self.oscillating()[index]]
        for rank, weak in enumerate(order):
            for strong in order[:rank]:
                reach = max(-1.2 * poles[weak].real, -1.2 * poles[strong].real, 4 / self.count)
                if (
                    abs(poles[weak].imag - poles[strong].imag) < reach
                    and mac(shapes[weak], shapes[strong]) > 0.95
                ):
                    repeats[weak] = True
        return repeats

    def grow(self) -> None:
        """Add the oscillation that best matches the residual, for as long as one is significant."""
        self._prune()
        for _ in range(_MOST_POLES):
            nuisance = np.sum(~self.oscillating() | self._repeats())
            if len(self.fit.poles) >= _MOST_POLES or nuisance >= _MOST_NUISANCE:
                break
            pole = self._best_match()
            if pole is None:
                break
            before = self.fit.cost
            self.fit = self._problem.solve(np.append(self.fit.poles, pole), iterations=12)
            self._prune()
            gain = before - self.fit.cost
            if gain < self._threshold / 2 or (gain < 0.02 * self._total and self.unexplained() > 0.4):
                break
        self._reweigh()
        self._prune()

    def _prune(self) -> None:
        while len(self.fit.poles):
            losses = self.fit.losses.sum(axis=1)
            if losses.min() > 0.7 * self._threshold:
                break
            self.fit = self._problem.solve(np.delete(self.fit.poles, losses.argmin()))

    def _colour(self) -> tuple[Floats, Floats]:
        """Frequencies, and the noise's spectrum over its white level, from the quiet end of the residual."""
        late = self.fit.residual[:, -max(self.count // 2, 16) :]
        length = late.shape[1]
        levels = power(fft.rfft(late * np.hanning(length))).mean(axis=0) / (0.375 * length)
        edges = np.unique(np.geomspace(12, len(levels) + 12, 24).astype(int) // 12 * 12 - 12)
        edges = (
            np.append(edges[edges < len(levels) - 6], len(levels))
            if len(levels) > 6
            else np.array([0, len(levels)])
        )
        medians = [np.median(part) for part in np.split(levels, edges[1:-1])]
        return np.pi * (edges[:-1] + edges[1:]) / length, np.maximum(medians, 1.0)

    def _best_match(self) -> complex | None:
        frequencies, colour = self._colour()
        best, found = max(self._threshold, _FAINTEST_SHARE * self._total / 10), None
        rate = 1 / self.count
        while rate < 0.5:
            self._progress.check()
            window = np.exp(-rate * np.arange(min(self.count, int(5 / rate))))
            size = fft.next_fast_len(2 * len(window), real=True)
            matched = power(fft.rfft(self.fit.residual[:, : len(window)] * window, size)).sum(axis=0)
            places = 2 * np.pi * np.arange(len(matched)) / size
            matched /= window @ window
            # Rounding noise fades with the signal, so the quiet end does not show it.
            early = _broadband(matched) / len(self._noise)
            gains = 2 * matched / np.maximum(np.interp(places, frequencies, colour), early)
            place = int(gains[1:-1].argmax()) + 1
            if gains[place] > best:
                best, found = gains[place], complex(-rate, places[place])
            rate *= 2.5
        return found

    def starts_cleanly(self) -> bool:
        """Whether the first samples fit as well as the rest, without poles that only patch them."""
        squares = (self.fit.residual**2).mean(axis=0)
        lengths = [length for length in (4, 16, 64, 256, 1024) if length < self.count]
        usual = max(float(np.median(cell_means(squares, 8))), 1.0)
        slack = [1.5 + 6 / math.sqrt(length * len(self._noise)) for length in lengths]
        brief = ~self.oscillating() & (self.fit.poles.real * self.count < -20)
        return not brief.any() and all(
            squares[:n].mean() < usual * most for n, most in zip(lengths, slack, strict=True)
        )

    def merge_repeats(self) -> bool:
        """Refit with one pole for each mode. True if that loses something that matters."""
        before = self.fit.cost
        while (repeats := self._repeats()).any():
            self.fit = self._problem.solve(self.fit.poles[~repeats])
        return self.fit.cost - before > max(1e-3 * self._total, 3 * self._threshold)

    def is_convincing(self) -> bool:
        """With enough poles any burst or coloured noise can be fitted, but not far above what is left."""
        energies = self.energies() * self.oscillating()
        model = np.nan_to_num(self._values) / self._noise[:, None] - self.fit.residual
        ringing = np.sum((model - model[:, -1:]) ** 2, axis=0)
        ringing = np.maximum.accumulate(ringing[::-1]) > max(4 * len(model), 1e-5 * ringing.max())
        if not energies.any() or 8 * len(self.fit.poles) > ringing.sum():
            return False
        clearest = max(self._clarity(int(index)) for index in np.argsort(-energies)[:3] if energies[index])
        drifting = energies.sum() < 0.5 * self.energies().sum()
        return clearest > (30 if drifting else 4) * self._threshold

    def wanders(self) -> bool:
        """Whether a random walk would do. A few slow waves fit most of one, but none of its steps."""
        residual, steps = self.fit.residual, np.diff(self._values / self._noise[:, None])
        left = np.diff(residual)[np.isfinite(steps)]
        if left.var() > 0.8 * residual.var():
            return False
        unknowns = 2 * len(self.fit.poles) * len(residual)
        return bool(np.nansum(steps**2) - left @ left < 8 * unknowns * left.var())

    def is_decay(self) -> bool:
        energies = self.energies() * self.oscillating()
        growing = self.fit.poles.real * self.count > 0.2
        if not self.is_convincing() or energies[growing].sum() > 0.005 * energies.sum():
            return False
        # A slight fall in amplitude may be chance, so it must then be very exactly exponential.
        fall = float(-self.fit.poles.real @ energies / energies.sum()) * self.count
        return fall > 0.05 and self.unexplained() < (0.15 if fall > 2.5 else 0.02 if fall > 1 else 0.002)

    def _clarity(self, index: int) -> float:
        """A pole's chi-square against the residual around it, however that is coloured."""
        return float(np.sum(self.fit.losses[index] / self._local_noise(self.fit.poles[index])))

    def _local_noise(self, pole: complex) -> Floats:
        """Each channel's residual spectrum around a pole, while that pole rings."""
        rate = max(-pole.real, 0.0)
        window = np.exp(-rate * np.arange(min(self.count, int(5 / max(rate, 1e-12)) + 8)))
        matched = power(fft.rfft(self.fit.residual[:, : len(window)] * window)) / (window @ window)
        centre = pole.imag * len(window) / (2 * np.pi)
        reach = max(min(12.0, 0.7 * centre), 3.0)
        around = matched[:, max(int(centre - reach), 0) : int(centre + reach) + 1].mean(axis=1)
        return np.maximum(around, max(_broadband(matched.mean(axis=0)), 1.0))

    def components(self) -> list[Component]:
        fit, spectrum = self.fit, Spectrum.of(self.fit.residual)
        errors = fit.errors() if len(fit.poles) else fit.poles
        found = []
        for index in np.flatnonzero(self.oscillating() & (self.energies() > _FAINTEST_SHARE * self._total)):
            pole, amplitude = complex(fit.poles[index]), fit.amplitudes[index]
            clarity = self._clarity(int(index))
            if clarity < 0.8 * self._threshold:
                continue
            error = errors[index] * math.sqrt(fit.losses[index].sum() / clarity) / self.run
            radians = 2 * math.pi / spectrum.size
            centre = pole.imag / radians
            span = spectrum.span(
                centre, max(min(max(-6 * pole.real / radians, 0.05 * centre), 0.6 * centre), 3)
            )
            length = fft.next_fast_len(max(4 * (span.stop - span.start), 64))
            step, carrier = spectrum.size / length, round(centre) * radians
            left = amplitude.conj() @ spectrum.bins[:, span] / power(amplitude).sum()
            envelope = oscillations(np.array([(pole - 1j * carrier) * step]), length)[0]
            envelope = envelope + spectrum.baseband(left, span, round(centre), length)
            averaging = np.mean(np.exp(pole / self.run * np.arange(self.run)))
            shape = amplitude * self._noise / averaging
            found.append(
                Component(
                    pole / self.run,
                    error.imag,
                    error.real,
                    shape,
                    envelope,
                    carrier / self.run,
                    step * self.run,
                    self.start,
                )
            )
        return found
