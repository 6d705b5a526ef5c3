"""The quadratic assignment problem."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._core.added import added
from feasvqc._core.types import Array, Floats, Ints, Json, Solution
from feasvqc._objectives.structured import Objective, Pairwise
from feasvqc._problems import inputs, matrices, penalties
from feasvqc._problems.base import Labelled
from feasvqc._problems.data import Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import Labels
from feasvqc._problems.rows import ROW_FORMULATIONS, RowModel, formulate_rows, rows_on_wires
from feasvqc._problems.solution_rows import SolutionLabels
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


class QAP(Labelled):
    """Give each facility its own location. ``solution[facility]`` is the location.

    The cost is the sum of ``flow[i, j] * distance[solution[i], solution[j]]`` over all ordered
    pairs, ``i == j`` included, and of ``linear[i, solution[i]]``. No matrix need be symmetric.

    Args:
        flow: between facilities.
        distance: between locations; ``inf`` forbids any flow between those two.
        linear: the cost of each facility at each location; ``inf`` forbids that pair.
        facilities: names of the facilities.
        locations: names of the locations.
        maximize: look for the highest total.

    >>> QAP([[0, 3, 1], [3, 0, 2], [1, 2, 0]], [[0, 2, 1], [2, 0, 3], [1, 3, 0]]).cost((2, 0, 1))
    20.0
    """

    kind = "qap"
    headings = ("facility", "location")
    picture = "qap"
    forbidding = ("distance", "linear")

    def __init__(
        self,
        flow: ArrayLike,
        distance: ArrayLike,
        linear: ArrayLike | None = None,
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
        self.linear = None
        if linear is not None:
            sites = inputs.row_labels(distance) or self.locations
            linear = inputs.aligned_series(
                "linear", linear, inputs.row_labels(flow) or self.facilities
            )
            self.linear = inputs.costs(
                "linear", matrices.with_columns("linear", linear, sites), 2, self.maximize
            )
            if self.linear.shape != self.flow.shape:
                raise ValueError(
                    f"linear must have shape {self.flow.shape}, not {self.linear.shape}"
                )

    def _checked(self, solution: Solution) -> Ints:
        chosen = inputs.indices("a solution", solution, len(self.flow), len(self.flow))
        return inputs.require_distinct("location", chosen, self.locations)

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the location of each facility.

        Returns:
            The sum of flow times distance, over all ordered pairs of facilities, and of any
            linear costs.
        """
        chosen = self._checked(solution)
        senders, receivers = np.nonzero(self.flow)
        starts, ends = chosen[senders], chosen[receivers]
        lengths = self.distance[starts, ends]
        inputs.allowed_sum(lengths, *(map(self.locations.__getitem__, at) for at in (starts, ends)))
        total = float(self.flow[senders, receivers] @ lengths)
        if self.linear is None:
            return total
        picked = self.linear[np.arange(len(chosen)), chosen]
        return total + inputs.allowed_sum(picked, self.facilities, names_at(self.locations, chosen))

    @added
    def window(self, solution: Solution, free: Entries) -> Window:
        """A QAP of the ``free`` facilities and their locations, around a feasible ``solution``.

        Their flows to the frozen facilities are its linear cost.
        """
        cost, chosen = frozen_cost(self, solution), np.asarray(solution, dtype=np.intp)
        moving = entries("free", free, len(chosen))
        frozen, places = np.delete(np.arange(len(chosen)), moving), np.sort(chosen[moving])
        linear = 0.0 if self.linear is None else self.linear[np.ix_(moving, places)]
        for flow, distance in ((self.flow, self.distance), (self.flow.T, self.distance.T)):
            flows, lengths = flow[np.ix_(moving, frozen)], distance[np.ix_(places, chosen[frozen])]
            blocked = np.isinf(lengths)
            costs = flows @ np.where(blocked, 0.0, lengths).T
            linear = linear + np.where((flows != 0) @ blocked.T, np.inf, costs)
        small = QAP(
            self.flow[np.ix_(moving, moving)],
            self.distance[np.ix_(places, places)],
            linear,
            facilities=names_at(self.facilities, moving),
            locations=names_at(self.locations, places),
            maximize=self.maximize,
        )
        start = tuple(places.searchsorted(chosen[moving]).tolist())
        window = around(cost, small, lambda x: replaced(solution, moving, places[list(x)]), start)
        return on_grid(window, ChoiceGrid(moving[:, None], places, solution))

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.facilities, self.locations)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return ROW_FORMULATIONS

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        blocked = np.isinf(self.distance)
        flow = -self.flow if self.maximize else self.flow
        linear, barred = penalties.split_forbidden(self._linear, self.maximize)
        energy = _quadratic(flow, np.where(blocked, 0.0, self.distance), linear)
        forbidden = None
        if blocked.any() or barred.any():
            forbidden = _quadratic(1.0 * (flow != 0), 1.0 * blocked, barred)
        return formulate_rows(self, RowModel(energy, forbidden), encoding, enforce, penalty)

    @property
    def _linear(self) -> Floats:
        return np.zeros(self.flow.shape) if self.linear is None else self.linear

    def data_shapes(self) -> Shapes:
        names = ("flow", "distance") if self.linear is None else ("flow", "distance", "linear")
        return {name: [self.flow.shape] for name in names}

    def energy_with(
        self,
        form: Formulation,
        flow: jax.Array | None = None,
        distance: jax.Array | None = None,
        linear: jax.Array | None = None,
    ) -> Objective:
        flow = jnp.asarray(self.flow if flow is None else flow)
        lengths = self.distance if distance is None else distance
        allowed = jnp.where(np.isinf(self.distance), 0.0, lengths)
        costs = penalties.energies_with(self._linear, linear, self.maximize)
        return rows_on_wires(form, _quadratic(-flow if self.maximize else flow, allowed, costs))

    def arguments(self) -> dict[str, Json]:
        names = {"facilities": self.facilities, "locations": self.locations}
        data = {name: getattr(self, name) for name in self.data_shapes()}
        return {**data, **names, "maximize": self.maximize}

    def describe(self) -> str:
        return f"{len(self.flow)} facilities"


def _quadratic(flow: Array, distance: Array, linear: Array) -> Pairwise:
    """The diagonals concern one facility each, so they are a linear cost."""
    off_diagonal = 1 - np.eye(len(flow))
    linear = linear + flow.diagonal()[:, None] * distance.diagonal()
    return Pairwise.of(linear, (flow * off_diagonal, distance * off_diagonal))
