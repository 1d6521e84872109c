"""Time columns: dates, rounding, jitter, gaps and time running backwards."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError
from engine.io.stored import Converted
from engine.io.timebase import time_base

START = datetime(2024, 3, 31, 23, 59, 55)


@pytest.fixture
def stamped(read):
    """A channel whose values are its rows' numbers, under the given stamps; and the warnings."""

    def read_stamps(stamps, heading="time", values=None, **options):
        values = np.arange(len(stamps)) + 0.5 if values is None else values
        rows = (f"{stamp};{value}\n" for stamp, value in zip(stamps, values, strict=True))
        record = read(f"{heading};a\n" + "".join(rows), **options)
        (channel,) = record.channels
        return channel, " ".join(record.warnings), record.metadata

    return read_stamps


def rows_of(channel):
    return [None if np.isnan(value) else int(value) for value in channel.read()]


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S,%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%B %d, %Y %H:%M:%S.%f",
        "%a %b %d %H:%M:%S.%f %Y",
        "%Y%m%dT%H%M%S.%f",
        "%Y-%m-%d_%H-%M-%S.%f",
        "%Y-%m-%d %H:%M:%S:%f",
        "%d.%m.%Y;%H:%M:%S.%f",
    ],
)
def test_dates_in_any_usual_spelling(stamped, layout, storage):
    stamps = [(START + timedelta(seconds=n / 4)).strftime(layout) for n in range(40)]
    channel, said, metadata = stamped(stamps, "Date;Time" if ";" in layout else "Stamp")
    assert (channel.sample_rate, channel.start_time, len(channel), said) == (4, 0, 40, "")
    assert metadata["start_datetime"].startswith("2024-03-31T23:59:55")


def test_dates_between_spaces(read):
    rows = (f"{START + timedelta(seconds=n)} {n % 4}.5 2\n" for n in range(20))
    record = read("time a b\n" + "".join(rows))
    assert [(c.name, c.sample_rate) for c in record.channels] == [("a", 1), ("b", 1)]


@pytest.mark.parametrize("layout", ["%H:%M:%S.%f", "%M:%S.%f"])
def test_clock_times_pass_midnight(stamped, layout):
    channel, said, _ = stamped([(START + timedelta(seconds=n / 2)).strftime(layout) for n in range(40)])
    assert (channel.sample_rate, channel.start_time, len(channel), said) == (2, 0, 40, "")


def test_a_change_to_summer_time_with_its_offset_is_no_gap(stamped):
    stamps = ["2024-03-31T01:58:00+01:00", "2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+02:00"]
    channel, said, metadata = stamped(stamps)
    assert (1 / channel.sample_rate, said) == (pytest.approx(60), "")
    assert metadata["start_datetime"] == "2024-03-31T00:58:00+00:00"


def test_a_doubtful_date_order_is_settled_by_the_steps_and_reported(stamped):
    stamps = ["02/01/2024 23:00", "02/02/2024 00:00", "02/02/2024 01:00"]
    channel, said, metadata = stamped(stamps)
    assert (len(channel), metadata["start_datetime"][:10]) == (3, "2024-02-01") and "month first" in said
    assert stamped([f"02/01/2024 10:0{n}" for n in range(3)], date_order="mdy")[1:] == (
        "",
        {"start_datetime": "2024-02-01T10:00:00"},
    )


@pytest.mark.parametrize(
    ("dates", "order", "start"),
    [
        (["01/02/2026", "01/03/2026", "01/04/2026"], "mdy", "2026-01-02"),
        (["02/01/2026 08:00", "03/01/2026 08:00", "04/01/2026 08:00"], "dmy", "2026-01-02"),
        (["26-01-13", "26-01-14", "26-01-15"], "ymd", "2026-01-13"),
    ],
)
def test_days_that_could_be_months_or_years_are_asked_about(stamped, dates, order, start):
    with pytest.raises(InputError, match=f"dates such as {dates[0]} could have .*--date-order {order}"):
        stamped(dates)
    channel, said, metadata = stamped(dates, date_order=order)
    assert (channel.sample_rate * 86400, said) == (pytest.approx(1), "")
    assert metadata["start_datetime"][:10] == start


def test_a_short_year_may_come_first(stamped):
    channel, said, metadata = stamped(["26-01-15 23:59:59", "26-01-16 00:00:00", "26-01-16 00:00:01"])
    assert (channel.sample_rate, metadata["start_datetime"][:10]) == (
        1,
        "2026-01-15",
    ) and "year first" in said
    assert "day first" in stamped([f"26-01-15 10:00:0{n}" for n in range(3)])[1]
    assert stamped([f"15/01/26 10:00:0{n}" for n in range(3)])[1] == ""


@pytest.mark.parametrize(
    "number",
    [
        lambda n: f"{1711929595 + n / 10:.1f}",
        lambda n: 1711929595000 + 100 * n,
        lambda n: 1711929595_000_000_000 + 100_000_000 * n,
        lambda n: f"{45382 + (86395 + n / 10) / 86400:.10f}",
        lambda n: 739342 + (86395 + n / 10) / 86400,
    ],
)
def test_dates_as_numbers(stamped, number):
    channel, _, metadata = stamped([number(n) for n in range(100)])
    assert (channel.sample_rate, channel.start_time) == (pytest.approx(10, rel=1e-7), 0)
    assert metadata["start_datetime"].startswith("2024-03-31T23:59:55")


def test_seconds_since_midnight_are_seconds(stamped):
    channel, said, _ = stamped([45000 + n / 100 for n in range(100)])
    assert (channel.sample_rate, channel.start_time, said) == (100, 45000, "")


def test_a_negative_start_is_kept(stamped):
    channel, said, _ = stamped([f"{n / 100 - 0.3:.2f}" for n in range(100)])
    assert (channel.sample_rate, channel.start_time, said) == (100, -0.3, "")


def test_whole_numbers_with_no_unit_are_not_silently_seconds(stamped):
    assert "--time-unit" in stamped(range(0, 500, 10))[1]


@pytest.mark.parametrize("rate", [30, 60, 120, 128, 256, 300, 600, 800, 1024, 1200, 2048, 2400])
@pytest.mark.parametrize("layout", ["%.2f", "%.3f", "%.4f", "%g"])
def test_rounded_stamps_give_the_true_rate(rate, layout):
    stamps = np.array([float(layout % time) for time in np.arange(6000) / rate])
    base = time_base(stamps, [stamps])
    assert (base.sample_rate, base.rows, base.warnings) == (rate, None, [])


@given(st.floats(5, 3000), st.integers(2, 6), st.floats(-100, 100))
def test_any_rate_is_found_to_within_the_rounding(rate, decimals, start):
    stamps = np.round(start + np.arange(4000) / rate, decimals)
    base = time_base(stamps, [stamps])
    # Just below one digit to a step, rounding cannot be told from a lost sample now and then.
    if not 0.975 < rate * 10.0**-decimals < 1.002:
        assert (base.rows, base.warnings) == (None, [])
        assert 4000 / base.sample_rate == pytest.approx(4000 / rate, abs=2 * 10.0**-decimals)


def test_single_precision_stamps_of_a_long_record():
    stamps = (np.arange(400_000) / 1200 + 3000).astype(np.float32)
    base = time_base(stamps, [stamps])
    assert (base.sample_rate, base.rows, base.warnings) == (1200, None, [])


def test_whole_seconds_on_a_faster_record(stamped):
    channel, said, _ = stamped([START + timedelta(seconds=(n + 7) // 25) for n in range(200)])
    assert (channel.sample_rate, len(channel), said) == (25, 200, "")


@pytest.mark.parametrize(
    ("rate", "decimals"), [(100, 2), (100, 6), (300, 3), (1200, 4), (1200, 3), (50.4857, 5)]
)
@pytest.mark.parametrize("lost", [[500], [250, 500, 750], range(300, 420), [1], [998]])
def test_gaps_become_missing_samples(rate, decimals, lost):
    if (rate, decimals) == (1200, 3) and len(lost) < 9:
        lost = range(400, 410)
    kept = np.delete(np.arange(1000), lost)
    base = time_base(np.round(kept / rate, decimals), [kept])
    placed = base.apply(kept)[0:2000]
    assert base.sample_rate == pytest.approx(rate, rel=1e-6)
    np.testing.assert_array_equal(placed, np.where(np.isin(np.arange(1000), lost), np.nan, np.arange(1000)))
    assert len(base.warnings) == 1 and "gap" in base.warnings[0]


@pytest.mark.parametrize("place", [0, 20, 39])
@pytest.mark.parametrize("wild", [1e12, -5e6, "", "oops"])
def test_one_wild_stamp_costs_no_memory_and_moves_no_sample(stamped, place, wild):
    channel, said, _ = stamped([wild if n == place else n / 10 for n in range(40)])
    kept = rows_of(channel)
    assert channel.sample_rate == 10 and said
    assert kept in (list(range(40)), list(range(1, 40)), list(range(39)))
    assert channel.start_time == pytest.approx(kept[0] / 10)


def test_a_leap_of_years_is_not_allocated(stamped):
    channel, said, _ = stamped([n / 10 + 1e8 * (n > 19) for n in range(40)])
    assert rows_of(channel) == [*range(20), None, *range(20, 40)] and "Too long to keep" in said


def test_a_clock_that_is_set_back(stamped):
    channel, said, _ = stamped([n % 20 / 10 for n in range(40)])
    assert rows_of(channel) == [*range(20), None, *range(20, 40)] and "backwards" in said


def test_swapped_rows_are_sorted(stamped):
    channel, said, _ = stamped([0, 1, 2, 4, 3, 5, 6, 7])
    assert rows_of(channel) == [0, 1, 2, 4, 3, 5, 6, 7] and "backwards" in said


def test_newest_first(stamped):
    channel, said, _ = stamped([(9 - n) / 10 for n in range(10)])
    assert rows_of(channel) == list(range(9, -1, -1)) and "backwards" in said


def test_a_repeated_row(stamped):
    channel, said, _ = stamped([n / 10 for n in (0, 1, 2, 3, 3, 4, 5, 6)])
    assert rows_of(channel) == [0, 1, 2, 3, 5, 6, 7] and "repeated" in said


@pytest.mark.parametrize("share", [0.05, 0.2, 0.4])
def test_jitter_is_reported_and_resampled_only_on_request(stamped, share):
    times = (np.arange(2000) + np.random.default_rng(2).uniform(-share, share, 2000)) / 100
    signal = np.sin(2 * np.pi * 3 * times)
    channel, said, _ = stamped(times, values=signal)
    assert channel.sample_rate == pytest.approx(100, rel=1e-4) and "jitter" in said
    np.testing.assert_array_equal(channel.read(), signal)
    channel, said, _ = stamped(times, values=signal, uneven_time="resample")
    truth = np.sin(2 * np.pi * 3 * (channel.start_time + np.arange(len(channel)) / channel.sample_rate))
    assert "resampled" in said and np.abs(channel.read() - truth).max() < 0.005


def test_a_wandering_clock_is_resampled_with_a_warning_but_not_across_a_gap(stamped):
    times = np.cumsum(np.random.default_rng(4).uniform(0.006, 0.014, 3000)) + 5 * (np.arange(3000) > 1500)
    channel, said, _ = stamped(times, values=np.sin(2 * np.pi * 3 * times))
    grid = channel.start_time + np.arange(len(channel)) / channel.sample_rate
    assert "resampled" in said and "gap" in said
    np.testing.assert_array_equal(np.isnan(channel.read()), (grid > times[1500]) & (grid < times[1501]))
    error = np.abs(channel.read() - np.sin(2 * np.pi * 3 * grid))
    beside_the_gap = (grid > times[1498]) & (grid < times[1503])
    assert error[~beside_the_gap].max() < 0.005 and np.nanmax(error) < 0.01
    assert rows_of(stamped(times, uneven_time="ignore")[0]) == list(range(3000))


def test_stamps_given_to_bursts_of_samples_are_not_gaps(stamped):
    channel, said, _ = stamped([f"{n // 10 / 10 + n % 10 * 2e-5:.5f}" for n in range(3000)])
    assert rows_of(channel) == list(range(3000)) and "bursts" in said
    assert channel.sample_rate == pytest.approx(100, rel=0.005)


def test_each_time_column_serves_the_channels_after_it(read):
    rows = (f"{n / 10},{n % 3}," + (f"{n / 2 + 1},{n % 2}" if n < 8 else ",") for n in range(20))
    record = read("Time,a,Time,b\n" + "\n".join(rows) + "\n")
    assert [(c.sample_rate, c.start_time, len(c)) for c in record.channels] == [(10, 0, 20), (2, 1, 8)]
    assert not record.warnings


def test_a_long_time_column_on_disk_is_only_sampled_unless_it_has_a_gap():
    read = []
    times = np.arange(1_200_000) / 1200
    stored = Converted(times, lambda part: read.append(len(part)) or part)
    assert time_base(stored, []).sample_rate == 1200 and sum(read) < 20_000
    times[700_001:] += 1 / 1200
    assert len(time_base(stored, []).apply(times)) == 1_200_001
