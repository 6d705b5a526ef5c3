"""Settings that adapt. No one value suits all problems, so each window draws its own."""

from collections.abc import Sequence

import numpy as np

from feasvqc._core.types import Floats
from feasvqc._search.state import S, State

_VARIATION = 0.3  # of the logarithms; small beside the ranges, which span factors of 3 to 250


def draw_settings(state: State[S], ranges: Sequence[tuple[float, float]], reuse: float) -> Floats:
    """A value from each range, on a logarithmic scale.

    With the probability ``reuse`` they vary settings that have lately improved an incumbent. Those
    may drift below their ranges, but not above.
    """
    rng, (lowest, highest) = state.rng, np.log(ranges).T
    if state.improving and rng.random() < reuse:
        earlier = np.log(state.improving[rng.integers(len(state.improving))])
        return np.exp(np.minimum(earlier + _VARIATION * rng.normal(size=len(earlier)), highest))
    return np.exp(rng.uniform(lowest, highest))
