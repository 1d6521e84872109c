"""Reaching the NI-DAQmx driver, here or through an NI gRPC Device Server, and explaining its refusals."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from engine.core.errors import InputError

_ANSWER_SECONDS = 10.0
_SETUP_SECONDS = 20.0


@dataclass(frozen=True)
class NiDevice:
    name: str
    product: str
    channels: tuple[str, ...]


def ni_devices(server: str = "") -> list[NiDevice]:
    """Raises `InputError`, which says what to install where the driver is missing."""
    with explained():
        options = grpc_options(server)
        try:
            return devices_of(options)
        finally:
            if options:
                options.grpc_channel.close()


def devices_of(options: Any) -> list[NiDevice]:
    from nidaqmx.system import System

    system = System.remote(options) if options else System.local()
    return [
        NiDevice(device.name, device.product_type, tuple(device.ai_physical_chans.channel_names))
        for device in system.devices
    ]


def grpc_options(server: str) -> Any:
    import nidaqmx

    if not server:
        return None
    import grpc

    class Deadline(grpc.UnaryUnaryClientInterceptor):
        """The client sets none, and would wait for ever on a pulled network cable."""

        def intercept_unary_unary(self, continuation: Any, details: Any, request: Any) -> Any:
            seconds = _ANSWER_SECONDS + getattr(request, "timeout", _SETUP_SECONDS)
            return continuation(details._replace(timeout=seconds), request)

    settings = {
        "grpc.max_receive_message_length": -1,
        "grpc.max_reconnect_backoff_ms": 1000,
        # A proxy for the web has no business between this computer and a chassis.
        "grpc.enable_http_proxy": 0,
    }
    channel = grpc.insecure_channel(server, list(settings.items()))
    return nidaqmx.GrpcSessionOptions(grpc.intercept_channel(channel, Deadline()), "")


@contextmanager
def explained() -> Iterator[None]:
    from nidaqmx import errors

    try:
        yield
    except ImportError:
        raise InputError(
            "an NI gRPC server needs the gRPC client", remedy='Install it with: pip install "nidaqmx[grpc]"'
        ) from None
    except errors.DaqNotFoundError:
        raise InputError(
            "the NI-DAQmx driver is not installed",
            remedy="Install NI-DAQmx from ni.com/downloads, or with: python -m nidaqmx installdriver",
        ) from None
    except errors.DaqNotSupportedError:
        raise InputError(
            "NI-DAQmx does not run on this operating system",
            remedy="Install it and NI's gRPC Device Server on another computer, and name that in the setup",
        ) from None
    except errors.Error as error:
        reserved = getattr(error, "error_code", 0) == -50103
        remedy = "Close the other program that is using the device" if reserved else None
        raise InputError(f"NI-DAQmx reports: {brief(error)}", remedy=remedy) from None


def brief(error: Exception) -> str:
    return " ".join(str(error).split())[:400]
