"""Which natural modes a current will excite, judged without a simulation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.simulate.plan import Problem
from engine.simulate.wake import Flow

# The wake feeds a mode whose frequency is within about this share of the local shedding frequency.
_BANDWIDTH = 0.15
_LEAST_SHARE = 0.2
# Below this share of the first natural frequency, shedding excites nothing.
_ONSET = 0.7


@dataclass(frozen=True, eq=False)
class LockIn:
    positions: Floats
    shedding: Floats
    """Hz, at `positions`."""
    cross_flow: Floats
    in_line: Floats
    """For each mode, the power that the current can feed it, as a share of the largest."""

    @staticmethod
    def excited(shares: Floats) -> list[int]:
        """Mode numbers, from 1."""
        return [int(index) + 1 for index in np.flatnonzero(shares >= _LEAST_SHARE)]


def lock_in(problem: Problem, frequencies: Floats) -> LockIn:
    """Each place offers power in proportion to D U³, shared among the modes near its shedding frequency.

    In line, the same holds at twice that frequency.
    """
    positions = np.linspace(0, problem.pipe.length, 601)
    flow = Flow.at(problem.setup, problem.pipe, positions)
    shedding = flow.frequency(problem.wake.response_strouhal)
    shares = []
    for forcing in (shedding, 2 * shedding):
        power = (
            flow.lift_share * flow.diameter * np.abs(flow.speed) ** 3 * (forcing > _ONSET * frequencies[0])
        )
        detuning = np.log(np.maximum(forcing, 1e-3 * frequencies[0]) / frequencies[:, None]) / _BANDWIDTH
        fed = np.exp(-(detuning**2)) @ power
        shares.append(fed / max(fed.max(), 1e-300))
    return LockIn(positions, shedding, *shares)
