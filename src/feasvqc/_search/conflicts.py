"""Windows for any linear constraints, grown along conflicts.

A window starts from a variable whose change would lower the cost, or mend a broken row. With all
its changes made, it takes in a variable that would mend a row that is then broken; and if none is,
one nearby that would lower the cost. Each is drawn by its benefit for its burden.
"""

import numpy as np

from feasvqc._constraints.system import System
from feasvqc._core.types import Floats, Ints, Mask

_NOISE = 0.3, 1.0  # the range of the Gumbel noise on the logarithm of benefit over burden
_LEAST = 0.01  # of a benefit or a burden, in a row's mean weight or in the mean cost
_WEIGHT_STEP = 0.2  # on each broken row, whenever a window fails to lower the violation


class Conflicts:
    """Grows windows in one system.

    Attributes:
        weights: of each row's violation. They rise while nothing is feasible, and only rank shots.
    """

    def __init__(self, system: System) -> None:
        self.system, entries = system, system.matrix.tocoo()
        self._rows, self._variables, self._amounts = entries.row, entries.col, entries.data
        sizes = np.bincount(self._rows, abs(self._amounts).astype(float), len(system.low))
        self._per_unit = np.diff(system.matrix.indptr) / np.maximum(sizes, 1) + (sizes == 0)
        self.weights = self._per_unit.copy()

    def violation(self, values: Ints) -> float:
        return float(self.weights @ self.system.violations(values))

    def weigh(self, values: Ints) -> None:
        """Make the rows that these values break count for more."""
        self.weights += _WEIGHT_STEP * self._per_unit * (self.system.violations(values) > 0)

    def grow(
        self,
        values: Ints,
        gradient: Floats,
        size: int,
        rng: np.random.Generator,
        allowed: Mask | bool = True,
    ) -> tuple[Ints, Ints]:
        """Up to ``size`` variables, and for each the step, 1 or -1, for which it was taken."""
        system, count = self.system, len(values)
        either = np.where(rng.random(count) < 0.5, 1, -1)
        steps = np.where(values == system.lower, 1, np.where(values == system.upper, -1, either))
        rises = steps * gradient / (abs(gradient).mean() or 1)
        moved, weights = steps[self._variables] * self._amounts, self.weights[self._rows]
        activities, noise = system.activities(values), rng.uniform(*_NOISE)
        is_free = (system.lower < system.upper) & allowed
        is_near, chosen = np.zeros(count, bool), list[int]()
        while len(chosen) < size and is_free.any():
            before = abs(system.excess(activities))[self._rows]
            change = weights * (
                abs(system.excess(activities[self._rows] + moved, self._rows)) - before
            )
            mends = -np.bincount(self._variables, np.minimum(change, 0), count)
            harm = np.bincount(self._variables, np.maximum(change, 0), count)
            tiers = mends > 0, is_near & (rises < 0), rises < 0, is_near, is_free
            (among,) = next(both for tier in tiers if (both := is_free & tier).any()).nonzero()
            benefit = mends[among] + np.maximum(-rises[among], 0) + _LEAST
            burden = harm[among] + np.maximum(rises[among], 0) + _LEAST
            scale = noise if chosen else 1 + noise  # every variable has to begin a window at times
            variable = among[np.argmax(np.log(benefit / burden) + rng.gumbel(0, scale, len(among)))]

            rows, amounts = system.column(variable)
            activities[rows] += steps[variable] * amounts
            is_near[
                self._variables[np.bincount(rows, minlength=len(activities))[self._rows] > 0]
            ] = True
            is_free[variable] = False
            chosen.append(variable)
        return np.array(chosen, np.intp), steps[chosen]
