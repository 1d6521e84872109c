import numpy as np
import pytest

from engine.io import read_record

VALUES = np.round(np.random.default_rng(0).normal(size=(2, 200)) * 100, 2)
SETUP = """
[record]
sample_rate = 50
[[sensor]]
channel = 2
kind = "strain"
position = 1
unit = "microstrain"
"""


@pytest.fixture
def source(tmp_path):
    np.savetxt(tmp_path / "run.csv", VALUES.T, "%.2f", ",")
    (tmp_path / "setup.toml").write_text(SETUP, encoding="utf-8")
    return tmp_path / "run.csv"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".h5", ".mat", ".uff"])
def test_every_raw_channel_is_written_over_the_time_range(cli, source, suffix):
    out, setup = source.with_name(f"out{suffix}"), source.with_name("setup.toml")
    answer = cli("convert", source, "--out", out, "--setup", setup, "--start", 1, "--end", 2, "--json").json
    assert answer["path"] == str(out) and [channel["samples"] for channel in answer["channels"]] == [51, 51]
    channels = read_record(out).channels
    np.testing.assert_allclose([channel.read() for channel in channels], VALUES[:, 50:101], rtol=1e-12)
    assert (channels[0].sample_rate, channels[0].start_time) == (50, 1)


def test_conditioned_sensors_are_written_in_si_units(cli, source):
    out = source.with_name("out.h5")
    assert (
        cli(
            "convert", source, "--out", out, "--setup", source.with_name("setup.toml"), "--conditioned"
        ).status
        == 0
    )
    (channel,) = read_record(out).channels
    np.testing.assert_allclose(channel.read(), VALUES[1] * 1e-6)
    assert channel.unit == "strain"


def test_reading_flags_and_the_sample_rate_are_honoured(cli, source):
    out = source.with_name("out.csv")
    answer = cli("convert", source, "--out", out, "--sample-rate", 10, "--header-rows", 5, "--json").json
    assert (answer["channels"][0]["samples"], read_record(out).channels[0].sample_rate) == (195, 10)


def test_the_record_itself_is_never_overwritten(cli, source):
    before = source.read_bytes()
    assert "would replace" in cli("convert", source, "--out", source).refusal
    assert source.read_bytes() == before
