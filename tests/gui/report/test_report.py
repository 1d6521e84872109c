"""Reports, read back by pypdf and by an HTML parser."""

import hashlib
import re
from dataclasses import dataclass, replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pypdf
import pytest

from engine import __version__
from engine.analyses import catalog
from engine.analyses.base import Analysis, ReportSection, Result
from engine.analyses.report.setup_tables import setup_facts
from engine.core import Setup
from engine.core.dimensions import NUMBER
from engine.core.parameters import Parameters, param
from engine.core.presentation import Column, Table
from engine.io.project import open_project, save_project

pytestmark = pytest.mark.usefixtures("qapp")

SCRIPT = "<script>alert(1)</script>"
SETUP = f"""
[riser]
name = "{SCRIPT}"
length = 10
youngs_modulus = 2e11
[fatigue]
curve = "D-free"
[[sensor]]
channel = 1
name = "Датчик <b>&amp; Ωμέγα"
kind = "strain"
position = 4
unit = "microstrain"
"""
# 2.5 Hz at a range of 40 MPa, on log a = 11.687 and m = 3.
LIFE = "Shortest life 35 days, at 4.00 m"
QUICK = ("--sections", "setup,info,fatigue")


def write_run(path, amplitude=100):
    seconds = np.arange(2001) / 100
    values = np.c_[seconds, amplitude * np.cos(5 * np.pi * seconds)]
    np.savetxt(path, values, delimiter=",", header="time,gauge", comments="")
    return path


@pytest.fixture
def case(tmp_path):
    (tmp_path / "riser.toml").write_text(SETUP, encoding="utf-8")
    return write_run(tmp_path / "run.csv"), "--setup", tmp_path / "riser.toml"


def pages_of(path):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages]


class Html(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@dataclass(frozen=True, eq=False, kw_only=True)
class Wide(Result):
    def headline(self, units="si"):
        return "A later verdict"

    def tables(self):
        rows = np.arange(150)
        numbers = (Column(f"Quantity{n}", rows + 1000.0 * n, NUMBER, 5) for n in range(1, 21))
        return [Table("Wide", (Column("Name", [f"row{row}" for row in rows]), *numbers))]


class LaterParameters(Parameters):
    out: Path | None = param(None, "Out", "A file.", output=True)


@pytest.fixture
def later(monkeypatch):
    """Adds an analysis that the report's code has never heard of."""

    def add(compute):
        section = ReportSection("Later", 99, "By a later method.")
        analysis, load = Analysis("later", LaterParameters, compute, section=section), catalog.load
        monkeypatch.setitem(catalog.SUMMARIES, "later", "A later analysis")
        monkeypatch.setattr(catalog, "load", lambda name: analysis if name == "later" else load(name))

    return add


def test_a_pdf_leads_with_the_verdicts_and_ends_with_its_sources(cli, case, tmp_path):
    out = tmp_path / "отчёт.pdf"
    done = cli(
        "report", *case, "--out", out, "--author", "Ægir Müller", "--notes", "Tow <i>12</i>", "--json"
    ).json
    assert done["path"] == str(out)
    assert not [warning for warning in done["warnings"] if "fault in" in warning]
    pages = pages_of(out)
    for text in (SCRIPT, LIFE, "Ægir Müller", "Tow <i>12</i>", "Wall thickness", "Not assessed"):
        assert text in pages[0]
    assert all(f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))
    pointed = int(re.search(rf"Fatigue {LIFE} ?p\. (\d+)", pages[0])[1])
    assert re.search(rf"\d Fatigue {LIFE}", pages[pointed - 1])
    whole = " ".join(pages)
    for text in ("Датчик <b>&amp; Ωμέγα", hashlib.sha256(case[0].read_bytes()).hexdigest(), __version__):
        assert text in whole


def test_html_is_one_file_and_keeps_text_as_text(cli, case, tmp_path):
    logo = Path(catalog.__file__).parents[2] / "resources" / "icons" / "riserscope.svg"
    extras = ("--title", f'"{SCRIPT}', "--notes", "海洋 <img src=x>", "--logo", logo, "--units", "us")
    assert cli("report", *case, "--out", tmp_path / "a.html", *QUICK, *extras).status == 0
    page = Html(tmp_path / "a.html")
    assert "script" not in page.tags
    assert page.tags.count("img") == page.tags.count("figure") + 1 > 3
    assert all(address.startswith(("data:image/png;base64,", "#")) for address in page.addresses)
    for text in (f'"{SCRIPT}', "海洋 <img src=x>", "Датчик <b>&amp; Ωμέγα", "35 days, at 13.1 ft"):
        assert text in page.text
    assert "Dominant frequency" not in page.text


def test_a_later_analysis_appears_and_its_table_breaks_with_its_headings(cli, case, tmp_path, later):
    later(lambda *_: Wide())
    assert cli("report", *case, "--out", tmp_path / "a.pdf", "--sections", "later").status == 0
    pages = pages_of(tmp_path / "a.pdf")
    assert "A later verdict" in pages[0]
    with_rows = [page for page in pages if re.search(r"row\d", page)]
    assert len(with_rows) > 3
    assert all("Name Quantity" in page for page in with_rows)
    found = set(re.findall(r"[\d.]+", " ".join(with_rows)))
    assert all(f"{1000 * n + row:.{n < 10:d}f}" in found for n in range(1, 21) for row in range(150))


def test_a_fault_in_one_section_is_said_and_keeps_the_others(cli, case, tmp_path, later):
    later(lambda *_: 1 / 0)
    done = cli("report", *case, "--out", tmp_path / "a.html", "--sections", "later,info", "--json").json
    assert [section["analysis"] for section in done["sections"]] == ["info"]
    assert "ZeroDivisionError" in done["warnings"][0]


def test_a_project_gives_its_settings_and_says_what_is_not_covered(cli, case, tmp_path, later):
    given = []
    later(lambda inputs, parameters, progress: given.append(parameters.out) or Wide())
    folder, other = tmp_path / "work", write_run(tmp_path / "other.csv", 200)
    cli("project", folder, "--setup", case[2], "--add", other, case[0])
    settings = {
        "fatigue": {"scf": 2.0},
        "later": {"out": tmp_path / "precious.csv"},
        "report": {"title": "Ours"},
    }
    save_project(replace(open_project(folder), settings=settings), folder)
    done = cli("report", folder, "--out", tmp_path / "a.html", "--sections", "fatigue,later", "--json").json
    assert done["sections"][0]["headline"] == "Shortest life 4.4 days, at 4.00 m"
    assert "does not cover the project's 1 other record: other.csv" in done["warnings"][0]
    assert "Ours" in Html(tmp_path / "a.html").text
    assert given == [None]
    every = ("--records", "all", "--sections", "fatigue", "--json")
    done = cli("report", folder, "--out", tmp_path / "a.html", *every).json
    assert [(s["record"], s["headline"].split(",")[0]) for s in done["sections"]] == [
        ("run.csv", "Shortest life 4.4 days"),
        ("other.csv", "Shortest life 13 hours"),
    ]


def test_a_record_without_a_setup_gets_what_can_be_said(cli, case, tmp_path):
    done = cli("report", case[0], "--out", tmp_path / "a.html", "--json").json
    assert [section["analysis"] for section in done["sections"]][:2] == ["info", "spectrum"]
    assert {"analysis": "fatigue", "reason": "No setup describes the riser and its sensors."} in done[
        "not_assessed"
    ]


def test_a_crew_s_report_has_its_repair_list(cli, tmp_path):
    from engine.analyses.demo import demo_folder, demo_project

    demo_project("wall-thickness")
    done = cli("report", demo_folder("wall-thickness"), "--out", tmp_path / "a.pdf", "--json").json
    headlines = {section["analysis"]: section["headline"] for section in done["sections"]}
    assert {"mfl inspect", "mfl assess", "mfl growth"} <= set(headlines)
    assert "spectrum" not in headlines
    assert headlines["mfl assess"] in pages_of(tmp_path / "a.pdf")[0]


def test_a_character_that_no_font_has_is_warned_of(cli, case, tmp_path):
    done = cli(
        "report", *case, "--out", tmp_path / "a.pdf", "--sections", "info", "--title", "\U0003134a", "--json"
    )
    assert "No font on this computer has \U0003134a" in done.json["warnings"][0]


def test_a_protected_or_impossible_path_is_refused_and_leaves_nothing(cli, case, tmp_path):
    (tmp_path / "old.pdf").write_bytes(b"signed")
    (tmp_path / "old.pdf").chmod(0o444)
    (tmp_path / "folder.pdf").mkdir()
    before = sorted(tmp_path.iterdir())
    causes = {
        "old.pdf": "read-only",
        "folder.pdf": "a folder",
        "no/a.pdf": "folder does not exist",
        "a.doc": ".pdf",
    }
    for name, cause in causes.items():
        assert cause in cli("report", *case, "--out", tmp_path / name).refusal
    out = ("--out", tmp_path / "a.pdf")
    assert "Did you mean 'fatigue'" in cli("report", *case, *out, "--sections", "fatige").refusal
    assert "logo cannot be read" in cli("report", *case, *out, "--logo", case[0]).refusal
    assert sorted(tmp_path.iterdir()) == before
    assert (tmp_path / "old.pdf").read_bytes() == b"signed"


def test_a_file_locked_at_the_last_moment_stays_as_it_was(cli, case, tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "in use by another process")

    (tmp_path / "open.pdf").write_bytes(b"old")
    before = sorted(tmp_path.iterdir())
    monkeypatch.setattr(Path, "replace", locked)
    assert "locked" in cli("report", *case, "--out", tmp_path / "open.pdf", "--sections", "info").refusal
    assert (sorted(tmp_path.iterdir()), (tmp_path / "open.pdf").read_bytes()) == (before, b"old")


def test_the_window_writes_unsaved_work_and_can_cancel(user, case, tmp_path):
    from gui.report.dialog import ReportDialog

    user.drop(case[0], case[2])
    user.type(user.go_to("Fatigue").form.editors["scf"].line, "2")
    user.menu("Write a report…")
    dialog = user.window.findChild(ReportDialog)
    user.type(dialog.form.editors["title"].line, "Tow 12")
    dialog.notes.setPlainText("First line\nSecond line")
    for name, box in dialog.boxes.items():
        if box.isChecked() and name != "fatigue":
            user.click(box, wait=False)
    user.paths = [tmp_path / "a.pdf", tmp_path / "a.pdf"]
    user.click(dialog.write_button, wait=False)
    dialog.runner.cancel()
    user.settle()
    assert dialog.answer.headline.text() == "Cancelled"
    assert not list(tmp_path.glob("*.pdf"))
    user.click(dialog.write_button)
    user.screenshot("report", dialog)
    assert dialog.answer.headline.text() == "Wrote a.pdf"
    for text in ("Tow 12", "Shortest life 4.4 days", "First line Second line"):
        assert text in pages_of(tmp_path / "a.pdf")[0]
    assert user.workspace.settings("report")["sections"] == ["fatigue"]


def test_a_record_that_served_as_an_input_is_not_called_uncovered(cli, case, tmp_path):
    folder, zero = tmp_path / "work", write_run(tmp_path / "zero.csv", 0.01)
    case[2].write_text(f"{SETUP}[conditioning]\nzero_file = '{zero}'\n", encoding="utf-8")
    cli("project", folder, "--setup", case[2], "--add", zero, case[0])
    done = cli("report", folder, "--out", tmp_path / "a.html", *QUICK, "--json").json
    assert [warning for warning in done["warnings"] if "does not cover" in warning] == []


def test_the_setup_leads_with_the_riser_and_rounds_only_what_is_converted():
    riser = {"outer_diameter": "4.53125 in", "inner_diameter": 0.1063, "length": "60 ft", "name": "R4"}
    assert setup_facts(Setup.create({"riser": riser}), "us")["Riser"][:4] == [
        ("Name", "R4"),
        ("Length", "60 ft"),
        ("Outer diameter", "4.53125 in"),
        ("Inner diameter", "4.185 in"),
    ]
