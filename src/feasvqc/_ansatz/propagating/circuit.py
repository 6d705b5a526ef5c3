"""The gates that follow a `PropagatingPlan`, as plain data.

Which options are open is a function of the earlier bits. A step computes it into flags, chooses,
and undoes the flags. Where a plan has few paths, the flags are looked up. Otherwise registers hold
the ends, and each pass writes the next ones beside them.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from feasvqc._ansatz.guarded.circuit import Chooser, GuardedCircuit
from feasvqc._ansatz.propagating.paths import Branches, Walker
from feasvqc._ansatz.propagating.plan import PropagatingPlan
from feasvqc._ansatz.spaces import TooMany
from feasvqc._arithmetic.blocks import Add, AllOf, AtLeast, Mix, Toggle, ones
from feasvqc._arithmetic.gates import Block, Flip, Size, Undo, total_size, undo
from feasvqc._core.deadline import in_time

_MOST_LOOKED_UP = 512  # paths; at that many, a look-up is still shorter than a few passes
_MOST_TRIED = 128  # bits, beyond which nobody looks whether the paths are so few
_SCRATCH = 66  # wires for the carries of the widest sum

Sum = Iterable[tuple[int, int]]  # numbers, each added where its literal holds


@lru_cache(maxsize=4)
def propagating_circuit(plan: PropagatingPlan, may_look_up: bool = True) -> GuardedCircuit:
    """The circuit of a plan. The gates of a pass are made only on request."""
    paths = _few_paths(plan) if may_look_up else None
    return _Passes(plan).build() if paths is None else _LookUp(plan, paths).build()


def count_wires(plan: PropagatingPlan) -> int:
    return (
        _Passes(plan).num_wires if _few_paths(plan) is None else propagating_circuit(plan).num_wires
    )


@lru_cache(maxsize=4)
def _few_paths(plan: PropagatingPlan) -> Branches | None:
    try:
        return Walker(plan).every_path(_MOST_LOOKED_UP) if plan.num_bits <= _MOST_TRIED else None
    except TooMany:
        return None


@dataclass(frozen=True, slots=True)
class _Routine:
    """Blocks that are made on request."""

    blocks: Callable[[], Iterable[Block]]
    size: Size

    def gates(self) -> Iterator[Flip]:
        return (gate for block in self.blocks() for gate in block.gates())


def _joined(blocks: Sequence[Block]) -> Block:
    return _Routine(lambda: blocks, total_size(blocks))


def _around(computing: Sequence[Block], *using: Block) -> list[Block]:
    return [*computing, *using, *undo(computing)]


def _flip_if_all(target: int, literals: Sequence[int], scratch: Sequence[int]) -> list[Block]:
    if len(literals) <= 2:
        return [Toggle(target, tuple(literals))]
    product = AllOf(tuple(literals[1:]), scratch)
    return _around([product], Toggle(target, (literals[0], product.result)))


class _Stepper(Chooser):
    """What both circuits share: the wires of the steps, and the choice among flags."""

    def __init__(self, plan: PropagatingPlan) -> None:
        super().__init__(plan.num_bits)
        self._plan, self._angle = plan, np.zeros(len(plan.step_of), int)
        self._angle[plan.turned] = np.arange(plan.num_angles)
        values = plan.start[: 2 * plan.num_integers : 2].copy()
        values[plan.steps.variable] = 0
        self._parts += map(Toggle, np.flatnonzero(plan.bits_of(values)).tolist())

    def _take_wires(self, count: int) -> range:
        self._compute([], count)
        return range(self._free - count, self._free)

    def _wires(self, step: int, through_top: bool = False) -> range:
        """Those that a step sets, and on request the higher ones of its integer."""
        variable, shift, top = (int(part[step]) for part in self._plan.steps[:3])
        wires = range(*self._plan.first_wires[variable : variable + 2])
        return wires[shift:] if through_top else wires[shift:top]

    def _options(self, step: int) -> slice:
        return slice(*self._plan.steps.starts[step : step + 2])

    def _set(self, step: int, flags: Sequence[int]) -> None:
        """Choose among the options whose flags are 1, and write the digit."""
        wires, options = self._wires(step), self._options(step)
        digits, angles = self._plan.steps.digit[options].tolist(), self._angle[options].tolist()
        with self._temporarily():
            if len(digits) == 1:
                self._parts += (Toggle(wires[place]) for place in ones(digits[0]))
            elif len(wires) == 1:
                self._choose((wires[0],), [(flag,) for flag in flags], angles)
                self._parts += [] if digits[0] else [Toggle(wires[0])]
            else:
                chosen = self._take_wires(len(digits))
                self._choose(tuple(chosen), [(flag,) for flag in flags], angles)
                for wire, digit in zip(chosen, digits, strict=True):
                    self._parts += (Toggle(wires[place], (wire,)) for place in ones(digit))
                scratch = self._take_wires(len(wires))
                for wire, digit in zip(chosen, digits, strict=True):
                    literals = [w if digit >> place & 1 else ~w for place, w in enumerate(wires)]
                    self._parts += _flip_if_all(wire, literals, scratch)


class _LookUp(_Stepper):
    def __init__(self, plan: PropagatingPlan, paths: Branches) -> None:
        super().__init__(plan)
        self._bits, self._is_open = plan.bits_of(paths.values), paths.is_open

    def build(self) -> GuardedCircuit:
        telling: list[int] = []  # earlier wires that tell all earlier choices apart
        for step in range(len(self._plan.steps.variable)):
            is_open, known = self._is_open[:, self._options(step)], self._bits[:, telling]
            with self._temporarily():
                flags, blocks = self._take_wires(is_open.shape[1]), list[Block]()
                scratch = self._take_wires(max(len(telling) - 2, 0))
                cases, first = np.unique(known, axis=0, return_index=True)
                for flag, column in zip(flags, is_open[first].T, strict=True):
                    usual = column.mean() > 0.5
                    blocks += [Toggle(flag)] if usual else []
                    for case in cases[column != usual]:
                        literals = [w if bit else ~w for w, bit in zip(telling, case, strict=True)]
                        blocks += _flip_if_all(flag, literals, scratch)
                self._compute(blocks, 0)
                self._free -= len(scratch)
                self._set(step, flags)
            if (is_open.sum(axis=1) > 1).any():
                telling += self._wires(step)
        return GuardedCircuit(tuple(self._parts), self._width, 0)


class _Passes(_Stepper):
    """A *state* is the first wire of a register for each end.

    A state can be erased only while the one before it is at hand. So the steps come in about as
    many groups as each has steps, and only the last state of a group is kept until the end.
    """

    def __init__(self, plan: PropagatingPlan) -> None:
        super().__init__(plan)
        guards, count = plan.guards, len(plan.steps.variable)
        places = np.frexp(guards.width.repeat(2))[1].astype(np.int64)
        self._offsets, self._group = np.append(0, places.cumsum()), math.isqrt(count) + 1
        slots = self._take_wires((2 * self._group + plan.passes + 1) * int(self._offsets[-1]))
        states = slots[:: max(1, int(self._offsets[-1]))]
        self._kept, self._passing = states[: 2 * self._group], states[2 * self._group :]

        # A guard's sum also holds two complements of one of its variables, times its amount.
        most = np.bincount(guards.guard, guards.amount * 2.0 ** places[guards.end], len(guards.row))
        self._sum_starts = np.append(0, np.frexp(3.01 * most)[1].cumsum())
        self._sums = self._take_wires(int(self._sum_starts[-1]))
        self._sound, self._was_sound = (self._take_wires(len(guards.row)) for _ in range(2))
        self._total = self._take_wires(int(places.max()) + 2)
        self._answers = self._take_wires(max(len(guards.row), np.diff(guards.use_starts).max() + 2))
        self._carries = self._take_wires(max(_SCRATCH, len(self._answers)))
        options = int(plan.steps.options.lengths.max(initial=0))
        self._flags, self._within = self._take_wires(options), self._take_wires(options)
        self._sizes: dict[str, Size] = {}
        self.num_wires = self._free + 3 * options + int(places.max()) + 3

    def build(self) -> GuardedCircuit:
        count, (state, *slots) = len(self._plan.steps.variable), self._kept
        start = (
            self._end(state, end)[k]
            for end, x in enumerate(self._plan.start.tolist())
            for k in ones(x)
        )
        lasting: list[Block] = [_joined([Toggle(wire) for wire in start])]
        self._parts += lasting
        for first in range(0, count, self._group):
            steps, entered = range(first, min(first + self._group, count)), list[Block]()
            targets = [*slots[: len(steps) - 1], slots[-1 - first // self._group]]
            for step, target in zip(in_time(steps), targets, strict=True):
                self._probe_and_set(step, state)
                copy = Mix(
                    self._state(self._passing[-1]),
                    self._state(target),
                    (1 << int(self._offsets[-1])) - 1,
                )
                entered.append(_joined(_around([self._entering(step, state)], copy)))
                self._parts.append(entered[-1])
                state = target
            self._parts += undo(entered[:-1])
            lasting.append(_joined(_around(entered[:-1], entered[-1])))
        return GuardedCircuit((*self._parts, *undo(lasting)), self.num_wires, 0)

    def _state(self, state: int) -> range:
        return range(state, state + int(self._offsets[-1]))

    def _end(self, state: int, end: int) -> range:
        return self._state(state)[self._offsets[end] : self._offsets[end + 1]]

    def _routine(self, blocks: Callable[..., Iterable[Block]], *wires: object) -> Block:
        """Blocks that have the same size on any wires."""
        if blocks.__name__ not in self._sizes:
            self._sizes[blocks.__name__] = total_size(in_time(blocks(*wires)))
        return _Routine(partial(blocks, *wires), self._sizes[blocks.__name__])

    # One step

    def _probe_and_set(self, step: int, state: int) -> None:
        digits = self._plan.steps.digit[self._options(step)].tolist()
        fits, within = self._flags[: len(digits)], self._within[: len(digits)]
        after = [
            self._entering(step, state),
            self._routine(self._soundness, self._passing[-1], self._sound),
        ]
        broke = zip(self._answers, self._was_sound, self._sound, strict=False)
        after.append(_joined([Toggle(wire, (before, ~now)) for wire, before, now in broke]))
        none_broke = [~wire for wire in self._answers[: len(self._sound)]]
        probes: list[Block] = []
        for digit, fit, inside in zip(digits, fits, within, strict=True):
            trial = _around(after, *_flip_if_all(fit, [inside, *none_broke], self._carries))
            written = [Toggle(self._wires(step)[place]) for place in ones(digit)]
            probes += _around(written, *self._is_within(step, state, inside), *trial)
        with self._temporarily():
            before = self._routine(self._soundness, state, self._was_sound)
            (is_dead_end,) = self._take_wires(1)
            probes += _flip_if_all(is_dead_end, [~fit for fit in fits], self._carries)
            probes += (Toggle(f, (is_dead_end, w)) for f, w in zip(fits, within, strict=True))
            probing = _joined([before, *probes])
            self._parts.append(probing)
            self._set(step, fits)
            # The probes write on the step's own wires, so its digit stands aside meanwhile.
            pairs = zip(self._wires(step), self._take_wires(len(self._wires(step))), strict=True)
            aside = [gate for a, b in pairs for gate in (Toggle(b, (a,)), Toggle(a, (b,)))]
            self._parts += _around(aside, Undo(probing))

    def _prefix(self, step: int) -> tuple[int, list[tuple[int, int]], int, int]:
        """Its variable, the digits so far as a sum, the variable's width, and what can follow."""
        variable, shift = int(self._plan.steps.variable[step]), int(self._plan.steps.shift[step])
        digits = [
            (1 << shift + k, wire) for k, wire in enumerate(self._wires(step, through_top=True))
        ]
        width = int(self._plan.guards.width[variable])
        return variable, digits if width else [], width, (1 << shift) - 1

    def _is_within(self, step: int, state: int, flag: int) -> list[Block]:
        variable, digits, width, rest = self._prefix(step)
        lower, upper = self._end(state, 2 * variable), self._end(state, 2 * variable + 1)
        too_high, high_enough = self._answers[:2]
        tests = self._at_least(too_high, [*digits, *_value(upper)], width + 1)
        tests += self._at_least(high_enough, [*digits, *_complement(lower)], _most(lower) - rest)
        return _around(tests, Toggle(flag, (~too_high, high_enough)))

    def _entering(self, step: int, state: int) -> Block:
        """The state after the digits on the step's wires, and then that after each pass."""
        (variable, digits, width, rest), first = self._prefix(step), self._passing[0]
        own = range(*self._offsets[2 * variable : 2 * variable + 3 : 2])
        others = (1 << int(self._offsets[-1])) - (1 << own.stop) + (1 << own.start) - 1
        blocks: list[Block] = [Mix(self._state(state), self._state(first), others)]
        room = [(number, ~wire) for number, wire in digits]
        beyond = sum(number for number, _ in digits) + rest - width
        for end, terms, excess in ((2 * variable, digits, 0), (2 * variable + 1, room, beyond)):
            for place in reversed(range(len(self._end(first, end)))):
                short, trial = _trial(self._end(first, end), place)
                test = self._at_least(self._answers[1], [*terms, *short], trial + excess)
                blocks += self._raise(state, first, end, place, test, 1, may_cross=True)
        pairs = itertools.pairwise(self._passing)
        return _joined([*blocks, *(self._routine(self._one_pass, *pair) for pair in pairs)])

    # One pass

    def _at_least(
        self, flag: int, terms: Sum, bound: int, total: range | None = None, *also: int
    ) -> list[Block]:
        """Flip the flag if ``total`` and the terms reach the bound, where all of ``also`` hold."""
        total = total or self._total
        if bound <= 0 or bound >> len(total):
            return [Toggle(flag, also)] if bound <= 0 else []
        comparator = AtLeast(total, bound, self._carries)
        adding = [Add.constant(number, literal, total, self._carries) for number, literal in terms]
        return _around([*adding, comparator], Toggle(flag, (comparator.result, *also)))

    def _sum_of(self, guard: int) -> range:
        return self._sums[self._sum_starts[guard] : self._sum_starts[guard + 1]]

    def _adding_up(self, state: int) -> Iterator[Block]:
        guards = self._plan.guards
        for guard, end, amount in zip(
            *(a.tolist() for a in (guards.guard, guards.end, guards.amount)), strict=True
        ):
            for number, wire in _value(self._end(state, end)):
                yield Add.constant(amount * number, wire, self._sum_of(guard), self._carries)

    def _comparing(self, flags: range) -> Iterator[Block]:
        for guard, capacity in enumerate(self._plan.guards.capacity.tolist()):
            yield Toggle(flags[guard])
            yield from self._at_least(flags[guard], (), capacity + 1, self._sum_of(guard))

    def _soundness(self, state: int, flags: range) -> list[Block]:
        """Flip the flag of each guard that is not broken."""
        return _around(
            [self._routine(self._adding_up, state)], self._routine(self._comparing, flags)
        )

    def _one_pass(self, old: int, new: int) -> Iterator[Block]:
        """Each end is found from its highest bit down: it is the most that some guard asks."""
        guards = self._plan.guards
        sums = [self._routine(self._adding_up, old), self._routine(self._comparing, self._sound)]
        yield from sums
        for opposite in range(len(self._offsets) - 1):  # upper ends first, since they win
            end, width = opposite ^ 1, int(guards.width[opposite >> 1])
            uses, used = (
                slice(*guards.use_starts[opposite : opposite + 2]),
                self._end(old, opposite),
            )
            users = list(
                zip(guards.use_guard[uses].tolist(), guards.use_amount[uses].tolist(), strict=True)
            )
            for place in reversed(range(len(used))):
                (short, trial), tests = _trial(self._end(new, end), place), list[Block]()
                for answer, (guard, amount) in zip(self._answers[1:], users, strict=False):
                    terms = [
                        (amount * number, wire) for number, wire in (*short, *_complement(used))
                    ]
                    rounding = 0 if guards.is_continuous[end >> 1] else amount - 1
                    bound = (
                        int(guards.capacity[guard])
                        - rounding
                        + amount * (trial + _most(used) - width)
                    )
                    tests += self._at_least(
                        answer, terms, bound, self._sum_of(guard), self._sound[guard]
                    )
                yield from self._raise(old, new, end, place, tests, len(users))
        yield from map(Undo, reversed(sums))

    def _raise(
        self,
        old: int,
        new: int,
        end: int,
        place: int,
        tests: list[Block],
        count: int,
        may_cross: bool = False,
    ) -> list[Block]:
        """Set a bit of a new end if the old end reaches it, or one of ``count`` tests asks."""
        register, answers = self._end(new, end), self._answers[: count + 2]
        short, trial = _trial(register, place)
        tests = [*tests, *self._at_least(answers[0], [*_value(self._end(old, end)), *short], trial)]
        if not (end & 1 or may_cross):
            higher = [*_value(register)[place + 1 :], *_value(self._end(new, end + 1))]
            crossing = int(self._plan.guards.width[end >> 1]) - (1 << place) + 1
            tests += self._at_least(answers[-1], higher, crossing)
        nobody = AllOf(tuple(~answer for answer in answers[:-1]), self._carries)
        return _around([*tests, nobody], Toggle(register[place], (~nobody.result, ~answers[-1])))


def _value(register: range) -> list[tuple[int, int]]:
    return [(1 << place, wire) for place, wire in enumerate(register)]


def _complement(register: range) -> list[tuple[int, int]]:
    return [(number, ~wire) for number, wire in _value(register)]


def _most(register: range) -> int:
    return (1 << len(register)) - 1


def _trial(register: range, place: int) -> tuple[list[tuple[int, int]], int]:
    """With a 1 at ``place`` and zeros below, the register is this number less this sum."""
    return _complement(register)[place + 1 :], (1 << len(register)) - (1 << place)
