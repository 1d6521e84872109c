"""The time and memory of a whole process, from its start."""

import multiprocessing
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, ROOT / "main.py"]


class Run(NamedTuple):
    seconds: float
    cpu: float
    peak: int
    """Bytes resident."""
    output: bytes


def run_measured(command):
    start, peak, cpu = time.perf_counter(), 0, 0.0
    with tempfile.TemporaryFile() as out:
        process = psutil.Popen(command, stdout=out, stderr=subprocess.DEVNULL, cwd=ROOT)
        while process.poll() is None:
            try:
                peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            except psutil.Error:
                break
            time.sleep(0.01)
        process.wait()
        out.seek(0)
        return Run(time.perf_counter() - start, cpu, peak, out.read())


def in_new_process(function, *arguments):
    child = multiprocessing.get_context("spawn").Process(target=function, args=arguments)
    child.start()
    child.join()
    assert child.exitcode == 0, f"{function.__name__} failed for {arguments}"


def own_peak():
    """The most bytes that this process has had resident so far."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
