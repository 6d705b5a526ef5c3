"""One circuit whose guards propagate, as data. The sampler and the gates both follow this.

**State.** The ends of all variables, as `propagation` defines them. They begin at ``start``.

**Steps.** A step sets one integer, by taking one of its *options*, each a value. An integer with
over 64 values takes a step for each digit in that base, from the highest. Continuous variables have
no step, and no wire.

**Entering** an option narrows its variable's ends to it, and then runs ``passes`` passes.

**The rule.** An option is *within* bounds if the ends allow one of its values. It is *open* if it
is within them, and entering it on trial, a *probe*, breaks no further guard. If none is open, which
is a *dead end*, all within bounds count as open. Go through the open options: take the last for
certain, and any other with the amplitude ``sin(angle / 2)``. Then enter it.

Each option but the last of its step has an angle. They are numbered by variable, so that in a
binary model angle ``b`` is that of bit ``b``.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.guarded.tables import Runs
from feasvqc._constraints.propagation import Guards
from feasvqc._core.types import Bits, Floats, Ints, Mask

DIGIT_BITS = 6  # a step probes each of its options, so they must be few
_ALL_BITS = 62


class Steps(NamedTuple):
    """Step ``k`` sets the bits of its variable from ``shift[k]`` up to below ``top[k]``."""

    variable: Ints
    shift: Ints
    top: Ints
    starts: Ints  # its options are starts[k]:starts[k + 1]
    digit: Ints  # [option]

    @classmethod
    def of(cls, variables: Ints, lower: Ints, upper: Ints, favourite: Floats) -> "Steps":
        """For these variables in turn, with the values nearest to each one's favourite first."""
        digits = np.ceil(np.log2(upper + 1) / DIGIT_BITS).astype(np.int64)
        counts = np.where(upper - lower < 1 << DIGIT_BITS, 1, digits)
        owner = np.arange(len(variables)).repeat(counts)
        shift = DIGIT_BITS * (counts.cumsum()[owner] - 1 - np.arange(len(owner)))
        is_first = shift == DIGIT_BITS * (counts[owner] - 1)
        least = np.where(is_first, lower[owner] >> shift, 0)
        sizes = np.where(is_first, (upper[owner] >> shift) - least + 1, 1 << DIGIT_BITS)
        top = np.where(is_first, _ALL_BITS, shift + DIGIT_BITS)

        whole = np.rint(favourite[owner]).astype(np.int64)
        wished = (whole % (1 << top) >> shift) + (favourite[owner] - whole)
        starts, step = np.append(0, sizes.cumsum()), np.arange(len(sizes)).repeat(sizes)
        digit = np.arange(starts[-1]) + (least - starts[:-1])[step]
        digit = digit[np.lexsort((abs(digit - wished[step]), step))]
        return cls(variables[owner], shift, top, starts, digit)

    @property
    def options(self) -> Runs:
        return Runs(self.digit, self.starts)


@dataclass(frozen=True, eq=False)
class PropagatingPlan:
    """Integer ``v``, less its lower bound, is on the wires from ``first_wires[v]``, lowest first.

    One without a step must be fixed by ``start``.
    """

    guards: Guards
    first_wires: Ints
    start: Ints
    steps: Steps
    passes: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PropagatingPlan) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> bytes:
        arrays = *self.guards, self.first_wires, self.start, *self.steps, np.array(self.passes)
        return b"".join(array.tobytes() for array in arrays)

    @property
    def num_bits(self) -> int:
        return int(self.first_wires[-1])

    @property
    def num_integers(self) -> int:
        return len(self.first_wires) - 1

    @property
    def num_angles(self) -> int:
        return len(self.steps.digit) - len(self.steps.variable)

    @cached_property
    def step_of(self) -> Ints:
        """The step of each option."""
        return self.steps.options.owners

    @cached_property
    def turned(self) -> Ints:
        """The option of each angle."""
        options = np.delete(np.arange(len(self.step_of)), self.steps.starts[1:] - 1)
        return options[np.argsort(self.steps.variable[self.step_of[options]], kind="stable")]

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """The integer of each wire, and its place in that."""
        owners = Runs(self.first_wires, self.first_wires).owners
        return owners, np.arange(self.num_bits) - self.first_wires[owners]

    def values_of(self, bits: Bits | Mask) -> Ints:
        """The integers in each row of bits, above their lower bounds."""
        shifted = bits[..., : self.num_bits].astype(np.int64) << self._places[1]
        return np.add.reduceat(shifted, self.first_wires[:-1], axis=-1)

    def bits_of(self, values: Ints) -> Bits:
        owners, places = self._places
        return (values[..., owners] >> places & 1).astype(np.uint8)

    def taken_in(self, values: Ints) -> Mask:
        """Whether each option is taken, along the last axis."""
        variable, shift, top, _, digit = self.steps
        return (values[..., variable] % (1 << top) >> shift)[..., self.step_of] == digit
