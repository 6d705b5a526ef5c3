"""The travelling salesperson problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.tour import TourAnsatz, successors
from feasvqc._core.added import added
from feasvqc._core.types import Array, ArrayT, Bits, Ints, Json, Name, Solution
from feasvqc._objectives.structured import Affine, Objective, Pairwise
from feasvqc._problems import graphs, inputs, penalties
from feasvqc._problems.base import Problem
from feasvqc._problems.data import Shapes
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import Labels
from feasvqc._problems.rows import (
    ROW_FORMULATIONS,
    RowModel,
    Words,
    formulate_rows,
    read_one_hot,
    rows_on_wires,
)
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.variables import Variables
from feasvqc._problems.window import (
    ChoiceGrid,
    Entries,
    Window,
    around,
    checking,
    entries,
    frozen_cost,
    names_at,
    on_grid,
)


class TSP(Problem):
    """Visit every city once and return. A solution lists the cities in order, from city 0.

    The default encoding is ``"successor"``, with a wire for each leg and a linear energy. The
    others write which city is at each position.

    Args:
        distance: ``distance[u, v]`` from ``u`` to ``v``, with ``inf`` for a missing road. It need
            not be symmetric, and its diagonal is ignored. A pandas frame, or a graph of networkx
            or rustworkx, brings its names along.
        cities: names of the cities.
        coordinates: a point ``(x, y)`` for each city, used only to draw tours.
        maximize: look for the longest tour.

    >>> TSP([[0, 1, 5], [5, 0, 1], [1, 5, 0]]).cost((0, 2, 1))
    15.0
    """

    kind = "tsp"
    headings = ("city", "next")
    picture = "tour"
    forbidding = ("distance",)

    def __init__(
        self,
        distance: ArrayLike,
        *,
        cities: Labels | None = None,
        coordinates: ArrayLike | None = None,
        maximize: bool = False,
    ) -> None:
        self.maximize = inputs.flag("maximize", maximize)
        cities = inputs.given_names("cities", cities)
        distance = inputs.labelled_square("distance", distance, "cities", cities)
        labels = inputs.row_labels(distance)
        if graphs.is_graph(distance):
            labels, distance = graphs.distances(distance, cities)
        self.distance = inputs.require_square(
            "distance", inputs.costs("distance", distance, 2, self.maximize)
        )
        size = len(self.distance)
        if size < 2:
            raise ValueError("a tour needs at least 2 cities")
        if graphs.could_be_three_roads(self.distance) and labels is None:
            inputs.warn(
                "distance was read as a 3 x 3 matrix, though it could be three roads "
                "(u, v, length); for roads, pass a networkx graph"
            )
        if graphs.is_half_empty(self.distance):
            inputs.warn("one triangle of the distances is all zeros, so those legs cost nothing")
        self.cities = inputs.names("cities", cities, size, labels)
        self.coordinates = None
        if coordinates is not None:
            known = self.cities if labels is None else inputs.name_list("cities", labels)
            coordinates = _points_of(known, coordinates)
            self.coordinates = inputs.finite_numbers("coordinates", coordinates, 2)
            if self.coordinates.shape != (size, 2):
                raise ValueError(
                    f"coordinates must have shape {(size, 2)}, not {self.coordinates.shape}"
                )

    def _legs(self, solution: Solution) -> tuple[Ints, Ints]:
        tour = inputs.indices("a tour", solution, len(self.cities), len(self.cities))
        return inputs.require_distinct("city", tour, self.cities), np.roll(tour, -1)

    def cost(self, solution: Solution) -> float:
        """Score a solution. An infeasible one raises ValueError.

        Args:
            solution: the cities in the order of the tour.

        Returns:
            The length of the tour, with the way back.
        """
        legs = self._legs(solution)
        return inputs.allowed_sum(
            self.distance[legs], *(map(self.cities.__getitem__, end) for end in legs)
        )

    def named(self, solution: Solution) -> dict[Name, Name]:
        """Give a solution in the user's names.

        Args:
            solution: the cities in the order of the tour.

        Returns:
            Each city and the next one, in the order of the tour.
        """
        return {self.cities[u]: self.cities[v] for u, v in zip(*self._legs(solution), strict=True)}

    @added
    def window(self, solution: Solution, free: Entries, reverse: Entries = ()) -> Window:
        """Cut some legs, which leaves a one-way tour of the paths between them.

        Args:
            solution: a feasible tour.
            free: at least two cities, whose outgoing legs are cut. City ``k`` of the window is the
                path that ends at ``free[k]``.
            reverse: those of ``free`` whose paths are turned round first. If that changes a path,
                the window has no ``start``.

        Returns:
            The small tour, and the way back.
        """
        cost, tour = frozen_cost(self, solution), np.asarray(solution, dtype=np.intp)
        ends = entries("free", free, len(tour), least=2)
        turned = entries("reverse", reverse, len(tour), least=0)
        for city in np.setdiff1d(turned, ends):
            raise ValueError(f"reverse lists the city {city}, which is not in free")
        tour = np.roll(tour, -1 - int(np.flatnonzero(tour == ends[0])[0]))
        cuts = np.argsort(tour)[ends]
        in_turn = np.argsort(cuts)
        pieces = np.split(tour, cuts[in_turn][:-1] + 1)
        paths = [pieces[place] for place in np.argsort(in_turn)]
        turning = [k for k in np.flatnonzero(np.isin(ends, turned)) if len(paths[k]) > 1]
        for k in turning:
            paths[k] = paths[k][::-1]

        small = TSP.__new__(TSP)  # its distances need no check, and no warning of their looks
        small.distance = self.distance[np.ix_([p[-1] for p in paths], [p[0] for p in paths])]
        np.fill_diagonal(small.distance, 0)
        small.cities, small.coordinates = tuple(names_at(self.cities, ends)), None
        small.maximize = self.maximize

        def lift(order: Solution) -> Solution:
            return _from_city_0(np.concatenate([paths[k] for k in order]))

        firsts = np.array([path[0] for path in paths])
        grid = ChoiceGrid([path[-1:] for path in paths], firsts, lift(tuple(in_turn)))
        if not turning:
            return on_grid(around(cost, small, lift, _from_city_0(in_turn)), grid)
        inner = sum(self.distance[path[:-1], path[1:]].sum() for path in paths)
        if np.isinf(inner):
            raise ValueError("reverse turns a path round that has a road missing in that direction")
        return on_grid(Window(small, checking(small, lift), float(inner)), grid)

    def solution_labels(self) -> SolutionLabels:
        return SolutionLabels(self.cities, self.cities)

    def solution_from_rows(self, rows: Sequence[tuple[Name, Name]]) -> Solution:
        following, tour = super().solution_from_rows(rows), [0]
        inputs.require_distinct("next city", np.array(following), self.cities)
        while following[tour[-1]]:
            tour.append(following[tour[-1]])
        if len(tour) < len(following):
            raise ValueError(
                f"infeasible: the tour returns to {self.cities[0]} after {len(tour)} of the "
                f"{len(following)} cities"
            )
        return tuple(tour)

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return (("successor", "all"), *ROW_FORMULATIONS)

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        size = len(self.cities)
        energy, forbidden = penalties.split_forbidden(
            _without_diagonal(self.distance), self.maximize
        )
        if encoding != "successor":
            blocked = _by_position(forbidden) if forbidden.any() else None
            model = RowModel(
                _by_position(energy), blocked, solution=_from_positions, values=_positions
            )
            form = formulate_rows(self, model, encoding, enforce, penalty)
            assert form.variables is not None
            return replace(form, variables=_Positions(((size, size),), form.variables))
        weight = penalty or penalties.safe_weight(*penalties.bounds(Pairwise.of(energy), True))
        return Formulation(
            self,
            TourAnsatz(size),
            Affine((energy + weight * forbidden).ravel()),
            partial(_follow, size),
            write=_write_legs,
            encoding=encoding,
            enforce=enforce,
            penalty=weight if forbidden.any() else None,
            variables=_Legs(((size, size),)),
        )

    def data_shapes(self) -> Shapes:
        return {"distance": [self.distance.shape]}

    def energy_with(self, form: Formulation, distance: jax.Array | None = None) -> Objective:
        new = None if distance is None else _without_diagonal(distance)
        legs = penalties.energies_with(_without_diagonal(self.distance), new, self.maximize)
        if form.encoding == "successor":
            return Affine(legs.ravel())
        return rows_on_wires(form, _by_position(legs))

    def arguments(self) -> dict[str, Json]:
        labels = {"cities": self.cities, "coordinates": self.coordinates}
        return {"distance": self.distance, **labels, "maximize": self.maximize}

    def describe(self) -> str:
        return f"{len(self.cities)} cities"


def _points_of(cities: inputs.Names, coordinates: inputs.Table) -> inputs.Table:
    """A frame of points in the order of the cities, if it is labelled with them."""
    if not hasattr(coordinates, "iloc") or set(map(str, coordinates.index)) != set(
        map(str, cities)
    ):
        return coordinates
    return inputs.aligned_series("coordinates", coordinates, cities)


class _Legs(Variables):
    """The grid ``[from, to]``, whose diagonal has no wires."""

    def read(self, bits: jax.Array) -> jax.Array:
        size = self.shapes[0][0]
        return jnp.insert(bits, np.arange(size) * size, 0, axis=-1)

    def write(self, values: jax.Array) -> jax.Array:
        return values[..., ~np.eye(self.shapes[0][0], dtype=bool).ravel()]


@dataclass(frozen=True, eq=False)
class _Positions(Variables):
    """The same grid, where the wires hold the ``rows`` of `_by_position`."""

    rows: Variables

    def read(self, bits: jax.Array) -> jax.Array:
        *batch, size = *bits.shape[:-1], self.shapes[0][0]
        at = jnp.zeros((*batch, size, size), bits.dtype).at[..., 0, 0].set(1)
        at = at.at[..., 1:, 1:].set(self.rows.read(bits).reshape(*batch, size - 1, size - 1))
        return (at.mT @ jnp.roll(at, -1, axis=-2) * ~np.eye(size, dtype=bool)).reshape(*batch, -1)

    def write(self, values: jax.Array) -> jax.Array:
        legs = values.reshape(*values.shape[:-1], *self.shapes[0])
        walk = accumulate([legs] * (legs.shape[-1] - 2), jnp.matmul, initial=legs[..., :1, :])
        return self.rows.write(jnp.concatenate([at[..., 0, 1:] for at in walk], axis=-1))

    def energy(self, cost: jax.Array) -> Objective:
        energy = _by_position(_without_diagonal(cost.reshape(self.shapes[0])))
        return self.rows.of_grid(energy) if isinstance(self.rows, Words) else energy


def _without_diagonal(distance: ArrayT) -> ArrayT:
    """The legs out of each city."""
    size = len(distance)
    return distance[~np.eye(size, dtype=bool)].reshape(size, size - 1)


def _by_position(legs: Array) -> Pairwise:
    """Rows are the positions after the first, and values the cities other than city 0."""
    size = len(legs) - 1
    (origin, destination), identity = np.indices((size, size)), np.eye(size)
    ends = identity[:, :1] * legs[0] + identity[:, -1:] * legs[1:, 0]
    between = legs[origin + 1, destination + (destination < origin)] * (1 - identity)
    return Pairwise.of(ends, (np.eye(size, k=1), between))


def _from_city_0(tour: Ints) -> Solution:
    return tuple(np.roll(tour, -tour.argmin()).tolist())


def _from_positions(values: list[int]) -> Solution:
    return (0, *(value + 1 for value in values))


def _positions(tour: Solution) -> list[int]:
    """Undo `_from_positions`, for a tour from any city."""
    return (np.roll(tour, -tour.index(0))[1:] - 1).tolist()


def _write_legs(tour: Solution) -> Bits:
    legs = np.zeros((len(tour), len(tour)), dtype=np.uint8)
    legs[list(tour), np.roll(tour, -1)] = 1
    return _without_diagonal(legs)


def _follow(size: int, bits: Bits) -> Solution | None:
    if read_one_hot(bits, size - 1) is None:
        return None
    following, tour = successors(bits[None], size)[0].tolist(), [0]
    while len(tour) < size:
        tour.append(following[tour[-1]])
    return tuple(tour) if following[tour[-1]] == 0 else None
