"""Applying a setup's conditioning to calibrated traces, in order, and saying what was done."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.core import dimensions as dim
from engine.core.conditioning import Conditioning
from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.sensor import RESPONSE_KINDS
from engine.core.setup import Setup
from engine.signals.conditioning.denoising import Denoised
from engine.signals.conditioning.filters import Filtered, Response
from engine.signals.conditioning.frequencies import (
    SHORTEST_RECORD,
    doubtful_share,
    lowest_motion,
    pooled_spectrum,
)
from engine.signals.conditioning.gauges import Twist, separate, untwist
from engine.signals.conditioning.sums import Detrended
from engine.signals.traces import Trace

_INTEGRATIONS = {"acceleration": 2, "velocity": 1}
# With the cut-off at this share of the lowest motion, a fourth-order filter takes under 0.1% of it.
_CUTOFF_SHARE = 0.4
_DOUBTFUL = 0.1
_MOST_UPSAMPLING = 32


def vibrates(trace: Trace) -> bool:
    """Whether the steps apply. A tension, a flux or an odometer would lose its meaning under them."""
    return trace.usable and (trace.sensor is None or trace.kind in RESPONSE_KINDS)


def condition(
    traces: Sequence[Trace], setup: Setup, warnings: list[str], progress: Progress
) -> tuple[list[Trace], list[Twist]]:
    """The steps from detrending on. Samples are computed only when they are read."""
    settings = setup.conditioning
    cutoff = _integration_cutoff(traces, settings, warnings, progress.part(0.0, 0.5))
    result = [_alone(trace, settings, cutoff, warnings) if vibrates(trace) else trace for trace in traces]
    warnings += _gap_warnings(traces, settings, cutoff)
    twists: list[Twist] = []
    if settings.untwist:
        result, twists = untwist(
            result, setup.riser, settings.twist_frequency, warnings, progress.part(0.5, 1)
        )
    if settings.strain_part != "total":
        result = separate(result, setup.riser, settings.strain_part, warnings)
    if cutoff:
        # Only now, so that an accelerometer is never combined with a displacement sensor beside it.
        result = [_as_displacement(trace) if trace.kind in _INTEGRATIONS else trace for trace in result]
    if done := _described(settings, cutoff):
        warnings.append(f"The setup conditions the signals: {', '.join(done)}.")
    return result, twists


def _alone(trace: Trace, settings: Conditioning, cutoff: float | None, warnings: list[str]) -> Trace:
    samples = trace.samples
    if settings.detrend != "none":
        samples = Detrended(samples, settings.detrend == "linear")
    if settings.denoise:
        samples = Denoised(samples, settings.wavelet)
    response = _response(trace, settings, cutoff, warnings)
    if response is None:
        return replace(trace, samples=samples)
    return replace(
        trace,
        samples=Filtered(samples, response),
        sample_rate=response.new_rate or trace.rate,
        # The health's spans count raw samples, whose rate must stay known.
        channel=replace(trace.channel, sample_rate=trace.rate) if response.new_rate else trace.channel,
    )


def _response(
    trace: Trace, settings: Conditioning, cutoff: float | None, warnings: list[str]
) -> Response | None:
    integrations = _INTEGRATIONS.get(trace.kind or "", 0) if cutoff else 0
    if not (integrations or settings.high_pass or settings.low_pass or settings.mains or settings.resample):
        return None
    rate, low_pass, new_rate = trace.rate, settings.low_pass, settings.resample
    high_pass = cutoff if integrations else settings.high_pass
    sampled = f"channels sampled at {rate:g} Hz"
    if high_pass and high_pass >= rate / 2:
        raise InputError(
            f"a high-pass filter at {high_pass:g} Hz leaves nothing of {sampled}",
            place="conditioning",
            remedy=f"Choose a frequency below {rate / 2:g} Hz",
        )
    if high_pass and high_pass * len(trace) / rate < 1:
        warnings.append(
            f"The time range is shorter than one period of the {high_pass:g} Hz high-pass filter, "
            "so slow changes are not reliably removed."
        )
    if low_pass and low_pass >= rate / 2:
        warnings.append(f"The {low_pass:g} Hz low-pass filter does nothing to {sampled}.")
        low_pass = None
    multiples = range(1, settings.mains_harmonics + 1)
    notches = tuple(n * settings.mains for n in multiples if settings.mains and n * settings.mains < rate / 2)
    if settings.mains and not notches:
        folded = abs(settings.mains - rate * round(settings.mains / rate))
        warnings.append(
            f"Hum at {settings.mains:g} Hz cannot be notched in {sampled}; it would show at {folded:.3g} Hz."
        )
    if new_rate and new_rate > _MOST_UPSAMPLING * rate:
        raise InputError(
            f"resampling to {new_rate:g} Hz is over {_MOST_UPSAMPLING} times the rate of {sampled}",
            place="conditioning",
            remedy="Choose a lower rate",
        )
    if new_rate and new_rate * len(trace) / rate < 4:
        raise InputError(
            f"resampling to {new_rate:g} Hz leaves next to no samples",
            place="conditioning",
            remedy="Choose a higher rate or a longer time range",
        )
    response = Response(
        rate,
        high_pass,
        max(settings.filter_order, 4) if integrations else settings.filter_order,
        low_pass,
        settings.filter_order,
        notches,
        settings.notch_width,
        integrations,
        None if new_rate is None or math.isclose(new_rate, rate, rel_tol=1e-9) else new_rate,
    )
    return None if response.does_nothing else response


def _integration_cutoff(
    traces: Sequence[Trace], settings: Conditioning, warnings: list[str], progress: Progress
) -> float | None:
    """One for all the channels, so that their shapes stay comparable."""
    if not settings.integrate:
        return None
    moving = [trace for trace in traces if trace.usable and trace.kind in _INTEGRATIONS]
    if not moving:
        warnings.append("Nothing was integrated: the setup describes no live acceleration or velocity.")
        return None
    cutoff = max(settings.integration_cutoff or 0.0, settings.high_pass or 0.0)
    if min(len(trace) for trace in moving) < SHORTEST_RECORD:
        raise InputError(
            "the time range is too short to tell motion from drift",
            place="conditioning",
            remedy="Choose a longer range, or do not integrate",
        )
    groups = {kind: [trace for trace in moving if trace.kind == kind] for kind in _INTEGRATIONS}
    spectra = {kind: pooled_spectrum(group, progress) for kind, group in groups.items() if group}
    cutoff = cutoff or float(f"{_CUTOFF_SHARE * min(lowest_motion(*s) for s in spectra.values()):.2g}")
    for kind, spectrum in spectra.items():
        if (share := doubtful_share(*spectrum, cutoff, _INTEGRATIONS[kind])) > _DOUBTFUL:
            warnings.append(
                f"Roughly {share:.0%} of the displacement from {kind} is magnified noise, or motion so near "
                f"{cutoff:g} Hz that it is partly cut. Set integration_cutoff to half the slowest motion."
            )
    return cutoff


def _as_displacement(trace: Trace) -> Trace:
    sensor = trace.sensor and trace.sensor.model_copy(update={"kind": "displacement"})
    return replace(trace, sensor=sensor, dimension=dim.SMALL_LENGTH)


def _gap_warnings(traces: Sequence[Trace], settings: Conditioning, cutoff: float | None) -> list[str]:
    names, reach = [], 0.0
    for trace in traces:
        health = trace.health
        if vibrates(trace) and (health.gaps or health.overloads or len(health.stuck)):
            response = _response(trace, settings, cutoff, [])
            if response or settings.denoise:
                names.append(trace.name)
                reach = max(reach, 3 * response.time_constant if response else 0.0)
    if not names:
        return []
    near = f"within {dim.TIME.format(reach, digits=2)} of" if reach else "next to"
    return [
        f"{counted(len(names), 'channel')} filtered across gaps ({listing(names)}): the gaps stay, and "
        f"values {near} one rest partly on a prediction of what is missing."
    ]


def _described(settings: Conditioning, cutoff: float | None) -> list[str]:
    frequencies = {
        "high-pass at": settings.high_pass,
        "low-pass at": settings.low_pass,
        "mains notched at": settings.mains,
        "integrated to displacement above": cutoff,
        "resampled to": settings.resample,
    }
    steps = [
        settings.zero_file and f"zeroed with {settings.zero_file.name}",
        {"mean": "mean removed", "linear": "linear trend removed"}.get(settings.detrend),
        settings.denoise and f"denoised with {settings.wavelet}",
        *(value and f"{text} {value:g} Hz" for text, value in frequencies.items()),
        settings.strain_part != "total" and f"{settings.strain_part} strain only",
    ]
    return [step for step in steps if isinstance(step, str)]
