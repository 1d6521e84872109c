"""Setups, records, units, errors and progress: what every other package is built on."""

from engine.core.errors import InputError
from engine.core.progress import Cancelled, Progress
from engine.core.record import Channel, Record
from engine.core.riser import Riser, Section
from engine.core.sensor import Sensor
from engine.core.setup import Current, Setup

__all__ = [
    "Cancelled",
    "Channel",
    "Current",
    "InputError",
    "Progress",
    "Record",
    "Riser",
    "Section",
    "Sensor",
    "Setup",
]
