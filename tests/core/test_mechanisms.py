"""Progress, whole-file writes, and parameters with the flags that they give."""

from pathlib import Path
from typing import Literal

import pytest

from engine.cli.flags import add_flags, read_flags
from engine.cli.parser import Parser
from engine.core import Cancelled, InputError, Progress
from engine.core import dimensions as dim
from engine.core.files import file_hash, replacing
from engine.core.parameters import REQUIRED, Parameters, param


class Hole(Parameters):
    at: float = param(REQUIRED, "At", "Where.", dimension=dim.LENGTH)
    depth: float = param(0.1, "Depth", "How deep.", dimension=dim.FRACTION, lt=1)


class Everything(Parameters):
    size: float | None = param(None, "Size", "100% of it.", dimension=dim.LENGTH, gt=0)
    points: tuple[float, ...] = param((), "Points", "Several.", dimension=dim.LENGTH)
    method: Literal["fast", "exact"] = param("fast", "Method", "Which.")
    tidy: bool = param(True, "Tidy", "Whether.")
    files: tuple[Path, ...] = param((), "Files", "Some.")
    hole: tuple[Hole, ...] = param((), "Holes", "Any number.")


def parse(*words, saved=None):
    parser = Parser(prog="test")
    add_flags(parser, Everything)
    assert "100% of it" in parser.format_help()
    return read_flags(parser.parse_args(words), Everything, saved or {})


def test_flags_come_from_the_declaration():
    words = "--size 2ft --points -1e-1,2 --method EXACT --no-tidy --files a b --hole 3,20% --hole at=4"
    assert parse(*words.split()) == Everything(
        size=0.6096,
        points=(-0.1, 2),
        method="exact",
        tidy=False,
        files=("a", "b"),
        hole=({"at": 3, "depth": 0.2}, {"at": 4}),
    )


def test_flags_override_saved_values():
    assert parse("--size", "1", saved={"size": 5, "method": "exact", "gone": 1}) == Everything(
        size=1, method="exact"
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--size 0", "--size: it must be above 0 m"),
        ("--method fats", "--method: 'fats' is not one of the choices. Did you mean 'fast'"),
        ("--hole at=1,dept=2", "--hole 1: the key 'dept' is unknown. Did you mean 'depth'"),
        ("--hole depth=0.5", "--hole 1, at: a value is needed"),
    ],
)
def test_a_mistake_names_its_flag(words, message):
    with pytest.raises(InputError, match=message):
        parse(*words.split())


def test_parts_of_a_progress_scale_and_cancel_together():
    seen = []
    whole = Progress(lambda fraction, _: seen.append(fraction))
    inner = whole.part(0.5, 1.0).part(0.0, 0.5)
    assert list(inner.each("ab")) == ["a", "b"]
    assert seen == [0.5, 0.625, 0.75]
    whole.cancel()
    with pytest.raises(Cancelled):
        inner.check()


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "kept.txt"
    target.write_bytes(b"abc")
    with pytest.raises(ZeroDivisionError), replacing(target) as temporary:
        temporary.write_bytes(b"half")
        raise ZeroDivisionError
    assert list(tmp_path.iterdir()) == [target]
    assert file_hash(target) == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    with pytest.raises(InputError, match="folder does not exist"), replacing(tmp_path / "no" / "x.txt"):
        pass
