"""The least cost of continuous values that complete a setting of the integers.

It is a sum of maxima, or else a linear program. No program here has an integer that is not fixed,
but for the relaxation, of which only the reduced costs are read.
"""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from feasvqc._constraints.model import Column, RealRow
from feasvqc._constraints.presolve import Inequality
from feasvqc._constraints.system import System
from feasvqc._core.deadline import seconds_left
from feasvqc._core.types import Floats, Ints

if TYPE_CHECKING:
    from highspy import Highs

_DIGITS = 12  # of a program's value; the later ones depend on where it was started from
_REMEMBERED = 1 << 24  # entries of all remembered settings together
_LEAST_SHORTFALL = 1e-9  # of an infeasible program, so that it never passes for feasible
_RELAXATION_SHARE = 0.25  # of a time limit


class Completed(NamedTuple):
    """One setting, completed.

    Attributes:
        cost: of its continuous columns; ``inf`` if no values of them meet the rows.
        shortfall: the least sum of violations, each in its row's largest coefficient.
        gradient: in the integers, of the shortfall if there is one, and else of the cost. Both are
            convex, so it gives a lower bound at every other setting: a Benders cut.
        values: of the continuous columns.
        work: the operations that it took, of about a nanosecond each.
    """

    cost: float
    shortfall: float
    gradient: Floats
    values: Floats
    work: float = 0.0


def matrix_of(rows: Sequence[Mapping[int, float]], width: int) -> csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([j for row in rows for j in row], np.int32)
    values = np.array([value for row in rows for value in row.values()], float)
    return csr_array((values, columns, starts), (len(rows), width))


@dataclass(frozen=True, eq=False)
class Maxima:
    """A sum over groups of the greatest ``matrix @ x - limits`` in each."""

    is_closed_form: ClassVar[bool] = True
    matrix: csr_array
    limits: Floats
    starts: Ints  # the first row of each group
    prices: Floats  # what a unit of each group's column costs

    @classmethod
    def of(cls, groups: Sequence[Sequence[Inequality]], prices: Floats, width: int) -> "Maxima":
        pieces = [piece for group in groups for piece in group]
        rows = [{j: float(value) for j, value in piece.coefficients.items()} for piece in pieces]
        limits = np.array([float(piece.limit) for piece in pieces])
        return cls(matrix_of(rows, width), limits, np.cumsum([0, *map(len, groups)])[:-1], prices)

    def costs(self, settings: Ints) -> Floats:
        """For each row of ``settings``."""
        pieces = self.matrix @ settings.T - self.limits[:, None]
        return np.maximum.reduceat(pieces, self.starts).sum(axis=0)

    def span(self, widths: Ints) -> float:
        """The most by which two settings can differ, if their integers do so by these widths."""
        return float(np.maximum.reduceat(abs(self.matrix) @ (2 * widths + 1), self.starts).sum())

    def complete(self, setting: Ints) -> Completed:
        pieces = self.matrix @ setting - self.limits
        greatest = np.maximum.reduceat(pieces, self.starts)
        sizes = np.diff(self.starts, append=len(pieces))
        active = pieces == greatest.repeat(sizes)
        shares = active / np.add.reduceat(active, self.starts, dtype=float).repeat(sizes)
        return Completed(float(greatest.sum()), 0.0, shares @ self.matrix, greatest / self.prices)


class LinearProgram:
    """Minimises over the continuous columns, from the last basis. The integers come first."""

    is_closed_form = False

    def __init__(
        self, rows: Sequence[RealRow], columns: Sequence[Column], costs: Mapping[int, float]
    ) -> None:
        self._given = rows, columns, costs
        matrix = matrix_of([row.coefficients for row in rows], len(columns))
        self._num_integers = sum(not column.is_continuous for column in columns)
        self._linked = np.unique(matrix.indices[matrix.indices < self._num_integers])
        kept = [*self._linked.tolist(), *range(self._num_integers, len(columns))]
        self._matrix, self._costs = matrix[:, kept], np.array([costs.get(j, 0.0) for j in kept])
        self._bounds = np.array([(columns[j].lower, columns[j].upper) for j in kept], float).T
        self._sides = np.array([(row.lower, row.upper) for row in rows], float).reshape(-1, 2).T
        self._solvers: dict[bool, Highs] = {}
        self._known: dict[bytes, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A copy starts afresh, so what it finds does not depend on earlier runs."""
        return type(self), self._given

    def costs(self, settings: Ints) -> Floats:
        """For each row of ``settings``; ``inf`` where there is no completion."""
        return np.array([self.remembered(setting)[0] for setting in settings])

    def remembered(self, setting: Ints) -> tuple[float, float]:
        """Its cost and its shortfall."""
        key = setting[self._linked].astype(np.int64).tobytes()
        if (known := self._known.get(key)) is None:
            if len(self._known) * (len(self._linked) + 20) > _REMEMBERED:
                self._known.clear()
            self._known[key] = known = self.complete(setting)[:2]
        return known

    def complete(self, setting: Ints) -> Completed:
        fixed, work = setting[self._linked].astype(float), 0.0
        with self._lock:
            for is_elastic in (False, True):
                solver = self._solver(is_elastic)
                places = np.arange(len(fixed), dtype=np.int32)
                solver.changeColsBounds(len(fixed), places, fixed, fixed)
                is_solved = _is_solved(solver)
                steps = solver.getInfoValue("simplex_iteration_count")[1]
                size = sum(self._matrix.shape)
                work += 1e5 + 150 * (size + self._matrix.nnz) + steps * (5e3 + 15 * size)
                if is_solved:
                    break
            found, value = solver.getSolution(), float(f"{solver.getObjectiveValue():.{_DIGITS}g}")
        gradient = np.zeros(self._num_integers)
        gradient[self._linked] = found.col_dual[: len(fixed)]
        values = np.array(found.col_value[len(fixed) : len(self._costs)])
        if is_elastic:
            return Completed(math.inf, max(value, _LEAST_SHORTFALL), gradient, values, work)
        return Completed(value, 0.0, gradient, values, work)

    def _solver(self, is_elastic: bool) -> "Highs":
        """The program, or the one that minimises the violations of its rows."""
        if is_elastic not in self._solvers:
            matrix, costs, bounds = self._matrix, self._costs, self._bounds
            if is_elastic:
                units = diags_array(abs(matrix).max(axis=1).toarray().ravel())
                matrix, count = hstack([matrix, units, -units]), 2 * matrix.shape[0]
                costs = np.repeat([0.0, 1.0], [len(costs), count])
                bounds = np.hstack([bounds, np.repeat([[0], [np.inf]], count, axis=1)])
            self._solvers[is_elastic] = highs_of(matrix, costs, bounds, self._sides)
        return self._solvers[is_elastic]


Completion: TypeAlias = Maxima | LinearProgram


def highs_of(matrix: csr_array, costs: Floats, bounds: Floats, sides: Floats) -> "Highs":
    import highspy

    solver, matrix, empty = highspy.Highs(), csr_array(matrix), np.zeros(0, np.int32)
    solver.silent()
    solver.setOptionValue("presolve", "off")  # it would lose the basis, and the duals
    solver.addCols(len(costs), costs, bounds[0], bounds[1], 0, empty, empty, np.zeros(0))
    solver.addRows(
        matrix.shape[0], sides[0], sides[1], matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    return solver


def _is_solved(solver: "Highs") -> bool:
    """False if it is infeasible."""
    for _ in range(2):
        solver.run()
        status = solver.getModelStatus().name
        if status == "kUnbounded":
            raise ValueError("unbounded: the continuous variables can gain for ever")
        if status in ("kOptimal", "kInfeasible"):
            return status == "kOptimal"
        solver.clearSolver()  # the last basis has led it astray
    raise ValueError(f"the linear program of the continuous variables failed ({status[1:]})")


def reduced_costs(system: System, costs: Floats) -> Floats:
    """The costs, with each row priced by its multiplier in the linear relaxation.

    They come from the centre of the optimal face. Without an optimum they are the costs.
    """
    widths, scale = np.maximum(system.upper - system.lower, 1.0), abs(costs).max()
    matrix = system.matrix.astype(float) @ diags_array(widths)
    if not (scale and matrix.nnz):
        return costs
    units = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1)
    sides = np.array([system.low, system.high]) / units
    least, most = system.reach()
    sides[0, system.low <= least], sides[1, system.high >= most] = -np.inf, np.inf
    bounds, scale = np.array([system.lower, system.upper]) / widths, abs(costs * widths).mean()
    solver = highs_of(diags_array(1 / units) @ matrix, costs * widths / scale, bounds, sides)
    solver.setOptionValue("solver", "ipx")
    solver.setOptionValue("run_crossover", "off")
    solver.setOptionValue("ipm_optimality_tolerance", 1e-6)
    solver.setOptionValue("time_limit", _RELAXATION_SHARE * max(seconds_left(), 0))
    solver.run()
    if solver.getModelStatus().name != "kOptimal":
        return costs
    return np.array(solver.getSolution().col_dual) * scale / widths
