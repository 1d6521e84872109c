"""What differs from one run of a campaign to the next, laid over the setup that they share."""

from __future__ import annotations

from pathlib import Path

from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.parameters import Parameters, param
from engine.core.setup import Current, Setup


class RunConditions(Parameters):
    speed: float | None = param(
        None,
        "Speed",
        "Of the carriage, or the current's largest. The profile keeps its shape; with none it is uniform.",
        dimension=dim.SPEED,
        blank="the setup's",
    )
    current: Current | None = param(None, "Current", "This run's own profile.", blank="the setup's")
    top_tension: float | None = param(
        None, "Top tension", "The mean during the run.", dimension=dim.FORCE, blank="the setup's"
    )
    zero_file: Path | None = param(None, "Zero file", "A record of the riser at rest.", blank="the setup's")

    def applied_to(self, setup: Setup) -> Setup:
        changes: dict[str, Parameters] = {}
        if self.current or self.speed is not None:
            changes["current"] = _scaled(self.current or setup.current, self.speed)
        if self.top_tension is not None:
            changes["riser"] = setup.riser.changed(top_tension=self.top_tension)
        if self.zero_file:
            changes["conditioning"] = setup.conditioning.changed(zero_file=self.zero_file)
        return setup.changed(**changes) if changes else setup

    def phrases(self, units: UnitSystem = "si") -> list[str]:
        """Each condition that is set, in words."""
        found = (
            self.speed is not None and f"speed {dim.SPEED.format(self.speed, units)}",
            self.current and "its own current profile",
            self.top_tension is not None and f"top tension {dim.FORCE.format(self.top_tension, units)}",
            self.zero_file and f"zero file {self.zero_file.name}",
        )
        return [phrase for phrase in found if phrase]


def largest_speed(current: Current | None) -> float | None:
    return max(map(abs, current.speed)) if current else None


def _scaled(profile: Current | None, speed: float | None) -> Current:
    if profile is None or not any(profile.speed):
        return Current(position=(0.0,), speed=(speed or 0.0,))
    if speed is None:
        return profile
    peak = max(profile.speed, key=abs)
    return profile.changed(speed=[value / peak * speed for value in profile.speed])
