from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError
from engine.fatigue import Cycles, RainflowCounter, count_cycles
from tests.fatigue.cycle_tables import peer_table, table


def in_chunks(values, splits):
    counter = RainflowCounter()
    parts = [counter.add(values[a:b]) for a, b in pairwise([0, *sorted(splits), len(values)])]
    return Cycles.join([*parts, counter.residue()])


@given(st.lists(st.integers(-4, 4).map(float), min_size=3, max_size=40))
def test_ties_and_plateaus_count_as_in_the_rainflow_package(values):
    assert table(count_cycles(values)) == peer_table(values)


@given(st.lists(st.sampled_from([-3.0, -1.0, 0.0, 1.0, 2.0, 5.0, np.nan]), max_size=30))
def test_a_split_anywhere_changes_nothing(values):
    whole = table(count_cycles(values))
    for split in range(len(values) + 1):
        assert table(in_chunks(values, [split])) == whole
    assert table(in_chunks(values, range(len(values)))) == whole


def test_long_chunks_of_any_length_change_nothing():
    random = np.random.default_rng(1)
    values = random.standard_normal(50_000).round(1)
    assert table(in_chunks(values, random.integers(0, len(values), 9))) == table(count_cycles(values))


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_no_cycle_crosses_a_gap(gap):
    before, after = [0.0, 2, -1, 1], [100.0, 103, 99]
    assert table(count_cycles([gap, *before, gap, gap, *after, gap])) == peer_table(before) + peer_table(
        after
    )


def test_looking_at_the_residue_does_not_disturb_the_count():
    values = np.random.default_rng(2).standard_normal(200)
    counter = RainflowCounter()
    first = counter.add(values[:90])
    assert table(Cycles.join([first, counter.residue()])) == peer_table(values[:90])
    assert table(Cycles.join([first, counter.add(values[90:]), counter.residue()])) == peer_table(values)


def test_the_damage_so_far_is_that_of_a_signal_that_ends_there():
    from engine.fatigue.sn_curves import named_curve
    from engine.fatigue.tally import StressModel, Tally

    tally = Tally(named_curve("F2"), StressModel(stress_per_strain=1e7))
    tally.add(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2]))
    cubes = 0.5 * 30**3 + 1.5 * 40**3 + 0.5 * 60**3 + 80**3 + 0.5 * 90**3
    assert tally.damage_so_far() == pytest.approx(cubes / 4.266e11, rel=1e-4)


def test_the_shortest_signals():
    assert len(count_cycles([])) == len(count_cycles([1.0])) == len(count_cycles([2.0] * 5)) == 0
    assert table(count_cycles([1.0, 4.0])) == {(3.0, 2.5, 0.5): 1}
    with pytest.raises(InputError, match="one channel at a time"):
        count_cycles(np.zeros((2, 5)))
