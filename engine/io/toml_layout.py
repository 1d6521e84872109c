"""Valid TOML text cut into the parts that a person would move as one, each with its own comments.

tomlkit hangs a comment on the table above it, so moving a table there leaves its comment behind.
"""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field

KeyPath = tuple[str, ...]

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|\#[^\n]*|[^"'\#\[\]{},=\n]+|.''',
    re.DOTALL,
)


@dataclass
class Entry:
    """`key = value`, or an item of an array, whose `key` is empty. Joined up, the fields are its text."""

    above: str = ""
    """Whole lines of comment, or blank."""
    key: str = ""
    """With its indentation, its equals sign and the space after that."""
    value: str = ""
    beside: str = ""
    line: int = 0

    @property
    def path(self) -> KeyPath:
        return _key_path(self.key.rstrip()[:-1])


@dataclass
class Block:
    """A header and its entries. The first block of a document has no header."""

    path: KeyPath = ()
    apart: str = ""
    """The lines before it, up to the last blank one: a heading for what follows."""
    above: str = ""
    header: str = ""
    entries: list[Entry] = field(default_factory=list)
    below: str = ""
    """Comments right under the last entry."""
    line: int = 0

    def __str__(self) -> str:
        entries = "".join(f"{e.above}{e.key}{e.value}{e.beside}\n" for e in self.entries)
        return self.apart + self.above + self.header + entries + self.below


@dataclass
class Document:
    blocks: list[Block]
    end: str = ""

    def __str__(self) -> str:
        return "".join(map(str, self.blocks)) + self.end


def _key_path(key: str) -> KeyPath:
    if re.fullmatch(r"\s*[\w-]+\s*", key):
        return (key.strip(),)
    path, table = [], tomllib.loads(f"{key} = 0")
    while isinstance(table, dict):
        [(name, table)] = table.items()
        path.append(name)
    return tuple(path)


def _split(text: str, separator: str) -> Iterator[list[str]]:
    """The tokens between the separators that stand outside all strings, comments and brackets."""
    depth, tokens = 0, list[str]()
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == separator and not depth:
            yield tokens
            tokens = []
        else:
            tokens.append(token)
    yield tokens


def _entry(tokens: list[str], above: str = "", line: int = 0) -> Entry:
    comment = tokens.pop() if tokens[-1].startswith("#") else ""
    equals = tokens.index("=") + 1
    rest = "".join(tokens[equals:])
    value = rest.strip()
    before, _, after = rest.partition(value)
    return Entry(above, "".join(tokens[:equals]) + before, value, after + comment, line)


def parse_document(text: str) -> Document:
    """`text` is valid TOML whose lines end in \\n."""
    blocks, loose, line = [Block()], list[str](), 1

    def close_block() -> tuple[str, str]:
        blank = [number for number, text in enumerate(loose) if not text.strip()] or [0]
        under = blank[0] if blocks[-1].header or blocks[-1].entries else 0
        after = blank[-1] + 1 if loose and not loose[blank[-1]].strip() else 0
        blocks[-1].below = "".join(loose[:under])
        return "".join(loose[under:after]), "".join(loose[after:])

    for tokens in _split(text.removesuffix("\n"), "\n") if text else ():
        statement = "".join(tokens) + "\n"
        if statement.lstrip()[:1] in ("", "#"):
            loose.append(statement)
        elif statement.lstrip().startswith("["):
            name = "".join(token for token in tokens if token[0] not in "[]#")
            blocks.append(Block(_key_path(name), *close_block(), statement, line=line))
            loose = []
        else:
            blocks[-1].entries.append(_entry(tokens, "".join(loose), line))
            loose = []
        line += statement.count("\n")
    loose.append("\n")
    end = "".join(close_block())[:-1]
    return Document(blocks, end)


def inline_entries(table: str) -> list[Entry]:
    """Of `{ a = 1, b = 2 }`."""
    return [_entry(tokens) for tokens in _split(table[1:-1], ",") if "=" in tokens]


@dataclass
class Array:
    """The items of `[1, 2]`. `line` of an item counts from the line of the opening bracket, as 0."""

    items: list[Entry]
    indent: str | None
    """None where it is written on one line."""
    opening: str = ""
    closing: str = ""

    def __str__(self) -> str:
        if self.indent is None:
            return f"[{', '.join(item.value for item in self.items)}]"
        lines = "".join(f"{item.above}{self.indent}{item.value},{item.beside}\n" for item in self.items)
        return f"[{self.opening}\n{lines}{self.closing}]"


def parse_array(text: str) -> Array:
    lines = list(_split(text[1:-1], "\n"))
    array, above, number = Array([], "    " if len(lines) > 1 else None), "", 0
    for tokens in lines:
        whole = "".join(tokens)
        code = "".join(tokens[:-1] if tokens and tokens[-1].startswith("#") else tokens).rstrip()
        values = [value for part in _split(code, ",") if (value := "".join(part).strip())]
        if values:
            array.items += [Entry(value=value, line=number) for value in values]
            array.items[-len(values)].above, above = above, ""
            array.items[-1].beside = whole[len(code) :].rstrip()
            if number:
                array.indent = whole[: len(whole) - len(whole.lstrip())]
        elif not number:
            array.opening = whole
        elif "#" in whole:
            above += whole[len(code) :] + "\n"
        number += whole.count("\n") + 1
    array.closing = above
    return array
