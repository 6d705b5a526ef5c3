"""The distribution of independent choices, in closed form.

The amplitudes are real, and different choices give different basis states. So the entropy is a sum
over the choices, and the metric tensor is diagonal. Each function is compiled once for a shape.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, cast

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.distribution.formulas import Shots, safe_log
from feasvqc._core.compiled import compiled
from feasvqc._core.types import Array, Bits, Floats, Ints, Mask
from feasvqc._objectives.structured import Objective

if TYPE_CHECKING:
    from feasvqc._ansatz.choices import ChoiceAnsatz

NO_CELL = -1  # of a choice that is not made
_NEGLIGIBLE = 1e-18  # a smaller probability adds nothing to the entropy, in 64 bits


@dataclass
class _KeyedGenerator:
    """What `ChoiceAnsatz.draw` uses of a NumPy generator, from a key of JAX."""

    key: jax.Array
    dtype: np.dtype

    def random(self, shape: tuple[int, ...]) -> jax.Array:
        self.key, used = jax.random.split(self.key)
        above_zero = jnp.finfo(self.dtype).eps / 2  # 0 would pick what rounding leaves of never
        return jax.random.uniform(used, shape, self.dtype, minval=above_zero)


@dataclass(frozen=True)
class ChoiceFormulas:
    """`Formulas` for a family of choices. None of them needs shots."""

    ansatz: "ChoiceAnsatz"

    @compiled("self")
    def mean_energy(self, params: jax.Array, energy: Objective) -> jax.Array:
        return self.ansatz.expectation(self.ansatz.choice_probabilities(params), energy)

    def marginals(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        return self._marginals(params)

    def log_prob(self, params: jax.Array, bits: Array) -> jax.Array:
        return self.log_prob_of_paths(params, bits)

    def entropy(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        return self._entropy(params)

    def metric_tensor(self, params: jax.Array, shots: Shots | None, diagonal: bool) -> jax.Array:
        entries = self._reach(params) / 4
        return entries if diagonal else jnp.diag(entries)

    @compiled("self", "shots")
    def sample(self, params: jax.Array, shots: int, key: jax.Array) -> jax.Array:
        p, source = self.ansatz.choice_probabilities(params), _KeyedGenerator(key, params.dtype)
        choices = self.ansatz.draw(cast(Floats, p), shots, cast(np.random.Generator, source))
        return jnp.asarray(self.ansatz.bits(choices))

    @compiled("self")
    def log_prob_of_paths(self, params: jax.Array, bits: Array) -> jax.Array:
        """Of the choices that the family's own map finds behind each row of bits."""
        bits = jax.lax.stop_gradient(bits)
        if self.ansatz.is_traceable:
            cells, prepared = self._traced_cells(bits)
        else:
            shapes = (
                jax.ShapeDtypeStruct((len(bits), self._path_length), np.int32),
                jax.ShapeDtypeStruct((len(bits),), bool),
            )
            cells, prepared = jax.pure_callback(
                self._cells, shapes, bits, vmap_method="broadcast_all"
            )
        return jnp.where(prepared, self.log_prob_of_cells(params, cells), -jnp.inf)

    def log_prob_of_cells(self, params: jax.Array, cells: Array) -> jax.Array:
        """Of each row of outcomes, given as `ChoiceAnsatz.cells` gives them."""
        with_no_cell = jnp.append(self._log_table(params), 0)
        return with_no_cell[cells].sum(axis=1)

    def _traced_cells(self, bits: Array) -> tuple[Array, Array]:
        """The outcomes behind each row, and whether they are possible and give that row again."""
        ansatz = self.ansatz
        choices = ansatz.choices(cast(Bits, (bits == 1).astype(np.uint8)))  # it is traceable
        settled = cast(Ints, jnp.maximum(choices, 0))
        same = (ansatz.bits(settled)[:, : bits.shape[1]] == bits).all(axis=1)
        possible = ansatz.path_probability(jnp.asarray(ansatz.valid, np.float32), settled) > 0
        return ansatz.cells(choices), same & possible

    @cached_property
    def _path_length(self) -> int:
        return self.ansatz.cells(self.ansatz.unrank(np.zeros(1, dtype=np.intp))).shape[1]

    def _cells(self, bits: Array) -> tuple[np.ndarray, Mask]:
        """`_traced_cells` in NumPy. It takes any leading axes."""
        *batch, wires = bits.shape
        given = np.asarray(bits).reshape(-1, wires)
        rows: Bits = (given == 1).astype(np.uint8)
        prepared = (rows == given).all(axis=1) & self.ansatz.prepares(rows)
        cells = np.full((len(rows), self._path_length), NO_CELL, dtype=np.int32)
        if prepared.any():
            cells[prepared] = self.ansatz.cells(self.ansatz.choices(rows[prepared]))
        return cells.reshape(*batch, cells.shape[1]), prepared.reshape(batch)

    def _log_table(self, params: jax.Array) -> jax.Array:
        """The logarithm of the table of probabilities, which does not underflow in a long chain."""
        half = self.ansatz.half_angles(params)
        passed_on = jnp.cumsum(safe_log(jnp.sin(half[:, :-1])), axis=1)
        return 2 * (safe_log(jnp.cos(half)) + jnp.pad(passed_on, ((0, 0), (1, 0))))

    @compiled("self")
    def _marginals(self, params: jax.Array) -> jax.Array:
        return self.ansatz.wire_marginals(self.ansatz.choice_probabilities(params))

    @compiled("self")
    def _entropy(self, params: jax.Array) -> jax.Array:
        p = self.ansatz.choice_probabilities(params)
        return -(self.ansatz.visits(p) @ (p * jnp.log(jnp.maximum(p, _NEGLIGIBLE)))).sum()

    @compiled("self")
    def _reach(self, params: jax.Array) -> jax.Array:
        """The probability that each angle's rotation is reached."""
        p = self.ansatz.choice_probabilities(params)
        if p.shape[1] == 2 and self.ansatz.valid.all():  # each choice is a single rotation
            return self.ansatz.visits(p)
        undecided = jax.lax.cumsum(p, axis=1, reverse=True)
        return (self.ansatz.visits(p)[:, None] * undecided)[np.nonzero(self.ansatz.has_angle)]
