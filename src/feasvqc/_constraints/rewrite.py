"""What modelling tools write, as linear rows. Nothing downstream knows of any other kind.

| Stated | Becomes |
|---|---|
| A product with a binary factor | A continuous column, within McCormick's four rows |
| A product with another integer | The same for each binary digit of that integer |
| An indicator | A big-M row, with the least M that the bounds allow |
| A semi-continuous column, a special ordered set | Rows on bits that say which are not 0 |
| A soft row | A continuous column that bounds its cost |
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping

from feasvqc._constraints.bounds import require_bounds
from feasvqc._constraints.decimals import exact_sum
from feasvqc._constraints.model import Column, Domain, Model, OrderedSet, RealRow, Term, moved

_MAX_SECANTS = 2000  # rows for the square of one soft inequality's violation


def is_linear(model: Model) -> bool:
    """Whether there is nothing to rewrite. The objective may be any polynomial in integers."""
    is_plain = all(row.is_plain for row in model.rows) and not _mixed_products(model)
    return is_plain and not (model.sets or any(column.may_be_zero for column in model.columns))


def _mixed_products(model: Model) -> list[Term]:
    products = (term for term, value in model.terms.items() if value and len(term) > 1)
    return [t for t in products if any(j >= 0 and model.columns[j].is_continuous for j in t)]


def rewrite(model: Model) -> None:
    """Make the model linear. Its rows must have names. The columns that this adds are hidden."""
    if not is_linear(model):
        _Rewriter(model).run()


class _Rewriter:
    def __init__(self, model: Model) -> None:
        self._model, self._columns = model, model.columns
        self._names = {str(c.name) for c in model.columns} | {str(row.name) for row in model.rows}
        self._counts: dict[object, int] = defaultdict(int)
        self._switches: dict[int, int] = {}
        self._digits: dict[int, list[int]] = {}
        self._products: dict[tuple[int, int], int] = {}
        self._owner: object = ""  # the name of what is being rewritten

    def run(self) -> None:
        model, columns = self._model, self._columns
        semi = {j: (c.lower, c.upper) for j, c in enumerate(columns) if c.may_be_zero}
        for j, (lower, upper) in semi.items():
            columns[j].lower, columns[j].upper = min(lower, 0), max(upper, 0)
            columns[j].may_be_zero = False
        unusual, terms = [row for row in model.rows if not row.is_plain], _mixed_products(model)
        for owner, term in [
            *(("the objective", term) for term in terms),
            *((f"constraint {row.name}", term) for row in unusual for term in row.products or ()),
        ]:
            self._refuse_if_curved(owner, term)
        groups = [semi, *terms, *(group.weights for group in model.sets)]
        groups += [term for row in unusual for term in row.products or ()]
        groups += [row.coefficients for row in unusual if row.condition]
        integers = (j for j, column in enumerate(columns) if not column.is_continuous)
        require_bounds(model, sorted({*integers, *itertools.chain(*groups)}))

        for j, (lower, upper) in semi.items():
            self._owner = columns[j].name
            if not lower <= 0 <= upper:
                self._imply(self._switch(j), 1, {j: 1}, lower, upper)
        for group in model.sets:
            self._add_set(group)
        self._owner = "objective"
        for term in terms:
            for k, value in self._linear({term: model.terms.pop(term)}).items():
                model.add_term(() if k is None else (k,), value)
        model.sets, model.rows = [], [r for r in model.rows if not (r.condition or r.penalty)]
        for row in unusual:
            self._make_plain(row)

    def _refuse_if_curved(self, owner: str, term: Term) -> None:
        factors = [self._columns[j] for j in term]
        if sum(column.is_continuous and column.lower < column.upper for column in factors) > 1:
            raise ValueError(
                f"{owner} holds {' * '.join(str(column.name) for column in factors)}, a product of "
                "continuous variables, which has no linear form"
            )

    def _make_plain(self, row: RealRow) -> None:
        self._owner = row.name
        linear = self._linear(row.products or {})
        row.lower, row.upper = moved((row.lower, row.upper), linear.pop(None, 0))
        for j, value in linear.items():
            assert j is not None
            if total := exact_sum([row.coefficients.pop(j, 0), value]):
                row.coefficients[j] = total
        row.products = None
        if row.condition or row.penalty:  # the first row in its place takes its name
            self._names.discard(str(row.name))
        if row.condition:
            if not self._is_binary(row.condition[0]):
                name = self._columns[row.condition[0]].name
                raise ValueError(f"constraint {row.name} has the indicator {name}, which is no bit")
            self._imply(*row.condition, row.coefficients, row.lower, row.upper)
            if row.is_equivalence:
                self._negate(row, *row.condition)
        elif row.penalty:
            self._soften(row, *row.penalty)

    # New columns and rows

    def _new_name(self) -> str:
        name = str(self._owner)
        while name in self._names:
            self._counts[self._owner] += 1
            name = f"{self._owner} ({self._counts[self._owner]})"
        self._names.add(name)
        return name

    def _add_column(self, domain: Domain, lower: float, upper: float) -> int:
        self._names.add(str(self._owner))
        return self._model.add_column(Column(self._new_name(), domain, lower, upper, hidden=True))

    def _add_row(
        self, *entries: tuple[int, float], lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        summed: dict[int, float] = defaultdict(float)
        for j, value in entries:
            summed[j] += value
        coefficients = {j: value for j, value in summed.items() if value}
        self._model.rows.append(RealRow(self._new_name(), coefficients, lower, upper))

    def _is_binary(self, j: int) -> bool:
        column = self._columns[j]
        return not column.is_continuous and column.lower >= 0 and column.upper <= 1

    def _imply(
        self, switch: int, value: int, entries: Mapping[int, float], lower: float, upper: float
    ) -> None:
        """The row has to hold where the ``switch`` has this ``value``."""
        for sign, limit in ((1, upper), (-1, -lower)):
            side = [(j, sign * weight) for j, weight in entries.items()]
            most = sum(max(a * self._columns[j].lower, a * self._columns[j].upper) for j, a in side)
            if most > limit:
                big = math.ceil(most - limit)
                side.append((switch, big if value else -big))
                self._add_row(*side, upper=exact_sum([limit, big * value]))

    def _negate(self, row: RealRow, switch: int, value: int) -> None:
        """Where the ``switch`` lacks this ``value``, the sum has to lie below or above the row."""
        if any(a % 1 or self._columns[j].is_continuous for j, a in row.coefficients.items()):
            raise ValueError(
                f"constraint {row.name} is an equivalence on a sum that need not be whole, whose "
                "strict inequality has no linear form"
            )
        outside = [(-math.inf, math.ceil(row.lower) - 1.0)] if row.lower > -math.inf else []
        outside += [(math.floor(row.upper) + 1.0, math.inf)] if row.upper < math.inf else []
        if len(outside) == 1:
            self._imply(switch, 1 - value, row.coefficients, *outside[0])
            return
        bits = [self._add_column(Domain.BINARY, 0, 1) for _ in outside]
        self._add_row(
            *((bit, 1) for bit in bits), (switch, 2 * value - 1), lower=value, upper=value
        )
        for bit, ends in zip(bits, outside, strict=True):
            self._imply(bit, 1, row.coefficients, *ends)

    def _switch(self, j: int) -> int:
        """A binary column that is 0 only if column ``j`` is."""
        if j not in self._switches:
            self._switches[j] = j if self._is_binary(j) else self._add_column(Domain.BINARY, 0, 1)
            if self._switches[j] != j:
                self._imply(self._switches[j], 0, {j: 1}, 0, 0)
        return self._switches[j]

    def _add_set(self, group: OrderedSet) -> None:
        self._owner = group.name
        if group.size > 2 or len(set(group.weights.values())) < len(group.weights) * (
            group.size - 1
        ):
            raise ValueError(
                f"the special ordered set {group.name} needs the type 1, or 2 and distinct weights"
            )
        members = sorted(group.weights, key=group.weights.__getitem__)
        switches = [(self._switch(j), 1) for j in members]
        for start in range(group.size):
            self._add_row(*switches[start :: group.size], upper=1)
        for place in range(len(switches) - 3 if group.size == 2 else 0):
            self._add_row(switches[place], *switches[place + 3 :: 2], upper=1)

    # Products

    def _linear(self, products: Mapping[Term, float]) -> dict[int | None, float]:
        """The same sum in single columns. The key None holds its constant."""
        columns, total = self._columns, defaultdict[int | None, float](float)
        for term, value in products.items():
            fixed = [j for j in term if columns[j].lower == columns[j].upper]
            bits = {j for j in term if self._is_binary(j)}.difference(fixed)
            wide = [j for j in term if j not in bits and j not in fixed]
            factors = [*sorted(wide, key=lambda j: not columns[j].is_continuous), *sorted(bits)]
            value *= math.prod(columns[j].lower for j in fixed)
            parts = [(j, value) for j in factors[:1]]
            for factor in factors[1:]:
                parts = [(k, a * b) for j, a in parts for k, b in self._times(j, factor) if b]
            for j, value in parts if factors else [(None, value)]:  # noqa: B020
                total[j] += value
        return total

    def _times(self, j: int, factor: int) -> list[tuple[int, float]]:
        """Column ``j`` times an integer column."""
        if self._is_binary(factor):
            return [(self._product(j, factor), 1)]
        lowest = math.ceil(self._columns[factor].lower)
        if factor not in self._digits:
            width = int(self._columns[factor].upper - lowest).bit_length()
            self._digits[factor] = [self._add_column(Domain.BINARY, 0, 1) for _ in range(width)]
            digits = ((bit, -(2**k)) for k, bit in enumerate(self._digits[factor]))
            self._add_row((factor, 1), *digits, lower=lowest, upper=lowest)
        places = enumerate(self._digits[factor])
        return [(j, lowest), *((self._product(j, bit), 2**k) for k, bit in places)]

    def _product(self, j: int, bit: int) -> int:
        if (j, bit) not in self._products:
            least, most = self._columns[j].lower, self._columns[j].upper
            product = self._add_column(Domain.CONTINUOUS, min(least, 0), max(most, 0))
            self._add_row((product, 1), (bit, -most), upper=0)
            self._add_row((product, 1), (bit, -least), lower=0)
            self._add_row((product, 1), (j, -1), (bit, -least), upper=-least)
            self._add_row((product, 1), (j, -1), (bit, -most), lower=-most)
            self._products[j, bit] = product
        return self._products[j, bit]

    # Soft rows

    def _soften(self, row: RealRow, weight: float, power: int) -> None:
        entries = list(row.coefficients.items())
        if power == 2 and row.lower == row.upper and all(map(self._is_binary, row.coefficients)):
            parts = [((), -row.upper), *(((j,), value) for j, value in entries)]
            for (first, a), (second, b) in itertools.product(parts, repeat=2):
                self._model.add_term(first + second, weight * a * b)
            return
        cost = self._add_column(Domain.CONTINUOUS, 0, math.inf)
        self._model.add_term((cost,), weight)
        for sign, limit in ((1, row.upper), (-1, -row.lower)):
            if math.isfinite(limit):
                side = [(j, sign * value) for j, value in entries]
                # A square is convex, so its secants meet it at every violation that can occur.
                ends = self._violations(side, limit) if power == 2 else [0, 1]
                for low, high in itertools.pairwise(ends):
                    scaled = ((j, (low + high) * value) for j, value in side)
                    self._add_row(*scaled, (cost, -1), upper=(low + high) * limit + low * high)

    def _violations(self, side: list[tuple[int, float]], limit: float) -> list[float]:
        """0, and each amount by which a sum of binary columns can pass the limit."""
        sums = {-limit}
        for _, value in side:
            sums |= {exact_sum([total, value]) for total in sums}
            if len(sums) > _MAX_SECANTS:
                raise ValueError(
                    f"the soft constraint {self._owner} has over {_MAX_SECANTS:,} different sums, "
                    "too many for a quadratic penalty; make its penalty linear"
                )
        return [0, *sorted(total for total in sums if total > 0)]
