"""Product states: one-hot rows and free bits."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc import templates
from feasvqc._ansatz import gibbs, grids, spaces
from feasvqc._ansatz.base import Ansatz, Register, as_one_operation
from feasvqc._ansatz.choices import ChoiceAnsatz, one_hot, one_hot_registers
from feasvqc._ansatz.distribution.formulas import mean_of_terms
from feasvqc._ansatz.recentring.base import Recentring
from feasvqc._circuits import counts
from feasvqc._constraints.rows import Row
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import Bits, Ints, Operator, Tensor
from feasvqc._objectives.structured import Affine, Objective, Pairwise, Square, Terms


@dataclass(frozen=True, repr=False)
class IndependentAnsatz(ChoiceAnsatz):
    """A W state on each row of a grid, then free bits.

    No term of an objective may hold two wires of one row.
    """

    rows: int = 0
    width: int = 1
    free: int = 0
    blocks = spaces.Product
    _rows_are_exact = True

    @cached_property
    def sizes(self) -> Ints:
        return np.repeat([self.width, 2], [self.rows, self.free])

    @property
    def num_wires(self) -> int:
        return self.rows * self.width + self.free

    @property
    def registers(self) -> tuple[Register, ...]:
        return one_hot_registers(self.rows, self.width)

    def _pinned(self, ones: Ints) -> tuple[Ansatz, Ints] | None:
        rows = ones // self.width
        if self.free or not 0 < len(set(rows)) == len(rows):
            return None
        left = np.delete(grids.grid_of(self.rows, self.width), rows[: self.rows - 1], axis=0)
        return IndependentAnsatz(*left.shape), left.ravel()

    def _rows(self) -> list[Row]:
        return grids.one_of_each(grids.grid_of(self.rows, self.width))

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return templates.RowState(params, wires, self.rows, self.width)

    def prepare_uniform(self, wires: Iterable[Hashable] | None = None) -> Operator:
        import pennylane as qp

        def queue(labels: list[Hashable]) -> None:
            cells = self.rows * self.width
            if cells:
                self.template(self.uniform_params()[: cells - self.rows], labels[:cells])
            for wire in labels[cells:]:
                qp.Hadamard([wire])

        return as_one_operation(queue, self.wire_labels(wires))

    def count_gates(self) -> counts.Cost:
        parts = [
            (IndependentAnsatz(1, self.width), self.rows),
            (IndependentAnsatz(free=1), self.free),
        ]
        return counts.side_by_side(
            [
                counts.in_rows(counts.by_lowering(one.prepare_uniform), times)
                for one, times in parts
                if times
            ]
        )

    def bits(self, choices: Ints) -> Bits:
        xp = numpy_for(choices)
        picks, free = xp.hsplit(choices, [self.rows])
        return xp.hstack([one_hot(picks, self.width), free.astype(np.uint8)])

    def choices(self, bits: Bits) -> Ints:
        xp = numpy_for(bits)
        grid, free = xp.hsplit(bits, [self.rows * self.width])
        return xp.hstack([grid.reshape(len(bits), self.rows, self.width).argmax(axis=2), free])

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        grid, free = p[: self.rows, : self.width], p[self.rows :, 1:2]
        return jnp.concatenate([grid.ravel(), free.ravel()])

    @property
    def which_are_bits(self) -> list[bool]:
        return [False] * self.rows + [True] * self.free

    @property
    def free_bits(self) -> int:
        return self.free

    def _gibbs_params(self, energy: Objective, temperature: jax.Array) -> jax.Array:
        if not isinstance(energy, Affine):
            raise gibbs.NoGibbs
        grid, free = jnp.split(energy.weights, [self.rows * self.width])
        table = jnp.zeros(self.valid.shape, grid.dtype)
        table = table.at[: self.rows, : self.width].set(grid.reshape(self.rows, self.width))
        table = table.at[self.rows :, 1:2].set(free[:, None])
        return gibbs.chain_angles(gibbs.barred(~self.valid, table), self.has_angle, temperature)

    def _recentring(self, energy: Objective) -> Recentring:
        from feasvqc._ansatz.recentring.rows import RowRecentring

        return RowRecentring(self, self.rows, self.width)

    def expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if isinstance(objective, Terms):
            return mean_of_terms(objective, self.wire_marginals(p))
        if isinstance(objective, Pairwise):
            return mean_of_pairs(objective, self.wire_marginals(p).reshape(objective.linear.shape))
        if isinstance(objective, Square) and not self.rows:  # the squared mean, plus the variance
            ones, root = self.wire_marginals(p), objective.root
            return (ones @ root.weights + root.constant) ** 2 + ones * (1 - ones) @ root.weights**2
        return super().expectation(p, objective)


def mean_of_pairs(objective: Pairwise, grid: jax.Array) -> jax.Array:
    """The mean energy, if the two wires of each term are independent and have these marginals."""
    field = objective.linear + (objective.flow @ grid @ objective.distance.mT).sum(axis=0)
    return jnp.vdot(grid, field) + objective.constant
