"""What a kill costs a recording, and the highest rate that a simulated device is recorded at. POSIX only.

`python -m tests.benchmarks.bench_recorder SECONDS` tries each rate for another time than 8 s.
"""

import os
import signal
import sys
import tempfile
import time
import tty
from pathlib import Path

import h5py
import numpy as np
import scipy.signal  # noqa: F401  (loaded once, and not in each of the forked commands)

from engine.acquire.plan import RunPlan
from engine.acquire.record_file import RecordFile
from engine.acquire.session import Session
from engine.acquire.source import Block
from engine.analyses.record_review import WatchParameters
from engine.analyses.record_watch import Watch
from engine.cli.command import build_parser
from engine.core.errors import InputError
from engine.fatigue.rainflow import count_cycles
from engine.io import read_record
from main import main as command
from tests.benchmarks.live_device import CHANNELS, SETUP, Device, wrong_samples
from tests.benchmarks.timing import report

AIM = 51_200
LINE_RATE = 500


def kill_some(folder, numbers, rng):
    """The seconds that each file lacks of what its port was sent, or None where it does not open."""
    running, lacks = {}, []
    for number in numbers:
        ends, path = os.openpty(), folder / f"{number}.h5"
        tty.setraw(ends[1])
        if not (pid := os.fork()):
            sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
            source = f"serial:{os.ttyname(ends[1])}"
            os._exit(
                command(["record", "--source", source, "--sample-rate", str(LINE_RATE), "--out", str(path)])
            )
        running[pid] = ends, path, rng.uniform(1.0, 3.0)
    time.sleep(0.5)
    began, sent = time.monotonic(), 0
    while running:
        time.sleep(0.01)
        before, sent = sent, int((time.monotonic() - began) * LINE_RATE)
        for pid, (ends, path, moment) in list(running.items()):
            os.write(ends[0], "".join(f"{n},{-n}\n" for n in range(before, sent)).encode())
            if sent > moment * LINE_RATE:
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
                del running[pid]
                for end in ends:
                    os.close(end)
                try:
                    lacks.append((sent - 1 - read_record(path).channels[0].read()[-1]) / LINE_RATE)
                except InputError:
                    lacks.append(None)
    return lacks


def kills(folder):
    build_parser("record")
    rng = np.random.default_rng(0)
    lacks = [lack for first in range(0, 50, 5) for lack in kill_some(folder, range(first, first + 5), rng)]
    opened = [lack for lack in lacks if lack is not None]
    report("Files that open, of 50 killed record commands", f"{len(opened)}", "50", len(opened) == 50)
    report("The most that one lacks", f"{max(opened):.2f} s", "1 s", max(opened) <= 1)


def holds(folder, rate, seconds):
    """With live spectra, health and fatigue on. Falling behind counts as loss, since it would become one."""
    device = Device(rate)
    watch = Watch(Session(device), SETUP, WatchParameters())
    recorder = watch.record(folder / f"{rate}.h5", RunPlan(duration=seconds))
    watch.start()
    behind = 0.0
    while not recorder.wait(0.05):
        if recorder.writer:
            behind = max(behind, time.monotonic() - device.taken_at(recorder.writer.samples))
    watch.close()
    watch.wait()
    writer = recorder.writer
    lost = seconds * rate - writer.samples + sum(writer.lost.values()) + wrong_samples(device, writer.paths)
    writer.paths[0].unlink()
    report(f"64 channels at {rate:,} Hz for {seconds} s", f"{lost:,} lost, at most {behind:.2f} s behind")
    return not lost and behind <= 1


def beside_plain_h5py(folder):
    device = Device(AIM)
    values, times = device.samples(0, AIM // 5), []
    start, ours = time.perf_counter(), RecordFile(folder / "ours.h5", device.stream, {})
    for _ in range(25):
        ours.append([Block(values)])
        ours.commit()
    times.append(time.perf_counter() - start)
    ours.close()
    start = time.perf_counter()
    with h5py.File(folder / "peer.h5", "w") as file:
        data = file.create_dataset("x", (CHANNELS, 0), float, maxshape=(CHANNELS, None), chunks=(1, 1 << 14))
        for _ in range(25):
            data.resize(data.shape[1] + values.shape[1], axis=1)
            data[:, -values.shape[1] :] = values
            file.flush()
        times.append(time.perf_counter() - start)
    speeds = [f"{25 * values.nbytes / each / 1e6:.0f} MB/s" for each in times]
    report("Appending in a safe order", speeds[0], peers={"plain h5py": speeds[1]})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        kills(Path(scratch))
        beside_plain_h5py(Path(scratch))
        count_cycles([0.0, 1.0, 0.0])
        highest = 0
        for rate in (AIM, 2 * AIM, 4 * AIM, 8 * AIM):
            if not holds(Path(scratch), rate, int(sys.argv[1]) if len(sys.argv) > 1 else 8):
                break
            highest = rate
        report(
            "The highest of these with no loss, and at most 1 s behind",
            f"{highest:,} Hz",
            f"{AIM:,} Hz",
            highest >= AIM,
        )
