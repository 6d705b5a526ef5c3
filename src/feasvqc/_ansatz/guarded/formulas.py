"""The distribution of the guarded ansatz, in JAX.

A state's probability is a product over the bits that were free on its way, so `log_prob` is exact.
Means have no closed form. They are sums where the states are few or one is certain, and are
otherwise estimated from shots.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.distribution.formulas import Shots, entropy_terms, mean_with_score, safe_log
from feasvqc._ansatz.guarded.listing import TooMany
from feasvqc._core.compiled import compiled
from feasvqc._core.types import Array

if TYPE_CHECKING:
    from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz

_MAX_SUMMED_STATES = 1 << 16  # they become constants of the compiled code
_MAX_SUMMED_BITS = 1 << 23  # of all those states
_CERTAIN = 1 - 1e-12  # a probability of 1, but for rounding


class Paths(NamedTuple):
    """For each row of bits: which are 1, which angles' options were taken or free, and so on."""

    ones: Array
    taken: Array
    free: Array
    possible: Array
    feasible: Array


Mean = Callable[[Array], jax.Array]  # over the first axis, which is that of the paths


class GuardedFormulas:
    """`Formulas` for one guarded ansatz."""

    def __init__(self, ansatz: "GuardedAnsatz") -> None:
        self._ansatz = ansatz

    def marginals(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        paths, mean = self._population(params, self._needed(shots))
        return mean(paths.ones)

    def log_prob(self, params: jax.Array, bits: Array) -> jax.Array:
        return _log_prob(params, self._paths(bits))

    def entropy(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        return self._reach(params, shots) @ entropy_terms(_log_factors(params)).sum(axis=0)

    def metric_tensor(self, params: jax.Array, shots: Shots | None, diagonal: bool) -> jax.Array:
        entries = self._reach(params, shots) / 4
        return entries if diagonal else jnp.diag(entries)

    def feasible_mean(
        self, params: jax.Array, values: Callable[[Array], Array], shots: Shots | None
    ) -> jax.Array:
        paths, mean = self._population(params, shots)
        if shots is None:  # the rows are NumPy's, and `values` sees only the feasible ones
            (rows,) = np.nonzero(paths.feasible)
            found = values(paths.ones[rows].astype(np.uint8))
            every = jnp.zeros(len(paths.ones), params.dtype).at[rows].set(found)
        else:
            every = jnp.multiply(values(paths.ones.astype(np.uint8)), paths.feasible)
        return mean(every) / mean(paths.feasible)

    def _reach(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        """The probability that each bit is free, and so is rotated."""
        paths, mean = self._population(params, self._needed(shots))
        return mean(paths.free)

    def _needed(self, shots: Shots | None) -> Shots | None:
        return shots if self._listed is None else None

    def _population(self, params: jax.Array, shots: Shots | None) -> tuple[Paths, Mean]:
        """The shots, or all states that count, and how to take a differentiable mean over them."""
        if shots is not None:
            bits = shots.take(self._ansatz, params)
            paths = self._paths(bits[:, : self._ansatz.num_variables])
            logs = _log_prob(params, paths)
            return paths, lambda values: mean_with_score(jnp.asarray(values, params.dtype), logs)
        paths = self._listed or self._certain(params)
        weights = jnp.exp(_log_prob(params, paths))
        return paths, lambda values: weights @ jnp.asarray(values, params.dtype)

    @cached_property
    def _listed(self) -> Paths | None:
        ansatz = self._ansatz
        most = min(_MAX_SUMMED_STATES, _MAX_SUMMED_BITS // ansatz.num_variables)
        try:
            listing = ansatz.listing(ansatz.uniform_params(), dead_ends=True, most=most)
        except TooMany:
            return None
        return self._replayed(listing.bits)

    def _certain(self, params: jax.Array) -> Paths:
        """The one state of angles that are known now, and prepare a basis state."""
        fixed = jax.lax.stop_gradient(params)
        if not isinstance(fixed, jax.core.Tracer):
            angles = np.asarray(fixed, dtype=float)
            bits = self._ansatz.sample(angles, 1, 0)
            rounding = len(angles) * float(jnp.finfo(params.dtype).eps) ** 2
            if self._ansatz.probabilities(angles, bits)[0] > _CERTAIN - rounding:
                return self._replayed(bits[:, : self._ansatz.num_variables])
        raise ValueError(
            "the guarded ansatz has no closed form, and this one has too many states to sum over; "
            "pass shots"
        )

    def _paths(self, bits: Array) -> Paths:
        if not isinstance(bits, jax.core.Tracer):
            return self._replayed(bits)
        sizes = [bits.shape, *[(len(bits), self._ansatz.num_params)] * 2, *[(len(bits),)] * 2]
        shapes = Paths._make(jax.ShapeDtypeStruct(size, bool) for size in sizes)
        fixed = jax.lax.stop_gradient(bits)
        return jax.pure_callback(self._replayed, shapes, fixed, vmap_method="broadcast_all")

    def _replayed(self, bits: Array) -> Paths:
        """Follow the rule for each row. It takes any leading axes."""
        given = np.asarray(bits).reshape(-1, bits.shape[-1])
        ones = given > 0
        possible, free = self._ansatz.path(ones.view(np.uint8))
        feasible = self._ansatz.violations(ones.view(np.uint8)) == 0
        possible &= (given == ones).all(axis=1)
        rows = bits.shape[:-1]
        return Paths(
            ones.reshape(bits.shape),
            self._ansatz.taken(ones).reshape(*rows, -1),
            free.reshape(*rows, -1),
            possible.reshape(rows),
            feasible.reshape(rows),
        )


def _log_factors(params: jax.Array) -> jax.Array:
    """The logarithm of the probability that a free bit is 0, and that it is 1."""
    return 2 * safe_log(jnp.stack([jnp.cos(params / 2), jnp.sin(params / 2)]))


@compiled()
def _log_prob(params: jax.Array, paths: Paths) -> jax.Array:
    passed, taken = _log_factors(params)
    factors = jnp.where(paths.free, jnp.where(paths.taken, taken, passed), 0)
    return jnp.where(paths.possible, factors.sum(axis=1), -jnp.inf)
