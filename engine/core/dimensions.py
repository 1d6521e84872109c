"""What each kind of quantity is held in (SI), and how it is shown to a reader."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

UnitSystem = Literal["si", "us"]

SECONDS_PER_YEAR = 365.25 * 86400.0

_INCH = 0.0254
_FOOT = 0.3048
_POUND = 0.45359237
_GRAVITY = 9.80665
_POUND_FORCE = _POUND * _GRAVITY
_PSI = _POUND_FORCE / _INCH**2


class DisplayUnit(NamedTuple):
    symbol: str
    size: float
    """One of these, in the dimension's base unit."""


@dataclass(frozen=True)
class Dimension:
    """`base` is the unit of every bare number in the engine, in files and in JSON."""

    name: str
    base: str
    si: DisplayUnit
    us: DisplayUnit

    def shown_in(self, system: UnitSystem) -> DisplayUnit:
        return self.si if system == "si" else self.us

    def format(self, value: float | None, system: UnitSystem = "si", digits: int = 3) -> str:
        """A value in the base unit as '90.2 m' or '296 ft'."""
        unit = self.shown_in(system)
        if value is None or math.isnan(value):
            return MISSING
        if self is DATE:
            return format_date(value)
        space = "" if unit.symbol in ("°", "%") else " "
        return f"{format_number(value / unit.size, digits)}{space}{unit.symbol}".rstrip()


def plain(symbol: str = "", name: str = "number") -> Dimension:
    """A quantity that is shown as it is held, whatever the preferred units."""
    return Dimension(name, symbol, DisplayUnit(symbol, 1.0), DisplayUnit(symbol, 1.0))


def _dimension(name: str, base: str, si: tuple[str, float], us: tuple[str, float]) -> Dimension:
    return Dimension(name, base, DisplayUnit(*si), DisplayUnit(*us))


NUMBER = plain()
TIME = plain("s", "time")
DATE = plain("", "date")
"""Seconds since 1970. A date that was given with a time zone is shown in UTC, any other as it was given."""
FREQUENCY = plain("Hz", "frequency")
ANGLE = Dimension("angle", "deg", DisplayUnit("°", 1.0), DisplayUnit("°", 1.0))
YEARS = plain("years", "time")
PER_YEAR = plain("1/year", "rate")
VOLTAGE = plain("V", "voltage")
TEMPERATURE = plain("°C", "temperature")
FRACTION = _dimension("fraction", "", ("%", 0.01), ("%", 0.01))
STRAIN = _dimension("strain", "", ("µε", 1e-6), ("µε", 1e-6))
LENGTH = _dimension("length", "m", ("m", 1.0), ("ft", _FOOT))
SMALL_LENGTH = _dimension("length", "m", ("mm", 1e-3), ("in", _INCH))
WAVELENGTH = _dimension("length", "m", ("nm", 1e-9), ("nm", 1e-9))
SPEED = _dimension("speed", "m/s", ("m/s", 1.0), ("ft/s", _FOOT))
ACCELERATION = _dimension("acceleration", "m/s²", ("m/s²", 1.0), ("ft/s²", _FOOT))
MASS = _dimension("mass", "kg", ("kg", 1.0), ("lb", _POUND))
MASS_PER_LENGTH = _dimension("mass per length", "kg/m", ("kg/m", 1.0), ("lb/ft", _POUND / _FOOT))
DENSITY = _dimension("density", "kg/m³", ("kg/m³", 1.0), ("lb/ft³", _POUND / _FOOT**3))
FORCE = _dimension("force", "N", ("N", 1.0), ("lbf", _POUND_FORCE))
FORCE_PER_LENGTH = _dimension("force per length", "N/m", ("N/m", 1.0), ("lbf/ft", _POUND_FORCE / _FOOT))
BENDING_STIFFNESS = _dimension(
    "bending stiffness", "N·m²", ("N·m²", 1.0), ("lbf·in²", _POUND_FORCE * _INCH**2)
)
STRESS = _dimension("stress", "Pa", ("MPa", 1e6), ("ksi", 1e3 * _PSI))
MODULUS = _dimension("modulus", "Pa", ("GPa", 1e9), ("ksi", 1e3 * _PSI))
PRESSURE = _dimension("pressure", "Pa", ("MPa", 1e6), ("psi", _PSI))
FLUX_DENSITY = _dimension("magnetic flux density", "T", ("G", 1e-4), ("G", 1e-4))

MISSING = "–"


def format_number(value: float | None, digits: int = 3) -> str:
    """`digits` significant figures; exponents only for the very large and the very small."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -3 <= int(exponent) < 6:
        return f"{mantissa}e{int(exponent)}"
    return f"{value:.{max(digits - 1 - int(exponent), 0)}f}"


def format_date(seconds: float) -> str:
    return (datetime(1970, 1, 1) + timedelta(seconds=round(seconds))).isoformat(" ")


def format_life(years: float) -> str:
    """A life in the unit that a person would say it in: '2.7 days', '41 years'."""
    if math.isinf(years):
        return "unlimited"
    if years >= 1e6:
        return "over a million years"
    seconds = years * SECONDS_PER_YEAR
    spans = (("years", SECONDS_PER_YEAR), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0))
    name, size = next(((name, size) for name, size in spans if seconds >= 2 * size), ("seconds", 1.0))
    return f"{format_number(seconds / size, 2)} {name}"
