"""What makes descents differ: a random order of induction, and a random bias on the logits."""

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.protocols import Relabellable
from feasvqc._ansatz.shared_bias import shared_bias
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.structured import Affine, Objective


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
    """One bias for each facility, on the picks of all its customers."""
    costs = None
    if isinstance(objective, Affine):
        costs = np.reshape(objective.weights, (-1, facilities))[:-1]
    shared = shared_bias(near[facilities:, :facilities].sum(axis=0) > 0, costs, rng)
    bias = np.zeros(near.shape)
    bias[:facilities, :2] = rng.standard_normal((facilities, 2))
    bias[facilities:, :facilities] = shared
    return bias
