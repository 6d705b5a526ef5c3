"""A random bias on facilities, which all customers share.

A facility's cost falls on its last customer, so none opens or closes unless many move at once. The
probabilities were tuned on OR-Library's cap instances.
"""

import numpy as np

from feasvqc._core.types import Floats, Mask

PUSH = 6.0  # on the logits of a facility's customers; it outweighs the pull towards an incumbent
_JUST_ONE = 0.8  # the probability that no further facility is closed, or opened
_ONE_FEWER = 0.25  # that one fewer is, so that the number of open facilities can change
_MANY, _CULL = 8, 0.2  # with more open facilities, the probability of closing any number of them
_ALIKE = 0.7  # the probability that a closed facility is replaced by a similar one
_NEAREST = 0.2  # and then by the most similar; the ranks are geometric


def shared_bias(is_open: Mask, costs: Floats | None, rng: np.random.Generator) -> Floats:
    """Push some open facilities shut, and some others open.

    Those are random ones, or for each that closes one whose column of ``costs`` is like its own.
    """
    shared = rng.standard_normal(len(is_open)) - PUSH * ~is_open
    opening = int(len(is_open) ** rng.random())
    if is_open.any():
        closing, opening = rng.geometric(_JUST_ONE, size=2) - (rng.random(2) < _ONE_FEWER)
        if is_open.sum() > _MANY and rng.random() < _CULL:  # a start opens far too many
            closing = int(is_open.sum() ** rng.random())
        closed = rng.permutation(np.flatnonzero(is_open))[:closing]
        shared[closed] = -2 * PUSH
        if closing and costs is not None and not is_open.all() and rng.random() < _ALIKE:
            opening = 0
            for facility in closed:
                unlike = np.where(is_open, np.inf, abs(costs - costs[:, [facility]]).sum(axis=0))
                rank = (rng.geometric(_NEAREST) - 1) % (~is_open).sum()
                shared[np.argsort(unlike)[rank]] = PUSH
    shared[rng.permutation(np.flatnonzero(~is_open))[:opening]] = PUSH
    return shared
