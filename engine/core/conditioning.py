"""The `[conditioning]` table of a setup: what is done to the samples before any analysis sees them."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import Parameters, param
from engine.core.sensor import channel_reference

_PER_DEGREE = dim.plain("1/K", "change per degree")


def _frequency(label: str, help: str, blank: str = "off", *, advanced: bool = False) -> Any:
    return param(None, label, help, dimension=dim.FREQUENCY, gt=0, blank=blank, advanced=advanced)


class Conditioning(Parameters):
    """The steps stand in the order in which they are applied. By default every one is off."""

    despike: bool = param(
        False, "Remove spikes", "Replace spikes with a straight line between their neighbours."
    )
    zero_file: Path | None = param(
        None, "Zero file", "A record of the riser at rest, whose means are subtracted.", blank="none"
    )
    temperature_channel: int | str | None = param(
        None,
        "Temperature channel",
        "A thermometer or an unstrained grating, which compensates the fibre Bragg gratings.",
        blank="none",
        advanced=True,
    )
    reference_temperature: float | None = param(
        None,
        "Rest temperature",
        "What the thermometer read when the gratings had their rest wavelengths.",
        dimension=dim.TEMPERATURE,
        blank="zero file or mean",
        advanced=True,
    )
    thermal_sensitivity: float = param(
        6.7e-6,
        "Thermal sensitivity",
        "The relative shift of an unstrained grating's wavelength, per degree.",
        dimension=_PER_DEGREE,
        gt=0,
        lt=1e-3,
        advanced=True,
    )
    thermal_expansion: float = param(
        0.0,
        "Thermal expansion",
        "Of the pipe under the gratings. It causes no stress, so it is removed with the temperature.",
        dimension=_PER_DEGREE,
        gt=-1e-3,
        lt=1e-3,
        advanced=True,
    )
    detrend: Literal["none", "mean", "linear"] = param(
        "none", "Detrend", "Remove the mean, or the best straight line, of the time range."
    )
    denoise: bool = param(False, "Denoise", "Shrink the wavelet coefficients that white noise explains.")
    wavelet: Literal["sym4", "sym8", "sym16", "db4", "db8", "coif3", "haar"] = param(
        "sym8", "Wavelet", "The family used for denoising.", advanced=True
    )
    high_pass: float | None = _frequency("High-pass", "Slower changes are removed, with no phase shift.")
    low_pass: float | None = _frequency("Low-pass", "Faster changes are removed, with no phase shift.")
    filter_order: int = param(
        4, "Filter order", "Of the Butterworth filters, run forwards and back.", ge=1, le=12, advanced=True
    )
    mains: float | None = _frequency("Mains notch", "The frequency of the hum to remove: 50 or 60 Hz.")
    mains_harmonics: int = param(
        3,
        "Mains harmonics",
        "How many multiples are notched, counting the first.",
        ge=1,
        le=50,
        advanced=True,
    )
    notch_width: float = param(
        1.0, "Notch width", "Between the half-amplitude points.", dimension=dim.FREQUENCY, gt=0, advanced=True
    )
    integrate: bool = param(False, "Integrate", "Turn accelerations and velocities into displacements.")
    integration_cutoff: float | None = _frequency(
        "Integrate above", "Slower motion cannot be told from drift.", "automatic", advanced=True
    )
    resample: float | None = _frequency("Resample to", "A new sample rate, reached without aliasing.")
    untwist: bool = param(
        False, "Untwist", "Estimate how far each station is twisted, and turn its sensors back."
    )
    twist_frequency: float | None = _frequency(
        "Cross-flow frequency", "The 1x frequency, which shows the twist.", "automatic", advanced=True
    )
    strain_part: Literal["total", "bending", "axial"] = param(
        "total", "Strain", "Opposite gauges separate bending from tension. Analyses get this part."
    )

    @field_validator("temperature_channel", mode="before")
    @classmethod
    def _name_or_number(cls, value: Any) -> Any:
        return None if value is None else channel_reference(value)

    @field_validator("zero_file", mode="before")
    @classmethod
    def _names_a_file(cls, value: Any) -> Any:
        if value is None or isinstance(value, Path):
            return value
        if not isinstance(value, str) or not value.isprintable():
            raise ValueError(f"{value!r} is not a file's name; write a path with / or in 'single quotes'")
        # A setup travels between Windows and other systems, and all of them take a forward slash.
        return value.replace("\\", "/") if value.strip() else None

    @model_validator(mode="after")
    def _passes_something(self) -> Self:
        ceilings = {"low_pass": self.low_pass, "half of resample": self.resample and self.resample / 2}
        for floor in ("high_pass", "integration_cutoff"):
            for name, ceiling in ceilings.items():
                if ceiling and (getattr(self, floor) or 0.0) >= ceiling:
                    cause = f"it must be below {name} ({ceiling:g} Hz), or nothing is left"
                    raise ValueError(InputError(cause, place=floor))
        if self.mains and self.notch_width > self.mains / 2:
            cause = f"it must be at most half of mains ({self.mains / 2:g} Hz)"
            raise ValueError(InputError(cause, place="notch_width"))
        return self
