"""Saying what is wrong with a line of TOML in the words of the person who typed it."""

from __future__ import annotations

import re

from engine.core.errors import InputError

_STRAY_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u3000\ufeff]")
_TEXT_OR_STRAY_SPACE = re.compile(rf""""(?:\\.|[^"\\\n])*+"|'[^'\n]*+'|#.*|({_STRAY_SPACE.pattern})""")
_NUMBER = r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"

# (what the line looks like, the cause, the remedy), with \1 for the key and \2 for the value.
_SLIPS = (
    (r"(\w+)\s*=.*[“”„‘’].*", "curly quotes are not quotes in TOML", 'Retype them as "straight" ones'),
    (r"(\w+)\s*=\s*", r"\1 has no value", "Give it one, or remove the line"),
    (
        r"(\w+)\s*=\s*([-+]?\d+,\d+)",
        r"\2 has a comma in it",
        "Write a decimal point and no thousands separator",
    ),
    (
        r"(\w+)\s*=\s*([-+]?(?:\.\d+|\d+\.|0\d[\d.]*))",
        r"\2 is not a number in TOML",
        "Write it as in 0.5 or 5",
    ),
    (r"(\w+)\s*=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)", r"\2 is unknown", "Write true or false"),
    (
        rf"(\w+)\s*=\s*({_NUMBER}\s*[^\d\s\"',.;][^\"]*)",
        "a value with a unit needs quotes",
        r'Write \1 = "\2"',
    ),
    (r"(\w+)\s*=\s*([^\W\d][^\"']*)", "text needs quotes", r'Write \1 = "\2"'),
    (r'(\w+)\s*=\s*"(.*\\.*)"', "a backslash starts an escape in double quotes", r"Write \1 = '\2'"),
    (r"(\w+)\s*=\s*\"[^\"]*", r"the quotes of \1 are not closed", 'End the value with "'),
    (r"(\w+)\s*:\s*(.*)", "a key is followed by =, not by a colon", r"Write \1 = \2"),
    (r"(?://|;|%).*", "this is no comment in TOML", "Start a comment with #"),
)


def without_stray_spaces(text: str) -> str:
    """Text copied from a web page or a document has spaces that look ordinary, but that TOML refuses."""
    if not _STRAY_SPACE.search(text):
        return text
    return _TEXT_OR_STRAY_SPACE.sub(lambda match: " " if match[1] else match[0], text)


def syntax_error(text: str, message: str) -> InputError:
    """`message` is tomllib's, which ends with the place."""
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    lines = text.rstrip("\n").split("\n")
    number = min(int(found[1]), len(lines)) if found and found[1] else len(lines)
    message = message[: found.start()] if found else message
    line = re.sub(r"\s+#[^\"']*$", "", lines[number - 1][:200]).strip()
    cause, remedy = _explained(line, message, first=not any("=" in other for other in lines[:200]))
    return InputError(cause, place=f"line {number}", remedy=remedy)


def _explained(line: str, message: str, *, first: bool) -> tuple[str, str | None]:
    if line.startswith("[") and re.search("twice|overwrite|immutable", message):
        name = line.strip("[] ")
        if name in ("sensor", "riser.section", "riser.wall_loss"):
            return f"{name} is declared in two ways", f"Start each one with [[{name}]], in double brackets"
        return f"the table [{name}] stands twice", "Put its keys under one heading"
    if "overwrite" in message:
        key = line.partition("=")[0].strip()
        return f"{key} is given twice in one table", "Remove one, or add the heading that is missing above it"
    if message.startswith("Unclosed array"):
        return (
            "a list is not closed here or just above",
            "Put commas between its values, and ] after the last",
        )
    for pattern, cause, remedy in _SLIPS:
        if match := re.fullmatch(pattern, line):
            return match.expand(cause), match.expand(remedy)
    if first and not line.startswith("["):
        return "this is not a setup: no line has the form key = value", "Choose the riser's .toml file"
    return f"'{line[:60]}' is not valid TOML: {message[:1].lower()}{message[1:]}", None
