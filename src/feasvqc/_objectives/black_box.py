"""Energies that can only be evaluated, one bit string at a time. Solvers sample or list them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.polynomial import Polynomial

NO_POLYNOMIAL = (
    "this needs the objective as a polynomial, but it is a function that can only be called on "
    "solutions; VQE trains on it, and GAS and QAOA run without a device"
)


@dataclass(frozen=True, eq=False)
class BlackBox:
    """An energy whose mean has no closed form.

    Attributes:
        evaluate: the energy of each row of bits.
        terms: the same function as a polynomial, if it is one.
        wires: after `relabel`, the wire of each bit that ``evaluate`` takes.
        refusal: says why it is no polynomial.
    """

    evaluate: Callable[[Bits], Floats]
    terms: Polynomial | None = None
    wires: Ints | None = None
    refusal: str = NO_POLYNOMIAL

    def __call__(self, bits: Bits) -> Floats:
        return self.evaluate(bits if self.wires is None else bits[:, self.wires])

    def polynomial(self) -> Polynomial:
        if self.terms is None:
            raise ValueError(self.refusal)
        return self.terms if self.wires is None else self.terms.renamed(self.wires)

    def relabel(self, layout: Ints) -> "BlackBox":
        moved = np.argsort(layout)
        return replace(self, wires=moved if self.wires is None else moved[self.wires])


def is_function(energy: object) -> bool:
    """Whether the energy is no polynomial at all."""
    return isinstance(energy, BlackBox) and energy.terms is None


def refusal(energy: object) -> ValueError:
    """For whatever needs a polynomial, where the energy `is_function`."""
    return ValueError(energy.refusal if isinstance(energy, BlackBox) else NO_POLYNOMIAL)
