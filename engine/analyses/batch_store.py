"""A batch's results while it runs: which are already there, and keeping each as it comes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from engine.analyses.base import strict_json
from engine.analyses.batch_plan import Plan, PlannedRun, writable
from engine.analyses.batch_task import SURVEY, Outcome, Task
from engine.campaign.timeline import date_in_name
from engine.core.files import file_stamp
from engine.core.setup import Setup
from engine.io.campaign_folder import Campaign, Run, Status, read_run, write_index, write_run


def state_of(status: os.stat_result | None) -> str:
    """Unlike a stamp, it survives a move, and a copy that keeps dates."""
    return f"{status.st_size}:{int(status.st_mtime)}" if status else ""


def status_of(run: PlannedRun) -> os.stat_result | None:
    try:
        return run.link.path.stat()
    except (OSError, ValueError):
        return None


class Store:
    def __init__(self, folder: Path, analyses: tuple[str, ...], *, reuse: bool) -> None:
        self.folder, self._analyses, self._reuse = folder, analyses, reuse
        self.computed = self.reused = 0
        self._lines: dict[str, Run] = {}

    def task_for(self, run: PlannedRun, setup: Setup) -> Task | None:
        """None where the run is settled already: by its stored results, or by its problem."""
        if run.problem:
            self._lines[run.name] = _line(run, "failed", run.problem)
            return None
        self._lines.pop(run.name, None)
        stored = read_run(self.folder, run.name) if self._reuse else None
        known = _matching(run, stored["parts"]) if stored else {}
        if not stored or SURVEY not in known:
            return Task(run, setup)
        status = status_of(run)
        if status and stored["stamp"] == file_stamp(status) and set(run.recipes) <= set(known):
            self._lines[run.name] = _line(run, "ok", "", known)
            self.reused += 1
            return None
        return Task(run, setup, stored["sha256"], tuple(known))

    def keep(self, task: Task, outcome: Outcome) -> None:
        run, parts = task.run, outcome.parts
        stored = read_run(self.folder, run.name) if outcome.sha256 else None
        if stored and stored["sha256"] == outcome.sha256:
            # Those of analyses that are not asked for now may be again.
            earlier = {k: v for k, v in stored["parts"].items() if self._reuse or k not in run.recipes}
            parts = earlier | parts
        if SURVEY in outcome.parts:
            parts[SURVEY] = {**parts[SURVEY], "recipe": run.shared_recipe}
        if parts:
            write_run(
                self.folder, run.name, {"sha256": outcome.sha256, "stamp": outcome.stamp, "parts": parts}
            )
        failed = " ".join(outcome.errors)
        self._lines[run.name] = _line(run, "failed" if failed else "ok", failed, _matching(run, parts))
        self.computed += bool(outcome.parts) and not failed
        self.reused += not outcome.parts and not failed

    def campaign(self, plan: Plan) -> Campaign:
        """Write the index. The runs that are not settled are waiting."""
        riser = plan.project.setup.riser
        campaign = Campaign(
            self.folder,
            self._analyses,
            tuple(self._lines.get(run.name) or _line(run, "waiting") for run in plan.runs),
            {"name": riser.name, "length": riser.length, "datum": riser.datum},
            plan.warnings,
        )
        write_index(campaign)
        return campaign


def _matching(run: PlannedRun, parts: Mapping[str, Any]) -> dict[str, Any]:
    recipes = {SURVEY: run.shared_recipe, **run.recipes}
    return {
        name: parts[name] for name, recipe in recipes.items() if parts.get(name, {}).get("recipe") == recipe
    }


def _line(run: PlannedRun, status: Status, error: str = "", parts: Mapping[str, Any] | None = None) -> Run:
    parts, link, row = parts or {}, run.link, run.row
    values = {key: value for part in parts.values() for key, value in part.get("values", {}).items()}
    labels = {key: value for part in parts.values() for key, value in part.get("labels", {}).items()}
    survey = parts.get(SURVEY, {})
    given = row and row.date
    if given is None and "date" in survey:
        values["date"] = survey["date"]
    elif (first := date_in_name(link.path.name) if given is None else given) is not None:
        values["date"] = first + survey.get("start_s", 0.0) - survey.get("first_s", 0.0)
    if row and row.current_class:
        labels["class"] = row.current_class
    own = {"options": link.options, "selection": link.selection, "conditions": link.conditions}
    return Run(
        run.name,
        run.file,
        link.path.as_posix(),
        status,
        writable(error),
        run.recipe,
        state_of(status_of(run)),
        strict_json({key: value for key, value in own.items() if value}),
        {key: value for key, value in values.items() if value is not None},
        labels,
        row.extras if row else {},
        survey.get("faults", {}),
        tuple(name for name in parts if name != SURVEY),
    )
