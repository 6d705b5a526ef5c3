"""The linear assignment problem."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._core.added import added
from feasvqc._core.types import Ints, Json, Solution
from feasvqc._objectives.structured import Objective, Pairwise
from feasvqc._problems import inputs
from feasvqc._problems.base import Labelled
from feasvqc._problems.data import Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.grid_diagrams import with_ansatz
from feasvqc._problems.inputs import Labels
from feasvqc._problems.penalties import energies_with, split_forbidden
from feasvqc._problems.rows import ROW_FORMULATIONS, RowModel, formulate_rows, rows_on_wires
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.variables import Digits
from feasvqc._problems.window import (
    ChoiceGrid,
    Entries,
    Window,
    around,
    entries,
    frozen_cost,
    names_at,
    on_grid,
    replaced,
)


class Assignment(Labelled):
    """Give each job its own worker. ``solution[job]`` is the worker.

    Args:
        cost: ``cost[job, worker]``, with ``inf`` for a forbidden pair. There may be more workers
            than jobs. A pandas frame brings its names along.
        jobs: names of the jobs.
        workers: names of the workers.
        maximize: look for the highest total.

    >>> problem = Assignment([[4, 1, 3], [2, 0, 5]], workers=["Ana", "Ben", "Cy"])
    >>> problem.cost((1, 0)), problem.named((1, 0))
    (3.0, {0: 'Ben', 1: 'Ana'})
    """

    kind = "assignment"
    headings = ("job", "worker")
    picture = "assignment"
    forbidding = ("cost",)

    def __init__(
        self,
        cost: ArrayLike,
        *,
        jobs: Labels | None = None,
        workers: Labels | None = None,
        maximize: bool = False,
    ) -> None:
        self.maximize = inputs.flag("maximize", maximize)
        jobs, workers = inputs.given_names("jobs", jobs), inputs.given_names("workers", workers)
        cost = inputs.in_order("jobs", cost, jobs)
        cost = inputs.in_order("workers", cost, workers, "columns")
        self.costs = inputs.costs("cost", cost, 2, self.maximize)
        rows, columns = self.costs.shape
        if rows > columns:
            raise ValueError(
                f"more jobs ({rows}) than workers ({columns}): each row of cost is a job "
                "that needs its own worker"
            )
        self.jobs = inputs.names("jobs", jobs, rows, inputs.row_labels(cost))
        self.workers = inputs.names("workers", workers, columns, inputs.column_labels(cost))

    def _checked(self, solution: Solution) -> Ints:
        chosen = inputs.indices("a solution", solution, len(self.jobs), len(self.workers))
        return inputs.require_distinct("worker", chosen, self.workers)

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the worker of each job.

        Returns:
            The sum of ``cost[job, worker]``.
        """
        chosen = self._checked(solution)
        picked = self.costs[np.arange(len(chosen)), chosen]
        return inputs.allowed_sum(picked, self.jobs, (self.workers[w] for w in chosen))

    @added
    def window(self, solution: Solution, free: Entries, workers: Entries | None = None) -> Window:
        """An assignment of the ``free`` jobs, around a feasible ``solution``.

        They keep their own workers in play, and get the idle ``workers``: by default all.
        """
        cost, chosen = frozen_cost(self, solution), np.asarray(solution, dtype=np.intp)
        jobs = entries("free", free, len(self.jobs))
        columns = workers_in_play(chosen, jobs, workers, len(self.workers))
        small = Assignment(
            self.costs[np.ix_(jobs, columns)],
            jobs=names_at(self.jobs, jobs),
            workers=names_at(self.workers, columns),
            maximize=self.maximize,
        )
        start = tuple(columns.searchsorted(chosen[jobs]).tolist())
        window = around(cost, small, lambda x: replaced(solution, jobs, columns[list(x)]), start)
        return on_grid(window, ChoiceGrid(jobs[:, None], columns, solution))

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.jobs, self.workers)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return ROW_FORMULATIONS

    def build(
        self,
        encoding: str,
        enforce: str,
        penalty: float | None,
        ansatz: str | None = None,
        max_nodes: int | None = None,
    ) -> Formulation:
        """``ansatz="diagram"`` takes a decision diagram of at most ``max_nodes`` nodes."""
        energy, forbidden = split_forbidden(self.costs, self.maximize)
        model = RowModel(Pairwise.of(energy), Pairwise.of(forbidden) if forbidden.any() else None)
        form = formulate_rows(self, model, encoding, enforce, penalty)
        return with_ansatz(form, self.costs.ravel(), True, ansatz, max_nodes)

    def data_shapes(self) -> Shapes:
        return {"cost": [self.costs.shape]}

    def energy_with(self, form: Formulation, cost: jax.Array | None = None) -> Objective:
        grid = energies_with(self.costs, cost, self.maximize)
        if isinstance(form.variables, Digits):
            return form.variables.energy(jnp.ravel(grid))
        return rows_on_wires(form, Pairwise.of(grid))

    def arguments(self) -> dict[str, Json]:
        names = {"jobs": self.jobs, "workers": self.workers}
        return {"cost": self.costs, **names, "maximize": self.maximize}

    def describe(self) -> str:
        return f"{len(self.jobs)} jobs, {len(self.workers)} workers"


def workers_in_play(chosen: Ints, jobs: Ints, idle: Entries | None, count: int) -> Ints:
    """Those of some ``jobs``, and the ``idle`` ones that are asked for, in ascending order."""
    frozen = np.delete(chosen, jobs)
    if idle is None:
        return np.setdiff1d(np.arange(count), frozen)
    asked = entries("workers", idle, count, least=0)
    for worker in np.intersect1d(asked, frozen):
        raise ValueError(f"workers lists {worker}, who is not idle")
    return np.union1d(chosen[jobs], asked)
