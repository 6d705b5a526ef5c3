"""The prepared states with their probabilities, a block at a time."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz import displacement
from feasvqc._core.checks import large_count
from feasvqc._core.types import Bits, Floats, Ints, Mask

if TYPE_CHECKING:
    from feasvqc._ansatz.choices import ChoiceAnsatz

MAX_SIZE = 1e300  # of a search space, which has to fit in a float
_CHUNK = 1 << 15  # states of a block that has no product form
_CELLS = 1 << 19  # of one that has
_SIDE = 1 << 10  # left patterns in such a block, which is then nearly square
_BLOCK_COST = 2000  # the fixed work of a block, in bit patterns
_MAX_STATES = 2**33  # a pass of the emulator takes time in proportion to them
_MAX_PATTERNS = 2**27  # each is built, which takes far longer than to score a state
_MAX_PATTERN_BITS = 2**33  # the same limit, for wide patterns
_MAX_TABLE = 1 << 24  # probabilities of the first rows: 128 MB


class TooMany(ValueError):
    """The states cannot be listed."""


@dataclass(frozen=True, eq=False)
class StateBlock:
    """The states ``left[i] | right[j]``, with ``j`` changing first.

    ``weights`` has the probability of each, or is one number if all have the same.
    """

    left: Bits
    right: Bits
    weights: Floats | float

    def bits(self, cell: int) -> Bits:
        i, j = divmod(cell, len(self.right))
        return self.left[i] | self.right[j]


class Space(ABC):
    """Blocks that hold every state of a preparation once, on the variable wires."""

    num_blocks: int
    is_left: Mask  # which variables the left patterns hold
    has_dead_ends: bool = False  # infeasible states, which can be drawn but are in no block

    @abstractmethod
    def block(self, number: int) -> StateBlock: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Bits:
        """One measurement of the preparation."""

    def is_dead_end(self, bits: Bits) -> bool:
        return False


def _unsplit(bits: Bits, weights: Floats | float) -> StateBlock:
    return StateBlock(bits, np.zeros((1, bits.shape[1]), np.uint8), weights)


def _slice(number: int, size: int, total: int) -> Ints:
    return np.arange(number * size, min(number * size + size, total))


class Listed(Space):
    """States that are given one by one."""

    def __init__(self, bits: Bits, weights: Floats) -> None:
        self._bits, self.weights = bits, weights
        self.num_blocks, self.is_left = -(-len(bits) // _CHUNK), np.ones(bits.shape[1], bool)

    def block(self, number: int) -> StateBlock:
        rows = _slice(number, _CHUNK, len(self._bits))
        return _unsplit(self._bits[rows], self.weights[rows])

    def draw(self, rng: np.random.Generator) -> Bits:
        return self._bits[rng.choice(len(self._bits), p=self.weights)]


class Enumerated(Space):
    """The states of any ansatz, in chunks."""

    def __init__(self, ansatz: "ChoiceAnsatz", p: Floats, uniform: bool) -> None:
        self._ansatz, self._p = ansatz, p
        self._weight = 1 / ansatz.num_states if uniform else None
        # Where the choices form a grid, the outcomes that never occur are left out.
        self._is_grid = ansatz.is_grid
        self._outcomes = [np.flatnonzero(row) for row in p]
        self.num_states = self._count(slice(None)) if self._is_grid else ansatz.num_states
        self.num_patterns = self.num_states
        self.num_blocks = -(-self.num_states // _CHUNK)
        self.is_left = np.ones(ansatz.num_variables, bool)

    @staticmethod
    def suits(ansatz: "ChoiceAnsatz") -> bool:
        return True

    def _count(self, which: slice) -> int:
        return math.prod(map(len, self._outcomes[which]))

    def _grid(self, ranks: Ints, which: slice) -> Ints:
        """These choices by their rank; the others take their first outcome."""
        choices = np.empty((len(self._p), len(ranks)), dtype=np.intp)
        choices[:] = np.array([outcomes[0] for outcomes in self._outcomes])[:, None]
        for k in reversed(range(len(self._p))[which]):
            ranks, picked = np.divmod(ranks, len(self._outcomes[k]))
            choices[k] = self._outcomes[k][picked]
        return choices.T

    def _bits(self, choices: Ints) -> Bits:
        return self._ansatz.bits(choices)[:, : self._ansatz.num_variables]

    def block(self, number: int) -> StateBlock:
        ranks = _slice(number, _CHUNK, self.num_states)
        choices = self._grid(ranks, slice(None)) if self._is_grid else self._ansatz.unrank(ranks)
        weights = self._weight or self._ansatz.path_probability(self._p, choices)
        return _unsplit(self._bits(choices), weights)

    def draw(self, rng: np.random.Generator) -> Bits:
        return self._bits(self._ansatz.draw(self._p, 1, rng))[0]


class Product(Enumerated):
    """Each choice has wires of its own, so the first half of the choices is the left side."""

    def __init__(self, ansatz: "ChoiceAnsatz", p: Floats, uniform: bool) -> None:
        super().__init__(ansatz, p, uniform)
        logs = np.cumsum([math.log(len(outcomes)) for outcomes in self._outcomes])
        half = int(np.searchsorted(logs, logs[-1] / 2)) + 1
        self._halves = slice(half), slice(half, None)
        self._sides = [self._count(which) for which in self._halves]
        self._columns = -(-self._sides[1] // (_CELLS // _SIDE))
        self.num_blocks = -(-self._sides[0] // _SIDE) * self._columns
        self.num_patterns = self.num_blocks * _BLOCK_COST

        base = self._grid(np.zeros(1, np.intp), slice(0))
        self.is_left[:] = False
        for k, outcomes in enumerate(self._outcomes[:half]):
            varied = np.repeat(base, len(outcomes), axis=0)
            varied[:, k] = outcomes
            self.is_left |= np.ptp(self._bits(varied), axis=0) > 0

    def block(self, number: int) -> StateBlock:
        patterns, weights = [], []
        for side, part in enumerate(divmod(number, self._columns)):
            which, ranks = self._halves[side], _slice(part, _SIDE >> side, self._sides[side])
            choices = self._grid(ranks, which)
            patterns.append(self._bits(choices) * (self.is_left != side))
            weights.append(self._p[np.arange(len(self._p)), choices][:, which].prod(axis=1))
        return StateBlock(patterns[0], patterns[1], self._weight or np.outer(*weights).ravel())


class Arrangements(Enumerated):
    """Rows with different values. A block fixes the set of values that the last rows hold."""

    def __init__(self, ansatz: "ChoiceAnsatz", p: Floats, uniform: bool) -> None:
        super().__init__(ansatz, p, uniform)
        self._registers = ansatz.registers
        rows, width = len(self._registers), len(self._registers[0].words)
        self._width, self.num_states = width, ansatz.num_states

        def patterns(last: int) -> float:
            if (width - last) ** (rows - last) > _MAX_TABLE:
                return math.inf
            sides = math.perm(width - last, rows - last) + math.factorial(last)
            return math.comb(width, last) * (sides + _BLOCK_COST)

        self._last = min(range(1, rows + 1), key=patterns)
        self._first, self.num_patterns = rows - self._last, int(patterns(self._last))
        self._height = min(max(1, _CELLS // math.factorial(self._last)), _CHUNK)
        self._slices = -(-math.perm(width - self._last, self._first) // self._height)
        self.num_blocks = math.comb(width, self._last) * self._slices
        for register in self._registers[self._first :]:
            self.is_left[register.wires] = False

    @staticmethod
    def suits(ansatz: "ChoiceAnsatz") -> bool:
        """It lists every arrangement, even those that the angles rule out."""
        return ansatz.num_states <= _MAX_STATES

    @cached_property
    def _tables(self) -> list[Ints]:
        """The sets of values, and the orders of the first and of the last rows within a set."""
        tables = (
            itertools.combinations(range(self._width), self._last),
            itertools.permutations(range(self._width - self._last), self._first),
            itertools.permutations(range(self._last)),
        )
        return [np.array(list(table), dtype=np.intp) for table in tables]

    def _patterns(self, values: Ints, first_row: int) -> Bits:
        bits = np.zeros((len(self.is_left), len(values)), np.uint8)
        for register, held in zip(self._registers[first_row:], values.T, strict=False):
            bits[register.wires] = register.words.T[:, held]
        return bits.T

    def block(self, number: int) -> StateBlock:
        sets, left, right = self._tables
        taken, part = sets[number // self._slices], number % self._slices
        left = left[_slice(part, self._height, len(left))]
        others = np.delete(np.arange(self._width), taken)
        weights = self._weight or self._weights(others, left, taken[right])
        return StateBlock(
            self._patterns(others[left], 0), self._patterns(taken[right], self._first), weights
        )

    def _weights(self, others: Ints, left: Ints, right: Ints) -> Floats:
        """Undoing the last rows' steps gives their picks, and where the first rows stood before."""
        contents = np.empty((len(right), self._width), dtype=np.intp)
        contents[:, others] = ~np.arange(len(others))
        np.put_along_axis(contents, right, np.arange(self._last), axis=1)
        picks, start = displacement.undo(contents, self._last)
        before = np.argsort(~start, axis=1).T
        codes = np.zeros((len(left), len(right)), dtype=np.intp)
        for row, held in enumerate(left.T):
            codes += (before * len(others) ** row)[held]
        last = self._p[np.arange(self._first, len(self._p)), picks].prod(axis=1)
        return (self._first_weights[codes] * last).ravel()

    @cached_property
    def _first_weights(self) -> Floats:
        """The probability that the first rows alone take some values, by their mixed-radix code."""
        left, places = self._tables[1], self._width - self._last
        contents = np.full((len(left), places), -1)
        np.put_along_axis(contents, left, np.arange(self._first), axis=1)
        picks = displacement.undo(contents, self._first)[0]
        table = np.zeros(places**self._first)
        probabilities = self._p[np.arange(self._first), picks].prod(axis=1)
        table[left @ places ** np.arange(self._first)] = probabilities
        return table


def quickest(ansatz: "ChoiceAnsatz", p: Floats, uniform: bool) -> Space:
    """The states of an ansatz at the probabilities ``p``. Too many are refused before any work."""
    space = Enumerated(ansatz, p, uniform)
    if _CHUNK < space.num_states <= _MAX_STATES and ansatz.blocks and ansatz.blocks.suits(ansatz):
        space = min(space, ansatz.blocks(ansatz, p, uniform), key=lambda way: way.num_patterns)
    if space.num_patterns > min(_MAX_PATTERNS, _MAX_PATTERN_BITS // max(1, ansatz.num_variables)):
        raise TooMany(
            f"the search space has {large_count(space.num_states)} states, too many to emulate, "
            "which takes time in proportion to them; use VQE, or count queries by giving that "
            "size to gas.queries_to_optimum"
        )
    return space


def size_for(least_probability: float) -> float:
    """The size of a search space: the inverse, without the dust of floating point."""
    size = 1 / max(least_probability, 0.5 / MAX_SIZE)
    is_integral = math.isclose(size, round(size), rel_tol=1e-9) and size < 2**53
    return round(size) if is_integral else size
