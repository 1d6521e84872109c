"""Matching under odometer slip, against the pairs and rates that the lists were made with."""

import numpy as np
import pytest

from engine.mfl.features import Features
from engine.mfl.growth import growth
from tests.validation.evidence import Reference

SLIP = Reference("Wall-loss growth", "Two lists of 150 defects, with slip and a turned tool", "simulated")
LONG = Reference("Wall-loss growth", "A long loss, which by B31G is a thinner pipe", "closed-form")


def features(position, depth, angle, length, **rest):
    pipe = {"wall": 0.01, "outer_diameter": 0.3, "yield_strength": 400e6}
    numbers = {key: np.full(len(position), value) for key, value in pipe.items()}
    numbers |= {"position": position, "depth": depth, "angle": angle, "length": length}
    return Features.of([str(number) for number in range(len(position))], numbers, **rest)


def slipped(position, random, shift):
    """A scale error, a slow wander, and two places where the wheel skidded."""
    wander = 0.4 * np.sin(position / 40) + 1.5 * (position > 130) - 0.8 * (position > 310)
    return shift + 1.01 * position + wander + random.normal(0, 0.01, len(position))


@pytest.mark.parametrize(("seed", "shift", "welds"), [(0, 0.0, False), (1, 9.0, True), (2, -14.0, False)])
def test_defects_are_matched_despite_slip(seed, shift, welds):
    random = np.random.default_rng(seed)
    position = np.sort(random.choice(random.uniform(0, 500, 40), 150) + random.normal(0, 0.8, 150))
    depth, angle = random.uniform(0.1, 0.4, 150), random.uniform(0, 360, 150)
    length, joints = random.uniform(0.02, 0.12, 150), np.arange(0, 500, 12.2) if welds else np.empty(0)
    then, now = (np.flatnonzero(random.random(150) < share) for share in (0.75, 0.95))
    earlier = features(position[then], depth[then], angle[then], length[then], landmarks=joints)
    turned = (angle + 30 + random.normal(0, 6, 150)) % 360
    moved = slipped(position, random, shift)
    later = features(
        moved[now], depth[now] + 0.1, turned[now], 1.1 * length[now], landmarks=slipped(joints, random, shift)
    )
    found = growth(earlier, later, 5.0)
    pairs = found.alignment.pairs
    right = then[pairs[:, 0]] == now[pairs[:, 1]]
    SLIP.check("Pairs found", 100 * right.sum() / len(np.intersect1d(then, now)), 100, at_least=97, unit="%")
    SLIP.check("Wrong pairs", (~right).sum(), 0, at_most=2)
    SLIP.check("The tool's turn", found.alignment.turn, 30, within=4, unit="degrees")
    assert found.rate[pairs[right, 1]] == pytest.approx(0.02)


def test_nothing_is_called_new_where_the_earlier_scan_never_went():
    earlier = features([1.0, 2.5], [0.2, 0.3], [0, 90], [0.1, 0.1], covered=(0.0, 5.0))
    later = features([1.0, 2.5, 4.0, 8.0], [0.2, 0.5, 0.2, 0.3], [0, 90, 0, 0], [0.1] * 4)
    assert growth(earlier, later, 2.0).states == ["within error", "growing", "new", "not scanned before"]


@pytest.fixture
def compare(cli, tmp_path):
    heading = "Distance [m],Depth [%],Length [mm],WT [mm],OD [mm],SMYS [MPa]\n"
    lists = {"a": ((10, 20), (14, 30), (21, 25)), "b": ((10.4, 40), (14.45, 30), (21.5, 30))}
    for name, rows in lists.items():
        text = "".join(f"{at},{depth},2000,10,300,400\n" for at, depth in rows)
        (tmp_path / f"{name}.csv").write_text(heading + text, encoding="utf-8")
    return lambda *flags: cli("mfl", "growth", tmp_path / "a.csv", tmp_path / "b.csv", "--json", *flags)


def test_the_rate_and_the_date_of_the_limit(compare):
    # By B31G a long loss is a thinner pipe: 0.72 × 1.1 × 400 MPa × 2 × 4 mm / 300 mm leaves room for 60%.
    flags = ("--method", "b31g", "--pressure", "8.448 MPa")
    found = compare("--earlier-date", "2016-03-01", "--later-date", "2020-03-01", *flags).json
    fast, still, _ = found["defects"]
    LONG.check("Its rate", 1e3 * fast["rate_m_per_year"], 0.5, rel=1e-6, unit="mm per year")
    assert fast["limit_fraction"] == pytest.approx(0.6)
    LONG.check("The date of its limit", fast["limit_date"], "2024-03-01")
    assert found["first_limit_date"] == fast["limit_date"]
    assert still["limit_date"] is None
    assert still["earliest_limit_date"] > "2024"


def test_dates_are_needed_and_in_order(compare):
    assert "--earlier-date" in compare().refusal
    assert "is not later" in compare("--earlier-date", "2020-01-01", "--later-date", "2019-01-01").refusal
    assert "year first" in compare("--earlier-date", "01/02/2020", "--later-date", "2021-01-01").refusal
