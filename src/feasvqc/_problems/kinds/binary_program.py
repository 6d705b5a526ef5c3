"""Polynomial objectives under linear constraints, in binary variables or small integers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from feasvqc._ansatz.product import ProductAnsatz
from feasvqc._constraints.rows import Infeasible, Row, integer_row, possible_rows
from feasvqc._constraints.system import System
from feasvqc._core.added import added
from feasvqc._core.budget import Stop
from feasvqc._core.checks import finite_array, first_few, integer, one_of, positive
from feasvqc._core.deadline import deadline_in, in_time, seconds_left
from feasvqc._core.types import Ints, Json, Name, Solution
from feasvqc._objectives.polynomial import Polynomial, Term, variable_of
from feasvqc._objectives.programs import Split, simplest
from feasvqc._objectives.structured import Objective, Terms
from feasvqc._problems import compiler, guarded, inputs, objective_inputs, program_inputs
from feasvqc._problems.base import Problem
from feasvqc._problems.data import Change, Shapes
from feasvqc._problems.formulation import ENFORCEMENTS, Formulation
from feasvqc._problems.free_bits import FREE_FORMULATIONS, formulate_free
from feasvqc._problems.integers import BinaryCode
from feasvqc._problems.penalties import safe_weight
from feasvqc._problems.program_data import ProgramData
from feasvqc._problems.row_penalties import Penalties
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.window import (
    Entries,
    Window,
    around,
    entries,
    frozen_cost,
    names_at,
    replaced,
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

    Attributes:
        objective: the objective as a `Polynomial` in the bits, which for binary variables are the
            variables themselves.
        constraints: a named tuple ``(name, coefficients, lower, upper)`` for each row.

    >>> from scipy.optimize import LinearConstraint
    >>> problem = BinaryProgram([4, 1, 3], LinearConstraint([1, 1, 1], lb=2))
    >>> problem.cost((0, 1, 1)), problem.count_feasible()
    (4.0, 4)
    """

    kind = "binary"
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
    ) -> None:
        self.maximize = inputs.flag("maximize", maximize)
        given = program_inputs.listed(constraints)
        bounds = program_inputs.bounds_by_name(bounds)
        variables = inputs.given_names("variables", variables)
        self._terms, self.variables = objective_inputs.read(objective, variables, given, bounds)
        self.bounds = program_inputs.read_bounds(bounds, self.variables)
        spins = self._with_spins_of(objective, inputs.name_list("spins", spins), bool(given))
        self.spins = program_inputs.read_spins(spins, self.variables, self.bounds)
        self.constraints = program_inputs.read_constraints(given, self.variables)
        self._code = BinaryCode(self.bounds)
        self.objective = self._code.polynomial(self._terms)
        index = {name: i for i, name in enumerate(self.variables)}
        reach = [2 * max(1, -low, high, high - low) - 1 for low, high in self.bounds]
        self._rows = [
            integer_row({index[v]: c for v, c in row.items()}, lower, upper, reach, str(name))
            for name, row, lower, upper in self.constraints
        ]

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
        return [self._system.labels[row][0] for row in rows.tolist()]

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
        return self.objective(self._code.write(values))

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
            The value of each variable, with spins as -1 and +1.
        """
        values = dict(zip(self.variables, self._checked(solution), strict=True))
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
        """The same within narrower bounds."""
        cost, values = frozen_cost(self, solution), np.array(solution, np.int64)
        names, rows = names_at(self.variables, free), self._system.fixed(values, free, lower, upper)
        constraints = [
            program_inputs.Constraint(
                label, {names[v]: w for v, w in zip(*entry, strict=True)}, low, high
            )
            for *entry, low, high, (label,) in rows
        ]
        small = BinaryProgram(
            Polynomial(self._terms_in(free.tolist(), values.tolist())),
            constraints,
            variables=names,
            bounds=np.column_stack([lower, upper]),
            maximize=self.maximize,
            spins=[name for name in names if name in self.spins],
        )
        small._rows = rows  # floats may not hold their weights exactly
        return around(cost, small, partial(replaced, solution, free), tuple(values[free].tolist()))

    def _terms_in(self, free: list[int], values: list[int]) -> Iterator[tuple[Term, float]]:
        """The terms that hold a ``free`` variable, with the ``values`` of the others put in."""
        place = {variable: k for k, variable in enumerate(free)} | {
            ~v: ~k for k, v in enumerate(free)
        }
        for term in dict.fromkeys(term for variable in free for term in self._terms_of[variable]):
            frozen = (values[v] if v >= 0 else 1 - values[~v] for v in term if v not in place)
            yield tuple(place[v] for v in term if v in place), self._terms[term] * math.prod(frozen)

    @cached_property
    def _terms_of(self) -> dict[int, list[Term]]:
        terms = defaultdict(list)
        for term in self._terms:
            for literal in term:
                terms[variable_of(literal)].append(term)
        return terms

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.variables)

    def solution_from_rows(self, rows: Sequence[tuple[Name, Name]]) -> Solution:
        values = dict(zip(self.variables, super().solution_from_rows(rows), strict=True))
        for name in self.spins:
            if abs(values[name]) != 1:
                raise ValueError(f"the spin {name} must be -1 or 1, not {values[name]}")
            values[name] = (values[name] + 1) // 2
        return tuple(values.values())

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
        )

    def count_feasible(self, max_nodes: int = compiler.MAX_NODES) -> int:
        """Count the feasible solutions exactly, from the compiled constraints.

        Args:
            max_nodes: the limit on the nodes of the decision diagram.

        Returns:
            Their number, which is 0 if the constraints contradict each other.
        """
        max_nodes = integer("max_nodes", max_nodes)
        try:
            rows = possible_rows(self._bit_rows)
            plan = compiler.make_plan(rows, self._code.num_bits, max_nodes, fits=bool, partly=False)
        except Infeasible:
            return 0
        return math.prod(part.num_solutions for part in compiler.parts_of(plan, 0, max_nodes))

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return FREE_FORMULATIONS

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
    ) -> Formulation:
        """Compile the constraints into an ansatz.

        Args:
            encoding: ``"binary"``, the only one.
            enforce: the constraints that the ansatz guarantees: ``"all"``, ``"rows"`` (those that
                fit within ``max_nodes``) or ``"none"``. The others become penalties.
            ansatz: ``"diagram"`` stores every state of the constraints, and all its shots are
                feasible. ``"guarded"`` computes that state in registers, so it fits models of any
                coupling, but it may have dead ends. The default is the diagram where it fits.
            penalty: the weight of a broken constraint. The default is large enough that the
                lowest energy always belongs to a true optimum.
            max_nodes: the limit on the nodes of the decision diagram.
            keep: with ``enforce="rows"``, the names of the constraints to guarantee.
            order: the bit on each wire. By default the best of a few orders is taken. With
                ``ansatz="guarded"``, the order in which the bits are set, with those of a one-hot
                constraint in a list of their own; by default the model's.
            families: ``()`` rules out the hand-built families. With ``order``, a saved result
                lists here those on the first wires, each as ``(name, rows, width)``.
        """
        one_of("encoding", "binary" if encoding is None else encoding, ("binary",))
        one_of("enforce", enforce, ENFORCEMENTS)
        weight = None if penalty is None else positive("penalty", penalty)
        max_nodes = integer("max_nodes", max_nodes)
        if ansatz is not None and one_of("ansatz", ansatz, ANSATZE) == "guarded":
            if enforce != "all" or keep is not None or families is not None:
                raise ValueError(
                    "the guarded ansatz enforces all constraints; leave out enforce, keep and "
                    "families"
                )
            return self._guarded(order)
        diagram = partial(self._diagram, enforce, weight, max_nodes, keep, order, families)
        if ansatz is not None or enforce != "all" or order is not None:
            return diagram(math.inf)
        try:
            # Whoever raises the limit is willing to wait for a diagram.
            form = diagram(math.inf if max_nodes > compiler.MAX_NODES else compiler.DEFAULT_WORK)
        except (compiler.DiagramTooLarge, Stop):
            return self._guarded(None)
        if guarded.is_too_costly(form) and (other := self._guarded(None)).always_feasible:
            return other
        return form

    @property
    def _energy(self) -> Polynomial:
        return -self.objective if self.maximize else self.objective

    def _guarded(self, order: Iterable[int | Sequence[int]] | None) -> Formulation:
        size = self._code.num_bits
        guarded.refuse_too_large(size, sum(len(row.variables) for row in self._rows))
        ansatz = guarded.guarded_ansatz(possible_rows(self._bit_rows), size, order)
        energy, read = simplest(self._energy, size), partial(self._code.read, np.arange(size))
        options = guarded.saved_options(ansatz)
        return Formulation(self, ansatz, energy, read, write=self._code.write, options=options)

    def _diagram(
        self,
        enforce: str,
        weight: float | None,
        max_nodes: int,
        keep: Iterable[Name] | None,
        order: Iterable[int | Sequence[int]] | None,
        families: Iterable[Sequence[str | int]] | None,
        work: float,
    ) -> Formulation:
        size, cost = self._code.num_bits, self._energy
        if not self._bit_rows and set(self.bounds) == {(0, 1)} and keep is order is None:
            return formulate_free(self, cost, size, enforce)

        rows = possible_rows(self._bit_rows)
        if keep is not None and enforce != "rows":
            raise ValueError(f'keep needs enforce="rows", not {enforce!r}')
        if keep is not None or enforce == "none":
            rows = self._rows_named(() if keep is None else keep)
        fits = partial(compiler.has_exact_means, cost=cost, penalised=self._rows_beyond(rows))
        shapes = None if families is None else list(families)
        if order is not None:
            bits = inputs.indices("order", list(order), size, size).tolist()
            if len(set(bits)) < size:
                raise ValueError("order must hold each bit once")
            plan = compiler.given_plan(rows, bits, shapes or (), fits)
        elif shapes:
            raise ValueError("families can be listed only together with an order")
        else:
            allowed = fits if shapes is None else lambda _: False
            partly = enforce == "rows" and keep is None
            share = 1 if work == math.inf else compiler.DEFAULT_TIME_SHARE
            with deadline_in(share * seconds_left()):
                plan = compiler.make_plan(rows, size, max_nodes, allowed, partly, work)
        return self._assemble(plan, cost, enforce, weight, max_nodes)

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        return self.formulate(encoding, enforce, penalty=penalty)

    @cached_property
    def _bit_rows(self) -> list[Row]:
        return [*map(self._code.row, in_time(self._rows)), *self._code.range_rows(self.variables)]

    def _rows_named(self, names: Iterable[Name]) -> list[Row]:
        if isinstance(names, str) or not np.iterable(names):
            raise ValueError(f"keep must be a list of names of constraints, not {names!r}")
        wanted = set(map(str, names))
        unknown = wanted.difference(row.labels[0] for row in self._bit_rows)
        if unknown:
            raise ValueError(f"keep names the unknown constraint {min(unknown)!r}")
        return possible_rows([row for row in self._bit_rows if row.labels[0] in wanted])

    def _rows_beyond(self, kept: list[Row]) -> list[Row]:
        labels = {label for row in kept for label in row.labels}
        return possible_rows([r for r in self._bit_rows if r.labels[0] not in labels])

    def _assemble(
        self, plan: compiler.Plan, cost: Polynomial, enforce: str, weight: float | None, limit: int
    ) -> Formulation:
        wire_of, penalised = np.argsort(plan.order), self._rows_beyond(plan.rows)
        names, penalties = dict(enumerate(wire_of.tolist())), Penalties(len(wire_of))
        for row in in_time(penalised):
            penalties.add(row.renamed(names), quadratic=bool(plan.families))
        weight = weight or safe_weight(0, sum(abs(c) for term, c in cost.terms.items() if term))
        energy = penalties.added_to(cost.renamed(wire_of), weight)

        parts = compiler.parts_of(plan, penalties.num_bits - len(wire_of), limit)
        ansatz = parts[0] if len(parts) == 1 else ProductAnsatz(tuple(parts))
        if plan.families and isinstance(energy, Terms):
            grids = [family.is_permutation for family in plan.families] + [False]
            energy = Split.of(energy, [part.num_variables for part in parts], grids[: len(parts)])
            ansatz = ProductAnsatz(tuple(parts))

        shapes = [list(family[:3]) for family in plan.families]
        options = {"max_nodes": limit, "order": plan.order, "families": shapes}
        if enforce == "rows":
            options["keep"] = [label for row in plan.rows for label in row.labels]
        read = partial(self._code.read, wire_of)
        write = partial(self._write, plan.order, penalties)
        penalty = weight if penalised else None
        return Formulation(
            self,
            ansatz,
            energy,
            read,
            write=write,
            enforce=enforce,
            penalty=penalty,
            options=options,
        )

    def _write(self, order: list[int], penalties: Penalties, solution: Solution) -> list[int]:
        bits = self._code.write(solution)
        return penalties.with_slack([bits[bit] for bit in order])

    @cached_property
    def _data(self) -> ProgramData:
        binary = set(self.bounds) == {(0, 1)}
        return ProgramData(self.objective.terms if binary else self._terms, self._code, binary)

    def data_shapes(self) -> Shapes:
        return {self._objective_name: self._data.shapes}

    def energy_with(self, form: Formulation, **data: jax.Array) -> Objective | Change:
        # Only a diagram has the bits on other wires than their own.
        order = form.options["order"] if "families" in form.options else range(self._code.num_bits)
        sign = -1 if self.maximize else 1
        return self._data.energy(form, data[self._objective_name], sign, np.argsort(order))

    def arguments(self) -> dict[str, Json]:
        constraints = [
            row._replace(coefficients={str(v): c for v, c in row.coefficients.items()})
            for row in self.constraints
        ]
        return {
            "objective": [[list(term), value] for term, value in self._terms.items()],
            "constraints": constraints,
            "variables": self.variables,
            "bounds": None if set(self.bounds) == {(0, 1)} else self.bounds,
            "maximize": self.maximize,
            **({"spins": self.spins} if self.spins else {}),
        }

    def describe(self) -> str:
        return f"{len(self.variables)} variables, {len(self.constraints)} constraints"
