"""What is asked of one run: when it starts and stops, what is noted with it, and where it goes."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from engine.core import dimensions as dim
from engine.core.errors import InputError, file_errors
from engine.core.parameters import Parameters, param
from engine.core.sensor import channel_reference

_FOLDER_ROLLOVER = 3600.0


class RunPlan(Parameters):
    note: str = param("", "Note", "Stored with the run.")
    tow_speed: float | None = param(
        None, "Tow speed", "Stored with the run.", dimension=dim.SPEED, blank="none"
    )
    duration: float | None = param(
        None,
        "Duration",
        "From the first sample, or from the trigger.",
        dimension=dim.TIME,
        gt=0,
        le=1e9,
        blank="until stopped",
    )
    pre_trigger: float = param(
        0.0, "Pre-trigger", "Also keep this much from before the start.", dimension=dim.TIME, ge=0, le=600
    )
    trigger_level: float | None = param(
        None, "Trigger level", "Start when a channel passes this, in its own unit.", blank="start at once"
    )
    trigger_channel: int | str | None = param(
        None, "Trigger channel", "A name, or a number from 1.", blank="any"
    )
    trigger_on: Literal["change", "above", "below"] = param(
        "change",
        "Trigger on",
        "A change from the resting value by the level, or a value above or below it.",
        advanced=True,
    )
    stop_after: float | None = param(
        None,
        "Stop when quiet for",
        "Stop once the trigger level has not been passed for this long.",
        dimension=dim.TIME,
        gt=0,
        le=1e9,
        blank="never",
        advanced=True,
    )
    zero_for: float | None = param(
        None,
        "Zero for",
        "First record the riser at rest for this long, as the run's zero.",
        dimension=dim.TIME,
        gt=0,
        le=3600,
        blank="none",
        advanced=True,
    )
    rollover: float | None = param(
        None,
        "New file every",
        "Long monitoring goes on in a new file, with no sample between them lost.",
        dimension=dim.TIME,
        ge=1,
        le=1e9,
        blank="hour, in a folder",
        advanced=True,
    )

    @field_validator("trigger_channel", mode="before")
    @classmethod
    def _name_or_number(cls, value: Any) -> Any:
        return None if value is None else channel_reference(value)

    @model_validator(mode="after")
    def _trigger_is_whole(self) -> Self:
        if self.trigger_level is None and (self.trigger_channel is not None or self.stop_after):
            cause = "a trigger channel, and stopping when quiet, need a level"
            raise ValueError(InputError(cause, place="trigger_level"))
        if self.trigger_level is not None and self.trigger_on == "change" and self.trigger_level <= 0:
            raise ValueError(InputError("a change is measured by a level above 0", place="trigger_level"))
        return self


class Destination:
    """Exactly one file, or the next numbered run of a folder. Raises `InputError` if it cannot be written."""

    def __init__(self, out: Path) -> None:
        with file_errors(out, writing=True):
            self.numbered = out.is_dir()
            self.folder = out if self.numbered else out.parent
            if not self.numbered and (out.exists() or out.is_symlink()):
                raise InputError(
                    "this file exists, and a run is never overwritten",
                    remedy="Choose another name, or name a folder to have the runs numbered",
                )
            with tempfile.TemporaryFile(dir=self.folder):
                pass
            self.number = _next_number(out, "run") if self.numbered else None
            self.run = out / f"run-{self.number:03d}.h5" if self.numbered else out
            self.zero = (
                out / f"zero-{_next_number(out, 'zero'):03d}.h5" if self.numbered else beside(out, "zero")
            )

    def rollover(self, plan: RunPlan) -> float | None:
        return plan.rollover or (_FOLDER_ROLLOVER if self.numbered else None)


def beside(path: Path, tag: str) -> Path:
    return path.with_name(f"{path.stem}-{tag}{path.suffix}")


def _next_number(folder: Path, word: str) -> int:
    """After the highest, so that a deleted run's number is not given to another."""
    found = (re.match(rf"{word}-(\d+)", path.name, re.IGNORECASE) for path in folder.iterdir())
    return max((int(match[1]) for match in found if match), default=0) + 1
