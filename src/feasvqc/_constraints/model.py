"""A mixed-integer model as a file or a library states it, before it is made fit for qubits."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum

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
    SEMI = "semi-continuous"


@dataclass(slots=True)
class Column:
    name: int | str
    domain: Domain = Domain.CONTINUOUS
    lower: float = 0.0
    upper: float = math.inf


@dataclass(slots=True)
class RealRow:
    """``lower <= sum(coefficients[j] * column j) <= upper``."""

    name: int | str | None
    coefficients: dict[int, float]
    lower: float = -math.inf
    upper: float = math.inf


@dataclass
class Model:
    columns: list[Column] = field(default_factory=list)
    rows: list[RealRow] = field(default_factory=list)
    terms: dict[Term, float] = field(default_factory=lambda: defaultdict(float))  # the objective
    maximize: bool | None = None  # None where it is not stated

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
