"""The batch command's share of flags: those of the analyses that it runs."""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from engine.analyses import catalog
from engine.analyses.batch_options import analysis_names
from engine.cli.flags import add_flag, value_of
from engine.cli.parser import Parser
from engine.core.errors import InputError
from engine.core.parameters import FieldSpec

_SHARED = "all"
# Whose flags are offered where no analysis is named.
_UNASKED = ("spectrum", "fatigue")


def add_analysis_flags(parser: Parser, argv: Sequence[str]) -> None:
    """Each can be written as --NAME.flag, and plainly wherever it has only one meaning."""
    scout = Parser(prog=parser.prog, add_help=False)
    scout.add_argument("--analysis", action="append", default=[])
    asked = ",".join(scout.parse_known_args(argv)[0].analysis)
    names: tuple[str, ...] = ()
    # A wrong name is left for the parameters to refuse.
    with suppress(InputError):
        names = analysis_names(asked.split(","))
    owners: dict[str, dict[str, FieldSpec]] = defaultdict(dict)
    for name in names or _UNASKED:
        for spec in _specs(name):
            owners[spec.flag][name.replace(" ", "-")] = spec
    group = parser.add_argument_group("the analyses' own flags, each also as --NAME.flag")
    for flag, specs in owners.items():
        first = next(iter(specs.values()))
        plain = all(spec == first for spec in specs.values())
        if plain:
            add_flag(group, first, flag, f"{_SHARED}:{first.name}")
        elif any(word.partition("=")[0] == flag for word in argv):
            choices = " or ".join(f"--{name}.{flag[2:]}" for name in specs)
            raise InputError(f"{flag} has several meanings here", remedy=f"Write {choices}")
        for name, spec in specs.items():
            add_flag(group, spec, f"--{name}.{flag[2:]}", f"{name}:{spec.name}", hidden=plain)


def given_settings(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    return {
        name: {
            spec.name: value_of(spec, getattr(arguments, key))
            for spec in _specs(name)
            for key in (f"{_SHARED}:{spec.name}", f"{name.replace(' ', '-')}:{spec.name}")
            if hasattr(arguments, key)
        }
        for name in names or _UNASKED
    }


def _specs(name: str) -> list[FieldSpec]:
    return [spec for spec in catalog.load(name).parameters.specs().values() if not spec.output]
