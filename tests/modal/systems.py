"""Linear systems with known modes, and their exact responses. Nothing here uses the engine."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, signal


@dataclass
class System:
    mass: np.ndarray
    damping: np.ndarray
    stiffness: np.ndarray
    sensors: list

    def __post_init__(self):
        n = len(self.mass)
        inverse = np.linalg.inv(self.mass)
        state = np.block(
            [[np.zeros((n, n)), np.eye(n)], [-inverse @ self.stiffness, -inverse @ self.damping]]
        )
        poles, vectors = np.linalg.eig(state)
        order = [i for i in np.argsort(abs(poles)) if poles[i].imag > 0]
        self.poles = poles[order]
        self.shapes = vectors[self.sensors][:, order].T
        self.left = np.linalg.inv(vectors)[order]
        self.inputs = self.left[:, n:] @ inverse
        self.frequencies = abs(self.poles) / (2 * np.pi)
        self.damping_ratios = -self.poles.real / abs(self.poles)

    def decay(self, displacement, velocity, rate, duration, derivative=0):
        """The sensors' response, and each mode's share of it."""
        start = self.left @ np.concatenate([displacement, velocity]) * self.poles**derivative
        time = np.arange(round(rate * duration)) / rate
        return self._output(start[:, None] * np.exp(np.outer(self.poles, time)))

    def ambient(self, rng, rate, duration, derivative=0, forces=None):
        """Under white forces, held over each sample, on the given masses or all of them."""
        count, lead = round(rate * duration), round(5 * rate / -self.poles.real.max())
        inputs = self.inputs if forces is None else self.inputs[:, forces]
        load = inputs @ rng.standard_normal((inputs.shape[1], count + lead))
        modal = []
        for pole, force in zip(self.poles, load, strict=True):
            step = np.exp(pole / rate)
            motion = signal.lfilter([0, (step - 1) / pole], [1, -step], force)
            modal.append((motion * pole**derivative + (force * pole if derivative == 2 else 0))[lead:])
        return self._output(np.array(modal))

    def _output(self, modal):
        energies = np.sum(abs(self.shapes) ** 2, axis=1) * np.mean(abs(modal) ** 2, axis=1)
        return 2 * (self.shapes.T @ modal).real, energies / energies.sum()


def chain(springs):
    """The matrix of springs or dashpots in a row between two walls."""
    springs = np.asarray(springs, float)
    return np.diag(springs[:-1] + springs[1:]) - np.diag(springs[1:-1], 1) - np.diag(springs[1:-1], -1)


def nine_masses():
    """Huang (2012), 4.2.3.1."""
    return System(10 * np.eye(9), 8 * np.eye(9), chain([1000] * 10), [2, 4, 6, 8])


def three_masses():
    """Huang (2012), 4.3.4.1, with the stiffness matrix that gives his tables."""
    damping = np.array([[0.4, 0.5, -0.6], [0.5, 0.06, -0.06], [-0.6, -0.06, 0.3]])
    return System(
        np.diag([2.5, 2, 1.5]), damping, np.array([[4, -3, 0], [-3, 7, -4], [0, -4, 10.0]]), [0, 1, 2]
    )


def random_system(rng, *, proportional):
    """A chain of 4 to 9 masses: with fewer sensors than modes, or with two local dashpots and any number."""
    n = int(rng.integers(4, 10))
    mass = np.diag(rng.uniform(0.7, 1.4, n))
    stiffness = chain(rng.uniform(0.7, 1.4, n + 1)) * 10 ** rng.uniform(2, 4)
    squares, shapes = linalg.eigh(stiffness, mass)
    omega = np.sqrt(squares)
    damping = mass @ shapes @ np.diag(2 * rng.uniform(0.005, 0.03, n) * omega) @ shapes.T @ mass
    if not proportional:
        dashpots = np.zeros(n + 1)
        dashpots[rng.choice(n + 1, 2, replace=False)] = rng.uniform(0.02, 0.08, 2) * omega.mean()
        damping = 0.5 * damping + chain(dashpots)
    count = rng.integers(max(2, n // 3), n) if proportional else rng.integers(max(2, n // 2), n + 1)
    return System(mass, damping, stiffness, sorted(rng.choice(n, count, replace=False)))


def with_noise(values, rng, share=0.02):
    return values + share * values.std(axis=1, keepdims=True) * rng.standard_normal(values.shape)


def random_case(seed, response, *, decay_times=600):
    """(system, values, rate, energy shares). An ambient record lasts `decay_times` of its slowest mode."""
    rng = np.random.default_rng(seed)
    system = random_system(rng, proportional=seed % 2 == 0)
    rate = system.frequencies[-1] * rng.uniform(4, 10)
    slowest, derivative = -system.poles.real.max(), int(rng.integers(3))
    if response == "decay":
        start = rng.standard_normal((2, len(system.mass)))
        duration = rng.uniform(1.5, 6) / slowest
        values, shares = system.decay(
            start[0], start[1] * abs(system.poles).mean(), rate, duration, derivative
        )
    else:
        values, shares = system.ambient(rng, rate, decay_times / slowest, derivative)
    return system, with_noise(values, rng), rate, shares


def modal_assurance(a, b):
    return abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a).real * np.vdot(b, b).real)


@dataclass
class Score:
    """Per true mode, infinite or 0 where it was missed."""

    frequency_errors: np.ndarray
    damping_errors: np.ndarray
    macs: np.ndarray
    spurious: int

    @property
    def good(self):
        return (self.frequency_errors < 0.005) & (self.damping_errors < 0.15) & (self.macs > 0.98)

    def passes(self, excited=slice(None)):
        return bool(self.good[excited].all()) and self.spurious <= 1


def score(system, found):
    """`found` holds (frequency, damping ratio, shape). Each is matched to at most one true mode."""
    count = len(system.poles)
    result = Score(np.full(count, np.inf), np.full(count, np.inf), np.zeros(count), len(found))
    if found:
        apart = np.array([[abs(mode[0] / true - 1) for mode in found] for true in system.frequencies])
        macs = np.array([[modal_assurance(true, mode[2]) for mode in found] for true in system.shapes])
        for true, mode in zip(
            *optimize.linear_sum_assignment(np.minimum(apart, 0.06) + 0.02 * (1 - macs)), strict=True
        ):
            if apart[true, mode] < 0.05:
                result.frequency_errors[true], result.macs[true] = apart[true, mode], macs[true, mode]
                result.damping_errors[true] = abs(
                    (found[mode][1] or np.inf) / system.damping_ratios[true] - 1
                )
                result.spurious -= 1
    return result


def triples(modes):
    return [(mode.frequency, mode.damping_ratio, mode.shape) for mode in modes]


@dataclass
class Modal:
    """A system given by its modes, each with a force of its own. `shapes` has one row per mode."""

    frequencies: np.ndarray
    damping_ratios: np.ndarray
    shapes: np.ndarray

    @property
    def poles(self):
        ratios = np.asarray(self.damping_ratios)
        return 2 * np.pi * np.asarray(self.frequencies) * (-ratios + 1j * np.sqrt(1 - ratios**2))

    def decay(self, amplitudes, rate, duration):
        time = np.arange(round(rate * duration)) / rate
        return ((self.shapes.T * amplitudes) @ np.exp(np.outer(self.poles, time))).real

    def ambient(self, rng, sizes, rate, duration):
        """Each modal coordinate has an RMS of its size."""
        count, lead = round(rate * duration), round(5 * rate / -self.poles.real.max())
        modal = np.array(
            [
                signal.lfilter([1], [1, -np.exp(pole / rate)], rng.standard_normal(count + lead))[lead:]
                for pole in self.poles
            ]
        )
        return ((self.shapes.T * sizes / modal.real.std(axis=1)) @ modal).real


def modal_case(seed, response, *, decay_times=600):
    """As `random_case`, from 3 to 10 drawn modes over up to 1:20 in frequency, at least 4% apart.

    Odd seeds have complex shapes. The noise is 2% of the RMS of all channels together.
    """
    rng = np.random.default_rng(10_000 + seed)
    count = int(rng.integers(3, 11))
    steps = np.log(1.04) + rng.dirichlet(np.ones(count)) * np.log(rng.uniform(2, 14))
    frequencies = 10 ** rng.uniform(-0.5, 1) * np.exp(np.cumsum(steps))
    sensors = int(rng.integers(2, count) if seed % 2 == 0 else rng.integers(3, 13))
    shapes = rng.standard_normal((count, sensors, 2)) @ [1, 1j * rng.uniform(0.2, 1) * (seed % 2)]
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    system = Modal(frequencies, rng.uniform(0.005, 0.04, count), shapes)
    rate, sizes = frequencies[-1] * rng.uniform(2.8, 8), rng.uniform(0.3, 1, count)
    slowest = -system.poles.real.max()
    if response == "decay":
        amplitudes = sizes * np.exp(2j * np.pi * rng.random(count))
        values, shares = (
            system.decay(amplitudes, rate, rng.uniform(1.5, 6) / slowest),
            sizes**2 / -system.poles.real,
        )
    else:
        values, shares = system.ambient(rng, sizes, rate, decay_times / slowest), sizes**2
    return (
        system,
        values + 0.02 * values.std() * rng.standard_normal(values.shape),
        rate,
        shares / shares.sum(),
    )


def string_shapes(numbers, sensors):
    """Sines on a pinned span, at evenly spaced sensors."""
    return np.sin(np.pi * np.outer(numbers, np.arange(1, sensors + 1) / (sensors + 1)))


def wandering(rng, count, rate, seconds):
    """Noise of unit variance that changes over about this time."""
    noise = signal.sosfiltfilt(
        signal.butter(2, 1 / seconds, fs=rate, output="sos"), rng.standard_normal(3 * count)
    )
    return noise[count : 2 * count] / noise.std()


def vortex_wave(
    rng, positions, rate, duration, frequency, wavenumber, *, reflected=0.0, third=0.3, drift=0.02
):
    """A wave towards larger positions whose amplitude and frequency wander, with a locked third harmonic."""
    count = round(rate * duration)
    phase = 2 * np.pi * frequency * np.cumsum(1 + drift * wandering(rng, count, rate, 25 / frequency)) / rate
    size = 1 + 0.2 * wandering(rng, count, rate, 25 / frequency)
    along = wavenumber * np.asarray(positions)[:, None]
    return size * sum(
        share * (np.cos(order * (phase - along)) - reflected * np.cos(order * (phase + along)))
        for order, share in ((1, 1.0), (3, third))
    )
