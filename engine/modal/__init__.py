"""Modes from the response alone. Importing this package loads scipy."""

from engine.modal.identification import identify
from engine.modal.layout import Layout
from engine.modal.mode import Coordinate, Identification, Mode
from engine.modal.pairing import Pairing, pair_modes
from engine.modal.shapes import mac, mac_matrix, travel_direction, travelling_index
from engine.modal.tracking import Track, Tracking, track_modes

__all__ = [
    "Coordinate",
    "Identification",
    "Layout",
    "Mode",
    "Pairing",
    "Track",
    "Tracking",
    "identify",
    "mac",
    "mac_matrix",
    "pair_modes",
    "track_modes",
    "travel_direction",
    "travelling_index",
]
