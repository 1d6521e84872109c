"""One sensor: what it measures, where it sits and which way it faces."""

from __future__ import annotations

import math
import re
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from engine.core import dimensions as dim
from engine.core.dimensions import Dimension
from engine.core.errors import InputError
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.units import conversion

Direction = Literal["cross-flow", "in-line"]

SENSOR_DIMENSIONS: dict[str, Dimension] = {
    "strain": dim.STRAIN,
    "wavelength": dim.WAVELENGTH,
    "acceleration": dim.ACCELERATION,
    "velocity": dim.SPEED,
    "displacement": dim.SMALL_LENGTH,
    "tension": dim.FORCE,
    "flux_axial": dim.FLUX_DENSITY,
    "flux_radial": dim.FLUX_DENSITY,
    "odometer": dim.LENGTH,
    "tool_speed": dim.SPEED,
    "top_horizontal": dim.LENGTH,
    "top_vertical": dim.LENGTH,
    "temperature": dim.TEMPERATURE,
    "current": dim.SPEED,
    "other": dim.NUMBER,
}
# The kinds that follow the riser's bending, and so have a position and a plane.
RESPONSE_KINDS = ("strain", "wavelength", "acceleration", "velocity", "displacement")
FLUX_KINDS = ("flux_axial", "flux_radial")
# How often each kind of motion has differentiated the displacement in time.
DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
# The wavelengths (m) at which fibre gratings are made, and 1 minus the photoelastic constant of their glass.
GRATING_BAND = (400e-9, 2500e-9)
SILICA_GAUGE_FACTOR = 0.78
USUAL_WAVELENGTH = 1550e-9
# A shift of 3% is 38,000 µε, which breaks the fibre. Interrogators write 0 or -1 when they lose a peak.
LARGEST_SHIFT = 0.03


def is_electrical(unit: str) -> bool:
    """Whether values are still an amplifier's or a converter's, and need a gain."""
    return bool(re.fullmatch(r"[muµμ]?(v|volts?)( ?/ ?v)?|ma|counts?", unit.strip("[] "), re.IGNORECASE))


def channel_reference(value: Any) -> int | str:
    """A channel's name, or its number counted from 1."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not (isinstance(value, str) and value) and not (type(value) is int and value >= 1):
        raise ValueError(f"{value!r} is neither a channel's name nor its number, counted from 1")
    return value


class Sensor(Parameters):
    """One `[[sensor]]` table."""

    channel: int | str = param(REQUIRED, "Channel", "A name, or a number counting the data channels from 1.")
    kind: str = param(REQUIRED, "Kind", "What it measures.", choices=tuple(SENSOR_DIMENSIONS))
    position: float | None = param(None, "Position", "From the datum.", dimension=dim.LENGTH, ge=0, blank="")
    angle: float = param(
        90.0,
        "Angle",
        "Around the pipe: 0 faces downstream and senses in-line bending, 90 cross-flow.",
        dimension=dim.ANGLE,
    )
    radius: float | None = param(
        None,
        "Radius",
        "Of a strain gauge from the pipe's axis.",
        dimension=dim.SMALL_LENGTH,
        gt=0,
        blank="surface",
    )
    unit: str | None = param(None, "Unit", "Of the channel's values, after any gain.", blank="the file's")
    name: str = param("", "Name", "Shown instead of the channel's name.")
    enabled: bool = param(True, "Use", "A sensor that is not used is left out of every analysis.")
    gain: float | None = param(
        None,
        "Gain",
        "Multiplies the file's values, such as volts, to give the unit.",
        blank="1",
        advanced=True,
    )
    offset: float = param(0.0, "Offset", "Added after the gain, in the sensor's unit.", advanced=True)
    rest_wavelength: float | None = param(
        None,
        "Rest wavelength",
        "Of a fibre Bragg grating without strain.",
        dimension=dim.WAVELENGTH,
        ge=GRATING_BAND[0],
        le=GRATING_BAND[1],
        blank="zero file or mean",
        advanced=True,
    )
    gauge_factor: float | None = param(
        None,
        "Gauge factor",
        "Of a fibre Bragg grating: the relative shift of its wavelength per unit of strain.",
        gt=0,
        blank=f"{SILICA_GAUGE_FACTOR}",
        advanced=True,
    )
    temperature_channel: int | str | None = param(
        None,
        "Temperature channel",
        "The thermometer or unstrained grating that compensates this grating.",
        blank="the common one",
        advanced=True,
    )

    @property
    def dimension(self) -> Dimension:
        return SENSOR_DIMENSIONS[self.kind]

    def projection(self, direction: Direction) -> float:
        """The share of a plane's bending or motion that this sensor reads, with its sign."""
        angle = math.radians(self.angle)
        return round(math.sin(angle) if direction == "cross-flow" else math.cos(angle), 12)

    def faces(self, direction: Direction) -> bool:
        """Whether this plane is the nearer one. A sensor at 45° faces both."""
        return self.kind in RESPONSE_KINDS and abs(self.projection(direction)) > math.sqrt(0.5) - 1e-9

    @field_validator("channel", "temperature_channel", mode="before")
    @classmethod
    def _name_or_number(cls, value: Any) -> Any:
        return None if value is None else channel_reference(value)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.position is None and self.kind in RESPONSE_KINDS:
            raise ValueError(InputError(f"a sensor of {self.kind} needs a position", place="position"))
        if self.gain == 0:
            raise ValueError(InputError("a gain of 0 leaves no signal", place="gain"))
        for key in ("rest_wavelength", "gauge_factor", "temperature_channel"):
            if self.kind != "wavelength" and getattr(self, key) is not None:
                cause = f"{key} is for a sensor of wavelength; scale one of {self.kind} with gain"
                raise ValueError(InputError(cause, place=key))
        if self.unit is not None and self.kind != "other":
            try:
                conversion(self.unit, self.dimension)
            except InputError as error:
                if is_electrical(self.unit):
                    error.remedy = f"Give the sensor a gain, and as its unit what one {self.unit} becomes"
                error.place = "unit"
                raise ValueError(error) from None
        return self
