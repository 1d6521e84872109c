"""Checking the files that an analysis is asked to write, before the work that a slip would waste."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from engine.analyses.base import Inputs
from engine.core.errors import InputError
from engine.io.writing import export_format


def check_targets(inputs: Inputs, *targets: Path | None, sources: Iterable[Path | None] = ()) -> None:
    """Each must be of a known format, in a folder that exists, and neither an input nor another target."""
    read = (inputs.record and inputs.record.path, inputs.setup.conditioning.zero_file, *sources)
    taken = {path.resolve() for path in read if path}
    for target in filter(None, targets):
        export_format(target)
        if target.is_dir():
            raise InputError("this is a folder, not a file", file=target, remedy="Name a file inside it")
        if not target.parent.is_dir():
            raise InputError("its folder does not exist", file=target, remedy="Check the name and the folder")
        if target.resolve() in taken:
            raise InputError(
                "writing this would replace a file that the analysis uses",
                file=target,
                remedy="Give another name",
            )
        taken.add(target.resolve())
