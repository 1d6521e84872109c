"""The manual's text, in the pieces that the tests check."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = {path.stem: path.read_text(encoding="utf-8") for path in sorted((ROOT / "docs").glob("*.md"))}
PAGES["README"] = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)
    return [code for kind, code in found if kind == language]


def spans(page):
    """What stands between backticks, outside the blocks."""
    return re.findall(r"`([^`]+)`", re.sub(r"^```.*?^```", "", PAGES[page], flags=re.DOTALL | re.MULTILINE))


def code_words(*pages):
    text = " ".join(span for page in pages for span in spans(page))
    return {*re.findall(r"\w+", text), *re.findall(r"[\w.-]+", text)}
