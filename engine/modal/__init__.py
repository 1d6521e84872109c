"""Modes from the response alone. Importing this package loads scipy."""

from engine.modal.identification import identify
from engine.modal.layout import Layout
from engine.modal.mode import Coordinate, Identification, Mode
from engine.modal.shapes import mac, mac_matrix, travelling_index
from engine.modal.tracking import Track, Tracking, track_modes

__all__ = [
    "Coordinate",
    "Identification",
    "Layout",
    "Mode",
    "Track",
    "Tracking",
    "identify",
    "mac",
    "mac_matrix",
    "track_modes",
    "travelling_index",
]
