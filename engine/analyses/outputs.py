"""Checking the files that an analysis is asked to write, before the work that a slip would waste."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from engine.analyses.base import Inputs
from engine.core.errors import InputError
from engine.io.writing import export_format


def check_targets(inputs: Inputs, *targets: Path | None, sources: Iterable[Path | None] = ()) -> None:
    """Each must be of a known format, in a folder that exists, and neither an input nor another target."""
    taken = [inputs.record.path if inputs.record else None, inputs.setup.conditioning.zero_file, *sources]
    for target in filter(None, targets):
        export_format(target)
        check_target(target, *taken)
        taken.append(target)


def check_target(target: Path | None, *sources: Path | None) -> None:
    """A file of any format must be in a folder that exists, and be none of the `sources`."""
    if target is None:
        return
    if target.is_dir():
        raise InputError("this is a folder, not a file", file=target, remedy="Name a file inside it")
    if not target.parent.is_dir():
        raise InputError("its folder does not exist", file=target, remedy="Check the name and the folder")
    if any(_same_file(target, source) for source in sources if source):
        raise InputError(
            "writing this would replace a file that the analysis uses",
            file=target,
            remedy="Give another name",
        )


def _same_file(one: Path, other: Path) -> bool:
    """Also where a disk ignores the case of names."""
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
