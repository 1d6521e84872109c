"""The tables and forms that the Setup page is made of."""

from __future__ import annotations

from engine.core.riser import PipeProperties
from gui.pages.setup.current_table import CurrentTable
from gui.pages.setup.form import FormCard
from gui.pages.setup.sensors import SensorTable
from gui.pages.setup.table import RowsTable
from gui.workspace import Workspace

_FORM_TITLES = {"curve": "Own S-N curve", "catenary": "Catenary, if it hangs as one"}


def create_part(name: str, workspace: Workspace) -> RowsTable | FormCard:
    match name:
        case "sensor":
            return SensorTable(workspace)
        case "current":
            return CurrentTable(workspace)
        case "section":
            leading = ("start", "end", "name", "covering", "outer_diameter", "hydrodynamic_diameter", "mass")
            return RowsTable(name, leading, title="Sections", hint="A blank cell takes the riser's value.")
        case "wall_loss":
            hint = "It raises the stress in fatigue."
            return RowsTable(name, ("start", "end", "depth_fraction"), title="Wall loss", hint=hint)
        case "riser":
            return FormCard(name, "Riser", hidden=(*PipeProperties.specs(), "section", "wall_loss"))
        case _:
            return FormCard(name, _FORM_TITLES.get(name, name.capitalize()))
