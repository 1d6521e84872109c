"""Modes from the response alone. Importing this package loads scipy."""

from engine.modal.identification import identify
from engine.modal.layout import Layout
from engine.modal.mode import Coordinate, Identification, Mode
from engine.modal.shapes import mac, mac_matrix, travel_direction, travelling_index

__all__ = [
    "Coordinate",
    "Identification",
    "Layout",
    "Mode",
    "identify",
    "mac",
    "mac_matrix",
    "travel_direction",
    "travelling_index",
]
