"""The fluid force from the measured response, through the beam's equation (Liu et al. 2018, 3.2).

f = m ÿ + c ẏ + (EI y'')'' − (T y')'. For a natural mode the last two terms are (m + mₐ) ω² φ, so the
measurements are never differentiated along the riser.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import DERIVATIVES
from engine.core.setup import Setup
from engine.hydro.bands import Band, Power, excited_bands, given_bands
from engine.hydro.gauges import StationSignals
from engine.hydro.regression import likeliest_fit
from engine.hydro.spectra import Spectra
from engine.structure.modes import MOST_MODES, NaturalModes, pipe_modes
from engine.structure.pipe import Pipe

PURPOSE = "the inverse analysis"
_LOSS_FACTORS = (0.15, 0.6)
_STEEPNESSES = (2, 6, 20)
_MOST_DOUBT = 0.2
# Below this share of the first natural frequency, a signal is drift and not the riser's vibration.
_DRIFT = 0.3


@dataclass(frozen=True, eq=False)
class BandFit:
    """How the sensors give the modal coordinates in one band."""

    band: Band
    frequency: float
    """Hz, the centroid."""
    bins: slice
    readings: np.ndarray
    """Fourier coefficients of curvature or displacement, of shape (sensors, bins)."""
    weights: Floats
    """Shape (modes, sensors)."""
    covariance: Floats
    """Of the modal coordinates."""
    doubt: Floats
    """The part of that covariance which the sensors leave unknown."""


@dataclass(frozen=True, eq=False)
class Inversion:
    setup: Setup
    pipe: Pipe
    modes: NaturalModes
    spectra: Spectra
    fits: tuple[BandFit, ...]
    unresolved: tuple[Band, ...]
    """Bands whose waves are too short or too faint for the sensors."""

    @property
    def strongest(self) -> BandFit:
        """In kinetic energy."""
        return max(self.fits, key=lambda fit: fit.frequency**2 * np.trace(fit.covariance))

    def restoring(self, positions: Floats) -> Floats:
        """(EI φ'')'' − (T φ')' of each mode, of shape (positions, modes)."""
        mass = self.pipe.mass[self.pipe.stretch_at(positions)]
        return (
            mass[:, None] * self.modes.displacement(positions).T * (2 * np.pi * self.modes.frequencies) ** 2
        )

    def damping(self, fit: BandFit, positions: Floats) -> Floats:
        """Force per modal velocity, by Rayleigh's model with the setup's ratio for this shape in air."""
        fine = np.linspace(0, self.pipe.length, 4 * len(self.modes) + 50)
        shapes = self.modes.displacement(fine).T
        spread = shapes @ fit.covariance
        stiffness = np.sum(spread * self.restoring(fine))
        in_air = math.sqrt(abs(stiffness) / (np.sum(spread * shapes, axis=1) @ self.mass(fine)))
        inertial = self.mass(positions)[:, None] * self.modes.displacement(positions).T
        return self.setup.riser.damping_ratio * (in_air * inertial + self.restoring(positions) / in_air)

    def mass(self, positions: Floats) -> Floats:
        """kg/m, without added mass."""
        return self.setup.profile("mass", self.pipe.middles, PURPOSE)[self.pipe.stretch_at(positions)]

    def displacement_rms(self, positions: Floats, fit: BandFit | None = None) -> Floats:
        """m, in one band or in all."""
        covariance = sum(each.covariance for each in ([fit] if fit else self.fits))
        return _rms(self.modes.displacement(positions).T, np.asarray(covariance))

    def force_doubt(self, positions: Floats, fit: BandFit | None = None) -> Floats:
        """The RMS error in N/m that the sensors' noise and spacing leave in the force, in a band or all."""
        inertial = self.mass(positions)[:, None] * self.modes.displacement(positions).T
        errors = [
            _rms(self.restoring(positions) - (2 * np.pi * each.frequency) ** 2 * inertial, each.doubt)
            for each in ([fit] if fit else self.fits)
        ]
        return np.asarray(np.linalg.norm(errors, axis=0))

    def power(self, positions: Floats) -> tuple[Floats, Floats]:
        """The mean power in W/m that the fluid gives the riser, and that its structure dissipates."""
        shapes, carried, lost = self.modes.displacement(positions).T, 0.0, 0.0
        for fit in self.fits:
            omega = 2 * np.pi * fit.frequency
            cross = fit.readings @ fit.readings.conj().T
            real = fit.weights @ cross.real @ fit.weights.T
            turning = fit.weights @ cross.imag @ fit.weights.T * np.trace(fit.covariance) / np.trace(real)
            carried += omega * np.sum(self.restoring(positions) @ turning * shapes, axis=1)
            lost += omega**2 * np.sum(self.damping(fit, positions) @ fit.covariance * shapes, axis=1)
        return np.asarray(carried + lost), np.asarray(lost)


@dataclass(frozen=True, eq=False)
class Histories:
    """One band's motion and force, of shape (positions, times)."""

    velocity: Floats
    acceleration: Floats
    force: Floats
    """N/m."""


def invert(
    setup: Setup,
    signals: StationSignals,
    kind: str,
    progress: Progress,
    *,
    edges: Sequence[float] = (),
) -> Inversion:
    """Fit the riser's modes to sensors of one kind, in the bands with these `edges` or the excited ones."""
    pipe, positions = Pipe.of(setup, purpose=PURPOSE), signals.positions
    power, order = Power.of(signals.values, signals.rate), DERIVATIVES.get(kind, 0)
    bands = given_bands(edges, power) or excited_bands(power, _DRIFT * pipe.mode_frequency(1))
    spectra = Spectra.of(signals.values, signals.rate, bands[0].ramp, progress.part(0.0, 0.4))
    hz, found, unresolved = spectra.frequencies, [], []
    for band in bands:
        weights = band.weights(hz)
        inside = np.flatnonzero(weights)
        if not len(inside):
            raise InputError(f"the record holds nothing between {band.low:.4g} and {band.high:.4g} Hz")
        bins = slice(inside[0], inside[-1] + 1)
        readings = spectra.values[:, bins] * weights[bins] / (2j * np.pi * hz[bins]) ** order
        centroid = float(np.average(hz[bins], weights=np.sum(np.abs(readings) ** 2, axis=0) + 1e-300))
        if pipe.half_waves(centroid) > min(len(positions) + 0.5, MOST_MODES / 2):
            unresolved.append(band)
        else:
            found.append((band, centroid, bins, readings))
    if not found:
        mode = pipe.half_waves((bands[0].low + bands[0].high) / 2)
        raise InputError(
            f"the riser is in about mode {mode:.0f}, and {len(positions)} stations cannot show its shape",
            remedy="More stations than the mode's number are needed. Check the tension and the mass",
        )
    progress.update(0.45, "Computing the natural modes")
    resonant = pipe.half_waves(found[-1][1])
    count = min(max(2 * len(positions), 2.5 * resonant, 12), 6 * resonant + 24, MOST_MODES)
    modes = pipe_modes(pipe, count=math.ceil(count))
    design = (modes.curvature if kind == "strain" else modes.displacement)(positions).T
    clock = spectra.clock(2.5 * found[-1][0].top)
    fits = []
    for band, centroid, bins, readings in progress.part(0.65, 1.0).each(found, "Fitting the modes"):
        series = clock.history(np.pad(readings, ((0, 0), (bins.start, 0))))
        cross = series @ series.T / series.shape[1]
        passed = band.weights(hz[bins]) / (2 * np.pi * hz[bins]) ** order
        priors = _priors(modes.frequencies / centroid, progress)
        gain, doubt = likeliest_fit(
            design, cross, priors, noise=power.noise * hz[1] * passed @ passed, refinements=12
        )
        fits.append(BandFit(band, centroid, bins, readings, gain, gain @ cross @ gain.T, doubt))
    inversion = Inversion(setup, pipe, modes, spectra, tuple(fits), ())
    kept = [
        fit
        for fit in fits
        if fit is inversion.strongest or _doubtful_share(inversion, fit, positions) < _MOST_DOUBT
    ]
    unresolved += [fit.band for fit in fits if fit not in kept]
    return replace(
        inversion, fits=tuple(kept), unresolved=tuple(sorted(unresolved, key=lambda band: band.low))
    )


def _doubtful_share(inversion: Inversion, fit: BandFit, positions: Floats) -> float:
    """The typical error of a band's force, as a share of its inertia."""
    mass = inversion.pipe.mass[inversion.pipe.stretch_at(positions)]
    inertia = mass * (2 * np.pi * fit.frequency) ** 2 * inversion.displacement_rms(positions, fit)
    return float(np.median(inversion.force_doubt(positions, fit)) / max(np.median(inertia), 1e-300))


def _priors(ratios: Floats, progress: Progress) -> Iterator[Floats]:
    """Each mode answers a random force through its resonance, and that force fades beyond some mode.

    Unlike a plain fit, this cannot turn a gauge's error into a short wave with a huge force behind it.
    """
    numbers, corners = np.arange(1, len(ratios) + 1), np.geomspace(1, len(ratios), 12)
    # The lift saturates, so along a standing wave it is square, with a part at a third of the wavelength.
    third = np.exp(-(((numbers / (3 * np.interp(1, ratios, numbers)) - 1) / 0.15) ** 2))
    for loss, steepness, corner, square in itertools.product(_LOSS_FACTORS, _STEEPNESSES, corners, (0, 0.03)):
        progress.check()
        fading = 1 / (1 + (numbers / corner) ** steepness)
        force = fading + square * np.interp(1, ratios, fading) * third
        yield force / ((ratios**2 - 1) ** 2 + loss**2)


def band_histories(
    inversion: Inversion, positions: Floats, rate: float, tension: np.ndarray | None = None
) -> Iterator[Histories]:
    """For each band, on `spectra.clock(rate)`. `tension` holds the Fourier coefficients of its changes."""
    from scipy import fft

    clock, hz = inversion.spectra.clock(rate), inversion.spectra.frequencies
    shapes, mass = inversion.modes.displacement(positions).T, inversion.mass(positions)[:, None]

    def spectrum(rows: Floats, fit: BandFit) -> np.ndarray:
        return np.pad(rows @ fit.weights @ fit.readings, ((0, 0), (fit.bins.start, 0)))

    if tension is not None:
        bends = inversion.modes.curvature(positions).T
        curvature = sum(clock.whole(spectrum(bends, fit)) for fit in inversion.fits)
        # Changes faster than twice the response cannot fold back into its bands.
        changes = clock.whole(tension[: 2 * inversion.fits[-1].bins.stop])
        pull = fft.rfft(-changes * curvature) / clock.scale
    for fit in inversion.fits:
        turn = 2j * np.pi * hz[: fit.bins.stop]
        velocity = turn * spectrum(shapes, fit)
        force = mass * turn * velocity + spectrum(inversion.restoring(positions), fit)
        if inversion.setup.riser.damping_ratio:
            force += turn * spectrum(inversion.damping(fit, positions), fit)
        if tension is not None:
            force += pull[:, : len(turn)] * fit.band.weights(hz[: len(turn)])
        yield Histories(*(clock.history(part) for part in (velocity, turn * velocity, force)))


def _rms(rows: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.maximum(np.sum(rows @ covariance * rows, axis=1), 0))
