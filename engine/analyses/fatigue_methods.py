"""Applying the spectral methods, Jhingran's and Huang's to the gauges that rainflow has counted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from engine.analyses.base import Inputs
from engine.analyses.fatigue_comparison import METHOD_TITLES, Comparison, HarmonicRatios, ModalDamage
from engine.analyses.fatigue_model import FatigueModel
from engine.analyses.fatigue_result import GaugeFatigue
from engine.analyses.harmonics_signals import Content, content_of, fundamental_of, harmonic_ratios
from engine.core.dimensions import SECONDS_PER_YEAR
from engine.core.errors import InputError, counted
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.fatigue import spectral
from engine.fatigue.rainflow import Cycles
from engine.fatigue.statistics import Statistics, statistics_of
from engine.signals.spectra import SHORTEST_SEGMENT
from engine.signals.traces import stack
from engine.structure.pipe import Pipe

_FROM_MOMENTS = {
    "narrow-band": spectral.narrow_band,
    "dirlik": spectral.dirlik,
    "tovo-benasciutti": spectral.tovo_benasciutti,
}
_GAUSSIAN_KURTOSIS = (2.4, 3.8)
_UNSTEADY = 1.25
_MOST_MODAL_SAMPLES = 40_000_000


class OtherMethods:
    def __init__(
        self,
        inputs: Inputs,
        model: FatigueModel,
        gauges: Sequence[GaugeFatigue],
        given_ratios: tuple[float | None, float | None],
    ) -> None:
        self._inputs, self._model, self._gauges, self._given = inputs, model, gauges, given_ratios
        self._positions = np.array([gauge.position for gauge in gauges])
        self._counted = np.array([gauge.damage_per_year for gauge in gauges])
        self._progress = Progress()
        self._ratios: HarmonicRatios | None = None
        self._modal: ModalDamage | None = None
        self._notes: dict[str, str] = {}

    def compare(self, method: str, *, every: bool, progress: Progress) -> Comparison:
        """Raises `InputError` if `method` cannot be applied. Another that cannot is left out."""
        damage, warnings = {"rainflow": self._counted}, []
        names = [name for name in METHOD_TITLES if name != "rainflow" and (every or name == method)]
        for name, stage in progress.stages(names):
            self._progress = stage
            try:
                damage[name] = self._per_second(name) * SECONDS_PER_YEAR
            except InputError as error:
                if name == method:
                    raise
                warnings.append(f"No damage by {METHOD_TITLES[name]}: {error.cause}.")
        if np.isnan(damage[method]).all():
            raise InputError("the gaps leave no stretch long enough for a spectrum", remedy="Use rainflow")
        worst = int(np.nanargmax(damage[method]))
        notes = [self._notes[method]] if method in self._notes else []
        if method != "rainflow" and self._counted[worst]:
            notes.insert(0, f"{damage[method][worst] / self._counted[worst]:.3g} times rainflow's there")
        return Comparison(
            sensors=tuple(gauge.trace.index for gauge in self._gauges),
            positions=self._positions,
            damage_per_year=damage,
            ratios=self._ratios,
            modal=self._modal,
            notes=tuple(notes),
            warnings=(*self._warnings(method, damage, worst), *warnings),
        )

    def _per_second(self, method: str) -> Floats:
        if method in _FROM_MOMENTS:
            return self._each(lambda row: _FROM_MOMENTS[method](self._moments(row), self._model.curve))
        methods = {"modified-dirlik": self._modified_dirlik, "weibull": self._weibull, "factor": self._factor}
        return methods.get(method, self._huang)()

    def _each(self, value: Callable[[int], float]) -> Floats:
        return np.array(
            [value(row) for row in self._progress.each(range(len(self._gauges)), "Spectral fatigue")]
        )

    @cached_property
    def _statistics(self) -> list[Statistics]:
        if min(len(gauge.trace) for gauge in self._gauges) < SHORTEST_SEGMENT:
            raise InputError(f"a spectrum needs at least {SHORTEST_SEGMENT} samples", remedy="Use rainflow")
        gauges = self._progress.each(self._gauges, "Computing spectra")
        return [statistics_of(gauge.trace.samples, gauge.trace.rate) for gauge in gauges]

    @cached_property
    def _gains(self) -> Floats:
        """The stress that meets the S-N curve, per unit of each gauge's strain about its mean."""
        units = (Cycles(np.ones(1), np.array([each.mean]), np.zeros(1, bool)) for each in self._statistics)
        return np.array(
            [gauge.tally.model.ranges(unit)[0] for gauge, unit in zip(self._gauges, units, strict=True)]
        )

    def _moments(self, row: int) -> spectral.Moments:
        return self._statistics[row].moments.times(self._gains[row])

    @cached_property
    def _harmonics(self) -> tuple[float, list[Content]]:
        """The frequency of the plane's own lowest harmonic, and what each gauge holds at its multiples."""
        direction = self._inputs.selection.direction
        fundamental = fundamental_of(self._inputs, self._progress)
        if fundamental is None:
            raise InputError(
                "no peak stands out of the spectrum, so there is no 1x", remedy="Use another method"
            )
        lowest = fundamental * (2 if direction == "in-line" else 1)
        contents = [
            content_of(gauge.trace.read(), gauge.trace.rate, lowest, gauge.tally.model, self._model.curve)
            for gauge in self._progress.each(self._gauges, "Separating the harmonics")
        ]
        self._ratios = harmonic_ratios(contents)
        return lowest, contents

    def _modified_dirlik(self) -> Floats:
        frequency, contents = self._harmonics

        def damage(row: int) -> float:
            rms = np.nan_to_num(contents[row].rms)
            third, fifth = (
                own / (rms[0] or math.inf) if given is None else given
                for own, given in zip(rms[[2, 4]], self._given, strict=True)
            )
            stress = rms[0] * self._gains[row]
            return spectral.modified_dirlik(stress, frequency, self._model.curve, third=third, fifth=fifth)

        own = "each gauge's own" if self._given == (None, None) else "the given"
        self._notes["modified-dirlik"] = f"1x at {frequency:.3g} Hz, with {own} 3x and 5x"
        return self._each(damage)

    def _factor(self) -> Floats:
        frequency, contents = self._harmonics
        length = self._inputs.setup.require("length", "the factor method")
        try:
            margin = min(2 / Pipe.of(self._inputs.setup).half_waves(frequency), 0.25) * length
        except InputError:
            margin = 0.1 * length
        inner = (self._positions >= margin) & (self._positions <= length - margin)
        self._notes["factor"] = (
            f"1x at {frequency:.3g} Hz; no harmonics within {margin / length:.0%} of either end"
        )
        return self._each(
            lambda row: spectral.factor_method(
                contents[row].rms[0] * self._gains[row], frequency, self._model.curve, harmonics=inner[row]
            )
        )

    def _weibull(self) -> Floats:
        curve, fits = self._model.curve, []
        for gauge in self._gauges:
            counts = gauge.tally.histogram.counts.sum(axis=0)
            # Each bin's range is the one that does its damage, which is finer than its middle.
            ranges = curve.range_for(gauge.tally.histogram.damage[counts > 0] / counts[counts > 0])
            fits.append(spectral.fit_weibull(ranges, counts[counts > 0]))
        shape = fits[int(self._counted.argmax())].shape
        self._notes["weibull"] = (
            f"Weibull shape {shape:.2g}, where Rayleigh's is 2 and Jhingran found 4 for 1x alone"
        )
        return np.array(
            [fit.damage(curve) / gauge.exposure for fit, gauge in zip(fits, self._gauges, strict=True)]
        )

    def _huang(self) -> Floats:
        from scipy.interpolate import PchipInterpolator

        from engine.modal import identify

        if sum(len(gauge.trace) for gauge in self._gauges) > _MOST_MODAL_SAMPLES:
            raise InputError(
                f"the modal method takes at most {_MOST_MODAL_SAMPLES:,} samples",
                remedy="Choose a time range",
            )
        block = stack([gauge.trace for gauge in self._gauges])
        found = identify(block.values, block.sample_rate, progress=self._progress).modes
        if not (modes := [mode for mode in found if mode.kind != "mains"]):
            raise InputError(
                "no mode could be identified in the strain", remedy="Use rainflow, or a longer record"
            )
        frequencies = np.array([mode.frequency for mode in modes])
        shapes = np.nan_to_num([mode.shape for mode in modes])
        rms = spectral.modal_rms(
            shapes, np.nan_to_num([math.sqrt(each.variance) for each in self._statistics])
        )
        stress = rms * self._gains
        places, groups = np.unique(self._positions, return_inverse=True)
        at_places = np.array([stress[:, groups == group].max(axis=1) for group in range(len(places))]).T
        if len(places) > 1:
            fine = np.union1d(np.linspace(places[0], places[-1], 200), places)
            places, at_places = fine, PchipInterpolator(places, at_places, axis=1)(fine)
        by_mode, along = (
            spectral.modal_damage(each, frequencies, self._model.curve) for each in (stress, at_places)
        )
        self._modal = ModalDamage(
            frequencies, by_mode * SECONDS_PER_YEAR, places, along.sum(axis=0) * SECONDS_PER_YEAR
        )
        self._notes["modal"] = counted(len(modes), "identified mode")
        return np.asarray(by_mode.sum(axis=0))

    def _warnings(self, method: str, damage: dict[str, Floats], worst: int) -> list[str]:
        name, warnings = self._gauges[worst].trace.name, []
        if set(damage) - {"rainflow", "weibull"}:
            found = self._statistics[worst]
            assumes_gaussian = set(damage) & {*_FROM_MOMENTS, "modified-dirlik"}
            if assumes_gaussian and not _GAUSSIAN_KURTOSIS[0] <= found.kurtosis <= _GAUSSIAN_KURTOSIS[1]:
                reads = "high" if found.kurtosis < 3 else "low"
                warnings.append(
                    f"The strain at {name} is far from Gaussian: its kurtosis is {found.kurtosis:.2g}, where "
                    f"a Gaussian signal has 3 and a sine 1.5. Spectral methods read {reads}; trust rainflow."
                )
            if (excess := found.unsteadiness(self._model.curve.m)) > _UNSTEADY:
                warnings.append(
                    f"The record is not stationary: the changes of RMS at {name} raise the damage about "
                    f"{excess:.2g} times, which one spectrum cannot show. Choose a steady time range."
                )
        if method == "modal":
            warnings.append(
                "The modal method adds damage mode by mode, each as a steady sine. It reads low where "
                "modes act together or vary in size."
            )
        if method == "factor" and self._ratios:
            warnings.append(
                f"The factors {spectral.RAYLEIGH_EXCESS} and {spectral.HARMONIC_GAIN} are means over "
                "Jhingran's runs, for the API X' curve. This record's own are "
                f"{self._ratios.rayleigh_to_rainflow:.3g} and {self._ratios.total_to_first:.3g}."
            )
        ratio = damage[method][worst] / (self._counted[worst] or math.nan)
        if ratio > 2 or ratio < 0.67:
            warnings.append(
                f"At {name}, {METHOD_TITLES[method]} gives {ratio:.2g} times the damage that rainflow counts."
            )
        return warnings
