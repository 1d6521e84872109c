"""Ticks for an axis of dates, which are seconds since 1970. They read as the tables' dates do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

# Each step as a count of one of NumPy's units of time, whose length is given roughly in seconds.
_UNITS = (
    ("s", 1, (1, 5, 15, 30)),
    ("m", 60, (1, 2, 5, 15, 30)),
    ("h", 3600, (1, 2, 3, 6, 12)),
    ("D", 86400, (1, 2, 4, 7, 14)),
    ("M", 2.63e6, (1, 2, 3, 6)),
    ("Y", 3.156e7, (1, 2, 5, 10, 50, 200, 1000, 5000)),
)
_YEAR_9999 = 2.5e11


def date_ticks(low: float, high: float, most: float) -> list[float]:
    low, high = np.clip([low, high], -_YEAR_9999 / 5, _YEAR_9999)
    unit, step = next((u, n) for u, size, counts in _UNITS for n in counts if n * size * most >= high - low)
    first, last = (int(np.datetime64(int(end), "s").astype(f"M8[{unit}]").astype(int)) for end in (low, high))
    ticks = np.arange(first - first % step, last + 1, step).astype(f"M8[{unit}]").astype("M8[s]").astype(int)
    return [float(tick) for tick in ticks if low <= tick <= high]


def date_labels(ticks: Sequence[float]) -> list[str]:
    """Without the parts that are the same at every tick of a calendar, such as midnight."""
    texts = [str(np.datetime64(round(tick), "s")).replace("T", " ") for tick in ticks]
    for ending in ("-01-01 00:00:00", "-01 00:00:00", " 00:00:00"):
        if all(text.endswith(ending) for text in texts):
            return [text.removesuffix(ending) for text in texts]
    whole_minutes = all(text.endswith(":00") for text in texts)
    return [text[5:-3] if whole_minutes else text[11:] for text in texts]
