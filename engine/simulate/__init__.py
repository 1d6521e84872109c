"""Vortex-induced vibration in the time domain, read by virtual instruments."""

from engine.simulate.run import Frame, Simulation, simulate
from engine.simulate.settings import Hammer, Settings, Shaker, TopMotion
from engine.structure import Flaw

__all__ = ["Flaw", "Frame", "Hammer", "Settings", "Shaker", "Simulation", "TopMotion", "simulate"]
