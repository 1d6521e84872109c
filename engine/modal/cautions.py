"""What limits an identification, in words for its user."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from engine.core.errors import counted, listing
from engine.modal.ambient import MOST_MODES
from engine.modal.decay import Decay
from engine.modal.mode import Method, Mode, Response
from engine.modal.peaks import FEWEST_CYCLES
from engine.modal.preparation import Prepared

# Damping is called rough where its standard deviation exceeds this share of it.
_ROUGH = 0.2


def cautions(
    modes: Sequence[Mode],
    prepared: Prepared,
    duration: float,
    method: Method,
    decay: Decay | None,
    asked: Response | None,
    peaks: int,
    unlisted: int,
) -> list[str]:
    def at(chosen: Sequence[Mode]) -> str:
        return listing((f"{mode.frequency:.4g}" for mode in chosen), limit=6) + " Hz"

    warnings = []
    if method == "era" and not decay:
        return ["Cannot tell, because ERA needs a free decay and this record is not one. Use CWMSOBI or FDD."]
    if not modes and unlisted:
        warnings.append(
            f"The chosen frequencies or scales leave out all that was found: {counted(unlisted, 'mode')}."
        )
    elif not modes:
        warnings.append(
            f"No peak stands out from the noise. At {duration:.3g} s the record is too short to show "
            f"anything below {FEWEST_CYCLES / duration:.3g} Hz, and a longer one may show weaker modes."
        )
    if brief := [mode for mode in modes if mode.frequency * duration < 10]:
        warnings.append(f"The record is short: it holds fewer than ten cycles at {at(brief)}.")
    if crowded := [
        mode
        for low, high in pairwise(modes)
        if high.frequency - low.frequency < 0.5 * low.frequency * (low.bandwidth_ratio + high.bandwidth_ratio)
        for mode in (low, high)
    ]:
        warnings.append(
            f"The peaks at {at(crowded)} lie within one another's bandwidth, so their shapes may be mixed."
        )
    if len(prepared.channels) == 1:
        warnings.append(
            "Only one channel is live. It gives frequencies and damping, but shapes and travelling waves "
            "need more, and a mode with a node at this sensor is missed."
        )
    if prepared.patchy:
        warnings.append(f"{counted(len(prepared.patchy), 'channel')} had too many gaps and took no part.")
    if prepared.blank.any() and not decay:
        warnings.append(
            f"Long gaps take {prepared.blank.mean():.1%} of the record from every channel. Each one "
            "widens the peaks a little, so damping may read high."
        )
    if unresolved := [mode for mode in modes if mode.kind == "structural" and mode.damping_ratio is None]:
        warnings.append(f"The record is too short to give the damping at {at(unresolved)}.")
    if rough := [m for m in modes if m.damping_ratio and (m.damping_std or 0) > _ROUGH * m.damping_ratio]:
        warnings.append(
            f"Damping at {at(rough)} is uncertain by more than {_ROUGH:.0%}: the record is short or noisy."
        )
    if method in ("sobi", "wmsobi") and (moving := [mode for mode in modes if mode.travelling_index > 0.3]):
        warnings.append(
            f"{method.upper()} gives real shapes, which leave out the travelling part at {at(moving)}. "
            "Use CWMSOBI."
        )
    if decay and decay.doubtful:
        warnings.append(
            "The record does not look like a free decay, so these modes may be artefacts of the fit."
        )
    elif decay and decay.nonlinear:
        warnings.append(
            "The decay is not exponential: damping changes with amplitude, and an average is given."
        )
    if asked == "decay" and not decay:
        warnings.append("No damped oscillation fits the record, so it was not treated as a free decay.")
    if peaks >= MOST_MODES and not decay:
        warnings.append(f"Only the {MOST_MODES} clearest peaks were fitted.")
    return warnings
