"""The strength of corroded pipe, and synthetic flux-leakage scans. Scans are sized by the `mfl` analyses."""

from engine.mfl.strength import Pipe, failure_pressure, safe_pressure
from engine.mfl.synthetic import Flaw, Tool, synthetic_scan

__all__ = ["Flaw", "Pipe", "Tool", "failure_pressure", "safe_pressure", "synthetic_scan"]
