"""Describing many sensors at once: from a record's channels, evenly spaced, or matched by name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

from engine.core import dimensions as dim
from engine.core.errors import InputError, counted
from engine.core.parameters import Parameters, param
from engine.core.record import Channel, Record
from engine.core.sensor import FLUX_KINDS, RESPONSE_KINDS, Sensor, is_electrical

_MOST_SENSORS = 4096
_KINDS_BY_UNIT = {
    "strain": r".*(strain|ε|eps).*|[uµμ](e|st?r?|m/m)|mm?/m|in/in",
    "acceleration": r"m?g|(m|mm|ft|in)/s(ec)?(\^?2|²|/s)",
    "velocity": r"(m|mm|ft|in)/s",
    "wavelength": r"nm|pm",
    "displacement": r"m|mm|cm|in|[uµμ]m",
    "tension": r"k?n|lbf|kips?",
    "temperature": r"(°|º|deg ?)[cf]",
}
# Channels of the test rig, which have the units of a response but are none.
_KINDS_BY_NAME = {"current": r"current|carriage|flow|tow|speed", "other": r"wave ?(probe|height|elev)|depth"}
# G alone may be an accelerometer's unit.
_FLUX_UNIT = r"(?i:gauss|tesla)|Gs|[muµμ]?T"
_RADIAL_NAME = r"rad|(?<![a-z])[bh]?r(?![a-z])"
_ODOMETER_NAME = r"odo|dist|pos|encoder|chainage"
_PLANES_BY_NAME = {90.0: r"(?<![a-z])cf(?![a-z])|cross.?flow", 0.0: r"(?<![a-z])il(?![a-z])|in.?line"}


def guessed_kind(channel: Channel) -> str | None:
    """What a channel measures, where its unit says so."""
    unit = (channel.unit or "").strip("[] ")
    kind = next((kind for kind, pattern in _KINDS_BY_UNIT.items() if re.fullmatch(pattern, unit, re.I)), None)
    if unit == "Nm":
        return None
    if kind in ("velocity", "displacement"):
        return next(
            (k for k, pattern in _KINDS_BY_NAME.items() if re.search(pattern, channel.name, re.I)), kind
        )
    return kind


def guessed_angle(channel: Channel) -> float | None:
    """90 or 0, where a channel's name says that it is cross-flow or in-line."""
    return next((a for a, pattern in _PLANES_BY_NAME.items() if re.search(pattern, channel.name, re.I)), None)


class EvenLayout(Parameters):
    """Sensors at evenly spaced stations, or a flux-leakage tool's sensors evenly round the pipe."""

    first: float | None = param(
        None, "First position", "Of the first channel.", dimension=dim.LENGTH, ge=0, blank=""
    )
    last: float | None = param(
        None, "Last position", "It may lie before the first.", dimension=dim.LENGTH, ge=0, blank=""
    )
    stations: int | None = param(
        None, "Stations", "How many positions.", ge=1, le=_MOST_SENSORS, blank="all channels"
    )
    kind: str | None = param(
        None, "Kind", "What they measure.", choices=(*RESPONSE_KINDS, *FLUX_KINDS), blank="by unit"
    )
    unit: str | None = param(None, "Unit", "Of their values, after any gain.", blank="the file's")
    gain: float | None = param(
        None, "Gain", "Turns the file's values, such as volts, into the unit.", blank="1"
    )
    angles: tuple[float, ...] = param(
        (),
        "Angles",
        "Of each station's sensors, as in 0; 90; 180; 270.",
        dimension=dim.ANGLE,
        blank="by name",
    )
    order: Literal["by station", "by angle"] = param(
        "by station", "Channel order", "Whether the channels go round each station, or along each angle."
    )


def spaced(first: float, last: float, count: int) -> list[float]:
    """Rounded to a micrometre, so that they read well in the file."""
    between = [round(first + (last - first) * n / (count - 1), 6) for n in range(1, count - 1)]
    return [first, *between, last][:count]


def even_sensors(layout: EvenLayout, record: Record | None, taken: Sequence[int | str] = ()) -> list[Sensor]:
    """Sensors on those channels of the record that suit the kind and are not `taken`, in the file's order.

    Without a record, they get the channel numbers after the highest one taken.
    """
    if layout.kind in FLUX_KINDS or (layout.kind is None and record and is_scan(record)):
        return _tool_sensors(layout, record, taken)
    first, last = layout.first, layout.last
    if first is None or last is None:
        raise InputError("a value is needed", place="first" if first is None else "last")
    if record is None:
        if layout.stations is None:
            raise InputError("without a record, their number is needed", place="stations")
        start = max((channel for channel in taken if isinstance(channel, int)), default=0) + 1
        count = layout.stations * max(len(layout.angles), 1)
        kind, references = (
            layout.kind or "strain",
            list[int | str](range(start, start + min(count, _MOST_SENSORS))),
        )
        named_angles: list[float | None] = []
    else:
        kind, places = _free_channels(layout, record, taken)
        references = [_reference(record, place) for place in places]
        named_angles = [guessed_angle(record.channels[place]) for place in places]
    by_name = not layout.angles and named_angles and None not in named_angles
    rows = _rows_by_name(layout, references, named_angles) if by_name else _rows(layout, references)
    common = {"kind": kind, "unit": layout.unit, "gain": layout.gain}
    sensors = [
        Sensor.create({"channel": channel, "position": position, "angle": angle} | common)
        for angle, channels in rows
        for channel, position in zip(channels, spaced(first, last, len(channels)), strict=True)
    ]
    order = {reference: place for place, reference in enumerate(references)}
    return sorted(sensors, key=lambda sensor: order[sensor.channel])


def is_scan(record: Record) -> bool:
    """Whether its units show it to be a flux-leakage scan."""
    units = {channel.unit or "" for channel in record.channels}
    with_odometer = "G" in units and any(_is_odometer(channel) for channel in record.channels)
    return with_odometer or any(re.fullmatch(_FLUX_UNIT, unit) for unit in units)


def _is_odometer(channel: Channel) -> bool:
    return bool(re.search(_ODOMETER_NAME, channel.name, re.I))


def _tool_sensors(layout: EvenLayout, record: Record | None, taken: Sequence[int | str]) -> list[Sensor]:
    """The odometer, and a ring each of axial and radial sensors from 0°, told apart by their names."""
    if record is None:
        raise InputError("a tool's sensors are taken from its scan", place="kind", remedy="Open the scan")
    used = {find_channel(record, reference) for reference in taken}
    free = {place: channel for place, channel in enumerate(record.channels) if place not in used}
    odometers = [place for place, channel in free.items() if _is_odometer(channel)]
    others = [place for place in free if place not in odometers]
    flux = [place for place in others if re.fullmatch(f"{_FLUX_UNIT}|G", free[place].unit or "")]
    if others and not flux and layout.unit is None:
        raise InputError("the file gives no unit of flux", place="unit", remedy="Give one, such as gauss")
    flux = flux or [place for place in others if guessed_kind(free[place]) is None]
    if not flux:
        raise InputError(f"{record.name} has no free channel of flux", place="kind")
    radial = [p for p in flux if layout.kind == "flux_radial" or re.search(_RADIAL_NAME, free[p].name, re.I)]
    rings = {"flux_axial": [place for place in flux if place not in radial], "flux_radial": radial}
    sensors: dict[int, dict[str, Any]] = {place: {"kind": "odometer"} for place in odometers[:1]}
    for kind, places in rings.items():
        angles = layout.angles or [round(360 * n / len(places), 4) for n in range(len(places))]
        if places and len(angles) != len(places):
            raise InputError(f"there are {counted(len(places), 'channel')} of {kind}", place="angles")
        common: dict[str, Any] = {"kind": kind, "unit": layout.unit, "gain": layout.gain}
        sensors |= {place: common | {"angle": angle} for place, angle in zip(places, angles, strict=False)}
    return [
        Sensor.create(sensors[place] | {"channel": _reference(record, place)}) for place in sorted(sensors)
    ]


def _rows_by_name(
    layout: EvenLayout, references: list[int | str], angles: list[Any]
) -> list[tuple[float, list[int | str]]]:
    pairs = list(zip(references, angles, strict=True))
    return [(plane, [c for c, angle in pairs if angle == plane][: layout.stations]) for plane in set(angles)]


def _rows(layout: EvenLayout, references: list[int | str]) -> list[tuple[float, list[int | str]]]:
    """The channels along each angle."""
    angles = layout.angles or (90.0,)
    count = layout.stations or len(references) // len(angles)
    if count * len(angles) > len(references) or (layout.stations is None and len(references) % len(angles)):
        raise InputError(
            f"{counted(len(references), 'free channel')} cannot fill "
            f"{f'{count} stations' if layout.stations else 'whole stations'} of {len(angles)}",
            place="stations",
        )
    if layout.order == "by angle":
        return [(angle, references[n * count : (n + 1) * count]) for n, angle in enumerate(angles)]
    return [(angle, references[n :: len(angles)][:count]) for n, angle in enumerate(angles)]


def _free_channels(layout: EvenLayout, record: Record, taken: Sequence[int | str]) -> tuple[str, list[int]]:
    used = {find_channel(record, reference) for reference in taken}
    kinds = {place: guessed_kind(c) for place, c in enumerate(record.channels) if place not in used}
    usual = Counter(kind for kind in kinds.values() if kind in RESPONSE_KINDS).most_common(1)
    kind = layout.kind or (usual[0][0] if usual else None) or "strain"
    places = [place for place, guess in kinds.items() if guess == kind]
    if places:
        return kind, places
    places = [place for place, guess in kinds.items() if guess is None]
    if not places:
        raise InputError(f"{record.name} has no free channel of {kind}", place="kind")
    if layout.unit is None:
        example = (
            "microstrain"
            if kind == "strain"
            else Sensor(channel=1, kind=kind, position=0).dimension.si.symbol
        )
        raise InputError(
            f"the file gives no unit of {kind}", place="unit", remedy=f"Give one, such as {example}"
        )
    if layout.gain is None and is_electrical(unit := record.channels[places[0]].unit or ""):
        raise InputError(f"the file is in {unit}", place="gain", remedy=f"Give the {layout.unit} per {unit}")
    return kind, places


def _reference(record: Record, place: int) -> int | str:
    """A name survives a change in the channels' order, but one that the reader made up means nothing."""
    name = record.channels[place].name
    return place + 1 if name == f"ch{place + 1}" or find_channel(record, name) != place else name


def find_channel(record: Record, reference: int | str) -> int | None:
    try:
        return record.index_of(reference)
    except InputError:
        return None


def _words(name: str) -> tuple[str, ...]:
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()))


def matching_channels(record: Record, names: Sequence[Sequence[str]]) -> list[int | str | None]:
    """For each sensor, the one channel that goes by one of its names, or None.

    Case, punctuation, leading zeros and words before or after do not count. Nothing merely similar is taken,
    since SG12 is as similar to SG13 as can be.
    """
    spelt = [f" {' '.join(_words(channel.name))} " for channel in record.channels]

    def match(name: str) -> int | None:
        wanted = f" {' '.join(_words(name))} "
        same = [place for place, words in enumerate(spelt) if words == wanted]
        found = same or [place for place, words in enumerate(spelt) if wanted in words]
        return found[0] if len(found) == 1 and wanted.strip() else None

    places = [next((place for name in own if (place := match(name)) is not None), None) for own in names]
    claims = Counter(places)
    return [None if place is None or claims[place] > 1 else _reference(record, place) for place in places]
