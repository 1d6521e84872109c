"""From strain to damage: the S-N curve and the stress model that a setup and its overrides choose."""

from __future__ import annotations

from dataclasses import dataclass

from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import Parameters, param
from engine.core.sensor import Sensor
from engine.core.setup import CurveConstants, Setup
from engine.fatigue.sn_curves import SNCurve, curve_names, named_curve, user_curve
from engine.fatigue.tally import StressModel, Tally


class MaterialParameters(Parameters):
    """The curve and the stress. What is left blank comes from the setup."""

    curve: str | None = param(
        None,
        "S-N curve",
        "A DNV class and its environment: air, cp (seawater with cathodic protection) "
        "or free (corrosion). Or F2, or an API curve.",
        choices=curve_names(),
        open_choices=True,
        blank="the setup's",
    )
    scf: float | None = param(None, "SCF", "Stress concentration factor.", gt=0, blank="the setup's")
    design_factor: float | None = param(
        None, "Design factor", "The design life is the life divided by this.", gt=0, blank="the setup's"
    )
    youngs_modulus: float | None = param(
        None,
        "Young's modulus",
        "Turns strain into stress.",
        dimension=dim.MODULUS,
        gt=0,
        blank="the setup's",
        advanced=True,
    )
    thickness: float | None = param(
        None,
        "Wall thickness",
        "For the curve's thickness correction.",
        dimension=dim.SMALL_LENGTH,
        gt=0,
        blank="the setup's",
        advanced=True,
    )
    goodman: bool = param(
        False,
        "Goodman correction",
        "Raise each range for its tensile mean stress. Curves for welds need none.",
        advanced=True,
    )
    tensile_strength: float | None = param(
        None,
        "Tensile strength",
        "For Goodman's correction.",
        dimension=dim.STRESS,
        gt=0,
        blank="the setup's",
        advanced=True,
    )
    static_stress: float = param(
        0.0,
        "Static stress",
        "For Goodman's correction: the nominal mean stress that zeroed gauges do not read.",
        dimension=dim.STRESS,
        advanced=True,
    )
    custom_curve: CurveConstants | None = param(
        None,
        "Own S-N curve",
        "Constants for stress ranges in MPa, instead of a named curve.",
        blank="",
        advanced=True,
    )


@dataclass(frozen=True)
class FatigueModel:
    setup: Setup
    parameters: MaterialParameters
    curve: SNCurve
    scf: float
    design_factor: float

    @classmethod
    def of(cls, setup: Setup, parameters: MaterialParameters | None = None) -> FatigueModel:
        parameters = parameters or MaterialParameters()
        if parameters.curve and parameters.custom_curve:
            raise InputError("both a named S-N curve and your own are given", remedy="Keep one of them")
        chosen = parameters.custom_curve or parameters.curve or setup.fatigue.curve
        if chosen is None:
            raise InputError(
                "fatigue needs an S-N curve",
                remedy='Choose one, or add curve = "D-cp" or the like under [fatigue] in the setup',
            )
        return cls(
            setup,
            parameters,
            named_curve(chosen) if isinstance(chosen, str) else user_curve(chosen),
            parameters.scf or setup.fatigue.scf,
            parameters.design_factor or setup.fatigue.design_factor,
        )

    @classmethod
    def if_described(
        cls, setup: Setup, parameters: MaterialParameters
    ) -> tuple[FatigueModel | None, list[str]]:
        """For analyses that can do without damage: the model, or None and the warning that says why."""
        if not (parameters.curve or parameters.custom_curve or setup.fatigue.curve):
            return None, ["Fatigue damage is left out, because the setup names no S-N curve under [fatigue]."]
        if not (parameters.youngs_modulus or setup.fatigue.youngs_modulus or setup.riser.youngs_modulus):
            return None, ["Fatigue damage is left out, because the setup has no youngs_modulus."]
        return cls.of(setup, parameters), []

    def wall(self, position: float) -> float | None:
        return self.parameters.thickness or self.setup.riser.wall_thickness_at(position)

    def to_surface(self, sensor: Sensor | None) -> float:
        """Surface strain over a gauge's. Bending strain grows with the radius, and cracks start outside."""
        if sensor is None or sensor.radius is None:
            return 1.0
        return (
            self.setup.require("outer_diameter", "a gauge with a radius", at=sensor.position)
            / 2
            / sensor.radius
        )

    def stress(self, position: float, gain: float = 1.0) -> StressModel:
        """At a position (m), for a strain that `gain` turns into the strain at the surface."""
        parameters, require = self.parameters, self.setup.require
        modulus = parameters.youngs_modulus or self.setup.fatigue.youngs_modulus
        strength = None
        if parameters.goodman:
            strength = parameters.tensile_strength or require(
                "tensile_strength", "Goodman's correction", at=position
            )
        return StressModel(
            stress_per_strain=(modulus or require("youngs_modulus", "fatigue", at=position))
            * self.scf
            * gain,
            thickness_factor=self.curve.thickness_factor(self.wall(position) or 0.0),
            tensile_strength=strength,
            static_stress=parameters.static_stress * self.scf,
        )

    def new_tally(self, position: float, gain: float = 1.0) -> Tally:
        return Tally(self.curve, self.stress(position, gain))
