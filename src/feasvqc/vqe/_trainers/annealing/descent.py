"""One annealed descent of the free energy, on the logarithms of the probabilities.

The energy is linear in each choice's probabilities, so its minima are basis states, most of them
poor. The free energy ``energy / temperature - entropy - bias`` is smoother. Its natural gradient in
the logits ``z`` is ``z - target``, where ``target = bias - partials / temperature`` and a partial
derivative is the mean energy given one outcome of one choice. The temperature falls and the bias
fades on the way.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._core.compiled import compiled
from feasvqc._core.types import Array, Optimizer, OptState, Scalar
from feasvqc._objectives.structured import Objective

DEFAULT_OPTIMIZER = optax.sgd(1.0)  # a full step of the natural gradient
FLOOR = 1e-6  # the share of each choice that stays uniform, so that every outcome has a gradient
DEPTH = 20.0  # how far a target may lie below the best of its choice


class AnnealingRule(NamedTuple):
    """What all descents of a run share. Each rule is compiled on its own."""

    optimizer: Optimizer
    cooling: float


class DescentStart(NamedTuple):
    """Where and how one descent begins."""

    logits: Array
    bias: Array
    temperature: Scalar
    step_size: Scalar  # the share of the optimiser's step that is taken, at most
    strength: Scalar = 1.0  # the factor by which the bias was scaled


class DescentState(NamedTuple):
    logits: Array
    optimizer_state: OptState
    parts: jax.Array  # the energy, entropy and bias at the last point
    damping: Scalar


def floored_probabilities(ansatz: ChoiceAnsatz, logits: Array, floor: float = FLOOR) -> jax.Array:
    uniform = ansatz.valid / ansatz.sizes[:, None]
    return (1 - floor) * jax.nn.softmax(logits, where=ansatz.valid) + floor * uniform


def begin(rule: AnnealingRule, start: DescentStart) -> DescentState:
    parts = jnp.array([jnp.inf, 0.0, 0.0])
    return DescentState(start.logits, rule.optimizer.init(start.logits), parts, start.step_size)


def per_visit(ansatz: ChoiceAnsatz, p: jax.Array, gradient: jax.Array) -> jax.Array:
    """The gradient in ``p``, with a choice that is seldom made counted as if it always were."""
    partials = gradient / ansatz.visits(p)[:, None]
    return jnp.where(jnp.isfinite(partials), partials, 0.0)


def step(
    ansatz: ChoiceAnsatz,
    rule: AnnealingRule,
    start: DescentStart,
    state: DescentState,
    progress: jax.Array,
    p: jax.Array,
    energy: jax.Array,
    partials: jax.Array,
) -> DescentState:
    """Move on from the point ``p``. ``progress`` runs from 0 to 1 over the descent."""
    temperature, fade = start.temperature * rule.cooling**progress, 1 - progress
    mass = ansatz.visits(p)[:, None] * p
    log_p = jnp.where(ansatz.valid, jax.nn.log_softmax(state.logits, where=ansatz.valid), 0.0)
    parts = jnp.array([energy, -(mass * log_p).sum(), (mass * start.bias).sum()])
    # All choices move at once and can overshoot together: halve the step after a rise.
    rose = (parts - state.parts) @ jnp.array([1 / temperature, -1, -fade]) > 1e-3
    damping = jnp.where(rose, state.damping / 2, jnp.minimum(start.step_size, state.damping * 1.2))

    target = jnp.where(ansatz.valid, fade * start.bias - partials / temperature, -jnp.inf)
    target = jnp.maximum(target - target.max(axis=1, keepdims=True), -DEPTH)
    updates, optimizer_state = step_towards(
        rule.optimizer, state.logits, state.optimizer_state, target
    )
    return DescentState(state.logits + damping * updates, optimizer_state, parts, damping)


def step_towards(
    optimizer: Optimizer, logits: Array, state: OptState, target: jax.Array
) -> tuple[jax.Array, OptState]:
    """The optimiser's updates and its next state, for the gradient ``logits - target``."""

    # Optimisers that search along a line get the local model whose gradient this is.
    def model(point: Array) -> jax.Array:
        return optax.l2_loss(point, target).sum()

    gradient = logits - target
    return optax.with_extra_args_support(optimizer).update(
        gradient, state, logits, value=model(logits), grad=gradient, value_fn=model
    )


@compiled("ansatz", "rule")
def descend(
    ansatz: ChoiceAnsatz,
    rule: AnnealingRule,
    objectives: Objective,
    starts: DescentStart,
    states: DescentState | None,
    span: tuple[int, int, int],
) -> tuple[DescentState, jax.Array]:
    """Advance a batch of descents in closed form, each on its objective.

    ``span`` holds the steps that ``states`` have taken, those to have taken on return, and all.

    Returns:
        The new states, and the last partial derivatives.
    """
    first, last, steps = span

    def one(
        objective: Objective, start: DescentStart, state: DescentState | None
    ) -> tuple[DescentState, jax.Array]:
        def advance(
            index: jax.Array, carried: tuple[DescentState, Array]
        ) -> tuple[DescentState, Array]:
            state, progress = carried[0], (index + 1) / steps
            p = floored_probabilities(ansatz, state.logits)
            energy, gradient = jax.value_and_grad(ansatz.mixed_expectation)(p, objective)
            partials = per_visit(ansatz, p, gradient)
            return step(ansatz, rule, start, state, progress, p, energy, partials), partials

        return jax.lax.fori_loop(first, last, advance, (state or begin(rule, start), start.bias))

    return jax.vmap(one)(objectives, starts, states)
