"""Simulating the riser of a setup, and writing what its sensors would record."""

from __future__ import annotations

import itertools
from contextlib import suppress
from pathlib import Path

from engine.analyses.base import Analysis, Inputs
from engine.analyses.outputs import check_targets
from engine.analyses.simulate_overlay import overlay
from engine.analyses.simulate_result import SimulateResult
from engine.core.files import write_text
from engine.core.parameters import param
from engine.core.progress import Cancelled, Progress
from engine.core.setup import Setup
from engine.io import read_record, write_record
from engine.io.setup_file import setup_text
from engine.simulate import Settings, Simulation, simulate

_SETUP_HEADING = "# Written with a simulated record, and replaced when that is simulated again.\n"


class SimulateParameters(Settings):
    out: Path | None = param(
        None, "Record", "The file to write: .h5, .csv, .mat, .uff or .xlsx.", output=True, blank="none"
    )
    measured: Path | None = param(
        None, "Measured record", "One of the same setup, to compare with sensor by sensor.", blank="none"
    )


def compute(inputs: Inputs, parameters: SimulateParameters, progress: Progress) -> SimulateResult:
    out, measured = parameters.out, None
    check_targets(inputs, out, sources=[parameters.measured])
    if parameters.measured:
        measured = Inputs(read_record(parameters.measured, progress=progress.part(0, 0.05)), inputs.setup)
        measured.measurement(progress.part(0.05, 0.1))
    run = simulate(
        inputs.setup, parameters, progress=progress.part(0.1 if measured else 0, 0.9 if out else 1)
    )
    assert run.response is not None
    rest = _uncancellable(progress.part(0.9, 1))
    setup_path = save(run, out, progress=rest) if out else None
    comparison = overlay(run, measured, Progress()) if measured else None
    return SimulateResult(
        run=run,
        response=run.response,
        settings=parameters,
        path=out,
        setup_path=setup_path,
        overlay=comparison,
        warnings=(*run.warnings, *(comparison.warnings if comparison else ())),
    )


def save(run: Simulation, path: Path, *, progress: Progress | None = None) -> Path | None:
    """Write the record. Where the run placed its own sensors, also write a setup, and return its path."""
    write_record(run.record, path, progress=progress)
    return _write_setup(run.setup, path) if "sensors" in run.record.metadata else None


def _write_setup(setup: Setup, record_path: Path) -> Path:
    """Beside the record, and never over a setup of the user's own."""
    for number in itertools.count(1):
        path = record_path.with_suffix(".setup.toml" if number == 1 else f".setup-{number}.toml")
        if not path.exists() or (path.is_file() and path.read_bytes().startswith(_SETUP_HEADING.encode())):
            break
    write_text(path, _SETUP_HEADING + setup_text(setup, folder=path.parent))
    return path


def _uncancellable(progress: Progress) -> Progress:
    """Cancel keeps what was computed, so it must not stop the writing."""

    def report(fraction: float, message: str) -> None:
        with suppress(Cancelled):
            progress.update(fraction, message)

    return Progress(report)


ANALYSIS = Analysis("simulate", SimulateParameters, compute, record="unused")
