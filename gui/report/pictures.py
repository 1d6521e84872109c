"""A report's figures and logo."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QCoreApplication, QEvent, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QImageReader, QPainter

from engine.analyses.report.blocks import Figures
from engine.core.errors import InputError, file_errors
from engine.core.presentation import Figure
from gui.preferences import preferences
from gui.widgets.figure_view import FigureView

WIDTH = 680
"""Of a report's text, in pixels at 96 to the inch."""
GAP = 16
LOGO = QSize(170, 64)
# The plots are laid out a little larger than they are printed, which suits their text to the page's.
_SHRINK = 0.85
_LEAST_PIXELS = 600


def plot_size(row: Figures) -> QSize:
    count = len(row.figures)
    return QSize((WIDTH - GAP * (count - 1)) // count, 300 if row.figures[0].along_riser else 210)


def paint_plot(figure: Figure, painter: QPainter, target: QRectF, *, boldness: int = 1) -> None:
    """The axes and what is in them, without the title and the legend."""
    with _laid_out(figure, (target.size() / _SHRINK).toSize()) as view, view.drawn_as_shapes():
        # A line's width is in the device's pixels, so it would be a hair in a dense picture.
        for item in view.plot.items:
            if isinstance(item, pg.PlotCurveItem | pg.InfiniteLine):
                pen = pg.mkPen(item.pen if isinstance(item, pg.InfiniteLine) else item.opts["pen"])
                pen.setWidthF(boldness * pen.widthF())
                item.setPen(pen)
        painter.save()
        painter.setClipRect(target)
        view.canvas.scene().render(painter, target, QRectF(view.canvas.range))
        painter.restore()


def plot_picture(figure: Figure, size: QSize) -> QImage:
    picture = QImage(size * 2, QImage.Format.Format_RGB32)
    picture.setDevicePixelRatio(2)
    picture.fill(QColor(preferences().theme.surface))
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.TextAntialiasing)
        paint_plot(figure, painter, QRectF(0, 0, size.width(), size.height()), boldness=2)
    return picture


@contextmanager
def _laid_out(figure: Figure, size: QSize) -> Iterator[FigureView]:
    view = FigureView()
    view.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    view.canvas.setFixedSize(size)
    # The tails of the lowest letters would be cut off.
    view.plot.setContentsMargins(0, 4, 10, 3)
    view.show()
    view.set_figure(figure)
    for item in view.plot.items:
        if isinstance(item, pg.ImageItem):
            _sharpen(item)
    # An axis learns how wide its labels are only by drawing them.
    for _ in range(2):
        view.canvas.grab()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        QCoreApplication.sendPostedEvents(None, QEvent.Type.MetaCall)
    try:
        yield view
    finally:
        view.deleteLater()
        QCoreApplication.sendPostedEvents(view, QEvent.Type.DeferredDelete)


def _sharpen(item: pg.ImageItem) -> None:
    """PDF viewers blur a coarse picture as they enlarge it, so each cell is given many pixels."""
    area = item.mapRectToParent(item.boundingRect())
    cells = item.image
    for axis, count in enumerate(cells.shape):
        cells = cells.repeat(-(-_LEAST_PIXELS // count), axis)
    item.setImage(cells, autoLevels=False)
    item.setRect(area)


def read_logo(path: Path) -> QImage:
    """At four times the size at which it is shown, which is sharp in print."""
    with file_errors(path):
        path.open("rb").close()
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)
    if reader.size().isValid():
        reader.setScaledSize(reader.size().scaled(LOGO * 4, Qt.AspectRatioMode.KeepAspectRatio))
    logo = reader.read()
    if logo.isNull():
        raise InputError(
            f"the logo cannot be read ({reader.errorString()})",
            file=path,
            remedy="Give a PNG, JPEG or SVG picture",
        )
    return logo
