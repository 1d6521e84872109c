"""Reading healthy records and saved baselines, and keeping what is learnt for the next run."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from engine.analyses.base import Inputs
from engine.core.errors import InputError, counted, file_errors
from engine.core.files import file_hash
from engine.core.progress import Progress
from engine.core.record import Record
from engine.core.setup import Setup
from engine.damage.baseline import Baseline, check_layout, check_riser, refuse_layout, riser_identity
from engine.damage.baseline_file import is_baseline_file, read_baseline
from engine.damage.lines import Line, Observation, observe
from engine.io import read_record
from engine.signals.measurement import Selection

T = TypeVar("T")

MOST_RECORDS = 50
_MOST_KEPT = 128
# Where every sensor is found by its name, a record may have gained a thermometer or two.
_SPARE_CHANNELS = 2

_kept: OrderedDict[Hashable, Any] = OrderedDict()
_keeping = threading.Lock()


def remembered(key: Hashable, make: Callable[[], T]) -> T:
    with _keeping:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key]
    value = make()
    with _keeping:
        _kept[key] = value
        while len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
    return value


def companion_selection(inputs: Inputs, start: float | None = None, end: float | None = None) -> Selection:
    """The record's time range is its own; the rest holds for the files that it is compared with."""
    return inputs.selection.changed(start=start, end=end)


def reading_key(paths: Sequence[Path], inputs: Inputs, selection: Selection) -> Hashable:
    """All that decides what is read from some files."""
    zero = inputs.setup.conditioning.zero_file
    files = tuple((path.name, file_hash(path)) for path in (*paths, *filter(None, [zero])))
    options = inputs.read_options.model_dump_json() if inputs.read_options else ""
    return files, inputs.setup.model_dump_json(), selection.model_dump_json(), options


def observe_inputs(inputs: Inputs, progress: Progress) -> Observation:
    measurement = inputs.measurement(progress.part(0.0, 0.5))
    assert inputs.record is not None
    name, channels = inputs.record.name, len(inputs.record.channels)
    return observe(measurement, inputs.setup, name=name, channels=channels, progress=progress.part(0.5, 1.0))


def companion(path: Path, inputs: Inputs, selection: Selection, progress: Progress) -> Inputs:
    """Another record of the same riser, read as the first was, and refused if it cannot be one."""
    with file_errors(path):
        record = read_record(path, options=inputs.read_options, progress=progress.part(0.0, 0.6))
        if inputs.record:
            check_channels(len(record.channels), len(inputs.record.channels), inputs.setup)
        _check_described(record, inputs.setup)
        other = Inputs(record, inputs.setup, selection, inputs.read_options)
        other.measurement(progress.part(0.6, 1.0))
        return other


def observe_file(path: Path, inputs: Inputs, selection: Selection, progress: Progress) -> Observation:
    def make() -> Observation:
        with file_errors(path):
            return observe_inputs(
                companion(path, inputs, selection, progress.part(0.0, 0.7)), progress.part(0.7, 1)
            )

    return remembered(("record", reading_key([path], inputs, selection)), make)


def load_baseline(
    paths: Sequence[Path],
    inputs: Inputs,
    selection: Selection,
    progress: Progress,
    lines: Sequence[Line] = (),
) -> Baseline:
    """Of healthy records, saved baselines, or both. A record that is given twice counts once."""
    if not paths:
        raise InputError(
            "damage is found by comparison with healthy records, and none is given",
            remedy="Give about five, at different currents, with --baseline FILE "
            "[FILE ...] or on the Damage page",
        )
    if len(paths) > MOST_RECORDS:
        raise InputError(f"a baseline may have up to {MOST_RECORDS} records, not {len(paths)}")
    paths = list({file_hash(path): path for path in paths}.values())

    def make() -> Baseline:
        parts = []
        for done, path in enumerate(paths):
            stage = progress.part(done / len(paths), (done + 1) / len(paths))
            if is_baseline_file(path):
                with file_errors(path):
                    parts.append(read_baseline(path))
                    check_riser(parts[-1].riser, inputs.setup)
            else:
                parts.append(
                    Baseline(riser_identity(inputs.setup), (observe_file(path, inputs, selection, stage),))
                )
            with file_errors(path):
                check_layout(parts[-1].lines, lines or parts[0].lines)
        if len(parts) == 1:
            return parts[0]
        distinct = {each.fingerprint(): each for part in parts for each in part.observations}
        return Baseline(riser_identity(inputs.setup), tuple(distinct.values()))

    baseline = remembered(("baseline", reading_key(paths, inputs, selection)), make)
    first = baseline.observations[0]
    for each in baseline.observations:
        try:
            check_channels(
                each.channels, len(inputs.record.channels) if inputs.record else first.channels, inputs.setup
            )
        except InputError as error:
            error.place = each.name
            raise
    return baseline


def check_channels(theirs: int, ours: int, setup: Setup) -> None:
    by_name = all(isinstance(s.channel, str) and not s.channel.strip().isdecimal() for s in setup.sensor)
    if abs(theirs - ours) > _SPARE_CHANNELS * by_name:
        refuse_layout(
            f"it has {counted(theirs, 'channel')}, and the record that it is compared with has {ours}"
        )


def _check_described(record: Record, setup: Setup) -> None:
    """Some records carry their own sensors."""
    theirs = None
    with suppress(InputError):
        theirs = (
            Setup.create({"sensor": record.metadata["sensors"]}) if record.metadata.get("sensors") else None
        )
    if theirs:
        ours = {record.index_of(sensor.channel): sensor for sensor in setup.sensor if sensor.enabled}
        for sensor in theirs.sensor:
            here = ours.get(record.index_of(sensor.channel))
            if here and here.position and sensor.position and abs(here.position / sensor.position - 1) > 1e-3:
                refuse_layout(
                    f"it has channel {sensor.channel} at {sensor.position:g} m, and the "
                    f"setup at {here.position:g} m"
                )
