import threading

import pytest

from engine.acquire.addresses import source_at
from engine.acquire.plan import RunPlan
from engine.acquire.session import Session
from engine.core.setup import Setup
from tests.acquire.instruments import Port, until


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    ours = ("source", "recorder", "sync", "watch", "review")
    until(lambda: not any(thread.name in ours for thread in threading.enumerate()), 30)


@pytest.fixture
def port(tmp_path):
    port = Port(tmp_path)
    yield port
    port.unplug()


@pytest.fixture
def recording(tmp_path):
    """Start recording from an address into run.h5, and return the session once the source is open."""
    sessions = []

    def start(address, rate, setup=None, **plan):
        session = Session(source_at(address, Setup.create(setup or {}), sample_rate=rate))
        sessions.append(session)
        session.record(tmp_path / "run.h5", RunPlan.create(plan))
        session.start()
        until(lambda: session.state != "connecting")
        assert session.error is None
        return session

    yield start
    for session in sessions:
        session.close()
        session.wait()


@pytest.fixture
def no_ni_driver(monkeypatch):
    """As on a computer without the driver, whether or not this one has it."""
    from nidaqmx import errors
    from nidaqmx.system import System

    def missing():
        raise errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(System, "local", missing)
