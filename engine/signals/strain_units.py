"""Catching microstrain that has been taken for plain strain, because nothing gave its unit."""

from __future__ import annotations

from engine.core.errors import InputError
from engine.signals.traces import Trace

# No riser's strain spans more.
IMPLAUSIBLE_STRAIN = 0.05
_REMEDY = 'Give the sensor its unit in the setup, such as unit = "microstrain"'


def has_unit(trace: Trace) -> bool:
    return bool(trace.channel.unit or (trace.sensor and trace.sensor.unit))


def check_unitless(name: str, strain_range: float) -> None:
    """For a gauge whose unit neither the file nor the setup gives."""
    if strain_range > IMPLAUSIBLE_STRAIN:
        raise InputError(
            f"{name} has no unit, and its range of {strain_range:.3g} is too large to be plain strain",
            remedy=_REMEDY,
        )


def check_strain(trace: Trace, size: float) -> None:
    """For methods that have no use for a strain of this mean or RMS, whatever unit is stated."""
    if trace.kind == "strain" and abs(size) > IMPLAUSIBLE_STRAIN:
        raise InputError(
            f"{trace.name} reads a strain of {size:.3g}, which no riser would survive", remedy=_REMEDY
        )
