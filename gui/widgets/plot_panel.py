"""The frame of every plot: its title and legend, themed axes, the cursor read-out and the exports."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPoint, QPointF, QSize, Qt, Signal
from PySide6.QtGui import (
    QAction,
    QColor,
    QFontMetrics,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPixmap,
    QShowEvent,
)
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy

from engine.core.errors import InputError
from engine.core.files import replacing
from engine.core.presentation import Axis, Table
from engine.core.record import Floats
from gui import dialogs
from gui.preferences import preferences
from gui.widgets.basics import ElidedLabel, column, row, tooltip
from gui.widgets.table_view import export_table

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def to_plot(values: ArrayLike, axis: Axis) -> Floats:
    """From base units to the plot's coordinates, with NaN for what the axis cannot show."""
    shown = np.asarray(values, dtype=float) / axis.dimension.shown_in(preferences().units).size
    if axis.log:
        shown = np.log10(np.where(shown > 0, shown, np.nan))
    return np.where(np.isfinite(shown), shown, np.nan)


def from_plot(value: float, axis: Axis) -> float:
    return (10 ** min(value, 300) if axis.log else value) * axis.dimension.shown_in(preferences().units).size


class TickAxis(pg.AxisItem):
    """Ticks for an `Axis`. The plot's coordinates are already logarithms where the axis is logarithmic."""

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.axis = Axis("")
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=1, tickLength=-4, hideOverlappingLabels=False)

    def set_axis(self, axis: Axis, *, labelled: bool = True) -> None:
        self.axis = axis
        theme = preferences().theme
        self.setPen(theme.border)
        self.setTickPen(theme.muted)
        self.setTextPen(theme.muted)
        self.setLabel(html.escape(axis.heading(preferences().units)) if labelled else "", color=theme.muted)
        # pyqtgraph centres the label only when the axis is resized.
        self.resizeEvent()

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, Any]]:
        low, high = sorted((minVal, maxVal))
        room = QFontMetrics(self.font()).height() * (3.8 if self.orientation == "bottom" else 1.9)
        most = max(size / room, 2.5)
        if not high > low or not math.isfinite(high - low):
            return []
        if not self.axis.log:
            return [(1.0, _even_ticks(low, high, most, self.axis.whole))]
        low, high = max(low, -300), min(high, 300)
        if high - low < 0.7:
            return [
                (1.0, np.log10([t for t in _even_ticks(10**low, 10**high, most, False) if t > 0]).tolist())
            ]
        for steps in ((1, 2, 5), (1, 3)):
            if (high - low) * len(steps) * 1.1 <= most:
                ticks = [
                    d + math.log10(s) for d in range(math.floor(low), math.ceil(high) + 1) for s in steps
                ]
                return [(1.0, [tick for tick in ticks if low <= tick <= high])]
        return [(1.0, _even_ticks(low, high, most, True))]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if not self.axis.log:
            return [_tick_text(value, 10) for value in values]
        if all(value == round(value) for value in values) and max(map(abs, values), default=0) > 3:
            return ["10" + str(round(value)).translate(_SUPERSCRIPTS) for value in values]
        return [_tick_text(10**value, 6) for value in values]


def _even_ticks(low: float, high: float, most: float, whole: bool) -> list[float]:
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = max(
        next(power * factor for factor in (1, 2, 5, 10) if power * factor >= 0.9 * least), float(whole)
    )
    return [index * step for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _tick_text(value: float, digits: int) -> str:
    if value and not 1e-3 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.5e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    return f"{value:.{digits}g}"


class PlotPanel(QFrame):
    """All panels have the same margins above and below, so that neighbours can share the y axis.

    The wheel and + and - zoom, dragging and the arrow keys pan, and a double click or Home shows all.
    """

    clicked = Signal(float, float)
    """x and y, in base units."""
    y_range_changed = Signal(object, object)
    """The panel, and its y range in the plot's coordinates."""

    def __init__(self, view_box: pg.ViewBox | None = None) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setMinimumSize(120, 130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._view_box = view_box
        self._canvas: pg.PlotWidget | None = None
        line = self.fontMetrics().height()
        self.title = ElidedLabel(role="heading")
        self.legend = QLabel(self)
        self.legend.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.hide()
        self._legend_inside = False
        self.readout = ElidedLabel(role="muted")
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._header = row(self.title, None, self.readout)
        self._header.setContentsMargins(4, 0, 4, 0)
        self.title.setFixedHeight(line + 2)
        self._rows = column(self._header, margin=4, gap=0)
        self.setLayout(self._rows)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.reset_action = self._action("Show all", "Home", self.show_all)
        self.picture_action = self._action("Export picture…", "Ctrl+Shift+E", self._export_picture)
        self.data_action = self._action("Export data…", "Ctrl+E", self._export_data)
        preferences().changed.connect(self.redraw)

    @property
    def canvas(self) -> pg.PlotWidget:
        """Made on first use. That is slow, and a page has many plots on tabs that may never be shown."""
        if self._canvas is None:
            axes = {"bottom": TickAxis("bottom"), "left": TickAxis("left")}
            self._canvas = pg.PlotWidget(self, viewBox=self._view_box, axisItems=axes, enableMenu=False)
            self.prepare_canvas()
            self._rows.addWidget(self._canvas, 1)
            self._canvas.show()
        return self._canvas

    @property
    def plot(self) -> pg.PlotItem:
        return self.canvas.getPlotItem()

    @property
    def view(self) -> pg.ViewBox:
        return self.plot.getViewBox()

    @property
    def x_ticks(self) -> TickAxis:
        return self.plot.getAxis("bottom")

    @property
    def y_ticks(self) -> TickAxis:
        return self.plot.getAxis("left")

    def prepare_canvas(self) -> None:
        self.plot.hideButtons()
        self.plot.setContentsMargins(0, 4, 10, 0)
        self.view.disableAutoRange()
        self.view.sigYRangeChanged.connect(self._announce_range)
        self.x_ticks.setHeight(2 * self.fontMetrics().height() + 6)
        self.canvas.scene().sigMouseMoved.connect(self._read_out)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        self.canvas.installEventFilter(self)
        self.canvas.setBackground(preferences().theme.surface)

    def showEvent(self, event: QShowEvent) -> None:
        self.canvas.show()

    def _announce_range(self, view: pg.ViewBox, span: Any) -> None:
        self.y_range_changed.emit(self, span)

    @property
    def x_axis(self) -> Axis:
        return self.x_ticks.axis

    @property
    def y_axis(self) -> Axis:
        return self.y_ticks.axis

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def redraw(self) -> None:
        """Draw everything again, as when the theme or the units have changed."""
        raise NotImplementedError

    def show_all(self) -> None:
        raise NotImplementedError

    def data_table(self) -> Table | None:
        """The numbers that are drawn."""
        raise NotImplementedError

    def set_axes(self, title: str, x: Axis, y: Axis) -> None:
        self.canvas.setBackground(preferences().theme.surface)
        self.title.setText(title)
        self.title.setToolTip(tooltip(title))
        self.canvas.setAccessibleName(title)
        self.x_ticks.set_axis(x)
        self.y_ticks.set_axis(y)
        self.view.invertX(x.reversed)
        self.view.invertY(y.reversed)

    def set_legend(self, entries: Sequence[tuple[str, str, QColor]], *, inside: bool) -> None:
        """(symbol, text, colour) for each entry. It goes under the title, or `inside` the plot's top corner
        where the panel's margins must stay those of its neighbours."""
        self._legend_inside = inside
        theme = preferences().theme
        unbroken = [(symbol, html.escape(text).replace(" ", "&nbsp;"), hue) for symbol, text, hue in entries]
        parts = [
            f'<span style="color:{hue.name()}">{symbol}</span>&nbsp;{text}' for symbol, text, hue in unbroken
        ]
        self.legend.setText(("<br>" if inside else " &nbsp; ").join(parts))
        self.legend.setWordWrap(not inside)
        veil = "#c8" + theme.surface.removeprefix("#")
        self.legend.setStyleSheet(f"color: {theme.muted}; padding: 0 4px; background: {veil}")
        self.legend.setVisible(bool(entries))
        self._place_legend()

    def describe_point(self, x: float, y: float) -> str:
        """The read-out for a point in base units."""
        units = preferences().units
        return f"{self.x_axis.dimension.format(x, units, 4)}, {self.y_axis.dimension.format(y, units, 4)}"

    @contextmanager
    def drawn_as_shapes(self) -> Iterator[None]:
        """On the screen, points are stamped from small pictures, which blur when they are enlarged."""
        points = [item for item in self.plot.items if isinstance(item, pg.ScatterPlotItem)]
        for item in points:
            item.setExportMode(True, {"antialias": True, "resolutionScale": 1.0})
        try:
            yield
        finally:
            for item in points:
                item.setExportMode(False)

    def save_picture(self, path: Path) -> None:
        """PNG at twice the screen's resolution, or SVG."""
        self.readout.clear()
        with replacing(path) as temporary, self.drawn_as_shapes():
            if path.suffix.lower() == ".svg":
                target = QSvgGenerator()
                target.setFileName(str(temporary))
                target.setSize(self.size())
                target.setViewBox(self.rect())
                target.setResolution(self.logicalDpiX())
                with QPainter(target) as painter:
                    self.render(painter, QPoint())
                # The file stays open until the generator is gone, and Windows will not rename an open file.
                del painter, target
                return
            picture = QPixmap(self.size() * 2)
            picture.setDevicePixelRatio(2)
            self.render(picture)
            if not picture.save(str(temporary), "PNG"):
                raise InputError("the picture could not be written", remedy="Check that the disk has room")

    def eventFilter(self, watched: Any, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.readout.clear()
        elif event.type() == QEvent.Type.Resize:
            self._place_legend()
        elif isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            return self.press_key(event.key())
        return False

    def press_key(self, key: int) -> bool:
        moves = {
            Qt.Key.Key_Left: (-1, 0),
            Qt.Key.Key_Right: (1, 0),
            Qt.Key.Key_Up: (0, 1),
            Qt.Key.Key_Down: (0, -1),
        }
        zooms = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}
        free = np.array(self.view.state["mouseEnabled"], dtype=float)
        if key in moves:
            signs = np.where([self.x_axis.reversed, self.y_axis.reversed], -1, 1)
            self.view.translateBy(
                0.1 * np.ptp(self.view.viewRange(), axis=1) * moves[Qt.Key(key)] * signs * free
            )
        elif key in zooms:
            self.view.scaleBy(tuple(zooms[Qt.Key(key)] ** free))
        return key in moves or key in zooms

    def _place_legend(self) -> None:
        """By hand, because a wrapping label in the layout would let its text decide the panel's size."""
        top, room = self.title.height() + 5, self.width() - 12
        if self._legend_inside:
            self.legend.adjustSize()
            self.legend.move(room - self.legend.width(), top + 3)
        else:
            self.legend.setGeometry(6, top, room, self.legend.heightForWidth(room))
        under_title = not (self._legend_inside or self.legend.isHidden())
        self._header.setContentsMargins(4, 0, 4, self.legend.height() if under_title else 0)
        self.legend.raise_()

    def _action(self, text: str, keys: str, slot: Callable[[], None]) -> QAction:
        action = QAction(text, self, shortcut=QKeySequence(keys))
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        action.triggered.connect(lambda: slot())
        self.addAction(action)
        return action

    def _point(self, scene_point: QPointF) -> tuple[float, float] | None:
        if not self.view.sceneBoundingRect().contains(scene_point):
            return None
        point = self.view.mapSceneToView(scene_point)
        return from_plot(point.x(), self.x_axis), from_plot(point.y(), self.y_axis)

    def _read_out(self, scene_point: QPointF) -> None:
        point = self._point(scene_point)
        self.readout.setText(self.describe_point(*point) if point else "")

    def _click(self, event: Any) -> None:
        point = self._point(event.scenePos())
        if point and event.button() == Qt.MouseButton.LeftButton:
            if event.double():
                self.show_all()
            else:
                self.clicked.emit(*point)

    def _export_picture(self) -> None:
        formats = {"PNG picture": ".png", "SVG drawing": ".svg"}
        if path := dialogs.choose_target(self, "Export the picture", self.title.text(), formats):
            try:
                self.save_picture(path)
            except InputError as error:
                dialogs.show_error(self, error)

    def _export_data(self) -> None:
        if table := self.data_table():
            export_table(self, table)
        else:
            dialogs.tell(self, "Nothing is drawn here yet, so there is nothing to export.")
