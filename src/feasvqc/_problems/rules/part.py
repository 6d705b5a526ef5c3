"""What is left of rows, programs and energies once some variables are fixed."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from feasvqc._constraints.decimals import exact_sum
from feasvqc._core.types import Ints
from feasvqc._objectives.black_box import BlackBox
from feasvqc._objectives.polynomial import Polynomial, Term, variable_of
from feasvqc._objectives.programs import simplest
from feasvqc._objectives.structured import Affine, Objective, Pairwise
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.program_inputs import Constraint
from feasvqc._problems.variables import Digits


@dataclass(frozen=True)
class Part:
    """Variable ``v`` is ``frozen[v]``, plus variable ``place[v]`` of the part unless that is -1."""

    frozen: Ints
    place: Ints

    @classmethod
    def of(cls, size: int, fixed: Mapping[int, int], free: Ints) -> "Part":
        """Variable ``k`` of the part is ``free[k]``. What is neither free nor fixed is 0."""
        frozen, place = np.zeros(size, np.int64), np.full(size, -1)
        frozen[list(fixed)] = list(fixed.values())
        frozen[free], place[free] = 0, np.arange(len(free))
        return cls(frozen, place)

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero(self.place >= 0)[np.argsort(self.place[self.place >= 0])]

    def lift(self, values: ArrayLike) -> Ints:
        return self.frozen + np.where(self.place < 0, 0, np.asarray(values)[..., self.place])

    def around(self, form: Formulation) -> Formulation:
        """A formulation of the part, as one that reads and writes all the variables."""
        form = converted(form, self.lift, partial(np.take, indices=self.free))
        return self.shown(form, ((len(self.place),),))

    def shown(self, form: Formulation, shapes: tuple[tuple[int, ...], ...]) -> Formulation:
        """With marginals of the whole, in these ``shapes``. Any after the part's are hidden."""
        own, size = form.variables, form.ansatz.num_variables
        if not isinstance(own, Digits):
            own = Digits(shapes, np.arange(size), np.ones(size, np.intp), np.zeros(size, np.intp))
        is_shown = own.variable < len(self.free)
        variable, lowest = self.free[own.variable * is_shown], self.lift(own.lowest)
        return replace(form, variables=Digits(shapes, variable, own.place_value * is_shown, lowest))

    def rows(self, constraints: Iterable[Constraint]) -> list[Constraint]:
        """Rows in the numbers of the variables, without those that are sure to hold."""
        rows = []
        for name, coefficients, lower, upper in constraints:
            weights: dict[Any, float] = {}
            for variable, weight in coefficients.items():
                if (k := int(self.place[int(variable)])) >= 0:
                    weights[k] = exact_sum([weights[k], weight]) if k in weights else weight
            used = [-w * int(x) for v, w in coefficients.items() if (x := self.frozen[int(v)])]
            if used:
                lower, upper = exact_sum([lower, *used]), exact_sum([upper, *used])
            if weights or not lower <= 0 <= upper:
                rows.append(Constraint(name, weights, lower, upper))
        return rows

    def terms(self, terms: Mapping[Term, float]) -> Polynomial:
        place, frozen, left = self.place.tolist(), self.frozen.tolist(), []
        for term, coefficient in terms.items():
            free = [v for v in term if place[variable_of(v)] >= 0]
            factors = (frozen[v] if v >= 0 else 1 - frozen[~v] for v in term if v not in free)
            literals = tuple(place[v] if v >= 0 else ~place[~v] for v in free)
            left.append((literals, coefficient * math.prod(factors)))
        return Polynomial(left)

    def energy(self, energy: Objective) -> Objective:
        """In the same form. The part of a grid must be some of its rows and columns."""
        frozen = self.frozen.astype(np.uint8)[None]
        if isinstance(energy, Affine):
            return Affine(energy.weights[self.free], float(energy(frozen)[0]))
        if not isinstance(energy, Pairwise):
            terms = self.terms(energy.polynomial().terms)
            simple = simplest(terms, len(self.free))
            return BlackBox(simple, terms) if terms.degree > 1 else simple
        ones = self.frozen.reshape(energy.linear.shape)
        rows, columns = map(np.unique, np.divmod(self.free, len(ones.T)))
        linear = energy.linear + sum(f @ ones @ d.T + f.T @ ones @ d for f, d in energy.pairs)
        pairs = ((f[np.ix_(rows, rows)], d[np.ix_(columns, columns)]) for f, d in energy.pairs)
        constant = energy(frozen)[0]
        return Pairwise.of(linear[np.ix_(rows, columns)], *pairs, constant=constant)


def fixed_by(rows: Iterable[Constraint], bounds: Sequence[tuple[int, int]]) -> dict[int, int]:
    """The variables to which a row of their own leaves one value."""
    fixed = {}
    for _, coefficients, lower, upper in (row for row in rows if len(row.coefficients) == 1):
        ((variable, weight),) = coefficients.items()
        least, most = sorted([lower / weight, upper / weight])
        low, high = bounds[int(variable)]
        if (value := math.ceil(max(low, least - 1e-9))) == math.floor(min(high, most + 1e-9)):
            fixed[int(variable)] = value
    return fixed


def converted(
    form: Formulation, read: Callable[..., Any], write: Callable[..., Any]
) -> Formulation:
    """With ``read`` after its own, and ``write`` before its own."""
    own = form.write or np.asarray
    return replace(form, read=partial(_chain, form.read, read), write=partial(_chain, write, own))


def _chain(first: Callable[..., Any], then: Callable[..., Any], value: object) -> Any:
    return then(np.asarray(first(value)))
