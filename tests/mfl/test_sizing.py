"""Finding and sizing, against the defects that were put into scans from unlike field models."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.core import Cancelled, Channel, InputError, Progress, Record, Riser
from engine.mfl import Flaw, Tool, synthetic_scan
from engine.mfl.calibrating import calibrate
from engine.mfl.inspecting import inspect
from engine.mfl.leakage import denoised
from engine.mfl.placing import scan_from
from engine.mfl.synthetic import leakage
from engine.mfl.unrolled import Unrolled
from engine.signals.measurement import measure
from tests.mfl.fields import WALL, Rig, errors, known, reference_flaws

RIG = Rig()
PLAIN = [Flaw(0.5, 0.6, 0.3), Flaw(1.2, 1.26, 0.05), Flaw(1.9, 2.2, 0.55, 67.5, 90)]
X = np.arange(0, 3, RIG.step)


@cache
def calibration(rig=RIG):
    return rig.calibrated().calibration


def inspected(values, x=X, rig=RIG):
    return rig.inspection(rig.record_of(x, values), calibration(rig))


def assert_sized(flaws, found, depth=1e-4, ends=0.01):
    wrong, false_calls = errors(flaws, found.calls)
    assert false_calls == 0
    assert np.abs(wrong[:, 0]).max() < depth
    assert wrong[:, 1].max() < ends


def test_the_line_is_that_of_the_middle_half():
    rig = Rig(model="smoothed", gain_spread=0.0, drift=1.0, slope=250.0)
    fit = calibration(rig)
    assert fit.intercept * 1e4 == pytest.approx(188.36, abs=1)
    assert fit.slope * 1e4 == pytest.approx(250, rel=0.01)
    assert fit.curvature == 0
    # Under a lift-off h, the middle half of a length L keeps 1 - (2h/πL)·ln 9 of the rise.
    kept = 1 - 2 * 0.003 / (np.pi * 0.1) * np.log(9)
    assert calibration(replace(rig, model="potential")).slope * 1e4 == pytest.approx(250 * kept, rel=0.01)


def test_a_poor_line_gives_way_to_the_curve_or_is_reported():
    rig = Rig(model="crowded")
    assert calibration(rig).curvature == pytest.approx(1, abs=0.05)
    assert any("Choose the curved fit" in text for text in rig.calibrated(fit="line").warnings)


def test_clock_and_width():
    call = inspected(RIG.values(X, PLAIN)).calls[2]
    assert call.angle == pytest.approx(67.5, abs=3)
    assert call.width == pytest.approx(np.pi * 0.1143 / 4, rel=0.05)
    assert call.remaining_wall == pytest.approx(0.45 * WALL, abs=1e-4)


def test_defects_side_by_side_and_across_twelve_o_clock():
    flaws = [Flaw(1.0, 1.2, 0.4, 337.5, 90), Flaw(1.05, 1.15, 0.1, 157.5, 90)]
    calls = inspected(RIG.values(X, flaws)).calls
    assert [call.angle for call in calls] == pytest.approx([337.5, 157.5], abs=4)
    assert [call.depth_fraction for call in calls] == pytest.approx([0.4, 0.1], abs=0.02)


@pytest.mark.parametrize(
    "flaws",
    [
        [Flaw(0.2, 7.7, 0.05)],
        [Flaw(0.1 + 0.5 * n, 0.53 + 0.5 * n, 0.1 + 0.03 * n) for n in range(15)],
        [Flaw(1.0, 1.3, 0.6), Flaw(1.33, 1.4, 0.05), Flaw(1.43, 1.6, 0.6)],
    ],
    ids=["long", "mostly corroded", "shallow between deep"],
)
def test_drift_removal_swallows_nothing(flaws):
    x = np.arange(0, 8, RIG.step)
    assert_sized(flaws, inspected(RIG.values(x, flaws), x))


def test_a_pipe_that_is_thin_throughout_is_not_called_sound():
    found = inspected(RIG.values(X, [Flaw(-50, 50, 0.3)]))
    (flag,) = found.flagged
    assert (flag.kind, flag.at_least) == ("general thinning", pytest.approx(0.3, abs=0.03))
    assert flag.may_be_deep and "whole scan reads thinner" in found.warnings[0]


def test_a_scan_that_starts_inside_a_defect():
    (call,) = inspected(RIG.values(X, [Flaw(-1.0, 0.8, 0.3)])).calls
    assert (call.end, call.depth_fraction) == pytest.approx((0.8, 0.3), abs=0.025)
    assert "runs off the scan" in call.remarks


def test_a_pit_in_a_shallow_patch_gives_its_depth_and_the_whole_length():
    flaws = [Flaw(1.0, 1.8, 0.12), Flaw(1.3, 1.35, 0.4, 67.5, 90)]
    (call,) = inspected(RIG.values(X, flaws)).calls
    assert (call.start, call.end, call.depth_fraction) == pytest.approx((1.0, 1.8, 0.52), abs=0.025)


def test_a_bowl_is_given_its_deepest_point():
    halves = 0.15 * np.sqrt(np.arange(0.5, 25) / 25)
    values = RIG.values(X, [Flaw(1.5 - half, 1.5 + half, 0.02) for half in halves])
    (call,) = inspected(values).calls
    assert call.depth_fraction == pytest.approx(0.5, abs=0.03)
    assert call.length == pytest.approx(0.3, abs=0.06)


def test_short_defects_are_corrected_and_flagged():
    flaw = Flaw(1.0, 1.012, 0.4, 67.5, 90)
    assert RIG.shape(np.array([1.006]), flaw)[0] < 0.29
    found = inspected(RIG.values(X, [flaw]))
    assert found.calls[0].depth_fraction == pytest.approx(0.4, abs=0.05)
    assert any("short defect may read shallow" in text for text in found.warnings)


def test_welds_couplings_and_gaps_are_flagged_not_sized():
    fittings = [Flaw(0.8, 0.815, -0.5), Flaw(1.4, 1.7, -0.4), Flaw(2.5, 2.56, 1.3)]
    found = inspected(RIG.values(X, PLAIN + fittings))
    assert_sized(PLAIN, found)
    assert [flag.kind for flag in found.flagged] == ["weld", "coupling", "gap"]
    assert [flag.start for flag in found.flagged] == pytest.approx([0.8, 1.4, 2.5], abs=0.01)


def test_saturation_is_flagged_with_a_lower_bound():
    found = inspected(np.minimum(RIG.values(X, PLAIN), 315))
    assert_sized(PLAIN[:2], found)
    (flag,) = found.flagged
    assert flag.kind == "saturation"
    assert 0.3 < flag.at_least < 0.55


def test_missing_data_are_flagged():
    values = RIG.values(X, PLAIN)
    values[:, 400:470] = np.nan
    values[3, 1200:1300] = 0.0
    found = inspected(values)
    assert_sized(PLAIN, found)
    assert [(flag.kind, round(flag.start, 2)) for flag in found.flagged] == [
        ("no data", 0.8),
        ("no data", 2.4),
    ]


def test_dead_and_noisy_channels_and_spikes():
    values, random = RIG.values(X, PLAIN), np.random.default_rng(0)
    values[4] = 0.0
    values[5] = random.normal(0, 1.5, len(X))
    values[7] += random.normal(0, 40, len(X))
    values[0, [100, 1400]] += 150
    found = inspected(values)
    assert_sized(PLAIN, found)
    assert any("180°, 225° and 315°" in text for text in found.warnings)


def test_gains_that_changed_since_the_calibration():
    other = replace(RIG, gain_seed=5, gain_spread=0.08)
    assert_sized(PLAIN, inspected(other.values(X, PLAIN)))


def test_offsets_are_not_taken_for_gains():
    offsets = np.linspace(-25, 25, RIG.channels)[:, None]
    reference = reference_flaws()
    fit = calibrate(RIG.scan(RIG.record_of(X, RIG.values(X, reference, 9) + offsets)), known(reference))
    assert_sized(PLAIN, RIG.inspection(RIG.record_of(X, RIG.values(X, PLAIN) + offsets), fit.calibration))


def test_heavy_noise_is_averaged_round_the_pipe():
    rig = Rig(channels=16, noise=12.0)
    assert_sized(PLAIN[:2], inspected(rig.values(X, PLAIN[:2]), rig=rig))


def test_a_scan_without_noise():
    rig = Rig(model="smoothed", noise=0.0, drift=0.0, gain_spread=0.0)
    assert_sized(PLAIN, inspected(rig.values(X, PLAIN).round(2), rig=rig), depth=2e-5)


def test_stops_reversals_and_uneven_speed():
    uneven = np.cumsum(0.0015 * (1 + 0.7 * np.sin(np.arange(900) / 40)))
    x = np.concatenate([uneven, np.full(500, uneven[-1]), np.arange(uneven[-1], 0.55, -0.002), X[X > 0.55]])
    assert_sized(PLAIN, inspected(RIG.values(x, PLAIN), x))


def test_a_falling_odometer_and_an_origin():
    record = RIG.record_of(X[::-1].copy(), RIG.values(X[::-1], PLAIN))
    assert_sized(PLAIN, RIG.inspection(record, calibration()))
    found = inspect(RIG.scan(record, origin=100.0, reverse=True), calibration()).inspection
    assert_sized([Flaw(100 - f.end, 100 - f.start, f.depth_fraction) for f in PLAIN], found)


def test_position_from_time_and_speed():
    flux = RIG.record_of(X, RIG.values(X, PLAIN)).channels[1:]
    record = Record(tuple(Channel(channel.name, channel.samples, "G", 100.0) for channel in flux))
    measured = measure(record, RIG.setup().changed(sensor=RIG.setup().sensor[1:]))
    assert_sized(PLAIN, inspect(scan_from(measured, speed=0.2), calibration()).inspection)
    with pytest.raises(InputError, match="no position along the pipe"):
        scan_from(measured)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (X % 2.0, "jumps back by 1.99 m"),
        (X * 1000, "2000 mm apart"),
        (X / 1000, "covers only 3 mm"),
        (0 * X, "never moves"),
    ],
)
def test_odometers_that_cannot_be_right(x, message):
    with pytest.raises(InputError, match=message):
        RIG.scan(RIG.record_of(x, RIG.values(X, [])))


def test_another_wall_and_depths_beyond_the_range_are_warned_of():
    scan = RIG.scan(RIG.record(3.0, [Flaw(1.0, 1.1, 0.75)]))
    thicker = Riser(outer_diameter=0.1143, inner_diameter=0.1023)
    text = " ".join(inspect(scan, calibration().changed(wall=WALL), riser=thicker).inspection.warnings)
    assert "made on a wall of 4 mm, and this pipe's is 6 mm" in text
    assert "beyond the calibration's range, which ends at 60%" in text


def test_radial_peaks_confirm_the_ends():
    tool, reference = Tool(axial_channels=8, radial_channels=8, step=0.002), reference_flaws()

    def scan(record):
        return scan_from(measure(record, tool.setup()))

    fit = calibrate(scan(synthetic_scan(2.5, reference, tool=tool)), known(reference)).calibration
    record = synthetic_scan(2.0, [Flaw(0.5, 0.7, 0.4)], tool=tool, seed=4)
    for channel in record.channels[1:9]:
        channel.samples[600:700] += 90
    real, jump = inspect(scan(record), fit).inspection.calls
    assert real.remarks == ()
    assert "no radial peaks at its ends" in jump.remarks


def test_the_generated_field_is_free_of_curl_and_divergence():
    flaw, x, h = Flaw(0.0, 0.05, 0.4), np.linspace(-0.03, 0.08, 4401), 1e-6
    axial, radial = leakage(flaw, Tool(), x, 0.0)
    above = leakage(flaw, Tool(lift_off=0.003 + h), x, 0.0)
    scale = np.abs(np.gradient(axial, x)).max()
    assert np.abs(np.gradient(axial, x) + (above[1] - radial) / h).max() < 2e-3 * scale
    assert np.abs(np.gradient(radial, x) - (above[0] - axial) / h).max() < 2e-3 * scale


@settings(max_examples=25)
@given(st.floats(5, 100), st.integers(25, 200), st.integers(100, 116))
def test_denoising_keeps_a_plateau(height, length, start):
    clean = np.zeros(2000, dtype=np.float32)
    clean[start : start + length] = height
    noisy = clean + np.random.default_rng(length).standard_normal(2000).astype(np.float32)
    middle = slice(start + length // 4, start + 3 * length // 4)
    assert denoised(noisy)[middle].mean() == pytest.approx(height, abs=1.0)
    assert denoised(noisy)[500:].std() < 0.35


def test_a_thinned_map_keeps_the_smallest_pit():
    scan = replace(RIG.scan(RIG.record(1.0, [])), axial=np.zeros((8, 200_001), dtype=np.float32))
    depth = scan.axial.copy()
    depth[2, 123_457] = 0.7
    unrolled = Unrolled(scan, depth)
    position, values = unrolled.window(scan.start, scan.end, 800)
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    assert values.shape[1] <= 800
    assert values[row, column] == np.float32(0.7)
    assert position[column] == pytest.approx(scan.place(123_457), abs=0.5)
    assert unrolled.angles[row] == pytest.approx(90, abs=23)


def test_cancelling():
    progress = Progress(lambda fraction, _: fraction > 0.3 and progress.cancel())
    with pytest.raises(Cancelled):
        inspect(RIG.scan(RIG.record(3.0, PLAIN)), calibration(), progress=progress)
