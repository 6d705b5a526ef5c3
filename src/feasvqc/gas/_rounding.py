"""Scaling an energy to integers, and sizing the register that holds it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from feasvqc._arithmetic.maxima import Maximum
from feasvqc._constraints.completion import Maxima
from feasvqc._constraints.rows import fraction
from feasvqc._core.checks import integer, positive
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.completed import completed, has_maxima
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._problems.formulation import Formulation
from feasvqc.gas._terms import Bounds, products, term_arrays

# Default widths for coefficients that are not whole. Each qubit doubles a simulator's work, but
# costs the emulator nothing.
_CIRCUIT_QUBITS = 10  # up to 11 wires, and one more for each further four
_QUBITS_FOR_EXACTNESS = 2  # that a circuit spends beyond the default, if no rounding is then left
_EMULATED_QUBITS = 40  # twelve digits, whose sums are still exact in one double
_MOST_EMULATED_QUBITS = 384  # ordinary costs stay exact beside 1e100, the largest that is accepted
_STEPS_IN_SMALLEST = 1024  # emulated: beside a huge coefficient, the smallest keeps three digits

_LEVELS_OF_MAXIMA = 2**32
_DUST = Fraction(1, 2**50)  # the relative error that floating-point arithmetic leaves
_NEGLIGIBLE = Fraction(1, 2**30)  # of the range of the energy
_MAX_DENOMINATOR = 10**6  # of a ratio of coefficients that still counts as simple


@dataclass(frozen=True, eq=False)
class RoundedEnergy:
    """The integer polynomial that circuit and emulator search. Its values are called levels.

    ``energy(x) = constant + unit * level(x) + error(x)``

    Attributes:
        literals: of each term, padded by repeating the last.
        coefficients: Python ints, none of them 0.
        low: no prepared state has a lower level.
        high: nor a higher one.
        errors: bounds on ``error(x)`` over the prepared states.
        value_qubits: the width of the register, sign included.
        smallest: the size of the smallest coefficient, before rounding.
        maxima: further summands of the level, which only the arithmetic oracle can compute.
    """

    literals: Ints
    coefficients: np.ndarray
    constant: float
    unit: Fraction
    low: int
    high: int
    errors: tuple[float, float]
    value_qubits: int
    smallest: float = 0.0
    maxima: tuple[Maximum, ...] = ()

    @property
    def precision(self) -> float:
        """A state of the lowest level has at most this much more than the lowest energy."""
        return self.errors[1] - self.errors[0]

    @cached_property
    def polynomial(self) -> Polynomial:
        return Polynomial(zip(map(tuple, self.literals.tolist()), self.coefficients, strict=True))

    def level(self, bits: Bits) -> int:
        """The exact level of one bit string."""
        terms = int(self.coefficients[products(self.literals, bits[None])[:, 0]].sum())
        return terms + sum(maximum(bits) for maximum in self.maxima)

    def threshold(self, energy: float) -> int:
        """The least threshold that surely marks every state of a lower energy."""
        steps = (Fraction(energy) - Fraction(self.constant) - Fraction(self.errors[0])) / self.unit
        # An energy that misses a level by the dust of floating point stands for that level.
        dust = 2**6 * _DUST * (abs(Fraction(energy)) / self.unit + self.high - self.low)
        level = math.ceil(steps - (0 if self.precision else min(dust, Fraction(1, 2))))
        return min(max(level, self.low), self.high + 1)

    def energy(self, level: int) -> float:
        return float(Fraction(self.constant) + self.unit * level)


def round_energy(
    form: Formulation,
    precision: float | None = None,
    value_qubits: int | None = None,
    emulated: bool = False,
) -> RoundedEnergy:
    """Scale and round the energy, and size its register. No polynomial is written out.

    Integer coefficients stay exact at any size, unless a ``precision`` allows a narrower register.
    """
    if value_qubits is not None:
        value_qubits = integer("value_qubits", value_qubits)
    if has_maxima(form.energy):
        if (precision, value_qubits) != (None, None):
            raise ValueError("precision and value_qubits do not apply to a cost with a maximum")
        return _with_maxima(form)
    scaler = _Scaler(form)
    exact = scaler.exact()
    if precision is not None:
        rounded = scaler.within(positive("precision", precision))
        if exact and exact.value_qubits <= rounded.value_qubits:
            rounded = exact
    elif exact and (scaler.is_integral or (emulated and value_qubits is None)):
        rounded = exact
    elif emulated and value_qubits is None:
        rounded = scaler.fitting(scaler.emulated_qubits())
    else:
        default = min(_CIRCUIT_QUBITS + max(0, form.ansatz.num_wires // 4 - 2), _EMULATED_QUBITS)
        if exact and exact.value_qubits <= max(default + _QUBITS_FOR_EXACTNESS, value_qubits or 0):
            rounded = exact
        else:
            rounded = scaler.fitting(max(default, value_qubits or 0))

    if value_qubits is not None and value_qubits < rounded.value_qubits:
        raise ValueError(
            f"value_qubits={value_qubits} is too narrow for this energy, which needs "
            f"{rounded.value_qubits}; leave it out, or allow a coarser precision"
        )
    smallest = float(min(map(abs, scaler.values), default=0))
    return replace(rounded, value_qubits=value_qubits or rounded.value_qubits, smallest=smallest)


def _with_maxima(form: Formulation) -> RoundedEnergy:
    """Exact where the numbers have a common unit, and otherwise to nine digits of their sum."""
    parts = completed(form.energy)
    assert parts is not None
    pieces = parts.completion
    assert isinstance(pieces, Maxima)
    literals, own, constant = term_arrays(parts.own)
    weights = (pieces.matrix @ parts.digits.T).toarray()
    table = np.column_stack([weights, pieces.matrix @ parts.lowest - pieces.limits])
    numbers = np.append(own.astype(float), table)
    scale = math.lcm(*(fraction(number).denominator for number in np.unique(numbers).tolist()))
    size, error = float(abs(numbers).sum()) or 1.0, 0.0
    if scale > _LEVELS_OF_MAXIMA / size:
        scale = Fraction(2) ** math.floor(math.log2(_LEVELS_OF_MAXIMA / size))  # type: ignore[assignment]
        error = np.count_nonzero(numbers) / float(scale) / 2
    whole, table = (np.rint(a.astype(float) * float(scale)).astype(np.int64) for a in (own, table))
    maxima = tuple(
        Maximum(rows[:, :-1], rows[:, -1]) for rows in np.split(table, pieces.starts[1:])
    )
    low = int(whole.clip(max=0).sum()) + sum(maximum.least for maximum in maxima)
    high = int(whole.clip(min=0).sum()) + sum(maximum.most for maximum in maxima)
    terms = literals[whole != 0], whole[whole != 0].astype(object), constant
    width = (high - low).bit_length() + 1
    return RoundedEnergy(
        *terms, 1 / Fraction(scale), low, high, (-error, error), width, maxima=maxima
    )


def round_to_fit(form: Formulation, qubits: int) -> RoundedEnergy:
    """The rounding of a circuit by default, or a coarser one if that takes more than ``qubits``."""
    rounded = round_energy(form)
    return rounded if rounded.value_qubits <= qubits else _Scaler(form).fitting(qubits)


class _Scaler:
    """Rounds one energy to any unit. Each distinct coefficient is handled once, as a fraction."""

    def __init__(self, form: Formulation) -> None:
        self.literals, coefficients, self.constant = term_arrays(form.energy)
        numbers: dict[float, int] = {}
        self.index = np.array([numbers.setdefault(c, len(numbers)) for c in coefficients], np.intp)
        if not all(abs(number) < math.inf for number in [*numbers, self.constant]):
            raise ValueError("the energy overflows floating point; scale the costs down")
        self.values = [Fraction(number) for number in numbers]
        # A larger float is whole by accident.
        self.is_integral = all(
            isinstance(n, int) or (n % 1 == 0 and abs(n) < 2**53) for n in numbers
        )
        self.bounds = Bounds(self.literals, form.ansatz.registers, form.ansatz.num_variables)

    def _range(self, values: list[Fraction] | list[int]) -> tuple[Fraction, Fraction]:
        """Bounds for these distinct coefficients, scaled to stay within the range of floats."""
        largest = max((abs(Fraction(value)) for value in values), default=Fraction(0))
        scale = Fraction(2) ** (largest.numerator.bit_length() - largest.denominator.bit_length())
        floats: Floats = np.array([value / scale for value in values], dtype=float)
        low, high = self.bounds(floats[self.index])
        return Fraction(low) * scale, Fraction(high) * scale

    @cached_property
    def _spread(self) -> Fraction:
        low, high = self._range(self.values)
        return high - low or max(map(abs, self.values), default=Fraction(1))

    def at(self, unit: Fraction, steps: list[int] | None = None) -> RoundedEnergy:
        """The energy in multiples of ``unit``; ``steps`` are given if they are exact."""
        errors = (0.0, 0.0)
        if steps is None:
            steps = [round(value / unit) for value in self.values]
            least, most = self._range(
                [v - s * unit for v, s in zip(self.values, steps, strict=True)]
            )
            errors = float(least), float(most)
        coefficients = np.array(steps, dtype=object)[self.index]
        total = int(np.abs(coefficients).sum())
        slack = 0 if total < 2**50 else (total * len(coefficients) >> 50)  # of the sums in floats
        least, most = self._range(steps)
        low, high = math.ceil(least) - slack, math.floor(most) + slack
        kept = coefficients != 0
        width = (high - low).bit_length() + 1  # the least m with 2^(m-1) > high - low
        return RoundedEnergy(
            self.literals[kept], coefficients[kept], self.constant, unit, low, high, errors, width
        )

    def exact(self) -> RoundedEnergy | None:
        """The energy in the largest unit that makes it whole, if there is one."""
        found = []
        for simple in self._simple_values():
            denominator = math.lcm(*(value.denominator for value in simple))
            multiples = [int(value * denominator) for value in simple]
            divisor = math.gcd(*multiples) or 1
            steps = [multiple // divisor for multiple in multiples]
            unit = Fraction(divisor, denominator)
            found.append((max(map(abs, steps), default=0), unit, steps))
        if not found:
            return None
        largest, unit, steps = min(found)
        too_wide = largest.bit_length() > _MOST_EMULATED_QUBITS and not self.is_integral
        return None if too_wide else self.at(unit, steps)

    def _simple_values(self) -> Iterator[list[Fraction]]:
        """The coefficients as short decimals, and as simple multiples of the smallest."""
        if self.is_integral:
            yield self.values
            return
        smallest = min(map(abs, self.values))
        for guess in (
            lambda v: v if v.denominator == 1 else Fraction(f"{float(v):.11e}"),
            lambda v: (v / smallest).limit_denominator(_MAX_DENOMINATOR) * smallest,
        ):
            simple, denominator = [], 1
            for value in self.values:
                simple.append(guess(value))
                denominator = math.lcm(denominator, (simple[-1] / simple[0]).denominator)
                off = abs(simple[-1] - value) > _DUST * min(abs(value), smallest * 2**30)
                if off or denominator.bit_length() > _MOST_EMULATED_QUBITS:
                    break
            else:
                # Small differences between huge costs are no dust, if they are all there is.
                least, most = self._range([v - s for v, s in zip(self.values, simple, strict=True)])
                if most - least <= _NEGLIGIBLE * self._spread:
                    yield simple

    def within(self, precision: float) -> RoundedEnergy:
        """A coarse rounding whose errors differ by at most ``precision``."""
        unit = Fraction(precision)
        while (rounded := self.at(unit)).precision > precision:
            unit *= Fraction(min(0.9, precision / rounded.precision))
        return rounded

    def fitting(self, qubits: int) -> RoundedEnergy:
        """A fine rounding that fits a register of this width."""
        unit = self._spread / 2 ** (qubits - 1) * Fraction(65, 64)
        while (rounded := self.at(unit)).value_qubits > qubits:
            unit *= Fraction(17, 16)
        return rounded

    def emulated_qubits(self) -> int:
        steps = self._spread / min(map(abs, self.values)) * _STEPS_IN_SMALLEST
        return min(max(_EMULATED_QUBITS, int(steps).bit_length() + 1), _MOST_EMULATED_QUBITS)
