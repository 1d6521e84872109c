"""What a user can run. Each module declares one `ANALYSIS`, which `load` finds by its command."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from engine.analyses.catalog import load

if TYPE_CHECKING:
    from engine.analyses.base import Analysis, Inputs, Result

__all__ = ["Analysis", "Inputs", "Result", "load"]


def __getattr__(name: str) -> Any:
    # Loaded late: the list of commands must not wait for numpy and pydantic.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from engine.analyses import base

    return getattr(base, name)
