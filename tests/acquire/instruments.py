"""Stand-ins for instruments: a real pty, and a source that a test feeds by hand."""

import json
import os
import queue
import time

import h5py
import numpy as np
import pytest

from engine.acquire.plan import RunPlan
from engine.acquire.session import Session
from engine.acquire.source import Block, Source, Stream
from engine.io import read_record


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found


def values_in(*paths):
    return np.hstack([[channel.read() for channel in read_record(path).channels] for path in paths])


def events_in(path):
    with h5py.File(path, locking=False) as file:
        return [json.loads(line) for line in file["events"][:].tobytes().splitlines()]


def lines_of(values, separator=",", end="\r\n"):
    return "".join(separator.join(map(repr, sample)) + end for sample in values.T.tolist()).encode()


def ramp(start, stop, channels=2):
    """Each value says which sample and which channel it is."""
    return np.arange(start, stop) + np.arange(channels)[:, None] / 100


class Port:
    """A pty behind a link, as a USB adapter is behind its name."""

    def __init__(self, folder):
        self.tty = pytest.importorskip("tty", reason="there are no ptys on this system")
        self.path = folder / "port"
        self.ends = ()
        self.plug()

    def plug(self):
        self.ends = os.openpty()
        self.tty.setraw(self.ends[1])
        self.path.symlink_to(os.ttyname(self.ends[1]))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self.ends:
            os.close(end)
        self.ends = ()

    def wait_for_reader(self):
        """Opening a port throws away what waits in it, so blank lines are sent until one is taken."""
        import select

        for _ in range(2):
            self.send(b"\n")
            time.sleep(0.05)
            until(lambda: not select.select(self.ends[1:], [], [], 0)[0])

    def send(self, data, rng=None):
        """With `rng`, in ragged pieces with pauses between them."""
        while data:
            sent = os.write(self.ends[0], data[: rng.integers(1, 90)] if rng else data)
            data = data[sent:]
            if rng and rng.random() < 0.05:
                time.sleep(rng.uniform(0, 0.03))


class Fed(Source):
    """Hands out what is put in: blocks, arrays, or an exception to raise. None ends it."""

    patient = True

    def __init__(self, channels=2, rate=100.0, unit="V", items=()):
        super().__init__("fed")
        self.stream = Stream(tuple(f"ch{n + 1}" for n in range(channels)), (unit,) * channels, rate)
        self.items = queue.SimpleQueue()
        self.feed(*items)

    def feed(self, *items):
        for item in items:
            self.items.put(Block(item) if isinstance(item, np.ndarray) else item)

    def open(self, progress):
        pass

    def reopen(self):
        pass

    def read(self):
        try:
            item = self.items.get(timeout=0.01)
        except queue.Empty:
            return ()
        if isinstance(item, Exception):
            raise item
        self.ended = item is None
        return () if item is None else (item,)


def recorded(out, items, *, channels=2, rate=100.0, **plan):
    """Record until the plan or the items end, and return the recorder."""
    session = Session(Fed(channels, rate, items=[*items, None]))
    recorder = session.record(out, RunPlan.create(plan))
    session.start()
    assert session.wait(90)
    return recorder


def pieces(values, size):
    return [values[:, start : start + size] for start in range(0, values.shape[1], size)]
