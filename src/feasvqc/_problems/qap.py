"""The quadratic assignment problem."""

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._core.types import Ints, Json, Name, Solution, Tensor
from feasvqc._objectives.structured import Objective, Pairwise
from feasvqc._problems import inputs
from feasvqc._problems.base import Problem
from feasvqc._problems.data import Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import Labels
from feasvqc._problems.rows import ROW_FORMULATIONS, RowModel, formulate_rows, rows_on_wires
from feasvqc._problems.solution_rows import SolutionLabels


class QAP(Problem):
    """Give each facility its own location. ``solution[facility]`` is the location.

    The cost is the sum of ``flow[i, j] * distance[solution[i], solution[j]]`` over all ordered
    pairs, ``i == j`` included. Neither matrix has to be symmetric.

    Args:
        flow: between facilities.
        distance: between locations; ``inf`` forbids any flow between those two.
        facilities: names of the facilities.
        locations: names of the locations.
        maximize: look for the highest total.

    >>> QAP([[0, 3, 1], [3, 0, 2], [1, 2, 0]], [[0, 2, 1], [2, 0, 3], [1, 3, 0]]).cost((2, 0, 1))
    20.0
    """

    kind = "qap"
    headings = ("facility", "location")
    picture = "qap"
    forbidding = ("distance",)

    def __init__(
        self,
        flow: ArrayLike,
        distance: ArrayLike,
        *,
        facilities: Labels | None = None,
        locations: Labels | None = None,
        maximize: bool = False,
    ) -> None:
        self.maximize = inputs.flag("maximize", maximize)
        facilities = inputs.given_names("facilities", facilities)
        locations = inputs.given_names("locations", locations)
        flow = inputs.labelled_square("flow", flow, "facilities", facilities)
        distance = inputs.labelled_square("distance", distance, "locations", locations)
        self.flow = inputs.require_square("flow", inputs.finite_numbers("flow", flow, 2))
        self.distance = inputs.costs("distance", distance, 2, self.maximize)
        if self.flow.shape != self.distance.shape:
            raise ValueError(
                f"flow and distance must have the same shape, not {self.flow.shape} and "
                f"{self.distance.shape}"
            )
        size = len(self.flow)
        self.facilities = inputs.names("facilities", facilities, size, inputs.row_labels(flow))
        self.locations = inputs.names("locations", locations, size, inputs.row_labels(distance))

    def _checked(self, solution: Solution) -> Ints:
        chosen = inputs.indices("a solution", solution, len(self.flow), len(self.flow))
        return inputs.require_distinct("location", chosen, self.locations)

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the location of each facility.

        Returns:
            The sum of flow times distance, over all ordered pairs of facilities.
        """
        chosen = self._checked(solution)
        senders, receivers = np.nonzero(self.flow)
        starts, ends = chosen[senders], chosen[receivers]
        lengths = self.distance[starts, ends]
        inputs.allowed_sum(lengths, *(map(self.locations.__getitem__, at) for at in (starts, ends)))
        return float(self.flow[senders, receivers] @ lengths)

    def named(self, solution: Solution) -> dict[Name, Name]:
        """Give a solution in the user's names.

        Args:
            solution: the location of each facility.

        Returns:
            The location of each facility.
        """
        places = (self.locations[place] for place in self._checked(solution))
        return dict(zip(self.facilities, places, strict=True))

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.facilities, self.locations)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return ROW_FORMULATIONS

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        blocked = np.isinf(self.distance)
        flow = -self.flow if self.maximize else self.flow
        energy = _quadratic(flow, np.where(blocked, 0.0, self.distance))
        forbidden = _quadratic(1.0 * (flow != 0), 1.0 * blocked) if blocked.any() else None
        return formulate_rows(self, RowModel(energy, forbidden), encoding, enforce, penalty)

    def data_shapes(self) -> Shapes:
        return {"flow": [self.flow.shape], "distance": [self.distance.shape]}

    def energy_with(
        self, form: Formulation, flow: Tensor = None, distance: Tensor = None
    ) -> Objective:
        flow = jnp.asarray(self.flow if flow is None else flow)
        distance = self.distance if distance is None else distance
        allowed = jnp.where(np.isinf(self.distance), 0.0, distance)
        return rows_on_wires(form, _quadratic(-flow if self.maximize else flow, allowed))

    def arguments(self) -> dict[str, Json]:
        names = {"facilities": self.facilities, "locations": self.locations}
        return {"flow": self.flow, "distance": self.distance, **names, "maximize": self.maximize}

    def describe(self) -> str:
        return f"{len(self.flow)} facilities"


def _quadratic(flow: Tensor, distance: Tensor) -> Pairwise:
    """The diagonals concern one facility each, so they are a linear cost."""
    off_diagonal = 1 - np.eye(len(flow))
    linear = flow.diagonal()[:, None] * distance.diagonal()
    return Pairwise.of(linear, (flow * off_diagonal, distance * off_diagonal))
