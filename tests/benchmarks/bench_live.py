"""The Live page offscreen: 64 simulated channels at 2,048 Hz, with traces, spectra, fatigue and recording.

`python -m tests.benchmarks.bench_live [SECONDS] [--modes]` runs for another time than the target's 600 s,
or with live modes too. It draws offscreen unless QT_QPA_PLATFORM says otherwise.
"""

import argparse
import ctypes
import gc
import os
import sys
import tempfile
import time

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop, QTimer

from gui.launch import create_application
from tests.benchmarks.live_device import SETUP, Device, wrong_samples
from tests.benchmarks.timing import report

RATE = 2048


def run_for(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def frames_of(traces):
    """A list that gets the time at which each painting ends, and the samples that it shows."""
    frames, paint = [], traces.canvas.paintEvent

    def timed(event):
        paint(event)
        frames.append((time.monotonic(), traces.sweep.count if traces.sweep else 0))

    traces.canvas.paintEvent = timed
    return frames


def stall(seconds):
    """Inside C and holding the interpreter, so that no other thread runs either."""
    if sys.platform == "win32":
        ctypes.PyDLL("kernel32").Sleep(1000 * seconds)
    else:
        ctypes.PyDLL(None).sleep(seconds)


def main(seconds, modes):
    create_application()
    from gui.pages.live import source_panel
    from gui.window import Window

    device, window = Device(RATE), Window()
    source_panel.source_at = lambda *_, **__: device
    window.workspace.set_setup(SETUP)
    window.show()
    window.show_page("Live")
    page = window.page("Live")
    gc.freeze()
    frames = frames_of(page.display.traces)
    page.panel.run_form.set_values({"pre_trigger": 60})
    page.connect_button.click()
    page.record_button.click()
    while not (page.watch.reviews and page.watch.readings.spectra):
        run_for(1)
    page.watch.configure(SETUP, page.watch.parameters.changed(identify_modes=modes))
    run_for(2)
    warm_up = time.monotonic() - device.began
    frames.clear()
    memory, process, cpu = [], psutil.Process(), time.process_time()
    for _ in range(seconds):
        run_for(1)
        memory.append(process.memory_info().rss / 1e6)
    cpu = time.process_time() - cpu
    times, counts = np.array(frames).T
    stall(5)
    run_for(3)
    session, headline = page.watch.session, page.answer.headline.text()
    page.watch.close()
    page.watch.wait()

    print(f"64 channels at {RATE} Hz for {seconds} s, after {warm_up:.0f} s to load libraries. {headline}")
    rate = (len(times) - 1) / (times[-1] - times[0])
    report(
        f"Frames a second over {seconds} s, with live modes {'on' if modes else 'off'}",
        f"{rate:.1f}",
        "At least 30",
        rate >= 30,
    )
    slowest = np.histogram(times, np.arange(times[0], times[-1], 5))[0].min() / 5
    report("Frames a second, in the slowest 5 s", f"{slowest:.1f}", "At least 30", slowest >= 30)
    # The oldest sample that each frame is the first to show.
    delays = 1000 * (times[1:] - device.taken_at(counts[:-1]))[np.diff(counts) > 0]
    for name, delay in (
        ("median", np.median(delays)),
        ("99th percentile", np.percentile(delays, 99)),
        ("worst", delays.max()),
    ):
        report(f"From sample to screen, {name}", f"{delay:.0f} ms", "200 ms", delay <= 200)
    quarters = [np.median(part) for part in np.array_split(memory, 4)]
    growth = quarters[3] - quarters[1]
    report(
        "Memory in each quarter of the run",
        ", ".join(f"{each:.0f}" for each in quarters) + " MB",
        "Flat: at most 5% from the second to the last",
        growth < 0.05 * quarters[1],
    )
    report("Processor", f"{cpu / seconds:.0%} of a core")
    writer = session.recorder.writer
    lost = device.sent - writer.samples + sum(writer.lost.values()) + wrong_samples(device, writer.paths)
    report(
        f"Samples lost or wrong, of {writer.samples:,}, with the window stalled for 5 s",
        f"{lost}",
        "0",
        lost == 0,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=int, nargs="?", default=600)
    parser.add_argument("--modes", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        os.environ["RISERSCOPE_HOME"] = home
        main(max(arguments.seconds, 8), arguments.modes)
