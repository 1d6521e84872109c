"""S-N curves, which take the stress range, and the corrections that go with them."""

from __future__ import annotations

import math
import re
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from engine.core.errors import InputError, suggestion
from engine.core.record import Floats
from engine.core.setup import CurveConstants

MEGAPASCAL = 1e6
_ENVIRONMENTS = {"air": "in air", "cp": "with cathodic protection", "free": "in free corrosion"}


@dataclass(frozen=True, kw_only=True)
class SNCurve:
    """log N = log_a − m log S with S in MPa, as standards print it. Its methods take stresses in Pa.

    Beyond `knee_cycles` the slope is `m2`, and the two lines meet at the knee.
    """

    m: float
    log_a: float
    m2: float | None = None
    knee_cycles: float = math.inf
    thickness_exponent: float = 0.0
    reference_thickness: float = 0.025
    title: str = "of the user"
    cautions: tuple[str, ...] = ()

    @property
    def knee_stress(self) -> float:
        """The range (Pa) below which the second slope holds; 0 with one slope."""
        if self.m2 is None:
            return 0.0
        return MEGAPASCAL * 10 ** ((self.log_a - math.log10(self.knee_cycles)) / self.m)

    @property
    def log_a2(self) -> float | None:
        if self.m2 is None:
            return None
        return math.log10(self.knee_cycles) + self.m2 * math.log10(self.knee_stress / MEGAPASCAL)

    def damage_per_cycle(self, stress_ranges: ArrayLike) -> Floats:
        """1/N for ranges in Pa (Huang 2012, equation 6.1)."""
        ranges = np.asarray(stress_ranges, dtype=float)
        damage = (ranges / (MEGAPASCAL * 10 ** (self.log_a / self.m))) ** self.m
        if self.m2 is None:
            return damage
        small = (ranges / self.knee_stress) ** self.m2 / self.knee_cycles
        return np.where(ranges < self.knee_stress, small, damage)

    def range_for(self, damage_per_cycle: ArrayLike) -> Floats:
        """The inverse of `damage_per_cycle`, in Pa."""
        damage = np.asarray(damage_per_cycle, dtype=float)
        ranges = MEGAPASCAL * 10 ** (self.log_a / self.m) * damage ** (1 / self.m)
        if self.m2 is None:
            return ranges
        small = self.knee_stress * (damage * self.knee_cycles) ** (1 / self.m2)
        return np.where(ranges < self.knee_stress, small, ranges)

    def cycles_to_failure(self, stress_ranges: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return 1 / self.damage_per_cycle(stress_ranges)

    def damage(self, stress_ranges: ArrayLike, counts: ArrayLike) -> float:
        """Miner's sum (Huang 2012, equation 6.2) for ranges in Pa."""
        return float(np.sum(self.damage_per_cycle(stress_ranges) * np.asarray(counts)))

    def thickness_factor(self, wall: float) -> float:
        """(t / t_ref)^k, by which stress is raised in a wall (m) thicker than the reference."""
        return max(wall / self.reference_thickness, 1.0) ** self.thickness_exponent


def curve_names() -> tuple[str, ...]:
    return tuple(_curves())


def named_curve(name: str) -> SNCurve:
    """A curve such as "D-air", "D-cp", "D-free", "F2" or "API-X". Case and punctuation do not matter."""
    by_words = {_words(key): curve for key, curve in _curves().items()}
    words = _words(name)
    if words in by_words:
        return by_words[words]
    if in_air := by_words.get(words | {"air"}):
        letter = next(iter(words)).upper()
        caution = (
            f"The S-N curve '{name}' names no environment, so the curve in air is used. "
            f"In seawater, choose {letter}-cp or {letter}-free: they give shorter lives."
        )
        return replace(in_air, cautions=(caution,))
    raise InputError(f"the S-N curve '{name}' is unknown", remedy=suggestion(name, _curves()))


def user_curve(constants: CurveConstants) -> SNCurve:
    """A curve from a user's constants. A second intercept places the knee where the two lines cross."""
    knee = constants.knee_cycles or math.inf
    if constants.m2 is not None and constants.log_a2 is not None:
        log_stress = (constants.log_a2 - constants.log_a) / (constants.m2 - constants.m)
        log_crossing = constants.log_a - constants.m * log_stress
        # Printed intercepts are rounded, which moves the crossing by a few percent.
        if not 0 < log_crossing < 20 or (
            constants.knee_cycles and abs(log_crossing - math.log10(knee)) > 0.05
        ):
            raise InputError(
                f"the S-N curve's two lines cross at 10^{log_crossing:.3g} cycles, which is not its knee",
                remedy="Check log_a2, or give only m2 and knee_cycles",
            )
        knee = 10**log_crossing
    title = f"m = {constants.m:g}, log a = {constants.log_a:g}"
    return SNCurve(
        m=constants.m,
        log_a=constants.log_a,
        m2=constants.m2,
        knee_cycles=knee,
        thickness_exponent=constants.thickness_exponent,
        reference_thickness=constants.reference_thickness,
        title=f"{title}, m = {constants.m2:g} beyond {knee:.3g} cycles" if constants.m2 else title,
    )


def _words(name: str) -> frozenset[str]:
    text = re.sub(r"['′’]", " prime", name.casefold())
    text = re.sub(r"dnv(gl)?|rp[-_ ]*(c203|2a)|c203|2016", " ", text).replace("cathodic", "cp")
    filler = {"in", "with", "seawater", "protection", "corrosion", "curve", "class"}
    words = frozenset(re.findall(r"[a-z]+\d*", text))
    # "D in seawater" says neither protected nor free, and must not fall back to air.
    return words - filler if words & set(_ENVIRONMENTS) else words - (filler - {"seawater", "corrosion"})


@cache
def _curves() -> dict[str, SNCurve]:
    tables = tomllib.loads(files("resources").joinpath("sn_curves.toml").read_text(encoding="utf-8"))
    dnv = tables["dnv"]
    curves = {}
    for letter, row in dnv["classes"].items():
        for environment, wording in _ENVIRONMENTS.items():
            free = environment == "free"
            curves[f"{letter}-{environment}"] = SNCurve(
                m=dnv["free_corrosion_slope"] if free else row["m"],
                log_a=row[environment],
                m2=None if free else dnv["second_slope"],
                knee_cycles=math.inf if free else dnv["knee_cycles"][environment],
                thickness_exponent=row["k_free" if free else "k"],
                title=f"{dnv['source']} {letter} {wording}",
            )
    for name, row in tables["single_slope"].items():
        cautions = (row["caution"],) if "caution" in row else ()
        curves[name] = SNCurve(m=row["m"], log_a=row["log_a"], title=row["title"], cautions=cautions)
    return curves
