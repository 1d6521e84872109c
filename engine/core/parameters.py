"""Declaring a setting once, so that its validation, form field, flag and help all come from one place."""

from __future__ import annotations

import types
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from engine.core.dimensions import NUMBER, Dimension
from engine.core.errors import InputError, listing, suggestion
from engine.core.units import parse_quantity

REQUIRED: Any = ...

Kind = Literal["bool", "int", "float", "choice", "text", "path", "table"]


@dataclass(frozen=True)
class _Presentation:
    label: str
    dimension: Dimension
    advanced: bool
    blank: str
    choices: tuple[str, ...]
    positional: bool
    output: bool
    open_choices: bool
    folder: bool


def param(
    default: Any,
    label: str,
    help: str,
    *,
    dimension: Dimension = NUMBER,
    advanced: bool = False,
    blank: str = "automatic",
    choices: Sequence[str] = (),
    positional: bool = False,
    output: bool = False,
    open_choices: bool = False,
    folder: bool = False,
    **bounds: Any,
) -> Any:
    """Declare one field of a `Parameters` model.

    `default` may be `REQUIRED`. `blank` says what None means. `choices` lists the values of a `str` field
    where a `Literal` cannot; with `open_choices` other text is let through, for the analysis to judge.
    `positional` makes it a command's argument instead of a flag, and `output`
    marks a path that is written, `folder` one that is no file.
    `bounds` are pydantic's `gt`, `ge`, `lt` and `le`, in the base unit.
    """
    field = Field(default, description=help, **bounds)
    field.metadata.append(
        _Presentation(
            label, dimension, advanced, blank, tuple(choices), positional, output, open_choices, folder
        )
    )
    return field


@dataclass(frozen=True)
class FieldSpec(_Presentation):
    """All that a form or a command line needs to know about one field."""

    name: str
    help: str
    kind: Kind
    many: bool
    optional: bool
    required: bool
    default: Any
    model: type[Parameters] | None
    """The model of the entries, where `kind` is "table"."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


class Parameters(BaseModel):
    """Immutable settings. Fields are bool, int, float, str, Path, a Literal or another model, a
    `tuple[X, ...]` of these, or any of them `| None`. Float fields also take text with a unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False)

    @classmethod
    def specs(cls) -> dict[str, FieldSpec]:
        if cls not in _specs:
            _specs[cls] = {name: _spec(name, field) for name, field in cls.model_fields.items()}
        return _specs[cls]

    @classmethod
    def create(cls, values: Mapping[str, Any]) -> Self:
        """Validate users' values, raising one `InputError` that names the field at fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise _input_error(cls, error) from None

    def changed(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.create({name: getattr(self, name) for name in self.model_fields_set} | changes)

    @field_validator("*", mode="before")
    @classmethod
    def _read_value(cls, value: Any, info: ValidationInfo) -> Any:
        spec = cls.specs()[str(info.field_name)]
        if value is None:
            return None
        if hasattr(value, "tolist"):
            value = value.tolist()
        try:
            if spec.many and isinstance(value, list | tuple):
                return tuple(_read_one(spec, item) for item in value)
            return _read_one(spec, value)
        except InputError as error:
            raise ValueError(error) from None


_specs: dict[type, dict[str, FieldSpec]] = {}


def _read_one(spec: FieldSpec, value: Any) -> Any:
    if spec.kind == "float":
        return parse_quantity(value, spec.dimension)
    if spec.kind == "int" and isinstance(value, bool):
        raise InputError(f"{value} is not a whole number")
    if spec.kind == "choice" and not spec.open_choices and isinstance(value, str):
        for choice in spec.choices:
            if choice.casefold() == value.strip().casefold():
                return choice
        raise InputError(f"'{value}' is not one of the choices", remedy=suggestion(value, spec.choices))
    return value


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, types.UnionType):
        return [leaf for option in get_args(annotation) for leaf in _alternatives(option)]
    return [annotation]


def _spec(name: str, field: Any) -> FieldSpec:
    undeclared = _Presentation(
        name.replace("_", " ").capitalize(), NUMBER, False, "", (), False, False, False, False
    )
    shown = next((item for item in field.metadata if isinstance(item, _Presentation)), undeclared)
    options = _alternatives(field.annotation)
    optional = type(None) in options
    many = get_origin(options[0]) is tuple
    options = _alternatives(get_args(options[0])[0]) if many else options
    options = [option for option in options if option is not type(None)]
    model = next((o for o in options if isinstance(o, type) and issubclass(o, Parameters)), None)
    choices = get_args(options[0]) if get_origin(options[0]) is Literal else shown.choices
    kinds: dict[Any, Kind] = {bool: "bool", int: "int", float: "float", Path: "path", model: "table"}
    kind: Kind = "choice" if choices else kinds.get(options[0], "text") if len(options) == 1 else "text"
    return FieldSpec(
        **vars(replace(shown, choices=choices)),
        name=name,
        help=field.description or "",
        kind=kind,
        many=many,
        optional=optional,
        required=field.is_required(),
        default=None if field.is_required() else field.get_default(call_default_factory=True),
        model=model,
    )


def _input_error(root: type[Parameters], failure: ValidationError) -> InputError:
    # A mistyped key also leaves the right one missing; the typo is the cause.
    detail = min(failure.errors(), key=lambda item: item["type"] != "extra_forbidden")
    model: type[Parameters] | None = root
    spec = None
    place = ""
    unknown = detail["type"] == "extra_forbidden"
    for step in detail["loc"][:-1] if unknown else detail["loc"]:
        if isinstance(step, int):
            place += f" {step + 1}"
        elif model and step in model.specs():
            spec = model.specs()[step]
            place, model = f"{place}{', ' if place[-1:].isdigit() else '.'}{step}", spec.model
    place = place.lstrip(".")
    if unknown:
        key = str(detail["loc"][-1])
        remedy = suggestion(key, model.specs()) if model else None
        return InputError(f"the key '{key}' is unknown", place=place or None, remedy=remedy)
    inner = detail.get("ctx", {}).get("error")
    if inner is not None:
        error = inner.args[0] if isinstance(inner.args[0], InputError) else InputError(str(inner))
        error.place = ", ".join(filter(None, (place, error.place))) or None
        return error
    return InputError(_cause(detail, spec), place=place or None)


def _cause(detail: Any, spec: FieldSpec | None) -> str:
    bounds = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
    for key, limit in detail.get("ctx", {}).items():
        if key in bounds and spec:
            unit = f" {spec.dimension.base}".rstrip()
            return f"it must be {bounds[key]} {limit:g}{unit}, not {detail['input']}"
    if detail["type"] == "missing":
        return "a value is needed"
    if detail["type"] == "model_type":
        keys = f" with keys such as {listing(spec.model.specs(), limit=4)}" if spec and spec.model else ""
        return f"a table{keys} is needed here"
    if detail["type"] == "tuple_type":
        return "a list is needed here" + (", written [[like.this]]" if spec and spec.model else "")
    return f"{detail['input']!r} cannot be used: {detail['msg'][:1].lower()}{detail['msg'][1:]}"
