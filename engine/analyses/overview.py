"""The riser's condition in five answers, each from the analysis and the record that can give it."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from engine.analyses import catalog
from engine.analyses.base import Analysis, Inputs, Result, Tone
from engine.analyses.campaign_inputs import has_campaign
from engine.analyses.fatigue_model import MaterialParameters
from engine.analyses.project_inputs import check_setup, inputs_of, run_if_allowed
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import Parameters, param
from engine.core.presentation import Figure, Mark
from engine.core.progress import Cancelled, Progress
from engine.core.riser import WallLoss
from engine.io.project import Project, RecordLink

QUESTIONS = {
    "vibration": ("Vibration", "spectrum"),
    "damage": ("Damage", "damage"),
    "wall": ("Thinnest wall", "mfl inspect"),
    "life": ("Remaining life", "fatigue"),
    "health": ("Sensor health", "info"),
}
"""By their JSON keys: the title, and the analysis that usually answers."""
# In a larger project, records that were never analysed are for a batch.
_FEW_RECORDS = 12
Values = dict[str, Any]

logger = logging.getLogger(__name__)


class OverviewParameters(Parameters):
    everything: bool = param(
        False, "Everything", "Also run every other analysis that the data allows, and a project's batch."
    )


@dataclass(frozen=True, eq=False)
class Answer:
    title: str
    analysis: str
    result: Result | None = None
    reason: str = ""
    """Why there is no result."""
    link: RecordLink | None = None

    def text(self, units: UnitSystem = "si") -> str:
        return self.result.headline(units) if self.result else f"Cannot tell. {self.reason}"

    def values(self) -> dict[str, Any]:
        return {
            "analysis": self.analysis,
            "record": self.link and self.link.path.name,
            "answer": self.result and self.result.headline(),
            "tone": self.result and self.result.tone(),
            "reason": self.reason or None,
            "result": self.result and self.result.to_json(),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class KnownLoss(Result):
    """The deepest wall loss that the setup lists, where there is no scan."""

    loss: WallLoss
    wall: float | None

    def headline(self, units: UnitSystem = "si") -> str:
        depth = self.loss.depth_fraction
        left = f", leaving {dim.SMALL_LENGTH.format(self.wall * (1 - depth), units)}" if self.wall else ""
        place = dim.LENGTH.format(self.loss.start, units)
        return f"The deepest loss in the setup is {depth:.0%} at {place}{left}"

    def tone(self) -> Tone:
        return "danger" if self.loss.depth_fraction > 0.5 else "warning"

    def values(self) -> dict[str, Any]:
        return {
            "start_m": self.loss.start,
            "end_m": self.loss.end,
            "depth_fraction": self.loss.depth_fraction,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class OverviewResult(Result):
    answers: dict[str, Answer]
    others: tuple[Answer, ...] = ()

    def _with(self, tone: Tone | None) -> list[str]:
        toned = [each for each in self.answers.values() if (each.result and each.result.tone()) == tone]
        return [each.title.lower() for each in toned]

    def headline(self, units: UnitSystem = "si") -> str:
        if len(self._with(None)) == len(self.answers):
            return "Cannot tell anything yet"
        said = (("needs attention", self._with("danger")), ("worth a look", self._with("warning")))
        parts = [f"{words}: {listing(titles)}" for words, titles in said if titles] or [
            "nothing alarming was found"
        ]
        parts += [f"not assessed: {listing(self._with(None))}"] * bool(self._with(None))
        return ". ".join(part.capitalize() for part in parts)

    def tone(self) -> Tone:
        if self._with("danger") or self._with("warning"):
            return "danger" if self._with("danger") else "warning"
        return "neutral" if self._with(None) else "good"

    def values(self) -> dict[str, Any]:
        answers = {key: answer.values() for key, answer in self.answers.items()}
        return answers | {"others": [answer.values() for answer in self.others]}

    def figures(self) -> list[Figure]:
        return list(self.plots.values())

    @cached_property
    def plots(self) -> dict[str, Figure]:
        """The spectrum, and the fatigue along the riser."""
        results = {key: self.answers[key].result for key in ("vibration", "life")}
        return {key: result.figures()[0] for key, result in results.items() if result}

    @cached_property
    def marks(self) -> list[Mark]:
        """On the riser: where each answer points."""
        marks = []
        for key, answer in self.answers.items():
            found = answer.result.values() if answer.result else {}
            if key == "damage":
                marks += [
                    Mark("y", f["start_m"], f["end_m"], "Damage", "danger") for f in found.get("findings", ())
                ]
            elif key == "wall" and (defects := found.get("defects", [found] if found else [])):
                deepest = max(defects, key=lambda defect: defect["depth_fraction"])
                marks.append(Mark("y", deepest["start_m"], label="Wall", colour="warning"))
            elif key == "life" and found:
                marks.append(Mark("y", found["worst_position_m"], label="Life", colour="accent"))
        return marks

    def notes(self, units: UnitSystem = "si") -> list[str]:
        return [f"{answer.title}: {answer.text(units)}" for answer in (*self.answers.values(), *self.others)]


class _Survey:
    """Runs analyses on a project's records, reading each record once."""

    def __init__(self, inputs: Inputs, everything: bool) -> None:
        self._everything = everything
        self.project = project = inputs.project or Project(setup=inputs.setup)
        self.whole = Inputs(setup=project.setup, project=project)
        self.warnings: list[str] = []
        self._current = inputs
        self._read: tuple[RecordLink, Inputs] | None = None
        self._results: dict[str, Any] = {}

    def run(
        self, title: str, name: str, link: RecordLink | None, progress: Progress, given: Values | None = None
    ) -> Answer:
        analysis = catalog.load(name)
        values = analysis.saved_values(self.project.settings, link.fingerprint if link else "") | (
            given or {}
        )
        progress.update(0.0, title)
        try:
            inputs = self.whole if name in catalog.ON_FOLDERS else self._inputs(link, progress.part(0.0, 0.2))
            earlier = self._results if link is self.project.record else {}
            result = earlier[name] = run_if_allowed(
                analysis, inputs, values, earlier, progress.part(0.2, 1.0)
            )
        except InputError as error:
            return Answer(title, name, reason=str(error))
        except Cancelled:
            raise
        except Exception as error:
            logger.exception("The %s analysis failed", name)
            return Answer(title, name, reason=f"A fault in RiserScope stopped it ({error!r}).")
        return Answer(title, name, result, link=link if analysis.record != "unused" else None)

    def _inputs(self, link: RecordLink | None, progress: Progress) -> Inputs:
        if link is self.project.record:
            return self._current
        assert link
        if not self._read or self._read[0] is not link:
            self._read = link, inputs_of(self.project, link, progress)
        return self._read[1]

    @cached_property
    def _others(self) -> list[RecordLink]:
        """The latest first."""
        return [link for link in reversed(self.project.records) if link is not self.project.record]

    def _untried(self) -> list[RecordLink]:
        few = self._everything and len(self._others) < _FEW_RECORDS
        return [link for link in self._others if few and not link.results]

    def latest(self, title: str, name: str, progress: Progress) -> Answer:
        """From the current record, or else from the latest other that can tell."""
        answer = self.run(title, name, self.project.record, progress)
        analysed = [link for link in self._others if name in link.results][:1]
        for link in () if answer.result else (*analysed, *self._untried()):
            if (other := self.run(title, name, link, progress.part(1.0, 1.0))).result:
                return other
        return answer

    def wall(self, title: str, name: str, progress: Progress) -> Answer:
        """The worst of the project's scans."""
        links = [
            self.project.record,
            *(link for link in self._others if name in link.results),
            *self._untried(),
        ]
        # A tool is calibrated on a test piece, which is not the riser.
        links = [k for k in links if not k or name in k.results or "mfl calibrate" not in k.results]
        count = max(len(links), 1)
        answers = [
            self.run(title, name, k, progress.part(n / count, (n + 1) / count)) for n, k in enumerate(links)
        ]
        if scans := [answer for answer in answers if answer.result]:
            worst = max(scans, key=_gravity)
            # The repair list is then made from it.
            self._results[name] = worst.result
            return worst
        riser = self.project.setup.riser
        if loss := max(riser.wall_loss, key=lambda each: each.depth_fraction, default=None):
            return Answer(title, name, KnownLoss(loss=loss, wall=riser.wall_thickness_at(loss.start)))
        failed = [a for a, k in zip(answers, links, strict=True) if k and name in k.results]
        return failed[0] if failed else Answer(title, name, reason="No flux-leakage scan has been inspected.")

    def life(self, title: str, name: str, progress: Progress) -> Answer:
        """Long-term where the project has set that up: a tank's runs, say, are no history of a riser."""
        answer = (
            self.run(title, "long-term", None, progress) if "long-term" in self.project.settings else None
        )
        if answer and answer.result:
            return answer
        own = self._with_hot_spot(self.latest(title, name, progress.part(0.0, 0.3)), progress.part(0.3, 1.0))
        if own.result and (answer or has_campaign(self.project)):
            why = answer.reason if answer else "Long-term fatigue sums them all."
            self.warnings.append(f"The life is from one record of many. {why}")
        return own

    def _with_hot_spot(self, answer: Answer, progress: Progress) -> Answer:
        """As on the Fatigue page, the life may be shorter between the gauges."""
        fatigue: Any = answer.result
        if fatigue is None:
            return answer
        material = {key: fatigue.provenance.parameters[key] for key in MaterialParameters.specs()}
        between = self.run(answer.title, "reconstruct", answer.link, progress, {**material, "at": ()})
        return replace(answer, result=fatigue.with_between(between.result))

    def damage(self, title: str, name: str, progress: Progress) -> Answer:
        if not self.project.settings.get(name, {}).get("baseline"):
            return Answer(title, name, reason="No healthy records are chosen as a baseline.")
        return self.latest(title, name, progress)


def _gravity(answer: Answer) -> tuple[bool, float]:
    scan: Any = answer.result
    return scan.tone() == "danger", scan.deepest.call.depth_fraction if scan.deepest else 0.0


def compute(inputs: Inputs, parameters: OverviewParameters, progress: Progress) -> OverviewResult:
    from engine.analyses.report.findings import is_usual
    from engine.analyses.report.options import reportable

    survey, answers, others = _Survey(inputs, parameters.everything), dict[str, Answer](), list[Answer]()
    project = survey.project
    check_setup(project)
    start, end = (0.0, 0.5) if parameters.everything else (0.0, 1.0)
    if parameters.everything and "batch" in project.settings:
        others.append(survey.run("Batch", "batch", None, progress.part(0.0, start := 0.3)))
    ways: dict[str, Callable[[str, str, Progress], Answer]] = {
        "life": survey.life,
        "wall": survey.wall,
        "damage": survey.damage,
    }
    # The quickest first, so that a page has something to show.
    for done, key in enumerate(order := ("health", "vibration", "life", "wall", "damage")):
        stage = progress.part(start, end).part(done / len(order), (done + 1) / len(order))
        answers[key] = ways.get(key, survey.latest)(*QUESTIONS[key], stage)
        progress.preview(dict(answers))
    if parameters.everything:
        asked = {name for _, name in QUESTIONS.values()} | {"long-term", "mfl calibrate"}
        due = [
            (section.title, name)
            for name, (analysis, section) in reportable().items()
            if name not in asked and (analysis.record != "unused" or is_usual(analysis, section, project))
        ]
        for done, (title, name) in enumerate(due):
            stage = progress.part(end, 1.0).part(done / len(due), (done + 1) / len(due))
            others.append(survey.run(title, name, project.record, stage))
    answers = {key: answers[key] for key in QUESTIONS}
    warnings = survey.warnings + [text for a in answers.values() if a.result for text in a.result.warnings]
    if (
        untried := [link for link in project.records if link is not project.record and not link.results]
    ) and not (parameters.everything or "batch" in project.settings):
        warnings.append(f"The project has {counted(len(untried), 'other record')} that this does not cover.")
    scan: Any = answers["wall"].result
    if answers["life"].result and getattr(scan, "deepest", None) and not project.setup.riser.wall_loss:
        warnings.insert(0, "The life leaves out the scan's wall loss, until that is added to the setup.")
    return OverviewResult(answers=answers, others=tuple(others), warnings=tuple(warnings))


ANALYSIS = Analysis("overview", OverviewParameters, compute, record="optional", setup="optional")
