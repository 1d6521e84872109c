"""Kills recorders at random moments: `python -m tests.acquire.killing FOLDER COUNT`.

Prints how many samples each had been given. They are forked from here, which saves starting Python each time.
"""

import json
import mmap
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

from engine.acquire.plan import RunPlan
from engine.acquire.session import Session
from engine.acquire.source import Block
from tests.acquire.instruments import Fed, ramp

CHANNELS, RATE = 24, 2000
AT_ONCE = 10


class Ticking(Fed):
    """A fiftieth of a second at each read, so that a busy machine slows it as it does the recorder."""

    def __init__(self, given):
        super().__init__(CHANNELS, RATE)
        self.given = given

    def read(self):
        time.sleep(0.02)
        self.given += RATE // 50
        return (Block(ramp(self.given[0] - RATE // 50, self.given[0], CHANNELS)),)


def record_until_killed(path, given, delay):
    session = Session(Ticking(given))
    session.record(path, RunPlan())
    session.start()
    while not path.exists() and not session.wait(0.002):
        pass
    session.note("mark", "on disk")
    time.sleep(delay)
    os.kill(os.getpid(), signal.SIGKILL)


def main(folder, count):
    given = np.frombuffer(mmap.mmap(-1, 8 * count), np.int64)
    RunPlan()
    for number, delay in enumerate(np.random.default_rng(8).uniform(0, 2.0, count)):
        if number >= AT_ONCE:
            os.wait()
        if not os.fork():
            try:
                record_until_killed(folder / f"{number}.h5", given[number : number + 1], delay)
            finally:
                os._exit(1)
    for _ in range(min(count, AT_ONCE)):
        os.wait()
    print(json.dumps(given.tolist()))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
