"""Facility location: a facility for each customer, and an open flag for each facility."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc import templates
from feasvqc._ansatz import grids
from feasvqc._ansatz.base import Register
from feasvqc._ansatz.choices import ANY, ChoiceAnsatz, one_hot, one_hot_registers
from feasvqc._ansatz.recentring.base import Recentring
from feasvqc._circuits import counts
from feasvqc._constraints.rows import Row
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import Bits, Ints, Operator, Tensor
from feasvqc._objectives.structured import Affine, Objective


@dataclass(frozen=True, repr=False)
class FacilityAnsatz(ChoiceAnsatz):
    """Each customer uses one facility, which is open. The flags are chosen first."""

    customers: int
    facilities: int
    _rows_are_exact = True

    @cached_property
    def sizes(self) -> Ints:
        return np.repeat([2, self.facilities], [self.facilities, self.customers])

    @property
    def num_variables(self) -> int:
        return (self.customers + 1) * self.facilities

    @property
    def num_wires(self) -> int:
        return self.num_variables + self.customers

    @property
    def registers(self) -> tuple[Register, ...]:
        return one_hot_registers(self.customers, self.facilities)

    @property
    def shared_flags(self) -> int:
        return self.facilities

    def with_flags(self, flags: int) -> "FacilityAnsatz":
        return FacilityAnsatz(self.customers, flags)

    @property
    def num_solutions(self) -> int:
        opened = range(self.facilities + 1)
        return sum(math.comb(self.facilities, size) * size**self.customers for size in opened)

    def _rows(self) -> list[Row]:
        grid = grids.grid_of(self.customers, self.facilities)
        cells = ((wire, wire % self.facilities) for wire in range(grid.size))
        return [*grids.one_of_each(grid), *(grids.paid_for([w], grid.size + k) for w, k in cells)]

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return templates.FacilityState(params, wires, self.customers, self.facilities)

    def count_gates(self) -> counts.Cost:
        customers, flags = self.customers, self.facilities
        depth = 3 * flags.bit_length() + 9 * (customers + flags) - 15
        return counts.forwarding(self.sizes[flags:], customers * flags, customers, depth, flags)

    def bits(self, choices: Ints) -> Bits:
        xp = numpy_for(choices)
        flags, picks = xp.hsplit(choices, [self.facilities])
        shots, customers = np.indices(picks.shape)
        first = xp.full(flags.shape, self.customers)  # the first customer of each facility
        if xp is np:
            np.minimum.at(first, (shots, picks), customers)
        else:
            first = first.at[shots, picks].min(customers)
        was_open = (flags[shots, picks] != 0) | (first[shots, picks] < customers)
        is_open = (flags != 0) | (first < self.customers)
        return xp.hstack([one_hot(picks, self.facilities), is_open, was_open])

    def choices(self, bits: Bits) -> Ints:
        xp = numpy_for(bits)
        rows = bits[:, : self.num_variables].reshape(len(bits), -1, self.facilities)
        grid, flags = rows[:, :-1], rows[:, -1].astype(int)
        return xp.hstack([xp.where(grid.any(axis=1), ANY, flags), grid.argmax(axis=2)])

    def _recentring(self, energy: Objective) -> Recentring:
        from feasvqc._ansatz.recentring.rows import FacilityRecentring

        if not isinstance(energy, Affine):
            return super()._recentring(energy)
        return FacilityRecentring(self, np.asarray(energy.weights), self.facilities)

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        picks = p[self.facilities :, : self.facilities]
        closed = p[: self.facilities, 0] * jnp.prod(1 - picks, axis=0)
        return jnp.concatenate([picks.ravel(), 1 - closed])
