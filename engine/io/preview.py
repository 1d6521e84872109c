"""A quick look at a file, for the import preview: what was detected, and what it would give."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from engine.core.errors import InputError, file_errors
from engine.core.progress import Progress
from engine.core.record import Record
from engine.io.options import ReadOptions
from engine.io.reading import open_source, read_source
from engine.io.source import Source


@dataclass(frozen=True)
class ChannelPreview:
    name: str
    unit: str | None
    sample_rate: float | None
    samples: int | None
    """None where only the head of the file was read."""
    first_values: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Preview:
    format: str
    """As a person would name it; empty if it is unknown."""
    options: ReadOptions
    """What was detected, with the corrections that were given."""
    fields: tuple[str, ...]
    """The fields of `options` that apply to this file."""
    choices: Mapping[str, tuple[str, ...]]
    """What this file offers for `time_column`, `sheet` and `variables`."""
    rows: tuple[tuple[int, tuple[str, ...]], ...]
    """The first rows of a text file or sheet, header and all: each one's number and cells."""
    channels: tuple[ChannelPreview, ...]
    warnings: tuple[str, ...]
    problem: InputError | None
    """Why the file would be refused with these options."""
    shape: str
    """The same for files of one layout, whatever their values, their length and the corrections."""


def preview_record(
    path: str | Path, *, options: ReadOptions | None = None, progress: Progress | None = None
) -> Preview:
    """Raises `InputError` only where the file cannot be opened at all."""
    options = options or ReadOptions()
    source, record, problem = _look(path, options, progress)
    uncorrected = source if options == ReadOptions() else _look(path, ReadOptions(), progress)[0]
    given = options.model_dump(exclude_defaults=True)
    detected = {name: value for name, value in source.detected.items() if value is not None}
    applying = {"file_format", *source.detected, *given}
    channels = tuple(
        ChannelPreview(
            channel.name,
            channel.unit,
            channel.sample_rate,
            None if source.partial else len(channel),
            tuple(channel.read(0, 5).tolist()),
        )
        for channel in (record.channels if record else ())
    )
    return Preview(
        format=source.format,
        options=ReadOptions.create(detected | given),
        fields=tuple(name for name in ReadOptions.model_fields if name in applying),
        choices=source.choices,
        rows=tuple(source.rows),
        channels=channels,
        warnings=tuple(dict.fromkeys(source.warnings)),
        problem=problem,
        shape=_shape(uncorrected),
    )


def _look(
    path: str | Path, options: ReadOptions, progress: Progress | None
) -> tuple[Source, Record | None, InputError | None]:
    with file_errors(path):
        source = open_source(path, options, progress)
        source.head_only = True
        source.head(1)
    try:
        with file_errors(path):
            return source, read_source(source), None
    except InputError as error:
        return source, None, error


def _shape(source: Source) -> str:
    columns = source.choices.get("time_column")
    # Where nothing could be detected, the first row has to do, without its numbers.
    first = re.sub(r"[-+]?[\d.]+", "0", str(source.rows[0][1])) if source.rows and not columns else None
    layout = [source.detected.get(name) for name in ("file_format", "separator", "header_rows")]
    return hashlib.sha256(ascii((layout, columns, first, source.path.suffix.lower())).encode()).hexdigest()[
        :16
    ]
