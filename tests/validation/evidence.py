"""How a validation test asserts a figure and puts it on docs/validation.md, in one call.

FRAME = Reference("Modes", "A steel frame, and its authors' result", "measured")
FRAME.check("Frequencies", found, published, rel=0.005, unit="Hz")
FRAME.check("Lowest MAC", macs.min(), 1, at_least=0.98)
"""

import math
from dataclasses import dataclass

import numpy as np

KINDS = {
    "measured": "Measurements of a real structure, or a result that was worked out from them independently.",
    "published": "A value printed in a paper, a standard or a report, or given by another library.",
    "closed-form": "An exact solution, or a signal that was built to have the value.",
    "simulated": "The known truth of a simulation. It says nothing of what the simulation leaves out.",
}
GULF_STREAM = "The Gulf Stream record (MIT, 2006), analysed independently"

rows = []
"""What the running test has checked. conftest.py takes them from here."""


@dataclass(frozen=True)
class Reference:
    method: str
    """The section of the page."""
    source: str
    kind: str

    def __post_init__(self):
        assert self.kind in KINDS

    def check(self, what, ours, value, *, rel=None, within=None, at_least=None, at_most=None, unit=""):
        """Assert that ours is the reference's value: exactly, to a share `rel` of it, `within` a distance, or
        between bounds. Of an array, or of checks that read alike, the page shows the one furthest out."""
        __tracebackhide__ = True
        bounded = at_least is not None or at_most is not None
        assert (rel is not None) + (within is not None) + bounded <= 1, "give one kind of limit"
        if rel is None and within is None and not bounded:
            cases, excess, allowed = 1, int(not np.array_equal(ours, value)), "exact"
        else:
            ours, value = (each.ravel() for each in np.broadcast_arrays(np.asarray(ours, float), value))
            if bounded:
                low, high = (
                    -math.inf if at_least is None else at_least,
                    math.inf if at_most is None else at_most,
                )
                excess, allowed = np.maximum(low - ours, ours - high), _bounds(at_least, at_most)
            elif rel is not None:
                excess, allowed = np.abs(ours / value - 1) - rel, f"±{_number(100 * rel, 3)}%"
            else:
                excess, allowed = np.abs(ours - value) - within, f"±{_number(within, 3)}"
            # argmax stops at a NaN, which then fails.
            worst = int(np.argmax(excess))
            cases, excess, ours, value = len(ours), excess[worst], ours[worst], value[worst]
        assert excess <= 0, f"{what}: {ours}, against {value} ({allowed})"
        digits = 3 if not rel else min(max(2 - math.floor(math.log10(rel)), 3), 7)
        if at_least and 0.9 < at_least < 1:
            digits = 5
        if within and value:
            digits = min(max(2 + math.ceil(math.log10(abs(value) / within)), 3), 7)
        rows.append(
            {"method": self.method, "source": self.source, "kind": self.kind}
            | {"what": f"{what} ({unit})" if unit else what, "allowed": allowed}
            | {"value": _text(value, digits), "ours": _text(ours, digits)}
            | {"cases": cases, "margin": float(f"{-excess:.6g}")}
        )


def _bounds(low, high):
    if low is not None and high is not None:
        return f"{_number(low, 3)} to {_number(high, 3)}"
    return f"at least {_number(low, 3)}" if high is None else f"at most {_number(high, 3)}"


def _number(value, digits):
    # Rounding error differs between machines, and would only make the page flicker.
    if abs(value) < 1e-12:
        return "0"
    if 10**digits <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def _text(value, digits):
    if isinstance(value, str):
        return value
    if np.ndim(value):
        return ", ".join(_text(each, digits) for each in value) or "none"
    return _number(value, 6 if float(value).is_integer() else digits)
