"""The two circuits that mark the states below a threshold. They mark the same states."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Literal, TypeAlias, get_args

import numpy as np

from feasvqc import templates
from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.protocols import Checkable
from feasvqc._arithmetic.gates import Block, Predicate, total_size
from feasvqc._arithmetic.summation import Summation, summation
from feasvqc._arithmetic.tables import Row, from_pairwise, from_terms, is_integral
from feasvqc._core.checks import one_of
from feasvqc._objectives.black_box import refusal
from feasvqc._objectives.coded import Coded
from feasvqc._objectives.encodings import read_words
from feasvqc._objectives.structured import Pairwise
from feasvqc._problems.formulation import Formulation
from feasvqc.gas._rounding import RoundedEnergy

OracleName: TypeAlias = Literal["dictionary", "arithmetic"]
ORACLES: tuple[OracleName, ...] = get_args(OracleName)


@dataclass(frozen=True)
class OracleWires:
    """The first wires of an oracle's arithmetic: the variables, then those of a feasibility test.

    Attributes:
        test: tells the dead ends of the ansatz, which are never marked; None if it has none.
        borrowed: the wires of the ansatz among them. A test uses auxiliary ones, which are at 0.
        added: the further wires of the test.
    """

    test: Predicate | None
    borrowed: int
    added: int = 0

    @classmethod
    def of(cls, ansatz: Ansatz) -> "OracleWires":
        if not ansatz.has_dead_ends or not isinstance(ansatz, Checkable):
            return cls(None, ansatz.num_variables)
        test = ansatz.feasibility_test()
        borrowed = min(test.num_wires, ansatz.num_wires)
        return cls(test, borrowed, test.num_wires - borrowed)

    @property
    def num_wires(self) -> int:
        return self.borrowed + self.added

    def if_feasible(self, predicate: Predicate) -> Predicate:
        return predicate if self.test is None else self.test & predicate


@dataclass(frozen=True, eq=False)
class Oracle(ABC):
    """Negates the states whose level is below a threshold, with wires of its own that end at 0."""

    form: Formulation
    rounded: RoundedEnergy

    @cached_property
    def layout(self) -> OracleWires:
        return OracleWires.of(self.form.ansatz)

    @property
    @abstractmethod
    def num_wires(self) -> int:
        """Its own wires: the value qubits, and then any work qubits."""

    @property
    @abstractmethod
    def num_gates(self) -> int:
        """About how many operations it decomposes into."""

    @property
    def spread(self) -> int:
        """The most basis states that it makes of one, while it works."""
        return 1

    @abstractmethod
    def queue(self, threshold: int, state: list[Hashable], own: list[Hashable]) -> None:
        """Queue its gates on the wires of the state and on its own."""


@dataclass(frozen=True, eq=False)
class Dictionary(Oracle):
    """The quantum dictionary of the papers, a flip on the sign, and the dictionary's adjoint."""

    rotation: str = "phase"

    @property
    def num_wires(self) -> int:
        return self.rounded.value_qubits + self.layout.added

    @property
    def num_gates(self) -> int:
        return 2 * self.rounded.value_qubits * (len(self.rounded.literals) + 1)

    @property
    def spread(self) -> int:
        return 1 << self.rounded.value_qubits

    def queue(self, threshold: int, state: list[Hashable], own: list[Hashable]) -> None:
        import pennylane as qp

        from feasvqc.templates._reversible import PhaseFlip

        layout, polynomial = self.layout, self.rounded.polynomial
        value, work = own[: self.rounded.value_qubits], own[self.rounded.value_qubits :]
        write = partial(templates.QuantumDictionary, polynomial, state, value, threshold)
        write(self.rotation)
        if layout.test is None:
            templates.SignOracle(value)
        else:
            negative = Predicate((), (layout.num_wires,), layout.num_wires + 1)
            PhaseFlip(layout.if_feasible(negative), [*state[: layout.borrowed], *work, value[0]])
        qp.adjoint(write(self.rotation))


@dataclass(frozen=True, eq=False)
class Arithmetic(Oracle):
    """A reversible sum, a comparison with the threshold, and the same in reverse."""

    @cached_property
    def _by_matrices(self) -> Summation | None:
        """The sum of the energy itself, if it has matrices and nothing was rounded."""
        return by_matrices(self.form, self.layout) if self.rounded.errors == (0, 0) else None

    @cached_property
    def summation(self) -> Summation:
        if self._by_matrices is not None:
            return self._by_matrices
        ansatz, rounded = self.form.ansatz, self.rounded
        tables = from_terms(
            rounded.literals, rounded.coefficients, ansatz.registers, ansatz.num_variables
        )
        computing, free = list[Block](), self.layout.num_wires
        for maximum in rounded.maxima:
            blocks, register, free = maximum.compute(free)
            computing += blocks
            tables.constant += maximum.least
            tables.products |= {(wire,): 1 << place for place, wire in enumerate(register)}
        adding = summation(tables, free)
        return replace(adding, blocks=(*computing, *adding.blocks))

    @property
    def num_wires(self) -> int:
        return max(self.rounded.value_qubits, self.summation.num_wires - self.layout.borrowed)

    @property
    def num_gates(self) -> int:
        size = total_size(self.summation.blocks)
        return 2 * (size.cnots + size.toffolis)

    def marked(self, threshold: int) -> Predicate:
        """Whether a state is to be marked. Its wires are the `layout`'s, then further own ones."""
        if self._by_matrices is not None:
            threshold = math.ceil(Fraction(self.rounded.constant) + self.rounded.unit * threshold)
        return self.layout.if_feasible(self.summation.below(threshold))

    def queue(self, threshold: int, state: list[Hashable], own: list[Hashable]) -> None:
        from feasvqc.templates._reversible import PhaseFlip

        PhaseFlip(self.marked(threshold), [*state[: self.layout.borrowed], *own])


@dataclass(frozen=True, eq=False)
class Violation(Oracle):
    """Marks the states whose violation is below the threshold, until one is feasible."""

    below: Callable[[int], Predicate]

    @cached_property
    def _widest(self) -> Predicate:
        return self.below(1)

    @property
    def num_wires(self) -> int:
        return max(1, self._widest.num_wires - self.form.ansatz.num_wires)

    @property
    def num_gates(self) -> int:
        size = total_size(self._widest.blocks)
        return 2 * (size.cnots + size.toffolis)

    def queue(self, threshold: int, state: list[Hashable], own: list[Hashable]) -> None:
        from feasvqc.templates._reversible import PhaseFlip

        PhaseFlip(self.below(threshold), [*state, *own][: self._widest.num_wires])


def make_oracle(
    name: str, form: Formulation, rounded: RoundedEnergy, rotation: str = "phase"
) -> Oracle:
    if one_of("oracle", name, ORACLES) == "dictionary":
        if rounded.maxima:
            raise refusal(form.energy)
        return Dictionary(form, rounded, rotation)
    return Arithmetic(form, rounded)


def by_matrices(form: Formulation, layout: OracleWires) -> Summation | None:
    """The sum of an energy by the rows of its matrices, if it has any and they are integers."""
    ansatz, grid = form.ansatz, integer_matrices(form)
    if grid is None:
        return None
    ways = [from_pairwise(grid, ansatz.registers)]
    # Flow and distance change roles if the columns serve as rows, and either may be the sparser.
    if ansatz._has_one_hot_columns and not grid.distance.diagonal(axis1=1, axis2=2).any():
        wires = np.array([register.wires for register in ansatz.registers])
        columns: list[Row] = [(column, ansatz.registers[0].words) for column in wires.T]
        transposed = Pairwise(grid.linear.T, grid.distance, grid.flow, grid.constant)
        ways.append(from_pairwise(transposed, columns))
    sums = (summation(tables, layout.num_wires) for tables in ways)
    return min(sums, key=lambda adding: total_size(adding.blocks).t_gates)


def integer_matrices(form: Formulation) -> Pairwise | None:
    """The energy with a row for each register and a column for each word, if that is integers."""
    energy, registers = form.energy, form.ansatz.registers
    if not isinstance(energy, Pairwise | Coded) or not registers:
        return None
    grid = energy.table if isinstance(energy, Coded) else energy
    words = registers[0].words
    wires = np.arange(len(grid.linear) * words.shape[1]).reshape(len(grid.linear), -1)
    is_a_register_for_each_row = len(registers) == len(wires) and all(
        np.array_equal(register.wires, row) and np.array_equal(register.words, words)
        for register, row in zip(registers, wires, strict=True)
    )
    if not is_a_register_for_each_row or grid.flow.diagonal(axis1=1, axis2=2).any():
        return None
    if isinstance(energy, Coded):
        held = read_words(words, energy.words)[:, 0]
        distance = grid.distance[:, held][:, :, held]
        grid = Pairwise(grid.linear[:, held], grid.flow, distance, grid.constant)
    elif not np.array_equal(words, np.eye(grid.linear.shape[1])):
        return None
    return grid if is_integral(grid) else None
