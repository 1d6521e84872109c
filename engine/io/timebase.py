"""Putting the rows of a time column on evenly spaced samples, and saying what that took."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from engine.core.errors import InputError, counted
from engine.core.record import Floats, Samples
from engine.io import limits
from engine.io.options import UnevenTime
from engine.io.stamps import NEGLIGIBLE, Clock, is_coarse, resolution, rounded_clock, steady_clock, usual_step

Indices = NDArray[np.int64]

_LONGEST_READ_WHOLE = 1 << 20
_PROBES, _PROBE_LENGTH = 64, 256
_TOO_FEW_TO_RESAMPLE = 16
_LARGEST_STAMP = 1e20
# Missing samples may always be this many in a channel, and this many in the whole record.
_FREE_GAP, _FREE_GAP_VALUES = 100_000, 1 << 24


@dataclass(frozen=True, eq=False)
class Placed:
    """The `rows` of a channel at their `slots`, with NaN between. Gaps take no memory."""

    source: Samples
    rows: Indices
    slots: Indices

    def __len__(self) -> int:
        return int(self.slots[-1]) + 1

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(len(self))
        values = np.full(max(stop - start, 0), np.nan)
        inside = slice(*np.searchsorted(self.slots, (start, stop)))
        if len(rows := self.rows[inside]):
            lowest = int(rows.min())
            values[self.slots[inside] - start] = self.source[lowest : int(rows.max()) + 1][rows - lowest]
        return values


@dataclass(eq=False)
class TimeBase:
    sample_rate: float | None
    start_time: float
    warnings: list[str] = field(default_factory=list)
    rows: Indices | None = None
    """The rows that are kept, in order; None for all of them as they are."""
    slots: Indices | None = None
    places: Floats | None = None
    """For resampling: where each kept row falls, in samples."""

    def apply(self, samples: Samples) -> Samples:
        if self.rows is None or self.slots is None:
            return samples
        if self.places is None:
            return Placed(samples, self.rows, self.slots)
        from scipy.interpolate import Akima1DInterpolator

        values = np.asarray(samples[0 : len(samples)], dtype=np.float64)[self.rows]
        known, result = np.abs(values) < 1e30, np.full(self.slots[-1] + 1, np.nan)
        if np.count_nonzero(known) > 2:
            curve = Akima1DInterpolator(self.places[known], values[known], method="makima")
            whole = np.interp(self.slots, self.places, known) == 1
            result[self.slots[whole]] = curve(np.clip(self.slots[whole], *self.places[known][[0, -1]]))
        return result


def time_base(
    stamps: Samples, data: list[Samples], *, seconds: float = 1.0, treatment: UnevenTime | None = None
) -> TimeBase:
    """`stamps` are in units of `seconds`, and `data` are the channels that they are the times of."""
    with np.errstate(all="ignore"):
        base = _probed(stamps) or _Fitter(stamps, data, seconds, treatment).fit()
    rate = base.sample_rate and float(f"{base.sample_rate / seconds:.13g}")
    base.sample_rate, base.start_time = rate, base.start_time * seconds
    return base


def _probed(stamps: Samples) -> TimeBase | None:
    """A long column that is still on disk is taken as even if pieces from all along it lie on one line."""
    if len(stamps) <= _LONGEST_READ_WHOLE or isinstance(stamps, np.ndarray):
        return None
    starts = np.linspace(0, len(stamps) - _PROBE_LENGTH, _PROBES).astype(int).tolist()
    times = np.concatenate([stamps[start : start + _PROBE_LENGTH] for start in starts]).astype(np.float64)
    rows = np.add.outer(starts, np.arange(_PROBE_LENGTH)).ravel()
    step = (times[-1] - times[0]) / rows[-1]
    allowed = min(resolution(times), 0.5 * step) + NEGLIGIBLE * step
    if step > 0 and np.abs(times - times[0] - step * rows).max() <= allowed:
        return TimeBase(float(f"{1 / step:.10g}"), float(times[0]))
    return None


class _Fitter:
    def __init__(
        self, stamps: Samples, data: list[Samples], seconds: float, treatment: UnevenTime | None
    ) -> None:
        self.data, self.seconds, self.treatment = data, seconds, treatment
        self.count = len(stamps)
        stamps = np.asarray(stamps[0 : self.count], dtype=np.float64)
        self.rows: Indices = np.flatnonzero(np.abs(stamps) < _LARGEST_STAMP)
        self.times: Floats = stamps[self.rows]
        self.leading = int(self.rows[0]) if len(self.rows) else 0
        self.warnings: list[str] = []

    def fit(self) -> TimeBase:
        if still := self._standing_still():
            return still
        self.rounding = resolution(self.times)
        if self.treatment == "ignore":
            self.rows, span = np.arange(self.count), self.rows[-1] - self.rows[0]
            step = abs(self.times[-1] - self.times[0]) / span or usual_step(np.abs(np.diff(self.times)))
            return TimeBase(1 / step, float(self.times[0] - self.leading * step))
        self._turn_round()
        self._drop_wild_stamps()
        self._restore_unstamped_rows()
        self._put_in_order()
        if still := self._standing_still():
            return still
        steps = np.diff(self.times)
        clock = rounded_clock(self.times, self.rounding) if is_coarse(steps, self.rounding) else None
        if clock is None and np.mean(steps == 0) > 0.2:
            return self._at_mean_rate("come in bursts")
        if clock is None:
            self._keep(np.r_[True, steps > 0], "repeated the time stamp of the row before")
            clock = steady_clock(self.times, self.rounding)
        return self._placed(clock)

    def _standing_still(self) -> TimeBase | None:
        """The answer for stamps that do not advance, as they come or once they are put in order."""
        if len(self.times) > 1 and np.ptp(self.times) > 1e-30:
            return None
        start = float(self.times[0]) if len(self.times) else 0.0
        note = ["The time stamps do not advance, so the file gives no sample rate."] * (self.count > 1)
        return TimeBase(None, start, note)

    def _keep(self, kept: NDArray[np.bool_], fault: str) -> None:
        if not kept.all():
            first, dropped = self.rows[~kept][0] + 1, int((~kept).sum())
            self.warnings.append(
                f"Left out: {counted(dropped, 'row')} that {fault} (first: data row {first})."
            )
            self.rows, self.times = self.rows[kept], self.times[kept]

    def _turn_round(self) -> None:
        steps = np.diff(self.times)
        self.reversed = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
        if self.reversed:
            self.rows, self.times, self.leading = self.rows[::-1], self.times[::-1], 0
            self.warnings.append(
                "Time runs backwards through the file, so the rows were read from last to first."
            )

    def _drop_wild_stamps(self) -> None:
        """A lone stamp that its neighbours contradict is a slip. Its row is then one with no stamp."""
        times, steps = self.times, np.diff(self.times)
        usual = usual_step(steps)
        if len(times) < 5:
            return
        wild = np.zeros(len(times), dtype=bool)
        across = times[2:] - times[:-2]
        outside = np.minimum(steps[:-1], steps[1:]) < -0.5 * usual
        wild[1:-1] = outside & (
            np.abs(across - 2 * usual) <= 0.5 * usual + self.rounding * (usual > self.rounding)
        )
        wild[1:-1] &= across > 1.2 * usual
        for end, beside, rest in ((0, 1, times[1:]), (-1, -2, times[:-1])):
            far = abs(steps[end]) > max(10 * np.ptp(rest), 1000 * usual)
            wild[end] = far and not wild[beside] and np.ptp(rest) > 0
        if wild.any():
            first = int(wild.argmax())
            self.warnings.append(
                f"Ignored: {counted(int(wild.sum()), 'time stamp')} far out of line, running backwards or "
                f"ahead (first: {times[first]:.10g} in data row {self.rows[first] + 1})."
            )
            self.rows, self.times = self.rows[~wild], times[~wild]
            self.leading = 0 if self.reversed else int(self.rows[0])

    def _restore_unstamped_rows(self) -> None:
        """Rows with values but no stamp go between their neighbours, if there is just room for them."""
        unstamped = np.ones(self.count, dtype=bool)
        unstamped[self.rows] = False
        if not unstamped.any():
            return
        first, last = np.flatnonzero(unstamped)[[0, -1]].tolist()
        valued = np.zeros(self.count, dtype=bool)
        for samples in self.data:
            valued[first : last + 1] |= ~np.isnan(np.asarray(samples[first : last + 1], dtype=np.float64))
        valued &= unstamped
        if self.leading and valued[: self.leading].any():
            self.warnings.append(
                f"The rows above data row {self.leading + 1} have no time stamp, and were put just before it."
            )
        valued[: self.leading] = False
        rows = np.flatnonzero(valued | ~unstamped)[:: -1 if self.reversed else 1]
        stamped = np.flatnonzero(~unstamped[rows])
        paces = np.diff(self.times) / np.diff(stamped)
        usual = usual_step(paces)
        slack = 0.5 * usual + self.rounding * is_coarse(np.diff(self.times), self.rounding)
        fitting = np.r_[False, np.abs(paces - usual) * np.diff(stamped) <= slack, False]
        kept = ~unstamped[rows] | fitting[np.searchsorted(stamped, np.arange(len(rows)))]
        if restored := int(kept.sum()) - len(stamped):
            self.warnings.append(
                f"Placed between their neighbours: {counted(restored, 'row')} with no time stamp."
            )
        self.rows, self.times = rows, np.interp(np.arange(len(rows)), stamped, self.times)
        self._keep(kept, "had no time stamp")

    def _put_in_order(self) -> None:
        steps = np.diff(self.times)
        backwards = steps < 0
        if not backwards.any():
            return
        first, usual = int(backwards.argmax()), usual_step(steps)
        fault = (
            f"Time runs backwards in {counted(int(backwards.sum()), 'place')} (first: by "
            f"{-steps[first] * self.seconds:.6g} s, at data row {self.rows[first + 1] + 1})."
        )
        order = np.argsort(self.times, kind="stable")
        ordered = np.diff(self.times[order])
        # Rows out of order fill each other's holes. After a clock is set back, they overlap or stand apart.
        if ordered.min() > 0.25 * usual_step(ordered) and ordered.max() <= max(steps.max(), 1.5 * usual):
            self.rows, self.times = self.rows[order], self.times[order]
            self.warnings.append(f"{fault} The rows were sorted by time.")
        else:
            self.times = self.times + np.r_[0, np.cumsum(np.where(backwards, 2 * usual - steps, 0))]
            self.warnings.append(
                f"{fault} The rows were kept in the file's order, with a missing sample at each such place, "
                "so later times differ from the file's."
            )

    def _placed(self, clock: Clock) -> TimeBase:
        count, missing = len(self.times), np.diff(clock.ticks) - 1
        steps = np.diff(self.times)
        scattered = np.count_nonzero(missing) > 0.05 * count and missing.sum() > count
        if scattered and self.treatment != "gaps":
            if self.treatment is None and count < _TOO_FEW_TO_RESAMPLE:
                return self._at_mean_rate("are too few and too uneven to show a steady rate")
            if self.treatment is None and usual_step(steps) < 0.2 * steps.mean():
                return self._at_mean_rate("come in bursts")
            mean = float(steps.mean())
            return self._resampled(Clock(mean, np.arange(count, dtype=np.float64), float(steps.max())))
        large = clock.jitter > 0.5 * clock.step and self.treatment is None
        if clock.jitter and (large or self.treatment == "resample") and count > 3:
            return self._resampled(clock)
        if clock.jitter:
            self.warnings.append(
                f"The time stamps jitter by up to {clock.jitter / clock.step:.0%} of a step. The values were "
                "kept as they are, evenly spaced; --uneven-time resample interpolates them instead."
            )
        return self._finished(clock.step, self._with_gaps(missing, clock.step))

    def _with_gaps(self, missing: Floats, step: float) -> Indices:
        """Slots for the rows. Gaps that would swamp the record are closed, longest first."""
        count = len(self.times)
        room = min(max(10 * count, _FREE_GAP), max(count, _FREE_GAP_VALUES // max(len(self.data), 1)))
        gaps = np.flatnonzero(missing)
        gaps = gaps[np.argsort(missing[gaps], kind="stable")]
        kept = np.cumsum(missing[gaps]) <= room
        for chosen, outcome in (
            (gaps[kept], "They hold missing values, so that later samples keep their true time."),
            (
                gaps[~kept],
                "Too long to keep, each became one missing sample, so later times are earlier.",
            ),
        ):
            if len(chosen):
                longest = chosen[-1]
                self.warnings.append(
                    f"The time stamps have {counted(len(chosen), 'gap')}, the longest of "
                    f"{missing[longest] * step * self.seconds:.6g} s after data row "
                    f"{self.rows[longest] + 1}. {outcome}"
                )
        missing[gaps[~kept]] = 1
        return np.r_[0, np.cumsum(missing + 1)].astype(np.int64)

    def _at_mean_rate(self, fault: str) -> TimeBase:
        steps = np.diff(self.times)
        self.warnings.append(
            f"The time stamps {fault}: their steps run from {steps.min() * self.seconds:.6g} s to "
            f"{steps.max() * self.seconds:.6g} s. The values were kept as they are, evenly spaced at the "
            "mean rate, so times and frequencies are approximate. Choose another way with --uneven-time."
        )
        return self._finished(float(steps.mean()), np.arange(len(self.times)))

    def _resampled(self, clock: Clock) -> TimeBase:
        """Gaps stay gaps, and nothing is interpolated across them."""
        steps = np.diff(self.times)
        limits.check_unpacked(8 * len(steps) * len(self.data), 1 << 40)
        breaks = (np.diff(clock.ticks) > 1) & (steps > 3.5 * clock.step)
        step = float(steps[~breaks].mean())
        missing = np.where(breaks, np.rint(steps / step) - 1, 0)
        closed = missing - (np.diff(self._with_gaps(missing.copy(), step)) - 1)
        places = np.r_[0, np.cumsum(steps / step - closed)]
        starts = np.ceil(places[np.r_[True, breaks]] - 1e-6).astype(int)
        stops = np.floor(places[np.r_[breaks, True]] + 1e-6).astype(int) + 1
        slots = np.concatenate([np.arange(start, stop) for start, stop in zip(starts, stops, strict=True)])
        if not (np.diff(places) > 0).all():
            raise InputError("the time stamps are too uneven to resample", remedy="Give --uneven-time ignore")
        self.warnings.append(
            f"The time stamps jitter or are uneven, with steps from {steps.min() * self.seconds:.4g} s to "
            f"{steps[~breaks].max() * self.seconds:.4g} s, so the record was resampled to "
            f"{1 / (step * self.seconds):.6g} Hz. --uneven-time ignore keeps the values as they are."
        )
        return TimeBase(1 / step, float(self.times[0]), self.warnings, self.rows, slots, places)

    def _finished(self, step: float, slots: Indices) -> TimeBase:
        rows = np.r_[np.arange(self.leading), self.rows]
        slots = np.r_[np.arange(self.leading), slots + self.leading]
        start = float(self.times[0]) - self.leading * step
        if len(rows) == self.count == slots[-1] + 1 and np.array_equal(rows, slots):
            return TimeBase(1 / step, start, self.warnings)
        return TimeBase(1 / step, start, self.warnings, rows, slots)
