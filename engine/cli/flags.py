"""Turning a parameter model into flags, and parsed flags back into the model."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any, TypeVar

from engine.core.errors import InputError
from engine.core.parameters import FieldSpec, Parameters

P = TypeVar("P", bound=Parameters)


def add_flags(group: argparse._ActionsContainer, model: type[Parameters], *, enforce: bool = True) -> None:
    """Without `enforce`, a required flag may be left out because a project can supply its value."""
    for spec in model.specs().values():
        add_flag(group, spec, spec.flag, _destination(model, spec), required=spec.required and enforce)


def add_flag(
    group: argparse._ActionsContainer,
    spec: FieldSpec,
    flag: str,
    destination: str,
    *,
    required: bool = False,
    hidden: bool = False,
) -> None:
    text = argparse.SUPPRESS if hidden else _help(spec).replace("%", "%%")
    options: dict[str, Any] = {"help": text, "default": argparse.SUPPRESS}
    if spec.kind == "bool":
        action = argparse.BooleanOptionalAction if spec.default is not False else "store_true"
        group.add_argument(flag, dest=destination, action=action, **options)
        return
    options["metavar"] = spec.name.upper() if spec.positional else _placeholder(spec)
    if spec.many and spec.kind == "path":
        options |= {"nargs": "+"} if spec.positional else {"nargs": "+", "action": "extend"}
    elif spec.many and not spec.positional:
        options["action"] = "append"
    if spec.positional:
        group.add_argument(destination, **options)
    else:
        group.add_argument(flag, dest=destination, required=required, **options)


def read_flags(arguments: argparse.Namespace, model: type[P], saved: Mapping[str, Any]) -> P:
    values = {name: value for name, value in saved.items() if name in model.specs()}
    values |= given_values(arguments, model)
    try:
        return model.create(values)
    except InputError as error:
        for spec in model.specs().values():
            if error.place and error.place.replace(".", " ").split()[0] == spec.name:
                error.place = spec.flag + error.place.removeprefix(spec.name).replace(".", " ")
        raise


def given_values(arguments: argparse.Namespace, model: type[Parameters]) -> dict[str, Any]:
    """The fields whose flags were given, not yet validated."""
    return {
        name: value_of(spec, getattr(arguments, _destination(model, spec)))
        for name, spec in model.specs().items()
        if hasattr(arguments, _destination(model, spec))
    }


def _destination(model: type[Parameters], spec: FieldSpec) -> str:
    return f"{model.__name__}.{spec.name}"


def value_of(spec: FieldSpec, given: Any) -> Any:
    if spec.kind == "table":
        return [_entry(spec, text) for text in given] if spec.many else _entry(spec, given)
    if spec.many and spec.kind != "path":
        listed = given if spec.positional else ",".join(given)
        return [item.strip() for item in listed.split(",") if item.strip()]
    return given


def _entry(spec: FieldSpec, text: str) -> dict[str, str]:
    """'m=3,log_a=12.2', or '3,12.2' in the order of the fields."""
    names = list(spec.model.specs()) if spec.model else []
    items = [item.strip() for item in text.split(",")]
    if len(items) > len(names):
        raise InputError(f"'{text}' has too many values", place=spec.flag, remedy=f"Give {','.join(names)}")
    entry = {}
    for name, item in zip(names, items, strict=False):
        key, equals, value = item.partition("=")
        entry[key.strip().replace("-", "_") if equals else name] = value.strip() if equals else item
    return entry


def _placeholder(spec: FieldSpec) -> str:
    if spec.kind == "table":
        return "KEY=VALUE,..."
    if spec.kind == "path":
        return "FOLDER" if spec.folder else "FILE"
    if spec.kind == "choice":
        word = "|".join(spec.choices) if len("".join(spec.choices)) < 50 else "NAME"
    else:
        word = "TEXT" if spec.kind == "text" else "N"
    return f"{word},..." if spec.many else word


def _help(spec: FieldSpec) -> str:
    details = []
    if spec.dimension.base:
        details.append(f"in {spec.dimension.base}")
    if spec.kind == "table" and spec.model:
        details.append("keys: " + ", ".join(spec.model.specs()) + ("; may be repeated" if spec.many else ""))
    if spec.kind == "choice" and _placeholder(spec).startswith("NAME"):
        details.append("one of " + ", ".join(spec.choices))
    if spec.default is None and spec.blank and not spec.required and not spec.positional:
        details.append(f"default: {spec.blank}")
    elif spec.default not in (None, (), "") and spec.kind not in ("bool", "table"):
        details.append(f"default: {','.join(map(str, spec.default)) if spec.many else spec.default}")
    return f"{spec.help} ({'; '.join(details)})" if details else spec.help
