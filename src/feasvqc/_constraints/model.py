"""A mixed-integer model as a file or a library states it, before it is made fit for qubits."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

from feasvqc._constraints.decimals import exact_sum
from feasvqc._core.checks import first_few

MAX_VALUES = 2**20  # of one integer variable
Term = tuple[int, ...]  # the columns of a product
_INFINITE = 1e20  # modelling tools write this, or more, for no bound


class Domain(Enum):
    CONTINUOUS = "continuous"
    INTEGER = "integer"
    BINARY = "binary"
    SPIN = "spin"  # a binary variable, which the user sees as -1 and +1


@dataclass(slots=True)
class Column:
    name: int | str
    domain: Domain = Domain.CONTINUOUS
    lower: float = 0.0
    upper: float = math.inf
    may_be_zero: bool = False  # outside its bounds: it is semi-continuous, or semi-integer
    hidden: bool = False  # a rewrite has added it

    @property
    def is_continuous(self) -> bool:
        return self.domain is Domain.CONTINUOUS


@dataclass(slots=True)
class RealRow:
    """``lower <= sum(coefficients[j] * column j) <= upper``, or what `rewrite` makes into that.

    Attributes:
        products: further terms of the sum.
        condition: a binary column and the value at which alone the row has to hold.
        is_equivalence: whether it has to be broken at the other value.
        penalty: of a row that may be broken: a weight, and the power of the violation.
    """

    name: int | str | None
    coefficients: dict[int, float]
    lower: float = -math.inf
    upper: float = math.inf
    products: dict[Term, float] | None = None
    condition: tuple[int, int] | None = None
    is_equivalence: bool = False
    penalty: tuple[float, int] | None = None

    @property
    def is_plain(self) -> bool:
        return not (self.products or self.condition or self.penalty)


class OrderedSet(NamedTuple):
    """A special ordered set: at most ``size`` columns, next to each other, are not 0."""

    name: int | str
    size: int
    weights: dict[int, float]  # of each column; they give the order


@dataclass
class Model:
    columns: list[Column] = field(default_factory=list)
    rows: list[RealRow] = field(default_factory=list)
    terms: dict[Term, float] = field(default_factory=lambda: defaultdict(float))  # the objective
    maximize: bool | None = None  # None where it is not stated
    sets: list[OrderedSet] = field(default_factory=list)

    def copy(self) -> "Model":
        rows = [replace(row, coefficients=dict(row.coefficients)) for row in self.rows]
        columns, terms = list(map(replace, self.columns)), defaultdict(float, self.terms)
        return Model(columns, rows, terms, self.maximize, list(self.sets))

    def continuous_in(self, row: RealRow) -> list[int]:
        return [j for j in row.coefficients if self.columns[j].is_continuous]

    def add_column(self, column: Column) -> int:
        self.columns.append(column)
        return len(self.columns) - 1

    def add_term(self, columns: Term, coefficient: float) -> None:
        self.terms[tuple(sorted(columns))] += coefficient


def sides(comparison: str, value: float) -> tuple[float, float]:
    """The lower and the upper bound that a comparison such as ``<=`` with a value sets."""
    return -math.inf if "<" in comparison else value, math.inf if ">" in comparison else value


def moved(bounds: tuple[float, float], constant: float) -> tuple[float, float]:
    """The bounds of a row, once its ``constant`` is taken to their side."""
    if not constant:
        return bounds
    return exact_sum([bounds[0], -constant]), exact_sum([bounds[1], -constant])


def as_bound(value: float) -> float:
    """The value, or the infinity that it stands for."""
    return math.copysign(math.inf, value) if abs(value) >= _INFINITE else float(value)


def subject(names: list[int | str]) -> str:
    """The start of a sentence on these variables."""
    listed = first_few(list(map(str, names)), 5)
    return f"variable {listed} is" if len(names) == 1 else f"variables {listed} are"
