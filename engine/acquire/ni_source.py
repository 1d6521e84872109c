"""An NI-DAQmx device, sampled continuously on its own clock."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from engine.acquire.ni_driver import brief, devices_of, explained, grpc_options
from engine.acquire.source import Block, Disconnected, Source, Stream
from engine.core.acquisition import NiChannel
from engine.core.errors import InputError, counted, suggestion
from engine.core.progress import Progress
from engine.core.record import GIVE_SAMPLE_RATE
from engine.core.setup import Setup

_BLOCKS_A_SECOND = 20
_BUFFER_SECONDS = 10
_TIMEOUT_SECONDS = 2.0
_OVERRUNS = (-200279, -200361, -200010)
# How fast the device's clock may fall behind the computer's.
_DRIFT = 2e-4
_UNITS = {"voltage": "V", "strain": "strain", "iepe": "g"}
_RANGES = {"voltage": 5.0, "strain": 0.001, "iepe": 5.0}
_TERMINALS = {"differential": "DIFF", "pseudo-differential": "PSEUDO_DIFF"}


class NiSource(Source):
    def __init__(self, device: str, setup: Setup, *, sample_rate: float | None = None) -> None:
        super().__init__(f"ni:{device}")
        self._device, self._settings = device, setup.acquisition.ni
        self._asked = sample_rate or setup.record.sample_rate or 0.0
        self._options: Any = None
        self._task: Any = None
        self._reader: Any = None
        self._inputs: dict[str, NiChannel] = {}
        self._bridges: dict[str, dict[str, float]] = {}
        self._rate = 0.0
        self._due = 0.0
        """When the next sample is taken, on the computer's clock."""
        self._gap, self._cause = 0, ""
        self._restarts = 0

    def open(self, progress: Progress) -> None:
        with explained():
            self._options = grpc_options(self._settings.server)
            self._inputs = self._chosen_inputs()
            if not self._asked:
                raise InputError(
                    "an NI device needs a sample rate",
                    remedy=GIVE_SAMPLE_RATE,
                )
            self._rate = self._create_task()
            self._calibrate_bridges()
            self._task.start()
        self._due = time.monotonic()
        units = tuple(_UNITS[channel.type] for channel in self._inputs.values())
        metadata = {"ni_bridges": self._bridges} if self._bridges else {}
        self.stream = Stream(tuple(self._inputs), units, self._rate, metadata=metadata)

    def read(self) -> Sequence[Block]:
        from nidaqmx import errors

        count = max(round(self._rate / _BLOCKS_A_SECOND), 1)
        # A new array each time, because the recorder keeps it.
        values = np.empty((len(self._inputs), count))
        try:
            try:
                self._reader.read_many_sample(values, count, _TIMEOUT_SECONDS + count / self._rate)
            except errors.DaqError as error:
                if error.error_code not in _OVERRUNS:
                    raise
                self._task.stop()
                self._resume("overrun")
                return ()
        except errors.Error as error:
            self._release()
            raise Disconnected(brief(error)) from None
        # A block may be read late but never early, so the earliest reads show the device's clock.
        self._due = min(self._due + count / self._rate * (1 + _DRIFT), time.monotonic() + 1 / self._rate)
        block, self._gap, self._cause = Block(values, self._gap, self._cause), 0, ""
        return (block,)

    def reopen(self) -> None:
        from nidaqmx import errors

        try:
            rate = self._create_task()
            if not math.isclose(rate, self._rate, rel_tol=1e-9):
                raise InputError(f"the device came back at {rate:g} Hz instead of {self._rate:g} Hz")
            # The riser may be under load by now, so the bridges get their first calibration again.
            for name, attributes in self._bridges.items():
                for attribute, value in attributes.items():
                    setattr(self._task.ai_channels[name], attribute, value)
            self._resume("disconnection")
        except errors.Error as error:
            self._release()
            raise Disconnected(brief(error)) from None

    def close(self) -> Sequence[Block]:
        self._release()
        if self._options:
            self._options.grpc_channel.close()
        return ()

    def warnings(self) -> list[str]:
        warnings = []
        if self._rate and not math.isclose(self._rate, self._asked, rel_tol=1e-6):
            warnings.append(
                f"The device cannot sample at {self._asked:g} Hz, and chose {self._rate:.8g} Hz instead."
            )
        if self._restarts:
            warnings.append(
                f"The device was restarted {counted(self._restarts, 'time')}. Those gaps were timed by the "
                "computer's clock, so later samples may be some hundredths of a second off."
            )
        return warnings

    def _chosen_inputs(self) -> dict[str, NiChannel]:
        from nidaqmx.utils import unflatten_channel_string

        devices = {device.name.casefold(): device for device in devices_of(self._options)}
        if (device := devices.get(self._device.casefold())) is None:
            names = [each.name for each in devices.values()]
            remedy = suggestion(self._device, names) if names else "The driver sees none: check the cable"
            raise InputError(f"there is no NI device '{self._device}'", remedy=remedy)
        groups = self._settings.channel or [NiChannel(physical=name) for name in device.channels]
        if not groups:
            raise InputError(
                f"{device.name} has no analogue input",
                remedy="Name one of its modules, or list channels under [[acquisition.ni.channel]]",
            )
        inputs: dict[str, NiChannel] = {}
        for group in groups:
            for name in unflatten_channel_string(group.physical):
                name = name if "/" in name else f"{device.name}/{name}"
                if inputs.setdefault(name, group) is not group:
                    raise InputError(f"{name} is listed twice", place="acquisition.ni.channel")
        return inputs

    def _create_task(self) -> float:
        """Returns the rate that the device chose."""
        import nidaqmx
        from nidaqmx.constants import AcquisitionType
        from nidaqmx.stream_readers import AnalogMultiChannelReader

        self._task = task = nidaqmx.Task(grpc_options=self._options)
        for name, channel in self._inputs.items():
            _add_input(task.ai_channels, name, channel)
        task.timing.cfg_samp_clk_timing(
            self._asked,
            sample_mode=AcquisitionType.CONTINUOUS,
            samps_per_chan=math.ceil(_BUFFER_SECONDS * max(self._asked, self._rate, 100)),
        )
        rate = float(task.timing.samp_clk_rate)
        if rate > 1.1 * self._asked:
            task.in_stream.input_buf_size = 1024 * math.ceil(_BUFFER_SECONDS * rate / 1024)
        self._reader = AnalogMultiChannelReader(task.in_stream)
        # The check asks the driver for its channels on every read.
        self._reader.verify_array_shape = False
        return rate

    def _calibrate_bridges(self) -> None:
        if nulled := [name for name, channel in self._inputs.items() if channel.null]:
            self._task.perform_bridge_offset_nulling_cal(", ".join(nulled))
        for name, channel in self._inputs.items():
            kept = ["ai_bridge_initial_voltage"] if channel.null else []
            if channel.shunt:
                self._task.perform_strain_shunt_cal(name, shunt_resistor_value=channel.shunt)
                kept.append("ai_bridge_shunt_cal_gain_adjust")
            if kept:
                self._bridges[name] = {key: getattr(self._task.ai_channels[name], key) for key in kept}

    def _resume(self, cause: str) -> None:
        self._task.start()
        now = time.monotonic()
        self._gap += max(round((now - self._due) * self._rate), 1)
        self._due, self._cause = now, cause
        self._restarts += 1

    def _release(self) -> None:
        from nidaqmx import errors

        task, self._task = self._task, None
        if task is not None:
            with suppress(errors.Error):
                task.close()


def _add_input(channels: Any, name: str, channel: NiChannel) -> None:
    from nidaqmx.constants import StrainGageBridgeType, TerminalConfiguration

    limit = channel.range or _RANGES[channel.type]
    span = {"min_val": -limit, "max_val": limit}
    terminals = TerminalConfiguration[_TERMINALS.get(channel.terminals, channel.terminals.upper())]
    if channel.type == "voltage":
        channels.add_ai_voltage_chan(name, terminal_config=terminals, **span)
    elif channel.type == "iepe":
        channels.add_ai_accel_chan(
            name,
            terminal_config=terminals,
            sensitivity=channel.sensitivity,
            current_excit_val=channel.current,
            **span,
        )
    else:
        arms, number = channel.bridge.split("-")
        channels.add_ai_strain_gage_chan(
            name,
            strain_config=StrainGageBridgeType[f"{arms.upper()}_BRIDGE_{'I' * int(number)}"],
            voltage_excit_val=channel.excitation,
            gage_factor=channel.gauge_factor,
            nominal_gage_resistance=channel.resistance,
            poisson_ratio=channel.poisson_ratio,
            lead_wire_resistance=channel.lead_resistance,
            **span,
        )
