"""The distribution of the queries that a search needs."""

import math
import numbers
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.spaces import MAX_SIZE
from feasvqc._core.checks import integer, one_of, resolve_seed
from feasvqc._core.types import Floats
from feasvqc._objectives.black_box import is_function
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._results.starts import Start
from feasvqc.gas._emulator import Emulator
from feasvqc.gas._listed import ListedEnergy
from feasvqc.gas._ranks import Ranking, simulate
from feasvqc.gas._rounding import RoundedEnergy, round_energy
from feasvqc.gas._schedules import Counting, Schedule, as_schedule
from feasvqc.gas._start import resolve_start

_GIVE_UP = 22.5  # times sqrt(N), as in the original algorithm


def queries_to_optimum(
    problem_or_form_or_size: Problem | Formulation | float,
    *,
    schedule: str | Schedule | Counting = "ladder",
    runs: int = 1000,
    seed: int | None = None,
    start: Start | None = None,
    params: ArrayLike | None = None,
    floor: float | None = None,
    max_queries: int | None = None,
    unit: Literal["queries", "measurements"] = "queries",
) -> Floats:
    """Simulate searches by rank: the queries that each takes until it first measures an optimum.

    This is a study of a schedule, not a solver. Its runs are told when they have arrived, and do
    not stop at any confidence. So the 99% quantile is the budget for a 99% probability.

    Args:
        problem_or_form_or_size: a number of distinct costs, of any size. Or a problem or a
            formulation, whose energies are enumerated once, ties included.
        schedule: as for `solve`.
        runs: the number of searches.
        seed: repeats them.
        start: a solution or a result, which sets the first threshold, as for `solve`.
        params: angles for the ansatz. By default it is uniform.
        floor: start from the angles of ``start``, or from ``params``, as for `solve`.
        max_queries: a run that needs more is a miss. The default is ``22.5 sqrt(N)``.
        unit: ``"queries"``, or ``"measurements"`` to count those instead.

    Returns:
        A count for each run, and ``inf`` for a miss.

    >>> queries = queries_to_optimum(2**40, runs=10_000, seed=0)
    >>> bool(np.mean(queries <= 3.5 * 2**20) > 0.99)
    True

    Ominato, Ohyama and Yamaguchi, "Grover Adaptive Search With Fewer Queries", Algorithm 2.
    """
    plan, runs = as_schedule(schedule), integer("runs", runs)
    one_of("unit", unit, ("queries", "measurements"))
    if max_queries is not None:
        integer("max_queries", max_queries, minimum=0)
    rng = np.random.default_rng(resolve_seed(seed))
    if isinstance(problem_or_form_or_size, int | float | numbers.Real):
        for name, given in {"start": start, "params": params, "floor": floor}.items():
            if given is not None:
                raise ValueError(f"{name} needs a problem or a formulation, not a size")
        ranking, marked = Ranking(_size(problem_or_form_or_size)), None
    else:
        origin = resolve_start(problem_or_form_or_size, start, params, floor)
        space, form = origin.space(), origin.form
        rounded: ListedEnergy | RoundedEnergy
        if is_function(form.energy):
            rounded = ListedEnergy.of(form, origin.size)
        else:
            rounded = round_energy(form, emulated=True)
        emulator = Emulator(space, rounded, rng)
        ranking, marked = Ranking(float(origin.size), emulator.ranking()), None
        if origin.solution is not None:
            marked = min(emulator.mass(rounded.level(form.encode(origin.solution))), 1.0)
    limit = _GIVE_UP * math.sqrt(ranking.size) if max_queries is None else max_queries
    queries, measurements = simulate(plan, ranking, runs, rng, limit, marked)
    return queries if unit == "queries" else measurements


def _size(size: float) -> float:
    is_integral_float = isinstance(size, float) and size.is_integer()
    if integer("the size", int(size) if is_integral_float else size) > MAX_SIZE:
        raise ValueError(f"the size must be at most {MAX_SIZE:g}")
    return float(size)
