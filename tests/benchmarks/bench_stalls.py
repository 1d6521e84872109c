"""The window's longest stalls during the three working days of tests/gui/days, and what caused them.

Each day starts a new process in a new home folder. Name days to run only those:

    xvfb-run -s "-screen 0 1366x768x24" python -m tests.benchmarks.bench_stalls [analyst inspection tank]

A stall is the time between two beats of a timer on the window's thread. Its share of processor time
tells work on that thread from waiting, for a job that holds the interpreter or for a busy machine.
"""

import os
import signal
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.timing import report
from tests.benchmarks.whole_process import in_new_process

ROOT = Path(__file__).resolve().parents[2]
DAYS = ("tank", "analyst", "inspection")
TARGET = 0.1


class Stall(NamedTuple):
    seconds: float
    own: float
    """Processor time of the window's thread."""
    total: float
    """Processor time of all threads."""
    doing: str
    where: str


def place_of(frame):
    """The innermost lines of the program in a thread's stack, and what they called."""
    called, places = f"{Path(frame.f_code.co_filename).stem}.{frame.f_code.co_name}", []
    while frame and len(places) < 2:
        if frame.f_code.co_filename.startswith((str(ROOT / "gui"), str(ROOT / "engine"))):
            places.append(f"{Path(frame.f_code.co_filename).stem}:{frame.f_lineno}")
        frame = frame.f_back
    return f"{' < '.join(places)} ({called})" if places else ""


class Heartbeat:
    def __init__(self, user):
        from PySide6.QtCore import Qt, QTimer

        self.user, self.stalls, self.seen = user, [], Counter()
        self.last = self.clocks()
        self.timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.beat)
        self.timer.start()
        # By a signal, because Python 3.11 can crash when one thread walks another's stack.
        if hasattr(signal, "setitimer"):
            signal.signal(signal.SIGALRM, self.look)
            signal.siginterrupt(signal.SIGALRM, False)
            signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)

    def clocks(self):
        return time.perf_counter(), time.thread_time(), time.process_time()

    def beat(self):
        before, self.last, seen, self.seen = self.last, self.clocks(), self.seen, Counter()
        gaps = [now - then for now, then in zip(self.last, before, strict=True)]
        where = "; ".join(place for place, _ in seen.copy().most_common(3))
        self.stalls.append(Stall(*gaps, self.user.doing, where))

    def look(self, _, frame):
        if time.perf_counter() - self.last[0] > 0.02:
            self.seen[place_of(frame) or "in Qt"] += 1


def prepare(name, folder):
    import_module(f"tests.gui.days.test_{name}").prepare(folder)


def work(name, folder):
    os.environ["RISERSCOPE_HOME"] = str(folder / "home")
    from gui.launch import open_window

    window = open_window()
    from tests.gui.user import User

    day, user = import_module(f"tests.gui.days.test_{name}"), User(window, setattr)
    window.repaint()
    user.wait(0)
    heartbeat = Heartbeat(user)
    day.work(user, folder)
    user.answers[:] = ["Discard"]
    window.close()
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, 0)

    stalls = sorted(heartbeat.stalls, reverse=True)
    longest, over = stalls[0].seconds, sum(stall.seconds > TARGET for stall in stalls)
    report(f"The {name} day: longest stall", f"{1000 * longest:.0f} ms", "100 ms", longest <= TARGET)
    report(f"The {name} day: stalls over 100 ms", f"{over} of {len(stalls):,} beats")
    report(f"The {name} day: most work between beats", f"{1000 * max(s.own for s in stalls):.0f} ms")
    busiest = sorted(stalls, key=lambda stall: stall.own, reverse=True)
    shown = int(os.environ.get("RISERSCOPE_STALLS", 3))
    for stall in dict.fromkeys(busiest[:shown] + stalls[:shown]):
        times = ", ".join(f"{1000 * seconds:.0f}" for seconds in stall[:3])
        print(f"    {times} ms (wall, own, all threads) at '{stall.doing}': {stall.where}", file=sys.stderr)


def main():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not os.environ.get("DISPLAY") and sys.platform.startswith("linux"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    for name in sys.argv[1:] or DAYS:
        if name == "analyst" and not (ROOT.parent / "shared").is_dir():
            continue
        with tempfile.TemporaryDirectory() as folder:
            for stage in (prepare, work):
                in_new_process(stage, name, Path(folder))


if __name__ == "__main__":
    main()
