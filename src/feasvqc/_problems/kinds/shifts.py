"""Shift scheduling."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from feasvqc._ansatz.shifts import ShiftAnsatz
from feasvqc._core.added import added
from feasvqc._core.types import Solution
from feasvqc._problems.inputs import Labels
from feasvqc._problems.kinds.assignment import workers_in_play
from feasvqc._problems.kinds.linked import LinkedProblem
from feasvqc._problems.window import Entries, Window, entries


class ShiftPlan(NamedTuple):
    assignment: tuple[int, ...]  # the worker of each shift
    hired: tuple[int, ...]  # the hired workers, in ascending order


class ShiftScheduling(LinkedProblem):
    """Give each shift its own worker, who has to be hired.

    ``solution.assignment[shift]`` is the worker, and ``solution.hired`` lists the hired workers.

    Args:
        cost: ``cost[shift, worker]``, with ``inf`` for a forbidden pair.
        hiring: the cost of hiring each worker.
        shifts: names of the shifts.
        workers: names of the workers.
        maximize: look for the highest total.

    >>> ShiftScheduling([[4, 1, 3], [2, 0, 5]], hiring=[1, 1, 2]).cost(((1, 0), (0, 1)))
    5.0
    """

    kind = "shifts"
    headings = ("shift", "worker")
    picture = "shifts"
    forbidding = ("cost", "hiring")
    _plurals = ("shifts", "workers")
    fee_name = "hiring"
    _distinct = True
    solution_type = ShiftPlan
    _ansatz = ShiftAnsatz

    def __init__(
        self,
        cost: ArrayLike,
        hiring: ArrayLike,
        *,
        shifts: Labels | None = None,
        workers: Labels | None = None,
        maximize: bool = False,
    ) -> None:
        super().__init__(cost, hiring, shifts, workers, maximize)
        self.hiring, self.shifts, self.workers = self.fees, self.rows, self.columns
        if len(self.shifts) > len(self.workers):
            raise ValueError(
                f"more shifts ({len(self.shifts)}) than workers ({len(self.workers)}): each row "
                "of cost is a shift that needs its own worker"
            )

    @added
    def window(self, solution: Solution, free: Entries, workers: Entries | None = None) -> Window:
        """A plan for the ``free`` shifts, around a feasible ``solution``.

        They keep their own workers in play, and get the idle ``workers``: by default all.
        """
        shifts = entries("free", free, len(self.shifts))
        columns = workers_in_play(self._checked(solution)[0], shifts, workers, len(self.workers))
        return self._window(ShiftScheduling, solution, list(shifts[:, None]), columns)
