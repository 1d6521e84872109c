"""A serial port, or a TCP connection through pyserial's socket:// URL."""

from __future__ import annotations

import errno
import math
import os
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from engine.acquire.decoded import Decoder, Rows
from engine.acquire.frames import FrameDecoder
from engine.acquire.lines import LineDecoder
from engine.acquire.source import Block, Disconnected, Source, Stream
from engine.acquire.timekeeper import Timekeeper
from engine.core.errors import InputError, counted
from engine.core.progress import Progress
from engine.core.setup import Setup
from engine.io.headings import split_unit, unique_names

_GATHER_SECONDS = 0.02
_READ_BYTES = 1 << 20
# With no new bytes for this long, a decoder settles what it holds.
_SETTLE_SECONDS = 0.5
_PATIENCE_SECONDS = 2.0
_RATE_TOLERANCE = 0.03


def serial_ports() -> list[tuple[str, str]]:
    """The name and the description of each port."""
    from serial.tools import list_ports

    return [(port.device, port.description.replace("n/a", "")) for port in sorted(list_ports.comports())]


def _reason(error: Exception) -> str:
    code = getattr(error, "errno", None)
    known = {errno.ENOENT: "there is no such port", errno.EAGAIN: "it is in use", errno.EBUSY: "it is in use"}
    return (known.get(code) or os.strerror(code)) if isinstance(code, int) else str(error)


def _keep_alive(connection: socket.socket) -> None:
    """A pulled network cable closes nothing, and would otherwise pass for a silent instrument for ever."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (("TCP_KEEPIDLE", 3), ("TCP_KEEPALIVE", 3), ("TCP_KEEPINTVL", 1), ("TCP_KEEPCNT", 4)):
        with suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class SerialSource(Source):
    has_clock = False

    def __init__(
        self, port: str, setup: Setup, *, sample_rate: float | None = None, baud_rate: int | None = None
    ) -> None:
        super().__init__(f"serial:{port}")
        self._address, self._setup = port, setup
        self._settings = settings = setup.acquisition.serial
        self._baud_rate = baud_rate or settings.baud_rate
        self._stated_rate = sample_rate or setup.record.sample_rate
        self._decoder: Decoder = FrameDecoder(settings.frame) if settings.frame else LineDecoder(settings)
        self._clock = Timekeeper(
            self._stated_rate, step=settings.counter_step, wrap=self._decoder.counter_wrap
        )
        self._is_socket = port.lower().startswith("socket://")
        self._port: Any = None
        self._first_byte = self._last_byte = math.inf
        self._has_samples = False
        self._notes: list[str] = []

    def open(self, progress: Progress) -> None:
        try:
            self._connect()
        except Disconnected as error:
            remedy = "Check its name with the sources command, and that no other program is using it"
            if str(error) == os.strerror(errno.EACCES):
                remedy = "On Linux, join the group that owns the port, which is usually dialout"
            if self._is_socket:
                remedy = "Check the address, as in socket://HOST:PORT, and that the instrument is listening"
            raise InputError(
                f"the port '{self._address}' cannot be opened ({error})", remedy=remedy
            ) from None

    def reopen(self) -> None:
        self._connect()
        self._decoder.restart()
        self._clock.reopened(time.monotonic())

    def read(self) -> Sequence[Block]:
        if self._port is None:
            raise Disconnected("the port has gone")
        data, arrived = self._gather()
        now = time.monotonic()
        if data:
            self._first_byte, self._last_byte = min(self._first_byte, arrived), arrived
            self._take(self._decoder.feed(data))
        if self._port is None or now - self._last_byte > _SETTLE_SECONDS:
            self._take(self._decoder.flush())
        return self._described(self._clock.blocks(now, final=self._port is None and self.stream is not None))

    def close(self) -> Sequence[Block]:
        data = self._gather()[0] if self._port is not None else b""
        self._disconnect()
        if data:
            self._last_byte = time.monotonic()
            self._take(self._decoder.feed(data))
        self._take(self._decoder.flush())
        if isinstance(self._decoder, LineDecoder):
            self.bad_lines += self._decoder.unread
        return self._described(self._clock.blocks(time.monotonic(), final=True))

    def measured_rate(self) -> float | None:
        return self._clock.measured_rate()

    def raw_lines(self) -> list[str]:
        return self._decoder.raw_lines()

    def warnings(self) -> list[str]:
        warnings, clock = list(self._notes), self._clock
        if not self._has_samples and self._last_byte - self._first_byte > _PATIENCE_SECONDS:
            wanted = "a frame as the setup describes it" if self._settings.frame else "a line of numbers"
            latest = "".join(self.raw_lines()[-2:-1])[:60]
            warnings.append(
                f"Data arrive, but none is {wanted}: '{latest}'. Check the baud rate and the format."
            )
        stated, measured = self._stated_rate, clock.measured_rate()
        if stated and measured and abs(measured / stated - 1) > _RATE_TOLERANCE + 0.3 / clock.measured_over:
            warnings.append(
                f"Samples arrive at about {measured:.3g} Hz, but the rate is given as {stated:g} Hz, "
                "which is used. If that is wrong, so are all times and frequencies."
            )
        if self.stream and not stated:
            found = (
                f"is estimated from arrival times, at about {measured:.3g} Hz" if measured else "is not known"
            )
            warnings.append(
                f"No sample rate was given, so it {found}. For true times and frequencies "
                "give the instrument's, with --sample-rate or under [record] in the setup."
            )
        if clock.timed_by_clock:
            warnings.append(
                f"The length of {counted(clock.timed_by_clock, 'gap')} was timed by the computer's clock, so "
                "later samples may be some hundredths of a second off. A counter in the stream avoids that."
            )
        if clock.counter_resets:
            warnings.append(
                "The stream's counter stood still, ran backwards or leapt "
                f"{counted(clock.counter_resets, 'time')}, and was not used there."
            )
        return warnings

    def _connect(self) -> None:
        import serial

        settings = self._settings
        try:
            port = serial.serial_for_url(
                self._address,
                baudrate=self._baud_rate,
                bytesize=settings.data_bits,
                parity=settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                rtscts=settings.flow_control == "rts-cts",
                xonxoff=settings.flow_control == "xon-xoff",
                timeout=0 if self._is_socket else _GATHER_SECONDS,
                exclusive=True,
                do_not_open=True,
            )
            if self._is_socket:
                # Opening would throw away what the instrument sends at once.
                port.reset_input_buffer = lambda: None
            port.open()
            if self._is_socket:
                _keep_alive(port._socket)
            if hasattr(port, "set_buffer_size"):
                port.set_buffer_size(rx_size=_READ_BYTES)
        except Exception as error:  # termios has an error type of its own, and a bad URL gives several
            raise Disconnected(_reason(error)) from None
        self._port = port

    def _disconnect(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):
                port.close()

    def _gather(self) -> tuple[bytes, float]:
        """A moment's bytes, and when the last of them came."""
        pieces, arrived = [], time.monotonic()
        deadline = arrived + _GATHER_SECONDS
        try:
            while time.monotonic() < deadline:
                # Never more than is there: pyserial drops what it has collected when a port fails midway.
                if piece := self._port.read(_READ_BYTES if self._is_socket else self._port.in_waiting or 1):
                    pieces.append(piece)
                    arrived = time.monotonic()
                elif self._is_socket:
                    time.sleep(0.005)
        except Exception:  # an unplugged port raises SerialException, OSError or termios.error
            self._disconnect()
        return b"".join(pieces), arrived

    def _take(self, rows: Rows | None) -> None:
        self.bad_lines = self._decoder.bad
        if rows is not None:
            self._has_samples = True
            self._clock.add(rows, self._last_byte)

    def _described(self, blocks: list[Block]) -> list[Block]:
        if blocks and self.stream is None and self._clock.rate:
            count = len(blocks[0].values)
            names, units = zip(*map(split_unit, self._names(count)), strict=True)
            given = self._settings.units
            if fitting := self._fitting("units", given * count if len(given) == 1 else given, count):
                units = tuple(unit or None for unit in fitting)
            self.stream = Stream(tuple(unique_names(names)), units, self._clock.rate, not self._stated_rate)
        return blocks

    def _names(self, count: int) -> Sequence[str]:
        if names := self._fitting("names", self._settings.names, count) or self._decoder.headings:
            return names
        numbered = [f"ch{number}" for number in range(1, count + 1)]
        named = [
            s.channel for s in self._setup.sensor if isinstance(s.channel, str) and not s.channel.isdecimal()
        ]
        if len(set(named)) == len(self._setup.sensor) == count and not set(named) & set(numbered):
            self._notes.append(
                "The stream names no channels, so they are taken in the order of the setup's sensors."
            )
            return named
        return numbered

    def _fitting(self, key: str, given: Sequence[str], count: int) -> Sequence[str]:
        """A slip in the setup must not stop a run from being recorded."""
        if given and len(given) != count:
            self._notes.append(
                f"The setup's {len(given)} {key} do not fit {counted(count, 'channel')}, and are not used."
            )
            return ()
        return given
