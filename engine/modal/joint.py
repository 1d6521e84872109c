"""Joint diagonalisation of Hermitian matrices by Jacobi rotations (Cardoso and Souloumiac 1996)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from engine.core.record import Complexes


def joint_diagonaliser(matrices: np.ndarray, *, tolerance: float = 1e-3, sweeps: int = 15) -> Complexes:
    """The unitary V that makes every Vᴴ·M·V as diagonal as it can. Real matrices give a real V.

    `matrices` has shape (count, n, n). It stops once no rotation's sine exceeds `tolerance`.
    """
    size = matrices.shape[-1]
    work = np.array(matrices, dtype=np.complex128)
    basis = np.eye(size, dtype=np.complex128)
    for _ in range(sweeps if size > 1 else 0):
        largest = 0.0
        for p, q in _rounds(size):
            off = work[:, p, q]
            terms = np.stack([(work[:, p, p] - work[:, q, q]).real, 2 * off.real, 2 * off.imag], axis=-1)
            moments = terms.transpose(1, 2, 0) @ terms.transpose(1, 0, 2)
            # Breaks the tie towards no rotation where a pair is already alike in every matrix.
            moments[:, 0, 0] += 1e-12 * np.trace(moments, axis1=1, axis2=2) + 1e-300
            best = np.linalg.eigh(moments)[1][:, :, -1]
            best *= np.where(best[:, :1] < 0, -1.0, 1.0)
            cosine = np.sqrt((1 + best[:, 0]) / 2)
            sine = (best[:, 1] - 1j * best[:, 2]) / (2 * cosine)
            rotation = np.eye(size, dtype=np.complex128)
            rotation[p, p] = rotation[q, q] = cosine
            rotation[q, p], rotation[p, q] = sine, -sine.conj()
            work = rotation.conj().T @ work @ rotation
            basis = basis @ rotation
            largest = max(largest, float(np.abs(sine).max()))
        if largest < tolerance:
            break
    return basis


@lru_cache
def _rounds(size: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Every pair once, in rounds of disjoint pairs that can be rotated together."""
    seats = list(range(size + size % 2))
    rounds = []
    for _ in seats[1:]:
        pairs = [(seats[i], seats[-1 - i]) for i in range(len(seats) // 2)]
        first, second = np.array([pair for pair in pairs if size not in pair]).T
        rounds.append((first, second))
        seats.insert(1, seats.pop())
    return rounds
