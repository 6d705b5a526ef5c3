"""How good an answer is: beside the problem's bound, and beside the next best ones."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import TypeVar

import numpy as np

from feasvqc._core.added import is_added
from feasvqc._core.budget import Budget, Stop, StopReason
from feasvqc._core.deadline import deadline_in, seconds_left
from feasvqc._core.records import MOST_KEPT, Records
from feasvqc._core.types import Bits, Floats, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import flag
from feasvqc._results.base import Ranked, Result
from feasvqc._results.summary import leeway

R = TypeVar("R", bound=Result)
_BITS_KEPT, _LEAST_KEPT = 2**20, 10  # of all the kept solutions; each is read, scored and saved
_TIME_SHARE = 0.2  # of a time limit, for the bound


def begin_records(
    budget: Budget, form: Formulation, stop_at_bound: bool, start: Solution | None = None
) -> None:
    """Find the bound. This raises ValueError if it shows that nothing is feasible."""
    records, problem, stops = budget.records, form.problem, flag("stop_at_bound", stop_at_bound)
    records.size = min(max(_BITS_KEPT // form.ansatz.num_variables, _LEAST_KEPT), MOST_KEPT)
    with suppress(Stop), deadline_in(_TIME_SHARE * seconds_left()):
        records.bound = _bound_of(problem)
    if stops and records.bound is not None:
        worse = -1 if problem.maximize else 1
        records.target = problem.energy_of(records.bound + worse * leeway(records.bound))
    if start is not None:
        records.add_solution(problem.energy_of(problem.cost(start)), start)


def _bound_of(problem: Problem) -> float | None:
    """An older subclass may use the name for something else."""
    if not is_added(problem, "bound") or inspect.signature(problem.bound).parameters:
        return None
    bound = problem.bound()
    return float(bound) if isinstance(bound, Real) and math.isfinite(bound) else None


def record_shots(records: Records, form: Formulation, bits: Bits, energies: Floats) -> None:
    for row in np.argsort(energies, kind="stable")[: records.size].tolist():
        if energies[row] >= records.cutoff:
            return
        shot = bits[row, : form.ansatz.num_variables].copy()
        own_order = shot if form.layout is None else shot[np.argsort(form.layout)]
        records.add(energies[row], np.packbits(own_order).tobytes(), _reader(form, shot))


def _reader(form: Formulation, bits: Bits) -> Callable[[], Solution | None]:
    return lambda: form.decode(bits)


def with_records(result: R, budget: Budget) -> R:
    """The result with its bound, and with the best distinct solutions after its own."""
    records, problem = budget.records, result.formulation.problem
    if result.solution is None or result.cost is None:
        return replace(result, bound=records.bound)
    sign, bound = -1 if problem.maximize else 1, records.bound
    costs = {repr(result.solution): Ranked(result.solution, result.cost)}
    for read in records.readers():
        if len(costs) == records.size or (len(costs) > 1 and seconds_left() < 0):
            break
        if (solution := read()) is not None and repr(solution) not in costs:
            costs[repr(solution)] = Ranked(solution, problem.cost(solution))
    answer, *others = costs.values()
    others.sort(key=lambda ranked: sign * ranked.cost)
    if bound is not None and sign * (bound - result.cost) > leeway(bound):
        bound = None  # it was none
    reason = result.stop_reason
    if (
        bound is not None
        and budget.halted is None
        and problem.energy_of(result.cost) <= records.target
    ):
        reason = StopReason.OPTIMAL
    return replace(result, bound=bound, ranked=(answer, *others), stop_reason=reason)
