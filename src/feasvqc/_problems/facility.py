"""Uncapacitated facility location."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from feasvqc._ansatz.facility import FacilityAnsatz
from feasvqc._problems.inputs import Labels
from feasvqc._problems.linked import LinkedProblem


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
