"""Analysing one record of a batch, in whichever process it is given to."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from engine import __version__
from engine.analyses import catalog
from engine.analyses.base import strict_json
from engine.analyses.batch_digest import digest_of, survey_of
from engine.analyses.batch_plan import PlannedRun
from engine.analyses.project_inputs import inputs_of
from engine.core.errors import InputError, file_errors
from engine.core.files import file_hash, file_stamp
from engine.core.progress import Cancelled, Progress
from engine.core.setup import Setup
from engine.io.project import Project

SURVEY = "survey"
"""The part of a run's file that describes the record itself."""

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Task:
    run: PlannedRun
    setup: Setup
    known_hash: str = ""
    known: tuple[str, ...] = ()
    """The analyses whose results are stored, if the record still has that hash."""
    version: str = __version__


@dataclass
class Outcome:
    sha256: str = ""
    stamp: str = ""
    parts: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)


def analyse(task: Task, progress: Progress | None = None) -> Outcome:
    """Whatever goes wrong ends up in the outcome, so that one record never stops the rest."""
    progress, run, outcome = progress or Progress(), task.run, Outcome()
    with _reported(outcome.errors):
        if task.version != __version__:
            raise InputError(f"a worker has RiserScope {__version__}, and this batch is from {task.version}")
        outcome.stamp = _stamp(run)
        outcome.sha256 = file_hash(run.link.path, progress)
        known = task.known if outcome.sha256 == task.known_hash else ()
        if missing := [name for name in run.recipes if name not in known]:
            inputs = inputs_of(Project(setup=task.setup), run.link, progress)
            inputs.measurement(progress)
            outcome.parts[SURVEY] = strict_json({"recipe": "", **survey_of(inputs)})
        for name in missing:
            with _reported(outcome.errors, f"{name}: "):
                analysis = catalog.load(name)
                result = analysis.run(
                    inputs, analysis.parameters.create(run.settings[name]), progress=progress
                )
                outcome.parts[name] = {
                    "recipe": run.recipes[name],
                    "result": result.to_json(),
                    **strict_json(digest_of(name, result, inputs)),
                }
        if _stamp(run) != outcome.stamp:
            return Outcome(errors=["The file changed while it was being analysed."])
    return outcome


def _stamp(run: PlannedRun) -> str:
    with file_errors(run.link.path):
        return file_stamp(run.link.path.stat())


@contextmanager
def _reported(errors: list[str], prefix: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        errors.append(f"{prefix}{error}")
    except Cancelled:
        raise
    except MemoryError:
        errors.append(f"{prefix}There is not enough memory. Use fewer processes.")
    except Exception as error:
        logger.exception("A run of a batch failed")
        errors.append(f"{prefix}A fault in RiserScope stopped it ({error!r}).")
