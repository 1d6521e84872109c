"""Channels that grow during a run. Long ones go to a temporary file, so memory does not grow with them."""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.errors import file_errors
from engine.core.record import Floats

PAGE = 4096
_IN_MEMORY = 8 << 20


class Store:
    """Pages of shape (channels, PAGE), one after another."""

    def __init__(self, channels: int) -> None:
        self.length = 0
        self._page = np.zeros((channels, PAGE))
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - lives as long as the record
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, values: Floats) -> None:
        """`values` has shape (channels, samples)."""
        while values.shape[1]:
            filled = self.length % PAGE
            taken = min(PAGE - filled, values.shape[1])
            self._page[:, filled : filled + taken], values = values[:, :taken], values[:, taken:]
            self.length += taken
            if self.length % PAGE == 0:
                with file_errors(tempfile.gettempdir(), writing=True):
                    self._file.write(self._page.data)

    def page(self, channel: int, number: int) -> Floats:
        """Once nothing more will be appended."""
        if number == self.length // PAGE:
            return self._page[channel, : self.length % PAGE]
        with self._lock:
            self._file.seek(number * self._page.nbytes + channel * self._page[0].nbytes)
            return np.frombuffer(self._file.read(self._page[0].nbytes))


@dataclass(frozen=True, eq=False)
class PagedSamples:
    """A channel's samples, made a page at a time when they are read."""

    page: Callable[[int], Floats]
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(self.length)
        if stop <= start:
            return np.empty(0)
        pages = [self.page(number) for number in range(start // PAGE, (stop - 1) // PAGE + 1)]
        return np.concatenate(pages)[start % PAGE :][: stop - start]
