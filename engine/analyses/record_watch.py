"""Live engineering: a thread that follows a session and publishes readings. Recording never waits for it."""

from __future__ import annotations

import logging
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.acquire.alarms import Alarms
from engine.acquire.binding import Binding
from engine.acquire.history import History
from engine.acquire.plan import RunPlan
from engine.acquire.recorder import Recorder
from engine.acquire.running_spectra import RunningSpectra, Spectra
from engine.acquire.session import Session
from engine.acquire.vitals import RunningVitals, Vitals
from engine.analyses.fatigue_model import MaterialParameters
from engine.analyses.record_fatigue import Accumulated, LiveFatigue, RunFatigue
from engine.analyses.record_review import Review, Reviewer, WatchParameters
from engine.core.progress import Progress
from engine.core.setup import Setup

_TICK_SECONDS = 0.25
_FATIGUE_SECONDS = 1.0
_FIRST_SAMPLES = 256

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Readings:
    binding: Binding
    vitals: Vitals
    spectra: Spectra | None
    fatigue: Accumulated | None
    """Of the latest run."""

    @property
    def dominant_frequency(self) -> float | None:
        return self.spectra.dominant_frequency if self.spectra else None


class Watch:
    """`readings` is replaced a few times a second. Its methods may be called from any one other thread."""

    def __init__(
        self,
        session: Session,
        setup: Setup,
        parameters: WatchParameters,
        material: MaterialParameters | None = None,
    ) -> None:
        self.session = session
        self.alarms = Alarms(session.note)
        self.readings: Readings | None = None
        self._settings = (setup, parameters, material)
        self._bound: tuple[object, ...] = ()
        self._run: RunFatigue | None = None
        self._reviewers: list[Reviewer] = []
        self._seen = 0
        self._next_count = 0.0
        self._reset_wanted = False
        self._fault = ""
        self._thread = threading.Thread(target=self._work, name="watch", daemon=True)

    @property
    def parameters(self) -> WatchParameters:
        return self._settings[1]

    @property
    def reviews(self) -> dict[str, Review]:
        return next((reviewer.reviews for reviewer in self._reviewers[-1:]), {})

    def configure(
        self, setup: Setup, parameters: WatchParameters, material: MaterialParameters | None = None
    ) -> None:
        self._settings = (setup, parameters, material)

    def start(self) -> None:
        self.session.start()
        self._thread.start()

    def record(self, out: Path, plan: RunPlan) -> Recorder:
        """As `Session.record`, and count the run's fatigue damage."""
        run = RunFatigue()
        recorder = self.session.record(out, plan, written=run.written)
        run.recorder, self._run = recorder, run
        return recorder

    def reset_spectra(self) -> None:
        self._reset_wanted = True

    def close(self) -> None:
        """Ask the session to end. The readings then take in its last samples, and stay."""
        self.session.close()

    def wait(self, seconds: float | None = None) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def review_once_more(self, progress: Progress) -> None:
        """After `wait`, for modes and a verdict that include the last samples. Raises `Cancelled`."""
        for reviewer in self._reviewers[-1:]:
            reviewer.refresh(progress)

    def warnings(self) -> list[str]:
        if not self.readings:
            return [self._fault] if self._fault else []
        fatigue = (self._run and self._run.fatigue) or self._recent
        found = (self._fault, *self.readings.binding.warnings, *self.alarms.warnings, *fatigue.warnings)
        return [*filter(None, found), *(self._run.warnings if self._run else ())]

    def _work(self) -> None:
        ended = False
        while not ended:
            ended = self.session.wait(_TICK_SECONDS if self.readings or self._fault else 0.02)
            try:
                if self.session.history and not self._fault:
                    self._update(self.session.history, final=ended)
            except Exception as error:
                logger.exception("The live readings failed")
                self._fault = (
                    f"A fault in RiserScope stopped the live readings and alarms ({type(error).__name__}: "
                    f"{error}). Recording is not affected."
                )
        for reviewer in self._reviewers:
            reviewer.stop()
        for reviewer in self._reviewers:
            reviewer.wait()

    def _bind(self, history: History) -> None:
        session, (setup, parameters, material) = self.session, self._settings
        assert session.source.stream is not None
        if session.source.setup and not setup.sensor:
            setup = session.source.setup.changed(acquisition=setup.acquisition)
        binding = Binding(session.source.stream, setup, history.latest(_FIRST_SAMPLES), session.zero)
        self._binding, self._material = binding, material
        self._vitals = RunningVitals(history, binding)
        self._spectra = RunningSpectra(
            history, binding, resolution=parameters.resolution, averages=parameters.averages
        )
        self._latest_spectra: Spectra | None = None
        self._recent = LiveFatigue(binding, material)
        self._damage_rate = np.full(len(binding), np.nan)
        self.alarms.bind(binding, list(self._recent.tallies))
        for reviewer in self._reviewers:
            reviewer.stop()
        running = [reviewer for reviewer in self._reviewers if not reviewer.wait(0)]
        self._reviewers = [*running, Reviewer(session, binding, parameters)]

    def _update(self, history: History, *, final: bool) -> None:
        if (wanted := (*self._settings, self.session.zero)) != self._bound:
            self._bind(history)
        self._bound = wanted
        binding, rate, now = self._binding, self.session.source.rate, time.monotonic()
        start, self._seen = self._seen, history.count
        fresh = history.read(max(start, self._seen - history.capacity), self._seen)
        dominant = self.readings.dominant_frequency if self.readings else None
        self._reviewers[-1].dominant_frequency = dominant
        vitals = self._vitals.update(binding.in_si(fresh), dominant)
        if self.session.state in ("silent", "reconnecting"):
            vitals = replace(
                vitals, statuses=tuple("no data" if s.in_use else "off" for s in binding.sensors)
            )
        if self.alarms.needs_damage_rate:
            self._recent.add(fresh)
            self._damage_rate = self._recent.recent_rate(rate)
        self.alarms.update(vitals, self._damage_rate, now)
        run = self._run
        self.readings = Readings(binding, vitals, self._latest_spectra, self._damage_of(run))
        if self._reset_wanted:
            self._reset_wanted = False
            self._spectra.reset()
        sound = [index for index in binding.leading() if vitals.statuses[index] not in ("dead", "overload")]
        self._latest_spectra = self._spectra.update(rate, sound or binding.leading()) or self._latest_spectra
        if run and (final or now >= self._next_count):
            self._next_count = now + _FATIGUE_SECONDS
            run.fatigue = run.fatigue or LiveFatigue(binding, self._material)
            run.count(run.fatigue, rate, final=final)
        self.readings = Readings(binding, vitals, self._latest_spectra, self._damage_of(run))

    def _damage_of(self, run: RunFatigue | None) -> Accumulated | None:
        """A run keeps the setup that it began with, so its damage cannot be shown beside other sensors."""
        if run is None or run.fatigue is None:
            return None
        names = ([sensor.name for sensor in each.sensors] for each in (run.fatigue.binding, self._binding))
        return run.accumulated if next(names) == next(names) else None
