"""Reversible tests of the guards, for Grover oracles: of dead ends, and of how bad they are."""

import math
from statistics import fmean

from feasvqc._ansatz.guarded.plan import GuardedPlan, options_of
from feasvqc._arithmetic.blocks import Add, AllOf, AtLeast, Toggle, ones, predicate
from feasvqc._arithmetic.gates import Block, Predicate, undo


def feasibility_test(plan: GuardedPlan, any_guard: bool = False) -> Predicate:
    """Whether bits that the circuit prepared keep every row. The wires after them start at 0.

    With ``any_guard`` they may come from another circuit.
    """
    free = plan.num_bits  # the first wire that is not in use
    if any(guard.capacity < 0 for guard in plan.guards):
        return predicate((), free, free + 1)
    # A dead end takes the last option of its step, so no other can overdraw a guard.
    last_options = {options_of(step)[-1] for step in plan.steps}
    blocks: list[Block] = []
    kept = []
    for guard in plan.guards:
        if not any_guard and last_options.isdisjoint((u.bit, u.value) for u in guard.uses):
            continue
        width = guard.demand.bit_length()
        used, scratch = range(free, free + width), range(free + width, free + 2 * width - 1)
        most = 0
        for _, bit, value, amount in guard.uses:
            most += amount
            literal = bit if value else ~bit
            blocks.append(Add.constant(amount, literal, used[: most.bit_length()], scratch))
        overdrawn = AtLeast(used, guard.capacity + 1, scratch)
        blocks.append(overdrawn)
        kept.append(~overdrawn.result)
        free = scratch.stop
    if not kept:
        return predicate((), ~free, free + 1)
    all_kept = AllOf(tuple(kept), range(free, free + len(kept) - 1))
    return predicate([*blocks, all_kept], all_kept.result, free + all_kept.used)


def overdraft_shifts(plan: GuardedPlan) -> list[int]:
    """For each guard, the power of 2 that brings its mean amount to about the largest such mean."""
    means = [fmean(use.amount for use in guard.uses) for guard in plan.guards]
    largest = max(means, default=1)
    return [round(math.log2(largest / mean)) for mean in means]


def violation_below(plan: GuardedPlan, bound: int) -> Predicate:
    """Whether the overdrafts, shifted by `overdraft_shifts`, add up to less than ``bound``.

    A register that starts at ``2^w - capacity`` adds up what a guard uses. Its top bit then says
    that the capacity is reached, and the bits below it hold the overdraft. One register serves all.
    """
    shifted = list(zip(plan.guards, overdraft_shifts(plan), strict=True))
    most = sum(guard.demand - guard.capacity << shift for guard, shift in shifted)
    widths = [max(g.capacity, g.demand - g.capacity).bit_length() for g in plan.guards]
    total = range(plan.num_bits, plan.num_bits + most.bit_length())
    register = range(total.stop, total.stop + max(widths) + 1)
    overdraft = range(register.stop, register.stop + max(widths))
    scratch = range(overdraft.stop, overdraft.stop + max(len(total), len(register)))
    if bound > most:
        return predicate((), ~scratch[0], scratch.stop)
    blocks: list[Block] = []
    for (guard, shift), width in zip(shifted, widths, strict=True):
        used, places = register[: width + 1], (guard.demand - guard.capacity).bit_length()
        computing: list[Block] = [Toggle(used[k]) for k in ones(2**width - guard.capacity)]
        for _, bit, value, amount in guard.uses:
            computing.append(Add.constant(amount, bit if value else ~bit, used, scratch))
        computing += [Toggle(overdraft[k], (used[-1], used[k])) for k in range(places)]
        blocks += [*computing, Add(tuple(overdraft[:places]), total[shift:], scratch)]
        blocks += undo(computing)
    comparator = AtLeast(total, bound, scratch)
    return predicate([*blocks, comparator], ~comparator.result, scratch.stop)
