"""Finding what lies near a place, among the thousands of defects that a long scan may hold."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Generic, Protocol, TypeVar


class Stretch(Protocol):
    @property
    def start(self) -> float: ...

    @property
    def end(self) -> float: ...


S = TypeVar("S", bound=Stretch)


class Stretches(Generic[S]):
    def __init__(self, items: Sequence[S]) -> None:
        self._items = items
        self._order = sorted(range(len(items)), key=lambda index: items[index].start)
        self._starts = [items[index].start for index in self._order]
        self._furthest = list(accumulate((items[index].end for index in self._order), max))

    def places(self, start: float, end: float, reach: float = 0.0) -> list[int]:
        """In the list, of those that come within `reach` of the stretch from `start` to `end`."""
        span = slice(bisect_left(self._furthest, start - reach), bisect_right(self._starts, end + reach))
        return [index for index in self._order[span] if self._items[index].end >= start - reach]

    def near(self, start: float, end: float, reach: float = 0.0) -> list[S]:
        return [self._items[index] for index in self.places(start, end, reach)]
