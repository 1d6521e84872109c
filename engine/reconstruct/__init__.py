"""The response of the whole riser from a few sensors. The methods, which load scipy, come on first use."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.reconstruct.placement import aliasing_matrix, best_places

if TYPE_CHECKING:
    from engine.reconstruct.motion import METHODS, Motion, reconstruct

__all__ = ["METHODS", "Motion", "aliasing_matrix", "best_places", "reconstruct"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("engine.reconstruct.motion"), name)
