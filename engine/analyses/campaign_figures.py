"""A campaign's plots: one result against another, and chosen runs laid over each other."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.base import Inputs
from engine.analyses.campaign_table import QUANTITIES, Quantity
from engine.core import dimensions as dim
from engine.core.presentation import Axis, Column, Curve, Figure, Layer, Table
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.io.campaign_folder import Campaign, Run, read_run

MOST_OVERLAID = 8
_AMPLITUDES = ("rms_over_d", "measured_rms_over_d", "drag_rms_over_d")
# For each axis, the first of these that the runs have.
USUAL_PLOTS = {
    "Amplitude against reduced velocity": (("reduced_velocity",), _AMPLITUDES),
    "Frequency against reduced velocity": (("reduced_velocity",), ("frequency_ratio",)),
    "Mode against speed": (("speed_m_per_s",), ("mode", "nearest_mode")),
    "Damage against speed": (("speed_m_per_s",), ("damage_per_year", "hot_spot_damage_per_year")),
    "Drag against amplitude": (_AMPLITUDES, ("drag_coefficient",)),
}
_NEEDS = {
    "speed_m_per_s": "each run's speed, from a run sheet",
    "reduced_velocity": "each run's speed, and the riser's diameter, mass, stiffness and tension",
}
_RMS_DIMENSIONS = {"strain": dim.STRAIN, "acceleration": dim.ACCELERATION, "displacement": dim.SMALL_LENGTH}
# The analysis, its JSON key, and the axis.
_PROFILES = (
    ("fatigue", "damage_per_year", Axis("Damage", dim.PER_YEAR, log=True)),
    ("reconstruct", "displacement_rms_m", Axis("Reconstructed RMS displacement", dim.SMALL_LENGTH)),
    ("drag", "drag_coefficient", Axis("Drag coefficient")),
    ("forces", "excitation_coefficient", Axis("Excitation coefficient")),
    ("forces", "added_mass_coefficient", Axis("Added-mass coefficient")),
)


def usual_axes(title: str, available: Sequence[Quantity]) -> tuple[Quantity, Quantity] | str:
    """(x, y), or a sentence that says what the plot needs."""
    by_key = {quantity.key: quantity for quantity in available}
    axes = []
    for keys in USUAL_PLOTS[title]:
        if not (found := [by_key[key] for key in keys if key in by_key]):
            need = _NEEDS.get(keys[0]) or f"a result of the {QUANTITIES[keys[0]].source} analysis"
            return f"This plot needs {need}."
        axes.append(found[0])
    return axes[0], axes[1]


def scatter(
    runs: Sequence[Run], x: Quantity, y: Quantity, title: str = "", picked: Sequence[int] = ()
) -> Figure:
    """Each point stands for a run, as its place in `runs`."""
    across, up = x.of(runs), y.of(runs)
    layers: list[Layer] = [Curve(across, up, style="points", sensors=tuple(range(len(runs))))]
    if len(picked):
        rows = list(picked)
        layers.append(Curve(across[rows], up[rows], "Selected", "points", "danger", tuple(rows)))
    return Figure(
        title or f"{y.label} against {x.label[:1].lower()}{x.label[1:]}", x.axis, y.axis, tuple(layers)
    )


def position_axis(campaign: Campaign) -> Axis:
    riser = {key: campaign.riser[key] for key in ("length", "datum") if campaign.riser.get(key)}
    return Inputs(setup=Setup.create({"riser": riser})).position_axis()


def parts_of(campaign: Campaign, run: Run) -> dict[str, Any]:
    """What is stored of the analyses that the index gives as done, and the survey."""
    stored = read_run(campaign.folder, run.name) if run.done else None
    return (
        {name: part for name, part in stored["parts"].items() if name in (*run.done, "survey")}
        if stored
        else {}
    )


@dataclass(frozen=True)
class _Profile:
    axis: Axis
    positions: Floats
    values: Floats


def _profiles(parts: Mapping[str, Any]) -> Iterator[_Profile]:
    def profile(axis: Axis, found: Mapping[str, Any], values: Any) -> Iterator[_Profile]:
        positions, values = np.array(found["positions_m"], dtype=float), np.array(values, dtype=float)
        known = np.flatnonzero(np.isfinite(positions + values))
        order = known[np.argsort(positions[known], kind="stable")]
        if len(order):
            yield _Profile(axis, positions[order], values[order])

    if spectrum := parts.get("spectrum"):
        for kind, dimension in _RMS_DIMENSIONS.items():
            rms = zip(spectrum["result"]["rms"], spectrum["kinds"], strict=True)
            values = [value if own == kind else None for value, own in rms]
            yield from profile(Axis(f"RMS {kind}", dimension), spectrum["result"], values)
    for name, key, axis in _PROFILES:
        if name in parts:
            yield from profile(axis, parts[name]["result"], parts[name]["result"][key])


def overlays(campaign: Campaign, runs: Sequence[Run]) -> list[Figure]:
    """The spectra and each profile along the riser, with a curve for each of the first few runs."""
    spectra: list[Layer] = []
    along: dict[Axis, list[Layer]] = {}
    unit, peak = "", 0.0
    for colour, run in enumerate(runs[:MOST_OVERLAID]):
        parts = parts_of(campaign, run)
        if found := parts.get("spectrum", {}).get("spectrum"):
            density = np.array(found["density"], dtype=float)
            unit, peak = found["unit"], max(peak, float(np.nanmax(density)))
            spectra.append(Curve(found["hz"], density, run.name, colour=colour))
        for each in _profiles(parts):
            style: Any = "line+points" if len(each.values) < 100 else "line"
            along.setdefault(each.axis, []).append(
                Curve(each.values, each.positions, run.name, style, colour)
            )
    figures = [
        Figure(axis.label, axis, position_axis(campaign), tuple(curves), along_riser=True)
        for axis, curves in along.items()
    ]
    if spectra:
        dimension = dim.plain(f"({unit})²/Hz" if "/" in unit else f"{unit or '1'}²/Hz")
        density_axis = Axis(
            "Mean density", dimension, log=True, limits=(peak * 1e-6, peak * 3) if peak else None
        )
        figures.insert(0, Figure("Spectra", Axis("Frequency", dim.FREQUENCY), density_axis, tuple(spectra)))
    return figures


def profiles_table(campaign: Campaign, runs: Sequence[Run], progress: Progress) -> Table:
    """A row for each run and position, with every quantity along the riser."""
    rows: list[tuple[Run, float, dict[Axis, float]]] = []
    for run in progress.each(runs, "Reading the runs"):
        places: dict[tuple[float, int], dict[Axis, float]] = {}
        for each in _profiles(parts_of(campaign, run)):
            # Gauges that share a position take a row each.
            repeats = np.arange(len(each.positions)) - np.searchsorted(each.positions, each.positions)
            for position, repeat, value in zip(
                each.positions.tolist(), repeats.tolist(), each.values.tolist(), strict=True
            ):
                places.setdefault((position, repeat), {})[each.axis] = value
        rows += [(run, place[0], places[place]) for place in sorted(places)]
    columns = (
        Column("Run", [run.name for run, _, _ in rows]),
        QUANTITIES["speed_m_per_s"].column([run for run, _, _ in rows]),
        Column("Position", [position for _, position, _ in rows], dim.LENGTH),
        *(
            Column(axis.label, [values.get(axis) for _, _, values in rows], axis.dimension)
            for axis in dict.fromkeys(axis for _, _, values in rows for axis in values)
        ),
    )
    return Table("Along the riser", columns)
