"""Over real ptys and TCP. Rates are stated low, so that a busy machine's pauses are no gaps."""

import json
import signal
import socket
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from engine.io import read_record
from tests.acquire.instruments import events_in, lines_of, ramp, until, values_in

MAIN = Path(__file__).parents[2] / "main.py"


def received(session, count):
    until(lambda: session.history and session.history.count - session.lost_samples >= count)


def finished(session, count):
    received(session, count)
    session.close()
    assert session.wait(60)
    assert session.error is None
    assert session.recorder.error is None
    return values_in(*session.recorder.writer.paths)


@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_ragged_stream_is_recorded_value_for_value(port, recording, separator):
    rng = np.random.default_rng(3)
    values = rng.normal(size=(5, 600)) * 10.0 ** rng.integers(-9, 9, (5, 1))
    session = recording(f"serial:{port.path}", 0.1)
    port.send(b"\n" + lines_of(values, separator), rng)
    assert np.array_equal(finished(session, 600), values)
    assert (session.lost_samples, session.recorder.bad_lines) == (0, 0)


def test_a_partial_first_line_and_a_partial_last_one_are_left_out(port, recording):
    session = recording(f"serial:{port.path}", 0.1)
    port.send(b"7.0,3.01\r\n" + lines_of(ramp(10, 30)) + b"30.0,3")
    assert np.array_equal(finished(session, 20), ramp(10, 30))


def test_garbage_is_counted_and_later_samples_keep_their_time(port, recording, tmp_path):
    session = recording(f"serial:{port.path}", 0.1)
    garbage = b"\xff\xfe\x00junk\r\n21.0,2x.01\r\n22.0\r\n"
    port.send(b"\n" + lines_of(ramp(0, 20)) + garbage + lines_of(ramp(23, 40)), np.random.default_rng(0))
    expected = ramp(0, 40)
    expected[:, 20:23] = np.nan
    np.testing.assert_array_equal(finished(session, 37), expected)
    assert (session.recorder.bad_lines, session.recorder.writer.lost) == (3, {"bad data": 3})
    gap = events_in(tmp_path / "run.h5")[0]
    assert (gap["event"], gap["sample"], gap["samples"], gap["text"]) == ("gap", 20, 3, "bad data")
    assert "\\xff\\xfe\\x00junk" in session.source.raw_lines()


def test_unplugging_and_replugging_leaves_a_gap_as_long_as_the_absence(port, recording, tmp_path):
    session = recording(f"serial:{port.path}", 50.0)
    earliest = time.monotonic()
    port.send(b"\n" + lines_of(ramp(0, 10)) + b"10.0,1")
    received(session, 10)
    port.unplug()
    until(lambda: session.state == "reconnecting")
    time.sleep(1.0)
    port.plug()
    until(lambda: session.state != "reconnecting")
    port.send(b"0.01\n" + lines_of(ramp(100, 110)))
    received(session, 20)
    longest = time.monotonic() - earliest
    values = finished(session, 20)
    assert np.array_equal(values[:, :10], ramp(0, 10))
    assert np.array_equal(values[:, -10:], ramp(100, 110))
    assert np.isnan(values[:, 10:-10]).all()
    assert 50 - 10 <= values.shape[1] - 20 == session.lost_samples <= 50 * longest
    assert session.disconnections == 1
    kinds = [event["event"] for event in events_in(tmp_path / "run.h5")]
    assert kinds == ["disconnected", "reconnected", "gap", "stop"]


def test_binary_frames_with_a_counter_keep_exact_time(port, recording, tmp_path):
    fields = [{"type": "uint16", "role": "counter"}, {"type": "float64", "count": 2}]
    serial = {
        "frame": {"sync": "A5 5A", "checksum": "sum16", "field": fields},
        "names": ["a", "b"],
        "units": ["g"],
    }
    session = recording(f"serial:{port.path}", 0.1, {"acquisition": {"serial": serial}})
    bodies = [struct.pack("<Hdd", (65500 + n) % 65536, *ramp(n, n + 1)[:, 0]) for n in range(100)]
    frames = [b"\xa5\x5a" + body + struct.pack("<H", sum(body)) for body in bodies]
    port.send(b"".join([frames[0][7:], *frames[:30], *frames[45:60], frames[60][:9], *frames[61:]]))
    expected = ramp(0, 100)
    expected[:, [*range(30, 45), 60]] = np.nan
    np.testing.assert_array_equal(finished(session, 84), expected)
    assert [(c.name, c.unit) for c in read_record(tmp_path / "run.h5").channels] == [("a", "g"), ("b", "g")]


def test_tcp_reconnects_and_a_counter_places_the_samples(recording):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        address = f"serial:socket://127.0.0.1:{server.getsockname()[1]}"
        session = recording(address, 0.1, {"acquisition": {"serial": {"counter_field": 1}}})
        for start, stop in ((0, 20), (33, 50)):
            with server.accept()[0] as peer:
                peer.sendall(b"\n" + lines_of(ramp(start, stop)))
        expected = ramp(0, 50)[1:]
        expected[:, 20:33] = np.nan
        np.testing.assert_array_equal(finished(session, 37), expected)


def test_a_wrong_baud_rate_is_explained(port, recording):
    session = recording(f"serial:{port.path}", 10.0)
    until(lambda: port.send(b"\xf8\x80\xf8\n") or time.sleep(0.05) or session.source.warnings())
    assert "baud rate" in session.source.warnings()[0]


def test_the_command_waits_for_a_silent_port_and_stops_cleanly_on_ctrl_c(port, tmp_path):
    out = tmp_path / "run.h5"
    command = ["record", "--source", f"serial:{port.path}", "--out", out, "--sample-rate", "5", "--marks"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, MAIN, *command, "--json"], **pipes) as process:
        try:
            port.wait_for_reader()
            process.stdin.write(b"carriage away\n")
            process.stdin.flush()
            time.sleep(1.2)
            assert not out.exists()
            port.send(lines_of(ramp(0, 100)) + b"oops\n" + lines_of(ramp(101, 200)))
            until(out.exists)
            time.sleep(1.2)
            process.send_signal(signal.SIGINT)
            process.wait(90)
        finally:
            process.kill()
        answer, complaints = process.stdout.read(), process.stderr.read()
    assert process.returncode == 0, complaints
    answer = json.loads(answer)
    assert (answer["samples"], answer["lost_samples"], answer["bad_lines"]) == (200, 1, 1)
    assert np.array_equal(values_in(out)[:, 101:], ramp(101, 200))
    assert "carriage away" in [event["text"] for event in events_in(out) if event["event"] == "mark"]


def sending(port, data):
    thread = threading.Thread(target=lambda: port.wait_for_reader() or port.send(data))
    thread.start()
    return thread


def test_a_duration_ends_on_a_port_that_has_fallen_silent(port, cli, tmp_path):
    sender = sending(port, lines_of(ramp(0, 30)))
    flags = ("--out", tmp_path / "run.h5", "--sample-rate", 100, "--duration", 1, "--json")
    answer = cli("record", "--source", f"serial:{port.path}", *flags).json
    sender.join()
    assert (answer["samples"], answer["lost_samples"], answer["stopped_by"]) == (30, 0, "duration")


def test_with_no_rate_the_samples_are_kept_and_the_doubt_is_stated(port, cli, tmp_path):
    sender = sending(port, lines_of(ramp(0, 30)))
    answer = cli(
        "record", "--source", f"serial:{port.path}", "--out", tmp_path / "a.h5", "--duration", 1, "--json"
    )
    sender.join()
    assert np.array_equal(values_in(tmp_path / "a.h5"), ramp(0, 30))
    assert any("No sample rate was given" in warning for warning in answer.json["warnings"])


def test_a_port_that_never_speaks_gives_no_file(port, cli, tmp_path):
    answer = cli(
        "record", "--source", f"serial:{port.path}", "--out", tmp_path / "a.h5", "--wait", 0.2, "--json"
    )
    assert answer.json["samples"] == 0
    assert "No sample came" in answer.json["warnings"][0]
    assert [path.name for path in tmp_path.iterdir()] == ["port"]


def test_a_missing_port_and_a_port_in_use_are_refused(port, recording, cli, tmp_path):
    flags = ("--out", tmp_path / "other.h5")
    assert "cannot be opened" in cli("record", "--source", f"serial:{tmp_path / 'none'}", *flags).refusal
    recording(f"serial:{port.path}", 10.0)
    assert "other program" in cli("record", "--source", f"serial:{port.path}", *flags).refusal


def test_peeking_shows_the_raw_lines(port, cli, no_ni_driver):
    sender = sending(port, b"fore;aft\n" + b"1,5;2\n" * 9)
    answer = cli("sources", "--peek", port.path, "--duration", 3, "--json").json
    sender.join()
    assert answer["raw_lines"] == ["fore;aft", *["1,5;2"] * 9]
    assert answer["channels"] == ["fore", "aft"]
