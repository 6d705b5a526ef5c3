"""Formulations of the problems that pick one value for each row."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import cast

import jax
import numpy as np

from feasvqc._ansatz.assignment import AssignmentAnsatz
from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.coded import DistinctWordAnsatz, FreeWordAnsatz, WordAnsatz
from feasvqc._ansatz.independent import IndependentAnsatz
from feasvqc._core.types import Bits, Floats, Solution
from feasvqc._objectives.coded import Coded
from feasvqc._objectives.encodings import CODES, code_words, extension, read_words, word_length
from feasvqc._objectives.structured import Objective, Pairwise
from feasvqc._problems import penalties
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import ENFORCEMENTS, Formulation
from feasvqc._problems.variables import Variables

ROW_FORMULATIONS = tuple(product(("one-hot", *CODES), ENFORCEMENTS))


@dataclass(frozen=True)
class RowModel:
    """A problem as one value for each row.

    Attributes:
        energy: the finite energy on a one-hot grid. Its flows have zero diagonals.
        forbidden: counts the forbidden pairs that a solution uses, if the problem has any.
        distinct: whether the rows must take different values.
        solution: makes the problem's solution from the list of values.
        values: the inverse of that.
    """

    energy: Pairwise
    forbidden: Pairwise | None = None
    distinct: bool = True
    solution: Callable[[list[int]], Solution] = tuple
    values: Callable[[Solution], list[int]] = list


def formulate_rows(
    problem: Problem, model: RowModel, encoding: str, enforce: str, penalty: float | None
) -> Formulation:
    """Write the rows in an encoding, and penalise whatever the ansatz does not enforce.

    The violations add up to at least 1 on every infeasible state that can be prepared, and to 0 on
    the feasible ones. So a weight is safe if it exceeds the highest feasible energy minus the
    lowest prepared one.
    """
    rows, width = model.energy.linear.shape
    permuting = model.distinct and enforce == "all"
    violations = [] if model.forbidden is None else [model.forbidden]
    if model.distinct and not permuting:
        violations.append(penalties.shared_columns(rows, width))

    energy, extremes = model.energy, penalties.bounds(model.energy, one_hot=True)
    factorised = _is_factorised(encoding, permuting)
    if encoding != "one-hot":
        spread = _spread(encoding, width, enforce, factorised)
        energy, *violations = (_on_words(part, encoding, spread) for part in (energy, *violations))
    if enforce == "none":
        extremes = penalties.bounds(energy, one_hot=encoding != "one-hot")[0], extremes[1]
        if encoding == "one-hot":
            violations.append(penalties.broken_rows(rows, width))
        elif energy.linear.shape[1] > width:
            violations.append(penalties.unused_words(rows, width, encoding, model.distinct))

    weight = penalty or penalties.safe_weight(*extremes)
    for violation in violations:
        energy = energy.plus(weight, violation)
    shapes = ((rows, width),)
    return Formulation(
        problem,
        _ansatz(rows, width, encoding, enforce == "none", permuting),
        energy if encoding == "one-hot" else Coded(energy, encoding, factorised),
        partial(_read_solution, model.solution, encoding, width),
        write=partial(_write_solution, model.values, encoding, width),
        encoding=encoding,
        enforce=enforce,
        penalty=weight if violations else None,
        variables=Variables(shapes) if encoding == "one-hot" else Words(shapes, encoding),
    )


@dataclass(frozen=True, eq=False)
class Words(Variables):
    """A one-hot grid whose rows are written in a code. A word that is not used is no value."""

    encoding: str

    @property
    def _words(self) -> Bits:
        return code_words(self.encoding, word_length(self.encoding, self.shapes[0][1]))

    def read(self, bits: jax.Array) -> jax.Array:
        held = read_words(cast(Bits, bits.astype(int)), self._words)
        grid = jax.nn.one_hot(held, self.shapes[0][1], dtype=bits.dtype)
        return grid.reshape(*bits.shape[:-1], -1)

    def write(self, values: jax.Array) -> jax.Array:
        grid = values.reshape(*values.shape[:-1], *self.shapes[0])
        return (grid @ self._words[: grid.shape[-1]]).reshape(*values.shape[:-1], -1)

    def energy(self, cost: jax.Array) -> Objective:
        return self.of_grid(Pairwise.of(cost.reshape(self.shapes[0])))

    def of_grid(self, energy: Pairwise) -> Objective:
        spread = np.eye(len(self._words), self.shapes[0][1])
        return Coded(_on_words(energy, self.encoding, spread), self.encoding, factorised=True)


def rows_on_wires(form: Formulation, energy: Pairwise) -> Objective:
    """An energy of distinct rows, written as `formulate_rows` wrote that of ``form``."""
    if form.encoding == "one-hot":
        return energy
    factorised = _is_factorised(form.encoding, permuting=form.enforce == "all")
    spread = _spread(form.encoding, energy.linear.shape[1], form.enforce, factorised)
    return Coded(_on_words(energy, form.encoding, spread), form.encoding, factorised)


def _is_factorised(encoding: str, permuting: bool) -> bool:
    return encoding == "gray" or (encoding == "ascending" and permuting)  # as published


def _spread(encoding: str, width: int, enforce: str, factorised: bool) -> Floats:
    return extension(encoding, width, shorten=enforce != "none" and not factorised)


def _ansatz(rows: int, width: int, encoding: str, free: bool, permuting: bool) -> Ansatz:
    if encoding == "one-hot":
        if permuting:
            return AssignmentAnsatz(rows, width)
        return IndependentAnsatz(free=rows * width) if free else IndependentAnsatz(rows, width)
    if free:
        length = word_length(encoding, width)
        return FreeWordAnsatz(free=rows * length, length=length)
    return (DistinctWordAnsatz if permuting else WordAnsatz)(rows, width, encoding)


def _on_words(energy: Pairwise, encoding: str, spread: Floats) -> Pairwise:
    """The same energy, with a column for every word of the code, used or not."""
    width = energy.linear.shape[1]
    pairs = []
    for flow, distance in energy.pairs:
        is_equality = isinstance(distance, np.ndarray) and np.array_equal(distance, np.eye(width))
        if encoding == "even-weight" and is_equality:
            # prod (1 - x_r - y_r) tells equal words at half the degree, but is -1 for odd ones.
            pairs.append((flow, np.diag(np.repeat([1.0, -1.0], len(spread) // 2))))
        else:
            pairs.append((flow, spread @ distance @ spread.T))
    return Pairwise.of(energy.linear @ spread.T, *pairs, constant=energy.constant)


def read_one_hot(bits: Bits, width: int) -> list[int] | None:
    """The value of each row of a grid, or None unless each has exactly one bit set."""
    grid = bits.reshape(-1, width)
    return grid.argmax(axis=1).tolist() if (grid.sum(axis=1) == 1).all() else None


def _write_solution(
    values: Callable[[Solution], list[int]], encoding: str, width: int, solution: Solution
) -> Bits:
    if encoding == "one-hot":
        return np.eye(width, dtype=np.uint8)[values(solution)]
    return code_words(encoding, word_length(encoding, width))[values(solution)]


def _read_solution(
    solution: Callable[[list[int]], Solution], encoding: str, width: int, bits: Bits
) -> Solution | None:
    if encoding == "one-hot":
        values = read_one_hot(bits, width)
    else:
        values = read_words(bits, code_words(encoding, word_length(encoding, width))).tolist()
    return None if values is None or max(values) >= width else solution(values)
