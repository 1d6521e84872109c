"""A pretend hardware-timed device for the live benchmarks. It overruns if it is read late."""

import time

import numpy as np

from engine.acquire.source import Block, Source, Stream
from engine.core.setup import Setup

CHANNELS = 64
PLACES = np.linspace(0.3, 11.7, CHANNELS // 2)
SETUP = Setup.create(
    {
        "riser": {
            "length": 12,
            "outer_diameter": 0.03,
            "mass": 1.0,
            "bending_stiffness": 1200,
            "top_tension": 2500,
            "youngs_modulus": "69 GPa",
        },
        "fatigue": {"curve": "D-free"},
        "sensor": [
            {"channel": n + 1, "kind": "strain", "position": PLACES[n % 32], "angle": 90 * (n < 32)}
            for n in range(CHANNELS)
        ],
    }
)


class Device(Source):
    """As the NI source: twenty blocks a second, from a buffer of ten seconds."""

    def __init__(self, rate):
        super().__init__("device")
        self.stream = Stream(tuple(f"ch{n + 1}" for n in range(CHANNELS)), ("microstrain",) * CHANNELS, rate)
        length = min(8 * rate, 1 << 17)
        phase = 2 * np.pi * max(round(6 * length / rate), 1) * np.arange(length) / length
        planes = [
            np.outer(np.sin(3 * k * np.pi * PLACES / 12), 200 / k**2 * np.sin(k * phase)) for k in (1, 2)
        ]
        self.table = np.vstack(planes) + np.random.default_rng(0).normal(0, 5, (CHANNELS, length))
        self.sent, self.began = 0, None

    def samples(self, start, stop, rows=slice(None)):
        return np.take(self.table[rows], np.arange(start, stop) % self.table.shape[1], axis=1)

    def taken_at(self, sample):
        return self.began + sample / self.stream.sample_rate

    def open(self, progress):
        self.began = time.monotonic()

    def read(self):
        rate = self.stream.sample_rate
        late = time.monotonic() - self.taken_at(self.sent)
        gap = round(late * rate) if late > 10 else 0
        start, self.sent = self.sent + gap, self.sent + gap + rate // 20
        time.sleep(max(self.taken_at(self.sent) - time.monotonic(), 0))
        return (Block(self.samples(start, self.sent), gap, "overrun" if gap else ""),)


def wrong_samples(device, paths, first=0):
    """How many in the files, of three of the channels, are not what the device gave."""
    from engine.io import read_record

    wrong = 0
    for path in paths:
        channels = read_record(path).channels
        for row in (0, 31, 63):
            expected = device.samples(first, first + len(channels[row]), slice(row, row + 1))[0]
            wrong += np.count_nonzero(channels[row].read() != expected)
        first += len(channels[0])
    return wrong
