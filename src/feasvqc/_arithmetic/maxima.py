"""Reversible gates that put the greatest of some linear functions of bits into a register."""

from typing import NamedTuple

import numpy as np

from feasvqc._arithmetic.blocks import Add, Toggle, ones
from feasvqc._arithmetic.gates import Block
from feasvqc._core.types import Bits, Ints


class Maximum(NamedTuple):
    """The greatest entry of ``weights @ bits + constants``."""

    weights: Ints
    constants: Ints

    def __call__(self, bits: Bits) -> int:
        return int((self.weights @ bits[: self.weights.shape[1]] + self.constants).max())

    @property
    def least(self) -> int:
        return int((self.weights.clip(max=0).sum(axis=1) + self.constants).max())

    @property
    def most(self) -> int:
        return int((self.weights.clip(min=0).sum(axis=1) + self.constants).max())

    def compute(self, first_wire: int) -> tuple[list[Block], range, int]:
        """Blocks, the register in which they leave its excess over `least`, and the next free wire.

        Each function in turn raises the register by what it exceeds it by, if that is positive.
        """
        lowest = self.weights.clip(max=0).sum(axis=1) + self.constants
        width = int(self.most - lowest.min() + 1).bit_length()
        held = range(first_wire, first_wire + (self.most - self.least).bit_length())
        carries = range(held.stop, held.stop + width)
        blocks, free = list[Block](), carries.stop
        for weights, low in zip(self.weights, lowest.tolist(), strict=True) if held else ():
            lead, rise = (
                range(free, free + width + 1),
                range(free + width + 1, free + width + 1 + len(held)),
            )
            start = 2**width + low - self.least - (2 ** len(held) - 1)
            blocks += (Toggle(lead[place]) for place in ones(start % 2 ** len(lead)))
            for wire in np.flatnonzero(weights).tolist():
                literal = wire if weights[wire] > 0 else ~wire
                blocks.append(Add.constant(abs(int(weights[wire])), literal, lead, carries))
            blocks.append(Add(tuple(~wire for wire in held), lead, carries))
            blocks += (Toggle(wire, (lead[-1], lead[place])) for place, wire in enumerate(rise))
            blocks.append(Add(tuple(rise), held, carries))
            free = rise.stop
        return blocks, held, free
