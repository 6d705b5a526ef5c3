"""The gates that follow a `GuardedPlan`, as plain data.

A step tests its options into scratch wires, chooses among them, undoes the tests, and adds the
amounts of its choice to the registers. At the end every addition is undone. The wires are the bits,
then the registers, then the scratch wires.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from feasvqc._ansatz.guarded.plan import Guard, GuardedPlan, Option, Step, Use, options_of
from feasvqc._arithmetic.blocks import Add, AllOf, AtLeast, Toggle
from feasvqc._arithmetic.gates import Block, undo
from feasvqc._core.deadline import deadline_in, in_time, seconds_left

Condition: TypeAlias = tuple[int, ...] | None  # literals that must all hold
ALWAYS: Condition = ()
NEVER: Condition = None

_LONGEST_EXCLUSION = 4  # uses; controls on all earlier ones grow with the square of their number
_ANY_NUMBER = 1 << 40  # of scratch wires
_COMPILING = 0.75  # seconds that a time limit keeps back for the sampler, which gives any answer


class BitRotation(NamedTuple):
    """``RY(params[angle])`` on a bit that is still 0, where all literals of ``controls`` hold."""

    bit: int
    controls: tuple[int, ...]
    angle: int


@dataclass(frozen=True, eq=False)
class GuardedCircuit:
    """Its parts in order, its width, and how many of its wires are registers."""

    parts: tuple[Block | BitRotation, ...]
    num_wires: int
    register_wires: int


@lru_cache(maxsize=4)
def circuit(plan: GuardedPlan) -> GuardedCircuit:
    """The circuit of a plan, in time proportional to its nonzeros. No single gate is made yet."""
    with deadline_in(seconds_left() - _COMPILING):
        return _Builder(plan).build()


def num_wires(plan: GuardedPlan) -> int:
    """The bits, and then the wires that start and end at 0."""
    return circuit(plan).num_wires


class _Counter(NamedTuple):
    """A register that holds how much of a guard's capacity is used.

    Attributes:
        amounts: what each option takes.
        most: the most that it holds before each step of the guard.
        after: the same after each step whose amount a later test needs.
    """

    wires: range
    capacity: int
    amounts: dict[Option, int]
    most: dict[int, int]
    after: dict[int, int]

    def holding(self, most: int) -> range:
        return self.wires[: most.bit_length()]


def _counter(guard: Guard, first_wire: int, can_overdraw: bool) -> _Counter:
    capacity, amounts = guard.capacity, {(use.bit, use.value): use.amount for use in guard.uses}
    if guard.is_exclusion:
        capacity, amounts = 1, dict.fromkeys(amounts, 1)
    most, after = {}, {}
    used = last_tested = 0
    for step, uses in groupby(guard.uses, attrgetter("step")):
        own = [amounts[use.bit, use.value] for use in uses]
        if any(amount <= capacity < used + amount for amount in own):
            last_tested = step
        most[step] = used
        used += max(own)
        after[step] = used = used if can_overdraw else min(used, max(capacity, 0))
    after = {step: held for step, held in after.items() if step < last_tested}
    width = max(after.values(), default=0).bit_length()
    return _Counter(range(first_wire, first_wire + width), capacity, amounts, most, after)


def _literal(bit: int, value: int) -> int:
    return bit if value else ~bit


def _both(*conditions: Condition) -> Condition:
    literals: dict[int, None] = {}
    for condition in conditions:
        if condition is None:
            return NEVER
        literals |= dict.fromkeys(condition)
    return NEVER if any(~literal in literals for literal in literals) else tuple(literals)


class Chooser:
    """Writes the gates that choose among open options, with scratch wires from ``free`` on."""

    def __init__(self, free: int) -> None:
        self._parts: list[Block | BitRotation] = []
        self._tests: list[Block] = []  # whose results are still on scratch wires
        self._free = self._width = free  # the first wire that is not in use, and the most it was

    # Scratch wires

    @property
    def _scratch(self) -> range:
        return range(self._free, _ANY_NUMBER)

    def _compute(self, blocks: Sequence[Block], wires: int) -> None:
        self._parts += blocks
        self._tests += blocks
        self._free += wires
        self._width = max(self._width, self._free)

    @contextmanager
    def _temporarily(self) -> Iterator[None]:
        """Undo what is computed inside, and free its wires."""
        start, free = len(self._tests), self._free
        yield
        self._parts += undo(self._tests[start:])
        del self._tests[start:]
        self._free = free

    def _on_one_wire(self, condition: Condition) -> Condition:
        if condition is None or len(condition) < 2:
            return condition
        product = AllOf(condition, self._scratch)
        self._compute([product], product.used)
        return (product.result,)

    def _negated(self, condition: Condition) -> Condition:
        single = self._on_one_wire(condition)
        if single is None:
            return ALWAYS
        return (~single[0],) if single else NEVER

    # The choice

    def _choose(self, step: Step, opened: list[Condition], angles: Sequence[int]) -> None:
        """Set one of the wires of a step to 1; or its only wire, for the first of two options."""
        opened = [self._on_one_wire(condition) for condition in opened]
        none_later = [ALWAYS]  # for each option from the last: no later one is open
        for condition in reversed(opened[1:]):
            none_later.append(self._on_one_wire(_both(none_later[-1], self._negated(condition))))
        if len(step) == 1:
            self._take(step[0], angles[0], opened[0], none_later[1])
            return
        # The last bit is 1 for as long as no other is.
        *bits, last = step
        self._parts.append(Toggle(last))
        for place, bit in enumerate(bits):
            waiting = (last,) if place else ALWAYS
            self._take(bit, angles[place], _both(waiting, opened[place]), none_later[-1 - place])
            self._parts.append(Toggle(last, (bit,)))

    def _take(self, bit: int, angle: int, allowed: Condition, forced: Condition) -> None:
        """Where a bit is ``allowed`` to be 1, set it if that is ``forced``, or else rotate it."""
        with self._temporarily():
            allowed = self._on_one_wire(allowed)
            free = self._on_one_wire(_both(allowed, self._negated(forced)))
            if free is not None:
                self._parts.append(BitRotation(bit, free, angle))
            if free != allowed:  # allowed and not free, since free implies allowed
                self._parts += [Toggle(bit, both) for both in (allowed, free) if both is not None]


class _Builder(Chooser):
    def __init__(self, plan: GuardedPlan) -> None:
        super().__init__(plan.num_bits)
        self._plan = plan
        self._additions: list[Block] = []

        # A dead end takes the last option of its step, so no other can overdraw a guard.
        last_options = {options_of(step)[-1] for step in plan.steps if plan.has_dead_ends}
        self._counters: dict[int, _Counter] = {}
        self._is_clause = [guard.is_clause for guard in in_time(plan.guards)]
        for index, guard in enumerate(in_time(plan.guards)):
            is_short = len(guard.uses) <= _LONGEST_EXCLUSION
            if self._is_clause[index] or (is_short and guard.is_exclusion):
                continue
            can_overdraw = any((use.bit, use.value) in last_options for use in guard.uses)
            self._counters[index] = _counter(guard, self._free, can_overdraw)
            self._free = self._counters[index].wires.stop
        self._width = self._free

    def build(self) -> GuardedCircuit:
        for number, step in enumerate(in_time(self._plan.steps)):
            with self._temporarily():
                opened = [self._is_open(number, option) for option in options_of(step)]
                if len(step) > 1 or opened[1] != ALWAYS or self._counters:
                    self._choose(step, opened, step)
                elif opened[0] is not None:  # so that an independent set needs no further wire
                    self._parts.append(BitRotation(step[0], opened[0], step[0]))
            for option in options_of(step):
                self._count(number, option)
        parts = (*self._parts, *undo(self._additions))
        return GuardedCircuit(parts, self._width, self._free - self._plan.num_bits)

    # The tests

    def _is_open(self, step: int, option: Option) -> Condition:
        uses = self._plan.uses[option]
        if any(amount > self._plan.guards[guard].capacity for guard, amount in uses):
            return NEVER
        return _both(*(self._fits(step, option, guard) for guard, _ in uses))

    def _fits(self, step: int, option: Option, index: int) -> Condition:
        guard = self._plan.guards[index]
        if counter := self._counters.get(index):
            too_much = counter.capacity - counter.amounts[option] + 1
            if counter.most[step] < too_much:
                return ALWAYS
            comparator = AtLeast(counter.holding(counter.most[step]), too_much, self._scratch)
            self._compute([comparator], comparator.used)
            return (~comparator.result,)
        if self._is_clause[index] and step != guard.uses[-1].step:
            return ALWAYS
        earlier = [use for use in guard.uses if use.step < step]
        if guard.is_exclusion:
            return tuple(~_literal(use.bit, use.value) for use in earlier)
        by_step = groupby(earlier, attrgetter("step"))
        return self._negated(tuple(self._any_taken(list(uses)) for _, uses in by_step))

    def _any_taken(self, uses: list[Use]) -> int:
        """A literal for several options of one step, of which one at most is taken."""
        literals = [_literal(use.bit, use.value) for use in uses]
        if len(literals) == 1:
            return literals[0]
        wire = self._free
        self._compute([Toggle(wire, (literal,)) for literal in literals], 1)
        return wire

    def _count(self, step: int, option: Option) -> None:
        for index, _ in self._plan.uses[option]:
            counter = self._counters.get(index)
            if counter is None or step not in counter.after:
                continue
            amount, most = counter.amounts[option], counter.after[step]
            if amount > most:  # it never fits, and no dead end takes it
                continue
            addition = Add.constant(amount, _literal(*option), counter.holding(most), self._scratch)
            self._parts.append(addition)
            self._additions.append(addition)
            self._width = max(self._width, self._free + len(addition.total) - 2)
