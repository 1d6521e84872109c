"""Wall thickness from magnetic flux leakage (Huang 2012, chapter 8), and the strength of what is left."""

from __future__ import annotations

from importlib import import_module
from typing import Any

# Names load on first use, so that a command's help does not wait for SciPy.
_HOMES = {
    "Calibration": "calibration",
    "KnownDefect": "calibration",
    "calibrate": "calibrating",
    "Call": "calls",
    "Edit": "calls",
    "Inspection": "calls",
    "inspect": "inspecting",
    "Scan": "scan",
    "scan_from": "scan",
    "Pipe": "strength",
    "failure_pressure": "strength",
    "safe_pressure": "strength",
    "Flaw": "synthetic",
    "Tool": "synthetic",
    "synthetic_scan": "synthetic",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
