"""Random tools and pipes, under field models that share nothing with the sizing or with each other."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core import Channel, Record, Riser, Sensor, Setup
from engine.mfl import Flaw, Tool, synthetic_scan
from engine.mfl.calibrating import calibrate
from engine.mfl.calibration import KnownDefect
from engine.mfl.inspecting import inspect
from engine.mfl.placing import scan_from
from engine.signals.measurement import measure

WALL = 0.004
MODELS = ("smoothed", "potential", "crowded", "mixed", "dipole", "generator")
REFERENCE_DEPTHS = (0.05, 0.1, 0.2, 0.3, 0.45, 0.6)


def slot_poles(x, flaw, lift_off):
    """Zatsepin and Shcherbinin's slot: a sheet of poles on each end wall."""
    bottom = lift_off + flaw.depth_fraction * WALL
    return sum(
        sign * (np.arctan2(u, lift_off) - np.arctan2(u, bottom))
        for u, sign in ((x - flaw.start, 1), (x - flaw.end, -1))
    )


@dataclass(frozen=True)
class Rig:
    """Fields are in gauss."""

    model: str = "potential"
    channels: int = 8
    step: float = 0.002
    lift_off: float = 0.003
    background: float = 188.36
    slope: float = 300.0
    noise: float = 1.5
    drift: float = 4.0
    gain_spread: float = 0.04
    gain_seed: int = 0

    def shape(self, x, flaw):
        depth, h = flaw.depth_fraction, self.lift_off
        if self.model == "smoothed":
            return depth * (np.tanh((x - flaw.start) / (1.5 * h)) - np.tanh((x - flaw.end) / (1.5 * h))) / 2
        if self.model == "dipole":
            return slot_poles(x, flaw, h) * 0.1 / WALL / 4.4
        plateau = (np.arctan((x - flaw.start) / h) - np.arctan((x - flaw.end) / h)) / np.pi
        if self.model == "crowded":
            return plateau * depth / (1 - depth)
        return plateau * depth + (slot_poles(x, flaw, h) if self.model == "mixed" else 0)

    @property
    def angles(self):
        return np.arange(self.channels) * 360 / self.channels

    def setup(self):
        sensors = [Sensor(channel="odometer", kind="odometer")]
        sensors += [
            Sensor(channel=f"axial{n}", kind="flux_axial", angle=angle)
            for n, angle in enumerate(self.angles, 1)
        ]
        return Setup(riser=Riser(outer_diameter=0.1143, inner_diameter=0.1063), sensor=sensors)

    def values(self, x, flaws, seed=0):
        random = np.random.default_rng([seed, 7])
        field = np.full((self.channels, len(x)), self.background)
        for flaw in flaws:
            under = np.abs((self.angles - flaw.angle + 180) % 360 - 180) <= flaw.arc / 2
            field[under] += self.slope * self.shape(x, flaw)
        field *= 1 + self.gain_spread * np.random.default_rng(self.gain_seed).uniform(
            -1.7, 1.7, (self.channels, 1)
        )
        for rows in (1, self.channels):
            waves = x / random.uniform(2.5, 12, (rows, 1)) + random.random((rows, 1))
            field += 0.7 * self.drift * np.sin(2 * np.pi * waves)
        field += self.drift * random.uniform(-1, 1) * np.linspace(-1, 1, len(x))
        return field + self.noise * random.standard_normal(field.shape)

    def record_of(self, x, values):
        flux = [Channel(f"axial{n}", row, "G") for n, row in enumerate(values, 1)]
        return Record((Channel("odometer", x, "m"), *flux))

    def record(self, length, flaws, seed=0):
        if self.model == "generator":
            tool = Tool(
                axial_channels=self.channels,
                radial_channels=0,
                step=self.step,
                lift_off=self.lift_off,
                noise=self.noise * 1e-4,
                drift=self.drift * 0.7e-4,
                gain_spread=self.gain_spread,
                seed=self.gain_seed,
            )
            return synthetic_scan(length, flaws, tool=tool, seed=seed)
        x = np.arange(0, length, self.step)
        return self.record_of(x, self.values(x, flaws, seed))

    def scan(self, record, **options):
        return scan_from(measure(record, self.setup()), **options)

    def calibrated(self, length=0.1, spacing=0.35, arc=360.0, seed=99, **options):
        flaws = reference_flaws(length, spacing, arc)
        return calibrate(self.scan(self.record(flaws[-1].end + 0.3, flaws, seed)), known(flaws), **options)

    def inspection(self, record, calibration):
        return inspect(self.scan(record), calibration, riser=self.setup().riser).inspection


def reference_flaws(length=0.1, spacing=0.35, arc=360.0):
    starts = 0.3 + spacing * np.arange(len(REFERENCE_DEPTHS))
    return [
        Flaw(start, start + length, depth, 0.0, arc)
        for start, depth in zip(starts, REFERENCE_DEPTHS, strict=True)
    ]


def known(flaws):
    return [KnownDefect(start=f.start, end=f.end, depth_fraction=f.depth_fraction) for f in flaws]


def random_rig(model, random):
    slope = random.uniform(120, 500)
    return Rig(
        model=model,
        channels=int(random.choice([8, 16, 32] if model == "generator" else [1, 4, 8, 16, 32])),
        step=float(random.choice([0.001, 0.002, 0.003])),
        lift_off=random.uniform(0.0015, 0.005),
        background=random.uniform(150, 400),
        slope=slope,
        noise=random.uniform(0.002, 0.012) * (slope if model != "generator" else 300),
        drift=random.uniform(0.005, 0.025) * (slope if model != "generator" else 300),
        gain_spread=random.uniform(0, 0.05),
        gain_seed=int(random.integers(1000)),
    )


def random_flaws(rig, random, count=8):
    """5% to 60% deep, 50 mm to 1.5 m long, all round or on a few channels, and sometimes close together."""
    depths = random.permutation([0.05, 0.6, *random.uniform(0.05, 0.6, count - 2)])
    close = random.random() < 0.4
    flaws, place = [], random.uniform(0.15, 0.6)
    for depth in depths:
        length = random.choice([0.05, random.uniform(0.05, 0.3), random.uniform(0.3, 1.5)], p=[0.3, 0.5, 0.2])
        flaw = Flaw(place, place + length, float(depth))
        if rig.channels >= 8 and random.random() < 0.5:
            pitch, covered = 360 / rig.channels, int(random.integers(2, rig.channels // 2 + 1))
            angle = (random.integers(rig.channels) + (covered - 1) / 2) * pitch
            flaw = replace(flaw, angle=angle % 360, arc=covered * pitch)
        flaws.append(flaw)
        place = flaw.end + (random.uniform(0.1, 0.2) if close else random.uniform(0.2, 1.2))
    return flaws, place + 0.1


def trial(model, seed):
    """Calibrate a random tool, and inspect a corroded pipe and a sound one with it."""
    random = np.random.default_rng([seed, MODELS.index(model)])
    rig = random_rig(model, random)
    length = random.uniform(0.06, 0.2)
    calibration = rig.calibrated(length, length + random.uniform(0.15, 0.4), seed=seed + 1000).calibration
    flaws, total = random_flaws(rig, random)
    corroded = rig.inspection(rig.record(total, flaws, seed), calibration)
    sound = rig.inspection(rig.record(10.0, [], seed + 2000), calibration)
    return rig, flaws, corroded, sound


def errors(flaws, calls):
    """Each flaw's depth error, worse end error and stated uncertainty (m; NaN if missed); false calls."""
    rows, used = [], set()
    for flaw in flaws:
        overlaps = [min(call.end, flaw.end) - max(call.start, flaw.start) for call in calls]
        if not calls or max(overlaps) <= 0:
            rows.append([np.nan] * 3)
            continue
        used.add(best := int(np.argmax(overlaps)))
        call = calls[best]
        ends = max(abs(call.start - flaw.start), abs(call.end - flaw.end))
        rows.append([(call.depth_fraction - flaw.depth_fraction) * WALL, ends, call.depth_uncertainty * WALL])
    return np.array(rows), len(calls) - len(used)
