"""The list of analyses. Modules load on first use, so that the help and the window start quickly."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.analyses.base import Analysis

# The command "mfl inspect" is `ANALYSIS` in the module `mfl_inspect`.
SUMMARIES = {
    "info": "List a record's channels with their statistics and health",
    "spectrum": "Welch spectra, their peaks and the dominant frequency",
    "fatigue": "Fatigue damage and life along the riser",
    "convert": "Write a record in another format",
    "project": "Create a project, add or relink its records, and list what it holds",
    "modes": "Identify modes from the response alone",
    "natural-modes": "Compute the riser's natural frequencies and shapes",
    "simulate": "Simulate vortex-induced vibration and write it as a record",
    "damage": "Compare a record with healthy baselines, and locate damage",
    "baseline": "Save healthy records as a baseline for the damage command",
    "damage-indices": "The published damage indices, from two records or two sets of mode shapes",
    "mfl calibrate": "Calibrate a flux-leakage tool on known defects",
    "mfl inspect": "Find and size wall loss in a scan",
    "mfl assess": "Failure pressures and a repair list for a list of features",
    "mfl growth": "Corrosion rates from two inspections",
    "reconstruct": "Strain, displacement and damage anywhere along the riser",
    "harmonics": "The fundamental and its harmonics along the riser",
    "placement": "Aliasing of a sensor layout, and the best positions",
    "drag": "Local mean drag coefficients from mean bending strain",
    "tow": "A towed pipe's shape, its normal current, and the mean drag from the top angle",
    "forces": "The fluid force, and excitation and added-mass coefficients",
    "catenary": "A catenary riser's static shape and its motion in its plane",
    "overview": "The riser's condition in five answers",
    "batch": "Run analyses on every record of a folder or a project",
    "campaign": "Tabulate, filter and export the results of a batch",
    "long-term": "Fatigue over all the records of a batch, and the remaining life",
    "trends": "A batch's results over time, with control limits",
    "record": "Record a live stream",
    "sources": "List the serial ports and NI devices",
}
PER_RECORD = (
    "info",
    "spectrum",
    "harmonics",
    "modes",
    "damage",
    "damage-indices",
    "fatigue",
    "reconstruct",
    "mfl inspect",
    "drag",
    "forces",
    "catenary",
)
"""Those that read a record and need write no file, which a batch can run."""
ON_FOLDERS = ("batch", "campaign", "long-term", "trends")
"""Those that take a folder or a project, and no single record."""
GROUP_SUMMARIES = {"mfl": "Wall thickness from magnetic flux leakage"}


def load(name: str) -> Analysis[Any, Any]:
    """The analysis behind a command."""
    module = name.replace(" ", "_").replace("-", "_")
    return import_module(f"engine.analyses.{module}").ANALYSIS
