"""Pictures of identified modes. `index` is a place in the result's `modes`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from engine.analyses.base import Inputs
from engine.analyses.scalogram import ScalogramParameters, scalogram
from engine.analyses.signal_maps import rows_of
from engine.core import dimensions as dim
from engine.core.presentation import Axis, Colour, Curve, Figure, Image, Layer, Mark, Note
from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.signals.traces import Trace

if TYPE_CHECKING:
    from engine.analyses.modes_result import ModesResult

_TIME = Axis("Time", dim.TIME)
_MARKS: dict[str, tuple[str, Colour]] = {
    "structural": ("Mode", 1),
    "viv": ("VIV", 1),
    "harmonic": ("Harmonic", 2),
    "steady": ("Steady tone", 3),
    "mains": ("Mains hum", "danger"),
}
_MOST_POINTS = 1200
_MOST_LABELLED = 6


def for_report(result: ModesResult) -> list[Figure]:
    figures = [spectrum_figure(result)] if result.identification.singular_values else []
    if (index := result.strongest) is not None and len(result.channels.used) > 1:
        figures += [amplitude_figure(result, index), phase_figure(result, index)]
        figures += [complexity_figure(result, index)] + [mac_figure(result)] * (len(result.kept) > 1)
    return [*figures, tracking_figure(result)] if result.tracking else figures


def _name(result: ModesResult, index: int) -> str:
    return dim.FREQUENCY.format(result.modes[index].frequency)


def spectrum_figure(result: ModesResult, picked: int | None = None) -> Figure:
    """The singular values of the spectra of all channels, each scaled to a variance of 1."""
    frequency, values = result.identification.singular_values or (np.ones(1), np.full((1, 1), np.nan))
    highest = min(1.3 * max((mode.frequency for mode in result.modes), default=np.inf), frequency[-1])
    layers: list[Layer] = [Curve(frequency, row, colour="muted") for row in values[1:2]]
    layers.append(Curve(frequency, values[0]))
    for kind, (label, colour) in _MARKS.items():
        if at := [result.modes[i].frequency for i in result.kept if result.modes[i].kind == kind]:
            layers.append(Curve(at, np.interp(at, frequency, values[0]), label, "points", colour))
    for index in result.kept:
        if (pairing := result.pairings[index]) and pairing.certain:
            place = result.modes[index].frequency
            layers.append(Note(place, float(np.interp(place, frequency, values[0])), str(pairing.number)))
    if picked is not None:
        layers.append(Mark("x", result.modes[picked].frequency, colour="accent"))
    shown = values[0, frequency <= max(highest, frequency[0])]
    return Figure(
        "Spectrum of all channels",
        Axis("Frequency", dim.FREQUENCY, limits=(0.0, highest)),
        Axis("Singular values", dim.plain("1/Hz"), log=True, limits=(shown.min() / 3, shown.max() * 8)),
        tuple(layers),
    )


def scalogram_figure(result: ModesResult, sensor: int | None, progress: Progress | None = None) -> Figure:
    """Of one sensor, or of that which sees the strongest mode best, with a line at each kept mode."""
    used, strongest = result.channels.used, result.strongest
    best = (
        used[0] if strongest is None else max(_sampled(result, strongest), key=lambda pair: abs(pair[1]))[0]
    )
    trace = next((trace for trace in used if trace.index == sensor), best)
    at = [result.modes[index].frequency for index in result.kept]
    parameters = ScalogramParameters(omega0=12)
    if at:
        high = min(1.5 * max(at), 0.49 * trace.rate)
        parameters = parameters.changed(min_frequency=max(min(at) / 2, high / 1000), max_frequency=high)
    figure = scalogram(trace, parameters, progress)
    marks = [
        Mark("y", result.modes[i].frequency, colour=_MARKS[result.modes[i].kind][1]) for i in result.kept
    ]
    return replace(figure, layers=(*figure.layers, *marks))


def _sampled(result: ModesResult, index: int) -> list[tuple[Trace, complex]]:
    """The sensors of the commonest kind along the riser, and what each would read if it faced the plane."""
    layout, shape = result.channels.layout, result.modes[index].shape
    facing = layout.facing(shape)
    pairs = [
        (result.channels.used[row], complex(facing[row])) for row in np.flatnonzero(layout.commonest(shape))
    ]
    return sorted(pairs, key=lambda pair: pair[0].position or 0.0)


def _along(result: ModesResult, index: int, title: str, x: Axis, values: Floats, style: str) -> Figure:
    traces = [trace for trace, _ in _sampled(result, index)]
    position_axis = Inputs(setup=result.setup).position_axis()
    places, axis = rows_of(traces, position_axis)
    sensors = tuple(trace.index for trace in traces)
    curve = Curve(values, places, style="points" if style == "points" else "line+points", sensors=sensors)
    return Figure(title, x, axis, (curve,), along_riser=axis is position_axis)


def amplitude_figure(result: ModesResult, index: int) -> Figure:
    pairs = _sampled(result, index)
    sizes = np.abs([value for _, value in pairs])
    axis = Axis("Amplitude", pairs[0][0].dimension, limits=(0.0, 1.1 * sizes.max()))
    return _along(result, index, f"At {_name(result, index)}", axis, sizes, "line")


def phase_figure(result: ModesResult, index: int) -> Figure:
    """A travelling wave's phase is unwrapped into a slope. A standing one's steps between 0 and 180°."""
    phases = np.angle([value for _, value in _sampled(result, index)], deg=True)
    if result.modes[index].direction:
        return _along(result, index, "Phase", Axis("Phase", dim.ANGLE), np.unwrap(phases, period=360), "line")
    axis = Axis("Phase", dim.ANGLE, limits=(-100.0, 280.0))
    return _along(result, index, "Phase", axis, (phases + 90) % 360 - 90, "points")


def complexity_figure(result: ModesResult, index: int) -> Figure:
    """Each sensor as an arrow: along one line for a standing wave, all around for a travelling one."""
    shape = result.channels.layout.balanced(result.modes[index].shape)
    shape = shape / np.nanmax(np.abs(shape))
    spokes = np.stack([0 * shape, shape, np.full(len(shape), complex(np.nan, np.nan))], axis=1).ravel()
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 91))
    sensors = tuple(trace.index for trace in result.channels.used)
    layers = (
        Curve(circle.real, circle.imag, style="dashed", colour="muted"),
        Curve(spokes.real, spokes.imag, colour="muted"),
        Curve(shape.real, shape.imag, style="points", sensors=sensors),
    )
    axes = Axis("Real part", limits=(-1.1, 1.1)), Axis("Imaginary part", limits=(-1.1, 1.1))
    return Figure(f"Complexity at {_name(result, index)}", *axes, layers, equal_axes=True)


def mac_figure(result: ModesResult) -> Figure:
    from engine.modal import mac_matrix

    shapes = [result.channels.layout.balanced(result.modes[index].shape) for index in result.kept]
    numbers, axis = np.arange(1, len(shapes) + 1), Axis("Kept mode, by frequency", whole=True)
    image = Image(numbers, numbers, mac_matrix(shapes, shapes), Axis("MAC", limits=(0.0, 1.0)))
    return Figure("MAC matrix", axis, replace(axis, reversed=True), (image,))


def coordinate_figure(result: ModesResult, index: int) -> Figure:
    """The mode's own motion at the sensor that sees it best. Many cycles are drawn as their envelope."""
    mode, (trace, value) = result.modes[index], max(_sampled(result, index), key=lambda pair: abs(pair[1]))
    coordinate = mode.coordinate
    step = max(len(coordinate.time) // _MOST_POINTS, 1)
    times, envelope = result.start_time + coordinate.time[::step], np.abs(value * coordinate.envelope[::step])
    layers: list[Layer] = [Curve(times, envelope, "Envelope", colour=1)]
    cycles = mode.frequency * float(np.ptp(coordinate.time))
    if cycles < 400:
        fine = np.linspace(coordinate.time[0], coordinate.time[-1], int(12 * cycles) + 200)
        layers.insert(0, Curve(result.start_time + fine, (value * coordinate.at(fine)).real, "Motion"))
    title = f"Modal coordinate at {_name(result, index)}"
    return Figure(title, _TIME, Axis(f"At {trace.name}", trace.dimension), tuple(layers))


def tracking_figure(result: ModesResult, *, energy: bool = False) -> Figure:
    """Frequency or share of the energy, window by window. The strongest tracks have colours."""
    tracking, layers = result.tracking, []
    assert tracking is not None
    ranked = sorted(tracking.tracks, key=lambda track: -np.nansum(track.energy_shares))
    for rank, track in enumerate(ranked):
        named = rank < _MOST_LABELLED
        label = dim.FREQUENCY.format(track.frequency) if named and not energy else ""
        values = track.energy_shares if energy else track.frequencies
        layers.append(
            Curve(
                result.start_time + tracking.times, values, label, "line+points", rank if named else "muted"
            )
        )
    time = replace(_TIME, limits=(result.start_time, result.start_time + result.duration))
    if energy:
        return Figure("Share of the energy", time, Axis("Energy", dim.FRACTION), tuple(layers[::-1]))
    title = f"Windows of {dim.TIME.format(tracking.window)}"
    return Figure(title, time, Axis("Frequency", dim.FREQUENCY), tuple(layers))


def moving_shape(result: ModesResult, index: int) -> tuple[Floats, Complexes] | None:
    """Positions, and a smooth shape through the sensors with a peak of 1: draw Re(shape·e^(iωt)).

    It is the measured quantity, so for strain gauges it is the pattern of bending.
    """
    from scipy.interpolate import CubicSpline

    pairs = [
        (trace.position, value) for trace, value in _sampled(result, index) if trace.position is not None
    ]
    if len({position for position, _ in pairs}) < 2:
        return None
    riser, bending = result.setup.riser, _sampled(result, index)[0][0].kind == "strain"
    ends = [0.0, riser.length] if riser.supports != "fixed-free" else [riser.length if bending else 0.0]
    reach = 0.01 * (riser.length or 0.0)
    pairs += [(end, 0j) for end in ends if end is not None and all(abs(end - z) > reach for z, _ in pairs)]
    places, members = np.unique(np.round([position for position, _ in pairs], 3), return_inverse=True)
    values = np.zeros(len(places), dtype=complex)
    np.add.at(values, members, [value for _, value in pairs])
    values /= np.bincount(members)
    fine = np.linspace(places[0], places[-1], min(max(8 * len(places), 120), 600))
    shape = CubicSpline(places, values, bc_type="natural")(fine)
    return fine, shape / (np.abs(shape).max() or 1.0)
