"""All the rows of a model as one sparse matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from feasvqc._constraints.rows import Row
from feasvqc._core.types import Ints, Mask

_BEYOND = 2**62  # a side that no activity reaches; `integer_row` keeps those below 2^60


def is_open(slack: Ints, amounts: Ints) -> Mask:
    """The rule of the guards: a value is open if all its amounts fit the slacks of their rows."""
    return np.asarray((amounts <= slack).all(axis=-1))


@dataclass(frozen=True, eq=False)
class System:
    """``low <= matrix @ x <= high``, for integers ``lower <= x <= upper``. All of it is exact."""

    matrix: csr_array
    low: Ints
    high: Ints
    lower: Ints
    upper: Ints
    labels: Sequence[tuple[str, ...]]

    @classmethod
    def of(cls, rows: Sequence[Row], bounds: Sequence[tuple[int, int]]) -> "System":
        starts = np.cumsum([0, *(len(row.variables) for row in rows)])
        columns = np.array([v for row in rows for v in row.variables], np.intp)
        weights = np.array([weight for row in rows for weight in row.weights], np.int64)
        matrix = csr_array((weights, columns, starts), (len(rows), len(bounds)))
        matrix.eliminate_zeros()
        sides = [[min(max(side, -_BEYOND), _BEYOND) for side in row[2:4]] for row in rows]
        low, high = np.array(sides, np.int64).reshape(-1, 2).T
        lower, upper = np.array(bounds, np.int64).reshape(-1, 2).T
        return cls(matrix, low, high, lower, upper, [row.labels for row in rows])

    @cached_property
    def columns(self) -> csc_array:
        """The matrix, for looking up the rows of a variable."""
        return self.matrix.tocsc()

    def column(self, variable: int) -> tuple[Ints, Ints]:
        """The rows that it is in, and its weights there."""
        entries = slice(*self.columns.indptr[variable : variable + 2])
        return self.columns.indices[entries], self.columns.data[entries]

    def activities(self, values: Ints) -> Ints:
        return self.matrix @ values

    def reach(self) -> tuple[Ints, Ints]:
        """The least and the greatest activity of each row within the bounds."""
        base, widths = self.activities(self.lower), self.upper - self.lower
        return base + self.matrix.minimum(0) @ widths, base + self.matrix.maximum(0) @ widths

    def excess(self, activities: Ints, rows: Ints | slice = slice(None)) -> Ints:
        """By how much these ``activities`` of some ``rows`` lie above their range, or below it."""
        return activities - np.minimum(np.maximum(activities, self.low[rows]), self.high[rows])

    def violations(self, values: Ints) -> Ints:
        """How far each row is from holding."""
        return np.abs(self.excess(self.activities(values)))

    def fixed(self, values: Ints, free: Ints, lower: Ints, upper: Ints) -> list[Row]:
        """The rows on the ``free`` variables, in new bounds, when the others keep their ``values``.

        Rows that can no longer break are dropped, as are those with no free variable. The others
        are divided by their common factor, so that registers shrink.
        """
        table = self.columns[:, free].tocsr()
        touched = np.flatnonzero(np.diff(table.indptr))
        weights = table[touched].toarray()
        frozen = self.activities(values)[touched] - weights @ values[free]
        low, high = self.low[touched] - frozen, self.high[touched] - frozen
        ends = weights * lower, weights * upper
        least, most = np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)
        rows = []
        for index in np.flatnonzero((least < low) | (high < most)).tolist():
            (variables,), unit = weights[index].nonzero(), int(np.gcd.reduce(weights[index]))
            sides = int(max(low[index], least[index])), int(min(high[index], most[index]))
            divided = tuple((weights[index, variables] // unit).tolist())
            labels = self.labels[touched[index]]
            rows.append(
                Row(
                    tuple(variables.tolist()),
                    divided,
                    -(-sides[0] // unit),
                    sides[1] // unit,
                    labels,
                )
            )
        return rows
