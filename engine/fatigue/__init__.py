"""Rainflow counting, S-N curves, Miner's sum and damage from a spectrum."""

from engine.fatigue.rainflow import Cycles, RainflowCounter, count_cycles
from engine.fatigue.sn_curves import SNCurve, curve_names, named_curve
from engine.fatigue.spectral import Moments, dirlik, narrow_band, tovo_benasciutti

__all__ = [
    "Cycles",
    "Moments",
    "RainflowCounter",
    "SNCurve",
    "count_cycles",
    "curve_names",
    "dirlik",
    "named_curve",
    "narrow_band",
    "tovo_benasciutti",
]
