"""The `[acquisition]` table of a setup: how a live stream is read, and what raises an alarm."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.sensor import SENSOR_DIMENSIONS, channel_reference

NumberType = Literal[
    "int8", "uint8", "int16", "uint16", "int24", "uint24", "int32", "uint32", "float32", "float64"
]
Checksum = Literal[
    "none", "sum8", "xor8", "sum16", "crc8", "crc16-ccitt", "crc16-xmodem", "crc16-modbus", "crc32"
]
Bridge = Literal["full-1", "full-2", "full-3", "half-1", "half-2", "quarter-1", "quarter-2"]

_OHMS = dim.plain("ohm", "resistance")


class FrameField(Parameters):
    type: NumberType = param(REQUIRED, "Type", "Of each number.")
    count: int = param(1, "Count", "How many of them follow one another.", ge=1, le=4096)
    role: Literal["channel", "counter", "skip"] = param(
        "channel", "Role", "A counter rises with each frame, and shows how many are lost."
    )


class Frame(Parameters):
    """Sync bytes, the fields, a checksum and end bytes, in that order. One frame is one sample."""

    sync: str = param(REQUIRED, "Sync bytes", 'In hexadecimal, such as "AA 55".')
    field: tuple[FrameField, ...] = param(REQUIRED, "Fields", "In the order in which they are sent.")
    byte_order: Literal["little", "big"] = param("little", "Byte order", "Of the fields and the checksum.")
    checksum: Checksum = param("none", "Checksum", "It follows the fields.")
    checksum_covers_sync: bool = param(False, "Checksum covers sync", "Otherwise only the fields.")
    end: str = param("", "End bytes", "In hexadecimal, after the checksum.")

    @field_validator("sync", "end")
    @classmethod
    def _is_hexadecimal(cls, text: str) -> str:
        try:
            bytes.fromhex(text.lower().replace("0x", ""))
        except ValueError:
            raise ValueError(f"'{text}' is not bytes in hexadecimal, such as \"AA 55\"") from None
        return text.lower().replace("0x", "").upper().strip()

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        counters = [field for field in self.field if field.role == "counter"]
        if not self.sync:
            raise ValueError(InputError("a frame needs at least one sync byte", place="sync"))
        if not 1 <= sum(field.count for field in self.field if field.role == "channel") <= 4096:
            raise ValueError(InputError("a frame needs from 1 to 4,096 channels", place="field"))
        if sum(field.count for field in counters) > 1 or any("float" in field.type for field in counters):
            raise ValueError(InputError("a frame may have one counter, a whole number", place="field"))
        return self


class SerialSettings(Parameters):
    baud_rate: int = param(115200, "Baud rate", "Bits a second.", ge=50, le=100_000_000)
    separator: Literal["comma", "semicolon", "tab", "space", "bar"] | None = param(
        None, "Separator", "Between the fields of a line of text."
    )
    data_bits: int = param(8, "Data bits", "Of each character.", ge=5, le=8, advanced=True)
    parity: Literal["none", "even", "odd"] = param("none", "Parity", "Of each character.", advanced=True)
    stop_bits: int = param(1, "Stop bits", "After each character.", ge=1, le=2, advanced=True)
    flow_control: Literal["none", "rts-cts", "xon-xoff"] = param(
        "none", "Flow control", "How the instrument is asked to wait.", advanced=True
    )
    names: tuple[str, ...] = param((), "Names", "Of the channels, in order.", advanced=True)
    units: tuple[str, ...] = param((), "Units", "Of the channels, in order, or one for all.", advanced=True)
    skip_fields: tuple[int, ...] = param(
        (), "Skip fields", "Fields of a line that are no channels, counted from 1.", advanced=True
    )
    comment: str = param("", "Comment mark", "Lines that start with it are no samples.", advanced=True)
    counter_field: int | None = param(
        None,
        "Counter field",
        "The field of a line that counts samples or time, and so shows how many are lost.",
        ge=1,
        blank="none",
        advanced=True,
    )
    counter_step: float = param(
        1.0, "Counter step", "Its rise from one sample to the next.", gt=0, advanced=True
    )
    counter_wrap: float | None = param(
        None, "Counter wraps at", "Where a line's counter returns to 0.", gt=1, blank="never", advanced=True
    )
    frame: Frame | None = param(None, "Binary frames", "Instead of lines of text.", blank="text")

    @field_validator("skip_fields")
    @classmethod
    def _counts_from_one(cls, fields: tuple[int, ...]) -> tuple[int, ...]:
        if min(fields, default=1) < 1:
            raise ValueError("fields are counted from 1")
        return fields


class NiChannel(Parameters):
    physical: str = param(REQUIRED, "Channels", 'Such as "ai0", "ai0:3" or "cDAQ1Mod2/ai0:3".')
    type: Literal["voltage", "strain", "iepe"] = param("voltage", "Type", "Read in V, strain or g.")
    range: float | None = param(
        None, "Range", "The largest value expected, in V, strain or g.", gt=0, blank="5 V, 0.001, 5 g"
    )
    terminals: Literal["default", "differential", "rse", "nrse", "pseudo-differential"] = param(
        "default", "Terminals", "How a voltage or IEPE input is wired.", advanced=True
    )
    bridge: Bridge = param("full-1", "Bridge", "NI's bridge type.", advanced=True)
    gauge_factor: float = param(2.0, "Gauge factor", "Of a strain gauge.", gt=0, advanced=True)
    resistance: float = param(350.0, "Resistance", "Of a gauge.", dimension=_OHMS, gt=0, advanced=True)
    lead_resistance: float = param(0.0, "Leads", "Of one lead wire.", dimension=_OHMS, ge=0, advanced=True)
    poisson_ratio: float = param(0.3, "Poisson's ratio", "Of the pipe.", ge=0, le=0.5, advanced=True)
    excitation: float = param(2.5, "Excitation", "Of a bridge.", dimension=dim.VOLTAGE, gt=0, advanced=True)
    null: bool = param(False, "Null the bridge", "On connecting, with the riser at rest.", advanced=True)
    shunt: float | None = param(
        None,
        "Shunt resistor",
        "Calibrates a bridge's gain on connecting, across its arm R3.",
        dimension=_OHMS,
        gt=0,
        blank="none",
        advanced=True,
    )
    sensitivity: float = param(100.0, "Sensitivity", "Of an accelerometer, in mV/g.", gt=0, advanced=True)
    current: float = param(
        0.002,
        "IEPE current",
        "An NI-9234 supplies 2 mA.",
        dimension=dim.plain("A", "current"),
        gt=0,
        le=0.02,
        advanced=True,
    )

    @model_validator(mode="after")
    def _calibrates_a_bridge(self) -> Self:
        if self.type != "strain" and (self.null or self.shunt):
            raise ValueError(InputError("nulling and shunt calibration are for strain", place="type"))
        return self


class NiSettings(Parameters):
    channel: tuple[NiChannel, ...] = param((), "NI channels", "With none, every input is read as a voltage.")
    server: str = param(
        "", "gRPC server", "HOST:PORT of an NI gRPC Device Server, for a remote chassis.", advanced=True
    )


class Alarm(Parameters):
    on: Literal["level", "rms", "damage-rate", "health"] = param(
        REQUIRED, "Alarm on", "The size of a value, its RMS, fatigue damage per year, or a faulty sensor."
    )
    limit: float | None = param(None, "Limit", "The alarm is raised above this.", gt=0, blank="")
    unit: str | None = param(None, "Unit", "Of the limit on a level or an RMS.", blank="SI")
    channel: int | str | None = param(None, "Channel", "A name, or a number from 1.", blank="all")
    kind: str | None = param(
        None, "Sensors", "Only sensors of this kind.", choices=tuple(SENSOR_DIMENSIONS), blank="all"
    )
    hysteresis: float = param(
        0.1, "Hysteresis", "It clears this far below the limit.", dimension=dim.FRACTION, ge=0, lt=1
    )

    @field_validator("channel", mode="before")
    @classmethod
    def _name_or_number(cls, value: Any) -> Any:
        return None if value is None else channel_reference(value)

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.limit is None and self.on != "health":
            raise ValueError(InputError(f"an alarm on {self.on} needs a limit", place="limit"))
        return self


class Acquisition(Parameters):
    serial: SerialSettings = SerialSettings.model_construct()
    ni: NiSettings = NiSettings.model_construct()
    alarm: tuple[Alarm, ...] = param((), "Alarms", "A faulty sensor raises one unless you declare your own.")
