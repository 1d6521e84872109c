"""What the program offers now: Python names, commands, flags, setup keys and stored files."""

import argparse
import dataclasses
import hashlib
import inspect
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import engine
from engine.analyses import catalog
from engine.analyses.demo import all_demos
from engine.cli import dispatch
from engine.cli.parser import Parser
from engine.core import Setup
from engine.core.parameters import Parameters
from engine.fatigue import curve_names
from main import main

SAMPLES = Path(__file__).parents[1] / "samples"
# Scripts get these from functions and never make them, so their fields may grow. docs/scripting.md says so.
RETURNED = (
    *("Analysis", "Result", "Measurement", "Trace", "Block", "NaturalModes", "Simulation", "Frame"),
    *("Identification", "Mode", "Coordinate", "Track", "Tracking", "ShapeChange", "Motion", "TowedShape"),
)
# The program's own members of public classes, which docs/scripting.md names too.
INTERNAL = {
    "Analysis": ("compute", "section", "record_fields", "record_settings_name", "saved_values"),
    "Inputs": ("position_axis",),
    "Record": ("with_first_column",),
    "Progress": ("silent",),
    "Setup": ("gauge_radius",),
    "Identification": ("singular_values",),
    "Layout": ("balanced", "commonest", "facing", "standing", "travel", "with_quadrature"),
    "Motion": ("fit", "estimator", "validations", "field", "displacement_weights", "spread"),
    "Simulation": ("response",),
}
PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__enter__", "__call__")


def command_names():
    return [*catalog.SUMMARIES, *dispatch.DRAWING_SUMMARIES, *dispatch.WINDOW_SUMMARIES]


def public_objects():
    """{dotted name: object}, from each package's `__all__`."""
    packages = [found.name for found in pkgutil.iter_modules(engine.__path__, "engine.") if found.ispkg]
    modules = {package: import_module(package) for package in packages}
    return {
        f"{package}.{name}": getattr(module, name)
        for package, module in modules.items()
        for name in getattr(module, "__all__", ())
    }


def arguments(function):
    """`2:name` is an argument's place, `name=` its keyword, and `!name` says that it must be given."""
    words, given = (
        [],
        [each for each in inspect.signature(function).parameters.values() if each.name != "self"],
    )
    for place, each in enumerate(given, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append("*" if each.kind == each.VAR_POSITIONAL else "**")
            continue
        words += [f"{place}:{each.name}"] * (each.kind != each.KEYWORD_ONLY)
        words += [f"{each.name}="] * (each.kind != each.POSITIONAL_ONLY)
        words += [f"!{each.name}"] * (each.default is each.empty)
    return words


def members(cls):
    """Fields, properties, methods and what `__init__` sets, without what comes from a library."""
    names = set(cls.specs()) if issubclass(cls, Parameters) else set()
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for own in (base for base in cls.__mro__ if base.__module__.startswith("engine.")):
        names |= set(vars(own))
        if "__init__" in vars(own) and not dataclasses.is_dataclass(own):
            names |= set(re.findall(r"self\.(\w+)(?:: [^=\n]+)? = ", inspect.getsource(own.__init__)))
    names -= {"specs", *INTERNAL.get(cls.__name__, ())}
    return sorted(name for name in names if not name.startswith(("_", "model_")) or name in PROTOCOLS)


def fields(model):
    return [
        word
        for spec in model.specs().values()
        for word in [f"{spec.name}=", *[f"!{spec.name}"] * spec.required]
    ]


def python():
    found = {"engine": ["__version__"] * hasattr(engine, "__version__")}
    for name, value in public_objects().items():
        if inspect.isclass(value):
            found[name] = members(value)
            if issubclass(value, Parameters):
                found[f"{name}()"] = fields(value)
            elif inspect.isfunction(value.__init__) and value.__name__ not in RETURNED:
                hidden = INTERNAL.get(value.__name__, ())
                found[f"{name}()"] = [w for w in arguments(value) if not any(h in w for h in hidden)]
            for member in set(found[name]) - set(PROTOCOLS):
                if inspect.isroutine(method := getattr(value, member, None)) and callable(method):
                    found[f"{name}.{member}()"] = arguments(method)
        elif callable(value):
            found[f"{name}()"] = arguments(value)
        else:
            found[name] = [str(item) for item in value] if isinstance(value, tuple | dict) else []
    for name in catalog.SUMMARIES:
        found[f'engine.analyses.load("{name}").parameters()'] = fields(catalog.load(name).parameters)
    found["engine.fatigue.named_curve() names"] = list(curve_names())
    return found


def parser_of(command):
    """The very parser that the command line would use."""
    with patch.object(Parser, "parse_args", autospec=True, side_effect=SystemExit(0)) as parse:
        try:
            main(command.split())
        except SystemExit:
            assert parse.called
    return parse.call_args.args[0]


def values_of(action, spec):
    words = ["switch" if action.nargs == 0 else "value"]
    words += ["several"] * (action.nargs in ("+", "*") or bool(spec and spec.many))
    words += [f"={choice}".replace(" ", "_") for choice in action.choices or (spec.choices if spec else ())]
    if spec and spec.dimension.base:
        words.append(f"[{spec.dimension.base.replace(' ', '')}]")
    if spec and spec.model:
        # The keys of such a flag may also be given in order, without their names.
        words += [f"{place}:{name}" for place, name in enumerate(spec.model.specs(), 1)] + fields(spec.model)
    return words


def models(base=Parameters):
    for model in base.__subclasses__():
        yield model
        yield from models(model)


def commands():
    found = {}
    for command in command_names():
        actions = [a for a in parser_of(command)._actions if not isinstance(a, argparse._HelpAction)]
        named = {model.__name__: model for model in models() if model.__module__.startswith("engine.")}
        found[command], place = [], 0
        for action in actions:
            model, _, field = action.dest.rpartition(".")
            spec = named[model].specs()[field] if model else None
            place += not action.option_strings
            for name in action.option_strings or [f"argument{place}"]:
                found[f"{command} {name}"] = values_of(action, spec)
                found[command] += [f"!{name}"] * (action.required and action.nargs != "*")
    found["demo argument1"] += [f"={name}" for name in all_demos()]
    return found


def setup_keys(model=Setup, path="setup"):
    """With each key's unit and default, since a stored setup's meaning rests on them."""
    found = {path: [word for word in fields(model) if word[0] == "!"]}
    for spec in model.specs().values():
        words = [f"={choice}" for choice in spec.choices] + ["several"] * spec.many
        if spec.dimension.base:
            words.append(f"[{spec.dimension.base.replace(' ', '')}]")
        if isinstance(spec.default, bool | int | float | str) and spec.name != "format_version":
            words.append(f"default:{json.dumps(spec.default).replace(' ', '_')}")
        inner = setup_keys(spec.model, f"{path}.{spec.name}") if spec.model else {}
        found |= inner | {f"{path}.{spec.name}": words + inner.get(f"{path}.{spec.name}", [])}
    return found


def samples():
    """Each stored sample of a format's version, with its hash, so that none is written again by accident."""
    names = (path.relative_to(SAMPLES).as_posix() for path in SAMPLES.rglob("*") if path.is_file())
    return {
        name: [hashlib.sha256((SAMPLES / name).read_bytes()).hexdigest()]
        for name in names
        if re.match(r"[^/]*[-_]v\d", name) and "/." not in name
    }


LISTS = {"python": python, "commands": commands, "setup": setup_keys, "samples": samples}
