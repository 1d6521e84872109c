"""The shapes before and after that the published indices compare: identified in records, or imported."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from engine.analyses.base import Inputs
from engine.analyses.damage_inputs import (
    companion,
    companion_selection,
    load_baseline,
    reading_key,
    remembered,
)
from engine.core.errors import InputError, file_errors, listing, suggestion
from engine.core.progress import Progress
from engine.core.sensor import RESPONSE_KINDS
from engine.core.setup import Setup
from engine.damage.baseline import refuse_layout
from engine.damage.baseline_file import is_baseline_file
from engine.damage.few_sensors import strongest_shapes
from engine.damage.lines import SAME_POSITION, Line, line_values, lines_of, scales
from engine.damage.shape_sets import FEWEST_SENSORS, ShapeSet, averaged, shapes_on
from engine.damage.shape_tables import ImportedShapes, read_shapes

if TYPE_CHECKING:
    from engine.analyses.damage_indices import IndicesParameters

# Of the strongest mode's share of the variance. Weaker modes are too noisy to differentiate twice.
_WEAKEST = 0.02


def identified_shapes(
    inputs: Inputs, parameters: IndicesParameters, warnings: list[str], progress: Progress
) -> tuple[ShapeSet, list[ShapeSet]]:
    """On the longest line that faces the chosen direction."""
    if inputs.record is None:
        raise InputError("there is nothing to compare", remedy="Give a record, or mode shapes with --shapes")
    if not parameters.baseline:
        raise InputError("the indices need a healthy record", remedy="Give one or more with --baseline")
    measurement, direction = inputs.measurement(progress), inputs.selection.direction
    measurement.select("a damage index", kinds=RESPONSE_KINDS, direction=direction)
    lines = lines_of([(trace.name, trace.sensor) for trace in measurement.traces])
    facing = [number for number, line in enumerate(lines) if line.faces(direction)]
    number = max(facing, key=lambda n: (lines[n].stations[-1], lines[n].kind == "strain"))
    line, method = lines[number], parameters.method
    if line.stations[-1] + 1 < FEWEST_SENSORS:
        raise InputError(
            f"the indices need {direction} sensors of one kind at {FEWEST_SENSORS} or more stations"
        )
    if method == "rms" and line.kind != "strain":
        raise InputError("RMS profiles need strain gauges", remedy="Choose the method cwmsobi")
    count = 1 + len(parameters.baseline)
    now = _identified(inputs, line, method, warnings, progress.part(0.0, 1 / count))
    selection = companion_selection(inputs, parameters.baseline_start, parameters.baseline_end)

    def shapes_in(path: Path, stage: Progress) -> list[ShapeSet]:
        if is_baseline_file(path):
            if method == "rms":
                raise InputError("a saved baseline holds no RMS profiles", remedy="Give the healthy records")
            saved = load_baseline([path], inputs, selection, stage, lines)
            return [strongest_shapes(each, number, inputs.setup) for each in saved.observations]

        def make() -> tuple[ShapeSet, list[str]]:
            other, notes = companion(path, inputs, selection, stage.part(0.0, 0.3)), list[str]()
            return _identified(other, line, method, notes, stage.part(0.3, 1.0)), notes

        channels = len(inputs.record.channels) if inputs.record else 0
        shapes, notes = remembered(("shapes", method, channels, reading_key([path], inputs, selection)), make)
        warnings.extend(notes)
        return [shapes]

    healthy = []
    for done, path in enumerate(dict.fromkeys(parameters.baseline), 1):
        with file_errors(path):
            healthy += shapes_in(path, progress.part(done / count, (done + 1) / count))
    return now, healthy


def _identified(inputs: Inputs, line: Line, method: str, warnings: list[str], progress: Progress) -> ShapeSet:
    from engine.modal import identify

    assert inputs.record is not None
    name, measurement = inputs.record.name, inputs.measurement(progress)
    traces = [measurement.traces[gauge.index] for gauge in line.gauges]
    values, rate = line_values(traces, name, warnings)
    values = values * scales(traces, inputs.setup)[:, None]
    if method == "rms":
        live = np.isfinite(values).any(axis=1)
        profile = np.full((1, len(values)), np.nan, dtype=complex)
        profile[0, live] = np.nanstd(values[live], axis=1)
        return shapes_on(name, line, profile, np.array([np.nan]), inputs.setup, labels=("RMS",))
    found = identify(values, rate, method="wmsobi" if method == "wmsobi" else "cwmsobi", progress=progress)
    if not found.modes:
        warnings.extend(f"The modes of {name}: {warning}" for warning in found.warnings)
    modes = sorted(
        (mode for mode in found.modes if mode.kind != "mains"), key=lambda mode: -mode.energy_share
    )
    modes = [mode for mode in modes if mode.energy_share >= _WEAKEST * modes[0].energy_share]
    shapes = np.array([mode.shape for mode in modes], dtype=complex).reshape(len(modes), len(values))
    return shapes_on(name, line, shapes, np.array([mode.frequency for mode in modes]), inputs.setup)


def imported_shapes(
    path: Path, parameters: IndicesParameters, setup: Setup, warnings: list[str]
) -> tuple[ShapeSet, list[ShapeSet]]:
    """With no baseline file, the healthy state is in the same table."""
    if parameters.shape_kind is None:
        raise InputError(
            "imported shapes may be of strain or of displacement", remedy="Say which, with --shape-kind"
        )

    def chosen(path: Path, state: str | None, flag: str) -> list[ImportedShapes]:
        with file_errors(path):
            sets, notes = read_shapes(path, strain=parameters.shape_kind == "strain")
            warnings.extend(notes)
            states = list(dict.fromkeys(each.state for each in sets))
            if state is None and len(states) > 1:
                raise InputError(
                    f"the table holds the states {listing(states)}", remedy=f"Choose one with {flag}"
                )
            if state is not None and state not in states:
                remedy = suggestion(state, states) if any(states) else "Add a column headed 'state'"
                raise InputError(f"the table has no state '{state}'", remedy=remedy)
            return [each for each in sets if state in (None, each.state)]

    after = chosen(path, parameters.state, "--state")
    if parameters.repeat is not None:
        repeats = [each.repeat for each in after]
        if parameters.repeat not in repeats:
            raise InputError(
                f"there is no repeat '{parameters.repeat}'",
                file=path,
                remedy=suggestion(parameters.repeat, repeats),
            )
        after = [each for each in after if each.repeat == parameters.repeat]
    now = averaged([each.shapes for each in after], after[0].state or path.name)
    if setup.riser.length and now.positions[-1] > setup.riser.length + SAME_POSITION:
        raise InputError(
            f"the position {now.positions[-1]:g} m is beyond the riser's end at {setup.riser.length:g} m",
            file=path,
        )
    used, healthy = {(each.state, each.repeat) for each in after}, []
    for other in dict.fromkeys(parameters.baseline or [path]):
        for each in chosen(other, parameters.baseline_state, "--baseline-state"):
            with file_errors(other):
                _check_positions(each.shapes, now)
            if not (other.samefile(path) and (each.state, each.repeat) in used):
                healthy.append(each.shapes)
    if not healthy:
        raise InputError(
            "there are no healthy shapes to compare with",
            remedy="Give their table with --baseline, or name their state with --baseline-state",
        )
    return now, healthy


def _check_positions(theirs: ShapeSet, ours: ShapeSet) -> None:
    if len(theirs.positions) != len(ours.positions):
        refuse_layout(f"it has {len(theirs.positions)} positions, and the shapes have {len(ours.positions)}")
    for old, new in zip(theirs.positions, ours.positions, strict=True):
        if abs(old - new) > SAME_POSITION:
            refuse_layout(f"it has a position at {old:g} m, where the shapes have {new:g} m")
