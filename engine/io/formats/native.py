"""RiserScope's own record format, which docs/record-format.md describes."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

import h5py

from engine.core.errors import InputError
from engine.io import limits
from engine.io.formats.hdf5_data import (
    attributes_of,
    check_chunks,
    damage_reported,
    is_short_list,
    member,
    stored_vectors,
)
from engine.io.marks import read_metadata
from engine.io.source import Series, Source
from engine.io.stored import stays_on_disk

FORMAT_NAME = "RiserScope record"
FORMAT_VERSION = 1
_MOST_EVENTS = 10_000
_EVENT_BYTES = 16 << 20


def read(source: Source, file: h5py.File) -> list[Series]:
    source.format, source.finished = FORMAT_NAME, True
    with damage_reported(source.path):
        attributes = attributes_of(file)
        version = attributes.get("format_version")
        if not isinstance(version, float) or version < 1:
            raise InputError("the record does not say which version of the format it is")
        if version > FORMAT_VERSION:
            raise InputError(
                f"the record has format version {version:g}, and the newest known is {FORMAT_VERSION}",
                remedy="Open it with a newer RiserScope",
            )
        read_metadata(source, str(attributes.get("metadata", "{}")))
        if events := _events(source, file):
            source.metadata["events"] = events
        blocks: list[tuple[h5py.Group, h5py.Dataset]] = []
        count = 0
        while (name := f"block{len(blocks) + 1}") in file:
            group = member(file, name)
            blocks.append((group, _dataset(group, "samples", 2)))
            limits.check_channels(count := count + max(len(blocks[-1][1]), 1))
        size = sum(samples.nbytes for _, samples in blocks)
        limits.check_unpacked(size, source.size, in_memory=False)
        lazily = stays_on_disk(source, size)
        return [
            each
            for block in source.progress.each(blocks, "Reading")
            for each in _series(source, *block, lazily)
        ]


def _events(source: Source, file: h5py.File) -> list[dict[str, Any]]:
    """A recording's marks and alarms. Its gaps show in the samples, and a crash may cut off its last line."""
    dataset = member(file, "events")
    if not isinstance(dataset, h5py.Dataset) or dataset.ndim != 1 or dataset.dtype != "uint8":
        return []
    check_chunks(source, dataset)
    events = []
    for line in dataset[:_EVENT_BYTES].tobytes().splitlines()[: 20 * _MOST_EVENTS]:
        with suppress(ValueError, RecursionError):
            if isinstance(event := json.loads(line), dict) and event.get("event") != "gap":
                events.append(event)
    return events[:_MOST_EVENTS]


def _dataset(group: h5py.HLObject | None, name: str, dimensions: int) -> h5py.Dataset:
    dataset = member(group, name) if isinstance(group, h5py.Group) else None
    if not isinstance(dataset, h5py.Dataset) or dataset.ndim != dimensions:
        raise InputError(f"the record is damaged: a block has no '{name}'")
    if not (dataset.dtype.kind in "iuf" if name == "samples" else is_short_list(dataset)):
        raise InputError(f"the record is damaged: a block's '{name}' is not what it should be")
    return dataset


def _series(source: Source, group: h5py.Group, samples: h5py.Dataset, lazily: bool) -> list[Series]:
    check_chunks(source, samples)
    names, units = (_dataset(group, name, 1).asstr(errors="replace")[:] for name in ("names", "units"))
    attributes = attributes_of(group)
    rate, start = float(attributes["sample_rate_hz"]), float(attributes["start_time_s"])
    vectors = stored_vectors(source, samples, 1) if lazily and samples.size else list(samples[()])
    return [
        Series(name, vector, unit, rate, start)
        for name, unit, vector in zip(names, units, vectors, strict=True)
    ]
