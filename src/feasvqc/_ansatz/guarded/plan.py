"""One guarded circuit, as data. The template and the sampler both follow this specification.

**Wires and angles.** Wire ``b`` holds bit ``b``, and ``params[b]`` is its angle.

**Steps.** The bits are set step by step. A step takes exactly one of its *options*, each a
literal ``(bit, value)``:

- the step ``(b,)`` is a single bit, with the options ``(b, 1)`` and then ``(b, 0)``;
- a longer step is a one-hot row, with an option ``(b, 1)`` for each of its bits, in that order.

**Guards.** Each side of a row is a `Guard`: a capacity, of which some options use an amount. Its
*slack* is the capacity less the amounts of the options taken so far. All rows hold if and only
if no slack ends below 0.

**The rule.** An option is *open* if each amount that it uses is at most that guard's slack before
the step. One that uses nothing is always open. Go through the options until one is taken:

1. the last option is taken, open or not;
2. any other option that is not open is passed over;
3. an open option is taken for certain if no later option of the step is open;
4. otherwise its bit is *free*: ``RY(params[bit])`` takes it with the amplitude ``sin(angle / 2)``
   and passes it over with ``cos(angle / 2)``.

So a single bit is rotated if both values are open, is 1 if only 1 is open, and is 0 otherwise.
The angle of the last bit of a one-hot step has no effect. Taking an option that is not open is a
*dead end*: its amounts are subtracted all the same, a slack falls below 0, and the rule goes on.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from feasvqc._constraints.rows import Row
from feasvqc._core.deadline import in_time

Step = tuple[int, ...]
Option = tuple[int, int]  # a bit and its value


class Use(NamedTuple):
    """The option ``(bit, value)`` of step number ``step`` takes ``amount`` > 0 from a guard."""

    step: int
    bit: int
    value: int
    amount: int


class Guard(NamedTuple):
    """One side of row number ``row``. The ``uses`` are in the order of the steps."""

    capacity: int
    uses: tuple[Use, ...]
    row: int

    @property
    def demand(self) -> int:
        """The most that all steps together can use. No slack is below ``capacity - demand``."""
        rising = sorted(self.uses, key=attrgetter("amount"))
        return sum({use.step: use.amount for use in rising}.values())

    @property
    def is_exclusion(self) -> bool:
        """Whether a use fits just when no earlier one was taken, as in ``x + y + z <= 1``."""
        amounts = [use.amount for use in self.uses]
        return bool(amounts) and max(amounts) <= self.capacity < 2 * min(amounts)

    @property
    def is_clause(self) -> bool:
        """Whether a use fits unless it is in the last step and all earlier steps took one too.

        So it is in ``x + y + z >= 1``. Neither a clause nor an exclusion needs a register.
        """
        amounts = [use.amount for use in self.uses]
        steps = len({use.step for use in self.uses})
        return bool(amounts) and self.demand - min(amounts) <= self.capacity < steps * min(amounts)


def options_of(step: Step) -> tuple[Option, ...]:
    """The options of a step, in the order in which they are tried."""
    if len(step) == 1:
        return (step[0], 1), (step[0], 0)
    return tuple((bit, 1) for bit in step)


@dataclass(frozen=True)
class GuardedPlan:
    """The rows, one-hot ones included, and the steps, which hold each bit once."""

    rows: tuple[Row, ...]
    steps: tuple[Step, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.rows, self.steps))

    @cached_property
    def num_bits(self) -> int:
        return sum(map(len, self.steps))

    @property
    def num_angles(self) -> int:
        return self.num_bits

    @cached_property
    def guards(self) -> tuple[Guard, ...]:
        """The sides of rows that some options would break. The steps alone keep the others."""
        step_of = {bit: index for index, step in enumerate(self.steps) for bit in step}
        sides = (
            self._guard(index, sign, step_of)
            for index, row in enumerate(in_time(self.rows))
            for sign in _bounded_sides(row)
        )
        return tuple(guard for guard in sides if guard.demand > guard.capacity)

    @cached_property
    def uses(self) -> dict[Option, list[tuple[int, int]]]:
        """For each option, the number of each guard that it uses, and the amount."""
        uses: dict[Option, list[tuple[int, int]]] = {
            option: [] for step in self.steps for option in options_of(step)
        }
        for index, guard in enumerate(in_time(self.guards)):
            for use in guard.uses:
                uses[use.bit, use.value].append((index, use.amount))
        return uses

    @cached_property
    def has_dead_ends(self) -> bool:
        """False if each step is sure to have an open option, in any order of the steps."""
        if any(guard.capacity < 0 for guard in self.guards):
            return True
        return not all(map(self._is_safe, self.steps))

    def _is_safe(self, step: Step) -> bool:
        uses = [self.uses[option] for option in options_of(step)]
        if not all(uses):
            return True
        rows = {self.guards[guard].row for option in uses for guard, _ in option}
        if len(step) > 1 or len(rows) > 1:
            return False
        # A bit between the two sides of one row is stuck only if it can jump over the range.
        row, amount = self.rows[rows.pop()], uses[0][0][1]
        return amount <= row.high - row.low + 1

    def _guard(self, index: int, sign: int, step_of: dict[int, int]) -> Guard:
        """The guard of ``sign * sum <= bound``. An option uses what it adds beyond the least."""
        row = self.rows[index]
        weights = dict(zip(row.variables, row.weights, strict=True))
        capacity = row.high if sign > 0 else -row.low
        uses = []
        for step in sorted({step_of[bit] for bit in row.variables}):
            bits = self.steps[step]
            if len(bits) == 1:  # the usual case, quickly
                add = sign * weights[bits[0]]
                capacity -= min(add, 0)
                uses += [Use(step, bits[0], int(add > 0), abs(add))] if add else []
                continue
            adds = {bit: sign * weights.get(bit, 0) for bit in bits}
            least = min(adds.values())
            capacity -= least
            uses += [Use(step, bit, 1, add - least) for bit, add in adds.items() if add > least]
        return Guard(capacity, tuple(uses), index)


def _bounded_sides(row: Row) -> Iterator[int]:
    if row.high < row.most:
        yield 1
    if row.low > row.least:
        yield -1
