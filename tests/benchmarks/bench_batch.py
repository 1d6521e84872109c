"""Fatigue and spectra for 200 records of 64 channels, 1,200 Hz and 60 s, and a project of 10,000 runs.

The records are links to four HDF5 files, and the cache is off.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import write_record, write_setup
from tests.benchmarks.timing import once, report
from tests.benchmarks.whole_process import COMMAND, in_new_process

CHANNELS, RATE, SECONDS, RECORDS, DISTINCT, MANY = 64, 1200, 60, 200, 4, 10_000
SETUP = Setup.create(
    {
        "riser": {"length": 38, "youngs_modulus": 207e9},
        "fatigue": {"curve": {"m": 3, "log_a": 11.687}},
        "sensor": [{"channel": n, "kind": "strain", "position": n / 2} for n in range(1, CHANNELS + 1)],
    }
)


def strain_of(seed, seconds=SECONDS):
    """Microstrain: a mode and its third harmonic, with 3% of noise."""
    random, time = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    along = np.linspace(0.02, 0.98, CHANNELS)[:, None]
    strain = 200 * np.sin(9 * np.pi * along) * np.sin(2 * np.pi * (6 + seed) * time)
    strain += 40 * np.sin(23 * np.pi * along) * np.sin(2 * np.pi * 3 * (6 + seed) * time)
    return strain + random.normal(0, 6, strain.shape)


def write_links(folder, sources, count):
    folder.mkdir()
    for number in range(count):
        os.link(sources[number % len(sources)], folder / f"run{number:05}.h5")
    return folder


def run_batch(folder, cores):
    """Seconds, the most memory of all its processes together, and the first run's JSON."""
    flags = ["--analysis", "fatigue,spectrum", "--no-cache", "--json", "--workers", str(cores)]
    places = [folder, "--setup", folder.parent / "setup.toml", "--out", folder.parent / "out"]
    own = psutil.Process()
    allowed, peak = own.cpu_affinity(), 0
    with tempfile.TemporaryFile() as out:
        start = time.perf_counter()
        own.cpu_affinity(allowed[:cores])
        process = psutil.Popen([*COMMAND, "batch", *places, *flags], stdout=out, stderr=subprocess.DEVNULL)
        own.cpu_affinity(allowed)
        while process.poll() is None:
            try:
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
            except psutil.Error:
                continue
            time.sleep(0.2)
        taken = time.perf_counter() - start
        assert process.returncode == 0
        out.seek(0)
        return taken, peak, json.load(out)["runs"][0]


def with_qats(path):
    """The same work as a script: read the file, then count, sum and transform each channel."""
    from qats import TimeSeries
    from qats.fatigue.sn import SNCurve, minersum

    from engine.io import read_record

    curve, damage, peaks = SNCurve("D", 3, loga1=11.687), [], []
    for channel in read_record(path).channels:
        stress = channel.read() * 0.207
        series = TimeSeries(channel.name, np.arange(len(stress)) / RATE, stress)
        ranges, _, counts = series.rfc().T
        damage.append(minersum(ranges, counts, curve))
        frequency, density = series.psd()
        peaks.append(frequency[density.argmax()])
    return damage, peaks


def many_records(root):
    sources = [root / f"source{seed}.h5" for seed in range(DISTINCT)]
    for seed, path in enumerate(sources):
        write_record(Record.from_array(strain_of(seed), sample_rate=RATE, unit="microstrain"), path)
    few, all_ = (write_links(root / f"runs{count}", sources, count) for count in (20, RECORDS))
    _, few_peak, _ = run_batch(few, 2)
    two, peak, first = run_batch(all_, 2)
    one, _, _ = run_batch(all_, 1)
    report("200 records on two cores", f"{two:.0f} s")
    report("Two cores against one", f"{one / two:.2f} times as fast", "1.7 times", one / two >= 1.7)
    found = []
    theirs = once(lambda: found.extend(with_qats(sources[0])))
    assert np.allclose(found[0], first["fatigue"]["damage"], rtol=0.01), "QATS gives another damage"
    ours, peers = one / RECORDS, {"QATS": f"{theirs:.1f} s"}
    report(
        "A record on one core", f"{ours:.2f} s", "10 times faster than QATS", theirs >= 10 * ours, peers=peers
    )
    memory = f"{peak / 1e6:.0f} MB, {few_peak / 1e6:.0f} MB"
    report(
        "Memory of all processes with 200 records, and with 20", memory, "No growth", peak < 1.1 * few_peak
    )


def large_project(root):
    """One small run is analysed, and its line in the index is repeated with other numbers."""
    from engine.analyses import Inputs, load
    from engine.analyses.batch_options import saved_parameters
    from engine.analyses.batch_plan import plan
    from engine.core.progress import Progress
    from engine.io.campaign_folder import read_index, write_index
    from engine.io.project import Project, RecordLink, save_project

    write_record(Record.from_array(strain_of(0, 1), sample_rate=RATE, unit="microstrain"), root / "small.h5")
    link, random = RecordLink.to(root / "small.h5"), np.random.default_rng(0)
    paths = sorted(write_links(root / "many", [link.path], MANY).iterdir())
    settings = {"batch": {"analysis": ["fatigue", "spectrum"], "workers": 0}}
    records = tuple(replace(link, path=path) for path in paths)
    project = Project(root / "project", SETUP, records=records, settings=settings, page="Campaign")
    save_project(project, project.folder)
    parameters = saved_parameters(project)
    load("batch").run(Inputs(setup=SETUP, project=replace(project, records=records[:1])), parameters)
    campaign = read_index(project.folder / "campaign")
    (first,) = campaign.runs
    runs = tuple(
        replace(
            first,
            name=run.name,
            file=run.file,
            path=str(run.link.path),
            recipe=run.recipe,
            values={key: value * random.uniform(0.5, 2) for key, value in first.values.items()}
            | {"speed_m_per_s": random.uniform(0.2, 2), "date": 1.7e9 + 3600 * number},
        )
        for number, run in enumerate(
            plan(Inputs(setup=SETUP, project=project), parameters, {}, Progress()).runs
        )
    )
    write_index(replace(campaign, runs=runs))
    return project.folder


def in_the_window(folder):
    from PySide6.QtWidgets import QApplication

    from gui.window import Window
    from tests.gui.user import User

    application = QApplication.instance() or QApplication([])
    application.setStyle("Fusion")
    window = Window()
    window.show()
    user = User(window, setattr)
    user.settle()
    start = time.perf_counter()
    window.files.open_paths([folder])
    user.await_words("10,000 runs")
    taken = time.perf_counter() - start
    user.settle()
    assert not user.reads("Out of date")
    report("A project of 10,000 runs opens, with its table", f"{taken:.1f} s", "3 s", taken < 3)
    table = window.page("Campaign").tab("Runs").table

    def scroll(row):
        table.verticalScrollBar().setValue(row)
        application.processEvents()

    frames = [once(lambda row=row: scroll(row)) for row in range(50, MANY, 50)]
    rate = 1 / np.mean(frames)
    report("Scrolling its table, a page a frame", f"{rate:.0f} frames a second", "30", rate >= 30)
    user.answers.append("Discard")
    window.close()


def main():
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        os.environ["RISERSCOPE_HOME"] = str(root / "home")
        write_setup(SETUP, root / "setup.toml")
        if "window" not in sys.argv:
            many_records(root)
        # In a new process, as a user's is: this one is slowed by all that QATS has loaded.
        in_new_process(in_the_window, large_project(root))


if __name__ == "__main__":
    main()
