"""The neighbourhood of a problem with further rules."""

from dataclasses import replace

import numpy as np

from feasvqc._constraints.rows import Infeasible
from feasvqc._core.types import Ints, Mask, Solution
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._problems.base import Problem
from feasvqc._problems.kinds.restricted import Restricted
from feasvqc._problems.window import Window
from feasvqc._search.neighbourhoods import Neighbourhood, Opening, neighbourhood_of
from feasvqc._search.programs import ConflictWindows
from feasvqc._search.state import Point


def neighbourhood_for(problem: Problem) -> Neighbourhood:
    if not isinstance(problem, Restricted):
        return neighbourhood_of(problem.underlying, problem)
    own = neighbourhood_of(problem.underlying, problem.original)
    return (_OnGrid if problem.program is None else _InProgram)(problem, own)


class _InProgram(ConflictWindows):
    """The rules are rows of its program, like the others."""

    problem: Restricted

    def __init__(self, problem: Restricted, own: Neighbourhood) -> None:
        assert problem.program is not None
        super().__init__(problem.program, problem)
        self._own, self._is_own_cost = own, problem.is_program_cost
        self._terms = Polynomial(problem.program._terms)

    def _values(self, solution: Solution) -> Ints:
        return np.array(self.problem.extended(self._own._entries(solution).tolist()))

    _entries = _values

    def _solution(self, entries: Ints) -> Solution:
        return self._own._solution(entries[: len(self.problem.variables.names)])

    def _lifted(self, window: Window) -> Window:
        return replace(window, lift=lambda small: self._solution(np.array(window.lift(small))))


class _OnGrid(Neighbourhood):
    """The problem's own windows. While rules are broken, their cost is what mends those."""

    problem: Restricted

    def __init__(self, problem: Restricted, own: Neighbourhood) -> None:
        super().__init__(own.kind, problem)
        self._own, self.least, self.most, self.slowness = own, own.least, own.most, 4
        self.count, self.merged = own.count, own.merged  # type: ignore[method-assign]
        self._scales = 1 / abs(problem.system.matrix).max(axis=1).toarray().clip(min=1)

    def _excess(self, solution: Solution) -> Ints:
        system = self.problem.system
        return system.excess(system.activities(self.problem.variables.values(solution)))

    def scored(self, solution: Solution) -> Point[Solution] | None:
        point = self._own.scored(solution)
        if point is None or not (broken := float(self._scales @ abs(self._excess(solution)))):
            return point
        return Point(solution, 0.0, point.violation + broken)

    def open(
        self, point: Point[Solution], size: int, allowed: Mask, rng: np.random.Generator
    ) -> tuple[Window, Ints]:
        solution = point.solution
        if point.violation and not self.problem.original.is_feasible(solution):
            return self._own.open(point, size, allowed, rng)
        free, options = self._own.choose(solution, size, allowed, rng)
        forwards = {name: value for name, value in options.items() if name != "reverse"}
        if point.violation:
            return self._mending(solution, Opening(free, forwards))
        window = self.problem.window(solution, free.tolist(), **options)
        try:
            if window.start is None:
                window.problem.formulate()
        except Infeasible:  # a path that is turned round breaks a rule
            window = self.problem.window(solution, free.tolist(), **forwards)
        return window, free

    def _mending(self, solution: Solution, opening: Opening) -> tuple[Window, Ints]:
        """Its cost is the linear part of the violation. A fixed entry that is amiss comes first."""
        problem, (free, options) = self.problem, opening
        cells, values = problem.variables.cells, problem.variables.values(solution)
        amiss = [wire for wire, value in problem.fixed.items() if value > values[wire]]
        if cells is not None and len(found := np.argwhere(np.isin(cells, amiss))):
            (entry, value), is_shared = found[0], "facilities" in options
            holders = np.flatnonzero(values[cells[:, value]] * (cells[:, value] >= 0))
            free = np.array([entry]) if is_shared else np.union1d([entry, free[0]], holders)
            options = {"facilities": np.array([value])} if is_shared else {}
        window = problem.underlying.window(solution, free.tolist(), **options)
        signs = np.sign(self._excess(solution))
        weights = dict(zip((row.name for row in problem.rows), signs.tolist(), strict=True))
        terms = [
            (
                (int(wire),),
                weights[row.name] * weight / abs(max(row.coefficients.values(), key=abs)),
            )
            for row in problem.rows_in(window)
            for wire, weight in row.coefficients.items()
        ]
        small = window.problem.with_objective(Polynomial(terms))
        return Window(small, window.lift, start=window.start), free
