"""The references name all that the program has, and the manual names nothing that it lacks."""

import json
import re
import shlex
import tomllib

import pytest

from engine.io.formats.catalog import FORMATS
from engine.io.options import ReadOptions
from engine.io.writing import EXPORT_FORMATS
from engine.signals import Selection
from gui.manual import anchor_of
from tests.benchmarks import page as performance
from tests.benchmarks.timing import ROWS_FILE, report
from tests.docs.manual import PAGES, ROOT, blocks, code_words, spans
from tests.promises import ledger, surface
from tests.promises.formats import STORED
from tests.validation import page as validation

TOOLS = [*ROOT.glob("tests/benchmarks/*.py"), ROOT / "tests" / "validation" / "calibrate_wake.py"]
TOOL_FLAGS = {flag for path in TOOLS for flag in re.findall(r'"(--[\w-]+)"', path.read_text("utf-8"))}


def test_every_setup_key_is_described():
    described = code_words("setup-file") | code_words("live")
    keys = {path: path.rpartition(".")[2] for path in surface.setup_keys() if "." in path}
    shown = set(re.findall(r"\w+", " ".join(blocks("live", "toml"))))
    assert [path for path, key in keys.items() if key not in described | shown] == []
    assert {key for path, key in keys.items() if "acquisition." not in path} <= code_words("setup-file")


def test_every_command_and_shared_flag_is_listed():
    assert {word for command in surface.command_names() for word in command.split()} - code_words(
        "commands"
    ) == set()
    assert {spec.flag for spec in Selection.specs().values()} - code_words("commands") == set()
    assert {spec.flag for spec in ReadOptions.specs().values()} - code_words("file-formats") == set()


def test_every_file_format_is_listed():
    assert {*FORMATS, *(each.suffix for each in EXPORT_FORMATS)} - code_words("file-formats") == set()
    for name, stored in STORED.items():
        assert re.search(rf"(?im)^\| {name} \|.*\| {stored.version} \|", PAGES["file-formats"]), name


def test_scripting_lists_the_public_names_and_their_exceptions():
    rows = [
        re.findall(r"`([\w.]+)`(\\\*)?", line)
        for line in PAGES["scripting"].splitlines()
        if line[:3] == "| `"
    ]
    rows = {first: rest for (first, _), *rest in rows}
    listed = {f"{p}.{name}": bool(star) for p, row in rows.items() if "." in p for name, star in row}
    assert listed == {name: name.rpartition(".")[2] in surface.RETURNED for name in surface.public_objects()}
    assert {cls: tuple(dict(row)) for cls, row in rows.items() if "." not in cls} == surface.INTERNAL


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_flags_setups_and_files_that_a_page_names_exist(page):
    for line in "".join(blocks(page, "")).replace("\\\n", "").splitlines():
        if len(words := shlex.split(line, comments=True) if line.startswith("riserscope ") else []) > 1:
            command = max(
                (c for c in surface.command_names() if words[1 : 1 + len(c.split())] == c.split()), key=len
            )
            surface.parser_of(command).parse_args(words[1 + len(command.split()) :])
    flags = {subject.split()[-1] for subject in ledger.read("commands")} | {"--help", "--version"}
    named = {span.split()[0] for span in spans(page) if span.startswith("--")}
    assert named - flags - TOOL_FLAGS == set()
    for text in blocks(page, "toml"):
        assert set(keys_of(tomllib.loads(text))) - set(surface.setup_keys()) == set()
    code = " ".join([*spans(page), *blocks(page, "")])
    paths = re.findall(r"(?<![\w/])(?:engine|gui|tests|packaging|resources)/[\w/.-]*\w(?![\w*])", code)
    modules = [name.replace(".", "/") for name in re.findall(r"-m (tests[\w.]*\w)", code)]
    assert [path for path in paths if not (ROOT / path).exists()] == []
    assert [name for name in modules if not ((ROOT / name).is_dir() or (ROOT / f"{name}.py").exists())] == []


def keys_of(table, path="setup"):
    for key, value in table.items():
        yield f"{path}.{key}"
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                yield from keys_of(item, f"{path}.{key}")


def test_every_page_can_be_reached_from_the_readme():
    assert {page for page in PAGES if f"(docs/{page}.md" not in PAGES["README"]} == {"README"}


def test_the_readmes_links_and_every_picture_lead_somewhere():
    """tests/gui follows the links between the pages, as the window does."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", PAGES["README"]):
        assert (ROOT / target).exists(), target
        if anchor:
            assert anchor in map(anchor_of, re.findall(r"(?m)^#+ (.*)", (ROOT / target).read_text("utf-8")))
    shown = {name for text in PAGES.values() for name in re.findall(r"images/([^)]+)\)", text)}
    assert shown == {path.name for path in (ROOT / "docs" / "images").iterdir()}


def test_the_json_keys_that_a_page_tabulates_exist():
    keys = {ledger.stem(word) for words in ledger.read("json").values() for word in words}
    for page, text in PAGES.items():
        for part in re.findall(r"(?ms)^(?:## JSON$.*?(?=^#|\Z)|\| JSON.*?\n\n)", text):
            named = set(re.findall(r"`([a-z][a-z0-9]*(?:_[a-z0-9]+)+)`", part))
            assert named - keys == set(), page


def test_the_validation_page_is_what_its_tests_wrote():
    results = validation.stored()
    assert [test for test in results if not validation.exists(test)] == [], f"Run `{validation.COMMAND}`"
    assert PAGES["validation"] == validation.render(results), f"Run `{validation.COMMAND}`"


@pytest.mark.skipif(not performance.stored(), reason="the benchmarks have not been run")
def test_the_performance_page_is_what_the_benchmarks_wrote():
    assert PAGES["performance"] == performance.render(performance.stored()), (
        f"Run `{performance.COMMAND}.page`"
    )


def test_the_performance_page_marks_a_miss_and_an_unfinished_benchmark(tmp_path, monkeypatch):
    monkeypatch.setenv(ROWS_FILE, str(tmp_path / "rows"))
    report("Quick", "1 s", "2 s", True, peers={"pyLife": "3 s"})
    report("Slow", "3 s", "2 s", False)
    rows = [json.loads(line) for line in (tmp_path / "rows").read_text(encoding="utf-8").splitlines()]
    run = {"date": "2026-01-01", "machine": "Two cores", "problem": ""}
    text = performance.render(
        {"rainflow": run | {"rows": rows}, "live": run | {"rows": [], "problem": "It failed."}}
    )
    assert "1 of 2 figures meet their targets. **These benchmarks did not finish:** [live](#live)" in text
    assert "| Quick | 1 s | pyLife 3 s | 2 s | Yes |\n| Slow | 3 s |  | 2 s | **Missed** |" in text
