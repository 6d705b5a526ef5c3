"""Polynomials in binary variables."""

import itertools
import math
import numbers
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._core.checks import integer
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Floats, Ints
from feasvqc._objectives.spins import is_in_spins

Term = tuple[int, ...]
_CELLS_AT_ONCE = 1 << 22  # terms times rows of bits, to bound the memory
# A product keeps its powers while they cost at most this much more than the product on bits.
_SPARE_PRODUCTS, _SPARE_FACTOR = 50_000, 8


def variable_of(literal: int) -> int:
    """The variable ``i`` of the literal ``i`` or ``~i``."""
    return literal if literal >= 0 else ~literal


class Polynomial:
    """A polynomial of any degree in binary variables.

    Args:
        terms: a coefficient for each product of literals. The literal ``i`` is the variable
            ``x_i``, and ``~i`` is the factor ``1 - x_i``, which is kept unexpanded. The empty
            tuple is the constant. Python ints stay exact at any size.

    Polynomials add, subtract and multiply, with each other and with numbers, and have powers.
    On bits ``x * x`` is ``x``, and `terms`, `degree`, ``==`` and calls all say so. The square is
    remembered nonetheless, for a `BinaryProgram` in which ``x`` is an integer.

    >>> energy = Polynomial({(0,): 9, (1, ~2): -6, (): 1})
    >>> energy([1, 1, 0])
    4.0
    >>> energy.expand()
    Polynomial({(0,): 9, (1,): -6, (1, 2): 6, (): 1})
    """

    # Of a formulation's objective: gives the least and the greatest of some values that it takes.
    _reach: Callable[[], tuple[float, float] | None] | None = None

    def __init__(self, terms: Mapping[Any, float] | Iterable[tuple[Term, float]] = ()) -> None:
        if is_in_spins(terms):
            raise ValueError("a Polynomial is in bits; give one in spins to BinaryProgram")
        written: dict[Term, float] = defaultdict(int)
        reductions: dict[Term, Term | None] = {}  # of the terms in which a variable repeats
        pairs = terms.items() if isinstance(terms, Mapping) else terms
        for literals, coefficient in in_time(pairs):
            term = _ordered(literals)
            written[term] += _coefficient(literals, coefficient)
            if len(term) > 1 and len(set(map(variable_of, term))) < len(term):
                reductions[term] = _on_bits(term)
        self._terms = _nonzero(written)
        self._powers: dict[Term, float] | None = self._terms  # None once they are given up
        if reductions:
            self._terms = _reduced(written, reductions)

    @property
    def terms(self) -> Mapping[Term, float]:
        """The non-zero coefficients, by their literals in order of variable."""
        return MappingProxyType(self._terms)

    @property
    def constant(self) -> float:
        """The coefficient of the empty term."""
        return self._terms.get((), 0)

    @cached_property
    def degree(self) -> int:
        """The most variables in any one term."""
        return max(map(len, self._terms), default=0)

    @cached_property
    def num_variables(self) -> int:
        """One more than the highest variable that occurs."""
        return max((variable_of(term[-1]) + 1 for term in self._terms if term), default=0)

    def __call__(self, bits: ArrayLike) -> Any:
        """Evaluate the polynomial.

        Args:
            bits: one bit string, or an array with a bit string along its last axis.

        Returns:
            A float, or an array with a value for each bit string.
        """
        given = np.asarray(bits, dtype=bool)
        if given.ndim == 0 or given.shape[-1] < self.num_variables:
            raise ValueError(f"expected {self.num_variables} bits, got shape {given.shape}")
        rows = given.reshape(math.prod(given.shape[:-1]), given.shape[-1])
        # Index ~i counts from the end, where the complements lie in reverse.
        literal_values = np.concatenate([rows.T, ~rows.T[::-1]])
        values = np.full(len(rows), float(self.constant))
        step = max(1, _CELLS_AT_ONCE // max(1, len(rows)))
        for literals, coefficients in self.by_degree:
            for start in range(0, len(literals), step):
                active = literal_values[literals[start : start + step].T].all(axis=0)
                values += coefficients[start : start + step] @ active
        return float(values[0]) if given.ndim == 1 else values.reshape(given.shape[:-1])

    def expand(self) -> "Polynomial":
        """Multiply out every factor ``1 - x``.

        Returns:
            The same function, in plain variables only.
        """
        return self._derived(_substituted(self._written, plain=(0, 1), negated=(1, -1)))

    def in_spins(self) -> dict[Term, float]:
        """Write the polynomial in Pauli Z, by ``x = (1 - Z) / 2``.

        Returns:
            The coefficient of each product of Z, by its variables.
        """
        return Polynomial(_substituted(self._terms, plain=(0.5, -0.5), negated=(0.5, 0.5)))._terms

    def renamed(self, names: Sequence[int] | Ints) -> "Polynomial":
        """Renumber the variables.

        Args:
            names: the new number of each variable.

        Returns:
            The polynomial with variable ``i`` called ``names[i]``.
        """
        return self._derived(
            (tuple(names[i] if i >= 0 else ~names[~i] for i in term), coefficient)
            for term, coefficient in self._written.items()
        )

    @property
    def _written(self) -> dict[Term, float]:
        return self._terms if self._powers is None else self._powers

    def _derived(self, terms: Iterable[tuple[Term, float]], *others: "Polynomial") -> "Polynomial":
        """A polynomial made from this one and others. It knows its powers if they all do."""
        derived = Polynomial(terms)
        if any(source._powers is None for source in (self, *others)):
            derived._powers = None
        return derived

    @cached_property
    def by_degree(self) -> tuple[tuple[Ints, Floats], ...]:
        """Arrays of literals and of coefficients, one pair for each degree above zero."""
        groups = defaultdict(list)
        for term in filter(None, self._terms):
            groups[len(term)].append(term)
        return tuple(
            (np.array(terms, dtype=np.intp), np.array([self._terms[t] for t in terms], dtype=float))
            for _, terms in sorted(groups.items())
        )

    def __add__(self, other: "Polynomial | float") -> "Polynomial":
        other = _lift(other)
        return self._derived([*self._written.items(), *other._written.items()], other)

    def __mul__(self, other: "Polynomial | float") -> "Polynomial":
        other = _lift(other)
        affordable = _SPARE_PRODUCTS + _SPARE_FACTOR * len(self) * len(other)
        if len(self._written) * len(other._written) <= affordable:
            return self._derived(_products(self._written, other._written), other)
        product = Polynomial(_products(self._terms, other._terms))
        product._powers = None
        return product

    def __pow__(self, exponent: int) -> "Polynomial":
        factors = [self] * integer("the exponent", exponent, minimum=0)
        return math.prod(factors, start=_lift(1))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Polynomial":
        return self._derived((term, value / divisor) for term, value in self._written.items())

    def __neg__(self) -> "Polynomial":
        return self * -1

    def __sub__(self, other: "Polynomial | float") -> "Polynomial":
        return self + -other

    def __rsub__(self, other: float) -> "Polynomial":
        return -self + other

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self._terms == other._terms

    def __hash__(self) -> int:
        return hash(frozenset(self._terms.items()))

    def __repr__(self) -> str:
        if len(self) > 20:
            return f"<Polynomial of degree {self.degree} with {len(self)} terms>"
        terms = (f"{_spelled(term)}: {value!r}" for term, value in self._terms.items())
        return "Polynomial({" + ", ".join(terms) + "})"


def terms_with_powers(polynomial: Polynomial) -> Mapping[Term, float]:
    """The terms as they were written, in which ``(0, 0)`` is a square and not ``(0,)``."""
    if polynomial._powers is None:
        raise ValueError(
            "this Polynomial was multiplied out on bits, where x * x = x, since its powers are too "
            "many to keep; for integer variables, give a dict of terms"
        )
    return MappingProxyType(polynomial._powers)


def without_powers(polynomial: Polynomial) -> Polynomial:
    """The polynomial in variables that are known to be bits, which is less to carry along."""
    plain = Polynomial()
    plain._terms = plain._powers = polynomial._terms
    return plain


def _spelled(term: Term) -> str:
    literals = [str(i) if i >= 0 else f"~{~i}" for i in term]
    return f"({literals[0]},)" if len(term) == 1 else f"({', '.join(literals)})"


def _products(
    first: Mapping[Term, float], second: Mapping[Term, float]
) -> Iterator[tuple[Term, float]]:
    for (left, a), (right, b) in itertools.product(first.items(), second.items()):
        yield left + right, a * b


def _substituted(
    terms: Mapping[Term, float], plain: tuple[float, float], negated: tuple[float, float]
) -> Iterator[tuple[Term, float]]:
    """The terms after writing each literal as ``a + b v`` in its variable ``v``."""
    for term, coefficient in terms.items():
        factors = []
        for literal in term:
            a, b = plain if literal >= 0 else negated
            linear: tuple[Term, float] = ((variable_of(literal),), b)
            factors.append([((), a), linear] if a else [linear])
        for parts in itertools.product(*factors):
            variables = tuple(v for part, _ in parts for v in part)
            yield variables, coefficient * math.prod(weight for _, weight in parts)


def _lift(value: Polynomial | float) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial({(): value})


def _ordered(literals: Iterable[SupportsIndex]) -> Term:
    try:
        return tuple(sorted(map(operator.index, literals), key=variable_of))
    except TypeError:
        raise ValueError(
            f"a term must be a tuple of variable numbers, such as (0, ~2), not {literals!r}"
        ) from None


def _on_bits(term: Term) -> Term | None:
    """Each literal once. None if the product is zero: ``x (1 - x)``."""
    distinct = dict.fromkeys(term)
    return None if any(~literal in distinct for literal in distinct) else tuple(distinct)


def _reduced(
    written: Mapping[Term, float], reductions: Mapping[Term, Term | None]
) -> dict[Term, float]:
    total: dict[Term, float] = defaultdict(int)
    for term, value in written.items():
        reduced = reductions.get(term, term)
        if reduced is not None:
            total[reduced] += value
    return _nonzero(total)


def _nonzero(terms: Mapping[Term, float]) -> dict[Term, float]:
    return {term: value for term, value in terms.items() if value != 0}


def _coefficient(literals: object, value: object) -> float:
    if isinstance(value, int | np.integer):
        return int(value)
    if not isinstance(value, float | numbers.Real) or not math.isfinite(value):
        raise ValueError(f"the coefficient of {literals!r} must be a finite number, not {value!r}")
    return float(value)
