"""Rainflow counting, S-N curves and the spectral methods, against standards, peers and closed forms."""

import numpy as np
import pytest
from scipy import stats

from engine.fatigue import SNCurve, count_cycles, named_curve, spectral
from tests.fatigue.cycle_tables import peer_table, table
from tests.fatigue.sine import COSINE, EXPECTED, run
from tests.validation.evidence import Reference

ASTM = Reference("Rainflow counting", "The example of ASTM E1049", "published")
PACKAGE = Reference("Rainflow counting", "The `rainflow` package", "published")
QATS = Reference("S-N curves", "QATS 5.5: 1e6, 1e5 and 1e4 cycles of 20, 50 and 100 MPa", "published")
DNV = Reference("S-N curves", "DNVGL-RP-C203 (2016), from secondary sources", "published")
API = Reference("S-N curves", "API RP 2A, from one secondary source", "published")
FLAT = Reference("Spectral fatigue", "A flat spectrum from 0.1 to 1 Hz, 10 MPa RMS, m = 3", "closed-form")
TONE = Reference(
    "Spectral fatigue", "The narrow-band limit, for two lines that close up to a tone", "closed-form"
)
JHINGRAN = Reference("Spectral fatigue", "Jhingran's equations 5.1 and 5.4, written out", "closed-form")
WEIBULL = Reference("Spectral fatigue", "Ranges at the quantiles of a Weibull distribution", "closed-form")
SINE = Reference("Fatigue", "A sine of 40 MPa range at 2 Hz", "closed-form")
CURVE = SNCurve(m=3, log_a=12.164)
METHODS = {
    "Narrow band": spectral.narrow_band,
    "Dirlik": spectral.dirlik,
    "Tovo-Benasciutti": spectral.tovo_benasciutti,
}


def test_the_example_of_astm_e1049():
    cycles = count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    totals = {span: cycles.counts[cycles.ranges == span].sum() for span in np.unique(cycles.ranges)}
    ASTM.check("Ranges", list(totals), [3, 4, 6, 8, 9])
    ASTM.check("Their counts", list(totals.values()), [0.5, 1.5, 0.5, 1, 0.5])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["white", "walk", "quantised", "beating"])
def test_cycles_equal_the_rainflow_package(seed, kind):
    random = np.random.default_rng(seed)
    noise = random.standard_normal(9000)
    time = np.arange(len(noise))
    values = {
        "white": noise,
        "walk": noise.cumsum(),
        "quantised": np.rint(2 * noise),
        "beating": np.sin(0.9 * time) * np.sin(0.001 * (seed + 1) * time),
    }[kind]
    ours, theirs = table(count_cycles(values)), peer_table(values)
    PACKAGE.check("Cycles that differ in a random signal", ((ours - theirs) + (theirs - ours)).total(), 0)


# DNVGL-RP-C203 prints these second intercepts. The tables of the program hold only the first ones.
SECOND_INTERCEPTS = {
    "B1": 17.146, "B2": 16.856, "C": 16.320, "C1": 16.081, "C2": 15.835, "D": 15.606, "E": 15.350,
    "F": 15.091, "F1": 14.832, "F3": 14.576, "G": 14.330, "W1": 14.101, "W2": 13.845, "W3": 13.617,
}  # fmt: skip


@pytest.mark.parametrize("letter", SECOND_INTERCEPTS)
def test_both_slopes_meet_the_printed_second_intercept(letter):
    air, protected, free = (named_curve(f"{letter}-{place}") for place in ("air", "cp", "free"))
    DNV.check(
        "log a of the second slope", [air.log_a2, protected.log_a2], SECOND_INTERCEPTS[letter], within=0.002
    )
    assert air.cycles_to_failure(air.knee_stress) == pytest.approx(1e7)
    assert protected.cycles_to_failure(protected.knee_stress * (1 - 1e-12)) == pytest.approx(1e6)
    assert (free.m, free.m2) == (3, None)
    assert "2016" in free.title


def test_curve_d_in_air_gives_the_damage_of_qats():
    curve, ranges, counts = named_curve("D-air"), np.array([20e6, 50e6, 100e6]), [1e6, 1e5, 1e4]
    QATS.check("Damage on curve D in air", curve.damage(ranges, counts), 0.015377, within=5e-7)
    raised = curve.damage(ranges * 1.2 * curve.thickness_factor(0.040), counts)
    QATS.check("With an SCF of 1.2 and a 40 mm wall", raised, 0.038486, within=5e-7)


def test_the_single_slope_curves():
    assert named_curve("F2").cycles_to_failure(100e6) == pytest.approx(4.266e5, rel=1e-5)
    API.check("Cycles of 100 MPa on curve X", named_curve("API X").cycles_to_failure(100e6), 2e6, rel=0.01)
    API.check("Of 79 MPa on X'", named_curve("API RP 2A X'").cycles_to_failure(79e6), 2e6, rel=0.01)
    assert named_curve("D-free").cycles_to_failure(10e6) == pytest.approx(10 ** (11.687 - 3))


def test_the_reference_values_of_a_flat_spectrum():
    moments = spectral.Moments.of_spectrum(np.linspace(0.1, 1, 5001), np.full(5001, 1e14 / 0.9))
    for (name, method), value in zip(METHODS.items(), [1.25422e-8, 1.08083e-8, 1.06985e-8], strict=True):
        FLAT.check(name, method(moments, CURVE), value, rel=2e-5, unit="damage per second")


@pytest.mark.parametrize("width", [0, 1e-9, 1e-4, 1e-3, 1e-2])
def test_a_pure_tone_is_the_narrow_band_limit(width):
    moments = spectral.Moments.of_lines([2 - width, 2 + width], [0.5e14, 0.5e14])
    expected = 2 * (np.sqrt(8) * 10) ** 3 * 1.329340388 / 10**12.164
    found = [method(moments, CURVE) for method in METHODS.values()]
    TONE.check("All three", found, expected, rel=1e-3, unit="damage per second")


def test_jhingrans_equations():
    h, k, unit = 1.25**2, 0.57**2, "damage per second"
    lines = spectral.Moments(*(1e14 * 2**n * (1 + 3**n * h + 5**n * k) for n in (0, 1, 2, 4)))
    ours = spectral.modified_dirlik(1e7, 2, CURVE)
    JHINGRAN.check("Modified Dirlik", ours, spectral.dirlik(lines, CURVE), rel=1e-6, unit=unit)
    rayleigh = 2 * (np.sqrt(8) * 10) ** 3 * 1.329340388 / 10**12.164
    ours = spectral.factor_method(1e7, 2, CURVE)
    JHINGRAN.check("The factor method", ours, rayleigh / 1.47 * 27.8, rel=1e-6, unit=unit)


def test_the_weibull_fit_finds_scale_and_shape():
    ranges = stats.weibull_min(4, scale=3e7).ppf((np.arange(4000) + 0.5) / 4000)
    fit = spectral.fit_weibull(ranges, np.ones(4000))
    WEIBULL.check("Scale", fit.scale / 1e6, 30, rel=5e-3, unit="MPa")
    WEIBULL.check("Shape", fit.shape, 4, rel=5e-3)
    WEIBULL.check("Damage, against Miner's sum", fit.damage(CURVE), CURVE.damage(ranges, 1.0), rel=2e-3)


def test_one_mode_does_the_damage_of_its_sine():
    shape = np.sin(np.pi * np.arange(1, 6) / 10)
    noise = 0.01 * np.random.default_rng(0).standard_normal((len(shape), len(COSINE)))
    found = run(np.outer(shape, COSINE) + noise, method="modal").damage_per_year
    SINE.check("Damage by Huang's modal method", found, EXPECTED * shape**3, rel=0.01, unit="per year")


@pytest.mark.parametrize(("mean", "factor"), [(500, 1 / 0.8), (-500, 1.0)])
def test_goodman(mean, factor):
    found = run(COSINE + mean, goodman=True, tensile_strength="500 MPa").damage_per_year
    SINE.check("With Goodman's correction", found, EXPECTED * factor**3, rel=1e-6, unit="per year")


@pytest.mark.parametrize("angles", [(0, 90), (45, 135), (0, 120, 240), (0, 90, 180, 270)])
def test_the_worst_point_around_the_pipe(angles):
    rows = [COSINE * np.cos(np.radians(angle - 37)) for angle in angles]
    result = run(rows, [{"position": 4, "angle": angle} for angle in angles])
    (place,) = result.to_json()["circumference"]
    SINE.check("The worst angle around the pipe", place["angle_deg"] % 180, 37, within=1, unit="degrees")
    SINE.check("Damage there", place["damage_per_year"], EXPECTED, rel=1e-3, unit="per year")
    assert "around the pipe" in result.headline()


def test_wall_loss_raises_the_stress_by_the_section_moduli():
    loss = {"start": 1.2, "end": 1.4, "depth_fraction": 0.5}
    result = run(
        [COSINE, COSINE / 2], riser={"outer_diameter": 0.2, "inner_diameter": 0.16, "wall_loss": [loss]}
    )
    raised = EXPECTED * (((20**4 - 16**4) / 20) / ((18**4 - 16**4) / 18)) ** 3
    SINE.check("Where half the wall is lost", result.worst.damage_per_year, raised, rel=1e-6, unit="per year")
    assert (result.worst.position, result.damage_per_year[0]) == pytest.approx((1.3, EXPECTED))
