"""Reading text beside pandas and TDMS beside npTDMS, ten times the usual record, and 2 GB records.

It needs 2.2 GB of free space in the temporary folder.
"""

import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from nptdms import ChannelObject, TdmsFile, TdmsWriter

from engine.core import Channel, Setup
from engine.io import read_record, write_setup
from engine.io.export.hdf5_file import add_block, start_record
from tests.benchmarks.timing import best_of, race, report, report_growth
from tests.benchmarks.whole_process import COMMAND, run_measured

CHANNELS, RATE, SECONDS = 64, 1200, 60
NAMES = [f"SG{number}" for number in range(1, CHANNELS + 1)]
KINDS = {".csv": "text", ".tdms": "TDMS", ".h5": "HDF5"}
LARGE = 55
"""Times the usual record, which makes 2 GB of float64."""


def usual_record():
    random, time = np.random.default_rng(0), np.arange(RATE * SECONDS) / RATE
    waves = np.sin(2 * np.pi * (5 * time + random.random((CHANNELS, 1))))
    return 200 * waves + 2 * random.standard_normal(waves.shape)


def write_text(path, values, repeats):
    row = ",".join(["%.4f"] * CHANNELS) + "\n"
    rows = [row % tuple(cells) for cells in values.T.tolist()]
    with path.open("w", encoding="utf-8") as stream:
        stream.write(",".join(["Time [s]", *NAMES]) + "\n")
        stream.writelines(f"{n / RATE:.6f},{rows[n % len(rows)]}" for n in range(repeats * len(rows)))


def write_tdms(path, values, repeats):
    """A segment each second, as a DAQ writes it."""
    timing = {"wf_increment": 1 / RATE, "wf_start_offset": 0.0}
    with TdmsWriter(path) as writer:
        for second in range(SECONDS):
            rows = zip(NAMES, values[:, second * RATE : (second + 1) * RATE], strict=True)
            writer.write_segment([ChannelObject("run", name, row, timing) for name, row in rows])
    segments = path.read_bytes()
    with path.open("ab") as stream:
        stream.writelines([segments] * (repeats - 1))


def write_hdf5(path, values, repeats):
    with h5py.File(path, "w") as file:
        start_record(file, {})
        samples = add_block(
            file, [Channel(name, [], None, RATE) for name in NAMES], chunk=values.shape[1] // 3
        )
        samples.resize(repeats * values.shape[1], axis=1)
        for start in range(0, samples.shape[1], values.shape[1]):
            samples[:, start : start + values.shape[1]] = values


def read_all(path):
    return [channel.read() for channel in read_record(path).channels]


def beside_peer(path, write, peer_name, peer, allowed):
    values = usual_record()
    write(path, values, 1)
    np.testing.assert_allclose(read_all(path), values, atol=1e-4)
    times = race({"ours": lambda: read_all(path), "peer": lambda: peer(path)}, repeats=4)
    ours, ratio = times["ours"], times["ours"] / times["peer"]
    kind, peers = KINDS[path.suffix], {peer_name: f"{times['peer']:.3f} s"}
    figure, target = f"{ours:.3f} s, {ratio:.2f} times the peer's", f"At most {allowed} times"
    report(f"The usual record as {kind}", figure, target, ratio <= allowed, peers=peers)
    write(path, values, 10)
    report_growth(f"Ten times as long, as {kind}", best_of(lambda: read_all(path), 1) / ours, at_most=12)
    path.unlink()


def large_record(path, write):
    write(path, usual_record(), LARGE)
    opening = f"from engine.io import read_record; print(len(read_record({str(path)!r}).channels))"
    run = run_measured([sys.executable, "-c", opening])
    assert int(run.output) == CHANNELS
    what = f"{path.stat().st_size / 1e9:.1f} GB of {KINDS[path.suffix]}"
    report(f"{what}: its channels, in a new process", f"{run.seconds:.2f} s", "2 s", run.seconds <= 2)
    sensors = [{"channel": n + 1, "kind": "strain", "position": n, "unit": "ppm"} for n in range(CHANNELS)]
    setup = {"riser": {"youngs_modulus": 2e11}, "fatigue": {"curve": "D"}, "sensor": sensors}
    write_setup(Setup.create(setup), path.with_suffix(".toml"))
    run = run_measured([*COMMAND, "fatigue", path, "--setup", path.with_suffix(".toml"), "--json"])
    assert b'"life_years"' in run.output
    figure = f"{run.peak / 1e6:.0f} MB, in {run.seconds:.0f} s"
    report(f"{what}: its fatigue life", figure, "500 MB", run.peak < 5e8)
    path.unlink()


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        beside_peer(folder / "run.csv", write_text, "pandas", pd.read_csv, 1.3)
        beside_peer(folder / "run.tdms", write_tdms, "npTDMS", TdmsFile.read, 1.2)
        large_record(folder / "large.tdms", write_tdms)
        large_record(folder / "large.h5", write_hdf5)


if __name__ == "__main__":
    main()
