"""The constraints of one problem, with an objective of the user's."""

import numbers
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from feasvqc._ansatz.protocols import Enumerable
from feasvqc._core.added import added
from feasvqc._core.checks import LARGEST, one_of
from feasvqc._core.types import Json, Name, Solution
from feasvqc._objectives.black_box import BlackBox
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.programs import simplest
from feasvqc._objectives.structured import Objective
from feasvqc._problems import inputs, objective_inputs
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.kinds.generalized_assignment import GeneralizedAssignment
from feasvqc._problems.penalties import safe_weight
from feasvqc._problems.registry import problem_from_json, problem_to_json, to_json
from feasvqc._problems.scoring import scored_by
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.variables import Digits
from feasvqc._problems.window import Entries, Window, scored_whole
from feasvqc._problems.writing import plain

_MOST_REMEMBERED = 1 << 27  # entries of all remembered solutions together; about 1 GB
_MOST_SUMMED = 5_000  # states, over which the mean of any polynomial is cheap


class Borrowing(Problem):
    """A problem whose solutions are written and named as those of its `underlying` one."""

    def named(self, solution: Solution) -> dict[Name, Name]:
        return self.underlying.named(solution)

    def remarks(self, solution: Solution) -> list[str]:
        return self.underlying.remarks(solution)

    def solution_rows(self, solution: Solution) -> list[tuple[Name, Name]]:
        return self.underlying.solution_rows(solution)

    def solution_labels(self) -> SolutionLabels | None:
        return self.underlying.solution_labels()

    def solution_from_rows(self, rows: Sequence[tuple[Name, Name]]) -> Solution:
        return self.underlying.solution_from_rows(rows)

    def solution_from_json(self, saved: Json) -> Solution:
        return self.underlying.solution_from_json(saved)


class Custom(Borrowing):
    """What `Problem.with_objective` returns.

    Args:
        constraints: the problem whose feasible solutions these are, or its JSON form.
        objective: a function of a solution, or a polynomial in the variable wires of that
            problem's default formulation. ``{"function": name}`` stands for a function that was
            not saved.
        maximize: look for the highest value.
    """

    kind = "custom"

    def __init__(self, constraints: Problem | Json, objective: Any, maximize: bool = False) -> None:
        if not isinstance(constraints, Problem):
            constraints = problem_from_json(constraints)
        self.constraints: Problem = constraints.underlying
        self.maximize = inputs.flag("maximize", maximize)
        self.headings = self.constraints.headings  # type: ignore[misc]  # they are borrowed
        self.objective: Polynomial | Callable[[Solution], float] | None = None
        self._name, self._known = "a polynomial", dict[Solution, float]()
        if objective_inputs.is_function(objective):
            name = getattr(objective, "__name__", type(objective).__name__)
            self.objective, self._name = objective, str(name)
        elif isinstance(objective, dict) and isinstance(objective.get("function"), str):
            for key in objective:
                one_of("key of a function", key, ["function"])
            self._name = objective["function"]
        else:
            self.objective = self._polynomial(objective)

    @cached_property
    def _wires(self) -> Formulation:
        return self.constraints.formulate()

    def _polynomial(self, objective: Any) -> Polynomial:
        if isinstance(objective, str | numbers.Number | None):
            raise ValueError(
                "an objective must be a function of a solution, a Polynomial or a diagonal "
                f"Hamiltonian, not {reprlib.repr(objective)}"
            )
        owner = self.constraints
        if isinstance(owner, BinaryProgram):  # only JSON can ask for this
            raise ValueError("a program with another polynomial is a problem of the kind binary")
        owner = owner.program if isinstance(owner, GeneralizedAssignment) else owner
        variables = getattr(owner, "variables", ())
        variables = variables or tuple(range(self._wires.ansatz.num_variables))
        return Polynomial(objective_inputs.read(objective, variables, (), None)[0])

    def with_objective(self, objective: Any, maximize: bool = False) -> Problem:
        return self.constraints.with_objective(objective, maximize)

    @property
    def underlying(self) -> Problem:
        return self.constraints

    def violation(self, solution: Solution) -> str | None:
        """The objective plays no part, so none of its errors is taken for a verdict."""
        return self.constraints.violation(solution)

    def cost(self, solution: Solution) -> float:
        violation = self.violation(solution)
        if violation is not None:
            raise ValueError(violation)
        if isinstance(self.objective, Polynomial):
            if isinstance(self.constraints, GeneralizedAssignment):
                return float(self.objective(self.constraints.to_program(solution)))
            return float(self.objective(self._wires.encode(solution)))
        return self._value(self.constraints.solution_from_json(to_json(plain(solution))))

    def _is_allowed(self, solution: Solution) -> bool:
        return solution in self._known or self.constraints.is_feasible(solution)

    def _value(self, solution: Solution) -> float:
        """The function's value on a feasible solution. It is called once for each."""
        if solution not in self._known:
            if self.objective is None:
                raise ValueError(
                    f"the objective was the function {self._name}, which a file cannot hold; give "
                    "it again, by result.formulation.problem.with_objective(function)"
                )
            self.remember(solution, self.objective(solution))
        return self._known[solution]

    def remember(self, solution: Solution, cost: object) -> None:
        """Take the ``cost`` of a feasible ``solution`` on trust, as a saved result states it."""
        number = cost[()] if isinstance(cost, np.ndarray) else cost
        if getattr(number, "shape", None) == () and hasattr(number, "item"):
            number = number.item()  # a scalar of NumPy, JAX or PyTorch
        number = float(number) if isinstance(number, Decimal) else number
        if not isinstance(number, numbers.Real) or not abs(number) <= LARGEST:  # type: ignore[operator]
            raise ValueError(
                f"the objective {self._name} must return a finite number, but for the solution "
                f"{reprlib.repr(solution)} it returned {reprlib.repr(cost)}"
            )
        if len(self._known) * (len(solution) + 20) > _MOST_REMEMBERED:
            self._known.clear()
        self._known[solution] = float(number)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        pairs = self.constraints.formulations()
        if isinstance(self.objective, Polynomial):  # its variables are the wires of one encoding
            return tuple(pair for pair in pairs if pair[0] == pairs[0][0])
        return pairs

    def build(
        self, encoding: str, enforce: str, penalty: float | None, **options: Json
    ) -> Formulation:
        if not isinstance(self.objective, Polynomial):
            form = self.constraints.formulate(encoding, enforce, penalty=penalty, **options)
            return scored_by(self, form, self._value, self._is_allowed)
        if isinstance(self.constraints, GeneralizedAssignment):
            program = self.constraints.program.with_objective(self.objective, self.maximize)
            form = program.formulate(encoding, enforce, penalty=penalty, **options)
            return replace(self.constraints.from_program(form), problem=self)
        energy = -self.objective if self.maximize else self.objective
        form = self.constraints.formulate(encoding, enforce, penalty=1.0, **options)
        if isinstance(form.variables, Digits) and not isinstance(self._wires.variables, Digits):
            energy = energy.renamed(np.argsort(form.variables.variable))  # a diagram reorders them
        weight = None
        if form.penalty is not None:
            heavier = self.constraints.formulate(encoding, enforce, penalty=2.0, **options)
            reach = sum(abs(coefficient) for term, coefficient in energy.terms.items() if term)
            weight = penalty or safe_weight(0, reach)
            energy += weight * _rounded(heavier.objective - form.objective)
        return replace(form, problem=self, energy=_structured(energy, form), penalty=weight)

    def _least_energy(self) -> float:
        if not isinstance(self.objective, Polynomial):
            return -np.inf
        if isinstance(self.constraints, GeneralizedAssignment):
            program = self.constraints.program.with_objective(self.objective, self.maximize)
            return program._least_energy()
        return super()._least_energy()

    @added
    def window(self, solution: Solution, free: Entries, **options: Entries) -> Window:
        """The window of its constraints on ``solution`` and ``free``, with their ``options``."""
        return scored_whole(self, self.constraints.window(solution, free, **options))

    def arguments(self) -> dict[str, Json]:
        objective: Json = {"function": self._name}
        if isinstance(self.objective, Polynomial):
            objective = [[list(term), value] for term, value in self.objective.terms.items()]
        constraints = problem_to_json(self.constraints)
        return {"constraints": constraints, "objective": objective, "maximize": self.maximize}

    def describe(self) -> str:
        constraints = ", ".join(filter(None, [self.constraints.kind, self.constraints.describe()]))
        absent = " (a function that was not saved)" if self.objective is None else ""
        return f"{self._name}{absent} on {constraints}"


def _rounded(violations: Polynomial) -> Polynomial:
    """Without what floating point leaves of the old costs, which cancel in it."""
    return Polynomial((term, round(value, 6)) for term, value in violations.terms.items())


def _structured(energy: Polynomial, form: Formulation) -> Objective:
    """The energy in a form whose mean is exact, if this family of ansatz has one for it."""
    simple, ansatz = simplest(energy, form.ansatz.num_variables), form.ansatz
    few_states = isinstance(ansatz, Enumerable) and ansatz.num_states <= _MOST_SUMMED
    if energy.degree <= 1 or type(simple) is type(form.energy) or few_states:
        return simple
    return BlackBox(simple, energy)
