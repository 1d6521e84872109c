"""What a reader of a reconstruction must be told about the layout, the fit and its validation."""

from __future__ import annotations

import math

import numpy as np

from engine.core.errors import counted
from engine.reconstruct.dispersion import Dispersion
from engine.reconstruct.estimate import Method
from engine.reconstruct.field import Field
from engine.reconstruct.placement import ALIASED, aliasing_matrix
from engine.reconstruct.published import PublishedMethod
from engine.reconstruct.validation import Validation
from engine.reconstruct.waveforms import WORST_CONDITION

_STRONG_SHARE = 0.05
_FEWEST_TO_VALIDATE = 5


def cautions(field: Field, dispersion: Dispersion, method: Method, validation: Validation) -> list[str]:
    warnings = [*_of_layout(field, dispersion), *_of_model(field, dispersion)]
    if isinstance(method, PublishedMethod):
        method.at(field.positions[:1], bends=True)
        if method.condition > WORST_CONDITION:
            size = (
                "singular"
                if method.condition > 1e6
                else f"ill-conditioned (condition number {method.condition:.3g})"
            )
            warnings.append(f"The fit of modes to these sensors is {size}, so it was regularised.")
    if validation.predicted < _FEWEST_TO_VALIDATE:
        warnings.append(
            f"Too few sensors to validate: only {validation.predicted} could be left out and predicted. "
            "The result rests on the model of the riser."
        )
    elif np.mean(validation.misses[~np.isnan(validation.ratios)] <= math.log(2)) < 0.6:
        warnings.append(
            f"Of the sensors left out in turn, only {validation.within_two:.0%} were predicted within a "
            "factor "
            "of 2 in damage. Read the band, not the curve."
        )
    return warnings


def _of_layout(field: Field, dispersion: Dispersion) -> list[str]:
    share, modes = dispersion.share[-1], dispersion.measured[-1]
    places = np.unique(field.positions.round(3))
    highest = round(modes[np.searchsorted(np.cumsum(share), 0.9)])
    gaps = np.diff(places, prepend=0.0, append=field.span.length)
    widest = int(gaps.argmax())
    start = places[widest - 1] if widest else 0.0
    half_waves = gaps[widest] / field.span.length * highest
    stretch = f"from {start:.4g} m to {start + gaps[widest]:.4g} m"
    warnings = []
    if len(places) < highest:
        warnings.append(
            f"Too few sensors: {counted(len(places), 'position')} cannot resolve waves up to mode "
            f"{highest}, so "
            "the result leans on the dispersion relation and its band is wider. The largest gap is "
            f"{stretch}."
        )
    elif half_waves > 2:
        warnings.append(
            f"Too few sensors {stretch}: the gap spans {half_waves:.1f} half waves of mode {highest}, and "
            "the "
            "band is wider there."
        )
    strong = np.unique(np.rint(modes[share >= min(_STRONG_SHARE, share.max())])).astype(int)
    numbers = np.arange(1, max(2 * strong.max(), 4) + 1)
    matrix = aliasing_matrix(np.sin(np.pi / field.span.length * np.outer(numbers, places)))[strong - 1]
    if unseen := strong[matrix[np.arange(len(strong)), strong - 1] == 0].tolist():
        warnings.append(f"Every sensor is at a node of mode {unseen[0]}.")
    matrix[np.arange(len(strong)), strong - 1] = 0.0
    if matrix.max() > ALIASED:
        row, column = np.unravel_index(matrix.argmax(), matrix.shape)
        warnings.append(
            f"Modes {strong[row]} and {numbers[column]} are aliased: at these sensors they are "
            f"{matrix.max():.0%} alike, and only their frequencies tell them apart."
        )
    return warnings


def _of_model(field: Field, dispersion: Dispersion) -> list[str]:
    warnings = []
    if field.span.straight and dispersion.scale and abs(math.log(dispersion.scale)) > math.log(1.4):
        warnings.append(
            f"The measured waves are {1 / dispersion.scale:.2g} times as long as the setup's riser would "
            "have. "
            "Check its tension and mass, and the sensors' positions."
        )
    if np.mean(field.floors == 0) >= 0.5:
        warnings.append("The signals' spectra are flat, so they are mostly noise, and so is this result.")
    if not field.bends.any():
        warnings.append(
            "With no strain gauge, strain is inferred from motion and the wavelength. Damage goes with about "
            "the sixth power of the wavenumber, so check it against a gauge if you can."
        )
    if not field.span.pinned and not field.bends.all():
        warnings.append("The strain near a clamp cannot be told from motion sensors, and may read low.")
    if (pipe := field.span.pipe) is not None:
        gauged = pipe.bending_stiffness[pipe.stretch_at(field.positions)]
        if np.ptp(np.log(np.append(gauged, pipe.bending_stiffness))) > math.log(1.5):
            warnings.append(
                "The bending stiffness changes along the riser. The reconstruction does not resolve the "
                "local "
                "peak of curvature beside such a step."
            )
    if (dispersion.share[-1] * (dispersion.moves[-1] == 0)).sum() > 0.1:
        warnings.append(
            "Over a tenth of the strain's variance is too slow or too irregular to be a bending wave. It "
            "counts "
            "towards damage, but is left out of the displacement."
        )
    return warnings
