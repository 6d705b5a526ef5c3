"""Annealing many free bits under a quadratic energy, such as the cut of a graph.

One long descent does better here than many short ones. A step sweeps through blocks of bits that
share no term, so nothing overshoots. The random bias is drawn anew for each step.
"""

from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.windows.tables import entry, fence, with_entry
from feasvqc._core.budget import StopReason
from feasvqc._core.compiled import compiled
from feasvqc._core.deadline import thread_pool
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Floats, Optimizer
from feasvqc._results.ranking import record_shots
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.annealing.couplings import Blocks, Couplings
from feasvqc.vqe._trainers.annealing.descent import DEPTH
from feasvqc.vqe._trainers.annealing.effort import spin_effort
from feasvqc.vqe._trainers.annealing.sweeps import COMPILER_OPTIONS, step_logits

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.annealing.trainer import Annealing

LEAST_SPINS = 100  # fewer do as well in short descents, which adapt their settings
_HOT, _COLD = 0.55, 0.1  # the size of the bias, in units of the norm of a spin's couplings
_SHARPNESS = 2.5  # that size over the temperature
_QUENCHED = 0.03  # the last share of a descent, in which the bias is gone
_BATCHES = 2  # of restarts, run side by side; fixed, so that a seed repeats on any machine
_STOCK = 2**17  # random numbers, from which each block takes a stretch


@compiled("optimizer", options=COMPILER_OPTIONS)
def _sweeps(
    optimizer: Optimizer,
    blocks: Blocks,
    carried: tuple,
    noise: jax.Array,
    offsets: jax.Array,
    schedule: tuple[jax.Array, jax.Array],
) -> tuple:
    """Move the logits ``[block, spin, restart]`` and the optimiser's state through some steps."""
    count, width, restarts = carried[0].shape

    def visit(index: jax.Array, carried: tuple) -> tuple:
        stores, means = carried
        step, at = jnp.divmod(index, count)
        size, beta = (entry(values, step) for values in schedule)
        bias = lax.dynamic_slice_in_dim(noise, entry(offsets.ravel(), index), width * restarts)
        here = jax.tree.map(lambda array: entry(array, at), (blocks, stores))
        (block, (logits, state)), bias, stores = fence(
            (here, bias.reshape(width, restarts), stores)
        )
        others = fence(means.reshape(-1, restarts).at[block.partners].get(mode="promise_in_bounds"))
        rows = fence(sum(w * mean for w, mean in zip(block.weights, others, strict=True)))
        partials = block.fields + block.rows_of @ rows
        target = fence(jnp.clip(beta * (size * bias - partials), -DEPTH, DEPTH))
        stepped = fence(step_logits(optimizer, logits, state, target))
        stores = jax.tree.map(lambda store, new: with_entry(store, new, at), stores, stepped)
        return stores, with_entry(means, fence(jnp.tanh(stepped[0])), at)

    return lax.fori_loop(0, offsets.size, visit, (carried, jnp.tanh(carried[0])))[0]


def _schedule(progress: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The size of the bias, and the inverse temperature."""
    size = _HOT + (_COLD - _HOT) * progress
    bias = size * (progress < 1 - _QUENCHED)
    return bias.astype(np.float32), (_SHARPNESS / size).astype(np.float32)


def train_spins(
    trainer: "Annealing", run: Run, ansatz: ChoiceAnsatz, couplings: Couplings
) -> StopReason:
    rng, optimizer = run.rng, trainer.rule.optimizer
    p = ansatz.choice_probabilities(run.best.params)
    _measure(run, ansatz, couplings, (p[:, 1] - p[:, 0])[:, None])
    run.report(run.best.energy, 0.0)
    blocks, slots = couplings.in_blocks()
    effort = spin_effort(trainer, blocks)
    count, width, _ = blocks.fields.shape
    start = np.zeros((count * width, 1), np.float32)
    start[slots, 0] = np.arctanh((p[:, 1] - p[:, 0]) * (1 - 1e-6))
    sizes = [len(b) for b in np.array_split(range(effort.restarts), min(_BATCHES, effort.restarts))]
    noise = rng.standard_normal(_STOCK + width * sizes[0], dtype=np.float32)
    with enable_x64(False):
        logits = [start.repeat(size, axis=1).reshape(count, width, size) for size in sizes]
        batches = [(z, jax.vmap(optimizer.init)(z)) for z in logits]
        blocks, noise = jax.device_put((blocks, noise))

    def advance(
        batch: tuple, offsets: np.ndarray, schedule: tuple[np.ndarray, np.ndarray]
    ) -> tuple:
        with enable_x64(False):  # each thread has its own setting
            return jax.device_get(_sweeps(optimizer, blocks, batch, noise, offsets, schedule))

    begun, length, gained, agreeing = 0, 1, 0, 0
    with thread_pool(_BATCHES) as threads:
        for done in range(1, effort.rounds + 1):
            progress = (done - begun - 1 + np.arange(1, effort.steps + 1) / effort.steps) / length
            if run.start is not None and not begun:  # stay cool enough to keep what was given
                progress = (1 + progress) / 2
            offsets = rng.integers(_STOCK, size=(len(sizes), effort.steps, count), dtype=np.int32)
            batches = list(
                threads.map(partial(advance, schedule=_schedule(progress)), batches, offsets)
            )
            run.steps += effort.steps * effort.restarts

            ended, record = done - begun == length, run.best.rank
            if 4 * (done - begun) > 3 * length:  # while hot, none is good
                reached = np.concatenate([z for z, _ in batches], axis=2)
                hits = _measure(run, ansatz, couplings, reached.reshape(count * width, -1)[slots])
            if run.best.rank < record:
                gained, agreeing = done, 0
            run.report(run.best.energy, done / effort.rounds)
            if ended:
                agreeing += hits
                if trainer.rounds is None and gained <= begun and agreeing >= trainer.agreement:
                    return StopReason.CONVERGED
                left = effort.rounds - done  # the last descent has to cool by the end
                begun, length = done, 2 * length if left >= 4 * length else left
    return StopReason.MAX_STEPS


def _measure(run: Run, ansatz: ChoiceAnsatz, couplings: Couplings, logits: Floats) -> int:
    """Measure each column at zero temperature, and count those that reach the best energy."""
    ones = logits > 0
    energies = couplings.energies(np.where(ones, np.int8(1), np.int8(-1)))
    bits, form = ones[:, energies.argmin()].astype(np.uint8), run.form
    (energy,) = form.energies(bits[None]).tolist()
    record_shots(run.budget.records, form, ones.T.astype(np.uint8), energies)
    run.offer(Candidate.certain(form, ansatz.params_at(bits), bits, energy))
    return int(np.isclose(energies, run.best.solution_energy, rtol=1e-12, atol=0).sum())
