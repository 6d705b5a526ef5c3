"""The rule of `plan` in compiled loops. A pass visits only the guards that can close a value."""

from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.propagating.plan import PropagatingPlan, Steps
from feasvqc._constraints.propagation import Guards
from feasvqc._core.kernels import kernel
from feasvqc._core.types import Floats, Ints, Mask


class KernelShots(NamedTuple):
    """Each array has a row for each shot."""

    values: Ints  # of each step's variable
    is_open: Mask  # [option]; unless all were probed, whether its angle may have had a say
    violations: Floats
    work: int  # the entries that were visited


class KernelPlan:
    """A plan without the guards that cannot break from its start, and the columns in no other."""

    def __init__(self, plan: PropagatingPlan, weights: Floats) -> None:
        steps = plan.steps
        parts, self._ends, guards, place, broken = _compressed(
            plan.guards, plan.start, steps.variable
        )
        self._guards, self._steps = Guards(*parts), steps._replace(variable=place[steps.variable])
        self._weights, self._constant, self._passes = weights[guards], weights @ broken, plan.passes

    def follow(self, wanted: Mask, probe_all: bool = False) -> KernelShots:
        """Follow the rule, taking an open option where ``wanted[shot, option]``."""
        how = np.ascontiguousarray(wanted), self._passes, probe_all
        values, is_open, excess, work = _dive(
            self._guards, self._ends, self._steps, self._weights, *how
        )
        return KernelShots(values, is_open, excess + self._constant, work)


def tightened(guards: Guards, ends: Ints, passes: int) -> Ints:
    """The ends after so many passes."""
    state = _state(guards, ends)
    _enter(guards, state, 0, 0, 0, passes, False, True)
    return state[0][_END]


# A state is three arrays. Their rows, or entries, are:
_END, _NEXT, _OLD, _TOUCHED, _RAISED, _IS_RAISED = range(6)  # for each end
_SLACK, _REACH, _QUEUE, _IS_QUEUED, _PENDING = range(5)  # for each guard
_NUM_PENDING, _WORK = range(2)


@kernel
def _state(guards: Guards, ends: Ints) -> tuple[Ints, Ints, Ints]:
    """A guard's *reach* is the most that one variable can take. A slack as large closes nothing."""
    by_end = np.zeros((6, len(ends)), np.int64)
    by_guard, counts = np.zeros((5, len(guards.capacity)), np.int64), np.zeros(2, np.int64)
    for end in range(len(ends)):
        by_end[_END, end], by_end[_NEXT, end], by_end[_OLD, end] = ends[end], ends[end], -1
    for guard in range(len(guards.capacity)):
        slack, reach = guards.capacity[guard], 0
        for entry in range(guards.starts[guard], guards.starts[guard + 1]):
            end, amount = guards.end[entry], guards.amount[entry]
            slack -= amount * ends[end]
            reach = max(reach, amount * (guards.width[end >> 1] - ends[end] - ends[end ^ 1]))
        by_guard[_SLACK, guard], by_guard[_REACH, guard] = slack, reach
        if 0 <= slack < reach:
            by_guard[_PENDING, counts[_NUM_PENDING]] = guard
            counts[_NUM_PENDING] += 1
    return by_end, by_guard, counts


@kernel
def _enter(
    guards: Guards,
    state: tuple[Ints, Ints, Ints],
    variable: int,
    lower: int,
    upper: int,
    passes: int,
    is_probe: bool,
    keep: bool,
) -> bool:
    """Raise a variable's two ends, and run the passes. A probe that breaks a guard is undone.

    Guards that the last pass has left something to close are *pending* for the next call.
    """
    (by_end, by_guard, counts), width = state, guards.width
    by_end[_NEXT, 2 * variable] = max(by_end[_END, 2 * variable], lower)
    by_end[_NEXT, 2 * variable + 1] = max(by_end[_END, 2 * variable + 1], upper)
    by_end[_RAISED, 0], raised, touched, work, failed = variable, 1, 0, 10, False
    queued = counts[_NUM_PENDING]
    for k in range(queued):
        by_guard[_QUEUE, k] = by_guard[_PENDING, k]
        by_guard[_IS_QUEUED, by_guard[_QUEUE, k]] = 1
    for done in range(passes + 1):
        for k in range(raised):
            v = by_end[_RAISED, k]
            by_end[_IS_RAISED, v] = 0
            by_end[_NEXT, 2 * v] = min(by_end[_NEXT, 2 * v], width[v] - by_end[_NEXT, 2 * v + 1])
            for end in range(2 * v, 2 * v + 2):
                rise = by_end[_NEXT, end] - by_end[_END, end]
                if failed or not rise:
                    by_end[_NEXT, end] = by_end[_END, end]
                    continue
                if by_end[_OLD, end] < 0:
                    by_end[_OLD, end], by_end[_TOUCHED, touched] = by_end[_END, end], end
                    touched += 1
                by_end[_END, end] += rise
                for use in range(guards.use_starts[end], guards.use_starts[end + 1]):
                    guard = guards.use_guard[use]
                    before = by_guard[_SLACK, guard]
                    by_guard[_SLACK, guard] = slack = before - rise * guards.use_amount[use]
                    failed |= is_probe and slack < 0 <= before
                    if 0 <= slack < by_guard[_REACH, guard] and not by_guard[_IS_QUEUED, guard]:
                        by_guard[_QUEUE, queued], by_guard[_IS_QUEUED, guard] = guard, 1
                        queued += 1
                work += 3 + guards.use_starts[end + 1] - guards.use_starts[end]
        if failed or done == passes or not queued:
            break
        raised = 0
        for k in range(queued):
            guard = by_guard[_QUEUE, k]
            slack, by_guard[_IS_QUEUED, guard] = by_guard[_SLACK, guard], 0
            for entry in range(guards.starts[guard], guards.starts[guard + 1]):
                end, amount = guards.end[entry], guards.amount[entry]
                v, above = end >> 1, width[end >> 1] - by_end[_END, end]
                if 0 <= slack < amount * (above - by_end[_NEXT, end ^ 1]):
                    room = (slack + guards.is_continuous[v] * (amount - 1)) // amount
                    by_end[_NEXT, end ^ 1] = above - room
                    if not by_end[_IS_RAISED, v]:
                        by_end[_RAISED, raised], by_end[_IS_RAISED, v] = v, 1
                        raised += 1
            work += 2 + guards.starts[guard + 1] - guards.starts[guard]
        queued = 0

    keep = keep and not failed
    for k in range(queued):
        by_guard[_IS_QUEUED, by_guard[_QUEUE, k]] = 0
        if keep:
            by_guard[_PENDING, k] = by_guard[_QUEUE, k]
    if keep:
        counts[_NUM_PENDING] = queued
    for k in range(touched):
        end = by_end[_TOUCHED, k]
        old, by_end[_OLD, end] = by_end[_OLD, end], -1
        if not keep:
            rise = by_end[_END, end] - old
            for use in range(guards.use_starts[end], guards.use_starts[end + 1]):
                by_guard[_SLACK, guards.use_guard[use]] += rise * guards.use_amount[use]
            by_end[_END, end] = by_end[_NEXT, end] = old
    counts[_WORK] += work
    return not failed


_PROBE_ALL, _TRY_WANTED, _TRY_LAST, _DEAD_END_WANTED, _DEAD_END_LAST = range(5)


@kernel
def _dive(
    guards: Guards,
    ends: Ints,
    steps: Steps,
    weights: Floats,
    wanted: Mask,
    passes: int,
    probe_all: bool,
) -> tuple[Ints, Mask, Floats, int]:
    """The first open option that is wanted, or else the last open one, needs few probes."""
    values = np.zeros((len(wanted), len(steps.variable)), np.int64)
    is_open, violations = np.zeros(wanted.shape, np.bool_), np.zeros(len(wanted))
    first, work = _state(guards, ends), 0
    for shot in range(len(wanted)):
        by_end, by_guard, counts = state = first[0].copy(), first[1].copy(), first[2].copy()
        for k in range(len(steps.variable)):
            v, shift, top = steps.variable[k], steps.shift[k], steps.top[k]
            begin, size = steps.starts[k], steps.starts[k + 1] - steps.starts[k]
            least, most = by_end[_END, 2 * v], guards.width[v] - by_end[_END, 2 * v + 1]
            if least == most and not (probe_all or counts[_NUM_PENDING]):
                continue
            is_taken = is_dead_end = False
            for stage in range(_PROBE_ALL if probe_all else _TRY_WANTED, _DEAD_END_LAST + 1):
                is_last = stage in (_TRY_LAST, _DEAD_END_LAST)
                for place in range(size):
                    option = begin + (size - 1 - place if is_last else place)
                    lower = (least >> top << top) + (steps.digit[option] << shift)
                    upper = lower + (1 << shift) - 1
                    if upper < least or lower > most:
                        continue
                    if stage == _TRY_WANTED and not probe_all:
                        is_open[shot, option] = place < size - 1
                    if stage == _PROBE_ALL or wanted[shot, option] != is_last:
                        fits = _enter(
                            guards, state, v, lower, guards.width[v] - upper, passes,
                            stage <= _TRY_LAST, stage != _PROBE_ALL,
                        )  # fmt: skip
                        if stage == _PROBE_ALL:
                            is_open[shot, option] = fits
                        elif fits:
                            is_taken, is_dead_end = True, stage > _TRY_LAST
                            break
                if is_taken:
                    break
            for option in range(begin, begin + size if is_dead_end and probe_all else begin):
                lower = (least >> top << top) + (steps.digit[option] << shift)
                is_open[shot, option] = least >> shift << shift <= lower <= most
        for k in range(len(steps.variable)):
            values[shot, k] = by_end[_END, 2 * steps.variable[k]]
        for guard in range(len(weights)):
            violations[shot] += weights[guard] * max(-by_guard[_SLACK, guard], 0)
        work += counts[_WORK] + len(ends) + len(weights)
    return values, is_open, violations, work


@kernel
def _compressed(
    guards: Guards, ends: Ints, stepped: Ints
) -> tuple[tuple[np.ndarray, ...], Ints, Ints, Ints, Floats]:
    """The fields of smaller guards, their ends, their old numbers, the new ones of the variables,
    and by how much each guard that is left out is broken.
    """
    width, size = guards.width, len(guards.end)
    place, columns = np.full(len(width), -1), np.empty(len(width), np.int64)
    kept, capacity = np.empty_like(guards.capacity), np.empty_like(guards.capacity)
    starts, broken = np.zeros_like(guards.starts), np.zeros(len(kept))
    new_end, amount = np.empty(size, np.int64), np.empty(size, np.int64)
    num_columns = num_guards = 0
    for v in stepped:
        if place[v] < 0:
            place[v], columns[num_columns] = num_columns, v
            num_columns += 1
    for guard in range(len(kept)):
        fixed = used = demand = 0
        filled = starts[num_guards]
        for entry in range(guards.starts[guard], guards.starts[guard + 1]):
            end, each = guards.end[entry], guards.amount[entry]
            room = width[end >> 1] - ends[end] - ends[end ^ 1]
            used += each * ends[end]
            if room:
                new_end[filled], amount[filled] = end, each
                demand += each * room
                filled += 1
            else:
                fixed += each * ends[end]
        left = guards.capacity[guard] - fixed
        if not demand or used + demand <= guards.capacity[guard]:
            broken[guard] = max(used - guards.capacity[guard], 0)
            continue
        for entry in range(starts[num_guards], filled):
            v = new_end[entry] >> 1
            if place[v] < 0:
                place[v], columns[num_columns] = num_columns, v
                num_columns += 1
            new_end[entry] = 2 * place[v] + (new_end[entry] & 1)
        kept[num_guards], capacity[num_guards], starts[num_guards + 1] = guard, left, filled
        num_guards += 1

    size, use_starts = starts[num_guards], np.zeros(2 * num_columns + 2, np.int64)
    for entry in range(size):
        use_starts[new_end[entry] + 2] += 1
    for later in range(2, len(use_starts)):
        use_starts[later] += use_starts[later - 1]
    use_guard, use_amount = np.empty(size, np.int64), np.empty(size, np.int64)
    for guard in range(num_guards):
        for entry in range(starts[guard], starts[guard + 1]):
            use = use_starts[new_end[entry] + 1]
            use_guard[use], use_amount[use] = guard, amount[entry]
            use_starts[new_end[entry] + 1] += 1
    new_ends, new_width = np.empty(2 * num_columns, np.int64), np.empty(num_columns, np.int64)
    is_continuous = np.empty(num_columns, np.bool_)
    for k in range(num_columns):
        v = columns[k]
        new_ends[2 * k], new_ends[2 * k + 1] = ends[2 * v], ends[2 * v + 1]
        new_width[k], is_continuous[k] = width[v], guards.is_continuous[v]
    by_guard = capacity[:num_guards], kept[:num_guards], starts[: num_guards + 1], new_end, amount
    fields = (new_width, is_continuous) + by_guard + (use_starts, use_guard, use_amount)  # noqa: RUF005
    return fields, new_ends, kept[:num_guards], place, broken
