"""A current profile from a user's table of positions or depths and speeds."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, file_errors
from engine.core.setup import Current, Setup
from engine.io.named_columns import headings, name_and_unit, quantities
from engine.io.tables import UserColumn, UserTable, read_table

_DEPTH = r"depth|tiefe|profondeur"
_HEIGHT = r"height|elevation"
_POSITION = rf"position|pos|distance|z|s|x|{_DEPTH}|{_HEIGHT}"
_SPEED = r"speed|velocity|vel|current|u|v"
_NOT_A_SPEED = r"dir|direction|heading|std|error|sound"


def read_current(path: str | Path, setup: Setup) -> tuple[Current, list[str]]:
    """The profile in positions from the setup's datum, and warnings.

    A column of depth is measured down from the riser's top, and one of height up from its bottom.
    """
    table = read_table(path)
    with file_errors(path):
        place, speed, warnings = _columns(table)
        positions = quantities(table, place, dim.LENGTH, warnings)
        speeds = quantities(table, speed, dim.SPEED, warnings)
        whole = np.isfinite(positions) & np.isfinite(speeds)
        if not whole.any():
            raise InputError("no row has both a position and a speed")
        if not whole.all():
            warnings.append(
                f"{counted(int((~whole).sum()), 'row')} of the current without a value: left out."
            )
        positions, speeds = positions[whole], speeds[whole]
        from_top = setup.riser.datum == "top"
        is_depth, is_height = _named(place, _DEPTH), _named(place, _HEIGHT)
        if (is_depth or is_height) and positions.max() <= 0:
            # Both are then measured up from the surface.
            positions, is_depth, is_height = -positions, True, False
        if (is_depth and not from_top) or (is_height and from_top):
            positions = setup.require("length", "placing a current by depth or height") - positions
        if is_depth:
            warnings.append("The current's depths are taken from the top of the riser.")
        order = np.arange(len(positions))[:: -1 if positions[0] > positions[-1] else 1]
        order = order[np.argsort(positions[order], kind="stable")]
        if np.any(positions[order][2:] == positions[order][:-2]):
            raise InputError(
                "a position comes more than twice", remedy="Give one profile, not a series of them"
            )
        current = Current.create({"position": positions[order], "speed": speeds[order]})
    length = setup.riser.length
    if length and len(order) > 1 and (positions.min() > 0.1 * length or positions.max() < 0.9 * length):
        warnings.append(
            f"The current is given from {positions.min():.4g} to {positions.max():.4g} m, and is taken as "
            "constant beyond."
        )
    return current, [*table.warnings, *warnings]


def _named(column: UserColumn, words: str) -> bool:
    return any(re.fullmatch(words, word) for word in re.findall(r"[^\W\d_]+", name_and_unit(column)[0]))


def _columns(table: UserTable) -> tuple[UserColumn, UserColumn, list[str]]:
    places = [column for column in table.columns if _named(column, _POSITION)]
    speeds = [
        c for c in table.columns if _named(c, _SPEED) and not _named(c, _NOT_A_SPEED) and c not in places
    ]
    if len(places) == len(speeds) == 1:
        return places[0], speeds[0], []
    if len(table.columns) == 2:
        first, second = table.columns
        if second in places or first in speeds:
            first, second = second, first
        return first, second, ["The current's table does not name both columns: taken as position and speed."]
    raise InputError(
        f"a current needs one column of position or depth and one of speed, and the columns are "
        f"{headings(table)}",
        remedy="Head them, for example, 'depth (m)' and 'speed (m/s)'",
    )
