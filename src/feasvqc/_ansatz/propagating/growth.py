"""A chain of changes to an incumbent, each of which mends a guard that earlier ones broke."""

import numpy as np

from feasvqc._constraints.propagation import Guards
from feasvqc._core.kernels import kernel
from feasvqc._core.types import Floats, Ints, Mask

_LONGEST = 4  # times the size, since some variables do not count towards that


@kernel
def grow(
    guards: Guards,
    ends: Ints,
    slack: Ints,
    merit: Floats,
    counts: Mask,
    seeds: Ints,
    size: int,
    picks: int,
    draws: Floats,
) -> tuple[Ints, Ints]:
    """The variables in the order in which they change, and how far each has moved.

    A *move* ``e`` raises end ``e`` of a fixed variable, and lowers its other end. While no guard is
    broken the chain goes on with a neighbour. Each choice is the best of so many random ``picks``.

    Args:
        ends: of the incumbent.
        slack: that it leaves. It is changed.
        merit: of each move.
        counts: whether each variable counts towards the ``size``.
        seeds: the moves with which a chain may begin.
        draws: uniform numbers. They are used again if they run out.
    """
    chain, shifts = np.empty(_LONGEST * size + 16, np.int64), np.zeros(len(counts), np.int64)
    broken, is_listed = np.empty(len(slack), np.int64), np.zeros(len(slack), np.bool_)
    candidates = np.empty(max(picks, len(counts)), np.int64)
    length = counted = num_broken = drawn = 0
    for guard in range(len(slack)):
        if slack[guard] < 0:
            broken[num_broken], is_listed[guard] = guard, True
            num_broken += 1
    while counted < size and length < len(chain):
        found, guard = 0, -1
        while num_broken and not found:
            drawn += 1
            place = int(draws[drawn % len(draws)] * num_broken)
            guard = broken[place]
            for entry in range(guards.starts[guard], guards.starts[guard + 1]):
                end = guards.end[entry]
                if slack[guard] < 0 and ends[end] and not shifts[end >> 1]:
                    candidates[found] = entry
                    found += 1
            if not found:
                num_broken -= 1
                broken[place], is_listed[guard] = broken[num_broken], False
        move, amount = -1, 1
        for attempt in range(8 * picks):
            drawn += 3
            first, second = draws[drawn % len(draws)], draws[(drawn - 1) % len(draws)]
            third, entry = draws[(drawn - 2) % len(draws)], -1
            if found:
                entry = candidates[int(first * found)]
                tried = guards.end[entry] ^ 1
            elif length and attempt < 7 * picks:
                near = chain[int(first * first * length)]  # the earlier ones more often
                begin, stop = guards.use_starts[2 * near], guards.use_starts[2 * near + 2]
                if begin == stop:
                    continue
                row = guards.use_guard[begin + int(second * (stop - begin))]
                begin, stop = guards.starts[row], guards.starts[row + 1]
                tried = guards.end[begin + int(third * (stop - begin))]
                tried ^= ends[tried ^ 1] == 0 or (ends[tried] > 0 and drawn & 1 == 1)
            else:
                tried = seeds[int(first * len(seeds))]
            if (
                ends[tried ^ 1]
                and not shifts[tried >> 1]
                and (move < 0 or merit[tried] > merit[move])
            ):
                move = tried
                if found:
                    amount = min(ends[move ^ 1], -(slack[guard] // guards.amount[entry]))
            if move >= 0 and attempt + 1 >= picks:
                break
        if move < 0:
            break
        variable = move >> 1
        chain[length], shifts[variable] = variable, -amount if move & 1 else amount
        length, counted = length + 1, counted + counts[variable]
        for use in range(guards.use_starts[move ^ 1], guards.use_starts[(move ^ 1) + 1]):
            slack[guards.use_guard[use]] += amount * guards.use_amount[use]
        for use in range(guards.use_starts[move], guards.use_starts[move + 1]):
            guard = guards.use_guard[use]
            slack[guard] -= amount * guards.use_amount[use]
            if slack[guard] < 0 and not is_listed[guard]:
                broken[num_broken], is_listed[guard] = guard, True
                num_broken += 1
    return chain[:length], shifts
