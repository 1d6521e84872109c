from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from engine.mfl.stretches import Stretches

spans = st.tuples(st.integers(0, 50), st.integers(0, 20)).map(lambda pair: (pair[0], sum(pair)))


@given(st.lists(spans), spans, st.integers(0, 3))
def test_it_finds_what_a_search_of_every_stretch_finds(listed, asked, reach):
    items = [SimpleNamespace(start=start, end=end) for start, end in listed]
    expected = [n for n, (start, end) in enumerate(listed) if max(start - asked[1], asked[0] - end) <= reach]
    assert sorted(Stretches(items).places(*asked, reach)) == expected
