"""Modes from the response alone, labelled, and paired with the riser's computed ones."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.modes_export import export_modes
from engine.analyses.modes_inputs import channels_of, paired, shedding_range
from engine.analyses.modes_result import ModesResult
from engine.analyses.outputs import check_targets
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import Parameters, param
from engine.core.progress import Progress
from engine.core.sensor import RESPONSE_KINDS

if TYPE_CHECKING:
    from engine.modal import Tracking

# An automatic tracking window holds at least this many cycles of the strongest mode.
_TRACKED_CYCLES = 20
_TRACKED_WINDOWS = 8


class ModesParameters(Parameters):
    method: Literal["cwmsobi", "wmsobi", "sobi", "fdd", "era"] = param(
        "cwmsobi",
        "Method",
        "CWMSOBI suits any record. WMSOBI and SOBI give real shapes. FDD and ERA are second opinions.",
    )
    response: Literal["automatic", "decay", "ambient", "viv"] = param(
        "automatic", "Response", "A free decay, a response to random forces, or vortex-induced vibration."
    )
    min_frequency: float | None = param(
        None, "Lowest frequency", "Of the modes listed.", dimension=dim.FREQUENCY, ge=0, blank="any"
    )
    max_frequency: float | None = param(
        None, "Highest frequency", "Of the modes listed.", dimension=dim.FREQUENCY, gt=0, blank="any"
    )
    scales: tuple[float, ...] = param(
        (), "Scales", "The wavelets' frequencies; else from the data.", dimension=dim.FREQUENCY, advanced=True
    )
    lags: tuple[float, ...] = param(
        (), "Lags", "Of the covariances; else from the data.", dimension=dim.TIME, advanced=True
    )
    sources: int | None = param(None, "Sources", "To separate at each scale.", ge=1, le=64, advanced=True)
    drop: tuple[float, ...] = param(
        (), "Drop", "Leave out the mode nearest to each of these, within 2%.", dimension=dim.FREQUENCY
    )
    track: bool = param(False, "Track", "Also follow the modes through the record, window by window.")
    window: float | None = param(
        None, "Tracking window", "The length of each window.", dimension=dim.TIME, gt=0, advanced=True
    )
    out: Path | None = param(
        None, "Export", "Write the modes and their shapes: .csv, .uff, .xlsx.", output=True, blank="none"
    )


def compute(inputs: Inputs, parameters: ModesParameters, progress: Progress) -> ModesResult:
    from engine.modal import identify

    check_targets(inputs, parameters.out)
    channels = channels_of(inputs)
    block, share = channels.block(), 0.4 if parameters.track else 0.95
    found = identify(
        block.values,
        block.sample_rate,
        method=parameters.method,
        response=None if parameters.response == "automatic" else parameters.response,
        band=_band(parameters),
        scales=parameters.scales,
        lags=parameters.lags,
        sources=parameters.sources,
        layout=channels.layout,
        shedding=shedding_range(inputs),
        second_opinions=True,
        progress=progress.part(0.0, share),
    )
    channels = replace(channels, layout=found.layout or channels.layout)
    progress.update(share, "Pairing with the computed modes")
    modes, pairings, warnings = paired(found.modes, inputs.setup, channels.layout)
    setup = inputs.setup
    in_unknown_flow = setup.sensor and setup.water.density and not setup.current
    damped = found.response == "ambient" and any(mode.damping_ratio for mode in modes)
    if in_unknown_flow and damped and parameters.response == "automatic":
        warnings.append(
            "The setup describes no current. If vortices drove this response, its damping is only a "
            "bandwidth: describe the current, or set the response to VIV."
        )
    result = ModesResult(
        identification=replace(found, modes=tuple(modes)),
        pairings=tuple(pairings),
        method=parameters.method,
        channels=channels,
        setup=inputs.setup,
        direction=inputs.selection.direction,
        start_time=block.start_time,
        duration=block.values.shape[1] / block.sample_rate,
        warnings=(*found.warnings, *warnings, *channels.warnings, *block.warnings),
    ).without(parameters.drop)
    del block
    if parameters.track:
        try:
            result = replace(result, tracking=tracked(inputs, parameters, result, progress.part(share, 1.0)))
        except InputError as error:
            if parameters.window:
                raise
            result = replace(result, warnings=(*result.warnings, str(error)))
    if parameters.out:
        export_modes(result, parameters.out)
    return replace(result, path=parameters.out)


def tracked(inputs: Inputs, parameters: ModesParameters, result: ModesResult, progress: Progress) -> Tracking:
    """The modes window by window. Raises `InputError` where the record does not allow that."""
    from engine.modal import track_modes

    window = parameters.window
    if window is None:
        if result.identification.response == "decay":
            raise InputError("a free decay is one event, so it is not tracked")
        strongest = result.strongest
        slowest = 0.0 if strongest is None else _TRACKED_CYCLES / result.modes[strongest].frequency
        window = max(result.duration / _TRACKED_WINDOWS, slowest)
        if window > result.duration / 2:
            raise InputError(
                f"the record is too short to track: that needs {2 * window:.3g} s, for "
                f"{2 * _TRACKED_CYCLES} cycles of its strongest mode"
            )
    block = result.channels.block()
    return track_modes(
        block.values,
        block.sample_rate,
        window,
        band=_band(parameters),
        layout=result.channels.layout,
        shedding=shedding_range(inputs),
        progress=progress,
    )


def _band(parameters: ModesParameters) -> tuple[float, float]:
    return parameters.min_frequency or 0.0, parameters.max_frequency or math.inf


ANALYSIS = Analysis(
    "modes",
    ModesParameters,
    compute,
    setup="optional",
    sensor_kinds=RESPONSE_KINDS,
    record_fields=("drop",),
    section=ReportSection(
        "Modes",
        30,
        "Second-order blind separation of complex wavelet scales (Huang 2012, chapter 4), with a pole fitted "
        "to each source. Frequency-domain decomposition and, for a free decay, ERA give second opinions.",
    ),
)
