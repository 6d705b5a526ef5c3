"""The rule of `plan`, one shot at a time and in plain Python, to hold the fast faces against."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from feasvqc._ansatz.guarded.plan import GuardedPlan, Option, Step, options_of
from feasvqc._constraints.system import is_open
from feasvqc._core.types import Ints


def sample(plan: GuardedPlan, params: Sequence[float], rng: np.random.Generator) -> list[int]:
    """The bits of one measurement."""
    bits, slack = [0] * plan.num_bits, np.array([guard.capacity for guard in plan.guards])
    for step in plan.steps:
        *free, last = branches(plan, step, slack)
        drawn = (option for option in free if rng.random() < math.sin(params[option[0]] / 2) ** 2)
        bit, value = taken = next(drawn, last)
        bits[bit] = value
        _subtract(plan, taken, slack)
    return bits


def amplitude(plan: GuardedPlan, params: Sequence[float], bits: Sequence[int]) -> float:
    """The real amplitude of these bits. Its square is their probability."""
    product, slack = 1.0, np.array([guard.capacity for guard in plan.guards])
    for step in plan.steps:
        options = branches(plan, step, slack)
        taken = [(bit, value) for bit, value in options if bits[bit] == value]
        if not taken or sum(bits[bit] for bit in step) > 1:
            return 0.0
        for bit, _ in options[: options.index(taken[0])]:
            product *= math.cos(params[bit] / 2)
        if taken[0] != options[-1]:
            product *= math.sin(params[taken[0][0]] / 2)
        _subtract(plan, taken[0], slack)
    return product


def branches(plan: GuardedPlan, step: Step, slack: Ints) -> list[Option]:
    """The options that a step can take. The bit of each but the last of them is free."""
    options = options_of(step)
    uses = (np.array(plan.uses[option], np.int64).reshape(-1, 2).T for option in options)
    opened = [is_open(slack[guards], amounts) for guards, amounts in uses]
    return list(itertools.compress(options, opened)) or [options[-1]]


def _subtract(plan: GuardedPlan, option: Option, slack: Ints) -> None:
    for guard, amount in plan.uses[option]:
        slack[guard] -= amount
