"""A report as one HTML file, which needs no other file, no network and no script."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QImage, QImageWriter

from engine import __version__
from engine.analyses.report.blocks import Block, Caution, Figures, Grid, Heading, Paragraph, Report, Verdict
from engine.core.progress import Progress
from gui.report.pictures import plot_picture, plot_size
from gui.theme import LIGHT
from gui.widgets.figure_view import legend_of

_SHORT = 14
"""Letters of a cell that is never wrapped, such as a date or a label."""


def write_html(report: Report, logo: QImage | None, path: Path, progress: Progress) -> None:
    style = Template(files("resources").joinpath("report.css").read_text(encoding="utf-8"))
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">",
        f"<title>{escape(report.title)}</title><style>{style.substitute(vars(LIGHT))}</style></head><body>",
        f'<header><div><h1>{escape(report.title)}</h1><p class="muted">{escape(report.byline)}</p></div>',
        f'<img alt="Logo" width="{logo.width() // 4}" src="{_address(logo)}">' if logo else "",
        "</header>",
    ]
    for block in progress.each(report.blocks, "Drawing the report"):
        parts += _markup(block)
    parts.append(f'<footer class="muted">RiserScope {__version__}</footer></body></html>\n')
    path.write_bytes("\n".join(parts).encode("utf-8", errors="replace"))


def _markup(block: Block) -> Iterator[str]:
    match block:
        case Heading(text, None):
            yield f"<h3>{escape(text)}</h3>"
        case Heading(text, number):
            yield f'<h2 id="section-{number}">{number}&ensp;{escape(text)}</h2>'
        case Paragraph(text, muted):
            yield f'<p class="{"muted" if muted else ""}" dir="auto">{escape(text)}</p>'
        case Caution(text):
            yield f'<p class="caution">{escape(text)}</p>'
        case Verdict(text, tone, label, section):
            link = (
                f'<a href="#section-{section}">{escape(label)}</a>'
                if section
                else f"<span>{escape(label)}</span>"
            )
            words = (
                f'<span class="muted">{escape(text)}</span>'
                if label and not section
                else f"<b>{escape(text)}</b>"
            )
            yield f'<p class="verdict {tone}">{link if label else ""}{words}</p>'
        case Grid():
            yield from _table(block)
        case Figures():
            yield from _figures(block)


def _table(grid: Grid) -> Iterator[str]:
    kinds = [
        "number" if numeric else "short" * all(len(row[column]) <= _SHORT for row in grid.rows)
        for column, numeric in enumerate(grid.numeric)
    ]

    def cells(tag: str, texts: tuple[str, ...]) -> str:
        starts = [f'<{tag} class="{kind}">' if kind else f"<{tag}>" for kind in kinds]
        return "".join(f"{start}{escape(text)}</{tag}>" for start, text in zip(starts, texts, strict=True))

    yield f'<div class="grid"><table class="{"" if grid.headings else "facts"}">'
    yield f"<caption>{escape(grid.title)}</caption>" if grid.title else ""
    yield f"<thead><tr>{cells('th', grid.headings)}</tr></thead>" if grid.headings else ""
    yield from (f"<tr>{cells('td', row)}</tr>" for row in grid.rows)
    yield "</table></div>"


def _figures(row: Figures) -> Iterator[str]:
    yield '<div class="figures">'
    for figure in row.figures:
        legend = " ".join(
            f'<span><i style="color:{colour.name()}">{symbol}</i> {escape(text)}</span>'
            for symbol, text, colour in legend_of(figure)
        )
        picture = _address(plot_picture(figure, plot_size(row)))
        yield f"<figure><figcaption><b>{escape(figure.title)}</b>"
        yield f'<div class="muted">{legend}</div></figcaption>'
        yield f'<img alt="{escape(figure.title)}" src="{picture}"></figure>'
    yield "</div>"


def _address(picture: QImage) -> str:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    QImageWriter(buffer, b"png").write(picture)
    return "data:image/png;base64," + base64.b64encode(buffer.data().data()).decode("ascii")
