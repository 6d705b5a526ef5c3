"""A lower bound from the linear relaxation.

For any prices ``y`` of the rows, ``c.x = y.(A x) + (c - y A).x``, and each of those terms is least
at one end of its range. So the bound holds whatever the solver's tolerances, and also if it was
stopped early (Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear
programming").
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from feasvqc._constraints.completion import highs_of, matrix_of
from feasvqc._constraints.model import Model
from feasvqc._constraints.rows import Row, conflict
from feasvqc._constraints.system import System
from feasvqc._core.deadline import BRIEF, seconds_left
from feasvqc._core.types import Floats

MOST_NONZEROS = 300_000  # of a relaxation that is solved
_WORK = 4e8  # nonzeros times simplex iterations; it stands in for a time limit
_ROUNDING = 1e-14  # of the sizes of a sum's terms
_TOLERANCE = 1e-9  # of its terms' sizes, below which a reduced cost or a price counts as 0


class Relaxation(NamedTuple):
    """Rows within their ``sides``, on reals within their ``bounds``. Any end may be infinite."""

    matrix: csr_array
    sides: Floats  # [low or high, row]
    bounds: Floats
    labels: Sequence[tuple[str, ...]]

    @classmethod
    def of(cls, system: System) -> "Relaxation":
        sides = np.array([system.low, system.high], float)
        least, most = system.reach()
        sides[0, system.low <= least], sides[1, system.high >= most] = -np.inf, np.inf
        bounds = np.array([system.lower, system.upper], float)
        return cls(system.matrix.astype(float), sides, bounds, system.labels)

    @classmethod
    def of_model(cls, model: Model) -> "Relaxation":
        matrix = matrix_of([row.coefficients for row in model.rows], len(model.columns))
        sides = np.reshape([(row.lower, row.upper) for row in model.rows], (-1, 2)).T
        bounds = np.array([(column.lower, column.upper) for column in model.columns], float).T
        return cls(matrix, sides, bounds, [(str(row.name),) for row in model.rows])

    def least(self, costs: Floats) -> float:
        """A bound on ``costs @ x``. Raises `Infeasible`, with the rows, if there is no ``x``."""
        unpriced = self._priced(costs, np.zeros(len(self.labels)))
        if not 0 < self.matrix.nnz <= MOST_NONZEROS:
            return unpriced
        scales = 1 / abs(self.matrix).max(axis=1).toarray().ravel().clip(min=_TOLERANCE)
        unit = float(np.median(abs(costs[costs != 0]))) if costs.any() else 1.0
        matrix = diags_array(scales) @ self.matrix
        solver = highs_of(matrix, costs / unit, self.bounds, self.sides * scales)
        solver.setOptionValue("simplex_iteration_limit", int(_WORK / self.matrix.nnz))
        solver.setOptionValue("time_limit", max(seconds_left(), BRIEF))
        solver.run()
        if solver.getModelStatus().name == "kInfeasible":
            ray = solver.getDualRay()[2]  # type: ignore[attr-defined]
            ray = scales * np.where(abs(ray) > _TOLERANCE * abs(ray).max(), ray, 0)
            if self._priced(0 * costs, ray) > _TOLERANCE:
                rows = np.flatnonzero(ray).tolist()
                raise conflict([Row((), (), 0, 0, self.labels[row]) for row in rows])
        duals = np.resize(np.nan_to_num(solver.getSolution().row_dual), len(scales))
        return max(unpriced, self._priced(costs, unit * scales * duals))

    def _priced(self, costs: Floats, prices: Floats) -> float:
        sides = np.where(prices > 0, self.sides[0], self.sides[1])
        prices, sides = np.where(np.isinf(sides), 0, [prices, sides])
        reduced, sizes = costs - prices @ self.matrix, abs(costs) + abs(prices) @ abs(self.matrix)
        values = np.where(reduced > 0, self.bounds[0], self.bounds[1])
        values[np.isinf(values) & (abs(reduced) <= _TOLERANCE * sizes)] = 0
        error = _ROUNDING * (abs(prices) @ abs(sides) + sizes @ abs(values))
        return float(prices @ sides + reduced @ values - error)
