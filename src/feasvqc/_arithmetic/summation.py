"""The reversible circuit that adds up an energy, and compares it with a threshold.

It may leave any wire in any state, since an oracle undoes all of it after one phase flip.

The terms within a one-hot row are looked up by CNOTs, and added once. For two such rows, CNOTs load
one row of their table, Toffoli gates pick an entry, and shifted additions weigh it. Tables that
differ by a factor share the loading. A binary code is first decoded to one-hot work wires.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from feasvqc._arithmetic.blocks import Add, AllOf, AtLeast, Load, Mix, Pick, Toggle, ones, predicate
from feasvqc._arithmetic.gates import Block, Predicate, Undo
from feasvqc._arithmetic.tables import Row, Table, TableSum, Weights
from feasvqc._objectives.polynomial import Term


@dataclass(frozen=True)
class Summation:
    """Blocks after which the energy is ``offset + unit * total``.

    Attributes:
        total: the register of the sum.
        scratch: work wires that the blocks return to 0.
    """

    blocks: tuple[Block, ...]
    total: range
    scratch: range
    offset: int
    unit: int

    @property
    def num_wires(self) -> int:
        return max(self.total[-1], self.scratch[-1]) + 1

    def below(self, threshold: int) -> Predicate:
        """Whether the energy is below ``threshold``."""
        bound = -((self.offset - threshold) // self.unit)  # rounded up
        if bound <= 0:
            return predicate((), self.scratch[0], self.num_wires)
        if bound >= 2 ** len(self.total):
            return predicate((), ~self.scratch[0], self.num_wires)
        comparator = AtLeast(self.total, bound, self.scratch)
        return predicate((*self.blocks, comparator), ~comparator.result, self.num_wires)

    @property
    def costliest_threshold(self) -> int:
        """One whose comparator reads every bit of the total."""
        return self.offset + self.unit


def summation(energy: TableSum, first_work_wire: int) -> Summation:
    """The circuit for an energy. Small numbers come first, while the carries are still short."""
    builder = _Accumulator(energy, first_work_wire)
    for term, coefficient in sorted(energy.products.items(), key=lambda item: abs(item[1])):
        builder.add_product(term, coefficient)
    for row, numbers in sorted(energy.lookups.items(), key=lambda item: max(item[1])):
        builder.add_lookup(row, numbers)
    tables = sorted(energy.tables.items(), key=lambda item: _largest(*item))
    for table, weights in tables:
        builder.add_table(table, weights)
    return builder.finish()


class _Accumulator:
    """Lays out the wires, and follows the most that the total can hold."""

    def __init__(self, energy: TableSum, first_work_wire: int) -> None:
        self._next_wire = first_work_wire
        self._offset, self._unit = energy.constant, energy.divisor
        self._blocks: list[Block] = []
        self._clearing: list[Block] = []  # needed only if something else is added
        self._most = 0

        paired = {row for weights in energy.tables.values() for pair in weights for row in pair}
        rows = sorted(paired | energy.lookups.keys())
        self._indicators = {row: self._one_hot(energy.rows[row]) for row in rows}
        row_wires = (_bits(table) * len(table[0]) for table in energy.tables)
        self._loaded = self._take(max(row_wires, default=0))
        entry_wires = [
            *map(_bits, energy.tables),
            *((max(numbers) // self._unit).bit_length() for numbers in energy.lookups.values()),
            *(len(term) - 1 for term in energy.products),
        ]
        self._entry = self._take(max(entry_wires, default=0))

    def _take(self, count: int) -> range:
        self._next_wire += count
        return range(self._next_wire - count, self._next_wire)

    def _total_and_carries(self) -> tuple[range, range]:
        """They take the last wires in turn, so that both can grow."""
        width = max(self._most.bit_length(), 1)
        first = self._next_wire
        carries = range(first + 1, first + 2 * max(width - 1, 1), 2)
        return range(first, first + 2 * width, 2), carries

    def finish(self) -> Summation:
        total, carries = self._total_and_carries()
        return Summation(tuple(self._blocks), total, carries, self._offset, self._unit)

    def _one_hot(self, row: Row) -> tuple[int, ...]:
        """A wire for each word of a row, which is 1 where the row holds that word."""
        wires, words = row
        if np.array_equal(words, np.eye(len(words))):
            return tuple(wires.tolist())
        # One wire stands for all words. Each bit then splits off those in which it is 1.
        indicators = np.full(len(words), self._take(1)[0])
        self._blocks.append(Toggle(int(indicators[0])))
        for wire, bits in zip(wires.tolist(), words.T.astype(bool), strict=True):
            for parent in np.intersect1d(indicators[bits], indicators[~bits]).tolist():
                (child,) = self._take(1)
                self._blocks += [Toggle(child, (parent, wire)), Toggle(parent, (child,))]
                indicators[(indicators == parent) & bits] = child
        return tuple(indicators.tolist())

    def _begin(self, *blocks: Block) -> None:
        self._blocks += [*self._clearing, *blocks]
        self._clearing = []

    def add_product(self, term: Term, coefficient: int) -> None:
        product = AllOf(term, self._entry)
        self._begin(product)
        literal, number = product.result, abs(coefficient) // self._unit
        if coefficient < 0:  # c x = c + |c| (1 - x)
            literal = ~literal
            self._offset += coefficient
        self._most += number
        self._blocks.append(Add.constant(number, literal, *self._total_and_carries()))
        self._clearing = [Undo(product)]

    def add_lookup(self, row: int, numbers: Sequence[int]) -> None:
        words = tuple(number // self._unit for number in numbers)
        load = Load(self._indicators[row], words, self._entry)
        self._begin(load)
        self._add_entry(1, reduce(or_, words), max(words))
        self._clearing = [load]

    def add_table(self, table: Table, weights: Weights) -> None:
        """One row of wires loads its row of the table, and each partner picks an entry of that.

        Loading and picking are linear over GF(2). So the sum of two rows of wires removes the
        numbers of the one and writes those of the other, for the price of one.
        """
        width, most = len(table[0]), max(map(max, table))
        words = _bit_planes(table)
        anywhere = reduce(or_, words)
        occupied = tuple(anywhere >> bit * width & (1 << width) - 1 for bit in range(_bits(table)))
        places = sum(1 << bit for bit, mask in enumerate(occupied) if mask)
        loading = sum(1 << place for place, word in enumerate(words) if word)
        picking = reduce(or_, occupied)

        def load(row: int) -> Block:
            return Load(self._indicators[row], words, self._loaded)

        def pick(row: int) -> Block:
            return Pick(self._indicators[row], self._loaded, occupied, self._entry)

        loaded = None
        for row, partners in _stars(weights, symmetric=table == tuple(zip(*table, strict=True))):
            self._begin(*self._in_place_of(loaded, row, load(row), loading))
            picked = None
            for partner, weight in sorted(partners.items(), key=lambda item: abs(item[1])):
                self._blocks += self._in_place_of(picked, partner, pick(partner), picking)
                self._add_entry(weight // self._unit, places, most)
                picked = partner
            self._clearing, loaded = [pick(partner)], row
        if loaded is not None:
            self._clearing.append(load(loaded))

    def _in_place_of(self, old: int | None, new: int, block: Block, places: int) -> list[Block]:
        """A linear block on the row ``new``, which also undoes the same block on ``old``."""
        if old is None:
            return [block]
        mix = Mix(self._indicators[old], self._indicators[new], places)
        return [mix, block, mix]

    def _add_entry(self, weight: int, places: int, most: int) -> None:
        """Add a multiple of the entry, which is at ``most`` this, with bits only at ``places``."""
        lowest = next(ones(places))
        span = range(lowest, places.bit_length())
        for shift, positive in _signed_digits(weight):
            literals = self._entry if positive else [~wire for wire in self._entry]
            addend = tuple(literals[place] if places >> place & 1 else None for place in span)
            if positive:
                self._most += most << shift
            else:  # the complement of the entry is places - entry
                self._most += places << shift
                self._offset -= self._unit * (places << shift)
            total, carries = self._total_and_carries()
            self._blocks.append(Add(addend, total[shift + lowest :], carries))


def _bits(table: Table) -> int:
    return max(map(max, table)).bit_length()


def _largest(table: Table, weights: Weights) -> int:
    return max(map(max, table)) * max(map(abs, weights.values()))


def _bit_planes(table: Table) -> tuple[int, ...]:
    """Each row of a table as one word: the lowest bits of its numbers, then the next, and so on."""
    bits = _bits(table)
    numbers = np.array(table, dtype=np.int64 if bits < 63 else object)
    planes = np.hstack([numbers >> bit & 1 for bit in range(bits)]).astype(np.uint8)
    packed = np.packbits(planes, axis=1, bitorder="little")
    return tuple(int.from_bytes(word.tobytes(), "little") for word in packed)


def _stars(weights: Weights, symmetric: bool) -> Iterator[tuple[int, dict[int, int]]]:
    """Rows that load the table, each with the weights of its partners.

    Either row of a pair can load a symmetric table, so the row with most partners goes first.
    """
    partners: dict[int, dict[int, int]] = defaultdict(dict)
    for (first, second), weight in weights.items():
        for row, other in [(first, second), (second, first)] if symmetric else [(first, second)]:
            partners[row][other] = partners[row].get(other, 0) + weight
    while partners:
        row = max(partners, key=lambda row: len(partners[row]))
        star = partners.pop(row)
        if symmetric:
            for other in star:
                del partners[other][row]
        if star := {other: weight for other, weight in star.items() if weight}:
            yield row, star


def _signed_digits(number: int) -> Iterator[tuple[int, bool]]:
    """Few powers of 2 that add up to a number: their exponents, and whether each is positive."""
    size = abs(number)
    # The non-adjacent form, in which 7 is 8 - 1.
    added, subtracted = (3 * size & ~size) >> 1, (~(3 * size) & size) >> 1
    if (added | subtracted).bit_count() >= size.bit_count():
        added, subtracted = size, 0
    for shift in ones(added | subtracted):
        yield shift, bool(added >> shift & 1) == (number > 0)
