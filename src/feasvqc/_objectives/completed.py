"""The energy of a model whose continuous variables could not all be eliminated."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.black_box import BlackBox
from feasvqc._objectives.structured import Objective

if TYPE_CHECKING:
    from feasvqc._constraints.completion import Completion


@dataclass(frozen=True, eq=False)
class CompletedEnergy:
    """``own`` and the cost of the completion, which is left out where there is none.

    Attributes:
        digits: the place value of each wire in each integer, above its ``lowest`` value.
        prices: what a unit of each continuous column costs.
    """

    own: Objective
    completion: "Completion"
    digits: csr_array
    lowest: Ints
    prices: Floats

    def __call__(self, bits: Bits) -> Floats:
        settings = bits[:, : self.digits.shape[0]] @ self.digits + self.lowest
        return self.own(bits) + np.nan_to_num(self.completion.costs(settings), posinf=0)


def completed(energy: Objective) -> CompletedEnergy | None:
    """What is inside an energy, if it is one of these."""
    inner = energy.evaluate if isinstance(energy, BlackBox) and energy.wires is None else None
    return inner if isinstance(inner, CompletedEnergy) else None


def has_maxima(energy: Objective) -> bool:
    """Whether it is a polynomial and a sum of maxima, which the arithmetic oracle can compute."""
    return (parts := completed(energy)) is not None and parts.completion.is_closed_form
