"""From features to pressures, and to a repair list in order of urgency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.errors import InputError, counted, listing
from engine.core.record import Floats, Indices
from engine.mfl.calls import angle_between
from engine.mfl.features import Features
from engine.mfl.strength import DEEPEST, METHOD_NAMES, Method, Pipe, failure_pressure, safe_pressure

SCOPE = "These pressures cover internal pressure only, not a riser's tension and bending."
# In order of urgency.
ACTIONS = ("repair: too deep", "repair", "cannot tell", "check", "monitor")
# ASME B31G takes flaws as one where they lie within this many wall thicknesses of each other.
_INTERACTION = 3.0


@dataclass(frozen=True, eq=False)
class Assessment:
    features: Features
    method: Method
    design_factor: float
    pressure: Floats
    """What each feature is judged at: the operating pressure, or else the sound pipe's design pressure."""
    failure: dict[Method, Floats]
    safe: Floats
    """Of each feature alone, by `method`."""
    group_safe: Floats
    """Of the feature together with its close neighbours, where it has any."""
    actions: list[str]
    order: Indices
    """The features from the most urgent."""
    warnings: tuple[str, ...]

    @property
    def least_safe(self) -> Floats:
        return np.fmin(self.safe, self.group_safe)

    @property
    def repair_factor(self) -> Floats:
        """ERF: the pressure over the safe pressure. Above 1, repair or lower the pressure."""
        return self.pressure / self.least_safe


def assess(
    features: Features,
    *,
    method: Method = "modified-b31g",
    design_factor: float = 0.72,
    pressure: float | None = None,
) -> Assessment:
    """`pressure` is the operating pressure, and overrides any that the features carry."""
    _require(features, method)
    pipe, depth, length = features.pipe, features.depth, features.length
    operating = np.full(len(features), pressure) if pressure else features.pressure
    design = pipe.design_pressure(design_factor)
    judged = np.where(np.isnan(operating), design, operating)

    def safe_at(pipe: Pipe, depth: Floats, length: Floats) -> Floats:
        return safe_pressure(method, pipe, depth, length, design_factor=design_factor)

    failure = {name: failure_pressure(name, pipe, depth, length) for name in METHOD_NAMES}
    safe = safe_at(pipe, depth, length)
    group_safe = safe_at(pipe, *_grouped(features))
    deeper = depth + np.nan_to_num(features.depth_uncertainty)
    limit = judged * (1 - 1e-9)
    conditions = [
        depth > DEEPEST[method] + 1e-9,
        safe < limit,
        np.isnan(safe) | np.isnan(judged),
        (group_safe < limit) | ~(safe_at(pipe, deeper, length) >= limit),
    ]
    urgency = np.select(conditions, range(len(conditions)), len(conditions))
    # Safe pressures stop at the design pressure, so the failure pressure ranks the features that reach it.
    margin = np.nan_to_num(failure[method] / np.where(np.isnan(judged), 1.0, judged), nan=0.0)
    order = np.lexsort((-np.nan_to_num(depth), margin, urgency))
    warnings = _range_warnings(features)
    if np.isnan(operating).any():
        warnings.append(
            "No operating pressure is given, so features are judged at the sound pipe's design pressure."
        )
    if (operating > design * 1.005).any():
        warnings.append(
            f"The operating pressure is above the sound pipe's design pressure at a design factor of "
            f"{design_factor:g}, so even shallow loss fails there."
        )
    if (grouped := group_safe < np.minimum(safe, limit)).any():
        warnings.append(
            f"{counted(int(grouped.sum()), 'feature')} within {_INTERACTION:g} wall thicknesses of others "
            f"would not be safe taken together with them ({features.named(grouped)})."
        )
    if features.unsized:
        places = listing(f"{flag.start:.3f} m" for flag in features.unsized)
        warnings.insert(0, f"Possibly deep loss at {places} could not be sized, and is not assessed.")
    actions = [ACTIONS[level] for level in urgency]
    return Assessment(
        features, method, design_factor, judged, failure, safe, group_safe, actions, order, (*warnings, SCOPE)
    )


def _require(features: Features, method: Method) -> None:
    strength = "tensile_strength" if method == "dnv-f101" else "yield_strength"
    needs = {
        "outer_diameter": "outer_diameter",
        "wall": "outer_diameter and inner_diameter",
        strength: strength,
    }
    for key, in_setup in needs.items():
        if len(features) and np.isnan(getattr(features, key)).all():
            raise InputError(
                f"the assessment needs the pipe's {key.replace('_', ' ')}, which the features do not give",
                remedy=f"Add {in_setup} under [riser] in the setup, or a column to the list",
            )


def _grouped(features: Features) -> tuple[Floats, Floats]:
    """The greatest depth and the whole length of the group that each feature is in; NaN for one alone."""
    start, end = features.position, features.position + features.length
    reach = _INTERACTION * features.wall
    group = np.arange(len(features))
    members = {index: [index] for index in range(len(features))}
    open_features: list[int] = []
    for index in np.argsort(start)[: np.count_nonzero(~np.isnan(start))].tolist():
        open_features = [other for other in open_features[-50:] if start[index] - end[other] <= reach[index]]
        for other in open_features:
            turn = angle_between(features.angle[index], features.angle[other])
            widths = np.nansum(features.width[[index, other]]) / 2
            apart = turn / 360 * np.pi * features.outer_diameter[index] - widths > reach[index]
            if not apart and group[index] != group[other]:
                joined = members.pop(int(group[index]))
                members[int(group[other])] += joined
                group[joined] = group[other]
        open_features.append(index)
    depth, length = np.full((2, len(features)), np.nan)
    for together in members.values():
        if len(together) > 1:
            depth[together] = features.depth[together].max()
            length[together] = end[together].max() - start[together].min()
    return depth, length


def _range_warnings(features: Features) -> list[str]:
    warnings = []
    for names, method in (("B31G and modified B31G hold", "b31g"), ("DNV-RP-F101 holds", "dnv-f101")):
        deepest = DEEPEST[method]  # type: ignore[index]
        if (deep := features.depth > deepest + 1e-9).any():
            warnings.append(
                f"{names} only for depths up to {deepest:.0%} of the wall. No pressure is given for "
                f"{counted(int(deep.sum()), 'feature')} outside that range ({features.named(deep)}): "
                "repair or replace."
            )
    for key in ("depth", "length", "wall", "outer_diameter", "yield_strength", "tensile_strength"):
        if (lacking := np.isnan(getattr(features, key))).any():
            lost = {"tensile_strength": "DNV-RP-F101 pressure", "yield_strength": "B31G pressures"}
            warnings.append(
                f"No {key.replace('_', ' ')} is known for {counted(int(lacking.sum()), 'feature')} "
                f"({features.named(lacking)}), and so no {lost.get(key, 'pressures')}."
            )
    return warnings
