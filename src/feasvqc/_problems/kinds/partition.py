"""Number partitioning."""

import math

import jax
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.independent import IndependentAnsatz
from feasvqc._core.added import added
from feasvqc._core.deadline import seconds_left
from feasvqc._core.types import Ints, Json, Solution
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.structured import MAX_TERMS, Affine, Pairwise, Square
from feasvqc._problems import inputs
from feasvqc._problems.base import Labelled
from feasvqc._problems.data import Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.free_bits import FREE_FORMULATIONS, formulate_free
from feasvqc._problems.inputs import Labels
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.window import (
    Entries,
    Window,
    checking,
    entries,
    frozen_cost,
    replaced,
)

_QUICK_TERMS = 100_000  # the most that are multiplied out under a time limit


class NumberPartition(Labelled):
    """Split numbers in two, with sums as close as they can be.

    ``solution[i]`` is the side, 0 or 1. The cost is the absolute difference of the sums, and the
    energy is its square.

    Args:
        numbers: real numbers of either sign. Integer ones stay exact at any size.
        items: names of the numbers.

    >>> NumberPartition([8, 7, 6, 5, 4]).cost((0, 0, 1, 1, 1))
    0
    """

    kind = "partition"
    headings = ("item", "side")
    picture = "partition"

    def __init__(self, numbers: ArrayLike, *, items: Labels | None = None) -> None:
        items = inputs.given_names("items", items)
        numbers = inputs.in_order("items", numbers, items)
        reals = inputs.finite_numbers("numbers", numbers, 1).tolist()
        self.numbers: tuple[float, ...] = tuple(
            int(given if isinstance(given, int) else real) if real.is_integer() else real
            for given, real in zip(np.asarray(numbers, dtype=object).tolist(), reals, strict=True)
        )
        self.items = inputs.names("items", items, len(reals), inputs.row_labels(numbers))

    def _checked(self, solution: Solution) -> Ints:
        return inputs.indices("a solution", solution, len(self.numbers), 2)

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the side of each number, 0 or 1.

        Returns:
            The absolute difference between the sums of the sides.
        """
        sides = zip(self.numbers, self._checked(solution), strict=True)
        return abs(sum(-number if side else number for number, side in sides))

    @added
    def window(self, solution: Solution, free: Entries) -> Window:
        """A partition of the ``free`` numbers, around a ``solution``.

        Its last number is the difference between the frozen sides. If that changes its side, the
        lift turns the others round instead.
        """
        frozen_cost(self, solution)
        sides, items = self._checked(solution).tolist(), entries("free", free, len(self.numbers))
        frozen = np.delete(np.arange(len(sides)), items).tolist()
        rest = sum(-self.numbers[item] if sides[item] else self.numbers[item] for item in frozen)
        small = NumberPartition(np.array([*(self.numbers[item] for item in items), rest], object))

        def lift(parts: Solution) -> Solution:
            return replaced(solution, items, (side ^ parts[-1] for side in parts[:-1]))

        return Window(small, checking(small, lift), 0, (*(sides[item] for item in items), 0))

    def energy_of(self, cost: float) -> float:
        return cost * cost

    def cost_of(self, energy: float) -> float:
        return math.sqrt(max(energy, 0))

    def _least_energy(self) -> float:
        """Integers of an odd sum cannot be split evenly."""
        return float(all(number % 1 == 0 for number in self.numbers) and sum(self.numbers) % 2)

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.items)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return FREE_FORMULATIONS

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        if len(self.numbers) ** 2 > (MAX_TERMS if seconds_left() == math.inf else _QUICK_TERMS):
            root = Affine(-2 * np.array(self.numbers, dtype=float), float(sum(self.numbers)))
            ansatz = IndependentAnsatz(free=len(self.numbers))
            return Formulation(self, ansatz, Square(root), enforce=enforce)
        moved = Polynomial({(item,): number for item, number in enumerate(self.numbers)})
        difference = sum(self.numbers) - 2 * moved
        return formulate_free(self, difference * difference, len(self.numbers), enforce)

    def data_shapes(self) -> Shapes:
        return {"numbers": [(len(self.numbers),)]}

    def energy_with(self, form: Formulation, numbers: jax.Array) -> Pairwise:
        """``(total - 2 numbers.x)^2``, on a grid of one column."""
        total, column = numbers.sum(), numbers[:, None]
        pairs = 4 * column * numbers * (1 - np.eye(len(numbers)))
        linear = 4 * column * (column - total)
        return Pairwise.of(linear, (pairs, np.ones((1, 1))), constant=total**2)

    def arguments(self) -> dict[str, Json]:
        return {"numbers": self.numbers, "items": self.items}

    def describe(self) -> str:
        return f"{len(self.numbers)} numbers"
