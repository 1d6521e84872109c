"""The results of a batch and of a look at its campaign, and how they are presented."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.campaign_figures import USUAL_PLOTS, parts_of, scatter, usual_axes
from engine.analyses.campaign_table import QUANTITIES, Quantity, quantities_of, runs_table
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem, format_life
from engine.core.errors import counted, listing
from engine.core.presentation import Figure, Table
from engine.io.campaign_folder import Campaign, Run

# What fits a page or a terminal. The exports have everything.
_MOST_COLUMNS, _MOST_ROWS, _MOST_CAUSES = 8, 200, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class CampaignResult(Result):
    campaign: Campaign
    chosen: tuple[Run, ...] | None = None
    """The runs that pass a filter."""
    axes: tuple[Quantity, Quantity] | None = None

    @property
    def runs(self) -> Sequence[Run]:
        return self.campaign.runs if self.chosen is None else self.chosen

    @cached_property
    def quantities(self) -> list[Quantity]:
        return quantities_of(self.runs)

    @cached_property
    def table(self) -> Table:
        """Every run and every column."""
        return runs_table(self.runs)

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(run.status for run in self.runs)

    @cached_property
    def _damaged(self) -> list[str]:
        return [run.name for run in self.runs if run.labels.get("verdict") == "damage"]

    @cached_property
    def _worst(self) -> Run | None:
        rates = QUANTITIES["damage_per_year"].of(self.runs)
        return self.runs[int(np.nanargmax(rates))] if (rates > 0).any() else None

    def headline(self, units: UnitSystem = "si") -> str:
        total = counted(len(self.campaign.runs), "run")
        text = total if len(self.runs) == len(self.campaign.runs) else f"{len(self.runs):,} of {total}"
        if open_ := [
            f"{self._counts[each]:,} {each}" for each in ("failed", "waiting") if self._counts[each]
        ]:
            text += f", {listing(open_)}"
        if self._damaged:
            text += f"; damage found in {listing(self._damaged, limit=2)}"
        if worst := self._worst:
            text += (
                f"; the shortest life is {format_life(1 / worst.values['damage_per_year'])}, in {worst.name}"
            )
        return text

    def tone(self) -> Tone:
        return "danger" if self._damaged else "warning" if self._counts["ok"] < len(self.runs) else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        notes = [listing(self.campaign.analyses, limit=20).capitalize()]
        speeds = QUANTITIES["speed_m_per_s"].of(self.runs)
        if len(speeds := np.unique(speeds[~np.isnan(speeds)])) > 1:
            notes.append(
                f"From {dim.SPEED.format(speeds[0], units)} to {dim.SPEED.format(speeds[-1], units)}"
            )
        return notes

    def failures(self) -> list[str]:
        """A warning for each cause."""
        causes = defaultdict(list)
        for run in self.runs:
            if run.status == "failed":
                causes[run.error.replace(f"{run.path}: ", "").replace(run.path, "its file")].append(run.name)
        told = [f"{listing(names, limit=3)} failed: {cause}" for cause, names in causes.items()]
        more = [f"Other runs failed for {counted(len(told) - _MOST_CAUSES, 'more reason')}."]
        return told[:_MOST_CAUSES] + more * (len(told) > _MOST_CAUSES)

    def values(self) -> dict[str, Any]:
        return {
            "path": self.campaign.folder,
            "analyses": self.campaign.analyses,
            "runs": [self._entry(run) for run in self.runs],
        }

    def _entry(self, run: Run) -> dict[str, Any]:
        date = {"date": dim.format_date(run.values["date"])} if "date" in run.values else {}
        return {
            "name": run.name,
            "file": run.file,
            "path": self.campaign.located(run.path).as_posix(),
            "status": run.status,
            "error": run.error or None,
            "quantities": {**run.values, **run.labels, **date},
            "sheet": run.extras,
        }

    def tables(self) -> list[Table]:
        def varies(values: Any) -> bool:
            return len({repr(value) for value in values}) > 1 or len(self.runs) == 1

        first, *others = self.table.columns
        asked = [quantity.column(self.runs) for quantity in self.axes or ()]
        others = [
            c
            for c in others
            if c.label not in ("Error", *(each.label for each in asked)) and varies(c.values)
        ]
        columns = [first, *asked, *others][:_MOST_COLUMNS]
        title = "Runs" if len(self.runs) <= _MOST_ROWS else f"The first {_MOST_ROWS} runs"
        return [Table(title, tuple(replace(each, values=each.values[:_MOST_ROWS]) for each in columns))]

    def figures(self) -> list[Figure]:
        plots = {"": self.axes} if self.axes else {}
        for title in USUAL_PLOTS:
            if not isinstance(axes := usual_axes(title, self.quantities), str):
                plots[title] = axes
        return [scatter(self.runs, *axes, title) for title, axes in plots.items()]


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchResult(CampaignResult):
    computed: int
    reused: int

    def notes(self, units: UnitSystem = "si") -> list[str]:
        work = f"{self.computed:,} computed and {self.reused:,} reused"
        return [*super().notes(units), work, f"Results in {self.campaign.folder}"]

    def problem(self) -> str:
        failed = self._counts["failed"]
        return (
            f"{failed:,} of {counted(len(self.runs), 'run')} failed. {self.failures()[0]}" if failed else ""
        )

    def values(self) -> dict[str, Any]:
        return super().values() | {"computed": self.computed, "reused": self.reused}

    def _entry(self, run: Run) -> dict[str, Any]:
        parts = parts_of(self.campaign, run)
        return super()._entry(run) | {
            name: parts.get(name, {}).get("result") for name in self.campaign.analyses
        }

    def json_text(self) -> Iterator[str]:
        """One run at a time, so that memory does not grow with their number."""
        rest = replace(self, chosen=()).to_json()
        del rest["runs"]
        yield '{"runs": ['
        for place, run in enumerate(self.runs):
            yield ", " * bool(place) + json.dumps(self._entry(run), allow_nan=False)
        yield "], " + json.dumps(rest, allow_nan=False)[1:]
