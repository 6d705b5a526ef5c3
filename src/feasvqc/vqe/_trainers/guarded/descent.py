"""Steps along the natural gradient of CVaR, in JAX. All arrays are for the slots of a window."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from feasvqc._ansatz.guarded.sampler import FREE, TAKEN, Program, measure
from feasvqc._core.compiled import compiled
from feasvqc._core.types import Array

FLOOR = 0.002  # no step of the gradient makes a choice more certain than this allows


class CVaRRule(NamedTuple):
    """The number of best shots that the loss averages, and the share of a full step to take."""

    elite: int
    step_size: float


class Memory(NamedTuple):
    """Recent incumbents. A shot is one of them if the ``tags`` of its slots add up to a ``sum``."""

    tags: Array
    sums: Array

    def holds(self, taken: jax.Array) -> jax.Array:
        """For each column of ``taken``."""
        total = jnp.where(taken, self.tags[:, None], 0).sum(axis=0, dtype=jnp.uint32)
        return (total == self.sums[:, None]).any(axis=0)


@compiled("rule", gives_answer=True)
def natural_step(
    probabilities: jax.Array,
    marks: jax.Array,
    violation: jax.Array,
    energy: jax.Array,
    memory: Memory,
    rule: CVaRRule,
) -> tuple[jax.Array, jax.Array]:
    """The next probabilities, and the number of the best shot.

    Each probability ``p`` moves by the mean of ``free * (taken - p)`` over the best shots. A shot
    that repeats a recent incumbent ranks last: it teaches nothing.
    """
    taken = (marks & TAKEN) > 0
    violation = jnp.where(memory.holds(taken), jnp.finfo(jnp.float32).max, violation)
    best = jnp.lexsort((energy, violation))[: rule.elite]
    weights = jnp.zeros(len(energy), jnp.float32).at[best].set(1 / rule.elite)
    scores = jnp.where(marks & FREE, taken - probabilities[:, None], 0)
    moved = probabilities + rule.step_size * (scores @ weights)
    return jnp.clip(moved, FLOOR, 1 - FLOOR), best[0]


@compiled("shots", "rule", gives_answer=True)
def descend(
    program: Program,
    probabilities: jax.Array,
    cost: jax.Array,
    memory: Memory,
    seeds: jax.Array,
    shots: int,
    rule: CVaRRule,
) -> tuple[jax.Array, jax.Array]:
    """A whole descent on a linear energy, with a step for each seed.

    Returns the slots that its best new shot took, and the number of infeasible shots.
    """

    def step(probabilities: jax.Array, seed: jax.Array) -> tuple[jax.Array, tuple]:
        marks, violation = measure(program, probabilities, seed, shots)
        taken = marks & TAKEN
        energy = cost @ taken.astype(cost.dtype)
        probabilities, best = natural_step(probabilities, marks, violation, energy, memory, rule)
        return probabilities, (taken[:, best] > 0, violation[best], energy[best], violation > 0)

    _, (taken, violation, energy, infeasible) = lax.scan(step, probabilities, seeds)
    repeats = memory.holds(taken.T)
    return taken[jnp.lexsort((energy, violation, repeats))[0]], infeasible.sum()
