"""Damage detection on the measured Gulf Stream record and the measured beam."""

import csv

import numpy as np
import pytest

from tests.damage import waves
from tests.validation.evidence import Reference

BEAM = Reference("Damage", "Kyoto University's beam, with weakened zones", "measured")
HALVES = Reference("Damage", "The Gulf Stream record's halves, which also shaped the threshold", "measured")
ZONES = {
    "mcut": [(1.49, 2.54)],
    "wedg": [(3.93, 5.07)],
    "wcut": [(1.49, 2.54), (3.93, 5.07)],
    "scut": [(2.16, 2.54)],
}
SPACING = 0.675


def assert_found(findings, zones):
    BEAM.check("Findings", len(findings), len(zones))
    for (start, end), (low, high) in zip(findings, zones, strict=True):
        assert start < (low + high) / 2 < end
        BEAM.check("The middle of a zone", (start + end) / 2, (low + high) / 2, within=SPACING, unit="m")
        assert end - start < high - low + 2 * SPACING


@pytest.mark.parametrize(
    "halves", [("--start", 10, "--baseline-end", 10), ("--end", 10, "--baseline-start", 10)]
)
def test_the_halves_of_the_gulf_stream_record_are_not_called_damaged(cli, shared, halves):
    record, setup = (shared / "data/gulf-stream" / name for name in ("strain.csv", "setup.toml"))
    result = cli("damage", record, "--baseline", record, "--setup", setup, *halves, "--json").json
    assert result["verdict"] != "damage"
    HALVES.check("Score over threshold", result["score"] / result["threshold"], 0, at_most=1)


def beam_findings(cli, shared, *flags):
    table = shared / "data/damaged-beam/mode_shapes.csv"
    common = ("--shapes", table, "--shape-kind", "displacement", "--baseline-state", "rein", "--json")
    result = cli("damage-indices", *common, *flags).json
    assert len(result["pairs"]) >= 2
    return [(finding["start_m"], finding["end_m"]) for finding in result["findings"]]


@pytest.mark.parametrize("state", ZONES)
def test_each_weakened_zone_of_the_beam_is_found_in_each_repeat(cli, shared, state):
    for repeat in range(1, 5):
        assert_found(beam_findings(cli, shared, "--state", state, "--repeat", repeat), ZONES[state])


@pytest.mark.parametrize("repeat", range(1, 5))
def test_a_repeat_of_the_healthy_beam_raises_no_finding(cli, shared, repeat):
    findings = beam_findings(cli, shared, "--state", "rein", "--repeat", repeat)
    BEAM.check("Findings in a healthy repeat", len(findings), 0)


def test_the_verdict_falls_back_on_the_beams_modes_with_so_few_sensors(shared, tmp_path):
    with (shared / "data/damaged-beam/mode_shapes.csv").open(encoding="utf-8") as stream:
        rows = list(csv.reader(stream))[1:]
    time = np.arange(2000) / waves.RATE

    def motion(state, repeat):
        shapes = np.array([row[3:] for row in rows if row[:2] == [state, str(repeat)]], dtype=float)
        values = shapes.T @ np.sin(2 * np.pi * np.outer([1.5, 6, 13.5], time))
        return (
            values
            + np.random.default_rng(repeat).normal(0, 0.002, values.shape) * shapes.any(axis=0)[:, None]
        )

    setup = waves.setup(positions=SPACING * np.arange(9), kind="displacement", length=5.4, top_tension=None)
    baseline = tuple(waves.written(tmp_path / f"{n}.h5", motion("rein", n)) for n in (1, 2, 3))
    assert waves.verdict(motion("rein", 4), baseline, setup).verdict == "no-damage"
    findings = waves.verdict(motion("wcut", 4), baseline, setup).findings
    assert_found([(finding.start, finding.end) for finding in findings], ZONES["wcut"])
