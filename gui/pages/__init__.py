"""The pages, in working order. Each module has a class `PAGE`, and is loaded when it is first shown."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PySide6.QtWidgets import QWidget

    from gui.workspace import Workspace

MODULES = {
    "Overview": "overview",
    "Setup": "setup",
    "Live": "live",
    "Signals": "signals",
    "Modes": "modes",
    "Damage": "damage",
    "Fatigue": "fatigue",
    "Wall thickness": "wall_thickness",
    "Hydrodynamics": "hydrodynamics",
    "Catenary": "catenary",
    "Simulate": "simulate",
    "Campaign": "campaign",
}


def manual_of(title: str) -> str:
    """The name of the page's chapter in the manual."""
    return {"Setup": "setup-page", "Simulate": "simulation"}.get(title, title.lower().replace(" ", "-"))


def create_page(title: str, workspace: Workspace) -> QWidget:
    return import_module(f"gui.pages.{MODULES[title]}").PAGE(workspace)
