"""Rainflow counting beside pyLife and typhoon-rainflow. Each is given the array type that it prefers."""

import numpy as np
import pylife.stress.rainflow as pylife
import typhoon
from scipy import signal

from engine.fatigue import count_cycles
from tests.benchmarks.timing import race, report


def with_pylife(values):
    return pylife.FourPointDetector(recorder=pylife.LoopValueRecorder()).process(values)


def compare(title, channels, wanted):
    singles = channels.astype(np.float32)
    times = race(
        {
            "RiserScope": lambda: [len(count_cycles(row)) for row in channels],
            "pyLife": lambda: [bool(with_pylife(row)) for row in channels],
            "typhoon": lambda: [bool(typhoon.rainflow(row)) for row in singles],
        },
        repeats=3,
    )
    for name, seconds in times.items():
        report(f"{title}: {name}", f"{seconds * 1e3:.0f} ms")
    lead = min(times["pyLife"], times["typhoon"]) / times["RiserScope"]
    report(f"{title}: lead over the faster peer", f"{lead:.1f} times", f"at least {wanted}", lead >= wanted)


def main():
    noise = np.random.default_rng(0).standard_normal(12_800_000)
    band = signal.sosfilt(signal.butter(4, 0.1, output="sos"), noise)
    for kind, values in (("white noise", noise), ("low-pass noise", band)):
        compare(f"10 million, {kind}", values[None, :10_000_000], 2)
        compare(f"64 x 200,000, {kind}", values.reshape(64, -1), 1)


if __name__ == "__main__":
    main()
