"""The neighbourhood of a binary program, and of a problem that is one underneath."""

from functools import partial

import numpy as np

from feasvqc._constraints.completion import LinearProgram
from feasvqc._core.types import Floats, Ints, Mask, Solution
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.kinds.generalized_assignment import GeneralizedAssignment
from feasvqc._problems.window import Window, replaced, scored_whole
from feasvqc._search.conflicts import Conflicts
from feasvqc._search.neighbourhoods import Neighbourhood, neighbourhood_of
from feasvqc._search.state import Point

_VALUES = 4  # that an integer may take in a window, on two wires
_MOST_MENDING = 8  # bits of a window on the violation, whose polynomial may have every term
_MOST_COMPLETED = 5  # the same, where each setting of them takes a linear program


@neighbourhood_of.register(BinaryProgram)
class ConflictWindows(Neighbourhood):
    """Variables along conflicts. While rows are broken, a window lowers the weighted violation."""

    slowness = 4

    def __init__(self, kind: BinaryProgram, problem: Problem) -> None:
        super().__init__(kind, problem)
        self._program, self._conflicts = kind, Conflicts(kind._system)
        self._scales, self._is_own_cost = self._conflicts.weights.copy(), kind is problem
        self._terms = Polynomial(kind._terms if kind is problem else {})
        self._linear = kind._completion if isinstance(kind._completion, LinearProgram) else None
        ansatzes = ("guarded",) if self._linear else ("diagram", "guarded")
        self.ways = tuple({"ansatz": ansatz} for ansatz in ansatzes)

    def formulation(self) -> Formulation:
        return self.problem.formulate(ansatz="guarded")  # a diagram of the whole would be wasted

    def count(self, solution: Solution) -> int:
        return len(self._program.variables)

    def open(
        self, point: Point[Solution], size: int, allowed: Mask, rng: np.random.Generator
    ) -> tuple[Window, Ints]:
        system, values = self._conflicts.system, self._values(point.solution)
        if point.violation:
            size = min(size, _MOST_COMPLETED if self._linear else _MOST_MENDING)
        free, steps = self._conflicts.grow(values, self._gradient(values), size, rng, allowed)
        if point.violation:
            return self._lifted(self._on_violation(values, free, steps)), free
        lower = np.minimum(
            values[free] - (_VALUES - 1) * (steps < 0), system.upper[free] - _VALUES + 1
        )
        lower = np.maximum(lower, system.lower[free])
        upper = np.minimum(lower + _VALUES - 1, system.upper[free])
        window = self._lifted(self._program._window(tuple(values.tolist()), free, lower, upper))
        return window if self._is_own_cost else scored_whole(self.problem, window), free

    def _gradient(self, values: Ints) -> Floats:
        gradient, factors = np.zeros(2 * len(values)), np.append(values, 1 - values[::-1])
        for literals, coefficients in self._terms.by_degree:  # index ~i counts from the end
            for place in range(literals.shape[1]):
                others = factors[np.delete(literals, place, axis=1)].prod(axis=1)
                np.add.at(gradient, literals[:, place], coefficients * others)
        own = self.sign * (gradient[: len(values)] - gradient[len(values) :][::-1])
        if self._linear is None:
            return own
        completed = self._linear.complete(values)  # without a completion, that of the shortfall
        return completed.gradient if completed.shortfall else own + completed.gradient

    def _on_violation(self, values: Ints, free: Ints, steps: Ints) -> Window:
        """Bit ``k`` takes step ``k``. The Moebius transform turns the violations into terms."""
        system, count = self._conflicts.system, len(free)
        moves = (system.columns[:, free] * steps).tocsr()
        rows = np.flatnonzero(np.diff(moves.indptr))
        bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
        activities = system.activities(values)[rows] + bits @ moves[rows].toarray().T
        terms = abs(system.excess(activities, rows)) @ self._conflicts.weights[rows]
        whole = partial(replaced, tuple(values.tolist()), free)
        if self._linear:
            terms += [self._shortfall(np.array(whole(values[free] + steps * x))) for x in bits]
        for k in range(count):
            terms[bits[:, k] == 1] -= terms[bits[:, k] == 0]
        kept = np.flatnonzero(abs(terms) > 1e-12 * abs(terms).max())  # the rest is rounding
        small = BinaryProgram(
            Polynomial((tuple(np.flatnonzero(bits[k]).tolist()), terms[k]) for k in kept),
            variables=range(count),
        )
        return Window(small, lambda x: whole(values[free] + steps * x), start=(0,) * count)

    def _shortfall(self, values: Ints) -> float:
        """How far the continuous variables are from having a completion."""
        return self._linear.remembered(values)[1] if self._linear else 0.0

    def scored(self, solution: Solution) -> Point[Solution] | None:
        system = self._conflicts.system
        # The bits of an integer can pass its bound.
        values = np.clip(self._values(solution), system.lower, system.upper)
        solution = self._solution(values)
        if violation := float(self._scales @ system.violations(values)) + self._shortfall(values):
            return Point(solution, 0.0, violation)
        return Point(solution, self.sign * self.problem.cost(solution))

    def failed(self, point: Point[Solution]) -> None:
        self._conflicts.weigh(self._values(point.solution))

    def _values(self, solution: Solution) -> Ints:
        return np.array(solution, np.int64)

    _entries = _values

    def _lifted(self, window: Window) -> Window:
        return window


@neighbourhood_of.register(GeneralizedAssignment)
class Pairs(ConflictWindows):
    """The same in the variables of its program. An incumbent may leave a job without an agent."""

    def __init__(self, kind: GeneralizedAssignment, problem: Problem) -> None:
        super().__init__(kind.program, problem)
        self._is_own_cost, self._pairs = kind is problem, kind._pairs
        self._terms = Polynomial(kind.program._terms if kind is problem else {})
        self._jobs = len(kind.jobs)

    def _values(self, solution: Solution) -> Ints:
        jobs, agents = self._pairs.T
        return 1 * (np.array(solution)[jobs] == agents)

    _entries = _values

    def _solution(self, entries: Ints) -> Solution:
        chosen, (jobs, agents) = np.full(self._jobs, -1), self._pairs[entries > 0].T
        chosen[jobs] = agents
        return tuple(chosen.tolist())

    def _lifted(self, window: Window) -> Window:
        def lift(small: Solution) -> Solution:
            return self._solution(np.array(window.lift(small)))

        return Window(window.problem, lift, window.offset, window.start)
