"""A problem with further rules."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from feasvqc._constraints.rows import Infeasible
from feasvqc._constraints.system import System
from feasvqc._core.added import added
from feasvqc._core.checks import first_few
from feasvqc._core.types import Ints, Json, Name, Solution
from feasvqc._objectives.black_box import is_function
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._problems import bounding, program_inputs
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import ENFORCEMENTS, Formulation
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.kinds.custom import Borrowing, Custom
from feasvqc._problems.program_inputs import Constraint
from feasvqc._problems.registry import problem_from_json, problem_to_json
from feasvqc._problems.rules import formulating
from feasvqc._problems.rules.entries import read_excluded, rules_on_entries
from feasvqc._problems.rules.part import Part, converted, fixed_by
from feasvqc._problems.rules.variables import NO_CELL, RuleVariables
from feasvqc._problems.scoring import scored_by
from feasvqc._problems.window import (
    Entries,
    GridWindow,
    NoWindow,
    Window,
    checking,
    entries,
    scored_whole,
)

_NAMES_SHOWN = 12


class Restricted(Borrowing):
    """What `Problem.subject_to` and `Problem.restricted` return.

    Args:
        original: the problem that gets the rules, or its JSON form.
        constraints: rows as `BinaryProgram` takes them.
        excluded: pairs of an integer variable's number and a value that it must not take.

    Attributes:
        rows: the constraints that are linear in the integers, by the numbers of those.
    """

    kind = "restricted"

    def __init__(
        self,
        original: Problem | Json,
        constraints: program_inputs.Constraints = (),
        excluded: Iterable[Sequence[int]] = (),
    ) -> None:
        if not isinstance(original, Problem):
            original = problem_from_json(original)
        self.original: Problem = original
        self.maximize, self.variables = self.original.maximize, RuleVariables.of(self.original)
        self.headings = self.original.headings  # type: ignore[misc]  # they are borrowed
        own = self.variables.program
        names = (
            *self.variables.names,
            *(own._beyond_integers.get("continuous", ()) if own else ()),
        )
        self.constraints = tuple(
            row if isinstance(row.name, str) else row._replace(name=f"rule {row.name}")
            for row in program_inputs.read_constraints(program_inputs.listed(constraints), names)
        )
        self.excluded = read_excluded(excluded, self.variables.bounds)
        self.rows = _numbered(self.constraints, self.variables.names)
        if len(self.rows) < len(self.constraints) and self.program is None:
            raise ValueError(f"the rules of a {self.original.kind} problem cannot hold products")

    @added
    def subject_to(self, constraints: program_inputs.Constraints) -> Problem:
        rows = [*self.constraints, *program_inputs.listed(constraints)]
        return Restricted(self.original, rows, self.excluded)

    @added
    def restricted(self, fix: Any = None, forbid: Any = ()) -> Problem:
        rows, excluded = rules_on_entries(self.underlying, self.variables, fix, forbid)
        named = {row.name: row for row in (*self.constraints, *rows)}
        return Restricted(self.original, named.values(), dict.fromkeys([*self.excluded, *excluded]))

    def with_objective(self, objective: Any, maximize: bool = False) -> Problem:
        scored = self.original.with_objective(objective, maximize)
        return Restricted(scored, self.constraints, self.excluded)

    # Scoring

    @cached_property
    def system(self) -> System:
        """The rules on wires, in exact integers."""
        size = len(self.variables.names)
        return System.of(formulating.exact_rows(self.rows, size), self.variables.bounds)

    def violation(self, solution: Solution) -> str | None:
        if violation := self.original.violation(solution):
            return violation
        if self.program is not None:
            return self.program.violation(self.to_program(solution))
        broken = np.flatnonzero(self.system.violations(self.variables.values(solution)))
        names = first_few([str(self.rows[row].name) for row in broken], _NAMES_SHOWN)
        if len(broken) > 1:
            return f"infeasible: constraints {names} are broken"
        return f"infeasible: constraint {names} is broken" if len(broken) else None

    def cost(self, solution: Solution) -> float:
        if violation := self.violation(solution):
            raise ValueError(violation)
        if self._mixed and self.is_program_cost:  # a rule may move the continuous values
            return self._mixed.cost(self.to_program(solution))
        return self.original.cost(solution)

    def named(self, solution: Solution) -> dict[Name, Name]:
        named = self.original.named(solution)
        moved = self._mixed.named(self.to_program(solution)) if self._mixed else {}
        return named | {
            name: moved[name] for name in named.keys() & moved.keys() - {*self.variables.names}
        }

    @property
    def _mixed(self) -> BinaryProgram | None:
        """The program, if it has continuous or hidden variables."""
        return self.program if self.program and self.program._mixed else None

    def _least_energy(self) -> float:
        form, size = self.variables.form, len(self.variables.names)
        if bounding.has_own_cost(self.original):
            return -np.inf
        if self.program is not None:
            least = self.program._least_energy()
        else:
            assert form is not None
            least = bounding.least_energy(form, formulating.rows_on_bits(self.rows, size))
        return least if self.is_program_cost else self.original._least_energy()

    def remember(self, solution: Solution, cost: object) -> None:
        if isinstance(self.original, Custom):
            self.original.remember(solution, cost)

    # As a program

    @cached_property
    def _is_polynomial(self) -> bool:
        if self.variables.form is not None:
            return not is_function(self.variables.form.energy)
        return not isinstance(self.original, Custom) or isinstance(
            self.original.objective, Polynomial
        )

    @cached_property
    def program(self) -> BinaryProgram | None:
        """All its constraints as a program, unless some are those of a family of ansatz.

        Its objective is the energy, signed as the cost is. After the problem's variables comes one
        for each excluded value, which is 1 above it.
        """
        own, form = self.variables.program, self.variables.form
        if form is not None and (form.ansatz.registers or not form.ansatz._rows_are_exact):
            return None
        arguments = BinaryProgram.arguments(own) if own else {"constraints": []}
        if not self._is_polynomial:
            arguments["objective"] = {}
        elif form is not None:
            arguments["objective"] = form.objective * (-1 if self.maximize else 1)
        elif isinstance(self.original, Custom):
            arguments["objective"] = self.original.objective
        names = [*self.variables.names, *arguments.get("continuous", ())]
        rows, bounds = [*arguments["constraints"], *self.constraints], list(self.variables.bounds)
        for variable, value in self.excluded:
            (low, high), name = bounds[variable], f"forbid {names[variable]} -> {value}"
            below, above = (
                {names[variable]: 1, name: w} for w in (value - 1 - high, low - value - 1)
            )
            rows += Constraint(name, below, upper=value - 1), Constraint(f"{name} ", above, low)
            names, bounds = [*names, name], [*bounds, (0, 1)]
        arguments |= {"constraints": rows, "variables": names, "bounds": bounds}
        arguments["maximize"] = self.maximize
        return BinaryProgram(**arguments)

    @property
    def is_program_cost(self) -> bool:
        """Whether the objective of `program` is the cost itself."""
        return self._is_polynomial and type(self.original).energy_of is Problem.energy_of

    def to_program(self, solution: Solution) -> Solution:
        return self.extended(self.variables.values(solution).tolist())

    def extended(self, values: list[int]) -> Solution:
        """With the variables that `program` adds."""
        values += [int(values[variable] > value) for variable, value in self.excluded]
        if (program := self._mixed) and program._mixed and len(values) < len(program.variables):
            return program._mixed.with_hidden(dict(zip(program.variables, values, strict=False)))
        return tuple(values)

    def from_values(self, values: Solution | Ints) -> Any:
        """The inverse of `to_program`."""
        return self.variables.solution(np.asarray(values)[: len(self.variables.names)])

    def formulations(self) -> tuple[tuple[str, str], ...]:
        form = self.variables.form
        has_rows = form is None or form.ansatz._rows_are_exact
        encoding = self.original.formulations()[0][0]
        return tuple((encoding, enforce) for enforce in (ENFORCEMENTS if has_rows else ["all"]))

    def build(
        self, encoding: str, enforce: str, penalty: float | None, **options: Json
    ) -> Formulation:
        options |= {"enforce": enforce, "penalty": penalty}
        try:
            form = self._on_values(options)
        except Infeasible as error:  # the rules that fix variables are no longer among the rows
            fixing = [row.name for row in self.rows if fixed_by([row], self.variables.bounds)]
            given = first_few(
                [str(name) for name in fixing if str(name) not in str(error)], _NAMES_SHOWN
            )
            raise Infeasible(f"{error}, given {given}" if given else str(error)) from None
        form = converted(form, self.from_values, self.to_program)
        form = self.variables.shown(replace(form, problem=self, encoding=encoding))
        if self._is_polynomial:
            return form
        return scored_by(self, form, self.original.cost, self.is_feasible)

    def _on_values(self, options: dict[str, Json]) -> Formulation:
        own, sign = self.variables.form, -1 if self.maximize else 1
        if own is not None and (options.get("ansatz") == "family" or self.program is None):
            return formulating.by_family(own, self.rows, options, self._is_polynomial)
        program = self.program
        assert program is not None
        if self._mixed:
            return program.formulate(**options)
        terms = {term: sign * value for term, value in program._terms.items()}
        rows = _numbered(program.constraints, program.variables)
        return formulating.by_program(terms, rows, program.bounds, self.fixed, options)

    @cached_property
    def fixed(self) -> dict[int, int]:
        """An entry that takes one value takes no other."""
        fixed, cells = fixed_by(self.rows, self.variables.bounds), self.variables.cells
        if cells is None:
            return fixed
        taken = cells[np.isin(cells, [cell for cell in fixed if fixed[cell]]).any(axis=1)]
        return dict.fromkeys(taken[taken != NO_CELL].tolist(), 0) | fixed

    # Windows

    @added
    def window(self, solution: Solution, free: Entries, **options: Any) -> Window:
        """The window on ``solution`` and ``free``, in which the rules lose their frozen part.

        The ``options`` are those of the problem's own windows.
        """
        self.cost(solution)
        if self.program is None or (
            self.variables.cells is None and not self.variables.are_entries
        ):
            window = self.original.window(solution, free, **options)
            small = Restricted(window.problem, self.rows_in(window))
            return Window(small, checking(small, window.lift), window.offset, window.start)
        cells, size = self.variables.cells, len(self.variables.names)
        chosen = entries("free", free, size if cells is None else len(cells))
        variables = (
            chosen.tolist() if cells is None else cells[chosen][cells[chosen] != NO_CELL].tolist()
        )
        variables += [size + k for k, (v, _) in enumerate(self.excluded) if v in variables]
        window = self.program.window(self.to_program(solution), variables, **options)
        own = replace(window, lift=lambda small: self.from_values(window.lift(small)))
        return own if self.is_program_cost else scored_whole(self, own)

    def rows_in(self, window: Window) -> list[Constraint]:
        """The rules on the wires of one of the problem's own windows."""
        cells, size = self.variables.cells, len(self.variables.names)
        if not isinstance(window, GridWindow) or cells is None:
            raise NoWindow(f"the windows of {self.original.kind} do not take further rules")
        small, (groups, values, whole) = RuleVariables.of(window.problem), window.grid
        assert small.cells is not None
        frozen, place = self.variables.values(whole), np.full(size, -1)
        for group, own in zip(groups, small.cells, strict=True):
            place[cells[np.ix_(group, values[own != NO_CELL])]] = own[own != NO_CELL]
        frozen[place >= 0] = 0
        if size > cells.size:  # a flag follows the window's, unless a frozen entry needs it
            follows = np.flatnonzero(~frozen[cells[:, values]].any(axis=0))
            place[cells.size + values[follows]] = small.cells.size + follows
        return Part(frozen * (place < 0), place).rows(self.rows)

    # The rest is the problem's own

    @property
    def underlying(self) -> Problem:
        return self.original.underlying

    def energy_of(self, cost: float) -> float:
        return self.original.energy_of(cost)

    def cost_of(self, energy: float) -> float:
        return self.original.cost_of(energy)

    def arguments(self) -> dict[str, Json]:
        rows = [
            row._replace(coefficients={str(v): c for v, c in row.coefficients.items()})
            for row in self.constraints
        ]
        own = problem_to_json(self.original)
        return {"original": own, "constraints": rows, "excluded": self.excluded}

    def describe(self) -> str:
        count = len(self.rows) + len(self.excluded)
        rules = f"{count} further {'rule' if count == 1 else 'rules'}"
        return ", ".join(filter(None, [self.original.kind, self.original.describe(), rules]))


def without_rules(problem: Problem) -> Problem:
    return problem.original if isinstance(problem, Restricted) else problem


def _numbered(constraints: Iterable[Constraint], names: Sequence[Name]) -> list[Constraint]:
    number = {name: k for k, name in enumerate(names)}
    return [
        row._replace(coefficients={number[name]: c for name, c in row.coefficients.items()})
        for row in constraints
        if row.coefficients.keys() <= number.keys()
    ]
