"""Reading units as engineers write them. Conversion happens at the edges; the engine works in SI."""

from __future__ import annotations

import math
import re
import threading
import unicodedata
from functools import cache, lru_cache
from typing import Any

from engine.core import dimensions as dim
from engine.core.dimensions import Dimension
from engine.core.errors import InputError

_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,]*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_UNIT_TEXT = re.compile(r"(?:[^\W\d]|[°%/()* ]|\^-?\d(?![\d^]))*")
_LONGEST_UNIT = 60

# Spellings that pint does not know, or would take for something else ("Nm" is a yarn count to it).
_SPELLINGS = {
    r"(?:micro|μ|u)[ -]?(?:strains?|str|ε|ϵ|eps|epsilon|e|st)|μ|[μu]m/m": "ppm",
    r"(?:milli|m)[ -]?(?:strains?|ε)": "permille",
    r"strains?|ε|ϵ|eps": "dimensionless",
    r"deg ?c|oc": "degC",
    r"deg ?f": "degF",
    r"gauss": "(dT*mT/T)",
    r"volts?": "V",
    r"newtons?": "N",
    r"kts?|kn(?=ots?)ots?": "knot",
    r"lbs|lbm": "lb",
    r"hz": "Hz",
    r"khz": "kHz",
    r"te": "tonne",
    r"msi": "Mpsi",
}
_CASED_SPELLINGS = {
    r"([kMG]?)Nm": r"\1N*m",
    r"([kMG]?)Nmm": r"\1N*mm",
    "Mpa|mpa|MPA": "MPa",
    "Gpa|gpa|GPA": "GPa",
    "KN": "kN",
    "Kg|KG": "kg",
    "PSI": "psi",
    "KSI": "ksi",
}
# Where the quantity decides what a symbol means: g is not a gram on an accelerometer.
_MEANINGS = {
    dim.ACCELERATION.name: {"g|G|gn": "standard_gravity", "mg": "(standard_gravity*permille)"},
    dim.FLUX_DENSITY.name: {"G|Gs": "(dT*mT/T)", "mG": "(dT*uT/T)", "kG": "dT"},
    dim.STRAIN.name: {"uS|μS": "ppm"},
    dim.TEMPERATURE.name: {"C": "degC", "F": "degF"},
    dim.FREQUENCY.name: {"S/s|sps": "Hz", "kS/s": "kHz"},
    **{
        quantity.name: {"lb": "lbf", "tonnes?": "force_metric_ton"}
        for quantity in (dim.FORCE, dim.FORCE_PER_LENGTH, dim.BENDING_STIFFNESS, dim.STRESS, dim.PRESSURE)
    },
}
_pint_lock = threading.Lock()


def parse_quantity(value: object, dimension: Dimension, *, bare_size: float = 1.0) -> float:
    """A number, or text such as "1.43 in", in the dimension's base unit.

    A number with no unit is multiplied by `bare_size`, which a form sets to the unit that it shows.
    """
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"{value!r} is not a number")
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value.strip().replace("−", "-"))
        if not match:
            raise InputError(f"'{value}' is not a number", remedy="Write a number, then its unit if any")
        number, unit = parse_number(match[1]), match[2]
    else:
        number, unit = float(value) if abs(value) < 1e308 else math.inf, ""
    scale, offset = conversion(unit, dimension) if unit else (bare_size, 0.0)
    if not math.isfinite(number * scale):
        raise InputError(f"{value!r} is not a finite number")
    return number * scale + offset


def parse_number(text: str) -> float:
    """A number with a decimal point or comma. "1,430" could be either of two numbers and is refused."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"'{text}' could mean {text.replace(',', '.')} or {text.replace(',', '')}",
            remedy="Write it with a decimal point and no thousands separator",
        )
    if re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", text) and not text.lstrip("+-").startswith("0"):
        text = text.replace(",", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"'{text}' is not a number") from None


@lru_cache(maxsize=512)
def conversion(unit: str, dimension: Dimension) -> tuple[float, float]:
    """(scale, offset) such that `value * scale + offset` is in the dimension's base unit."""
    unit = unit.strip()
    # The usual units need no pint, whose registry takes half a second to load.
    for symbol, size in ((dimension.base, 1.0), dimension.si, dimension.us):
        if unit == symbol:
            return size, 0.0
    expression = _pint_expression(unit, dimension)
    if expression == "ppm" and dimension.base == "":
        return 1e-6, 0.0
    examples = dict.fromkeys(filter(None, (dimension.base, dimension.si.symbol, dimension.us.symbol)))
    if dimension == dim.STRAIN:
        examples = dict.fromkeys(("microstrain", "strain"))
    remedy = f"Use a unit such as {' or '.join(examples)}" if examples else "Give a plain number"
    # A bridge's mV/V is a ratio too, but needs its gauge factor before it is a strain.
    if dimension == dim.STRAIN and re.search(r"V\b", expression):
        raise InputError(f"'{unit}' is an electrical signal, not a strain", remedy=remedy)
    with _pint_lock:
        registry = _registry()
        try:
            if len(unit) > _LONGEST_UNIT or not _UNIT_TEXT.fullmatch(expression):
                raise ValueError(unit)
            parsed = registry.parse_units(expression)
        except Exception:  # pint's tokeniser raises half a dozen unrelated types on malformed text
            raise InputError(f"the unit '{unit}' is unknown", remedy=remedy) from None
        base = registry.parse_units(_pint_expression(dimension.base, dimension))
        # pint counts angles as plain numbers, which would make rad/s a hertz and a degree a strain.
        angular = ["radian" in str(registry.get_root_units(side)[1]) for side in (parsed, base)]
        if parsed.dimensionality != base.dimensionality or angular[0] != angular[1]:
            raise InputError(f"'{unit}' is not a unit of {dimension.name}", remedy=remedy)
        zero, one = (float(registry.Quantity(x, parsed).to(base).magnitude) for x in (0.0, 1.0))
    return one - zero, zero


def _pint_expression(unit: str, dimension: Dimension) -> str:
    text = unit.replace("²", "^2").replace("³", "^3").replace("º", "°")
    text = unicodedata.normalize("NFKC", text).replace("**", "^").strip("[] ")
    text = {'"': "in", "'": "ft", "°": "deg", "-": "", "1": ""}.get(text, text)
    text = re.sub(r"(?<=[^\W\d])(\d)(?!\d)", r"^\1", text)
    for flags, spellings in ((re.IGNORECASE, _SPELLINGS), (0, _CASED_SPELLINGS)):
        text = _respell(text, spellings, flags)
    text = re.sub(r"[·⋅.×]|(?<=[^\W\d])-(?=[^\W\d])", "*", text)
    return _respell(text, _MEANINGS.get(dimension.name, {}), 0)


def _respell(text: str, spellings: dict[str, str], flags: int) -> str:
    for pattern, replacement in spellings.items():
        text = re.sub(rf"(?<![\w°])(?:{pattern})(?!\w)", replacement, text, flags=flags)
    return text


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
