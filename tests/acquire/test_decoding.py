import struct
import zlib
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.acquire.checksums import CHECKSUMS
from engine.acquire.decoded import Rows
from engine.acquire.frames import FrameDecoder
from engine.acquire.lines import LineDecoder
from engine.acquire.timekeeper import Timekeeper
from engine.core.acquisition import Frame, SerialSettings
from engine.core.errors import InputError
from tests.acquire.instruments import lines_of, ramp

VALUES = np.random.default_rng(1).normal(size=(3, 40)) * [[1e-7], [1.0], [1e9]]
FRAME = Frame.create(
    {
        "sync": "AA 55",
        "checksum": "crc32",
        "field": [{"type": "uint8", "role": "counter"}, {"type": "int16", "count": 2}, {"type": "float32"}],
    }
)


def decoded(decoder, data, cuts=()):
    edges = [0, *sorted(cuts), len(data)]
    found = [decoder.feed(data[a:b]) for a, b in pairwise(edges)] + [decoder.flush()]
    found = [rows for rows in found if rows is not None]
    if not found:
        return np.empty((0, 0)), []
    return np.vstack([r.values for r in found]).T, np.concatenate([r.missed for r in found]).tolist()


def text(data, **settings):
    decoder = LineDecoder(SerialSettings.create(settings))
    return *decoded(decoder, data), decoder


def frame(number):
    body = struct.pack("<Bhhf", number % 256, number, 0x55AA, number / 4)
    return b"\xaa\x55" + body + struct.pack("<I", zlib.crc32(body))


@given(
    st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|", " ; "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.lists(st.integers(0, 3000), max_size=60),
)
def test_text_is_read_exactly_however_it_is_cut(separator, end, cuts):
    data = b"\n" + lines_of(VALUES, separator, end)
    values, missed = decoded(LineDecoder(SerialSettings()), data, cuts)
    assert np.array_equal(values, VALUES)
    assert not any(missed)


@given(st.binary(max_size=400), st.lists(st.integers(0, 900), max_size=9))
def test_noise_between_lines_costs_no_good_line(noise, cuts):
    noise = noise.replace(b",", b"?")
    data = b"\n" + lines_of(ramp(0, 9)) + noise + b"\n" + lines_of(ramp(9, 18))
    decoder = LineDecoder(SerialSettings())
    values, missed = decoded(decoder, data, cuts)
    assert np.array_equal(values, ramp(0, 18))
    assert missed[9] == sum(missed) == decoder.bad


@pytest.mark.parametrize(
    ("line", "settings", "expected"),
    [
        (b"1,5;-2,25", {}, [1.5, -2.25]),
        (b"1,5\t-2,25", {}, [1.5, -2.25]),
        (b"1.5,2.5,", {}, [1.5, 2.5]),
        (b"  +1.5E+00   -2  ", {}, [1.5, -2]),
        (b"7", {}, [7]),
        (b"1,5", {"separator": "semicolon"}, [1.5]),
        (b"$DAQ,1.5,ok,2", {"skip_fields": [1, 3]}, [1.5, 2]),
        (b"nan,2", {}, [np.nan, 2]),
    ],
)
def test_ways_of_writing_a_line(line, settings, expected):
    values, _, decoder = text(b"\n" + (line + b"\n") * 8, **settings)
    np.testing.assert_array_equal(values.T, [expected] * 8)
    assert decoder.bad == 0


def test_a_first_line_that_looks_whole_is_still_not_trusted():
    values, _, decoder = text(b"2.5,7.0\n" + b"12.5,7.0\n" * 6)
    assert values[0].tolist() == [12.5] * 6
    assert decoder.bad == 0


def test_a_greeting_a_heading_and_comments_are_no_samples():
    data = b"Logger 2.1\nready\nbow [mm],stern [mm]\n" + b"1,2\n# warm\n" * 6
    values, missed, decoder = text(data, comment="#")
    assert (values.shape, sum(missed), decoder.headings) == ((2, 6), 0, ("bow [mm]", "stern [mm]"))


def test_lines_with_a_field_too_many_or_too_few_are_bad():
    values, missed, decoder = text(b"\n1\n" + b"1,2\n" * 6 + b"1,2,3\n4\n1_0,2\n1,\n5,6\n")
    assert (values.shape, missed[-1], decoder.bad) == ((2, 7), 4, 5)


def test_an_endless_line_takes_no_endless_memory():
    decoder = LineDecoder(SerialSettings())
    for _ in range(40):
        decoder.feed(b"1" * 50_000)
    assert decoder.bad > 0
    assert sum(map(len, decoder.raw_lines())) < 100_000


def test_a_counter_field_beyond_the_line_is_refused():
    with pytest.raises(InputError, match="2 fields"):
        text(b"\n" + b"1,2\n" * 6, counter_field=3)


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("crc8", 0xF4),
        ("crc16-ccitt", 0x29B1),
        ("crc16-xmodem", 0x31C3),
        ("crc16-modbus", 0x4B37),
        ("crc32", 0xCBF43926),
        ("sum8", 477 % 256),
        ("sum16", 477),
        ("xor8", 0x31),
    ],
)
def test_checksums_give_their_published_check_values(name, check):
    assert CHECKSUMS[name][1](b"123456789") == check


@given(st.lists(st.integers(0, 500), max_size=30), st.integers(1, 14), st.integers(0, 14))
def test_frames_survive_cuts_a_late_start_and_a_flipped_bit(cuts, late, place):
    frames = [bytearray(frame(number)) for number in range(30)]
    frames[11][place] ^= 0x10
    decoder = FrameDecoder(FRAME)
    values, missed = decoded(decoder, bytes(b"".join(frames)[late:]), cuts)
    kept = np.delete(np.arange(30), [0, 11])
    assert np.array_equal(values, [kept, np.full(28, 0x55AA), kept / 4])
    assert (missed[10], sum(missed), decoder.bad) == (1, 1, 1)


def test_big_endian_24_bit_frames_with_no_checksum():
    layout = {"sync": "7E", "byte_order": "big", "end": "0A", "field": [{"type": "int24", "count": 2}]}
    samples = [(-(2**23), 2**23 - 1), (-1, 0x7E7E7E), (0x7E, -2)]
    data = b"".join(b"\x7e" + b"".join(n.to_bytes(3, signed=True) for n in s) + b"\n" for s in samples)
    assert decoded(FrameDecoder(Frame.create(layout)), data[5:] + data)[0].T.tolist() == [
        list(sample) for sample in samples[1:] + samples
    ]


def gaps_of(clock, arrivals):
    """Each arrival is a time and a number of samples, or their counters; or a time alone for a reopening."""
    blocks = []
    for time, *what in arrivals:
        if not what:
            clock.reopened(time)
            continue
        counters = None if isinstance(what[0], int) else np.array(what[0], float)
        count = what[0] if counters is None else len(counters)
        clock.add(Rows(np.zeros((count, 1)), np.zeros(count, int), counters), time)
        blocks += clock.blocks(time)
    return [(b.gap, b.cause) for b in blocks + clock.blocks(time, final=True) if b.gap]


def steady(start, stop):
    return [(tenth / 10, 10) for tenth in range(round(10 * start), round(10 * stop))]


def test_a_silence_becomes_a_gap_of_its_length():
    assert gaps_of(Timekeeper(100.0), steady(0, 2) + steady(5, 7)) == [(300, "silence")]


def test_samples_that_were_only_delayed_leave_no_gap():
    assert gaps_of(Timekeeper(100.0), [*steady(0, 2), (7.0, 200), (7.02, 310), *steady(7.1, 9)]) == []


def test_an_instrument_that_sends_in_bursts_leaves_no_gap():
    assert gaps_of(Timekeeper(100.0), [(3.0 * burst, 300) for burst in range(9)]) == []


def test_a_disconnection_is_timed_by_the_clock():
    assert gaps_of(Timekeeper(100.0), [*steady(0, 2), (2.4,), *steady(2.5, 3)]) == [(50, "disconnection")]


def test_a_counter_gives_exact_gaps_across_its_wrap():
    arrivals = [(0.0, [250, 251, 254]), (0.1, [255, 0, 3]), (5.0,), (5.3, [(4 + 2 * 256 + 7) % 256])]
    expected = [(2, "counter"), (2, "counter"), (2 * 256 + 7, "disconnection")]
    assert gaps_of(Timekeeper(100.0, wrap=256), arrivals) == expected


def test_a_counter_that_starts_again_adds_no_gap():
    clock = Timekeeper(100.0)
    assert gaps_of(clock, [(0.0, [90_000, 90_001]), (0.02, [0, 1]), (0.04, [9e8])]) == []
    assert clock.counter_resets == 2


def test_the_rate_is_estimated_without_the_silences():
    clock = Timekeeper(None)
    assert gaps_of(clock, steady(0, 2) + steady(5, 7)) == [(300, "silence")]
    assert clock.measured_rate() == pytest.approx(100)
