"""The engine's messages name flags, setup keys and metres. The window names its fields, and adds feet."""

from __future__ import annotations

import re
from collections.abc import Iterator

from engine.core import dimensions as dim
from engine.core.parameters import FieldSpec, Parameters
from engine.core.setup import Setup
from engine.io.options import ReadOptions
from engine.signals.measurement import Selection
from gui.preferences import preferences

# With the placeholder that follows it, as in "--baseline FILE ...".
_FLAG = re.compile(r"(?<= )--([a-z]+(?:-[a-z]+)*)(?: FILE(?: \.\.\.)?)?(?=[\s,;)]|\.?$|\. )")
_TABLE = re.compile(r'(?:\b(\w+) (?:= "[^"]*" or the like )?)?under \[(\w+)\](?: in the setup)?')
_RISER_KEY = re.compile(r"(riser's|setup has no) ([a-z]+(?:_[a-z]+)+)")
_ASKS_FOR_KEY = ("Add ", "add ", "as ", "or ", "and ", "Give ")
_METRES = re.compile(r"(?<= )(-?\d+(?:\.\d+)?) m(?=[,;:)]|\.?$|\.? (?!\())")
_SENSOR_TABLE = "a [[sensor]] table"


def in_window_words(text: str) -> str:
    if " --" in text:
        text = _FLAG.sub(_field_of_flag, text)
    if "[" in text:
        text = _TABLE.sub(_field_of_key, text).replace(_SENSOR_TABLE, "a row on the Setup page,")
        text = text.replace("Add a [catenary] table with", "On the Setup page, give")
    if " m" in text and preferences().units == "us":
        # The metres stay, since they may be part of a name.
        text = _METRES.sub(lambda match: f"{match[0]} ({dim.LENGTH.format(float(match[1]), 'us', 4)})", text)
    return _RISER_KEY.sub(_riser_key_in_words, text) if "_" in text else text


def setup_field_in(text: str) -> tuple[str, FieldSpec | None] | None:
    """The first table of the setup that a message asks for, and the field if it names one."""
    for match in _TABLE.finditer(text):
        if fields := _fields_of(match[2]):
            return match[2], fields.get(match[1])
    return None


def _fields_of(table: str) -> dict[str, FieldSpec]:
    spec = Setup.specs().get(table)
    return spec.model.specs() if spec and spec.model else {}


def _field_of_key(match: re.Match[str]) -> str:
    word, fields = match[1], _fields_of(match[2])
    if not fields:
        return match[0]
    is_key = word in fields and match.string[: match.start()].endswith(_ASKS_FOR_KEY)
    before = f"“{fields[word].label}” " if is_key else f"{word} " if word else ""
    return f"{before}on the Setup page"


def _riser_key_in_words(match: re.Match[str]) -> str:
    spec = _fields_of("riser").get(match[2])
    return f"{match[1]} {spec.label.lower().replace('young', 'Young')}" if spec else match[0]


def _field_of_flag(match: re.Match[str]) -> str:
    name = match[1].replace("-", "_")
    if spec := Selection.specs().get(name):
        return f"“{spec.label}” in the top bar"
    if spec := ReadOptions.specs().get(name):
        return f"the import option “{spec.label}”"
    labels = {model.specs()[name].label for model in _models(Parameters) if name in model.model_fields}
    if not labels:
        return match[0]
    return f"“{labels.pop() if len(labels) == 1 else name.replace('_', ' ').capitalize()}”"


def _models(base: type[Parameters]) -> Iterator[type[Parameters]]:
    """Whatever gave the message has been loaded, and its parameters with it."""
    for model in base.__subclasses__():
        yield model
        yield from _models(model)
