"""The published damage indices, on arrays. The verdict is reached through the `damage` analysis."""

from engine.damage.indices import ShapeChange, phase_shift, second_difference, shape_change

__all__ = ["ShapeChange", "phase_shift", "second_difference", "shape_change"]
