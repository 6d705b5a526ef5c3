"""The fixed sequence of rotation counts that is greedy for the expected improvement."""

import threading

import numpy as np

from feasvqc._core.types import Floats

_SINGLE = 512  # ranks and counts are taken one by one up to here, and in growing steps beyond
_STEPS = 1500  # on a logarithmic scale, which bounds the work at any size


def _thinned(limit: float) -> Floats:
    """Integers from 0 to ``limit``: all the small ones, and ever fewer of the large."""
    spaced = np.geomspace(1, max(limit, 1), _STEPS).round()
    return np.unique(np.concatenate([np.arange(min(limit, _SINGLE) // 1), spaced]))


class GreedySequence:
    """Follows the probability that each number of states is marked, and grows on demand."""

    def __init__(self, size: float) -> None:
        edges = _thinned(size)  # a cell holds the ranks from one edge to just below the next
        self._widths = np.diff(edges)
        self._marked = edges[:-1] + (self._widths - 1) / 2
        self._probabilities = self._widths / edges[-1]
        self._counts = _thinned(size**0.5)
        first, last = (np.arcsin(np.sqrt(x / edges[-1])) for x in (edges[:-1], edges[1:] - 1))
        turns = 2 * self._counts[:, None] + 1
        # The mean of sin^2 over a cell, in which it may swing many times.
        swing = np.cos(turns * (first + last)) * np.sinc(turns * (last - first) / np.pi)
        self._success = (1 - swing) / 2
        self._known: list[float] = []
        self._growing = threading.Lock()  # searches share a sequence

    def __getitem__(self, step: int) -> float:
        with self._growing:
            while len(self._known) <= step:
                # A success lowers the rank by half, on average.
                gains = self._success @ (self._probabilities * (self._marked + 1))
                best = np.argmax(gains / (self._counts + 1))
                self._known.append(float(self._counts[best]))
                self._advance(self._success[best])
        return self._known[step]

    def _advance(self, success: Floats) -> None:
        leaving = self._probabilities * success
        onto_each_rank = leaving / np.maximum(self._marked, 1)
        from_above = np.append(np.cumsum(onto_each_rank[:0:-1])[::-1], 0)
        arriving = from_above * self._widths + onto_each_rank * (self._widths - 1) / 2
        self._probabilities += arriving - leaving
