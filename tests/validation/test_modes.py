"""Identification, against Huang's (2012) examples, measured records and systems whose modes are known."""

import numpy as np
import pytest

from engine.analyses import Inputs, load
from engine.io import read_record, read_setup
from engine.modal import identify, mac
from tests.modal.systems import modal_case, nine_masses, random_case, score, three_masses, triples, with_noise
from tests.validation.evidence import GULF_STREAM, Reference

NINE = Reference(
    "Modes", "Huang's nine masses (table 4.1), from four sensors with 2% noise, by four methods", "published"
)
THREE = Reference("Modes", "Huang's three complex modes (tables 4.5 and 4.6)", "published")
FRAME = Reference("Modes", "A steel frame (Bauhaus-Universität Weimar), and its authors' result", "measured")
GULF = Reference("Modes", GULF_STREAM, "measured")
RANDOM = Reference("Modes", "Free decays of random linear systems, with 2% noise", "simulated")
# Huang (2012), the theoretical columns of tables 4.1, 4.5 and 4.6.
NINE_FREQUENCIES = [0.4979, 0.9836, 1.4451, 1.8710, 2.2508, 2.5752, 2.8362, 3.0273, 3.1439]
NINE_DAMPING = [12.7849, 6.4721, 4.4054, 3.4026, 2.8284, 2.4721, 2.2447, 2.1029, 2.0249]
THREE_FREQUENCIES, THREE_DAMPING = [0.1313, 0.2841, 0.4430], [12.66, 2.09, 1.91]
THREE_SHAPES = [
    [1, 0.7729 + 0.0181j, 0.3365 + 0.0673j],
    [-0.8011 - 0.0609j, 1, 0.7705 - 0.1934j],
    [0.0921 - 0.1644j, -0.4728 + 0.0777j, 1],
]


@pytest.mark.parametrize("method", ["cwmsobi", "wmsobi", "sobi", "era"])
def test_huangs_nine_masses_from_four_sensors(method):
    system = nine_masses()
    values, _ = system.decay(np.zeros(9), np.eye(9)[0], 20, 30)
    modes = identify(with_noise(values, np.random.default_rng(0)), 20, method=method).modes
    NINE.check("Modes found", len(modes), 9)
    NINE.check("Frequency", [mode.frequency for mode in modes], NINE_FREQUENCIES, rel=0.003, unit="Hz")
    NINE.check("Damping", [100 * mode.damping_ratio for mode in modes], NINE_DAMPING, rel=0.06, unit="%")
    NINE.check(
        "MAC",
        [mac(mode.shape, true) for mode, true in zip(modes, system.shapes, strict=True)],
        1,
        at_least=0.995,
    )


@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 0.003), (0.1, 0.1)])
def test_huangs_complex_modes_with_the_sign_of_their_imaginary_parts(noise, tolerance):
    values, _ = three_masses().decay([0.5, -0.05, 0.6], [0, 0, 1.0], 10, 150)
    modes = identify(with_noise(values, np.random.default_rng(0), noise), 10).modes
    case = f"with {noise:.0%} noise" if noise else "without noise"
    THREE.check(
        f"Frequency, {case}",
        [mode.frequency for mode in modes],
        THREE_FREQUENCIES,
        rel=tolerance / 7,
        unit="Hz",
    )
    THREE.check(
        f"Damping, {case}",
        [100 * mode.damping_ratio for mode in modes],
        THREE_DAMPING,
        rel=tolerance,
        unit="%",
    )
    for place, (mode, shape) in enumerate(zip(modes, THREE_SHAPES, strict=True)):
        THREE.check("MAC", mac(mode.shape, shape), 1, at_least=0.998)
        assert mode.shape / mode.shape[place] == pytest.approx(shape, abs=tolerance / 2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", [random_case, modal_case])
def test_random_systems(case, seed):
    system, values, rate, shares = case(seed, "decay")
    found = identify(values, rate)
    assert found.response == "decay"
    errors, excited = score(system, triples(found.modes)), shares > 0.002
    RANDOM.check("Error of frequency", 100 * errors.frequency_errors[excited], 0, at_most=0.5, unit="%")
    RANDOM.check("Error of damping", 100 * errors.damping_errors[excited], 0, at_most=15, unit="% of it")
    RANDOM.check("MAC", errors.macs[excited], 1, at_least=0.98)
    RANDOM.check("Spurious modes", errors.spurious, 0, at_most=1)


def test_the_steel_frames_eight_modes(cli, shared):
    folder = shared / "data" / "steel-frame"
    reference = np.loadtxt(folder / "reference_modes.csv", delimiter=",", skiprows=1)[:, 1]
    modes = cli("modes", folder / "measurement_1.npy", "--sample-rate", 256, "--json").json["modes"]
    modes = [mode for mode in modes if mode["frequency_hz"] < 10]
    FRAME.check("Modes below 10 Hz", len(modes), len(reference))
    FRAME.check("Frequency", [mode["frequency_hz"] for mode in modes], reference, rel=0.002, unit="Hz")
    assert {mode["kind"] for mode in modes} == {"structural"}
    assert max(mode["travelling_index"] for mode in modes) < 0.1


@pytest.mark.parametrize("described", [True, False])
def test_the_gulf_streams_travelling_wave_and_its_harmonic(shared, described):
    folder = shared / "data" / "gulf-stream"
    setup = read_setup(folder / "setup.toml")
    setup = setup if described else setup.create({"record": {"sample_rate": 50.486}})
    result = load("modes").run(Inputs(read_record(folder / "strain.csv"), setup))
    first = result.modes[result.strongest]
    GULF.check("The travelling wave, labelled VIV", first.frequency, 2.25, rel=0.01, unit="Hz")
    assert (first.kind, first.damping_ratio) == ("viv", None)
    assert first.travelling_index > 0.8
    (third,) = [mode for mode in result.modes if mode.harmonic_order == 3]
    GULF.check("Its 3x, labelled a harmonic", third.frequency, 6.75, rel=0.01, unit="Hz")
    assert third.harmonic_of == result.strongest
    assert len(result.figures()) == 5
