"""The setup's conditioning on a stream: the analyses' own steps, applied to overlapping pieces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.acquire.binding import Binding
from engine.core.conditioning import Conditioning
from engine.core.errors import listing
from engine.core.record import Floats
from engine.signals.conditioning.filters import Response
from engine.signals.measurement import measure

# A piece's margins let a filter's response fall to e^-10.
_TIME_CONSTANTS = 10.0
_LEAST_MARGIN = 64
_SHORTEST_PIECE = 5.0
_MOST_VALUES = 1 << 24
# Where the anti-alias filter of resampling halves the amplitude, as a share of the new rate.
_ALIAS_EDGE = 0.45


class Unconditioned:
    """Turns a stream's samples into the strain of some of its gauges, as they come."""

    margin = 1
    """A gap need not be passed on any longer than this many samples."""

    def __init__(self, binding: Binding, gauges: Sequence[int], warnings: tuple[str, ...] = ()) -> None:
        self._binding, self._gauges, self.warnings = binding, list(gauges), warnings

    def strain(self, raw: Floats, *, last: bool = False) -> Floats:
        """From (channels, samples) to (gauges, samples). The `last` call gives up what was held back."""
        return self._binding.in_si(raw)[self._gauges]


class Conditioned(Unconditioned):
    """A filter with no phase shift must see ahead, so the strain comes a piece and a margin late."""

    def __init__(self, binding: Binding, gauges: Sequence[int], steps: Conditioning, margin: int) -> None:
        super().__init__(binding, gauges, _approximations(binding.setup.conditioning))
        self.margin = margin
        self._piece = max(margin, round(_SHORTEST_PIECE * binding.stream.sample_rate))
        sensors = [
            each.sensor.changed(enabled=each.in_use) for each in binding.sensors if each.sensor is not None
        ]
        self._setup = binding.setup.changed(conditioning=steps, sensor=sensors)
        self._held = [np.empty((len(binding.stream.names), 0))]
        self._given = 0
        """How many of the held samples have been given out already."""
        self._joint = np.full(len(gauges), np.nan)
        """The last sample that was given out."""

    def strain(self, raw: Floats, *, last: bool = False) -> Floats:
        self._held.append(raw)
        stop = sum(part.shape[1] for part in self._held) - (0 if last else self.margin)
        if stop - self._given < (1 if last else self._piece):
            return np.empty((len(self._gauges), 0))
        held = np.hstack(self._held)
        values = self._conditioned(held)
        if self._given:
            # A step that takes a mean from its piece would leave a jump here, which would count as a cycle.
            values += np.nan_to_num(self._joint - values[:, self._given - 1])[:, None]
        strain, self._joint = values[:, self._given : stop], values[:, stop - 1].copy()
        first = max(stop - self.margin, 0)
        self._held, self._given = [held[:, first:].copy()], stop - first
        return strain

    def _conditioned(self, raw: Floats) -> Floats:
        record = self._binding.stream.record(raw)
        if zero := self._binding.zero:
            record = replace(record, metadata={**record.metadata, "zero": zero.stored()})
        traces = measure(record, self._setup).traces
        nothing = np.full(raw.shape[1], np.nan)
        return np.array([traces[n].read() if traces[n].usable else nothing for n in self._gauges])


def live_strain(binding: Binding, gauges: Sequence[int]) -> Unconditioned:
    """`gauges` are places among the binding's sensors."""
    wanted, rate = binding.setup.conditioning, binding.stream.sample_rate
    low_pass = min(wanted.low_pass or math.inf, _ALIAS_EDGE * (wanted.resample or math.inf))
    # The steps that are dropped here shift a signal by a constant, or leave strain alone.
    steps = wanted.model_copy(
        update={
            "zero_file": None,
            "detrend": "none",
            "integrate": False,
            "integration_cutoff": None,
            "resample": None,
            "low_pass": low_pass if low_pass < rate / 2 else None,
        }
    )
    if steps.model_dump() == Conditioning().model_dump() and not any(
        sensor.temperature_channel for sensor in binding.setup.sensor
    ):
        return Unconditioned(binding, gauges, _approximations(wanted))
    margin = _margin(steps, rate)
    if 3 * margin * len(binding.stream.names) > _MOST_VALUES:
        warning = (
            "The setup's filters take too long to settle for a live count, so the live damage is without "
            "its conditioning, and the fatigue analysis of the recording will differ."
        )
        return Unconditioned(binding, gauges, (warning,))
    return Conditioned(binding, gauges, steps, margin)


def _margin(steps: Conditioning, rate: float) -> int:
    high_pass = steps.high_pass if steps.high_pass and steps.high_pass < rate / 2 else None
    notches = (steps.mains,) if steps.mains else ()
    order = steps.filter_order
    response = Response(rate, high_pass, order, steps.low_pass, order, notches, steps.notch_width)
    settling = 0.0 if response.does_nothing else _TIME_CONSTANTS * response.time_constant
    return math.ceil(settling * rate) + _LEAST_MARGIN


def _approximations(steps: Conditioning) -> tuple[str, ...]:
    """Of the steps that need the whole record."""
    inexact = {
        "detrending": steps.detrend == "linear",
        "denoising": steps.denoise,
        "resampling": steps.resample,
        "untwisting": steps.untwist,
    }
    if not (names := [name for name, used in inexact.items() if used]):
        return ()
    return (
        f"The live damage cannot match the setup's {listing(names)} exactly, so the fatigue analysis of the "
        "recording may differ.",
    )
