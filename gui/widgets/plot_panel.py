"""The frame of every plot: its title and legend, themed axes, the cursor read-out and the exports."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QPainter,
    QPixmap,
    QShowEvent,
)
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy

from engine.core.errors import InputError
from engine.core.files import replacing
from engine.core.presentation import Axis, Table
from gui import dialogs
from gui.preferences import preferences
from gui.slices import later
from gui.widgets.basics import ElidedLabel, add_action, column, restyle, row, tooltip
from gui.widgets.plot_axes import TickAxis, from_plot
from gui.widgets.plot_canvas import Canvas, Plot
from gui.widgets.table_view import export_table


class PlotPanel(QFrame):
    """All panels have the same margins above and below, so that neighbours can share the y axis.

    The wheel and + and - zoom, dragging and the arrow keys pan, and a double click or Home shows all.

    Drawing is slow, and a page has many plots on tabs that may never be shown. So a change asks for a
    `refresh`, which waits until the panel is in view. Using `canvas`, `plot` or `view` draws it at once.
    """

    clicked = Signal(float, float)
    """x and y, in base units."""
    range_changed = Signal(object, str)
    """The panel, and "x" or "y"."""

    def __init__(self, view_box: pg.ViewBox | None = None) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setMinimumSize(120, 130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._view_box = view_box
        self._canvas: Canvas | None = None
        self._due: dict[Callable[[], None], None] = {self.redraw: None}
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
        self._rows = column(self._header, None, margin=4, gap=0)
        self.setLayout(self._rows)
        self.reset_action = add_action(self, "Show all", "Home", self.show_all)
        self.picture_action = add_action(self, "Export the picture…", "Ctrl+Shift+E", self._export_picture)
        self.data_action = add_action(self, "Export the data…", "Ctrl+E", self._export_data)
        preferences().changed.connect(self.refresh)

    @property
    def canvas(self) -> Canvas:
        canvas = self._canvas or self._make_canvas()
        due, self._due = self._due, {}
        for draw in [self.redraw] if self.redraw in due else due:
            draw()
        return canvas

    @property
    def is_drawn(self) -> bool:
        return self._canvas is not None and not self._due

    @property
    def plot(self) -> Plot:
        return self.canvas.centralWidget

    @property
    def view(self) -> pg.ViewBox:
        return self.plot.view

    @property
    def x_ticks(self) -> TickAxis:
        return self.plot.axes["bottom"]

    @property
    def y_ticks(self) -> TickAxis:
        return self.plot.axes["left"]

    def refresh(self, part: Callable[[], None] | None = None) -> None:
        """Have `redraw` called, or only this part of it."""
        self._due[part or self.redraw] = None
        if self.isVisible():
            later(self, self._catch_up)

    def prepare_canvas(self) -> None:
        """Once, before the first `redraw`."""
        self.plot.setContentsMargins(0, 4, 10, 0)
        self.view.sigXRangeChanged.connect(self._announce_x_range)
        self.view.sigYRangeChanged.connect(self._announce_y_range)
        self.x_ticks.setHeight(2 * self.fontMetrics().height() + 6)
        self.canvas.scene().sigMouseMoved.connect(self._read_out)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        self.canvas.installEventFilter(self)
        self.canvas.setBackground(preferences().theme.surface)

    def showEvent(self, event: QShowEvent) -> None:
        if self._due:
            # What it holds may be of other inputs, and must not be seen even for a moment.
            if self._canvas:
                self._canvas.hide()
            later(self, self._catch_up)

    def _catch_up(self) -> None:
        if self._canvas is None:
            self._make_canvas()
            later(self, self._catch_up)
        else:
            self.canvas.show()

    def _make_canvas(self) -> Canvas:
        axes = {"bottom": TickAxis("bottom"), "left": TickAxis("left")}
        self._canvas = Canvas(self, Plot(axes, self._view_box))
        self._canvas.setFrameShape(QFrame.Shape.NoFrame)
        policy = self._canvas.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._canvas.setSizePolicy(policy)
        self._rows.insertWidget(1, self._canvas, 10_000)
        due, self._due = self._due, {}
        self.prepare_canvas()
        self._due = due
        self._canvas.show()
        return self._canvas

    def _announce_x_range(self) -> None:
        self.range_changed.emit(self, "x")

    def _announce_y_range(self) -> None:
        self.range_changed.emit(self, "y")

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
        if self.legend.styleSheet() != (look := f"color: {theme.muted}; padding: 0 4px; background: {veil}"):
            self.legend.setStyleSheet(look)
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
        elif event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            restyle(self, "focused", event.type() == QEvent.Type.FocusIn)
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
            with dialogs.reported(self):
                self.save_picture(path)

    def _export_data(self) -> None:
        if table := self.data_table():
            export_table(self, table)
        else:
            dialogs.tell(self, "Nothing is drawn here yet, so there is nothing to export.")
