"""The setup file, in TOML."""

from __future__ import annotations

import tomllib
from pathlib import Path

from engine.core.errors import InputError, file_errors
from engine.core.files import write_text
from engine.core.setup import FORMAT_VERSION, Setup


def read_setup(path: str | Path) -> Setup:
    with file_errors(path):
        return parse_setup(Path(path).read_text(encoding="utf-8-sig"))


def parse_setup(text: str) -> Setup:
    try:
        return Setup.create(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML: {error}") from None


def setup_text(setup: Setup, *, original: str = "") -> str:
    """The setup as TOML, keeping the comments and units of the `original` text wherever they still hold."""
    import tomlkit

    values = setup.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return tomlkit.dumps({"format_version": FORMAT_VERSION, **values})


def write_setup(setup: Setup, path: str | Path, *, original: str = "") -> None:
    write_text(path, setup_text(setup, original=original))
