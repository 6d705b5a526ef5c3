"""Uncapacitated facility location."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.facility import FacilityAnsatz
from feasvqc._core.added import added
from feasvqc._core.types import Solution
from feasvqc._problems.inputs import Labels
from feasvqc._problems.kinds.linked import LinkedProblem
from feasvqc._problems.window import Entries, Window, entries


class FacilityPlan(NamedTuple):
    assignment: tuple[int, ...]  # the facility of each customer
    opened: tuple[int, ...]  # the open facilities, in ascending order


class FacilityLocation(LinkedProblem):
    """Serve each customer from one facility, which has to be opened.

    ``solution.assignment[customer]`` is the facility, and ``solution.opened`` lists the open ones.

    Args:
        cost: ``cost[customer, facility]``, with ``inf`` for a forbidden pair.
        opening: the cost of opening each facility.
        customers: names of the customers.
        facilities: names of the facilities.
        maximize: look for the highest total.

    >>> FacilityLocation([[1, 5], [6, 1], [2, 3]], opening=[3, 4]).cost(((0, 1, 0), (0, 1)))
    11.0
    """

    kind = "facility"
    headings = ("customer", "facility")
    picture = "facilities"
    forbidding = ("cost", "opening")
    _plurals = ("customers", "facilities")
    fee_name = "opening"
    _distinct = False
    solution_type = FacilityPlan
    _ansatz = FacilityAnsatz

    def __init__(
        self,
        cost: ArrayLike,
        opening: ArrayLike,
        *,
        customers: Labels | None = None,
        facilities: Labels | None = None,
        maximize: bool = False,
    ) -> None:
        super().__init__(cost, opening, customers, facilities, maximize)
        self.opening, self.customers, self.facilities = self.fees, self.rows, self.columns

    @added
    def window(
        self,
        solution: Solution,
        free: Entries,
        facilities: Entries | None = None,
        groups: Iterable[Entries] = (),
    ) -> Window:
        """A facility location problem for some customers.

        A facility that a frozen customer uses costs nothing in it, and stays open.

        Args:
            solution: a feasible solution.
            free: the customers who may move.
            facilities: those in play, besides the ones that these customers use; by default all.
            groups: lists of customers who share a facility, and move as one. They are free too, and
                come last in the window. That lets a small window close a facility.

        Returns:
            The small problem, and the way back.
        """
        (chosen, _), (customers, count) = self._checked(solution), self.costs.shape
        together = [entries("a group", group, customers) for group in groups]
        grouped = entries("groups", (c for group in together for c in group), customers, least=0)
        for group in together:
            if np.ptp(chosen[group]):
                raise ValueError(f"the customers {group.tolist()} do not share a facility")
        alone = entries("free", free, customers, least=0 if together else 1)
        rows = [*alone[~np.isin(alone, grouped)][:, None], *together]
        asked = range(count) if facilities is None else facilities
        used = chosen[np.concatenate(rows)]
        columns = np.union1d(entries("facilities", asked, count, least=0), used)
        return self._window(FacilityLocation, solution, rows, columns)
