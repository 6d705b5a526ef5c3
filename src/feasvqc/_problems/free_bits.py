"""The formulation of problems without constraints."""

from feasvqc._ansatz.independent import IndependentAnsatz
from feasvqc._formulation import ENFORCEMENTS, Formulation
from feasvqc._objectives import Terms
from feasvqc._polynomial import Polynomial
from feasvqc._problems.base import Problem
from feasvqc._types import Bits, Solution

# Nothing is there to enforce, so the three are the same.
FREE_FORMULATIONS = tuple(("binary", enforce) for enforce in ENFORCEMENTS)


def formulate_free(problem: Problem, energy: Polynomial, size: int, enforce: str) -> Formulation:
    """One wire for each of ``size`` variables."""
    ansatz = IndependentAnsatz(free=size)
    return Formulation(problem, ansatz, "binary", enforce, None, Terms.of(energy), read_bits)


def read_bits(bits: Bits) -> Solution:
    return tuple(bits.tolist())
