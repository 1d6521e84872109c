"""The structure and its integrators, against closed forms."""

import numpy as np
import pytest
from scipy import optimize, signal

from engine.core import Setup
from engine.simulate import Flaw, Hammer, Settings, Shaker, TopMotion, simulate
from engine.simulate.plan import Problem, make_plan
from engine.simulate.stepper import Stepper
from tests.simulate.risers import delta_flume, pipe_in_air
from tests.validation.evidence import Reference

EXACT = Reference("Simulation", "Strings and beams, by elements and by differences", "closed-form")
both_methods = pytest.mark.parametrize("method", ["fem", "fdm"])


def string(*sensors, density=0, **riser):
    """10 m, with waves of 20 m/s: its modes in air are at 1, 2, 3... Hz."""
    pipe = {"length": 10, "mass": 2, "bending_stiffness": 0, "top_tension": 800, "outer_diameter": 0.05}
    listed = [{"channel": number, **sensor} for number, sensor in enumerate(sensors, 1)]
    return Setup.create({"riser": pipe | riser, "water": {"density": density}, "sensor": listed})


def at(position, kind="displacement", **more):
    return {"kind": kind, "position": position, **more}


def channels(setup, **settings):
    record = simulate(setup, Settings(**settings), summary=False).record
    values = np.array([channel.read() for channel in record.channels])
    return np.arange(values.shape[1]) / record.channels[0].sample_rate, values


def phasor(time, values, frequency):
    basis = np.array(
        [np.sin(2 * np.pi * frequency * time), np.cos(2 * np.pi * frequency * time), time * 0 + 1]
    )
    sine, cosine, _ = np.linalg.lstsq(basis.T, values.T)[0]
    return sine + 1j * cosine


@both_methods
@pytest.mark.parametrize("top_stiffness", [None, 2e5])
def test_energy_is_conserved_and_equals_the_hammers_work(method, top_stiffness):
    setup = string(bending_stiffness=30, top_stiffness=top_stiffness)
    blows = [Hammer(position=3, force=150, contact=0.1), Hammer(position=6, direction="in-line", contact=0.1)]
    plan = make_plan(Problem.of(setup, Settings(method=method, hammer=blows, refinement=1, sample_rate=400)))
    stepper, work = Stepper(plan), 0.0
    for block in stepper.blocks(round(0.2 / plan.output_step)):
        pulse = np.sin(np.pi * np.minimum((block.first + np.arange(len(block))) * plan.output_step / 0.1, 1))
        for plane, blow in zip((1, 0), blows, strict=True):
            speed = plan.beam.displacement([blow.position]) @ block.velocity[:, plane].T
            work += blow.force * pulse @ speed[0] * plan.output_step
    start = stepper.energy()
    EXACT.check("Energy after two blows, against their work", start, work, rel=5e-3, unit="J")
    energies, tensions = zip(
        *((stepper.energy(), b.extra_tension.max()) for b in stepper.blocks(12_000)), strict=True
    )
    assert (max(tensions) > 400) == bool(top_stiffness)
    # Central differences conserve the nonlinear energy only to the order of their step.
    if top_stiffness and method == "fdm":
        EXACT.check("Energy later, by differences with a tensioner", energies, start, rel=2e-3, unit="J")
    else:
        EXACT.check("Energy later, without fluid or damping", energies, start, rel=1e-6, unit="J")


@both_methods
def test_hammer_rings_huangs_cantilever_at_its_frequencies_and_damping(method):
    setup = pipe_in_air([{"channel": 1, **at(4.7244, "velocity")}], damping_ratio=0.01)
    blow = Hammer(position=4.7, contact=0.012)
    time, (tip,) = channels(setup, method=method, hammer=[blow], duration=3, elements=40)
    spectrum, hz = np.abs(np.fft.rfft(tip, 1 << 17)), np.fft.rfftfreq(1 << 17, time[1])
    for exact in (3.07, 19.26, 53.94):
        near = np.abs(hz / exact - 1) < 0.2
        EXACT.check(
            "A struck cantilever rings at", hz[near][spectrum[near].argmax()], exact, rel=0.01, unit="Hz"
        )
    first = signal.sosfiltfilt(signal.butter(4, 8, fs=1 / time[1], output="sos"), tip)
    crests = signal.find_peaks(first)[0][1:-2]
    decay = -np.polyfit(time[crests], np.log(first[crests]), 1)[0]
    EXACT.check("Its damping ratio", decay / (2 * np.pi * 3.07), 0.01, rel=0.03)


@both_methods
def test_shaker_gives_the_strings_receptance_and_the_sensor_kinds_agree(method):
    setup = string(
        *(at(7, kind) for kind in ("displacement", "velocity", "acceleration", "strain")), damping_ratio=0.002
    )
    shaker = Shaker(position=2.5, force=5, signal="sine", frequency=1.5)
    time, values = channels(setup, method=method, shaker=[shaker], duration=20)
    omega = 3 * np.pi
    k = omega / 20
    exact = 5 * np.sin(2.5 * k) * np.sin(3 * k) / (800 * k * np.sin(10 * k))
    expected = exact * np.array([1, 1j * omega, -(omega**2), 0.025 * k**2 * 1e6])
    errors = 100 * np.abs(phasor(time, values, 1.5) / expected - 1)
    EXACT.check(
        "Error of a shaken string's response, in four kinds of sensor", errors, 0, at_most=2, unit="%"
    )


@both_methods
@pytest.mark.parametrize("datum", ["bottom", "top"])
def test_top_motion_drives_a_standing_wave(method, datum):
    top, inside = (10, 4) if datum == "bottom" else (0, 6)
    setup = string(at(top, angle=0), at(inside, angle=0), datum=datum, damping_ratio=0.003)
    time, values = channels(
        setup, method=method, top_motion=[TopMotion(amplitude=0.1, period=2.5)], duration=25
    )
    k = 2 * np.pi * 0.4 / 20
    assert phasor(time, values, 0.4) == pytest.approx([0.1, 0.1 * np.sin(4 * k) / np.sin(10 * k)], rel=0.01)


def test_heave_stretches_the_tensioner_and_the_pipe_in_series():
    setup = string({"kind": "tension"}, at(5, "strain"), top_stiffness=1e4, axial_stiffness=1e5)
    time, values = channels(
        setup, top_motion=[TopMotion(amplitude=0.02, period=5, direction="vertical")], duration=10
    )
    assert values[0].mean() == pytest.approx(800, abs=0.1)
    assert np.abs(phasor(time, values, 0.2)) == pytest.approx([100, 1000], rel=1e-3)


@both_methods
@pytest.mark.parametrize("top_stiffness", [None, 1e5])
def test_mean_offset_is_the_parabola_of_a_string(method, top_stiffness):
    faired = string(
        density=1000, covering="fairing", drag_coefficient=1.0, top_stiffness=top_stiffness, top_tension=3000
    )
    response = simulate(faired, Settings(method=method, speed=1.0, duration=5)).response
    drag = 0.5 * 1000 * 0.05
    pull = optimize.brentq(
        lambda t: t - 3000 - (top_stiffness or 0) * drag**2 * 1000 / (24 * t**2), 2999, 1e5
    )
    assert response.mean_top_tension == pytest.approx(pull, rel=0.01)
    EXACT.check(
        "Offset under drag", response.in_line.mean.max(), drag * 100 / (8 * pull), rel=0.015, unit="m"
    )


@pytest.mark.parametrize(
    ("flaw", "gain"),
    [
        (Flaw(start=1.9, end=1.902, stiffness_loss=0.5), 2.0),
        (Flaw(start=1.89, end=1.92, stiffness_loss=0.2), 1.25),
        (Flaw(start=1.89, end=1.92, wall_loss=0.5), (0.07334**4 - 0.06375**4) / (0.07334**4 - 0.068545**4)),
    ],
)
def test_a_gauge_in_a_short_flaw_reads_the_static_moment_over_what_is_left(flaw, gain):
    gauges = [{"channel": n, **at(z, "strain")} for n, z in enumerate((1.87, 1.901, 1.94), 1)]
    slow = Shaker(position=4.7244, force=100, signal="sine", frequency=0.05)
    time, values = channels(pipe_in_air(gauges, damping_ratio=0.05), shaker=[slow], flaw=[flaw], duration=20)
    sound = -100 * (4.7244 - np.array([1.87, 1.901, 1.94])) * 0.03667 / (2e11 * 6.094e-7) * 1e6
    assert phasor(time, values, 0.05).real == pytest.approx(sound * [1, gain, 1], rel=3e-3)


def test_a_chirp_passes_each_resonance_in_turn_and_noise_keeps_to_its_band():
    setup = string(at(1.3, "velocity"), damping_ratio=0.05)
    sweep = Shaker(position=1.3, signal="chirp", start_frequency=1.5, frequency=2.5)
    time, (speed,) = channels(setup, shaker=[sweep], duration=100)
    assert time[np.abs(speed).argmax()] == pytest.approx(51, abs=4)
    time, (speed,) = channels(setup, shaker=[Shaker(position=1.3, frequency=3.5)], duration=200)
    hz, density = signal.welch(speed, 1 / time[1], nperseg=1024)
    assert density[hz > 4.5].sum() < 1e-3 * density.sum()
    assert min(np.interp([2, 3], hz, density)) > 3 * np.interp(2.4, hz, density)


def test_the_datum_only_mirrors_the_riser():
    upright = delta_flume()
    hung = delta_flume(datum="top").changed(
        current={"position": [0, 7.179, 7.18, 13.12], "speed": [0, 0, 0.6, 0.6]}
    )
    first, second = (simulate(setup, Settings(duration=10)).response for setup in (upright, hung))
    assert second.cross_flow.std[::-1] == pytest.approx(first.cross_flow.std, abs=3e-4)
    assert second.in_line.mean[::-1] == pytest.approx(first.in_line.mean, abs=2e-3)
