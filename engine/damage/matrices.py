"""Linear algebra on stacks of small real matrices."""

from __future__ import annotations

import numpy as np

from engine.core.record import Floats
from engine.damage.components import Complexes


def apply(matrices: Floats, vectors: Complexes) -> Complexes:
    """Each real matrix times its own complex vector."""
    parts = matrices @ np.stack([vectors.real, vectors.imag], axis=-1)
    return parts[..., 0] + 1j * parts[..., 1]


def inverse(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrices), dtype=np.float64)


def real_outer(rows: Complexes, columns: Complexes) -> Floats:
    """Re(x yᴴ) for each pair of vectors."""
    return np.stack([rows.real, rows.imag], axis=-1) @ np.stack([columns.real, columns.imag], axis=-2)
