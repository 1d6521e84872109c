"""The riser as a tensioned beam: its properties along the length, beam elements and natural modes."""

from engine.structure.flaw import Flaw
from engine.structure.modes import NaturalModes, natural_modes
from engine.structure.pipe import tension, total_mass, wavenumber

__all__ = ["Flaw", "NaturalModes", "natural_modes", "tension", "total_mass", "wavenumber"]
