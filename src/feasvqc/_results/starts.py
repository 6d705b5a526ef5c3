"""What a user gives a solver as ``start``: a solution, or an earlier result."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from feasvqc._ansatz.checked import family_of
from feasvqc._ansatz.protocols import Steerable
from feasvqc._core.types import Bits, Floats, Json, Name, Solution
from feasvqc._objectives.black_box import is_function
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.kinds.restricted import without_rules
from feasvqc._problems.registry import problem_to_json, to_json
from feasvqc._problems.writing import NoInverse, plain
from feasvqc._results.base import Result
from feasvqc._results.storage import rebuilt

Start: TypeAlias = Result | Solution | Sequence[int] | Mapping[Name, Name]


def solution_of(start: Json, form: Formulation) -> Solution | None:
    """The feasible solution in ``start``, written as `decode` writes it. A result may have none.

    If only further rules break it, this is the ansatz's nearest state, or None at a dead end.
    """
    solution = given_solution(start, form.problem)
    if solution is None or (isinstance(start, Result) and form.problem.is_feasible(solution)):
        return solution
    bits = bits_towards(start, form)
    bits = bits_of(solution, form) if bits is None else bits
    return solution if bits is None else form.decode(bits)


def given_solution(start: Json, problem: Problem) -> Solution | None:
    """The solution in ``start``. It may break further rules, but not the problem's own."""
    problem = without_rules(problem)
    if isinstance(start, Result):
        solution, earlier = start.solution, without_rules(start.formulation.problem)
        if solution is not None and problem is not earlier and type(problem) is type(earlier):
            with suppress(ValueError):  # the same names may stand in another order now
                solution = problem.solution_from_rows(earlier.solution_rows(solution))
        if solution is not None and (violation := problem.violation(solution)):
            raise ValueError(f"the solution of start is not feasible for this problem: {violation}")
        return solution
    if isinstance(start, Mapping) or hasattr(start, "iloc"):
        start = problem.solution_from_rows(list(start.items()))
    if not isinstance(start, tuple | list) and not getattr(start, "ndim", 0):
        raise ValueError(f"start must be a solution or a result, not {type(start).__name__}")
    solution, violation = plain(start), problem.violation(plain(start))
    if violation is not None:
        looks_like_angles = all(isinstance(value, float) for value in start)
        advice = "; angles go in params" if looks_like_angles else ""
        cause = violation.removeprefix("infeasible: ")
        raise ValueError(f"start is infeasible: {cause}{advice}")
    return solution


def bits_towards(start: Json, form: Formulation) -> Bits | None:
    """The state from which a search repairs a start that further rules break; else None."""
    solution = given_solution(start, form.problem)
    if solution is None or form.write is None or form.problem.is_feasible(solution):
        return None
    return family_of(form.ansatz)._nearest(np.asarray(form.write(solution), np.uint8))


def params_towards(start: Json, form: Formulation, spread: float) -> Floats:
    """Angles near a start that has no feasible solution, if it can be repaired."""
    if (bits := bits_towards(start, form)) is None:
        raise ValueError("start has neither a solution nor trained angles for the ansatz")
    if not isinstance(form.ansatz, Steerable):
        return form.ansatz.uniform_params()
    return form.ansatz.with_floor(form.ansatz.params_at(bits), spread)


def bits_of(solution: Solution, form: Formulation) -> Bits | None:
    """The bits of all wires at a solution, with auxiliary ones at 0, if they can be found."""
    try:
        bits = form.encode(solution)
    except NoInverse:
        return None
    return np.pad(bits, (0, form.ansatz.num_wires - len(bits)))


def params_near(solution: Solution, form: Formulation, spread: float) -> Floats | None:
    """`Formulation.params_for`, or None where the solution can only be a bar to beat."""
    if not isinstance(form.ansatz, Steerable):
        return None
    try:
        return form.params_for(solution, spread)
    except NoInverse:
        return None


def is_same_circuit(one: Formulation, other: Formulation) -> bool:
    """Whether angles mean the same in both, by every option of the circuit that a result saves."""

    def described(form: Formulation) -> Json:
        shape = type(form.ansatz), form.ansatz.num_wires, form.ansatz.num_params
        return shape, to_json([form.encoding, form.enforce, form.options, form.layout])

    return described(one) == described(other)


def trained_start(start: object, given: Problem | Formulation) -> tuple[Formulation, Floats] | None:
    """The formulation to go on in and its angles, if ``start`` is a result that has any for it.

    A formulation that is ``given`` is kept. A problem takes that of the result.
    """
    if not isinstance(start, Result):
        return None
    form, params = start.formulation, getattr(start, "params", None)
    problem = given.problem if isinstance(given, Formulation) else given
    if params is None or params.shape != (form.ansatz.num_params,):
        return None
    if problem is not form.problem and not _is_same_problem(problem, start):
        return None
    if isinstance(given, Formulation):
        return (given, params) if is_same_circuit(given, form) else None
    if problem is not form.problem and is_function(form.energy):  # a saved result has no function
        again = rebuilt(problem, form.encoding, form.enforce, form.penalty, form.options)
        form = again.relabel(form.layout)
    return form, params


def _is_same_problem(problem: Problem, result: Result) -> bool:
    earlier, solution = result.formulation.problem, result.solution
    if type(problem) is not type(earlier):
        return False
    try:
        # JSON cannot tell functions apart, so the cost has to agree too.
        is_alike = _data_of(problem) == _data_of(earlier)
        return is_alike and (solution is None or problem.cost(solution) == result.cost)
    except ValueError:  # it has no JSON form
        return False


def _data_of(problem: Problem) -> Json:
    """Its JSON form, without the name of any function that is its objective."""
    data = problem_to_json(problem)
    is_named = problem.underlying is not problem and isinstance(data.get("objective"), dict)
    return data | {"objective": None} if is_named else data
