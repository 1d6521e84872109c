"""The setup and any other settings as tables, and the sensor layout as a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses.base import Inputs
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.parameters import FieldSpec, Parameters
from engine.core.presentation import Axis, Colour, Column, Curve, Figure, Layer, Mark, Table
from engine.core.setup import Setup

_OWN_TABLES = ("format_version", "acquisition", "current", "sensor", "section", "wall_loss")


def settings_rows(
    model: type[Parameters], values: Mapping[str, Any], units: UnitSystem, *, skip: Sequence[str] = ()
) -> Iterator[tuple[str, str]]:
    """(label, value with its unit) for each of a model's values that is not blank."""
    for name, spec in model.specs().items():
        value = values.get(name)
        if name in skip or spec.output or value is None or value is False or value in ("", [], (), {}):
            continue
        if spec.model and isinstance(value, Mapping) and not spec.optional:
            yield from settings_rows(spec.model, value, units, skip=skip)
        else:
            yield spec.label, _text(spec, value, units)


def _text(spec: FieldSpec, value: Any, units: UnitSystem) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(_text(spec, item, units) for item in value)
    if spec.model and isinstance(value, Mapping):
        first, *rest = [f"{label} {text}" for label, text in settings_rows(spec.model, value, units)] or [""]
        return ", ".join(
            [first, *(each[0].lower() + each[1:] if each[1].islower() else each for each in rest)]
        )
    if spec.kind == "float":
        unit = spec.dimension.shown_in(units)
        size = value / unit.size
        # A number that was typed in this unit keeps its digits, and a converted one is rounded.
        typed = math.isclose(float(f"{size:.7g}"), size, rel_tol=1e-10)
        return f"{size if typed else float(f'{size:.5g}'):.7g} {unit.symbol}".rstrip()
    return Path(value).name if spec.kind == "path" else "yes" if value is True else str(value)


def setup_facts(setup: Setup, units: UnitSystem) -> dict[str, list[tuple[str, str]]]:
    """By the title of each of the setup's tables that has something to say."""
    facts = {}
    for name, spec in Setup.specs().items():
        part = getattr(setup, name)
        if isinstance(part, Parameters) and name not in _OWN_TABLES:
            values = part.model_dump(mode="json", exclude_defaults=name == "conditioning")
            rows = settings_rows(type(part), values, units, skip=_OWN_TABLES)
            facts[spec.label] = sorted(rows, key=lambda row: row[0] not in ("Name", "Length"))
    return {title: rows for title, rows in facts.items() if rows}


def setup_tables(setup: Setup) -> list[Table]:
    tables = [
        _entries("Sections", setup.riser.section, ("name", "start", "end")),
        _entries("Measured wall loss", setup.riser.wall_loss, ()),
        _entries("Sensors", setup.sensor, ("channel", "kind", "position", "angle")),
    ]
    if current := setup.current:
        columns = Column("Position", current.position, dim.LENGTH), Column("Speed", current.speed, dim.SPEED)
        tables.insert(2, Table("Current", columns))
    return tables


def _entries(title: str, entries: Sequence[Parameters], first: Sequence[str]) -> Table:
    """The `first` fields, then those that any entry has changed."""
    specs = entries[0].specs() if entries else {}
    columns = []
    for name in sorted(specs, key=lambda name: first.index(name) if name in first else len(first)):
        spec, values = specs[name], [getattr(entry, name) for entry in entries]
        if any(value not in (None, "") and (name in first or value != spec.default) for value in values):
            if spec.kind == "float":
                columns.append(Column(spec.label, values, spec.dimension, 4 if name == "angle" else 5))
            else:
                words = {True: "yes", False: "no"} if spec.kind == "bool" else {None: ""}
                columns.append(Column(spec.label, [words.get(value, str(value)) for value in values]))
    return Table(title, tuple(columns))


def layout_figures(setup: Setup, statuses: Sequence[str]) -> list[Figure]:
    position = Inputs(setup=setup).position_axis()
    figures = []
    groups: dict[str, list[tuple[float, float]]] = {}
    for index, sensor in enumerate(setup.sensor):
        if sensor.position is not None:
            out = index < len(statuses) and statuses[index] in ("dead", "off")
            groups.setdefault("left out" if out else sensor.kind, []).append(
                (sensor.angle % 360, sensor.position)
            )
    if groups:
        layers: list[Layer] = [
            Mark("x", part.start, part.end, part.name or part.covering or "") for part in setup.riser.section
        ]
        for number, (label, points) in enumerate(
            sorted(groups.items(), key=lambda item: item[0] == "left out")
        ):
            colour: Colour = "danger" if label == "left out" else number
            angles, positions = np.transpose(points)
            layers.append(Curve(positions, angles, label, "points", colour))
        around = Axis("Angle from downstream", dim.ANGLE, limits=(-25.0, 365.0))
        figures.append(Figure("Sensor layout", replace(position, reversed=False), around, tuple(layers)))
    if current := setup.current:
        along = np.union1d(current.position, position.limits or ())
        speed = current.speed_at(along)
        axis = Axis("Speed", dim.SPEED, limits=(1.1 * min(speed.min(), 0.0), 1.1 * max(speed.max(), 0.0)))
        figures.append(Figure("Current", axis, position, (Curve(speed, along),), along_riser=True))
    return figures
