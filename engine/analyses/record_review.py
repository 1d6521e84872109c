"""The modes and the damage verdict of a stream's last seconds, refreshed on a thread of their own."""

from __future__ import annotations

import logging
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from engine.acquire.binding import Binding
from engine.acquire.session import Session
from engine.analyses import catalog
from engine.analyses.base import Inputs, Result
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import Parameters, param
from engine.core.progress import Cancelled, Progress

_SHORTEST_SECONDS = 5.0
_USUAL_SECONDS = 30.0
_CYCLES = 200
_MOST_VALUES = 1 << 22
# It rests this many times as long as it worked, so that the display keeps most of the processor.
_REST = 4.0

logger = logging.getLogger(__name__)


class WatchParameters(Parameters):
    resolution: float | None = param(
        None, "Resolution", "Of the live spectra. A finer one is slower.", dimension=dim.FREQUENCY, ge=1e-6
    )
    averages: int = param(8, "Averages", "Older spectra than this many fade out.", ge=1, le=10_000)
    max_frequency: float | None = param(
        None, "Highest frequency", "Spectra are drawn up to this.", dimension=dim.FREQUENCY, gt=0
    )
    identify_modes: bool = param(
        False, "Identify modes", "From the last seconds, again and again in the background."
    )
    baseline: tuple[Path, ...] = param(
        (), "Baseline", "A saved baseline, or healthy records, for a running damage verdict."
    )
    window: float | None = param(
        None, "Window", "The stretch that modes and the verdict rest on.", dimension=dim.TIME, ge=1, le=600
    )
    refresh: float = param(
        5.0,
        "Refresh every",
        "The shortest time between two identifications or verdicts.",
        dimension=dim.TIME,
        ge=0.1,
        le=86400,
        advanced=True,
    )


@dataclass(frozen=True, eq=False)
class Review:
    result: Result | None
    problem: str
    """Why there is no result."""
    seconds: float
    """The length of the stretch."""
    end: int
    """The number of the sample after it."""


class Reviewer:
    """`reviews` holds the latest of "modes" and of "damage", where they are asked for."""

    def __init__(self, session: Session, binding: Binding, parameters: WatchParameters) -> None:
        self.reviews: dict[str, Review] = {}
        self.dominant_frequency: float | None = None
        """Its owner keeps this up to date. It sets the length of the stretch."""
        self._session, self._binding, self._parameters = session, binding, parameters
        wanted: dict[str, dict[str, Any] | None] = {
            "modes": {} if parameters.identify_modes else None,
            "damage": {"baseline": parameters.baseline, "details": False} if parameters.baseline else None,
        }
        self._wanted = {name: values for name, values in wanted.items() if values is not None}
        self._progress = Progress()
        self._stopping = threading.Event()
        self._end = 0
        self._thread = threading.Thread(target=self._work, name="review", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._progress.cancel()

    def wait(self, seconds: float | None = None) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def refresh(self, progress: Progress, *, shortest: float = 0.0) -> bool:
        """Whether there were enough new samples for it. Raises `Cancelled`."""
        history, rate = self._session.history, self._session.source.rate
        assert history is not None
        end, stream = history.count, self._binding.stream
        if not self._wanted or end == self._end or end < shortest * rate:
            return False
        usual = max(_USUAL_SECONDS, _CYCLES / (self.dominant_frequency or float("inf")))
        wanted = (self._parameters.window or min(usual, _MOST_VALUES / len(stream.names) / rate)) * rate
        # The ring's oldest samples are overwritten while they are copied.
        length = int(min(wanted, end, 0.9 * history.capacity))
        record = replace(stream, sample_rate=rate).record(
            history.read(end - length, end), (end - length) / rate
        )
        inputs = Inputs(record, self._binding.setup)
        for name, values in self._wanted.items():
            review = Review(*_outcome(name, values, inputs, progress), length / rate, end)
            progress.check()
            self._log_verdict(name, review)
            self.reviews = {**self.reviews, name: review}
        self._end = end
        return True

    def _log_verdict(self, name: str, review: Review) -> None:
        if name == "damage" and review.result and _verdict(review) != _verdict(self.reviews.get(name)):
            self._session.note("verdict", review.result.headline())

    def _work(self) -> None:
        pause = 0.0
        shortest = min(self._parameters.window or _SHORTEST_SECONDS, _SHORTEST_SECONDS)
        while self._wanted and not self._stopping.wait(pause):
            began = time.monotonic()
            try:
                worked = self.refresh(self._progress, shortest=shortest)
            except Cancelled:
                return
            pause = max(self._parameters.refresh, _REST * (time.monotonic() - began)) if worked else 0.2


def _verdict(review: Review | None) -> str | None:
    return review.result.values().get("verdict") if review and review.result else None


def _outcome(
    name: str, values: dict[str, Any], inputs: Inputs, progress: Progress
) -> tuple[Result | None, str]:
    try:
        analysis = catalog.load(name)
        return analysis.run(inputs, analysis.parameters.create(values), progress=progress), ""
    except InputError as error:
        return None, str(error)
    except Cancelled:
        raise
    except Exception as error:
        logger.exception("The live %s analysis failed", name)
        return None, f"A fault in RiserScope stopped this ({type(error).__name__}: {error})."
