"""RiserScope's own record format, which docs/record-format.md describes."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from engine.core.record import Channel, Record

FORMAT_NAME = "RiserScope record"
FORMAT_VERSION = 1


def read(file: Any) -> Record:
    channels = []
    for number in range(1, len(file) + 1):
        group = file[f"block{number}"]
        rate, start = float(group.attrs["sample_rate_hz"]), float(group.attrs["start_time_s"])
        for name, unit, row in zip(
            group["names"].asstr(), group["units"].asstr(), group["samples"][:], strict=True
        ):
            channels.append(Channel(name, row, unit or None, None if np.isnan(rate) else rate, start))
    return Record(tuple(channels), format=FORMAT_NAME, metadata=json.loads(file.attrs["metadata"]))
