"""Rainflow counting beside pyLife and typhoon-rainflow. Each is given the array type that it prefers."""

import numpy as np
import pylife.stress.rainflow as pylife
import typhoon
from scipy import signal

from engine.fatigue import count_cycles
from tests.benchmarks.timing import once, race, report


def with_pylife(values):
    return pylife.FourPointDetector(recorder=pylife.LoopValueRecorder()).process(values)


def compare(title, channels, wanted):
    singles = channels.astype(np.float32)
    contenders = {
        "ours": lambda: [len(count_cycles(row)) for row in channels],
        "pyLife": lambda: [bool(with_pylife(row)) for row in channels],
    }
    times = race(contenders, repeats=2)
    # Ten times slower than the others, so another try would not make it the faster peer.
    times["typhoon-rainflow"] = once(lambda: [bool(typhoon.rainflow(row)) for row in singles])
    ours = times.pop("ours")
    lead, peers = min(times.values()) / ours, {name: f"{each * 1e3:,.0f} ms" for name, each in times.items()}
    target = "Faster than both" if wanted == 1 else f"{wanted} times as fast as either"
    report(title, f"{ours * 1e3:.0f} ms, {lead:.1f} times as fast", target, lead >= wanted, peers=peers)


def main():
    noise = np.random.default_rng(0).standard_normal(12_800_000)
    band = signal.sosfilt(signal.butter(4, 0.1, output="sos"), noise)
    for kind, values in (("white noise", noise), ("low-pass noise", band)):
        compare(f"10 million samples of {kind}", values[None, :10_000_000], 2)
        compare(f"64 × 200,000 samples of {kind}", values.reshape(64, -1), 1)


if __name__ == "__main__":
    main()
