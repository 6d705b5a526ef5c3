"""The angles at which a state of energy ``E`` has a probability proportional to ``exp(-E / T)``.

A rotation forks into two sets of states, and its odds are the ratio of their weights. So the angles
follow from one pass backward, which adds up weights. A weight ``exp(entropy - energy / T)`` is kept
as the pair ``(energy, entropy)``: nothing overflows, and ties stay exact however cold it gets.

Mensch and Blondel, "Differentiable Dynamic Programming for Structured Prediction and Attention".
"""

import jax
import jax.numpy as jnp

from feasvqc._core.types import Array, Mask

_LARGEST_EXPONENT = 1e9  # far beyond the entropy of any diagram


class NoGibbs(ValueError):
    """The ansatz cannot hold a Gibbs distribution."""


def barred(mask: Array, energies: jax.Array) -> jax.Array:
    """The energies, with one that has no weight, but can be summed, wherever ``mask`` is set."""
    return jnp.where(mask, jnp.finfo(energies.dtype).max / _LARGEST_EXPONENT, energies)


def weight_of(energies: jax.Array) -> jax.Array:
    return jnp.stack([energies, jnp.zeros_like(energies)], axis=-1)


def fork(zero: jax.Array, one: jax.Array, temperature: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The sum of two weights, and the logarithm of the second over the first."""
    # Any colder, and the derivative of the division would overflow.
    temperature = jnp.maximum(temperature, float(jnp.finfo(temperature.dtype).tiny) ** 0.4)
    saving, entropy = (zero - one).T
    limit = _LARGEST_EXPONENT * temperature
    log_odds = jnp.clip(saving, -limit, limit) / temperature - entropy
    lighter = jnp.exp(jnp.where(log_odds > 0, -log_odds, log_odds))
    return jnp.where(log_odds[:, None] > 0, one, zero).at[:, 1].add(jnp.log1p(lighter)), log_odds


def angles(log_odds: jax.Array) -> jax.Array:
    """The squared tangent of half of each is the odds."""
    nearer = 2 * jnp.arctan(jnp.exp(jnp.where(log_odds > 0, -log_odds, log_odds) / 2))
    return jnp.where(log_odds > 0, jnp.pi - nearer, nearer)


def chain_angles(energies: jax.Array, has_angle: Mask, temperature: jax.Array) -> jax.Array:
    """For independent choices with ``energies[choice, outcome]``. Outcomes fork off in turn."""
    outcomes = weight_of(energies.T)
    _, log_odds = jax.lax.scan(
        lambda rest, own: fork(own, rest, temperature), outcomes[-1], outcomes[:-1], reverse=True
    )
    return angles(log_odds.T[has_angle[:, :-1]])
