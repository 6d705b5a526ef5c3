"""What makes descents differ: a random order of induction, and a random bias on the logits."""

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.protocols import Relabellable
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.structured import Linear, Objective

# The bias of facility location. Its probabilities were tuned on OR-Library's cap instances.
PUSH = 6.0  # on the logits of a facility's customers; it outweighs the pull towards an incumbent
_JUST_ONE = 0.8  # the probability that no further facility is closed, or opened
_ONE_FEWER = 0.25  # that one fewer is, so that the number of open facilities can change
_MANY, _CULL = 8, 0.2  # with more open facilities, the probability of closing any number of them
_ALIKE = 0.7  # the probability that a closed facility is replaced by a similar one
_NEAREST = 0.2  # and then by the most similar; the ranks are geometric


def random_layout(
    ansatz: ChoiceAnsatz, rng: np.random.Generator, around: Bits | None
) -> Ints | None:
    return ansatz.relabelling(rng, around) if isinstance(ansatz, Relabellable) else None


def relabelled(bits: Bits, layout: Ints | None) -> Bits:
    """A row of bits on the wires of ``form.relabel(layout)``."""
    return bits if layout is None else np.append(bits[layout], bits[len(layout) :])


def undone(bits: Bits, layout: Ints | None) -> Bits:
    """Undo `relabelled`."""
    original = bits.copy()
    if layout is not None:
        original[layout] = bits[: len(layout)]
    return original


def random_bias(
    ansatz: ChoiceAnsatz, rng: np.random.Generator, near: Floats, objective: Objective
) -> Floats:
    """A bias for the logits, when a descent starts near the outcomes that ``near`` marks."""

    def of_part(part: ChoiceAnsatz, own: Floats) -> Floats:
        if not part.shared_flags:
            return rng.standard_normal(own.shape)
        return _shared_bias(part.shared_flags, rng, own, objective if part is ansatz else None)

    return ansatz.stacked(of_part(part, own) for part, own in ansatz.each(near))


def _shared_bias(
    facilities: int, rng: np.random.Generator, near: Floats, objective: Objective | None
) -> Floats:
    """One bias for each facility, which all customers share.

    A facility's cost falls on its last customer, so none opens or closes unless many customers
    move at once. The bias pushes some open facilities shut, and some others open: random ones, or
    for each that closes one whose costs are like its own.
    """
    is_open = near[facilities:, :facilities].any(axis=0)
    shared = rng.standard_normal(facilities) - PUSH * ~is_open
    opening = int(facilities ** rng.random())
    if is_open.any():
        closing, opening = rng.geometric(_JUST_ONE, size=2) - (rng.random(2) < _ONE_FEWER)
        if is_open.sum() > _MANY and rng.random() < _CULL:  # a start opens far too many
            closing = int(is_open.sum() ** rng.random())
        closed = rng.permutation(np.flatnonzero(is_open))[:closing]
        shared[closed] = -2 * PUSH
        if (
            closing
            and isinstance(objective, Linear)
            and not is_open.all()
            and rng.random() < _ALIKE
        ):
            costs, opening = objective.weights.reshape(-1, facilities)[:-1], 0
            for facility in closed:
                unlike = np.where(is_open, np.inf, abs(costs - costs[:, [facility]]).sum(axis=0))
                rank = (rng.geometric(_NEAREST) - 1) % (~is_open).sum()
                shared[np.argsort(unlike)[rank]] = PUSH
    shared[rng.permutation(np.flatnonzero(~is_open))[:opening]] = PUSH
    bias = np.zeros(near.shape)
    bias[:facilities, :2] = rng.standard_normal((facilities, 2))
    bias[facilities:, :facilities] = shared
    return bias
