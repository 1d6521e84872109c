"""Huang's cases (2012, 5.1 to 5.3 and 7.2) with the published indices, on the independent simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from engine.damage import phase_shift, shape_change
from engine.damage.comparison import compare_shapes
from engine.damage.components import extract_components
from engine.damage.severity_curve import severity_curve
from engine.damage.shape_sets import ShapeSet
from engine.structure import Flaw, natural_modes
from tests.damage import rig as rigs
from tests.simulate.risers import delta_flume, gulf_stream, pipe_in_air
from tests.validation.evidence import Reference

HUANG = Reference("Damage", "Huang's cases (2012, chapters 5 and 7), simulated again", "published")
FLUME = replace(rigs.FLUME, gauges=tuple(np.arange(1, 100) * 0.1312), duration=20, cells=200)
SHEARED = replace(rigs.SHEARED, duration=30, cells=420)
GAUGES = np.array(SHEARED.gauges)
NODES = np.arange(1, 70) * 152.524 / 70


def peaks(index, count):
    """The sensors of the largest separate peaks, and the next peak's share of the least of them."""
    left, found = np.nan_to_num(np.abs(index)), []
    for _ in range(count):
        found.append(int(left.argmax()))
        least = left.max()
        left[max(found[-1] - 3, 0) : found[-1] + 4] = 0
    return sorted(found), left.max() / least


def middles(elements):
    """Of Huang's numbered elements, counted in sensors."""
    return np.array(elements) - 1.5


@cache
def vibration(rig, flaws=()):
    strain = rigs.simulate(rig, flaws=flaws)
    return extract_components(strain, rig.rate).shapes[0], strain.std(axis=1)


def flume_pair():
    return vibration(FLUME), vibration(FLUME, tuple(rigs.Flaw(z, 0.1312, 0.5) for z in (3.28, 9.84)))


@pytest.mark.parametrize("profile", [0, 1], ids=["mode", "rms"])
def test_wdfc_has_two_peaks_at_two_losses_in_the_flume(profile):
    """5.1.1 and 5.2.2: case 6, with half the stiffness lost at a quarter and three quarters of the length."""
    before, after = flume_pair()
    change = shape_change(before[profile], after[profile], FLUME.gauges)
    found, rest = peaks(change.wdfc, 2)
    HUANG.check("Flume, 99 sensors: those at which WDFC peaks", found, [24, 74])
    HUANG.check("Its next peak, as a share", rest, 0, at_most=0.05)
    assert peaks(change.curvature_change, 2)[0] == found
    assert rest < peaks(change.curvature_change, 2)[1]


def test_wdfc_still_finds_both_with_twenty_sensors():
    """5.2.3."""
    before, after = flume_pair()
    found, rest = peaks(shape_change(before[0][4::5], after[0][4::5], FLUME.gauges[4::5]).wdfc, 2)
    HUANG.check("Flume, 20 sensors: those at which WDFC peaks", found, [4, 14])
    assert rest < 0.2


def test_the_logarithm_of_wdfc_is_nearly_quadratic_in_the_loss_and_gives_it_back():
    """5.2.4: case 3, with one flaw at 0.3 of the length."""
    setup, places = delta_flume(0.31, 457), np.array(FLUME.gauges)

    def shapes(loss):
        flaws = [Flaw(start=3.8704, end=4.0016, stiffness_loss=loss)] if loss else []
        modes = natural_modes(setup, count=4, flaws=flaws)
        return ShapeSet("", places, modes.curvature(places)[3:] + 0j, modes.frequencies[3:], ("4",), True)

    losses = np.linspace(0.1, 0.9, 9)
    comparisons = [compare_shapes(shapes(loss), [shapes(0)]) for loss in losses]
    assert [[spot.sensor for spot in each.spots] for each in comparisons] == [[29]] * 9
    logs = np.log10([each.spots[0].value for each in comparisons])
    assert (np.diff(logs) > 0).all()
    assert np.abs(np.polyval(np.polyfit(losses, logs, 2), losses) - logs).max() < 0.15
    severity = severity_curve(setup, comparisons[3].pairs[0], places, 29, strain=True)
    assert 0.25 < severity.low < 0.4 < severity.high < 0.6


@pytest.mark.parametrize("elements", [(30,), (40,), (50,), (30, 50)])
def test_pac_locates_wall_loss_in_the_standing_fourteenth_mode(elements):
    """5.2.5.2 and 5.3.2. Huang's 70 elements have a sensor at each node, which the flaw's edge reaches."""
    places = NODES
    flaws = [Flaw(start=places[n - 2] + 0.01, end=places[n - 1] + 0.01, wall_loss=0.5) for n in elements]
    before, after = (
        natural_modes(gulf_stream(), count=14, flaws=f).curvature(places)[13] for f in ((), flaws)
    )
    change = shape_change(before, after, places)
    for index in (phase_shift(change.pac), change.wdfc):
        found = peaks(index, len(elements))[0]
        HUANG.check(
            "Standing wave: the sensor of PAC's and WDFC's peak", found, middles(elements), within=1.5
        )


@cache
def travelling(elements):
    """Driven at the 3.93 Hz of 5.2.5.1 along the first 25 m, and damped by the water beyond."""
    flaws = [Flaw(start=NODES[n - 2] + 0.01, end=NODES[n - 1] + 0.01, wall_loss=0.5) for n in elements]
    modes, driven = natural_modes(gulf_stream(), count=60, flaws=flaws), np.linspace(0, 25, 100)
    force = np.sin(np.pi * driven / 25) ** 2 * np.exp(-0.56j * driven)
    response = (
        modes.displacement(driven)
        @ force
        / modes.modal_masses
        / (modes.frequencies**2 - 3.93**2 * (1 - 0.04j))
    )
    return response @ modes.curvature(NODES)


@pytest.mark.parametrize("elements", [(30,), (40,), (30, 50)])
def test_pac_shifts_at_wall_loss_in_a_travelling_wave(elements):
    """5.3.3. As there, the ends are passed over, and the shift is spread over three elements."""
    change = shape_change(travelling(()), travelling(elements), NODES)
    assert np.linalg.norm(change.before.imag) > 0.7 * np.linalg.norm(change.before.real)
    shift = phase_shift(change.pac)
    shift[:5] = shift[-5:] = 0
    found = peaks(shift, len(elements))[0]
    HUANG.check("Travelling wave: the sensor of PAC's shift", found, middles(elements), within=3)


def test_the_complex_cdfc_finds_two_flaws_in_a_sheared_current():
    flaws = tuple(SHEARED.wall_loss((GAUGES[n] + GAUGES[n + 1]) / 2, 0.5) for n in (12, 24))
    change = shape_change(vibration(SHEARED)[0], vibration(SHEARED, flaws)[0], GAUGES)
    assert peaks(change.cdfc, 2)[0] == pytest.approx([12.5, 24.5], abs=0.5)


@pytest.mark.parametrize(("elements", "every"), [((50,), 1), ((40, 63), 1), ((40, 64), 6)])
def test_each_index_finds_metal_loss_in_the_cantilever(elements, every):
    """7.2, with 100 elements; then the two cracks of 7.3.4, also with a gauge every foot or so."""
    size = 4.7244 / 100
    places = ((np.arange(1, 96) - 0.5) * size)[(3 if every > 1 else 0) :: every]
    flaws = [Flaw(start=(n - 1) * size, end=n * size, wall_loss=0.3) for n in elements]
    before, after = (natural_modes(pipe_in_air(), count=3, flaws=f).curvature(places) for f in ((), flaws))
    changes = [shape_change(*pair, places) for pair in zip(before, after, strict=True)]
    expected = [int(np.argmin(np.abs(places - (n - 0.5) * size))) for n in elements]
    cdfc = np.sum([change.cdfc for change in changes], axis=0)
    HUANG.check("Cantilever: the sensors at which CDFC peaks", peaks(cdfc, len(elements))[0], expected)
    assert (cdfc[expected] < 0).all()
    for index in (changes[1].curvature_change, changes[1].dfc):
        assert peaks(index, len(elements))[0] == expected
    if every == 1:
        assert peaks(phase_shift(changes[1].pac), len(elements))[0] == pytest.approx(expected, abs=1)
