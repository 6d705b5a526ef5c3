"""Where to open a window on each kind of problem: on entries that interact.

A neighbourhood is one class, registered for the problems that it serves.
"""

import warnings
from functools import cached_property, singledispatch
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.windows.base import cheapest_partners
from feasvqc._ansatz.windows.tours import cycle
from feasvqc._core.added import is_added
from feasvqc._core.types import Floats, Ints, Json, Mask, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.kinds.assignment import Assignment
from feasvqc._problems.kinds.coloring import GraphColoring
from feasvqc._problems.kinds.facility import FacilityLocation
from feasvqc._problems.kinds.linked import LinkedProblem
from feasvqc._problems.kinds.maxcut import MaxCut
from feasvqc._problems.kinds.routing import VehicleRouting
from feasvqc._problems.kinds.shifts import ShiftScheduling
from feasvqc._problems.kinds.tsp import TSP
from feasvqc._problems.window import NoWindow, Window
from feasvqc._search.state import Point

_NEAREST = 0.25  # the probability of the nearest partner; the ranks are geometric
_TRIES = 6  # steps of a walk for each entry that it has to find


class Opening(NamedTuple):
    """The arguments of `Problem.window`."""

    free: Ints
    options: dict[str, Ints | list[Ints]] = {}  # noqa: RUF012


class Neighbourhood:
    """Random entries, for any problem that has windows.

    While an incumbent uses forbidden pairs, its windows are those of a twin that counts them.

    Attributes:
        problem: the one that is searched.
        kind: the one whose constraints it has.
        least: the size of the smallest window in which something can change.
        most: that of the largest worth opening. Many small windows beat a few large ones.
        slowness: about how many times as long as others its windows take to formulate.
        ways: the arguments of ``formulate`` that a window may take, the first by preference.
    """

    least, most, slowness = 2, 12, 1
    ways: tuple[dict[str, Json], ...] = ({},)

    def __init__(self, kind: Problem, problem: Problem) -> None:
        self.kind, self.problem, self.sign = kind, problem, -1 if problem.maximize else 1

    def formulation(self) -> Formulation:
        """Of the whole problem. A classical draw from its ansatz is the first incumbent."""
        return self.problem.formulate()

    def count(self, solution: Solution) -> int:
        """The entries that a window can set free."""
        return len(solution)

    def choose(
        self, solution: Solution, size: int, allowed: Mask, rng: np.random.Generator
    ) -> Opening:
        return Opening(rng.permutation(np.flatnonzero(allowed))[:size])

    def open(
        self, point: Point[Solution], size: int, allowed: Mask, rng: np.random.Generator
    ) -> tuple[Window, Ints]:
        """A window, and its entries, which are among those ``allowed`` if that can be."""
        if not is_added(self.problem, "window"):
            raise NoWindow(f"{type(self.problem).__name__} has no windows; write its method window")
        free, options = self.choose(point.solution, size, allowed, rng)
        owner = self._twin if point.violation else self.problem
        return owner.window(point.solution, free.tolist(), **options), free

    def scored(self, solution: Solution) -> Point[Solution] | None:
        """Its cost as one to minimise, or its violation; None if it is no candidate at all."""
        if self.problem.is_feasible(solution):
            return Point(solution, self.sign * self.problem.cost(solution))
        if not self.kind.forbidding or not self._twin.is_feasible(solution):
            return None
        return Point(solution, 0.0, self._twin.cost(solution))

    def failed(self, point: Point[Solution]) -> None:
        """Hear that a window has not lowered a violation."""

    @cached_property
    def _twin(self) -> Problem:
        arguments = self.kind.arguments() | {"maximize": False}
        for name in arguments.keys() & {*self.kind.forbidding}:
            arguments[name] = 1.0 * np.isinf(arguments[name])
        if "flow" in arguments:
            arguments["flow"] = 1.0 * (arguments["flow"] != 0)
        with warnings.catch_warnings(action="ignore"):  # of how such a matrix looks
            return type(self.kind)(**arguments)

    def merged(self, before: Solution, after: Solution, now: Solution) -> Solution | None:
        """The change from ``before`` to ``after``, made to ``now``; None if it is blocked."""
        old, new, current = map(self._entries, (before, after, now))
        if len({len(old), len(new), len(current)}) > 1 or (current != old)[new != old].any():
            return None
        return self._solution(np.where(new != old, new, current))

    def _entries(self, solution: Solution) -> Ints:
        return np.fromiter(solution, object)

    def _solution(self, entries: Ints) -> Solution:
        return tuple(entries.tolist())


@singledispatch
def neighbourhood_of(kind: Problem, problem: Problem) -> Neighbourhood:
    """That of a ``problem``, whose constraints are those of ``kind``."""
    return Neighbourhood(kind, problem)


def _filled(visited: list[int], size: int, allowed: Mask, rng: np.random.Generator) -> Ints:
    """The first distinct entries of a walk that are allowed, and random ones if it has too few."""
    others = rng.permutation(np.flatnonzero(allowed))[:size].tolist()
    return np.array([entry for entry in dict.fromkeys(visited + others) if allowed[entry]][:size])


def _ranks(rng: np.random.Generator, count: int, below: int) -> list[int]:
    return ((rng.geometric(_NEAREST, count) - 1) % below).tolist()


@neighbourhood_of.register(TSP)
@neighbourhood_of.register(VehicleRouting)
class Legs(Neighbourhood):
    """Legs at near cities. On symmetric distances, a run of the paths may be turned round."""

    least = 3
    ways = ({}, {"encoding": "one-hot"})  # by position it has fewer wires, and more terms

    def __init__(self, kind: TSP | VehicleRouting, problem: Problem) -> None:
        super().__init__(kind, problem)
        lengths = np.where(np.isinf(kind.distance), 1e300, self.sign * kind.distance)
        np.fill_diagonal(lengths, 1e300)
        self._near, self._is_symmetric = (
            cheapest_partners(lengths)[0],
            np.array_equal(lengths, lengths.T),
        )

    def choose(
        self, solution: Solution, size: int, allowed: Mask, rng: np.random.Generator
    ) -> Opening:
        tour, steps = np.array(solution), _TRIES * size
        place = np.argsort(tour)
        visited = [int(rng.choice(np.flatnonzero(allowed)))]
        ends = (
            rng.integers(2, size=(steps, 2)) if self._is_symmetric else np.tile([0, 1], (steps, 1))
        )
        for rank, (own, other) in zip(_ranks(rng, steps, self._near.shape[1]), ends, strict=True):
            # From either end of the last leg to a near city, and to the leg out of that or into it.
            near = self._near[tour[(place[visited[-1]] + own) % len(tour)], rank]
            visited.append(int(tour[place[near] - other]))
        free = _filled(visited, size, allowed, rng)
        if not self._is_symmetric or rng.random() < 0.5:
            return Opening(free)
        in_turn = np.roll(free[np.argsort(place[free])], rng.integers(len(free)))
        return Opening(free, {"reverse": in_turn[: rng.integers(1, len(free))]})

    def _entries(self, solution: Solution) -> Ints:
        return np.roll(solution, -1)[np.argsort(solution)]

    def _solution(self, entries: Ints) -> Solution:
        return tuple(cycle(entries).tolist())  # a subtour repeats a city, and so is infeasible


@neighbourhood_of.register(Assignment)
class Workers(Neighbourhood):
    """A walk from a job to a worker who does it cheaply, and on to that one's job."""

    def __init__(self, kind: Assignment | LinkedProblem, problem: Problem) -> None:
        super().__init__(kind, problem)
        self._costs: Floats = np.where(np.isinf(kind.costs), 1e200, self.sign * kind.costs)
        self._near, _ = cheapest_partners(self._costs)

    def _assignment(self, solution: Solution) -> Ints:
        return np.array(solution)

    def choose(
        self, solution: Solution, size: int, allowed: Mask, rng: np.random.Generator
    ) -> Opening:
        job_of = {worker: job for job, worker in enumerate(self._assignment(solution).tolist())}
        visited, idle = [int(rng.choice(np.flatnonzero(allowed)))], dict[int, None]()
        for rank in _ranks(rng, _TRIES * size, self._near.shape[1]):
            worker = int(self._near[visited[-1], rank])
            if worker in job_of:
                visited.append(job_of[worker])
            elif len(set(visited)) + len(idle) < size:
                idle[worker] = None
        return Opening(
            _filled(visited, size - len(idle), allowed, rng), {"workers": np.array([*idle], int)}
        )


@neighbourhood_of.register(ShiftScheduling)
class HiredWorkers(Workers):
    """The same, where a solution also lists the columns that are paid for."""

    kind: LinkedProblem

    def _assignment(self, solution: Solution) -> Ints:
        return np.array(solution[0])

    def count(self, solution: Solution) -> int:
        return len(solution[0])

    def _entries(self, solution: Solution) -> Ints:
        return np.append(solution[0], np.isin(range(len(self.kind.columns)), solution[1]))

    def _solution(self, entries: Ints) -> Solution:
        chosen, flags = np.split(entries, [len(self.kind.rows)])
        return self.kind.solution_type(
            tuple(chosen.tolist()), tuple(np.flatnonzero(flags).tolist())
        )


@neighbourhood_of.register(FacilityLocation)
class Customers(HiredWorkers):
    """A random facility that may open, one that may close, and the customers who would then move.

    Customers who share their facility and their cheapest other one in play move as a group.
    """

    least = 1

    def choose(
        self, solution: Solution, size: int, allowed: Mask, rng: np.random.Generator
    ) -> Opening:
        costs, chosen, opened = self._costs, np.array(solution[0]), np.array(solution[1])
        customer, closing = rng.choice(np.flatnonzero(allowed)), -1
        opening = self._near[customer, _ranks(rng, 1, self._near.shape[1])[0]]
        if rng.random() < 0.5:
            closing = rng.choice(opened)
            customer = (
                rng.choice(np.flatnonzero(chosen == closing)) if closing in chosen else customer
            )
            opening = self._near[customer, _ranks(rng, 1, self._near.shape[1])[0]]

        def cheapest(among: Ints) -> Ints:
            among = among[among != closing] if len(among) > 1 else among
            return among[costs[:, among].argmin(axis=1)]

        wanted = cheapest(np.union1d(opened, [opening]))
        moves = (wanted != chosen) & allowed
        involved = np.bincount(np.append(chosen[moves], wanted[moves]), minlength=costs.shape[1])
        ranked = [chosen[customer], max(closing, 0) if closing >= 0 else opening, opening]
        ranked += np.argsort(-involved)[: np.count_nonzero(involved)].tolist()
        in_play = np.array(list(dict.fromkeys(ranked))[: 2 + (size + 1) // 3])
        in_play = in_play if closing < 0 or closing in in_play else np.append(in_play, closing)

        wanted, groups = cheapest(in_play), dict[tuple[bool, int, int], list[int]]()
        for each in rng.permutation(np.flatnonzero(np.isin(chosen, in_play) & allowed)).tolist():
            groups.setdefault(
                (chosen[each] == wanted[each], chosen[each], wanted[each]), []
            ).append(each)
        order = sorted(groups, key=lambda key: (key[1] != closing, key[0]))[:size]
        members = [np.array(groups[key]) for key in order] or [np.array([customer])]
        return Opening(np.concatenate(members), {"facilities": in_play, "groups": members})


@neighbourhood_of.register(MaxCut)
@neighbourhood_of.register(GraphColoring)
class Vertices(Neighbourhood):
    """A random walk in the graph, from an edge whose ends are on one side or of one colour."""

    least = 1

    def __init__(self, kind: MaxCut | GraphColoring, problem: Problem) -> None:
        super().__init__(kind, problem)
        self._edges, ends = kind.edges, np.vstack([kind.edges, kind.edges[:, ::-1]])
        ends = ends[np.argsort(ends[:, 0])]
        self._others = np.split(ends[:, 1], ends[:, 0].searchsorted(range(1, kind.num_vertices)))

    def choose(
        self, solution: Solution, size: int, allowed: Mask, rng: np.random.Generator
    ) -> Opening:
        alike = self._edges[np.equal(*np.array(solution)[self._edges.T])].ravel()
        visited = [int(rng.choice(alike))] if len(alike) else []
        for draw in rng.random(_TRIES * size if visited else 0):
            others = self._others[visited[-1]]
            visited.append(int(others[int(draw * len(others))]))
        return Opening(_filled(visited, size, allowed, rng))
