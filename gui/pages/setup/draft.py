"""A setup as it stands on the page, mistakes and all, so that an invalid entry loses nothing."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.core import dimensions as dim
from engine.core.catenary import Catenary
from engine.core.conditioning import Conditioning
from engine.core.errors import InputError
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.riser import PipeProperties, Riser, Section, WallLoss
from engine.core.sensor import Sensor
from engine.core.setup import Current, CurveConstants, FatigueSettings, RecordSettings, Setup, Water
from engine.fatigue.sn_curves import curve_names

OWN_CURVE = "own constants"

Values = dict[str, Any]
"""Of a form or a row, in base units. What could not be read stays as the text that was typed."""
Draft = Mapping[str, Any]
"""The `Values` of each form, and a list of them for each table. It is replaced, never changed."""


class CurrentPoint(Parameters):
    position: float = param(REQUIRED, "Position", "From the datum.", dimension=dim.LENGTH)
    speed: float = param(REQUIRED, "Speed", "Linear between the points.", dimension=dim.SPEED)


class FatigueChoices(FatigueSettings):
    curve: str | None = param(
        None,
        "S-N curve",
        "A detail's class, in air, with cathodic protection (cp) or in free corrosion.",
        choices=(*curve_names(), OWN_CURVE),
        open_choices=True,
        blank="not chosen",
    )


FORMS: dict[str, type[Parameters]] = {
    "riser": Riser,
    "pipe": PipeProperties,
    "water": Water,
    "catenary": Catenary,
    "record": RecordSettings,
    "fatigue": FatigueChoices,
    "curve": CurveConstants,
    "conditioning": Conditioning,
}
TABLES: dict[str, type[Parameters]] = {
    "sensor": Sensor,
    "section": Section,
    "wall_loss": WallLoss,
    "current": CurrentPoint,
}
_PLAIN_FORMS = ("water", "catenary", "record", "conditioning")
_NAMES = {"curve": "S-N curve", "wall_loss": "Wall loss", "current": "Current point"}
# Holds the place of a faulty row, so that the others keep their numbers in the drawings.
_NO_SENSOR = Sensor(channel="?", kind="other", enabled=False)


@dataclass(frozen=True)
class Problem:
    part: str
    row: int | None
    key: str | None
    message: str

    def __str__(self) -> str:
        name = _NAMES.get(self.part, self.part.capitalize())
        label = (FORMS | TABLES)[self.part].specs()[self.key].label if self.key else ""
        place = [name if self.row is None else f"{name} {self.row + 1}", label]
        return f"{', '.join(filter(None, place))}: {self.message}"


def draft_of(setup: Setup) -> Draft:
    values = setup.model_dump(exclude_defaults=True)
    riser, fatigue = values.get("riser", {}), values.get("fatigue", {})
    own_curve = isinstance(setup.fatigue.curve, CurveConstants)
    points = zip(setup.current.position, setup.current.speed, strict=True) if setup.current else ()
    return {
        "sensor": list(values.get("sensor", ())),
        "section": list(riser.pop("section", ())),
        "wall_loss": list(riser.pop("wall_loss", ())),
        "current": [{"position": position, "speed": speed} for position, speed in points],
        "riser": {key: value for key, value in riser.items() if key not in PipeProperties.specs()},
        "pipe": {key: value for key, value in riser.items() if key in PipeProperties.specs()},
        "fatigue": fatigue | {"curve": OWN_CURVE} if own_curve else fatigue,
        "curve": fatigue["curve"] if own_curve else {},
        **{name: values.get(name, {}) for name in _PLAIN_FORMS},
    }


def restored(stored: object) -> Draft | None:
    """A draft that a project kept, if it has the shape of one."""
    if not isinstance(stored, dict) or not all(isinstance(stored.get(name), list) for name in TABLES):
        return None
    entries = [(model, stored.get(name)) for name, model in FORMS.items()]
    entries += [(model, row) for name, model in TABLES.items() for row in stored[name]]
    whole = all(
        isinstance(values, dict) and values.keys() <= model.specs().keys() for model, values in entries
    )
    return stored if whole else None


def check(draft: Draft, base: Setup) -> tuple[Setup, list[Problem]]:
    """The setup and no problems; or else as much of it as can be drawn, and what is wrong.

    The tables that this page does not show are those of `base`.
    """
    problems: list[Problem] = []
    own_curve = draft["fatigue"].get("curve") == OWN_CURVE
    forms = {
        name: _salvaged(model, draft[name], problems, name, None)
        for name, model in FORMS.items()
        if {"curve": own_curve, "catenary": draft["catenary"]}.get(name, True)
    }
    rows = {
        name: [_salvaged(model, values, problems, name, row) for row, values in enumerate(draft[name])]
        for name, model in TABLES.items()
    }
    riser = {**_stated(forms["riser"]), **_stated(forms["pipe"])}
    riser |= {name: [row for row in rows[name] if row] for name in ("section", "wall_loss")}
    fatigue = _stated(forms["fatigue"]) | ({"curve": forms["curve"]} if own_curve else {})
    values = {name: value for name, value in _stated(base).items() if name not in FORMS | TABLES}
    values |= {name: forms[name] for name in _PLAIN_FORMS if forms.get(name)}
    values |= {"riser": riser, "fatigue": fatigue, "sensor": [row or _NO_SENSOR for row in rows["sensor"]]}
    if points := [point for point in rows["current"] if point]:
        values["current"] = {key: [getattr(point, key) for point in points] for key in Current.specs()}
    # What is left to find are clashes between the parts. Each goes away without one of these values.
    while True:
        try:
            return Setup.create(values), problems
        except InputError as error:
            place = error.place or ""
            problems.append(_clash(error, rows))
            if place.startswith("current"):
                del values["current"]
            elif place.endswith(("position", "end")):
                del riser["length"]
            else:
                riser.pop("inner_diameter", None)
                riser["section"] = []


def _stated(model: Any) -> Values:
    return {key: getattr(model, key) for key in model.model_fields_set} if model else {}


def _message(error: InputError) -> str:
    return str(InputError(error.cause, remedy=error.remedy))


def _salvaged(
    model: type[Parameters], values: Values, problems: list[Problem], part: str, row: int | None
) -> Any:
    """The model without its faulty values, or None where it cannot do without them."""
    values, faulty = dict(values), set()
    while True:
        try:
            return model.create(values)
        except InputError as error:
            key = error.place if error.place in model.specs() else None
            if key not in faulty:
                problems.append(Problem(part, row, key, _message(error)))
            if key not in values:
                return None
            faulty.add(key)
            del values[key]


def _clash(error: InputError, rows: Mapping[str, list[Any]]) -> Problem:
    if found := re.search(r"(sensor|section|wall_loss) (\d+)(?:, (\w+))?", error.place or ""):
        part = found[1]
        counted = [row for row, entry in enumerate(rows[part]) if entry or part == "sensor"]
        return Problem(part, counted[int(found[2]) - 1], found[3], _message(error))
    if error.place == "current":
        return Problem("current", None, "position", _message(error))
    return Problem("pipe", None, "inner_diameter", _message(error))


class History:
    """The drafts that undo and redo step through."""

    def __init__(self, first: Draft) -> None:
        self._drafts, self._place = [first], 0

    @property
    def draft(self) -> Draft:
        return self._drafts[self._place]

    def add(self, draft: Draft) -> None:
        if draft != self.draft:
            self._drafts[self._place + 1 :] = [draft]
            self._place += 1

    def can_step(self, step: int) -> bool:
        return 0 <= self._place + step < len(self._drafts)

    def step(self, step: int) -> None:
        self._place += step * self.can_step(step)
