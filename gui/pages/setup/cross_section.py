"""The pipe cut across at the picked sensor, with every sensor of that station at its angle."""

from __future__ import annotations

import math

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QFrame

from engine.core import dimensions as dim
from engine.core.setup import Setup
from gui.preferences import preferences
from gui.workspace import Workspace

_SAME_POSITION = 1e-3
_MARKER = 5.0


class CrossSection(QFrame):
    """The current runs from left to right, so 0° is on the right. A click picks a sensor."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.setup = workspace, workspace.setup
        self.setProperty("role", "card")
        self.setAccessibleName("Cross-section")
        self.setFixedHeight(13 * self.fontMetrics().height())
        workspace.sensor_picked.connect(self.update)
        preferences().changed.connect(self.update)

    def show_setup(self, setup: Setup) -> None:
        self.setup = setup
        self.update()

    @property
    def position(self) -> float | None:
        """Of the picked sensor, or else of the first that has one."""
        sensors, picked = self.setup.sensor, self.workspace.picked_sensor or 0
        return next(
            (s.position for s in (*sensors[picked : picked + 1], *sensors) if s.position is not None), None
        )

    def markers(self) -> dict[int, QPointF]:
        """Where each sensor of the station is drawn."""
        position, outer = self.position, self._diameter("outer_diameter")
        return {
            index: self._point(
                sensor.angle, self._radius(2 * sensor.radius if sensor.radius and outer else outer)
            )
            for index, sensor in enumerate(self.setup.sensor)
            if sensor.position is not None and abs(sensor.position - (position or 0.0)) <= _SAME_POSITION
        }

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        theme, units, line = preferences().theme, preferences().units, self.fontMetrics().height()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_pipe(painter)
            self._draw_sensors(painter)
            painter.setPen(theme.colour("muted"))
            foot = QRectF(8, self.height() - line - 4, self.width() - 16, line)
            painter.drawText(foot, Qt.AlignmentFlag.AlignLeft, "Flow →")
            if (wall := self.setup.riser.wall_thickness_at(self.position)) is not None:
                painter.drawText(
                    foot, Qt.AlignmentFlag.AlignRight, f"Wall {dim.SMALL_LENGTH.format(wall, units)}"
                )
            font = painter.font()
            font.setWeight(font.Weight.DemiBold)
            painter.setFont(font)
            painter.setPen(QColor(theme.text))
            where = "" if self.position is None else f" at {dim.LENGTH.format(self.position, units, 4)}"
            painter.drawText(
                QRectF(8, 5, self.width() - 16, line), Qt.AlignmentFlag.AlignLeft, f"Section{where}"
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        distances = {
            index: QLineF(point, event.position()).length() for index, point in self.markers().items()
        }
        if distances and min(distances.values()) < 3 * _MARKER:
            self.workspace.pick_sensor(min(distances, key=distances.__getitem__))

    def _diameter(self, key: str) -> float | None:
        return self.setup.riser.value_at(key, self.position)

    @property
    def _room(self) -> float:
        """The radius, in pixels, that leaves room for the labels."""
        metrics = self.fontMetrics()
        across = self.width() / 2 - metrics.horizontalAdvance("180°") - 16
        return min(self.height() / 2 - 2 * metrics.height() - 18, across)

    def _radius(self, diameter: float | None) -> float:
        widest = max(self._diameter("outer_diameter") or 0.0, self._diameter("hydrodynamic_diameter") or 0.0)
        return self._room * (min(diameter / widest, 1.1) if diameter and widest else 1.0)

    def _point(self, angle: float, radius: float) -> QPointF:
        turn = math.radians(angle)
        return QRectF(self.rect()).center() + QPointF(math.cos(turn), -math.sin(turn)) * radius

    def _draw_pipe(self, painter: QPainter) -> None:
        theme, centre = preferences().theme, self._point(0, 0)
        outer, bore = self._diameter("outer_diameter"), self._diameter("inner_diameter")
        rings = [(self._room, theme.colour(1, 50)), (self._radius(outer), theme.border)]
        rings += [(self._radius(bore), theme.surface)] if bore and outer else []
        painter.setPen(QPen(theme.colour("muted"), 1))
        for radius, fill in rings:
            painter.setBrush(QColor(fill))
            painter.drawEllipse(centre, radius, radius)
        painter.setPen(QPen(theme.colour("muted", 120), 1, Qt.PenStyle.DashLine))
        for angle in (0, 90):
            painter.drawLine(self._point(angle, -self._room), self._point(angle, self._room))

    def _draw_sensors(self, painter: QPainter) -> None:
        theme, metrics = preferences().theme, self.fontMetrics()
        labelled: list[QRectF] = []
        picked = self.workspace.picked_sensor
        for index, point in sorted(self.markers().items(), key=lambda item: item[0] != picked):
            sensor = self.setup.sensor[index]
            painter.setPen(QPen(theme.colour("muted"), 1))
            painter.setBrush(theme.colour("accent" if sensor.enabled else "muted"))
            painter.drawEllipse(point, _MARKER, _MARKER)
            painter.setPen(QColor(theme.text))
            if index == picked:
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(point, _MARKER + 3, _MARKER + 3)
            text = f"{sensor.angle % 360:.4g}°"
            box, turn = (
                QRectF(0, 0, metrics.horizontalAdvance(text) + 2, metrics.height()),
                math.radians(sensor.angle),
            )
            outwards = QPointF(math.cos(turn) * box.width(), -math.sin(turn) * box.height()) / 2
            box.moveCenter(self._point(sensor.angle, self._room + _MARKER + 4) + outwards)
            if not any(box.intersects(other) for other in labelled):
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
                labelled.append(box)
