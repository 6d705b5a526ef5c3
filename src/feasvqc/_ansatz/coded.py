"""Rows that are written in a binary code: free bits, used words only, or different words."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc import templates
from feasvqc._ansatz import spaces
from feasvqc._ansatz.assignment import AssignmentAnsatz
from feasvqc._ansatz.base import Register, as_one_operation
from feasvqc._ansatz.choices import ChoiceAnsatz, one_hot
from feasvqc._ansatz.independent import IndependentAnsatz, mean_of_pairs
from feasvqc._circuits import counts
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import Bits, Ints, Operator, Tensor
from feasvqc._objectives.coded import Coded
from feasvqc._objectives.encodings import code_words, read_words, word_length
from feasvqc._objectives.structured import Objective


def _registers(rows: int, words: Bits) -> tuple[Register, ...]:
    wires = np.arange(rows * words.shape[1]).reshape(rows, -1)
    return tuple(Register(row, words) for row in wires)


@dataclass(frozen=True, repr=False)
class FreeWordAnsatz(IndependentAnsatz):
    """Free bits, each ``length`` of which are a word."""

    length: int = 1

    @property
    def registers(self) -> tuple[Register, ...]:
        return _registers(self.free // self.length, code_words("ascending", self.length))

    def expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Coded):
            return super().expectation(p, objective)
        probabilities = p.reshape(-1, self.length, 2)[:, np.arange(self.length), objective.words]
        return mean_of_pairs(objective.table, probabilities.prod(axis=2))


@dataclass(frozen=True, repr=False)
class WordAnsatz(ChoiceAnsatz):
    """Each row holds one of the first ``width`` words of a code.

    It makes the choices of a one-hot ansatz, and only writes their outcome differently.
    """

    rows: int
    width: int
    encoding: str
    blocks: ClassVar[type[spaces.Enumerated]] = spaces.Product

    @cached_property
    def _one_hot(self) -> ChoiceAnsatz:
        return IndependentAnsatz(self.rows, self.width)

    @property
    def _code(self) -> Bits:
        return code_words(self.encoding, word_length(self.encoding, self.width))

    @property
    def sizes(self) -> Ints:
        return self._one_hot.sizes

    @property
    def num_variables(self) -> int:
        return self.rows * self._code.shape[1]

    @property
    def num_wires(self) -> int:
        return self.num_variables

    @property
    def registers(self) -> tuple[Register, ...]:
        return _registers(self.rows, self._code[: self.width])

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return templates.CodeState(params, wires, self.rows, self.width, self.encoding)

    def prepare_uniform(self, wires: Iterable[Hashable] | None = None) -> Operator:
        def queue(labels: list[Hashable]) -> None:
            for register in self.registers:
                row = [labels[wire] for wire in register.wires]
                templates.UniformState(row, self.width, self.encoding)

        return as_one_operation(queue, self.wire_labels(wires))

    def count_gates(self) -> counts.Cost:
        return counts.in_rows(counts.by_lowering(replace(self, rows=1).prepare_uniform), self.rows)

    def bits(self, choices: Ints) -> Bits:
        xp = numpy_for(choices)
        grid = self._one_hot.bits(choices).reshape(len(choices), self.rows, self.width)
        words = xp.asarray(self._code)[grid.argmax(axis=2)]
        variables = words.reshape(len(choices), self.num_variables)
        return xp.pad(variables, ((0, 0), (0, self.num_wires - self.num_variables)))

    def choices(self, bits: Bits) -> Ints:
        values = read_words(bits[:, : self.num_variables], self._code)
        return self._one_hot.choices(one_hot(values, self.width))

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        grid = self._one_hot.wire_marginals(p).reshape(self.rows, self.width)
        return (grid @ jnp.asarray(self._code[: self.width], p.dtype)).ravel()

    def expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Coded):
            return super().expectation(p, objective)
        return self._one_hot.expectation(p, objective.on_values(self.width))


@dataclass(frozen=True, repr=False)
class DistinctWordAnsatz(WordAnsatz):
    """Each row holds its own word. One auxiliary wire follows, and is 0."""

    blocks = spaces.Arrangements

    @cached_property
    def _one_hot(self) -> ChoiceAnsatz:
        return AssignmentAnsatz(self.rows, self.width)

    @property
    def num_wires(self) -> int:
        return self.num_variables + 1

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return templates.BinaryPermutationState(params, wires, self.rows, self.width, self.encoding)

    def prepare_uniform(self, wires: Iterable[Hashable] | None = None) -> Operator:
        labels = self.wire_labels(wires)
        return templates.UniformPermutationState(labels, self.rows, self.width, self.encoding)

    def count_gates(self) -> counts.Cost:
        words = self.registers[0].words
        length = words.shape[1]
        uniform = partial(templates.UniformState, range(length), encoding=self.encoding)
        picks = [counts.by_lowering(partial(uniform, size)) for size in self.sizes.tolist()]
        comparisons = math.comb(self.rows, 2)
        writes = int(np.arange(self.rows) @ words[-self.rows :].sum(axis=1))
        overlapping_toffoli = counts.controlled(2)._replace(depth=7)
        total = counts.in_turn(
            (1, counts.side_by_side(picks).gates),
            (2 * comparisons, counts.controlled(length)),
            (length * comparisons, overlapping_toffoli),
            (length * comparisons, counts.GateCount(0, 1, 0, 0)),
            (writes, counts.controlled(1)),
        )
        return counts.Cost(total, int(length > 2))

    def relabelling(self, rng: np.random.Generator, around: Bits | None) -> Ints:
        """Only rows can be reordered: no relabelling of wires exchanges two words.

        They follow the values of ``around``, so that in that state each has its newest value.
        """
        order = rng.permutation(self.rows)
        if around is not None:
            order = np.argsort(read_words(around[: self.num_variables], self._code))
        return np.arange(self.num_variables).reshape(self.rows, -1)[order].ravel()
