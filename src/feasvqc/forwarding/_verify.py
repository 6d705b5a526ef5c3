"""Checks a family against its own test of feasibility, by brute force."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from feasvqc._core.checks import integer
from feasvqc._core.types import Mask
from feasvqc.forwarding._ansatz import RecipeAnsatz
from feasvqc.forwarding._family import Family

_MAX_VARIABLES = 20  # the user's test is called on each of a million bit strings
_MAX_STATES = 1 << 24  # each is listed


@dataclass(frozen=True)
class Verdict:
    """True if the circuit prepares every feasible bit string and no other.

    Attributes:
        size: the first size that fails, or else the last one that was checked.
        variables: the wire of each place in the bit strings.
        missing: a feasible bit string that the circuit never prepares, or None.
        infeasible: a bit string that it prepares and should not, or None.
    """

    size: int
    variables: tuple[Hashable, ...]
    missing: str | None = None
    infeasible: str | None = None

    def __bool__(self) -> bool:
        return self.missing is None and self.infeasible is None

    def __str__(self) -> str:
        if self:
            return f"the circuit prepares exactly the feasible set at every size up to {self.size}"
        faults = {"prepares the infeasible": self.infeasible, "misses the feasible": self.missing}
        found = " and ".join(f"{fault} {bits}" for fault, bits in faults.items() if bits)
        return f"at size {self.size} the circuit {found}, on the wires {list(self.variables)}"


def verify(family: Family, up_to: int) -> Verdict:
    """Compare the prepared bit strings with the feasible ones, size by size.

    Every bit string is tried, so a size may have 20 variables at most. One with none is skipped.

    Args:
        family: the circuit, and its test of feasibility.
        up_to: the last size; the first is 0.

    Returns:
        The verdict on the first size that fails, or else on the last.
    """
    sizes = range(integer("up_to", up_to, minimum=0) + 1)
    ansatze = {size: family.ansatz(size) for size in sizes if list(family.variables(size))}
    if not ansatze:
        raise ValueError(f"no size up to {up_to} has any variables")
    for size, ansatz in ansatze.items():
        if ansatz.num_variables > _MAX_VARIABLES or ansatz.num_states > _MAX_STATES:
            raise ValueError(
                f"size {size} has {ansatz.num_variables} variables and {ansatz.num_states:,} "
                f"states; the limits are {_MAX_VARIABLES} and {_MAX_STATES:,}, so lower up_to"
            )
    for size, ansatz in ansatze.items():
        verdict = _verdict(family, size, ansatz)
        if not verdict:
            break
    return verdict


def _verdict(family: Family, size: int, ansatz: RecipeAnsatz) -> Verdict:
    count = ansatz.num_variables
    variables = ansatz.labels[:count]
    place_values = 2 ** np.arange(count)[::-1]
    prepared = np.zeros(2**count, dtype=bool)
    for choices in ansatz.all_choices():
        prepared[ansatz.bits(choices)[:, :count] @ place_values] = True
    every = itertools.product((0, 1), repeat=count)
    tests = (family.feasible(dict(zip(variables, bits, strict=True)), size) for bits in every)
    feasible = np.fromiter(tests, dtype=bool)

    def first(wrong: Mask) -> str | None:
        return f"{wrong.argmax():0{count}b}" if wrong.any() else None

    return Verdict(size, variables, first(feasible & ~prepared), first(prepared & ~feasible))
