"""Hydrodynamic coefficients from measured response, and the motion of a catenary riser."""

from engine.hydro.coefficients import (
    added_mass_coefficient,
    constant_parts,
    excitation_coefficient,
    tracked_parts,
)
from engine.hydro.towed import TowedShape, towed_shape

__all__ = [
    "TowedShape",
    "added_mass_coefficient",
    "constant_parts",
    "excitation_coefficient",
    "towed_shape",
    "tracked_parts",
]
