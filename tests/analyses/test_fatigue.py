"""The fatigue analysis against closed forms."""

import numpy as np
import pytest
import rainflow

from engine.core import InputError
from engine.fatigue import sampling
from engine.signals import health
from tests.fatigue.sine import COSINE, EXPECTED, TIME, YEAR, run


def test_a_sine():
    result = run([COSINE, 2 * COSINE]).to_json()
    assert result["damage_per_year"] == pytest.approx([EXPECTED, 8 * EXPECTED])
    assert (result["life_years"], result["worst_position_m"]) == pytest.approx((1 / (8 * EXPECTED), 2.0))
    assert result["warnings"] == []


def test_factors():
    curve = {"m": 3, "log_a": 12, "thickness_exponent": 0.25}
    riser = {"outer_diameter": 0.4, "inner_diameter": 0.3}
    result = run(COSINE, riser=riser, fatigue={"curve": curve, "scf": 1.5, "design_factor": 10}).to_json()
    assert result["damage_per_year"] == pytest.approx([EXPECTED * (1.5 * 2**0.25) ** 3])
    assert result["design_life_years"] == pytest.approx(result["life_years"] / 10)
    assert result["life_years"] == pytest.approx(1 / result["damage_per_year"][0])
    assert run(COSINE, fatigue={"scf": 1.5}, scf=2).damage_per_year == pytest.approx([8 * EXPECTED])


def test_a_sections_modulus_and_a_buried_gauge():
    riser = {"outer_diameter": 0.04, "section": [{"start": 5, "end": 9, "youngs_modulus": 100e9}]}
    result = run([COSINE, COSINE], [{"position": 6}, {"position": 1, "radius": 0.01}], riser=riser)
    assert result.damage_per_year == pytest.approx([EXPECTED / 8, EXPECTED * 8])


def test_goodman_says_what_it_lacks():
    with pytest.raises(InputError, match="tensile_strength"):
        run(COSINE, goodman=True)
    with pytest.raises(InputError, match="mean stress reaches"):
        run(COSINE, goodman=True, tensile_strength=5e8, static_stress=6e8)


@pytest.mark.parametrize("filler", [np.nan, 9.9e37, -9.9e37, 100.0])
def test_a_gap_an_overload_or_a_stuck_span_is_neither_cycles_nor_exposure(filler):
    values = COSINE + 0.0
    values[5001:15000] = filler
    result = run(values).to_json()
    assert result["exposure_s"] == pytest.approx([50], abs=0.02)
    assert result["damage_per_year"] == pytest.approx([EXPECTED], rel=2e-3)
    assert result["warnings"]


def test_a_jump_across_a_gap_is_no_cycle():
    values = COSINE + 5000 * (TIME > 50)
    values[10_001:10_100] = np.nan
    assert run(values).damage_per_year == pytest.approx([EXPECTED], rel=1e-3)


def test_frequent_gaps_are_said_to_shorten_the_cycles():
    values = COSINE.copy()
    values[10::45] = np.nan
    result = run(values)
    assert result.damage_per_year[0] < 0.8 * EXPECTED
    assert any("cut its cycles short" in warning for warning in result.warnings)


def test_a_spike_is_kept_unless_asked():
    values = COSINE.copy()
    values[1025] = 3000
    kept = run(values)
    assert kept.damage_per_year[0] > 10 * EXPECTED
    assert any("suspected spikes" in warning for warning in kept.warnings)
    assert any("One cycle does" in warning for warning in kept.warnings)
    assert run(values, selection={"remove_spikes": True}).damage_per_year == pytest.approx([EXPECTED])


def test_the_time_range():
    result = run(COSINE * (1 + (TIME > 60)), selection={"start": 10, "end": 50})
    assert result.damage_per_year == pytest.approx([EXPECTED], rel=1e-3)


def test_upsampling_recovers_peaks_between_samples():
    coarse = 100 * np.sin(2 * np.pi * 31.7 * TIME)
    exact = 31.7 * 40.0**3 / 1e12 * YEAR
    plain, fine = run(coarse), run(coarse, upsample=16)
    assert plain.damage_per_year[0] < 0.9 * exact
    assert any("11% low" in warning for warning in plain.warnings)
    assert fine.damage_per_year == pytest.approx([exact], rel=3e-3)
    assert fine.warnings == ()


def test_upsampling_is_the_same_in_chunks_and_keeps_gaps(monkeypatch):
    values = np.random.default_rng(0).standard_normal(3000)
    values[1200:1210] = np.nan
    whole = np.concatenate(list(sampling.upsampled_chunks(values, 4)))
    monkeypatch.setattr(sampling, "CHUNK", 1000)
    np.testing.assert_allclose(np.concatenate(list(sampling.upsampled_chunks(values, 4))), whole, atol=1e-3)
    np.testing.assert_allclose(whole[::4], values, atol=1e-12)
    assert np.isnan(whole).sum() == 40


def test_a_record_longer_than_a_chunk_gives_the_peers_damage():
    values = 100 * np.sin(np.arange(health.CHUNK + 5000) / 300) * np.linspace(0.1, 3, health.CHUNK + 5000)
    turns = values[np.r_[True, np.diff(np.sign(np.diff(values))) != 0, True]]
    damage = sum(count * (0.2 * span) ** 3 / 1e12 for span, count in rainflow.count_cycles(turns))
    tally = run(values).gauges[0].tally
    assert tally.damage == pytest.approx(damage, rel=1e-9)
    assert tally.histogram.damage.sum() == pytest.approx(damage, rel=1e-9)
    assert tally.histogram.counts.sum() == tally.cycles
    assert tally.histogram.range_edges[tally.histogram.ranges_in_use] >= tally.largest_range


def test_tension_picks_the_side_where_it_adds_to_bending():
    angles = (0, 90, 180, 270)
    rows = [COSINE * (0.25 + np.cos(np.radians(angle - 217))) for angle in angles]
    (place,) = run(rows, [{"position": 4, "angle": angle} for angle in angles]).around
    assert (place.angle, place.damage_per_year) == pytest.approx((217, EXPECTED * 1.25**3), rel=5e-3)


def test_each_direction_has_its_own_gauges():
    sensors = [{"position": 1, "angle": 0}, {"position": 2}]
    cross = run([2 * COSINE, COSINE], sensors)
    assert cross.to_json()["damage_per_year"] == [None, pytest.approx(EXPECTED)]
    assert "other direction" in cross.warnings[0]
    in_line = run([2 * COSINE, COSINE], sensors, selection={"direction": "in-line"}).to_json()
    assert in_line["damage_per_year"] == [pytest.approx(8 * EXPECTED), None]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"unit": None}, "too large to be plain strain"),
        ({"fatigue": {"curve": None}}, "needs an S-N curve"),
        ({"riser": {"youngs_modulus": None}}, "youngs_modulus"),
        ({"curve": "Q"}, "'Q' is unknown"),
        ({"selection": {"start": 500}}, "holds 0 samples"),
        ({"selection": {"direction": "in-line"}}, "no sensor that measures in-line"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(InputError, match=cause):
        run(COSINE, **change)


def test_a_dead_record_has_no_life_rather_than_an_endless_one():
    with pytest.raises(InputError, match="dead"):
        run(np.zeros((2, 100)))
