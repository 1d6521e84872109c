"""Rainflow counting, S-N curves and Miner's sum."""

from engine.fatigue.rainflow import Cycles, RainflowCounter, count_cycles
from engine.fatigue.sn_curves import SNCurve, curve_names, named_curve

__all__ = ["Cycles", "RainflowCounter", "SNCurve", "count_cycles", "curve_names", "named_curve"]
