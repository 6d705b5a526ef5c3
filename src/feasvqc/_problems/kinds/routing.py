"""Vehicle routing with capacities, as a tour that is cut into routes."""

import math
from collections.abc import Sequence

import numpy as np

from feasvqc._core.added import added
from feasvqc._core.checks import refuse_cells
from feasvqc._core.types import Json, Name, Solution
from feasvqc._problems import inputs, matrices
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import Labels, Table
from feasvqc._problems.kinds.tsp import TSP
from feasvqc._problems.program_inputs import finite_number
from feasvqc._problems.scoring import scored_by
from feasvqc._problems.solution_rows import SolutionLabels
from feasvqc._problems.window import Entries, Window, scored_whole

_LEEWAY = 1 + 1e-12  # on the capacity, so that 0.1 + 0.2 fits into 0.3


class VehicleRouting(Problem):
    """Serve every customer from the depot, city 0, with any number of equal vehicles.

    A solution is one tour of all cities. Its cost is that of the best way to cut it into routes
    within the capacity, which is a shortest path (Prins, "A simple and effective evolutionary
    algorithm for the vehicle routing problem").

    Args:
        distance: as for `TSP`, with every road present.
        demand: of each city; that of the depot is 0.
        capacity: of a vehicle.
        cities: names of the cities.
        coordinates: a point ``(x, y)`` for each city, used only to draw routes.
    """

    kind = "cvrp"
    headings = TSP.headings
    picture = "routes"

    def __init__(
        self,
        distance: Table,
        demand: Table,
        capacity: float,
        *,
        cities: Labels | None = None,
        coordinates: Table = None,
    ) -> None:
        self.tours = TSP(distance, cities=cities, coordinates=coordinates)
        self.cities, self.coordinates = self.tours.cities, self.tours.coordinates
        roads = np.where(np.eye(len(self.cities)), 0, self.tours.distance)
        self.distance = inputs.finite_numbers("distance", roads, 2)
        self.demand = matrices.one_for_each("demands", demand, "cities", self.cities)
        self.capacity = finite_number("capacity", capacity)
        refuse_cells("demand", self.demand < 0, "is negative")
        refuse_cells("demand", self.demand[:1] != 0, "must be 0, as the first city is the depot")
        refuse_cells("demand", self.demand > self.capacity, "is more than a vehicle holds")
        self._roads, self._demands = self.distance.tolist(), self.demand.tolist()

    def _customers(self, solution: Solution) -> list[int]:
        """Those of a checked tour, from the depot on."""
        self.tours.cost(solution)
        tour = [int(city) for city in solution]
        return tour[tour.index(0) + 1 :] + tour[: tour.index(0)]

    def _split(self, customers: Sequence[int]) -> tuple[float, list[int]]:
        """The least cost, and where the last route starts for each number of customers served."""
        roads, demands, most = self._roads, self._demands, self.capacity * _LEEWAY
        lowest, starts = [0.0] + [math.inf] * len(customers), [0] * (len(customers) + 1)
        for start in range(len(customers)):
            length, load, last = lowest[start], 0.0, 0
            for end, city in enumerate(customers[start:], start + 1):
                load += demands[city]
                if load > most:
                    break
                length, last = length + roads[last][city], city
                if length + roads[city][0] < lowest[end]:
                    lowest[end], starts[end] = length + roads[city][0], start
        return lowest[-1], starts

    def cost(self, solution: Solution) -> float:
        return self._split(self._customers(solution))[0]

    def routes(self, solution: Solution) -> list[tuple[int, ...]]:
        """The customers of each vehicle in order, for the tour ``solution``."""
        customers = self._customers(solution)
        starts, end, routes = self._split(customers)[1], len(customers), []
        while end:
            routes.append(tuple(customers[starts[end] : end]))
            end = starts[end]
        return routes[::-1]

    def named(self, solution: Solution) -> dict[Name, Name]:
        return self.tours.named(solution)

    @added
    def window(self, solution: Solution, free: Entries, reverse: Entries = ()) -> Window:
        """The window of its tour on ``solution``, with ``free`` and ``reverse`` as for a `TSP`."""
        return scored_whole(self, self.tours.window(solution, free, reverse))

    def solution_labels(self) -> SolutionLabels:
        return self.tours.solution_labels()

    def solution_from_rows(self, rows: Sequence[tuple[Name, Name]]) -> Solution:
        return self.tours.solution_from_rows(rows)

    def remarks(self, solution: Solution) -> list[str]:
        lines = []
        for number, route in enumerate(self.routes(solution), 1):
            stops = ", ".join(str(self.cities[city]) for city in route)
            lines.append(f"route {number}, load {self.demand[list(route)].sum():.10g}: {stops}")
        return lines

    def formulations(self) -> tuple[tuple[str, str], ...]:
        return self.tours.formulations()

    def build(self, encoding: str, enforce: str, penalty: float | None) -> Formulation:
        form = self.tours.formulate(encoding, enforce, penalty=penalty)
        return scored_by(self, form, self._cost_from_depot, self._visits_all)

    def _cost_from_depot(self, tour: Solution) -> float:
        return self._split(tour[1:])[0]

    def _visits_all(self, cities: Solution) -> bool:
        """For what a formulation reads, which starts at the depot but may repeat a city."""
        return len(set(cities)) == len(self.cities)

    def arguments(self) -> dict[str, Json]:
        data = {"distance": self.distance, "demand": self.demand, "capacity": self.capacity}
        return {**data, "cities": self.cities, "coordinates": self.coordinates}

    def describe(self) -> str:
        return f"{len(self.cities) - 1} customers, capacity {self.capacity:.10g}"
