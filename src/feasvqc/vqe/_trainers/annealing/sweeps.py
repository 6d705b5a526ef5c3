"""Annealed descents of many windows at once, one choice at a time, in 32 bits.

A step of the optimiser is a sweep through the choices, forward and backward by turns. Each choice
follows the natural gradient of the free energy, as in `descent`, but sees the new probabilities of
those before it. So nothing overshoots, and three sweeps do the work of a dozen joint steps.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from feasvqc._ansatz.windows import tables
from feasvqc._ansatz.windows.tables import Term, entry, fence, with_entry
from feasvqc._core.compiled import compiled
from feasvqc._core.types import Array, Optimizer, OptState
from feasvqc.vqe._trainers.annealing.descent import DEPTH, AnnealingRule, step_towards

_QUENCH = 1e-4  # the temperature of the last sweep, as a share of the one before
# Keep the fences of `tables`, and keep each batch on its own thread. This binds one function only.
COMPILER_OPTIONS = {"xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner"}


class Starts(NamedTuple):
    """How the descents of a batch begin. The last axis runs over the windows."""

    picks: Array  # the incumbent's outcome of each choice
    noise: Array  # for each outcome of each choice
    temperature: Array
    pull: Array
    bias: Array


@compiled("rule", "may_stay", options=COMPILER_OPTIONS)
def descend(
    rule: AnnealingRule, may_stay: bool, terms: tuple[Term, ...], starts: Starts, steps: int
) -> jax.Array:
    """The likeliest outcome of each choice, after so many sweeps."""
    size, shape = len(starts.picks), starts.noise.shape
    places = jnp.arange(size)[:, None]
    biases = fence(starts.bias * starts.noise + starts.pull * (starts.picks[:, None] == places))
    apart = fence(jnp.broadcast_to(1 - jnp.eye(size, dtype=biases.dtype)[:, :, None], shape))
    move = jax.vmap(partial(step_logits, rule.optimizer), in_axes=-1, out_axes=-1)

    def sweep(index: jax.Array, carried: tuple) -> tuple:
        # Sweep 0 moves no logit. It only leaves the tables that sweep 1 will meet.
        forward = index % 2 == 1
        progress = jnp.clip((index - 1) / jnp.maximum(steps - 2, 1), 0, 1)
        cooled = rule.cooling**progress * jnp.where(index == steps, _QUENCH, 1)
        fade = jnp.where(index == steps, 0, 1 - progress)
        beta, fade = fence((1 / (starts.temperature * cooled), fade))

        def visit(count: jax.Array, carried: tuple) -> tuple:
            stores, moving = carried
            step = fence(jnp.where(forward, count + 1, size - 1 - count))
            here, bias = jax.tree.map(lambda store: entry(store, step), (stores, biases))
            (logits, state, met), bias, stores, moving = fence((here, bias, stores, moving))
            left, moving = fence((_stored(stores[2], moving, step), moving))

            pairs = zip(moving, met, terms, strict=True)
            partials = sum(fence(tables.partials(a, b, step, t.symmetry)) for a, b, t in pairs)
            valid = places < step + may_stay
            target = fence(jnp.where(valid, fade * bias - beta * partials, -jnp.inf))
            target = fence(jnp.maximum(target - target.max(axis=0), -DEPTH))
            stepped = move(logits, state, target)
            logits, state = fence(
                jax.tree.map(partial(jnp.where, index > 0), stepped, (logits, state))
            )

            p = _probabilities(logits, valid)
            each = zip(moving, terms, strict=True)
            moving = [tables.moved(table, p, step, term.symmetry, apart) for table, term in each]
            return (*_stored(stores[:2], (logits, state), step), left), moving

        ends = [jnp.broadcast_to(jnp.where(forward, t.first, t.last), shape) for t in terms]
        return lax.fori_loop(0, size - 1, visit, (carried, ends))[0]

    states = jax.vmap(jax.vmap(rule.optimizer.init, in_axes=-1, out_axes=-1))(biases)
    left = [jnp.zeros((size, *shape), biases.dtype) for _ in terms]
    logits, _, _ = lax.fori_loop(0, steps + 1, sweep, (biases, states, left))
    return jnp.where(places < places[:, None] + may_stay, logits, -jnp.inf).argmax(axis=1)


def _stored(stores: tuple, values: tuple, step: jax.Array) -> tuple:
    return jax.tree.map(lambda store, value: with_entry(store, value, step), stores, values)


def step_logits(
    optimizer: Optimizer, logits: jax.Array, state: OptState, target: jax.Array
) -> tuple:
    """The logits and the optimiser's state after one step towards ``target``."""
    updates, new_state = step_towards(optimizer, logits, state, target)
    like_before = jax.tree.map(lambda new, old: jnp.asarray(new, old.dtype), new_state, state)
    return logits + updates, like_before


def _probabilities(logits: jax.Array, valid: jax.Array) -> jax.Array:
    logits = fence(jnp.where(valid, logits, -jnp.inf))
    weights = fence(jnp.exp(logits - logits.max(axis=0)))
    return fence(weights / weights.sum(axis=0))


@compiled("optimizer")
def grow(optimizer: Optimizer, costs: jax.Array, steps: int) -> jax.Array:
    """The picks of a tour whose choices are trained one by one at zero temperature, and frozen.

    Each is trained on the tour that ends with its step. This is the random-insertion heuristic.
    """
    cities = jnp.arange(len(costs))

    def add(following: jax.Array, city: jax.Array) -> tuple[jax.Array, jax.Array]:
        partials = costs[:, city] + costs[city, following] - costs[cities, following]
        partials = jnp.where(cities < city, partials, jnp.inf)
        target = jnp.maximum((partials.min() - partials) / _QUENCH, -DEPTH)
        logits, move = jnp.zeros_like(target), partial(step_logits, optimizer, target=target)
        start = (logits, optimizer.init(logits))
        logits, _ = lax.fori_loop(0, steps, lambda _, at: move(*at), start)
        picked = jnp.where(cities < city, logits, -jnp.inf).argmax()
        return following.at[city].set(following[picked]).at[picked].set(city), picked

    return lax.scan(add, jnp.zeros_like(cities), cities)[1]
