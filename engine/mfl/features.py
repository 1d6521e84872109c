"""Metal-loss features with the pipe at each, from our inspections or from vendors' lists."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.core.errors import InputError, counted, listing
from engine.core.record import Floats
from engine.core.riser import Riser
from engine.mfl.calls import Flagged, Inspection
from engine.mfl.strength import KSI, Pipe

# API 5L grades: the metric name's number, and the specified minimum yield and tensile strengths in ksi.
_GRADES = {
    "A": (210, 30, 48),
    "B": (245, 35, 60),
    "X42": (290, 42, 60),
    "X46": (320, 46, 63),
    "X52": (360, 52, 66),
    "X56": (390, 56, 71),
    "X60": (415, 60, 75),
    "X65": (450, 65, 77),
    "X70": (485, 70, 82),
    "X80": (555, 80, 90),
}
NUMBERS = (
    "position",
    "length",
    "width",
    "angle",
    "depth",
    "depth_uncertainty",
    "wall",
    "outer_diameter",
    "yield_strength",
    "tensile_strength",
    "pressure",
)


@dataclass(frozen=True, eq=False)
class Features:
    """Arrays of one length, in SI units and degrees, with NaN for what is not known."""

    labels: Sequence[str]
    """How the user finds each in its source: 'row 12', 'call 3'."""
    position: Floats
    length: Floats
    width: Floats
    angle: Floats
    depth: Floats
    """A fraction of the wall."""
    depth_uncertainty: Floats
    wall: Floats
    outer_diameter: Floats
    yield_strength: Floats
    tensile_strength: Floats
    pressure: Floats
    """The operating pressure."""
    landmarks: Floats = field(default_factory=lambda: np.empty(0))
    """The positions of welds and couplings."""
    unsized: Sequence[Flagged] = ()
    """Places that may hold deep loss, but have no size."""
    covered: tuple[float, float] | None = None
    threshold: float = 0.0
    date: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, labels: Sequence[str], numbers: Mapping[str, Any], **rest: Any) -> Features:
        arrays: dict[str, Any] = {
            key: np.array(numbers.get(key, [None] * len(labels)), dtype=float) for key in NUMBERS
        }
        return cls(labels, **arrays, **rest)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def pipe(self) -> Pipe:
        return Pipe(self.outer_diameter, self.wall, self.yield_strength, self.tensile_strength)

    def named(self, chosen: Any) -> str:
        return listing((self.labels[index] for index in np.flatnonzero(chosen).tolist()), limit=5)


def features_of(inspection: Inspection) -> Features:
    """The defects that were not rejected, as edited."""
    defects = inspection.defects()
    calls = [entry.call for entry in defects]
    numbers = {
        "position": [call.start for call in calls],
        "length": [call.length for call in calls],
        "width": [call.width for call in calls],
        "angle": [call.angle for call in calls],
        "depth": [call.depth_fraction for call in calls],
        "depth_uncertainty": [call.depth_uncertainty for call in calls],
        "wall": [call.wall for call in calls],
        "outer_diameter": [call.outer_diameter for call in calls],
    }
    joints = [(flag.start + flag.end) / 2 for flag in inspection.flagged if flag.kind in ("weld", "coupling")]
    return Features.of(
        [f"defect {entry.number}" for entry in defects],
        numbers,
        landmarks=np.array(joints),
        unsized=tuple(flag for flag in inspection.flagged if flag.may_be_deep),
        covered=(inspection.start, inspection.end),
        threshold=inspection.threshold,
        date=inspection.date,
        warnings=inspection.warnings,
    )


def grade_yield(text: str) -> float:
    """The yield strength of a grade written as 'X65', 'API 5L X-52', 'L450' or 'Gr. B', or NaN."""
    if match := re.search(r"(?i)(?<![a-z])x[ -]?(\d{2,3})(?!\d)", text):
        return int(match[1]) * KSI
    if match := re.search(r"(?i)(?<![a-z\d])(?:l|dnv|smls|sawl?) ?(\d{3})(?!\d)", text):
        return int(match[1]) * 1e6
    match = re.search(r"(?i)(?:^|gr\.?|grade|5l) ?([ab])$", text.strip())
    return _GRADES[match[1].upper()][1] * KSI if match else np.nan


def completed(features: Features, riser: Riser) -> Features:
    """Fill what the rows leave blank from the setup, and tensile strengths from the grade."""

    def from_setup(key: str) -> Floats:
        places = (
            [None if np.isnan(at) else at for at in features.position.tolist()] if riser.section else [None]
        )
        read = riser.wall_thickness_at if key == "wall" else lambda at: riser.value_at(key, at)
        return np.array([read(place) for place in places], dtype=float)

    values = {}
    for key in ("wall", "outer_diameter", "yield_strength", "tensile_strength"):
        own = getattr(features, key)
        values[key] = np.where(np.isnan(own), from_setup(key), own) if len(own) else own
    # The setup's tensile strength belongs to the setup's steel, not to a row of another grade.
    if len(features):
        other = np.abs(values["yield_strength"] / from_setup("yield_strength") - 1) > 0.02
        values["tensile_strength"][other & np.isnan(features.tensile_strength)] = np.nan
    assumed = []
    for name, (metric, least_yield, least_tensile) in _GRADES.items():
        ratios = values["yield_strength"][:, None] / [least_yield * KSI, metric * 1e6]
        matching = (np.abs(ratios - 1) < 0.006).any(axis=1) & np.isnan(values["tensile_strength"])
        if matching.any():
            values["tensile_strength"][matching] = least_tensile * KSI
            assumed.append(f"{least_tensile * KSI / 1e6:.0f} MPa for {name}")
    warnings = features.warnings
    if assumed:
        warnings += (
            "No tensile strength is given, so DNV-RP-F101 uses the API 5L minimum of the grade that has the "
            f"yield strength: {listing(assumed)}.",
        )
    if (solid := values["wall"] >= values["outer_diameter"] / 2).any():
        raise InputError(
            f"the wall is thicker than the pipe's radius at {counted(int(solid.sum()), 'feature')} "
            f"({features.named(solid)})",
            remedy="Check the units of the wall and the diameter",
        )
    return replace(features, **values, warnings=warnings)  # type: ignore[arg-type]
