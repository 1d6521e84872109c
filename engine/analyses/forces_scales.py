"""From the parts of a force to its coefficients at each position, with blanks where they mean nothing."""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.forces_result import BandCoefficients
from engine.core.errors import counted
from engine.core.record import Floats
from engine.hydro import coefficients as fit
from engine.hydro.inverse import PURPOSE, BandFit, Histories, Inversion

# A node moves less than this share of the crests beside it, or than the second of the largest crest.
_NODE, _AT_REST = 0.2, 0.03
# Below this share of the largest current, dividing by its square gives nothing of use.
_STILL = 0.05
# The error beyond which an excitation coefficient says nothing.
_VAGUE = 0.5


def passing_nodes(velocity: Floats, period: float) -> np.ndarray:
    """Where and when beats all but stop the motion for a `period` of samples."""
    from scipy import ndimage

    power = ndimage.uniform_filter1d(velocity**2, max(round(period), 1), axis=1)
    return np.asarray(power < _NODE**2 * power.mean(axis=1, keepdims=True))


class Scales:
    """`sound` marks the times that count."""

    def __init__(self, inversion: Inversion, positions: Floats, warnings: list[str]) -> None:
        setup = inversion.setup
        self._inversion, self._positions, self._density = inversion, positions, setup.water.density
        self._diameter = setup.profile("hydrodynamic_diameter", positions, PURPOSE)
        self._speed = np.abs(setup.current.speed_at(positions)) if setup.current else np.zeros(len(positions))
        fastest = max(map(abs, setup.current.speed)) if setup.current else 0.0
        self._moving = self._speed * (self._speed > _STILL * fastest)
        if not fastest:
            warnings.append(
                "There is no current, so the excitation coefficient, which divides by it, is left blank. "
                "The force and the added mass do not need one."
            )
        elif still := int(np.count_nonzero(self._moving == 0)):
            warnings.append(
                f"{counted(still, 'position')} in nearly still water: the excitation is left blank."
            )
        if not setup.riser.damping_ratio:
            warnings.append(
                "The setup has no damping_ratio, so the excitation lacks what the structure dissipates."
            )

    def coefficients(self, parts: Floats, motion: Histories, sound: np.ndarray) -> tuple[Floats, Floats]:
        """For `parts` of shape (2, positions, times)."""
        rms = np.sqrt(np.mean(motion.velocity[:, sound] ** 2, axis=1, keepdims=True))
        diameter = self._diameter[:, None]
        return (
            fit.excitation_coefficient(parts[0], rms, self._density, diameter, self._moving[:, None]),
            fit.added_mass_coefficient(parts[1], self._density, diameter),
        )

    def inertia(self, motion: Histories, sound: np.ndarray) -> Floats:
        """The RMS force in N/m of an added-mass coefficient of 1."""
        return self._density * np.pi / 4 * self._diameter**2 * motion.acceleration[:, sound].std(axis=1)

    def reduced(self, band: BandFit) -> Floats:
        return self._speed / (band.frequency * self._diameter)

    def constant(self, motion: Histories, band: BandFit | None, sound: np.ndarray) -> BandCoefficients:
        """In one band, or in all."""
        inversion, first = self._inversion, band or self._inversion.fits[0]
        parts = fit.constant_parts(motion.force, motion.velocity, motion.acceleration)
        excitation, added_mass = self.coefficients(parts[..., None], motion, sound)
        rms = inversion.displacement_rms(self._positions, band)
        fine = np.linspace(0, inversion.pipe.length, 8 * len(inversion.modes) + 1)
        envelope = inversion.displacement_rms(fine, band)
        reach = np.pi / inversion.pipe.wavenumber(self._positions, first.frequency) + fine[1]
        crests = np.max(envelope * (np.abs(fine - self._positions[:, None]) <= reach[:, None]), axis=1)
        # Half of the force's error is in phase with each of the two motions.
        doubt = inversion.force_doubt(self._positions, band)[:, None] / math.sqrt(2)
        sizes = [
            each[:, sound].std(axis=1, keepdims=True) + 1e-300
            for each in (motion.velocity, motion.acceleration)
        ]
        errors = np.abs(self.coefficients(doubt / np.array(sizes), motion, sound))[..., 0]
        excitation[errors[0] > _VAGUE * np.maximum(np.abs(excitation[:, 0]), 1)] = np.nan
        found = BandCoefficients(
            low=first.band.low,
            high=(band or inversion.fits[-1]).band.high,
            frequency=first.frequency,
            excitation=excitation[:, 0],
            added_mass=added_mass[:, 0],
            excitation_error=errors[0],
            added_mass_error=errors[1],
            amplitude_over_d=math.sqrt(2) * rms / self._diameter,
            reduced_velocity=self.reduced(first),
        )
        return found.blanked(rms <= np.maximum(_NODE * crests, _AT_REST * envelope.max()))
