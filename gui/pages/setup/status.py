"""What the Setup page says of the setup: its summary, and what is still needed, with links there."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from engine.core import dimensions as dim
from engine.core.errors import counted, listing
from engine.core.sensor_families import unmatched_sensors
from engine.core.sensor_layout import is_scan
from engine.core.setup import Setup
from gui.preferences import preferences
from gui.workspace import Remedies

if TYPE_CHECKING:
    from gui.pages.setup.page import SetupPage


def state_of(page: SetupPage) -> tuple[str, str, str, Remedies]:
    """The headline, its tone, the line under it, and the links on that line."""
    if page.problems:
        first = page.problems[0]
        show: Remedies = [("Show", partial(page.go_to, first.part, first.row, first.key))]
        entries = "1 entry" if len(page.problems) == 1 else f"{len(page.problems)} entries"
        return f"{entries} to correct before the changes are used", "danger", str(first), show
    setup, record = page.workspace.setup, page.workspace.record
    headline = _summary(setup)
    if record and (lost := unmatched_sensors(record, setup)):
        status = f"{record.name} lacks the channel of sensor {listing((n + 1 for n in lost), limit=5)}."
        return headline, "warning", status, [("Show", partial(page.go_to, "sensor", lost[0], "channel"))]
    gauges = [sensor for sensor in setup.sensor if sensor.kind in ("strain", "wavelength")]
    has_tool = any(sensor.kind == "flux_axial" for sensor in setup.sensor)
    if has_tool and (not gauges or (record and is_scan(record))):
        if setup.riser.wall_thickness_at(None) is None:
            return (
                headline,
                "neutral",
                "The remaining wall needs:",
                [("the diameters", partial(page.go_to, "pipe"))],
            )
        inspect = partial(page.workspace.page_requested.emit, "Wall thickness")
        return headline, "neutral", "Ready for an inspection.", [("Wall thickness →", inspect)]
    if setup.sensor and not gauges:
        return headline, "neutral", "A fatigue life would need sensors of strain or wavelength.", []
    if needs := _fatigue_needs(page, setup, [gauge.position for gauge in gauges]):
        return headline, "neutral", "A fatigue life still needs:", needs
    onward: Remedies = [("Fatigue life →", partial(page.workspace.page_requested.emit, "Fatigue"))]
    return headline, "neutral", "Ready for an analysis.", onward


def _fatigue_needs(page: SetupPage, setup: Setup, positions: list[float | None]) -> Remedies:
    workspace, needs = page.workspace, Remedies()
    if workspace.record is None:
        needs.append(("a record", partial(workspace.action_requested.emit, "open")))
        needs.append(("or a live run", partial(workspace.page_requested.emit, "Live")))
    elif not (workspace.selection.sample_rate or setup.record.sample_rate) and not any(
        channel.sample_rate for channel in workspace.record.channels
    ):
        needs.append(("the sample rate", partial(page.go_to, "record")))
    if not positions:
        needs.append(("the sensors", page.start_filling))
    moduli = [setup.riser.value_at("youngs_modulus", position) for position in positions or [None]]
    if not setup.fatigue.youngs_modulus and None in moduli:
        needs.append(("Young's modulus", partial(page.go_to, "pipe", None, "youngs_modulus")))
    if setup.fatigue.curve is None:
        needs.append(("an S-N curve", partial(page.go_to, "fatigue", None, "curve")))
    return needs


def _summary(setup: Setup) -> str:
    if setup == Setup():
        return "Describe the riser and its sensors"
    length = setup.riser.length and f"{dim.LENGTH.format(setup.riser.length, preferences().units, 4)} long"
    stations = len({sensor.position for sensor in setup.sensor} - {None})
    sensors = counted(len(setup.sensor), "sensor") + (
        f" at {counted(stations, 'position')}" if stations else ""
    )
    return ", ".join(filter(None, (setup.riser.name, length or "", sensors)))
