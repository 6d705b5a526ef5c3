"""Holding a problem's formulations and its JSON form to brute force."""

import json
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from feasvqc._ansatz.protocols import Enumerable
from feasvqc._core.added import is_added
from feasvqc._core.types import Bits, Json, Solution
from feasvqc._problems import registry
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.window import NoWindow, Window
from feasvqc.testing._common import all_bits, require, require_close, spelled

_MAX_BRUTE_FORCE = 14  # variable wires
_MAX_STATES = 1 << 16  # each is decoded and scored
_MOST_SAVED = 20  # solutions of each formulation
_WINDOWS = 12  # of each problem, of all sizes in turn


def check_problem(problem: Problem, solutions: Iterable[Solution] | None = None) -> None:
    """Hold each formulation of a small problem to its ``cost``, and try its JSON form.

    Every feasible solution must be prepared, at the energy that its cost gives. Infeasible states
    may occur only under a penalty, and then above the optimum, or in a dead end. A registered
    problem must come back from JSON with the same costs. If it has windows, every feasible
    solution of each must lift to a feasible one, at its cost plus the offset.

    Args:
        problem: an instance that is small enough to list. A formulation of over 65,536 states is
            passed over, unless it is the default one.
        solutions: candidates that include every feasible solution, written as ``decode`` writes
            them. By default they are what all bit strings decode to, in each formulation of at
            most 14 variable wires.

    Raises:
        AssertionError: naming the first thing that disagrees.
        ValueError: if the problem is too large to check.

    >>> import feasvqc as fq
    >>> check_problem(fq.Knapsack([3, 4, 5], [2, 3, 4], capacity=5))
    """
    forms = [problem.formulate(*pair) for pair in problem.formulations()]
    if solutions is None:
        solutions = _decodable(forms)
    costs = {found: problem.cost(found) for found in solutions if problem.is_feasible(found)}
    require(costs, "no solution is feasible, so there is nothing to check")
    for form in forms:
        prepared = _prepared(form)
        if prepared is not None:
            _check_formulation(form, prepared, costs)
        elif form is forms[0]:
            raise ValueError(
                "the default formulation is too large to list; check a smaller problem"
            )
    with suppress(NoWindow):
        _check_windows(problem, list(costs))
    if problem.kind in registry.kinds():
        again = registry.problem_from_json(_through_json(registry.problem_to_json(problem)))
        require(again.maximize == problem.maximize, "the JSON form loses maximize")
        require_close(list(map(again.cost, costs)), list(costs.values()), "JSON changes the costs")


def _check_windows(problem: Problem, solutions: list[Solution]) -> None:
    if not is_added(problem, "window"):
        return
    rng = np.random.default_rng(0)
    for number in range(_WINDOWS):
        solution = solutions[rng.integers(len(solutions))]
        size = len(solution[0] if isinstance(solution[0], tuple) else solution)
        free = rng.permutation(size)[: 2 + number % max(size - 1, 1)].tolist()
        window = problem.window(solution, free)
        name = f"the window {free} on {solution}"
        require(isinstance(window, Window), f"{name} is no feasvqc.Window")
        require(window.problem.maximize == problem.maximize, f"{name} has the other sense")
        if window.start is not None:
            require(window.problem.is_feasible(window.start), f"in {name}, start is infeasible")
            require(window.lift(window.start) == solution, f"in {name}, start lifts to another")
        form = window.problem.formulate()
        prepared = _prepared(form)
        for small in {*map(form.decode, () if prepared is None else prepared)}:
            if small is not None:
                lifted = window.lift(small)
                require(
                    problem.is_feasible(lifted), f"{name} lifts {small} to the infeasible {lifted}"
                )
                fault = f"in {name}, the cost of {small} plus the offset is not that of {lifted}"
                require_close(
                    window.problem.cost(small) + window.offset, problem.cost(lifted), fault
                )


def _through_json(value: Json) -> Json:
    return json.loads(json.dumps(value))


def _decodable(forms: list[Formulation]) -> set[Solution]:
    small = [form for form in forms if form.ansatz.num_variables <= _MAX_BRUTE_FORCE]
    if not small:
        raise ValueError(
            f"check_problem tries every bit string of at most {_MAX_BRUTE_FORCE} variable wires; "
            "check a smaller problem, or list its solutions"
        )
    decoded = (form.decode(bits) for form in small for bits in all_bits(form.ansatz.num_variables))
    return {solution for solution in decoded if solution is not None}


def _prepared(form: Formulation) -> Bits | None:
    ansatz = form.ansatz
    if isinstance(ansatz, Enumerable) and ansatz.num_states <= _MAX_STATES:
        return np.concatenate([bits for bits, _ in ansatz.states(ansatz.uniform_params())])
    if 2**ansatz.num_variables > _MAX_STATES:
        return None
    every = all_bits(ansatz.num_variables)
    return every[ansatz.prepares(every)]


def _check_formulation(form: Formulation, prepared: Bits, costs: dict[Solution, float]) -> None:
    name = f"{form.encoding}, enforce={form.enforce}"
    optimum = min(map(form.problem.energy_of, costs.values()))
    lowest: dict[Solution, float] = {}  # slack bits give a solution several states
    for bits, energy in zip(prepared, form.energies(prepared).tolist(), strict=True):
        solution = form.decode(bits)
        if solution is not None:
            require(solution in costs, f"{name} prepares {solution}, which solutions lacks")
            lowest[solution] = min(energy, lowest.get(solution, np.inf))
        elif form.always_feasible:
            raise AssertionError(f"{name} prepares {spelled(bits)}: {form.violation(bits)}")
        elif form.penalty is not None:
            require(energy > optimum, f"in {name}, the penalty of {spelled(bits)} is too small")
    for solution in list(lowest)[:_MOST_SAVED]:
        require(isinstance(form.problem.named(solution), dict), "named must return a dict")
        if form.write is not None:
            written = form.encode(solution)
            require(form.decode(written) == solution, f"in {name}, encode does not undo decode")
            require_close(form.energies([written])[0], lowest[solution], "encode leaves a penalty")
        restored = form.problem.solution_from_json(_through_json(registry.to_json(solution)))
        require(restored == solution, f"solution_from_json turns {solution} into {restored}")
    for solution, cost in costs.items():
        require(solution in lowest, f"{name} never prepares the feasible {solution}")
        fault = f"in {name}, the energy of {solution} does not match its cost {cost:g}"
        require_close(lowest[solution], form.problem.energy_of(cost), fault)
