"""The generalised assignment problem."""

import inspect
from contextlib import suppress
from dataclasses import replace
from functools import partial

import jax
import numpy as np

from feasvqc._constraints.decimals import exact_sum
from feasvqc._core.added import added
from feasvqc._core.checks import refuse_cells
from feasvqc._core.types import Bits, Floats, Ints, Json, Name, Solution
from feasvqc._objectives.structured import Objective
from feasvqc._problems import inputs, matrices
from feasvqc._problems.base import Labelled
from feasvqc._problems.data import EnergyChange, Shapes
from feasvqc._problems.formulation import Formulation, Reader
from feasvqc._problems.inputs import Labels, Table
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.program_inputs import Constraint, finite_number
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.variables import Digits
from feasvqc._problems.window import (
    Entries,
    Window,
    around,
    entries,
    frozen_cost,
    names_at,
    replaced,
)


class GeneralizedAssignment(Labelled):
    """Give each job to an agent, within the agents' capacities. ``solution[job]`` is the agent.

    Args:
        cost: ``cost[job, agent]``, with ``inf`` for a forbidden pair. A pandas frame brings its
            names along.
        usage: ``usage[job, agent]`` of that agent's capacity, or one number for each job.
        capacity: of each agent, or one number for all.
        jobs: names of the jobs.
        agents: names of the agents.
        maximize: look for the highest total.

    Attributes:
        program: the same problem as a `BinaryProgram`, with a variable for each allowed pair, job
            by job. `formulate` takes the options of its ``formulate``.

    >>> problem = GeneralizedAssignment([[1, 4], [2, 6], [3, 5]], usage=[2, 2, 3], capacity=[4, 5])
    >>> problem.cost((0, 0, 1)), problem.is_feasible((0, 0, 0))
    (8.0, False)
    """

    kind = "generalized-assignment"
    headings = ("job", "agent")
    picture = "agents"
    forbidding = ("cost",)

    def __init__(
        self,
        cost: Table,
        usage: Table,
        capacity: Table,
        *,
        jobs: Labels | None = None,
        agents: Labels | None = None,
        maximize: bool = False,
    ) -> None:
        self.maximize = inputs.flag("maximize", maximize)
        jobs, agents = inputs.given_names("jobs", jobs), inputs.given_names("agents", agents)
        cost = inputs.in_order("agents", inputs.in_order("jobs", cost, jobs), agents, "columns")
        self.costs = inputs.costs("cost", cost, 2, self.maximize)
        height, width = self.costs.shape
        # The data's own labels match its parts to each other, even where other names replace them.
        rows = inputs.row_labels(cost) or _labels(jobs, matrices.labels_of(usage), height)
        other_columns = inputs.column_labels(usage) or matrices.labels_of(capacity)
        columns = inputs.column_labels(cost) or _labels(agents, other_columns, width)
        self.jobs = inputs.names("jobs", jobs, height, rows)
        self.agents = inputs.names("agents", agents, width, columns)
        rows = inputs.names("jobs", rows, height)
        columns = inputs.names("agents", columns, width)
        self.usage = _usage(usage, rows, columns, np.isinf(self.costs))
        if not np.iterable(capacity):
            capacity = [finite_number("capacity", capacity)] * width
        self.capacity = matrices.one_for_each("capacities", capacity, "agents", columns)
        refuse_cells("capacity", self.capacity < 0, "is negative")

        self._pairs = np.argwhere(np.isfinite(self.costs))
        for job in np.flatnonzero(np.isinf(self.costs).all(axis=1)):
            raise ValueError(f"infeasible: every agent is forbidden for job {self.jobs[job]}")
        self.program = BinaryProgram(
            self.costs[tuple(self._pairs.T)], self._constraints(), maximize=self.maximize
        )

    def _constraints(self) -> list[Constraint]:
        choices: list[dict[Name, float]] = [{} for _ in self.jobs]
        loads: list[dict[Name, float]] = [{} for _ in self.agents]
        for variable, (job, agent) in enumerate(self._pairs.tolist()):
            choices[job][variable] = 1
            loads[agent][variable] = float(self.usage[job, agent])
        limits = zip(self.agents, loads, self.capacity.tolist(), strict=True)
        return [
            *(
                Constraint(f"job {job}", row, 1, 1)
                for job, row in zip(self.jobs, choices, strict=True)
            ),
            *(Constraint(f"capacity of {agent}", row, upper=most) for agent, row, most in limits),
        ]

    def _checked(self, solution: Solution) -> Ints:
        return inputs.indices("a solution", solution, len(self.jobs), len(self.agents))

    def _sum_of_pairs(self, solution: Solution) -> float:
        chosen = self._checked(solution)
        picked = self.costs[np.arange(len(chosen)), chosen]
        return inputs.allowed_sum(picked, self.jobs, (self.agents[a] for a in chosen))

    def cost(self, solution: Solution) -> float:
        total = self._sum_of_pairs(solution)
        if (self.loads(solution) > self.capacity * (1 - 1e-9)).any():
            # Near a limit, the program's exact rows decide, as they do in the circuit.
            self.program.cost(self.to_program(solution))
        return total

    def violation(self, solution: Solution) -> str | None:
        """As `cost` says it, but with every capacity that is exceeded."""
        if (first := super().violation(solution)) is not None:
            with suppress(ValueError):  # a fault of its form or of a pair goes before any capacity
                self._sum_of_pairs(solution)
                return self.program.violation(self.to_program(solution)) or first
        return first

    def to_program(self, solution: Solution) -> Solution:
        """The ``solution`` in the variables of `program`."""
        jobs, agents = self._pairs.T
        return tuple((self._checked(solution)[jobs] == agents).astype(int).tolist())

    def loads(self, solution: Solution) -> Floats:
        """How much of each agent's capacity the ``solution`` uses."""
        chosen = self._checked(solution)
        used = self.usage[np.arange(len(chosen)), chosen]
        return np.bincount(chosen, used, len(self.agents)).astype(float)

    @added
    def window(self, solution: Solution, free: Entries) -> Window:
        """The ``free`` jobs, in the capacity that the others leave in a feasible ``solution``."""
        cost, chosen = frozen_cost(self, solution), self._checked(solution)
        jobs = entries("free", free, len(self.jobs))
        frozen = np.delete(np.arange(len(chosen)), jobs)
        left = [
            exact_sum([most, *(-self.usage[frozen[chosen[frozen] == agent], agent]).tolist()])
            for agent, most in enumerate(self.capacity.tolist())
        ]
        small = GeneralizedAssignment(
            self.costs[jobs],
            self.usage[jobs],
            np.maximum(left, 0),
            jobs=names_at(self.jobs, jobs),
            agents=self.agents,
            maximize=self.maximize,
        )
        return around(cost, small, partial(replaced, solution, jobs), tuple(chosen[jobs].tolist()))

    def _least_energy(self) -> float:
        return self.program._least_energy()

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.jobs, self.agents)

    def remarks(self, solution: Solution) -> list[str]:
        loads = zip(self.agents, self.loads(solution), self.capacity, strict=True)
        return [
            "loads: " + ", ".join(f"{a}: {used:.10g} of {most:.10g}" for a, used, most in loads)
        ]

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return self.program.formulations()

    def build(
        self, encoding: str, enforce: str, penalty: float | None, **options: Json
    ) -> Formulation:
        for name in options.keys() - inspect.signature(self.program.formulate).parameters.keys():
            raise ValueError(f"{name} does not apply to this {self.kind} problem")
        form = self.program.formulate(encoding, enforce, penalty=penalty, **options)
        return self.from_program(form)

    def from_program(self, form: Formulation) -> Formulation:
        """A formulation of `program`, ``form``, as one of this problem."""
        # Overloaded agents are read too, so that a failed run can name them.
        borrowed = form.for_problem(self, revert=self.to_program)
        own, shape = form.variables, self.costs.shape
        assert isinstance(own, Digits)
        cells = np.flatnonzero(np.isfinite(self.costs))[own.variable]
        variables = Digits((shape,), cells, own.place_value, np.zeros(self.costs.size, np.intp))
        return replace(borrowed, read=partial(self._read, form.read), variables=variables)

    def _read(self, read_program: Reader, bits: Bits) -> Solution | None:
        jobs, agents = self._pairs[np.flatnonzero(read_program(bits) or ())].T
        return tuple(agents.tolist()) if np.array_equal(jobs, range(len(self.jobs))) else None

    def data_shapes(self) -> Shapes:
        return {"cost": [self.costs.shape]}

    def energy_with(self, form: Formulation, cost: jax.Array) -> Objective | EnergyChange:
        return self.program.energy_with(form, objective=cost[tuple(self._pairs.T)])

    def arguments(self) -> dict[str, Json]:
        data = {"cost": self.costs, "usage": self.usage, "capacity": self.capacity}
        return {**data, "jobs": self.jobs, "agents": self.agents, "maximize": self.maximize}

    def describe(self) -> str:
        return f"{len(self.jobs)} jobs, {len(self.agents)} agents"


def _labels(given: Labels | None, of_others: Labels | None, count: int) -> Labels | None:
    """The labels of an axis on which the costs have none."""
    if of_others is None or matrices.same_labels(given, of_others):
        return given
    fits = len(list(of_others)) == count and not matrices.same_labels(of_others, range(count))
    return of_others if fits else None


def _usage(usage: Table, jobs: inputs.Names, agents: inputs.Names, forbidden: Table) -> Floats:
    if hasattr(usage, "toarray"):
        usage = usage.toarray()  # no larger than the costs
    if not matrices.is_matrix(usage):
        by_job = matrices.one_for_each("usages", usage, "jobs", jobs)
        usage = np.repeat(by_job[:, None], len(agents), axis=1)
    labels = inputs.row_labels(usage)
    if matrices.same_labels(labels, agents) and not matrices.same_labels(labels, jobs):
        usage = usage.T
    usage = matrices.with_columns("usage", inputs.aligned_series("usage", usage, jobs), agents)
    if np.shape(np.asarray(usage, dtype=object)) == forbidden.shape and forbidden.any():
        usage = np.where(forbidden, 0, np.asarray(usage, dtype=object)).tolist()
    table = inputs.finite_numbers("usage", usage, 2)
    if table.shape != forbidden.shape:
        raise ValueError(
            f"usage must have the shape of cost, [job, agent]: {forbidden.shape}, not {table.shape}"
        )
    refuse_cells("usage", table < 0, "is negative; BinaryProgram takes either sign")
    return table
