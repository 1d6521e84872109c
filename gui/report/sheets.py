"""Wrapped text, and the pages that it flows down. Lengths are pixels at 96 to the inch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QGuiApplication, QPainter, QTextLayout, QTextOption

from gui.theme import LIGHT

Stroke = Callable[[QPainter], object]
_ROOMY = 8


@cache
def font(size: int, bold: bool = False) -> QFont:
    chosen = QFont(QGuiApplication.font())
    chosen.setPixelSize(size)
    chosen.setBold(bold)
    # Hinting fits letters to a screen's pixels, which spaces them unevenly on paper.
    chosen.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    # Copied out of the PDF, the "ff" of a hash would come as one character.
    chosen.setFeature(QFont.Tag("liga"), 0)
    return chosen


def text_width(text: str, size: int, bold: bool = False) -> float:
    return QFontMetricsF(font(size, bold)).horizontalAdvance(text)


class Text:
    """Plain text, wrapped to a width. `tints` colour parts of it: (first character, count, colour)."""

    def __init__(
        self,
        text: str,
        width: float,
        size: int = 12,
        *,
        bold: bool = False,
        colour: str = LIGHT.text,
        right: bool = False,
        tints: Sequence[tuple[int, int, QColor]] = (),
    ) -> None:
        self._colour = QColor(colour)
        self._layout = layout = QTextLayout(text.replace("\n", "\u2028"), font(size, bold))
        side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        option = QTextOption(side | Qt.AlignmentFlag.AlignAbsolute)
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        layout.setFormats([_tinted(*tint) for tint in tints])
        layout.setCacheEnabled(True)
        self.line_height = round(1.35 * size)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            line.setPosition(QPointF(0, size - line.ascent()))
        layout.endLayout()
        self.lines = layout.lineCount()
        self.height = self.lines * self.line_height

    def at(self, x: float, y: float, lines: range | None = None) -> Stroke:
        def stroke(painter: QPainter) -> None:
            painter.setPen(self._colour)
            for place, number in enumerate(range(self.lines) if lines is None else lines):
                if number < self.lines:
                    self._layout.lineAt(number).draw(painter, QPointF(x, y + place * self.line_height))

        return stroke


def _tinted(start: int, length: int, colour: QColor) -> QTextLayout.FormatRange:
    span = QTextLayout.FormatRange()
    span.start, span.length = start, length
    style = span.format
    style.setForeground(colour)
    span.format = style
    return span


class Sheets:
    """Pages as lists of strokes. They are painted last, when the number of pages is known."""

    def __init__(self, height: float) -> None:
        self.height = height
        self.pages: list[list[Stroke]] = [[]]
        self.y = 0.0

    def new_page(self) -> None:
        if self.pages[-1]:
            self.pages.append([])
        self.y = 0.0

    def need(self, height: float) -> bool:
        """Whether a page had to be turned to make this much room."""
        turned = self.y + height > self.height and self.y > 0
        if turned:
            self.new_page()
        return turned

    def skip(self, height: float) -> None:
        self.y += height if self.y else 0.0

    def add(self, stroke: Stroke) -> None:
        self.pages[-1].append(stroke)

    def fill(self, x: float, width: float, height: float, colour: str) -> None:
        area = QRectF(x, self.y, width, height)
        self.add(lambda painter: painter.fillRect(area, QColor(colour)))

    def row(
        self,
        cells: Sequence[tuple[float, Text]],
        *,
        padding: float = 0.0,
        backs: Sequence[tuple[float, float, str]] = (),
        on_new_page: Callable[[], object] = lambda: None,
    ) -> None:
        """Texts at their x, over backgrounds of (x, width, colour). Only a long row is split over pages."""
        step, total = max(text.line_height for _, text in cells), max(text.lines for _, text in cells)
        done = 0
        while done < total:
            if self.need(min(total - done, _ROOMY) * step + 2 * padding):
                on_new_page()
            count = min(total - done, max(int((self.height - self.y - 2 * padding) // step), 1))
            for x, width, colour in backs:
                self.fill(x, width, count * step + 2 * padding, colour)
            for x, text in cells:
                self.add(text.at(x, self.y + padding, range(done, done + count)))
            self.y += count * step + 2 * padding
            done += count
