"""Any analyses on every record of a folder or a project, on all cores or on a cluster."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from engine.analyses.base import Analysis, Inputs
from engine.analyses.batch_options import BatchParameters, carry_results, results_folder, usual_analyses
from engine.analyses.batch_plan import Plan, Values, plan
from engine.analyses.batch_result import BatchResult
from engine.analyses.batch_store import Store, status_of
from engine.analyses.batch_task import Outcome, Task, analyse
from engine.analyses.campaign_table import runs_table
from engine.analyses.project_inputs import project_inputs
from engine.campaign.listing import Settling
from engine.campaign.workers import Lost, OwnProcess, Pool, Processes
from engine.core.errors import InputError, counted
from engine.core.files import file_stamp
from engine.core.progress import Cancelled, Progress
from engine.core.threads import usable_cores
from engine.io import write_table
from engine.io.campaign_folder import TABLE, Campaign, prepare
from engine.io.project import Project, is_project

_PATIENCE = 0.1
_INDEX_INTERVAL = 3.0
# Looking at a folder and writing the index take at most this share of the time.
_OVERHEAD = 0.02


def compute(
    inputs: Inputs,
    parameters: BatchParameters,
    progress: Progress,
    given: Mapping[str, Values] | None = None,
) -> BatchResult:
    """Each analysis takes its parameters from the project's settings, and then from `given`."""
    if parameters.folder and is_project(parameters.folder):
        inputs, parameters = project_inputs(inputs, parameters.folder), parameters.changed(folder=None)
    project = replace(inputs.project or Project(), setup=inputs.setup)
    parameters = parameters.changed(analysis=parameters.analysis or usual_analyses(project))
    batch = _Batch(inputs, parameters, given or {}, progress)
    campaign, warnings = batch.run(), []
    try:
        write_table(runs_table(campaign.runs), campaign.folder / TABLE)
    except InputError as error:
        warnings.append(f"The table of runs is not up to date. {error}")
    result = BatchResult(campaign=campaign, computed=batch.store.computed, reused=batch.store.reused)
    return replace(result, warnings=(*warnings, *campaign.warnings, *result.failures()))


class _Batch:
    def __init__(
        self, inputs: Inputs, parameters: BatchParameters, given: Mapping[str, Values], progress: Progress
    ) -> None:
        self._parameters, self._progress = parameters, progress
        if parameters.watch and parameters.folder is None:
            raise InputError("only a folder can be watched", remedy="Name the folder of the records")
        self._replan = partial(plan, inputs, parameters, given, progress.part(0.0, 0.0))
        self._plan: Plan = self._replan()
        if not self._plan.runs and not parameters.watch:
            raise InputError(
                "there is no record to analyse",
                file=parameters.run_sheet or parameters.folder,
                remedy=" ".join(self._plan.warnings) or "Check the folder and the pattern of names",
            )
        self.store = Store(
            _prepared(self._plan.project, parameters), parameters.analysis, reuse=parameters.cache
        )
        self._settling = Settling(parameters.settle if parameters.watch else 0.0)
        self._handled: dict[str, tuple[str, str]] = {}
        self._queue: deque[Task] = deque()
        self._running: set[str] = set()
        self._pace = _Pace()
        self._look_at = self._write_at = 0.0
        self._changed = True

    def run(self) -> Campaign:
        self._enqueue()
        pool = self._pool()
        try:
            while self._queue or self._running or self._parameters.watch:
                self._step(pool)
        except Cancelled:
            if not self._parameters.watch:
                raise
        finally:
            pool.close()
            campaign = self._write_index()
        return campaign

    def _pool(self) -> Pool:
        if address := self._parameters.scheduler:
            from engine.campaign.cluster import Cluster

            return Cluster(analyse, address)
        if self._parameters.workers == 0:
            return OwnProcess(partial(analyse, progress=self._progress.silent()))
        return Processes(analyse, self._parameters.workers or usable_cores())

    def _step(self, pool: Pool) -> None:
        while self._queue and pool.has_room():
            self._report(pool)
            self._running.add((task := self._queue.popleft()).run.name)
            pool.submit(task)
        self._report(pool)
        if not self._running:
            time.sleep(_PATIENCE if self._parameters.watch else 0.0)
        for task, outcome in pool.collect(_PATIENCE) if self._running else ():
            self.store.keep(task, Outcome(errors=[outcome.reason]) if isinstance(outcome, Lost) else outcome)
            self._running.discard(task.run.name)
            self._pace.add()
            self._changed = True
        idle = not (self._queue or self._running)
        if self._parameters.watch and not self._queue and time.monotonic() >= self._look_at:
            self._look()
        if self._changed and (time.monotonic() >= self._write_at or (idle and self._parameters.watch)):
            self._progress.preview(self._write_index())

    def _look(self) -> None:
        began = time.monotonic()
        try:
            found = self._replan()
        except InputError as error:
            # A share may be away for a moment, or the run sheet half saved.
            found = replace(self._plan, warnings=tuple(dict.fromkeys((*self._plan.warnings, str(error)))))
        self._changed |= found != self._plan
        self._plan = found
        self._enqueue()
        pause = max(min(self._parameters.settle / 4, 5.0), (time.monotonic() - began) / _OVERHEAD)
        self._look_at = time.monotonic() + pause

    def _enqueue(self) -> None:
        watching = self._parameters.watch
        for run in self._plan.runs:
            if run.name not in self._handled:
                self._progress.update(0.0, "Looking for earlier results")
            status = status_of(run) if watching else None
            version = run.recipe + run.problem, file_stamp(status) if status else ""
            # The sheet of a watched folder may list runs that are still to be made.
            absent = watching and not status
            if absent or self._handled.get(run.name) == version or run.name in self._running:
                continue
            self._handled[run.name] = "", ""
            task = self.store.task_for(run, self._plan.project.setup)
            if task is None or self._settling.settled(run.name, version[1]):
                self._handled[run.name], self._changed = version, True
                self._queue.extend([task] if task else [])

    def _report(self, pool: Pool) -> None:
        total, left = len(self._plan.runs), len(self._queue) + len(self._running)
        if self._parameters.watch and not left:
            self._pace = _Pace()
            self._progress.update(0.0, f"Watching, with {counted(total, 'run')} so far")
        elif not pool.size:
            self._progress.update(0.0, "Waiting for the cluster to have a worker")
        else:
            message = f"{total - left:,} of {counted(total, 'run')}{self._pace.time_left(left, pool.size)}"
            self._progress.update(1 - left / total, message)

    def _write_index(self) -> Campaign:
        began = time.monotonic()
        campaign, self._changed = self.store.campaign(self._plan), False
        self._write_at = time.monotonic() + max(_INDEX_INTERVAL, (time.monotonic() - began) / _OVERHEAD)
        return campaign


class _Pace:
    """From the latest runs, so that starting the workers does not count."""

    def __init__(self) -> None:
        self._ends: deque[float] = deque(maxlen=100)

    def add(self) -> None:
        self._ends.append(time.monotonic())

    def time_left(self, runs: int, workers: int) -> str:
        if len(self._ends) <= workers or not runs:
            return ""
        seconds = runs * (self._ends[-1] - self._ends[0]) / (len(self._ends) - 1)
        unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 90 else ("s", 1)
        return f", about {math.ceil(seconds / size)} {unit} left"


def _prepared(project: Project, parameters: BatchParameters) -> Path:
    if project.folder and parameters.out is None:
        carry_results(project, project.folder, parameters)
    folder = results_folder(project, parameters, to_write=True)
    prepare(folder)
    return folder


ANALYSIS = Analysis("batch", BatchParameters, compute, record="unused", setup="optional")
