"""The part of a program that knows of continuous and hidden variables."""

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from feasvqc._constraints.bounds import bound_for_guards
from feasvqc._constraints.completion import Completion, LinearProgram, Maxima, matrix_of
from feasvqc._constraints.model import Column, Domain, Model, RealRow
from feasvqc._constraints.presolve import presolve, relaxed, undo_rounding, widen
from feasvqc._constraints.rewrite import rewrite
from feasvqc._core.types import Floats, Ints, Name
from feasvqc._objectives.black_box import BlackBox
from feasvqc._objectives.completed import CompletedEnergy
from feasvqc._objectives.polynomial import Term, variable_of
from feasvqc._objectives.structured import Objective
from feasvqc._problems.integers import BinaryCode
from feasvqc._problems.program_data import multiplied_out
from feasvqc._problems.program_inputs import Constraint

_GRID_BITS = 16  # the range of a continuous column has about 2^16 points for the guards
_WIDEST_GRID = 2**30  # of a column whose bounds stay whole
_TOLERANCE = 1e-6
_BY_PROGRAM = (
    "this needs an oracle or a Hamiltonian, but a linear program completes each shot of this "
    "model; VQE trains on it, and GAS runs without a device"
)
_BY_MAXIMA = (
    "this needs the objective as a polynomial, but it holds a maximum or a piecewise linear cost; "
    'VQE trains on it, and GAS and its counts take oracle="arithmetic"'
)

Bounds = Mapping[Name, tuple[float, float]]


def model_of(
    terms: Mapping[Term, float],
    constraints: Sequence[Constraint],
    names: Sequence[Name],
    bounds: Bounds,
    continuous: Bounds,
    hidden: Collection[Name],
    maximize: bool,
) -> Model:
    """A linear model with its integers first. ``terms`` count the variables as ``names`` does."""
    domains = {name: Domain.CONTINUOUS if name in continuous else Domain.INTEGER for name in names}
    ranges, index = {**bounds, **continuous}, {name: j for j, name in enumerate(names)}
    columns = [Column(n, domains[n], *ranges[n], hidden=n in hidden) for n in names]
    model = Model(columns, maximize=maximize)
    for term, value in terms.items():
        is_mixed = any(columns[variable_of(literal)].is_continuous for literal in term)
        for part, share in multiplied_out({term: value}) if is_mixed else [(term, value)]:
            model.terms[part] += share
    for name, entries, lower, upper in constraints:
        linear = {index[v]: c for v, c in entries.items() if not isinstance(v, tuple)}
        products = {
            tuple(map(index.__getitem__, v)): c for v, c in entries.items() if isinstance(v, tuple)
        }
        model.rows.append(RealRow(name, linear, lower, upper, products))
    rewrite(model)

    order = sorted(range(len(columns)), key=lambda j: columns[j].is_continuous)
    place = {j: k for k, j in enumerate(order)} | {~j: ~k for k, j in enumerate(order)}
    for row in model.rows:
        row.coefficients = {place[j]: value for j, value in row.coefficients.items()}
    moved = {tuple(place[j] for j in term): value for term, value in model.terms.items() if value}
    return Model([columns[j] for j in order], model.rows, defaultdict(float, moved), maximize)


def constraint_of(row: RealRow, columns: Sequence[Column]) -> Constraint:
    assert row.name is not None
    coefficients = {columns[j].name: value for j, value in sorted(row.coefficients.items())}
    return Constraint(row.name, coefficients, row.lower, row.upper)


class Mixed:
    """A linear model, presolved.

    Attributes:
        model: as it was stated, with its integers first.
        terms: of the objective that is left in the integers.
        rows: what the model asks of the integers, as far as rows can say it.
        completion: gives the rest of the energy, if there is any.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._presolved = model, presolve(model)
        self.num_integers = sum(not column.is_continuous for column in model.columns)
        left, mixed, _, maxima = self._presolved
        self.terms = {term: value for term, value in left.terms.items() if value}
        self.rows, self.completion = list(left.rows), self._completion()
        if maxima is None:
            self.rows += (relaxed(row, left, left.continuous_in(row)) for row in mixed)
        for row in (*self.rows, *mixed):
            undo_rounding(row)

    def _completion(self) -> Completion | None:
        left, mixed, costs, maxima = self._presolved
        if maxima is None:
            return LinearProgram(mixed, left.columns, costs)
        prices = np.array([costs[j] for j in maxima])
        return Maxima.of(list(maxima.values()), prices, self.num_integers) if maxima else None

    @property
    def continuous(self) -> dict[Name, tuple[float, float]]:
        return {c.name: (c.lower, c.upper) for c in self.model.columns[self.num_integers :]}

    @property
    def hidden(self) -> list[Name]:
        return [column.name for column in self.model.columns if column.hidden]

    def describe(self) -> str:
        count = sum(not column.hidden for column in self.model.columns[self.num_integers :])
        if isinstance(self.completion, LinearProgram):
            return f", {count} continuous (a linear program completes each shot)"
        return f", {count} continuous (eliminated)" if count else ""

    # Solutions

    def cost(self, setting: Ints) -> float:
        """What the continuous columns add to the objective; infinite without a completion."""
        energy = 0.0 if self.completion is None else float(self.completion.costs(setting[None])[0])
        return -energy if self.model.maximize else energy

    @cached_property
    def _stated(self) -> LinearProgram:
        model, sign = self.model, -1 if self.model.maximize else 1
        loose = range(self.num_integers, len(model.columns))
        costs = {j: sign * model.terms.get((j,), 0) for j in loose}
        return LinearProgram(
            [r for r in model.rows if model.continuous_in(r)], model.columns, costs
        )

    def values(self, setting: Ints) -> Floats:
        """Of all columns, from a fresh solve. Without a completion they break the rows least."""
        if self.num_integers == len(self.model.columns):
            return setting.astype(float)
        return np.append(setting, copy.copy(self._stated).complete(setting).values.round(12) + 0.0)

    def broken(self, setting: Ints) -> list[str]:
        """The rows that the least broken completion breaks, if there is no better one."""
        if math.isfinite(self.cost(setting)):
            return []
        rows = self.model.rows
        sums = matrix_of([row.coefficients for row in rows], len(self.model.columns)) @ self.values(
            setting
        )
        excess = np.maximum([row.lower for row in rows] - sums, sums - [row.upper for row in rows])
        return [str(rows[k].name) for k in np.flatnonzero(excess >= min(excess.max(), _TOLERANCE))]

    def with_hidden(self, values: Mapping[Name, float]) -> tuple[int, ...]:
        """All integers, from the variables that show. A hidden bit is 0 where its rows allow."""
        columns = self.model.columns
        ranges = [
            (values[c.name],) * 2 if c.name in values else (c.lower, c.upper) for c in columns
        ]

        def can_hold(row: RealRow) -> bool:
            ends = [sorted(a * end for end in ranges[j]) for j, a in row.coefficients.items()]
            least, most = map(sum, zip(*ends, strict=True))
            return least <= row.upper + _TOLERANCE and most >= row.lower - _TOLERANCE

        rows_of = defaultdict(list)
        for row in self.model.rows:
            for j in row.coefficients:
                rows_of[j].append(row)
        for j in (j for j in reversed(range(self.num_integers)) if columns[j].hidden):
            ranges[j] = 0, 0
            ranges[j] = (0, 0) if all(map(can_hold, rows_of[j])) else (1, 1)
        return tuple(int(value) for value, _ in ranges[: self.num_integers])

    def frozen(self, setting: Ints, free: Ints) -> list[Constraint]:
        """The rows when all integers but the ``free`` ones keep their values."""
        columns, held = self.model.columns, dict(enumerate(setting.tolist()))
        for j in free.tolist():
            del held[j]
        constraints = []
        for row in (row for row in self.model.rows if not held.keys() >= row.coefficients.keys()):
            small = replace(row, coefficients=dict(row.coefficients))
            for j in held.keys() & row.coefficients.keys():
                widen(small, j, Column("", Domain.INTEGER, held[j], held[j]))
            constraints.append(constraint_of(small, columns))
        return constraints

    # Qubits

    @cached_property
    def grid(self) -> tuple[list[RealRow], list[tuple[int, int]], Floats, Floats]:
        """For the guards: the mixed rows on a grid, its bounds, and each column's step and number.

        A column whose rows keep its bounds whole, an implied integer, has the step 1. One without
        bounds is taken at its most favourable.
        """
        left, mixed, _, maxima = self._presolved
        model = Model(left.columns, [*left.rows, *mixed]).copy()
        bound_for_guards(model)
        loose = list(range(self.num_integers, len(model.columns)) if maxima is None else maxima)
        ranges = {j: (model.columns[j].lower, model.columns[j].upper) for j in loose}
        unbounded = {j for j, (lower, upper) in ranges.items() if not upper - lower < 2**53}
        rows = [relaxed(r, model, [j for j in r.coefficients if j in unbounded]) for r in mixed]
        rows = [row for row in rows if math.isfinite(row.lower) or math.isfinite(row.upper)]
        ranges.update(dict.fromkeys(unbounded, (0, 0)))

        numbers = [x for row in rows for x in (*row.coefficients.values(), row.lower, row.upper)]
        numbers += [end for ends in ranges.values() for end in ends]
        is_whole = all(math.isinf(number) or number % 1 == 0 for number in numbers)
        is_whole &= all(abs(r.coefficients[j]) == 1 for r in rows for j in model.continuous_in(r))
        steps = {}
        for j, (lower, upper) in ranges.items():
            size = max(upper - lower, (abs(lower) + abs(upper)) / 2**_GRID_BITS) or 1
            fine = 2.0 ** (math.ceil(math.log2(size)) - _GRID_BITS)
            steps[j] = 1.0 if is_whole and upper - lower <= _WIDEST_GRID else fine
        place = {j: k for k, j in enumerate(loose, self.num_integers)}
        for row in rows:
            row.coefficients = {
                place.get(j, j): a * steps.get(j, 1) for j, a in row.coefficients.items()
            }
            numbers = [*row.coefficients.values(), row.lower, row.upper]
            if any(number % 1 for number in numbers if math.isfinite(number)):
                # Scaling to integers rounds the sides inwards, by less than any coefficient.
                margin = min(map(abs, row.coefficients.values()), default=0)
                row.lower, row.upper = row.lower - margin, row.upper + margin
        bounds = [
            (math.floor(lower / steps[j]), math.ceil(upper / steps[j]))
            for j, (lower, upper) in ranges.items()
        ]
        return rows, bounds, np.array(list(steps.values())), np.array(loose)

    @property
    def own_rows(self) -> int:
        """How many of the first `rows` say something that the mixed ones do not."""
        return len(self._presolved.model.rows)

    def energy(self, own: Objective, code: BinaryCode, wire_of: Ints) -> Objective:
        """``own`` with the cost of the completion, where bit ``i`` is on wire ``wire_of[i]``."""
        if self.completion is None:
            return own
        (variable, place_value), (*_, loose) = code.digits, self.grid
        digits = csr_array((place_value.astype(np.int64), (wire_of, variable)))
        costs = np.array([self._presolved.costs.get(j, 0.0) for j in loose.tolist()])
        whole = CompletedEnergy(own, self.completion, digits, code.lowest.astype(np.int64), costs)
        return BlackBox(
            whole, refusal=_BY_MAXIMA if isinstance(self.completion, Maxima) else _BY_PROGRAM
        )
