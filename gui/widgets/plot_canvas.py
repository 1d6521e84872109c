"""The surface that a plot is drawn on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QGraphicsGridLayout, QSizePolicy, QWidget

from gui.slices import later, may_paint_later

_CELLS = {"left": (0, 0), "right": (0, 2), "bottom": (1, 1)}


class Plot(pg.GraphicsWidget):
    """A view and its axes. pyqtgraph's own takes three times as long to make, for menus that are unused."""

    def __init__(self, axes: Mapping[str, pg.AxisItem], view: pg.ViewBox | None = None) -> None:
        super().__init__()
        self.axes, self.view = axes, view or pg.ViewBox(enableMenu=False)
        self.items: list[Any] = []
        self.grid = QGraphicsGridLayout()
        self.grid.setSpacing(0)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self.grid)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.grid.addItem(self.view, 0, 1)
        self.grid.setRowStretchFactor(0, 100)
        self.grid.setColumnStretchFactor(1, 100)
        self.view.disableAutoRange()
        for side, axis in axes.items():
            axis.linkToView(self.view)
            axis.setZValue(0.5)
            self.grid.addItem(axis, *_CELLS[side])

    def add(self, *items: Any) -> None:
        for item in items:
            self.items.append(item)
            self.view.addItem(item, ignoreBounds=True)

    def remove(self, *items: Any) -> None:
        for item in items:
            self.items.remove(item)
            self.view.removeItem(item)

    def clear(self) -> None:
        self.remove(*self.items)


class Canvas(pg.GraphicsView):
    """Where several plots need painting at once and that takes long, the last ones wait for a turn."""

    def __init__(self, parent: QWidget, plot: Plot) -> None:
        super().__init__(parent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setCentralItem(plot)
        # So that what was painted last stays on the screen meanwhile.
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._is_blank, self._has_turn = True, False

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._is_blank = True

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._has_turn or not may_paint_later():
            self._is_blank = False
            super().paintEvent(event)
            return
        later(self, self._paint_now)
        if self._is_blank:
            QPainter(self.viewport()).fillRect(event.rect(), self.backgroundBrush())

    def _paint_now(self) -> None:
        self._has_turn = True
        try:
            self.viewport().repaint()
        finally:
            self._has_turn = False
