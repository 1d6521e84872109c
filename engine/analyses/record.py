"""Recording a live stream without the window."""

from __future__ import annotations

import io
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from engine.acquire.addresses import source_at
from engine.acquire.plan import RunPlan
from engine.acquire.recorder import Recorder
from engine.acquire.session import Session
from engine.analyses.base import Analysis, Inputs
from engine.analyses.record_result import RecordResult, result_of
from engine.analyses.record_review import WatchParameters
from engine.analyses.record_status import alarm_line, counts_line, headline
from engine.analyses.record_watch import Watch
from engine.core import dimensions as dim
from engine.core.errors import InputError, file_errors
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.progress import Cancelled, Progress
from engine.core.setup import Setup
from engine.io.project import RecordLink, is_project, open_project, save_project
from engine.io.project_files import with_record

_POLL_SECONDS = 0.05
_SHORTEST_WAIT = 30.0


class SourceParameters(Parameters):
    source: str = param(
        REQUIRED, "Source", "serial:PORT, serial:socket://HOST:PORT, ni:DEVICE, replay:FILE or simulate."
    )
    sample_rate: float | None = param(
        None,
        "Sample rate",
        "What a serial instrument sends at, or what an NI device is asked for.",
        dimension=dim.FREQUENCY,
        ge=1e-3,
        le=1e7,
        blank="the setup's",
    )
    pace: float = param(
        1.0, "Pace", "How many times faster than life a replay or the simulator runs.", gt=0, le=1e6
    )


class RecordParameters(WatchParameters, RunPlan, SourceParameters):
    out: Path = param(
        REQUIRED,
        "File",
        "The new HDF5 file; or a folder or a project, for its next numbered run.",
        output=True,
    )
    baud_rate: int | None = param(
        None, "Baud rate", "Of a serial port.", ge=50, le=100_000_000, blank="the setup's, or 115200"
    )
    wait: float | None = param(
        None,
        "Wait",
        "Give up if no sample has come after this long.",
        dimension=dim.TIME,
        gt=0,
        blank="for ever; with a duration, that or 30 s if longer",
    )
    marks: bool = param(
        False, "Marks", "Each line of standard input marks an event. The line 'ack' acknowledges the alarms."
    )


def compute(inputs: Inputs, parameters: RecordParameters, progress: Progress) -> RecordResult:
    setup, out = inputs.setup, parameters.out
    project = open_project(out) if is_project(out) else None
    if project and project.folder:
        setup, out = project.setup if setup == Setup() else setup, project.folder / "records"
        with file_errors(out, writing=True):
            out.mkdir(exist_ok=True)
    for path in parameters.baseline:
        with file_errors(path):
            path.stat()
    source = source_at(
        parameters.source,
        setup,
        sample_rate=parameters.sample_rate,
        baud_rate=parameters.baud_rate,
        pace=parameters.pace,
        speed=parameters.tow_speed and abs(parameters.tow_speed),
        duration=parameters.duration if parameters.trigger_level is None else None,
    )
    watch = Watch(Session(source), setup, parameters)
    recorder = watch.record(out, parameters)
    watch.start()
    try:
        if parameters.marks:
            threading.Thread(target=_take_marks, args=(watch,), name="marks", daemon=True).start()
        with suppress(Cancelled):
            _follow(watch, recorder, parameters, progress)
        last_state = watch.session.state
    finally:
        watch.close()
        watch.wait()
    notes = _add_to_project(parameters.out, recorder) if project else []
    _raise_failure(watch, recorder)
    with suppress(Cancelled):
        watch.review_once_more(progress.part(0.0, 0.0))
    result = result_of(watch, recorder, last_state)
    return replace(result, warnings=(*result.warnings, *notes))


def _follow(watch: Watch, recorder: Recorder, parameters: RecordParameters, progress: Progress) -> None:
    session, connected = watch.session, time.monotonic()
    wait = parameters.wait or (parameters.duration and max(parameters.duration, _SHORTEST_WAIT))
    while not recorder.wait(_POLL_SECONDS):
        if session.state == "connecting":
            connected = time.monotonic()
        elif wait and not session.history and time.monotonic() - connected > wait:
            return
        parts = (
            headline(watch)[0],
            counts_line(session),
            alarm_line([raised for raised in watch.alarms.raised if not raised.acknowledged]),
            recorder.disk_warning,
            session.state == "waiting" and " ".join(session.source.warnings()),
        )
        done = recorder.writer.taken / session.source.rate if recorder.writer else 0.0
        fraction = done / (parameters.duration + recorder.pre_trigger) if parameters.duration else 0.0
        progress.update(fraction, ". ".join(str(part).rstrip(".") for part in parts if part))


def _take_marks(watch: Watch) -> None:
    """Without Python's buffer, whose lock a thread that still waits would hold when the program ends."""
    with suppress(OSError, ValueError), io.FileIO(sys.stdin.fileno(), closefd=False) as stream:
        for line in stream:
            text = line.decode(sys.stdin.encoding, "replace").strip()
            watch.alarms.acknowledge() if text == "ack" else watch.session.note("mark", text)


def _add_to_project(folder: Path, recorder: Recorder) -> list[str]:
    """The project is read again, since it may have been changed during a long run."""
    if not (paths := recorder.writer.paths if recorder.writer else ()):
        return []
    try:
        project = open_project(folder)
        for path in paths:
            project = with_record(project, RecordLink.to(path))
        save_project(project, project.folder or folder)
    except InputError as error:
        return [f"The run is on disk, but could not be added to the project. {error}"]
    return []


def _raise_failure(watch: Watch, recorder: Recorder) -> None:
    error = recorder.error or watch.session.error
    if isinstance(error, InputError) and error is not recorder.error and recorder.writer:
        error.remedy = f"What was recorded until then is whole, in {recorder.destination.run}"
    if error:
        raise error


ANALYSIS = Analysis("record", RecordParameters, compute, record="unused", setup="optional")
