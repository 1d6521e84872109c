"""Writing identified modes: one row each in a table, or data sets 15 and 55 of the Universal File Format."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from engine.core import dimensions as dim
from engine.core.files import write_text
from engine.core.presentation import Column, Table
from engine.io.writing import export_format, write_table

if TYPE_CHECKING:
    from engine.analyses.modes_result import ModesResult

_COMPLEX_MODE, _THREE_TRANSLATIONS, _COMPLEX = 3, 2, 5
_DATA_TYPES = {"strain": 3, "displacement": 8, "velocity": 11, "acceleration": 12}


def export_modes(result: ModesResult, path: Path) -> None:
    """The kept modes, with their shapes in the channels' own units."""
    if export_format(path).suffix == ".uff":
        write_text(path, _universal_file(result))
    else:
        write_table(_table(result), path)


def _table(result: ModesResult) -> Table:
    modes, pairings = [result.modes[i] for i in result.kept], [result.pairings[i] for i in result.kept]
    columns = [
        Column("Frequency", [mode.frequency for mode in modes], dim.FREQUENCY),
        Column("Frequency std", [mode.frequency_std for mode in modes], dim.FREQUENCY),
        Column("Damping ratio", [mode.damping_ratio for mode in modes]),
        Column("Damping ratio std", [mode.damping_std for mode in modes]),
        Column("Bandwidth ratio", [mode.bandwidth_ratio for mode in modes]),
        Column("Kind", [result.label(index) for index in result.kept]),
        Column("Mode number", [pairing and pairing.number for pairing in pairings]),
        Column("Energy share", [mode.energy_share for mode in modes]),
        Column("Travelling index", [mode.travelling_index for mode in modes]),
        Column("Wave", [result.wave(index) for index in result.kept]),
    ]
    shapes = np.array([result.own_shape(i) for i in result.kept]).reshape(-1, len(result.channels.used))
    for trace, unit, values in zip(result.channels.used, result.channels.units, shapes.T, strict=True):
        name = trace.name if trace.position is None else f"{trace.name} at {trace.position:g} m"
        columns.append(Column(f"{name} real", values.real, dim.plain(unit)))
        columns.append(Column(f"{name} imaginary", values.imag, dim.plain(unit)))
    return Table("Modes", tuple(columns))


def _universal_file(result: ModesResult) -> str:
    """Node n is sensor n. z runs along the riser; in-line response is x, and cross-flow y."""
    used = result.channels.used
    nodes = [
        f"{t.index + 1:10d}{0:10d}{0:10d}{1:10d}"
        + _numbers(0, 0, t.index if t.position is None else t.position)
        for t in used
    ]
    kinds = set(result.channels.layout.kinds)
    data_type = _DATA_TYPES.get(kinds.pop(), 0) if len(kinds) == 1 else 0
    sets = [["    15", *nodes]]
    for number, index in enumerate(result.kept, 1):
        mode, pairing = result.modes[index], result.pairings[index]
        ratio, omega = mode.damping_ratio or 0.0, 2 * math.pi * mode.frequency
        lines = [
            "    55",
            f"{mode.frequency:.6g} Hz, {result.label(index)}" + (f", {pairing.name}" if pairing else ""),
            f"Identified by {result.method.upper()} from the response alone, so not mass-normalised",
            "Damping is unknown and written as 0" if mode.damping_ratio is None else "NONE",
            " ".join(f"Units: {', '.join(dict.fromkeys(filter(None, result.channels.units)))}".split()),
            "NONE",
            "".join(f"{v:10d}" for v in (1, _COMPLEX_MODE, _THREE_TRANSLATIONS, data_type, _COMPLEX, 3)),
            "".join(f"{v:10d}" for v in (2, 6, 1, number)),
            _numbers(-ratio * omega, omega * math.sqrt(1 - ratio**2), 0, 0, 0, 0),
        ]
        for trace, value in zip(
            used, result.own_shape(index) / result.channels.layout.projections, strict=True
        ):
            if np.isfinite(value):
                parts = (value.real, value.imag, 0, 0)
                lines.append(f"{trace.index + 1:10d}")
                lines.append(
                    _numbers(*(parts if result.direction == "in-line" else parts[2:] + parts[:2]), 0, 0)
                )
        sets.append(lines)
    text = "".join("\n".join(line[:80] for line in ("    -1", *lines, "    -1")) + "\n" for lines in sets)
    return text.replace("µ", "u").replace("²", "2").encode("ascii", "replace").decode()


def _numbers(*values: float) -> str:
    # An exponent of three digits would fill the field and join two numbers.
    return "".join(f"{value if abs(value) > 1e-99 else 0.0:13.5E}" for value in values)
