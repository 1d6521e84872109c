"""A simulation laid over a measured record, sensor by sensor."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.base import Inputs
from engine.core import dimensions as dim
from engine.core.dimensions import Dimension
from engine.core.errors import InputError
from engine.core.presentation import Axis, Column, Curve, Figure, Table
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import RESPONSE_KINDS, Direction
from engine.signals.traces import Trace
from engine.simulate import Simulation

_SOURCES = ("Measured", "Simulated")
_FEWEST_CYCLES, _FEW_CYCLES = 4, 10


@dataclass(frozen=True, eq=False)
class Overlay:
    """Pairs are (measured, simulated). Sensors are those of one kind and plane, by rising position."""

    direction: Direction
    kind: str
    dimension: Dimension
    along: Axis
    sensors: tuple[int, ...]
    names: tuple[str, ...]
    positions: Floats
    rms: Floats
    """About the mean, of shape (2, sensors)."""
    spectra: tuple[tuple[Floats, Floats], ...]
    """Hz, and the density averaged over the sensors."""
    warnings: tuple[str, ...]

    @property
    def rms_ratio(self) -> float:
        """Simulated over measured, for all the sensors together."""
        return float(np.linalg.norm(self.rms[1]) / np.linalg.norm(self.rms[0]))

    @property
    def frequencies(self) -> list[float]:
        """Hz, of each spectrum's highest peak; NaN at rest."""
        return [_peak(hz, density) for hz, density in self.spectra]

    def summary(self) -> str:
        measured, simulated = (dim.FREQUENCY.format(frequency) for frequency in self.frequencies)
        return (
            f"Simulated {self.direction} {self.kind} is {self.rms_ratio:.0%} of the measured RMS, "
            f"at {simulated} against {measured}"
        )

    def values(self) -> dict[str, Any]:
        return {
            "direction": self.direction,
            "kind": self.kind,
            "positions_m": self.positions,
            "measured_rms": self.rms[0],
            "simulated_rms": self.rms[1],
            "rms_ratio": self.rms_ratio,
            "measured_frequency_hz": self.frequencies[0],
            "simulated_frequency_hz": self.frequencies[1],
        }

    def table(self) -> Table:
        columns = (
            Column("Sensor", self.names),
            Column("Position", self.positions, dim.LENGTH),
            *(
                Column(f"{source} RMS", rms, self.dimension, 3)
                for source, rms in zip(_SOURCES, self.rms, strict=True)
            ),
            Column("Ratio", self.rms[1] / self.rms[0], dim.NUMBER, 3),
        )
        return Table("Against the record", columns, self.sensors)

    def rms_figure(self) -> Figure:
        layers = (
            Curve(self.rms[1], self.positions, "Simulated", "line", 0),
            Curve(self.rms[0], self.positions, "Measured", "points", 1, self.sensors),
        )
        axis = Axis(f"RMS {self.kind}", self.dimension, limits=(0.0, 1.35 * float(self.rms.max())))
        return Figure(f"{self.direction.capitalize()} RMS", axis, self.along, layers, along_riser=True)

    def spectrum_figure(self) -> Figure:
        unit = self.dimension.si
        top = min(max(hz[-1] for hz, _ in self.spectra), 6 * float(np.nanmax(self.frequencies)))
        floor = 1e-7 * max(density.max() for _, density in self.spectra)
        layers = tuple(
            Curve(hz[hz <= top], np.maximum(density[hz <= top], floor) / unit.size**2, source, colour=colour)
            for source, (hz, density), colour in zip(_SOURCES, self.spectra, (1, 0), strict=True)
        )
        density_axis = Axis("Density", dim.plain(f"({unit.symbol})²/Hz"), log=True)
        return Figure("Mean spectrum of the sensors", Axis("Frequency", dim.FREQUENCY), density_axis, layers)


def overlay(run: Simulation, inputs: Inputs, progress: Progress) -> Overlay:
    """Compare with the record of `inputs`, in its selected plane. Both get the setup's conditioning."""
    if not inputs.setup.sensor:
        raise InputError(
            "comparing with a measured record needs a setup that says where its sensors are",
            remedy="Give each one a [[sensor]] table with its channel, kind and position",
        )
    direction = inputs.selection.direction
    measurement = inputs.measurement(progress.part(0.0, 0.3))
    usable = measurement.select("the comparison", kinds=RESPONSE_KINDS, direction=direction)
    kind = Counter(trace.kind for trace in usable).most_common(1)[0][0]
    measured = sorted(
        (trace for trace in usable if trace.kind == kind), key=lambda trace: trace.position or 0.0
    )
    # The simulated gauges are already zeroed, and have no hum.
    setup = run.setup.changed(conditioning=run.setup.conditioning.changed(zero_file=None, mains=None))
    traces = Inputs(run.record, setup).measurement(progress.part(0.3, 0.6)).traces
    simulated = [traces[trace.index] for trace in measured]
    rms, frequencies, densities = zip(
        _statistics(measured, progress.part(0.6, 0.8)),
        _statistics(simulated, progress.part(0.8, 1.0)),
        strict=True,
    )
    warnings = list(measurement.warnings)
    cycles = min(len(trace) / trace.rate for trace in measured) * _peak(frequencies[0], densities[0])
    if cycles < _FEWEST_CYCLES:
        raise InputError(
            f"a record of under {_FEWEST_CYCLES} cycles cannot be compared", remedy="Use a longer one"
        )
    if cycles < _FEW_CYCLES:
        warnings.append(f"It holds under {_FEW_CYCLES} cycles, so its RMS and its frequency are rough.")
    return Overlay(
        direction=direction,
        kind=str(kind),
        dimension=measured[0].dimension,
        along=inputs.position_axis(),
        sensors=tuple(trace.index for trace in measured),
        names=tuple(trace.name for trace in measured),
        positions=np.array([trace.position for trace in measured], dtype=float),
        rms=np.array(rms),
        spectra=tuple(zip(frequencies, densities, strict=True)),
        warnings=tuple(f"Measured record: {warning}" for warning in warnings),
    )


def _peak(hz: Floats, density: Floats) -> float:
    return float(hz[2:][density[2:].argmax()]) if density[2:].any() else np.nan


def _statistics(traces: Sequence[Trace], progress: Progress) -> tuple[Floats, Floats, Floats]:
    """Each trace's RMS, and the mean spectrum. Both leave out slow drift, as Welch's segments do."""
    from engine.signals.spectra import welch

    if min(map(len, traces)) < 16:
        raise InputError("a record of fewer than 16 samples cannot be compared", remedy="Use a longer one")
    spectra = [welch(trace.samples, trace.rate) for trace in progress.each(traces, "Comparing")]
    grid, densities = spectra[0].frequency, [np.nan_to_num(spectrum.density) for spectrum in spectra]
    rms = [np.sqrt(density.sum() * s.frequency[1]) for s, density in zip(spectra, densities, strict=True)]
    on_grid = [
        np.interp(grid, s.frequency, density, right=0.0)
        for s, density in zip(spectra, densities, strict=True)
    ]
    return np.array(rms), grid, np.mean(on_grid, axis=0)
