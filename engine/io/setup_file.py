"""The setup file, in TOML."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from engine.core.errors import InputError, file_errors
from engine.core.files import write_text
from engine.core.setup import FORMAT_VERSION, Setup
from engine.io.decoding import decode_text, plain_lines, utf8_with_stray_bytes
from engine.io.toml_layout import parse_array, parse_document
from engine.io.toml_mistakes import syntax_error, without_stray_spaces

# Room for 4,096 sensors with every key and a comment each.
LARGEST_SETUP = 2 << 20
_CODE_PAGES = ("cp1252", "utf-8", "cp1251", "cp932", "gb18030", "cp949", "big5", "cp850", "mac_roman")


def read_setup(path: str | Path) -> Setup:
    """The setup in a file. A relative `zero_file` is taken from that file's folder."""
    with file_errors(path):
        return parse_setup(read_setup_text(path), folder=Path(path).parent)


def read_setup_text(path: str | Path) -> str:
    """The file's text, in whichever encoding it was saved, to pass as `original` when saving."""
    with file_errors(path), Path(path).open("rb") as stream:
        data = stream.read(LARGEST_SETUP + 1)
        if len(data) > LARGEST_SETUP:
            raise InputError(
                f"this is too large to be a setup, whose limit is {LARGEST_SETUP >> 20} MB",
                remedy="Check that the record and the setup have not changed places",
            )
        decoded = decode_text(data)
        if not decoded.text.strip():
            raise InputError("the file is empty", remedy="Describe the riser on the Setup page, and save it")
    if decoded.encoding.startswith("utf"):
        return decoded.text
    # A code page is only ever guessed. The one in which the units make sense is the right one.
    readings = [decoded.text, *(data.decode(name, "replace") for name in _CODE_PAGES)]
    if mended := utf8_with_stray_bytes(data):
        readings.insert(0, mended)
    return _tidied(next((text for text in readings if _is_valid(text)), decoded.text))


def parse_setup(text: str, *, folder: str | Path | None = None) -> Setup:
    """The setup in some TOML. A message about a mistake gives its line."""
    text = _tidied(text)
    values = _values(text)
    try:
        setup = Setup.create(values)
    except InputError as error:
        if line := _line_of(error, text):
            error.place = f"line {line} ({error.place})" if error.place else f"line {line}"
        raise
    if folder is None or setup.conditioning.zero_file is None:
        return setup
    zero_file = _absolute(Path(folder) / setup.conditioning.zero_file)
    return setup.changed(conditioning=setup.conditioning.changed(zero_file=zero_file))


def setup_text(setup: Setup, *, original: str = "", folder: str | Path | None = None) -> str:
    """The setup as TOML, keeping the comments, order and units of the `original` text where they still hold.

    `folder` is where the text will be saved: a zero file inside it is named by its relative path.
    """
    from engine.io.setup_editing import SetupEditor

    home = None if folder is None else _absolute(folder)
    text = _tidied(original)
    try:
        old = parse_setup(text, folder=home) if text.strip() else None
    except InputError:
        # What cannot be understood is not thrown away.
        old, text = None, "".join(f"# {_printable(line)}\n" for line in text.splitlines()) + "\n"
    if old == setup:
        return text
    if old is None:
        editor = SetupEditor(parse_document(f"{text.lstrip()}format_version = {FORMAT_VERSION}\n"), home)
        editor.add_all(Setup.create({key: value for key, value in setup if key != "format_version"}))
    else:
        editor = SetupEditor(parse_document(text), home)
        editor.update(old, setup)
    return str(editor.document).lstrip("\n")


def write_setup(setup: Setup, path: str | Path, *, original: str = "") -> None:
    """Save a setup as UTF-8, whole or not at all. `original` is as for `setup_text`."""
    write_text(path, setup_text(setup, original=original, folder=Path(path).parent))


def _is_valid(text: str) -> bool:
    try:
        parse_setup(text)
    except InputError:
        return False
    return True


def _absolute(path: str | Path) -> Path:
    return Path(os.path.normpath(Path(path).absolute()))


def _printable(line: str) -> str:
    return "".join(character if character.isprintable() else " " for character in line)


def _tidied(text: str) -> str:
    """Without what editors and the clipboard add, such as the fence round an example in the manual."""
    text = re.sub(r"(?m)^```(toml)?$", "", plain_lines(text).rstrip("\x1a\0"))
    return without_stray_spaces(text)


def _values(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise syntax_error(text, str(error)) from None
    except (RecursionError, ValueError):
        raise InputError("this is not a setup: it nests too deeply or holds an endless number") from None


def _line_of(error: InputError, text: str) -> int | None:
    """The line of the place that an error names, such as 'sensor 3, position', or of the nearest table."""
    steps = re.findall(r"\w+", error.place or "")
    unknown = re.fullmatch(r"the key '(.*)' is unknown", error.cause, re.DOTALL)
    wanted = (*steps, *(unknown.groups() if unknown else ()))
    lines: dict[tuple[str, ...], int] = {}
    counts: dict[tuple[str, ...], int] = {}
    for block in parse_document(text).blocks:
        path = block.path
        for depth in range(1, len(path) + 1):
            lines.setdefault(path[:depth], block.line)
        if block.header.lstrip().startswith("[["):
            counts[path] = counts.get(path, 0) + 1
            path = (*path, str(counts[path]))
            lines[path] = block.line
        for entry in block.entries:
            for depth in range(1, len(entry.path) + 1):
                lines.setdefault((*path, *entry.path[:depth]), entry.line)
            for number, item in enumerate(parse_array(entry.value).items if entry.value[0] == "[" else (), 1):
                lines[(*path, *entry.path, str(number))] = entry.line + item.line
    return next((lines[wanted[:n]] for n in range(len(wanted), 0, -1) if wanted[:n] in lines), None)
