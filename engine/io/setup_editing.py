"""Changing a setup's text only where its values changed, as the person who wrote it would."""

from __future__ import annotations

import json
import os
import tomllib
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from engine.core.dimensions import Dimension
from engine.core.errors import InputError
from engine.core.parameters import FieldSpec, Parameters
from engine.core.units import conversion, parse_quantity
from engine.io.toml_layout import Block, Document, Entry, KeyPath, inline_entries, parse_array

# What makes an entry of a list the same one as before, tried in this order.
_IDENTITIES = (
    ("channel", "position"),
    ("channel",),
    ("kind", "position", "angle"),
    ("start", "end"),
    ("name",),
)
_LONGEST_LINE = 90


def _empty(value: Any) -> bool:
    return value is None or value == ()


def _stated(model: Parameters) -> list[str]:
    """The keys worth writing in a new table, with what identifies it first."""
    keys = [
        key
        for key, spec in model.specs().items()
        if not _empty(value := getattr(model, key))
        and (value != spec.default or (key in model.model_fields_set and value != "" and not spec.model))
    ]
    return sorted(keys, key=lambda key: key not in ("channel", "name", "start", "end", "length"))


def _origins(old: Sequence[Any], new: Sequence[Any]) -> list[int | None]:
    """For each new item, the old one that it was."""
    origins: list[int | None] = [None] * len(new)
    free = set(range(len(old)))

    def pair(identity: Callable[[int, Any], Any]) -> None:
        waiting = defaultdict(list)
        for place in sorted(free, reverse=True):
            waiting[identity(place, old[place])].append(place)
        for place, item in enumerate(new):
            if origins[place] is None and (key := identity(place, item)) and waiting[key]:
                origins[place] = found = waiting[key].pop()
                free.remove(found)

    pair(lambda place, item: (place, item))
    pair(lambda _, item: (item,))
    for keys in _IDENTITIES:
        pair(lambda _, item, keys=keys: _identity(item, keys))  # type: ignore[misc]
    if len(old) == len(new):
        pair(lambda place, _: (place,))
    return origins


def _identity(item: Any, keys: tuple[str, ...]) -> tuple[Any, ...] | None:
    values = tuple(getattr(item, key, None) for key in keys)
    return None if None in values or "" in values else values


def _number(value: float, dimension: Dimension, was: object) -> str:
    """In the unit that it was written in, or that makes it round, provided that nothing is lost."""
    bare = repr(value).removesuffix(".0")
    units = [was.strip().lstrip("+-−0123456789.,")] if isinstance(was, str) else []
    if units and units[0][:1] in "eE":
        units = [units[0][1:].lstrip("+-0123456789")]
    if len(bare) > 10:
        units += [dimension.si.symbol, dimension.us.symbol]
    for unit in filter(None, map(str.strip, units)):
        with suppress(InputError):
            scale, offset = conversion(unit, dimension)
            text = f"{(value - offset) / scale:.9g} {unit}"
            if parse_quantity(text, dimension) == value and (isinstance(was, str) or scale != 1):
                return _literal(text)
    short = f"{value:.6g}"
    if abs(value) >= 1e6 and float(short) == value:
        mantissa, exponent = short.split("e")
        return f"{mantissa}e{int(exponent)}"
    return bare if abs(value) < 1e15 else repr(value)


@dataclass
class SetupEditor:
    document: Document
    folder: Path | None
    """Where the text will be saved, so that a file beside it is named without its folder."""

    def update(self, old: Parameters, new: Parameters, path: KeyPath = ()) -> None:
        """Bring the table at `path`, which says `old`, to say `new`."""
        for key, spec in new.specs().items():
            before, after = getattr(old, key), getattr(new, key)
            if before == after:
                continue
            here = (*path, key)
            if found := self._entry_at(here):
                self._change(found[0].entries, found[1], spec, before, after, found[0])
            elif spec.many and spec.model:
                self._update_list(here, before, after)
            elif isinstance(before, Parameters) and isinstance(after, Parameters) and self._has(here):
                self.update(before, after, here)
            else:
                self._remove(here)
                self.add(here, spec, after)

    def add(self, path: KeyPath, spec: FieldSpec, value: Any) -> None:
        if spec.many and spec.model:
            self._update_list(path, (), value)
        elif spec.kind == "table" and value is not None:
            self.add_all(value, path)
        elif not _empty(value):
            block, entry = self._home(path)
            block.entries.append(replace(entry, value=self._text(spec, value)))

    def add_all(self, model: Parameters, path: KeyPath = ()) -> None:
        for key in _stated(model):
            self.add((*path, key), model.specs()[key], getattr(model, key))

    def _entry_at(self, path: KeyPath) -> tuple[Block, Entry] | None:
        blocks = (block for block in self.document.blocks if block.path == path[: len(block.path)])
        return next(((b, e) for b in blocks for e in b.entries if b.path + e.path == path), None)

    def _inside(self, path: KeyPath) -> list[tuple[Block, Entry]]:
        """The dotted keys that define the table at `path` from a block above it."""
        blocks = (
            b for b in self.document.blocks if len(b.path) < len(path) and b.path == path[: len(b.path)]
        )
        return [(b, e) for b in blocks for e in b.entries if (b.path + e.path)[: len(path)] == path]

    def _has(self, path: KeyPath) -> bool:
        return bool(self._inside(path)) or any(b.path[: len(path)] == path for b in self.document.blocks)

    def _home(self, path: KeyPath) -> tuple[Block, Entry]:
        """The block that a new key belongs in, and the key as it is written there."""
        block = next((block for block in self.document.blocks if block.path == path[:-1]), None)
        block = block or next((block for block, _ in self._inside(path[:-1])), None)
        if block is None:
            block = Block(path[:-1], "\n", header=f"[{'.'.join(path[:-1])}]\n")
            self.document.blocks.insert(self._place_for(block.path), block)
        return block, Entry(key=f"{_indent(block.entries)}{'.'.join(path[len(block.path) :])} = ")

    def _place_for(self, path: KeyPath) -> int:
        """After the tables of its family, or else before the sensors, which are many."""
        paths = [block.path for block in self.document.blocks]
        family = [place for place, other in enumerate(paths) if other[:1] == path[:1]]
        if family:
            return family[0] if len(path) == 1 else family[-1] + 1
        place = paths.index(("sensor",)) if ("sensor",) in paths else len(paths)
        if place == 1 and len(paths) > 1 and not self.document.blocks[0].entries:
            # The heading of the file stays at its top.
            first = self.document.blocks[1]
            self.document.blocks[0].below, first.apart = (
                first.apart.rstrip("\n") + "\n" * bool(first.apart),
                "\n",
            )
        return place

    def _remove(self, path: KeyPath) -> None:
        for block, entry in self._inside(path):
            _drop(block.entries, entry, block)
        self._replace_blocks([b for b in self.document.blocks if b.path[: len(path)] == path], [])

    def _update_list(self, path: KeyPath, old: Sequence[Parameters], new: Sequence[Parameters]) -> None:
        blocks = [block for block in self.document.blocks if block.path == path]
        updated = []
        for item, origin in zip(new, _origins(old, new), strict=True):
            block = Block(path, "\n", header=f"[[{'.'.join(path)}]]\n") if origin is None else blocks[origin]
            self._update_entries(block.entries, None if origin is None else old[origin], item, block)
            updated.append(block)
        if blocks:
            self._replace_blocks(blocks, updated)
        else:
            place = self._place_for(path)
            self.document.blocks[place:place] = updated

    def _replace_blocks(self, old: list[Block], new: list[Block]) -> None:
        """The new blocks take the old ones' places. The heading over the first stays where it is, and that
        over a removed one passes to the next."""
        if not old:
            return
        everything, kept = self.document.blocks, set(map(id, new))
        if new and new[0] is not old[0]:
            old[0].apart, new[0].apart = "\n", _joined(old[0].apart, new[0].apart)
        slots, rest, heading = set(map(id, old)), iter(new), ""
        for block in everything:
            if id(block) in slots and id(block) not in kept:
                heading = _joined(heading, block.apart) if block.apart.strip() else heading
            elif heading:
                block.apart, heading = _joined(heading, block.apart), ""
        self.document.end = _joined(heading, self.document.end) if heading else self.document.end
        result: list[Block] = []
        for block in everything:
            if id(block) not in slots:
                result.append(block)
            elif block is old[-1]:
                result += rest
            elif following := next(rest, None):
                result.append(following)
        self.document.blocks = result

    def _update_entries(
        self, entries: list[Entry], old: Parameters | None, new: Parameters, block: Block | None = None
    ) -> None:
        """A table that holds no table of its own, or an inline one."""
        keys = [key for key in new.specs() if getattr(old, key) != getattr(new, key)] if old else _stated(new)
        for key in keys:
            spec, after = new.specs()[key], getattr(new, key)
            if entry := next((entry for entry in entries if entry.path == (key,)), None):
                self._change(entries, entry, spec, getattr(old, key), after, block)
                continue
            entries[:] = [entry for entry in entries if entry.path[0] != key]
            if not _empty(after):
                entries.append(Entry(key=f"{_indent(entries)}{key} = ", value=self._text(spec, after)))

    def _change(
        self, entries: list[Entry], entry: Entry, spec: FieldSpec, old: Any, new: Any, block: Block | None
    ) -> None:
        if new is None:
            _drop(entries, entry, block)
        else:
            entry.value = self._text(spec, new, old, entry.value)

    def _text(self, spec: FieldSpec, value: Any, old: Any = None, was: str = "") -> str:
        """`value` as TOML, where `old` was written as `was`."""
        if was and value == old:
            return was
        if isinstance(value, tuple):
            array = parse_array(was or "[]")
            items = []
            for item, origin in zip(value, _origins(old or (), value), strict=True):
                entry, before = (Entry(), None) if origin is None else (array.items[origin], old[origin])
                items.append(replace(entry, value=self._text(spec, item, before, entry.value)))
            array.items = items
            if array.indent is None and len(str(array)) > _LONGEST_LINE:
                array.indent = "    "
            return str(array)
        if isinstance(value, Parameters):
            entries = inline_entries(was) if was.startswith("{") else []
            self._update_entries(entries, old if was.startswith("{") else None, value)
            return "{ " + ", ".join(f"{entry.key.lstrip()}{entry.value}" for entry in entries) + " }"
        if isinstance(value, float):
            return _number(value, spec.dimension, tomllib.loads(f"was = {was or 0}")["was"])
        if isinstance(value, Path):
            if self.folder and value.is_relative_to(self.folder):
                value = value.relative_to(self.folder)
            value = str(value).replace(os.sep, "/")
        return _literal(value)


def _literal(value: str | int | bool) -> str:
    """JSON spells these as TOML does, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _indent(entries: list[Entry]) -> str:
    key = entries[-1].key if entries else ""
    return key[: len(key) - len(key.lstrip())]


def _joined(first: str, second: str) -> str:
    return first + second.lstrip("\n") if first.strip() else second if second.strip() else first


def _drop(entries: list[Entry], entry: Entry, block: Block | None) -> None:
    """The comment beside a value goes with it. Those above may head a group, and stay."""
    place = next(place for place, other in enumerate(entries) if other is entry)
    del entries[place]
    if place < len(entries):
        entries[place].above = entry.above + entries[place].above
    elif block and entry.above.strip():
        block.below = entry.above + block.below
