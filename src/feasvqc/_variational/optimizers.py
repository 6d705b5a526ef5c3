"""Stepping with any Optax optimiser, and refusing before any circuit one that cannot work."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import jax
import numpy as np
import optax

from feasvqc._core.compiled import compiled
from feasvqc._core.types import Floats, Optimizer, OptState
from feasvqc._variational.run import Run
from feasvqc._variational.traceable import traceable_energy

Estimate: TypeAlias = Callable[[Floats], tuple[float, Floats]]  # the loss and its gradient
_PROBED_STATES = 64  # enough to tell the sign and the size of the energies


def check_optimizer(optimizer: Optimizer) -> None:
    if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise ValueError(
            f'optimizer must be "cobyla" or from Optax, such as optax.adam(0.3), not {optimizer!r}'
        )


def trial_step(optimizer: Optimizer, params: Floats, loss: float) -> tuple[float, bool]:
    """One step on a bowl whose gradient is 1 throughout.

    Returns:
        The first-order change of the loss, and whether the optimiser evaluated it elsewhere.
    """
    evaluations = []

    def bowl(point: jax.Array) -> jax.Array:
        evaluations.append(point)
        return loss + (point - params).sum() + optax.l2_loss(point, params).sum()

    optimizer, gradient = optax.with_extra_args_support(optimizer), np.ones_like(params)
    try:
        state = optimizer.init(params)
        extras = {"value": loss, "grad": gradient, "value_fn": bowl}
        updates, _ = optimizer.update(gradient, state, params, **extras)
        return float(np.sum(updates)), bool(evaluations)
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"this optimizer needs more than the angles, the loss and its gradient ({error}); "
            "choose another, or call it from a trainer of your own"
        ) from error


def descend(run: Run, optimizer: Optimizer, steps: int, estimate: Estimate, jitter: float) -> None:
    """Take ``steps`` steps on the angles. One whose circuits noise has spoiled is left out."""
    params = run.initial_params(jitter)
    if not len(params):
        return
    padding = 0
    if optimizer is None:
        # Adam treats each angle alone, and JAX keeps megabytes of code for each length.
        padding = 2 ** len(params).bit_length() - len(params)
        optimizer = optax.adam(optax.cosine_decay_schedule(0.25, steps, alpha=0.05))
        update = _update(optimizer, None)
    else:
        update = _checked_update(run, optimizer, params)
    padded = partial(np.pad, pad_width=(0, padding))
    state = optimizer.init(padded(params))
    for done in range(1, steps + 1):
        loss, gradient = estimate(params)
        if np.isfinite(gradient).all():
            updates, state = update(padded(gradient), state, padded(params), loss)
            params = params + np.asarray(updates)[: len(params)]
        run.step(params, loss, done / steps)


def _update(optimizer: Optimizer, value_fn: Callable[[jax.Array], jax.Array] | None) -> Callable:
    optimizer = optax.with_extra_args_support(optimizer)

    def update(gradient: jax.Array, state: OptState, params: jax.Array, loss: jax.Array) -> tuple:
        return optimizer.update(
            gradient, state, params, value=loss, grad=gradient, value_fn=value_fn
        )

    return update


def _checked_update(run: Run, optimizer: Optimizer, params: Floats) -> Callable:
    low = _low_energy(run)
    change, searches = trial_step(optimizer, params, low)
    if change >= 0 and trial_step(optimizer, params, abs(low) + 1)[0] < 0:
        raise ValueError(
            "this optimizer assumes a lower bound on the loss, and here energies fall below it, "
            f"to {low:.6g} and less; give it a true bound, such as f_min of optax.polyak_sgd"
        )
    if not searches:
        return _update(optimizer, None)
    if run.shots is not None:
        raise ValueError(
            "a line search cannot work on noisy losses; leave out shots, or the search"
        )
    update = _update(optimizer, traceable_energy(run.form, run.backend))
    if run.backend.in_closed_form:
        return compiled()(update)
    return jax.disable_jit()(update)  # so that a limit can end the run between two circuits


def _low_energy(run: Run) -> float:
    """An energy that training is sure to have to pass, from a few random states."""
    ansatz, rng = run.form.ansatz, np.random.default_rng(0)
    if ansatz.needs_device:
        bits = rng.integers(2, size=(_PROBED_STATES, ansatz.num_wires), dtype=np.uint8)
    else:
        bits = ansatz.sample(ansatz.uniform_params(), _PROBED_STATES, rng)
    energies = run.form.energies(bits)
    return float(energies.min() + energies.mean()) / 2
