"""The classical warm start: a cost for each option, and a price for what it uses.

The prices are Lagrange multipliers of the guards. They shape the order of induction and the
starting angles. They give no solution and never touch a shot.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from feasvqc._ansatz.guarded.tables import Tables
from feasvqc._core.deadline import seconds_left
from feasvqc._core.types import Floats
from feasvqc._objectives.polynomial import Polynomial

_ASCENT_STEPS = 400  # of the subgradient method; a start needs only rough multipliers
_STEP_SIZES = 0.3, 0.006  # first and last, of the logarithm of a multiplier
_TEMPERATURES = 0.1, 0.001  # first and last, in mean costs
_TIME_KEPT = 0.75  # the share of a time limit that is left for the search


class Prices(NamedTuple):
    """``price`` is for each option. ``unit`` is what a taken option typically costs extra."""

    cost: Floats
    price: Floats
    unit: float


def linearised(polynomial: Polynomial, tables: Tables, at: Floats) -> Floats:
    """The cost of each option: the partial derivatives at the bits or their means, ``at``."""
    return bit_gradient(polynomial, at)[tables.bit] * tables.value


def bit_gradient(polynomial: Polynomial, at: Floats) -> Floats:
    gradient = np.zeros(len(at))
    literal_values = np.concatenate([at, 1 - at[::-1]])  # index ~i counts from the end
    for literals, coefficients in polynomial.by_degree:
        factors = literal_values[literals.T]
        for place, literal in enumerate(literals.T):
            others = factors[:place].prod(axis=0) * factors[place + 1 :].prod(axis=0)
            partial = np.bincount(literal % (2 * len(at)), coefficients * others, 2 * len(at))
            gradient += partial[: len(at)] - partial[len(at) :][::-1]
    return gradient


def warm_start(polynomial: Polynomial, tables: Tables, multipliers: bool) -> Prices:
    """Climb the smoothed Lagrangian dual by Adam, in the logarithms of the multipliers."""
    means = np.full(tables.num_bits, 0.5)
    cost = linearised(polynomial, tables, means)
    scale = _typical_excess(tables, cost, np.ones(len(cost))) or 1.0
    if not multipliers or not cost.any():
        return Prices(cost, np.zeros(len(cost)), scale)

    amounts = tables.amount / tables.unit[tables.guard]
    usage = csr_array((amounts, tables.guard, tables.use_starts), (len(cost), len(tables.unit)))
    load, capacity = usage.T.tocsr(), tables.capacity / tables.unit
    multiplier = np.full(len(capacity), 0.3 * scale * tables.num_bits / max(1.0, amounts.sum()))
    momentum, square, taken = np.zeros(len(capacity)), np.zeros(len(capacity)), np.zeros(len(cost))
    allowed = seconds_left()
    step_sizes = np.geomspace(*_STEP_SIZES, _ASCENT_STEPS)
    temperatures = scale * np.geomspace(*_TEMPERATURES, _ASCENT_STEPS)
    for done, (step_size, temperature) in enumerate(zip(step_sizes, temperatures, strict=True), 1):
        shares = _soft_minimum(tables, (cost + usage @ multiplier) / temperature)
        overload = load @ shares - capacity
        momentum += 0.3 * (overload - momentum)
        square += max(0.1, 1 / done) * (overload**2 - square)
        multiplier *= np.exp(step_size * momentum / np.sqrt(square + 1e-12))
        taken += max(0.05, 1 / done) * (shares - taken)
        if polynomial.degree > 1:
            means[tables.bit[tables.value]] = taken[tables.value]
            cost = linearised(polynomial, tables, means)
        if seconds_left() < _TIME_KEPT * allowed:
            break
    unit = max(_typical_excess(tables, cost, taken), 1e-6 * scale)
    return Prices(cost, usage @ multiplier, unit)


def _soft_minimum(tables: Tables, values: Floats) -> Floats:
    """The Boltzmann share of each option within its step."""
    weights = np.exp(tables.least(values)[tables.step_of] - values)
    return weights / np.add.reduceat(weights, tables.step_starts[:-1])[tables.step_of]


def _typical_excess(tables: Tables, cost: Floats, weights: Floats) -> float:
    """The weighted mean of what options cost beyond their step's cheapest, where they do."""
    excess = cost - tables.least(cost)[tables.step_of]
    return float(weights @ excess) / max(1e-9, float(weights @ (excess > 0)))
