"""What a family has to compute, and the parts that families share."""

import math
from typing import TYPE_CHECKING, NamedTuple, Protocol

import jax
import jax.numpy as jnp

from feasvqc._core.checks import integer, resolve_seed
from feasvqc._core.types import Array
from feasvqc._objectives.structured import Terms

if TYPE_CHECKING:
    from feasvqc._ansatz.base import Ansatz


class Shots(NamedTuple):
    """The measurements that an estimate may take. ``seed`` is an integer or a key of JAX."""

    number: int
    seed: int | jax.Array

    @classmethod
    def of(cls, shots: int | None, seed: int | jax.Array | None) -> "Shots | None":
        """From a user's arguments. A value and its gradient then see the same shots."""
        if shots is None:
            return None
        return cls(
            integer("shots", shots), seed if isinstance(seed, jax.Array) else resolve_seed(seed)
        )

    def take(self, ansatz: "Ansatz", params: jax.Array) -> Array:
        return ansatz.sample(params, self.number, self.seed)


class Formulas(Protocol):
    """The methods of `Ansatz` with these names, for checked arrays of JAX."""

    def marginals(self, params: jax.Array, shots: Shots | None) -> jax.Array: ...
    def log_prob(self, params: jax.Array, bits: Array) -> jax.Array:
        """``bits[row, wire]`` holds the variable wires."""

    def entropy(self, params: jax.Array, shots: Shots | None) -> jax.Array: ...
    def metric_tensor(
        self, params: jax.Array, shots: Shots | None, diagonal: bool
    ) -> jax.Array: ...


def safe_log(values: jax.Array) -> jax.Array:
    """``log |values|``. At 0 it is minus infinity, and its derivative is 0 and not NaN."""
    is_zero = values == 0
    return jnp.where(is_zero, -jnp.inf, jnp.log(jnp.abs(jnp.where(is_zero, 1, values))))


def entropy_terms(log_probabilities: jax.Array) -> jax.Array:
    """``-p log p``, which is 0 where ``p`` is."""
    finite = jnp.where(jnp.isneginf(log_probabilities), 0, log_probabilities)
    return -jnp.exp(finite) * finite


def mean_with_score(values: jax.Array, log_probabilities: jax.Array) -> jax.Array:
    """The mean of ``values[shot]``, whose gradient is an unbiased estimate of the true mean's.

    That is the score function, with the mean of the other shots as each shot's baseline.
    """
    mean = values.mean(axis=0)
    score = log_probabilities - jax.lax.stop_gradient(log_probabilities)
    if len(values) == 1:
        return mean + score @ values
    return mean + score @ (values - mean) / (len(values) - 1)


def mean_of_terms(objective: Terms, marginals: jax.Array) -> jax.Array:
    """The mean of a polynomial, if the wires of each term are independent."""
    literal_means = jnp.concatenate([marginals, 1 - marginals[..., ::-1]], axis=-1)
    total = jnp.zeros(marginals.shape[:-1], marginals.dtype) + objective.constant
    for literals, coefficients in zip(objective.literals, objective.coefficients, strict=True):
        total += math.prod(literal_means[..., column] for column in literals.T) @ coefficients
    return total


def values_of_terms(objective: Terms, bits: jax.Array) -> jax.Array:
    """A polynomial on each row of ``bits``, which are floats and may be constants."""
    # The compiler of JAX 0.7.1 gives wrong values if it may fold the constant bits.
    return mean_of_terms(objective, jax.lax.optimization_barrier(bits))
