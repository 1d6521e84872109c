"""Corrosion rates from two inspections, and the time that they leave. Depth is taken to grow steadily."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.errors import InputError, counted
from engine.core.progress import Progress
from engine.core.record import Flags, Floats, Indices
from engine.mfl.alignment import Alignment, align, middles
from engine.mfl.features import Features
from engine.mfl.strength import DEEPEST, Method, allowable_depth


@dataclass(frozen=True, eq=False)
class Growth:
    """Arrays follow the later features. Depths are fractions of the wall, and rates are those per year."""

    earlier: Features
    later: Features
    years: float
    alignment: Alignment
    partner: Indices
    """The earlier feature, or -1."""
    states: list[str]
    earlier_depth: Floats
    rate: Floats
    """For a new defect, as if it had started at the earlier inspection."""
    rate_uncertainty: Floats
    limit: Floats
    years_left: Floats
    """From the later inspection; infinite where the depth does not grow."""
    least_years_left: Floats
    """With the rate and the depth at the top of their uncertainties."""
    lost: Indices
    """Earlier features that the later inspection passed without finding."""
    warnings: tuple[str, ...]


def growth(
    earlier: Features,
    later: Features,
    years: float,
    *,
    method: Method = "modified-b31g",
    design_factor: float = 0.72,
    pressure: float | None = None,
    tolerance: float = 0.1,
    max_shift: float = 20.0,
    progress: Progress | None = None,
) -> Growth:
    """`tolerance` is the uncertainty of the depths that come without one."""
    for name, features in (("earlier", earlier), ("later", later)):
        if len(features) and np.isnan(features.position).all():
            raise InputError(
                f"the {name} list gives no positions, so its features cannot be matched",
                remedy="Name its column of distances with --column position=HEADING",
            )
    alignment = align(earlier, later, max_shift=max_shift, progress=progress or Progress())
    before, after = alignment.pairs.T
    partner = np.full(len(later), -1)
    partner[after] = before
    seen_before = _within(middles(later), earlier, alignment)
    earlier_depth, earlier_doubt = np.full((2, len(later)), np.nan)
    earlier_depth[after] = earlier.depth[before]
    earlier_doubt[after] = np.nan_to_num(earlier.depth_uncertainty[before], nan=tolerance)
    new = (partner < 0) & seen_before
    doubt = np.nan_to_num(later.depth_uncertainty, nan=tolerance)
    rate = (later.depth - np.where(new, 0.0, earlier_depth)) / years
    rate_doubt = np.hypot(doubt, np.where(new, earlier.threshold, earlier_doubt)) / years

    operating = np.full(len(later), pressure) if pressure else later.pressure
    judged = np.where(np.isnan(operating), later.pipe.design_pressure(design_factor), operating)
    allowed = allowable_depth(method, later.pipe, later.length, judged, design_factor=design_factor)
    limit = np.where(np.isnan(allowed), DEEPEST[method], allowed)
    conditions = [new, partner < 0, np.isnan(rate), rate > rate_doubt, rate < -rate_doubt]
    states = np.select(
        conditions, ["new", "not scanned before", "no depth", "growing", "shallower"], "within error"
    )
    unmatched = np.setdiff1d(np.arange(len(earlier)), before)
    lost = unmatched[_within(alignment.moved(middles(earlier))[unmatched], later, None)]

    warnings = []
    if len(earlier) and len(later) and len(alignment.anchors) < 3:
        warnings.append(
            f"The inspections share only {counted(len(alignment.anchors), 'landmark')}, so the alignment is "
            "unsure. Check the matches."
        )
    if len(lost):
        share = (
            " Are these inspections of one pipe, in one direction?" if len(lost) > 0.4 * len(earlier) else ""
        )
        names = earlier.named(np.isin(np.arange(len(earlier)), lost))
        warnings.append(f"{counted(len(lost), 'earlier defect')} not found again ({names}).{share}")
    if (shrunk := states == "shallower").any():
        warnings.append(
            f"{counted(int(shrunk.sum()), 'defect')} shallower than before by more than the uncertainty "
            f"({later.named(shrunk)}): a wrong match, a repair or a poor calibration."
        )
    if new.any():
        warnings.append(
            "New defects are taken to have started at the earlier inspection; if later, they are faster."
        )
    if np.isnan(allowed).any():
        warnings.append(
            f"Where the pipe's size or strength is unknown, the limit is {DEEPEST[method]:.0%} of the wall, "
            "and the pressure may set a lower one."
        )
    elif np.isnan(operating).any():
        warnings.append("No operating pressure is given, so the limits are for the design pressure.")
    if later.unsized:
        warnings.append(
            "The later inspection has possibly deep loss that was not sized, and has no date here."
        )
    return Growth(
        earlier,
        later,
        years,
        alignment,
        partner,
        states.tolist(),
        earlier_depth,
        rate,
        rate_doubt,
        limit,
        _time_to(limit - later.depth, rate),
        _time_to(limit - later.depth - doubt, rate + rate_doubt),
        lost,
        tuple(warnings),
    )


def _within(position: Floats, features: Features, alignment: Alignment | None) -> Flags:
    """Whether an inspection passed these places. A list that does not say is taken to have."""
    if features.covered is None:
        return ~np.isnan(position)
    start, end = alignment.moved(np.array(features.covered)) if alignment else features.covered
    return (position >= start) & (position <= end)


def _time_to(room: Floats, rate: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(room <= 0, 0.0, np.where(rate <= 0, np.inf, room / rate))
