"""Polynomial objectives under linear constraints, in binary variables or small integers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from feasvqc._constraints.completion import Completion, LinearProgram
from feasvqc._constraints.model import Model
from feasvqc._constraints.relaxation import Relaxation
from feasvqc._constraints.rows import Infeasible, Row, integer_row, possible_rows
from feasvqc._constraints.system import System
from feasvqc._core.added import added
from feasvqc._core.checks import finite_array, first_few, integer, one_of, positive
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Ints, Json, Name, Solution
from feasvqc._objectives.polynomial import Polynomial, Term
from feasvqc._objectives.structured import Objective
from feasvqc._problems import bounding, compiler, inputs, objective_inputs, program_inputs
from feasvqc._problems.base import Problem
from feasvqc._problems.data import EnergyChange, Shapes
from feasvqc._problems.formulation import ENFORCEMENTS, Formulation
from feasvqc._problems.free_bits import FREE_FORMULATIONS
from feasvqc._problems.integers import BinaryCode, reach_of
from feasvqc._problems.mixed import Mixed, constraint_of, model_of
from feasvqc._problems.program_data import ProgramData
from feasvqc._problems.program_forms import default_form, diagram_form, guarded_form
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.window import (
    Entries,
    Window,
    around,
    entries,
    frozen_cost,
    names_at,
    replaced,
    terms_by_variable,
    terms_in,
)

ANSATZE = ("diagram", "guarded")
_NAMES_SHOWN = 12


class BinaryProgram(Problem):
    """Optimise a polynomial under linear constraints. ``solution[i]`` is variable ``i``'s value.

    Args:
        objective: a `Polynomial`; a dict of terms, by the variables' numbers or names; a vector
            ``c`` for ``c.x``; a square matrix ``Q`` for ``x.Q.x``; or a diagonal Hamiltonian of
            PennyLane or Qiskit, with ``Z = 1 - 2x``. A series or a frame brings its names along.
            The term ``()`` is a constant. dimod's ``BinaryPolynomial`` may be in ``spins``.
        constraints: one or several ``scipy.optimize.LinearConstraint``, dense or sparse, or dicts
            such as ``{"name": "cap", "coefficients": {"a": 3, "b": 2}, "upper": 4}``, which may
            have a ``"lower"`` too. One without a name is named by its number, from 0.
        variables: names of the variables, in the order of a solution. The default is the
            objective's labels, or the names in the order in which they first occur.
        bounds: ``(lowest, highest)`` for all variables, for each, or in a dict by name, to make
            them integers other than 0 and 1. They are encoded in bits. ``scipy.optimize.Bounds``
            works too.
        maximize: look for the highest value.
        spins: names of binary variables ``x`` that `named` gives as the spin ``2x - 1``. The
            objective, the constraints and solutions stay in ``x``.
        continuous: ``(lowest, highest)`` by name, with None for no bound. They get no wires and are
            in no solution, whose cost is that of their best values; `named` gives those. Any that
            ``variables`` does not list follow the others in a vector or a matrix.
        hidden: names of variables that `named` leaves out.

    A key of ``"coefficients"`` may be a tuple of names, for their product. It is rewritten into
    linear rows on hidden variables, as is a continuous variable times an integer in the objective.

    Attributes:
        objective: the objective as a `Polynomial` in the bits, which for binary variables are the
            variables themselves. It lacks the cost of continuous variables that are not eliminated.
        constraints: a named tuple ``(name, coefficients, lower, upper)`` for each row.

    >>> from scipy.optimize import LinearConstraint
    >>> problem = BinaryProgram([4, 1, 3], LinearConstraint([1, 1, 1], lb=2))
    >>> problem.cost((0, 1, 1)), problem.count_feasible()
    (4.0, 4)
    """

    kind = "binary"
    _mixed: Mixed | None = None  # if it has continuous or hidden variables
    _objective_name = "objective"  # the constructor's argument that holds it

    def __init__(
        self,
        objective: objective_inputs.Objective,
        constraints: program_inputs.Constraints = (),
        *,
        variables: inputs.Labels | None = None,
        bounds: program_inputs.Bounds = None,
        maximize: bool = False,
        spins: inputs.Labels = (),
        continuous: Mapping[Name, tuple[float | None, float | None]] | None = None,
        hidden: inputs.Labels = (),
    ) -> None:
        self.maximize = inputs.flag("maximize", maximize)
        given = program_inputs.listed(constraints)
        bounds = program_inputs.bounds_by_name(bounds)
        variables = inputs.given_names("variables", variables)
        loose = {} if continuous is None else program_inputs.read_continuous(continuous)
        self._terms, names = objective_inputs.read_mixed(
            objective, variables, given, bounds, tuple(loose)
        )
        self.variables = tuple(name for name in names if name not in loose)
        if not self.variables:
            raise ValueError("the model has no variables that are binary or integer")
        self.bounds = program_inputs.read_bounds(bounds, self.variables)
        spins = self._with_spins_of(objective, inputs.name_list("spins", spins), bool(given))
        self.spins = program_inputs.read_spins(spins, self.variables, self.bounds)
        self.constraints = rows = program_inputs.read_constraints(given, names)
        unseen = set(inputs.name_list("hidden", hidden))
        if unknown := unseen.difference(names):
            raise ValueError(f"hidden holds the unknown variable {unknown.pop()!r}")
        if loose or unseen or any(tuple in map(type, row.coefficients) for row in rows):
            ranges = dict(zip(self.variables, self.bounds, strict=True))
            rows = self._presolve(
                model_of(self._terms, rows, names, ranges, loose, unseen, self.maximize)
            )
        self._code = BinaryCode(self.bounds)
        self.objective = self._code.polynomial(self._terms)
        index = {name: i for i, name in enumerate(self.variables)}
        reach = reach_of(self.bounds)
        self._rows = [
            integer_row({index[v]: c for v, c in row.items()}, lower, upper, reach, str(name))
            for name, row, lower, upper in rows
        ]

    def _presolve(self, model: Model) -> tuple[program_inputs.Constraint, ...]:
        """Take on a model that has more than integers. Returns what it asks of those."""
        self._mixed = mixed = Mixed(model)
        integers = model.columns[: mixed.num_integers]
        self.variables = tuple(column.name for column in integers)
        self.bounds = tuple((int(column.lower), int(column.upper)) for column in integers)
        self.constraints = tuple(constraint_of(row, model.columns) for row in model.rows)
        self._terms = mixed.terms
        return tuple(constraint_of(row, model.columns) for row in mixed.rows)

    @property
    def _completion(self) -> Completion | None:
        return self._mixed.completion if self._mixed else None

    @property
    def _beyond_integers(self) -> dict[str, Json]:
        """The constructor's arguments on continuous and hidden variables."""
        mixed = self._mixed
        return {"continuous": mixed.continuous, "hidden": mixed.hidden} if mixed else {}

    def _with_spins_of(
        self, objective: objective_inputs.Objective, spins: inputs.Names, constrained: bool
    ) -> inputs.Names:
        """The spins that the user has listed, and those of an objective in spins."""
        name_of = dict(enumerate(self.variables)) | {str(name): name for name in self.variables}
        own = [name_of[spin] for spin in objective_inputs.spins_of(objective)]
        if constrained and not set(own) <= set(spins):
            inputs.warn(
                "the objective is in spins s, but constraints are in the bits (s + 1) / 2; list "
                "the variables in spins to confirm that"
            )
        return tuple(dict.fromkeys([*spins, *own]))

    def _checked(self, solution: Solution) -> list[int]:
        values = finite_array("a solution", solution, ndim=1)
        if len(values) != len(self.variables) or (values % 1).any():
            raise ValueError(f"a solution must be a list of {len(self.variables)} integers")
        for k in np.flatnonzero((values < self._system.lower) | (values > self._system.upper)):
            name, (low, high) = self.variables[k], self.bounds[k]
            raise ValueError(
                f"infeasible: {name} is {values[k]:g}, which is outside {low} to {high}"
            )
        return values.astype(np.int64).tolist()

    @cached_property
    def _system(self) -> System:
        return System.of(self._rows, self.bounds)

    def _broken(self, values: list[int]) -> list[str]:
        rows = np.flatnonzero(self._system.violations(np.array(values, np.int64)))
        if not len(rows) and self._mixed:
            return self._mixed.broken(np.array(values))
        return list(dict.fromkeys(self._system.labels[row][0] for row in rows.tolist()))

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the value of each variable.

        Returns:
            The value of the objective.
        """
        values = self._checked(solution)
        if broken := self._broken(values):
            raise ValueError(f"infeasible: constraint {broken[0]} is broken")
        rest = self._mixed.cost(np.array(values)) if self._mixed else 0
        return self.objective(self._code.write(values)) + rest

    def violation(self, solution: Solution) -> str | None:
        """As `cost` says it, but with every constraint that is broken."""
        try:
            values = self._checked(solution)
        except ValueError as error:
            return str(error)
        broken = self._broken(values)
        if len(broken) > 1:
            return f"infeasible: constraints {first_few(broken, _NAMES_SHOWN)} are broken"
        return super().violation(solution) if broken else None

    def named(self, solution: Solution) -> dict[Name, Name]:
        """Give a solution in the user's names.

        Args:
            solution: the value of each variable.

        Returns:
            The value of each variable, with spins as -1 and +1. The continuous ones follow, from a
            linear program that is solved afresh.
        """
        setting = self._checked(solution)
        values: dict[Name, Any] = dict(zip(self.variables, setting, strict=True))
        if mixed := self._mixed:
            loose = mixed.values(np.array(setting))[len(setting) :].tolist()
            values.update(zip(mixed.continuous, loose, strict=True))
            for name in mixed.hidden:
                del values[name]
        return {**values, **{name: 2 * values[name] - 1 for name in self.spins}}

    @added
    def window(self, solution: Solution, free: Entries) -> Window:
        """A program in the ``free`` variables, around a feasible ``solution``.

        Each row loses its frozen part, and is divided by its common factor. Rows that can no longer
        break are dropped.
        """
        variables = entries("free", free, len(self.variables))
        lower, upper = self._system.lower[variables], self._system.upper[variables]
        return self._window(solution, variables, lower, upper)

    def _window(self, solution: Solution, free: Ints, lower: Ints, upper: Ints) -> Window:
        """The ``free`` variables, within the bounds ``lower`` and ``upper``."""
        cost, values = frozen_cost(self, solution), np.array(solution, np.int64)
        names, spins = names_at(self.variables, free), self.spins
        build = partial(
            BinaryProgram,
            variables=names,
            bounds=np.column_stack([lower, upper]),
            maximize=self.maximize,
            spins=[name for name in names if name in spins],
        )
        if self._mixed and self._completion:
            constraints, stated = self._mixed.frozen(values, free), self._mixed.model.terms
            kept = [*free.tolist(), *range(len(values), len(self._mixed.model.columns))]
            terms = terms_in(stated, terms_by_variable(stated), kept, values.tolist())
            small = build(Polynomial(terms), constraints, continuous=self._mixed.continuous)
        else:
            rows = self._system.fixed(values, free, lower, upper)
            labels = [row.labels[0] for row in rows]
            if len(set(labels)) < len(rows):
                labels = [f"{label} ({k})" for k, label in enumerate(labels)]
            constraints = [
                program_inputs.Constraint(
                    label, {names[v]: w for v, w in zip(*row[:2], strict=True)}, *row[2:4]
                )
                for label, row in zip(labels, rows, strict=True)
            ]
            terms = terms_in(self._terms, self._terms_of, free.tolist(), values.tolist())
            small = build(Polynomial(terms), constraints)
            small._rows = rows  # floats may not hold their weights exactly
        return around(cost, small, partial(replaced, solution, free), tuple(values[free].tolist()))

    @cached_property
    def _terms_of(self) -> dict[int, list[Term]]:
        return terms_by_variable(self._terms)

    def _least_energy(self) -> float:
        stated = self._mixed.model.terms if self._mixed else self._terms
        terms = {term: self.energy_of(value) for term, value in stated.items()}
        if self._mixed:
            return bounding.least_terms(
                terms, Relaxation.of_model(self._mixed.model), len(self.bounds)
            )
        return bounding.least_terms(terms, Relaxation.of(self._system), len(self.bounds))

    def solution_labels(self) -> SolutionLabels:
        hidden = set(self._mixed.hidden if self._mixed else ())
        return SolutionLabels(
            [name for name in self.variables if name not in hidden] if hidden else self.variables
        )

    def solution_from_rows(self, rows: Sequence[tuple[Name, Name]]) -> Solution:
        names = {str(name): name for name in (self._mixed.continuous if self._mixed else ())}
        loose = {names[str(key)]: float(value) for key, value in rows if str(key) in names}
        integers = super().solution_from_rows([row for row in rows if str(row[0]) not in names])
        values = dict(zip(BinaryProgram.solution_labels(self)[0], integers, strict=True))
        for name in self.spins:
            if abs(values[name]) != 1:
                raise ValueError(f"the spin {name} must be -1 or 1, not {values[name]}")
            values[name] = (values[name] + 1) // 2
        return self._mixed.with_hidden(values | loose) if self._mixed else tuple(values.values())

    def with_objective(self, objective: Any, maximize: bool = False) -> Problem:
        if objective_inputs.is_function(objective):
            return super().with_objective(objective, maximize)
        return BinaryProgram(
            objective,
            self.constraints,
            variables=self.variables,
            bounds=self.bounds,
            maximize=maximize,
            spins=self.spins,
            **self._beyond_integers,
        )

    def count_feasible(self, max_nodes: int = compiler.MAX_NODES) -> int:
        """Count the feasible solutions exactly, from the compiled constraints.

        Args:
            max_nodes: the limit on the nodes of the decision diagram.

        Returns:
            Their number, which is 0 if the constraints contradict each other.
        """
        max_nodes = integer("max_nodes", max_nodes)
        self._require_rows("counting the solutions")
        try:
            rows = possible_rows(self._bit_rows)
            plan = compiler.make_plan(rows, self._code.num_bits, max_nodes, fits=bool, partly=False)
        except Infeasible:
            return 0
        return math.prod(part.num_solutions for part in compiler.parts_of(plan, 0, max_nodes))

    def _require_rows(self, what: str) -> None:
        if isinstance(self._completion, LinearProgram):
            raise ValueError(
                f"{what} needs rows in the integers alone, but a linear program completes each "
                "solution of this model; only guards that propagate take it"
            )

    def formulations(self) -> tuple[tuple[str, str], ...]:
        is_completed = isinstance(self._completion, LinearProgram)
        return FREE_FORMULATIONS[:1] if is_completed else FREE_FORMULATIONS

    def formulate(  # type: ignore[override]  # its options have names
        self,
        encoding: str | None = None,
        enforce: str = "all",
        *,
        ansatz: str | None = None,
        penalty: float | None = None,
        max_nodes: int = compiler.MAX_NODES,
        keep: Iterable[Name] | None = None,
        order: Iterable[int | Sequence[int]] | None = None,
        families: Iterable[Sequence[str | int]] | None = None,
        propagate: bool | None = None,
        passes: int | None = None,
    ) -> Formulation:
        """Compile the constraints into an ansatz.

        The default is the diagram, and the guarded ansatz in these cases:

        - The diagram passes ``max_nodes``, or eight times as many before equal nodes are merged.
          `count_feasible` and ``ansatz="diagram"`` then raise ValueError.
        - Building it takes more than a few seconds' worth of operations. They are counted, not
          timed, so every machine chooses alike; but under a time limit it also gets only a third
          of the time. ``ansatz="diagram"``, or a higher ``max_nodes``, lifts both.
        - The objective is not linear, the diagram is too large to train it on, there are over
          ``2^27`` solutions, and the guarded ansatz has no dead ends.

        Args:
            encoding: ``"binary"``, the only one.
            enforce: the constraints that the ansatz guarantees: ``"all"``, ``"rows"`` (those that
                fit within ``max_nodes``) or ``"none"``. The others become penalties.
            ansatz: ``"diagram"`` stores every state of the constraints, and all its shots are
                feasible. ``"guarded"`` computes that state in registers, so it fits models of any
                coupling, but it may have dead ends.
            penalty: the weight of a broken constraint. The default is large enough that the
                lowest energy always belongs to a true optimum.
            max_nodes: the limit on the nodes of the decision diagram.
            keep: with ``enforce="rows"``, the names of the constraints to guarantee.
            order: the bit on each wire. By default the best of a few orders is taken. With
                ``ansatz="guarded"``, the order in which the bits are set, with those of a one-hot
                constraint in a list of their own; by default the model's. Guards that propagate
                take the order of the variables.
            families: ``()`` rules out the hand-built families. With ``order``, a saved result
                lists here those on the first wires, each as ``(name, rows, width)``.
            propagate: whether guards propagate bounds and probe each value, which spares most dead
                ends but takes a far larger circuit. By default they do where there can be dead
                ends, but with ``ansatz="guarded"`` only if a linear program completes the shots.
            passes: of that propagation, after each choice; by default up to 32.
        """
        one_of("encoding", "binary" if encoding is None else encoding, ("binary",))
        one_of("enforce", enforce, ENFORCEMENTS)
        weight = None if penalty is None else positive("penalty", penalty)
        max_nodes = integer("max_nodes", max_nodes)
        if ansatz is not None:
            one_of("ansatz", ansatz, ANSATZE)
        if propagate is not None:
            propagate = inputs.flag("propagate", propagate)
        if passes is not None and not propagate:
            raise ValueError("passes needs propagate=True")
        if propagate and ansatz == "diagram":
            raise ValueError("propagate applies to the guarded ansatz, not to a diagram")
        is_default = ansatz is None and enforce == "all" and keep is families is None
        is_completed = isinstance(self._completion, LinearProgram)
        if ansatz == "guarded" or propagate or (is_default and is_completed):
            if enforce != "all" or keep is not None or families is not None:
                raise ValueError(
                    "the guarded ansatz enforces all constraints; leave out enforce, keep and "
                    "families"
                )
            return guarded_form(
                self, order, is_completed if propagate is None else propagate, passes
            )
        self._require_rows("a diagram or a penalty")
        diagram = partial(diagram_form, self, enforce, weight, max_nodes, keep, order, families)
        if ansatz is not None or enforce != "all" or order is not None:
            return diagram(math.inf)
        return default_form(self, diagram, max_nodes, propagate)

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        return self.formulate(encoding, enforce, penalty=penalty)

    @cached_property
    def _bit_rows(self) -> list[Row]:
        return [*map(self._code.row, in_time(self._rows)), *self._code.range_rows(self.variables)]

    @cached_property
    def _data(self) -> ProgramData:
        binary = set(self.bounds) == {(0, 1)}
        return ProgramData(self.objective.terms if binary else self._terms, self._code, binary)

    def data_shapes(self) -> Shapes:
        return {} if self._completion else {self._objective_name: self._data.shapes}

    def energy_with(self, form: Formulation, **data: jax.Array) -> Objective | EnergyChange:
        # Only a diagram has the bits on other wires than their own.
        order = form.options["order"] if "families" in form.options else range(self._code.num_bits)
        sign = -1 if self.maximize else 1
        return self._data.energy(form, data[self._objective_name], sign, np.argsort(order))

    def arguments(self) -> dict[str, Json]:
        constraints = [
            row._replace(coefficients={str(v): c for v, c in row.coefficients.items()})
            for row in self.constraints
        ]
        terms = self._mixed.model.terms if self._mixed else self._terms
        return {
            "objective": [
                [list(term), value] for term, value in terms.items() if value or not self._mixed
            ],
            "constraints": constraints,
            "variables": self.variables,
            "bounds": None if set(self.bounds) == {(0, 1)} else self.bounds,
            "maximize": self.maximize,
            **({"spins": self.spins} if self.spins else {}),
            **self._beyond_integers,
        }

    def describe(self) -> str:
        loose = self._mixed.describe() if self._mixed else ""
        return f"{len(self.variables)} variables{loose}, {len(self.constraints)} constraints"
