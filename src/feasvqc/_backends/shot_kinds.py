"""Which shots count. Every solver asks here. A shot is one of four kinds:

- *feasible*: it decodes to a solution. It counts, even if noise made it.
- *penalised*: the ansatz prepares it, and the energy has a penalty for what it breaks. It is no
  answer, but its energy counts.
- a *dead end*: the ansatz prepares it, and the energy has no penalty for what it breaks. It is a
  true outcome of the circuit, but its energy may lie below every solution's, and does not count.
- *noise*: it is infeasible, and the ansatz cannot prepare it. It says nothing of the circuit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from feasvqc._ansatz.protocols import Guarded
from feasvqc._core.types import Bits, Floats, Mask
from feasvqc._problems.formulation import Formulation

_REMEMBERED_BITS = 1 << 20  # of the outcomes whose feasibility is kept: a megabyte


@dataclass(frozen=True, eq=False)
class ShotKinds:
    """A mask of each kind over the rows of ``bits``, worked out when it is first asked for.

    Attributes:
        bits: outcomes on the variable wires, or on all wires.
        noiseless: whether they are known to come from an exact circuit.
    """

    form: Formulation
    bits: Bits
    noiseless: bool = False

    @cached_property
    def violations(self) -> Floats | None:
        """How badly each breaks the constraints, where the ansatz can tell."""
        if isinstance(self.form.ansatz, Guarded) and self.form.penalty is None:
            return self.form.ansatz.violations(self.bits)
        return None

    @cached_property
    def feasible(self) -> Mask:
        if self.violations is not None:
            return self.violations == 0
        if self.noiseless and self.form.always_feasible:
            return np.ones(len(self.bits), dtype=bool)
        is_feasible = _feasibility_test(self.form)
        return np.array([is_feasible(row.tobytes()) for row in self.bits.astype(np.uint8)], bool)

    @cached_property
    def noise(self) -> Mask:
        if self.form.always_feasible:
            return ~self.feasible
        if self.noiseless or self.form.enforce == "none" or self.feasible.all():
            return np.zeros(len(self.bits), dtype=bool)
        return ~self.feasible & ~self.form.ansatz.prepares(self.bits)

    @property
    def scored(self) -> Mask:
        """Those whose energy counts: the feasible and the penalised."""
        return self.feasible if self.form.penalty is None else ~self.noise

    @property
    def dead_end(self) -> Mask:
        return ~self.scored & ~self.noise


@lru_cache(maxsize=1)
def _feasibility_test(form: Formulation) -> Callable[[bytes], bool]:
    """Training meets the same outcomes again and again, so the answers are remembered."""

    @lru_cache(maxsize=_REMEMBERED_BITS // form.ansatz.num_wires)
    def is_feasible(bits: bytes) -> bool:
        return form.decode(np.frombuffer(bits, np.uint8)) is not None

    return is_feasible
