"""How much training a problem gets by default. It depends on the shape, never on the clock."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax
import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.windows.base import Windowing
from feasvqc._objectives.structured import Affine, Objective, Square
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.annealing.couplings import Blocks

if TYPE_CHECKING:
    from feasvqc.vqe._trainers.annealing.trainer import Annealing

_OVERHEAD = 4e4  # the operations of one step of one restart, besides its gradient
_FEW_DESCENTS = 5000  # a problem is large if the work buys fewer
_SHORT, _LONG = 8, 14  # the steps of a descent where they are costly, and where they are cheap
_OWN_STEPS = 96  # the default optimiser takes long steps; at usual rates, others need more
_SWEEPS, _OWN_SWEEPS = 3, 32  # the same for windows, whose steps go further
_WINDOW_OVERHEAD = 8e3  # the operations of opening and measuring one window
_BATCH_CELLS = 2**15  # of the tables that a batch of windows moves; they should stay in the cache
_BLOCK_OVERHEAD = 300  # the operations of one block of spins in one restart, besides its couplings
_SHARED = 2  # angles for each variable, beyond which they belong to the states of a diagram
_STALE_PATHS = 5  # rounds; on a diagram a linear energy is a shortest path, which one descent finds
_ROUND_WORK = 1e8  # of a round of a long descent, so that progress is reported often


@dataclass(frozen=True)
class Effort:
    rounds: int
    restarts: int
    steps: int
    stale_rounds: int | None  # without a better answer, after which the run has converged


def default_effort(
    trainer: "Annealing", ansatz: ChoiceAnsatz, run: Run, share: float = 1.0
) -> Effort:
    """The effort for this shape of problem, if a step takes this ``share`` of a gradient's work."""
    angles, restarts, steps = ansatz.num_params, trainer.restarts, trainer.steps
    own_optimizer = trainer.optimizer is not None
    if not run.backend.in_closed_form:
        restarts = restarts or 1
        steps = steps or (4 * _SHORT if own_optimizer else _SHORT)
        most, stale = 50, min(angles + 3, 25)
    else:
        total = trainer.work / (share * ansatz.work(run.form.energy) + _OVERHEAD)
        usual_steps = _LONG if total >= _LONG * _FEW_DESCENTS else _SHORT
        # Under a square every bit pulls the same way, and the step has to be halved many times.
        is_slow = own_optimizer or isinstance(run.form.energy, Square)
        steps = steps or (_OWN_STEPS if is_slow else usual_steps)
        if total < steps * _FEW_DESCENTS:
            total, restarts = 1.5 * total, restarts or 2  # half as much again, in longer chains
        restarts = restarts or 8
        most = int(np.clip(total / steps / restarts, 8, 5000))
        decisions = min(angles, ansatz.num_variables)  # a path meets few of a diagram's angles
        stale = 3 * decisions + decisions**2 // 6
        if isinstance(run.form.energy, Affine) and angles > _SHARED * decisions:
            stale = min(stale, _STALE_PATHS)
    return Effort(trainer.rounds or most, restarts, steps, None if trainer.rounds else stale)


def window_effort(trainer: "Annealing", ansatz: ChoiceAnsatz, windowing: Windowing) -> Effort:
    """The same for training in windows, where ``restarts`` counts the windows of a round."""
    steps = trainer.steps or (_SWEEPS if trainer.optimizer is None else _OWN_SWEEPS)
    # Multiples of 16 fill the vector registers. Few restarts can use only so many windows.
    fitting = min(_BATCH_CELLS // windowing.cells, 4 * windowing.side_by_side)
    batch = trainer.restarts or 16 * int(np.clip(fitting // 16, 1, 8))
    descent = (steps + 1) * windowing.size * windowing.cells + _WINDOW_OVERHEAD
    most = int(np.clip(2 * trainer.work / descent / batch, 8, 50_000))
    angles = ansatz.num_params
    stale = 8 + (80 * angles + angles**3 // 25) // batch
    return Effort(trainer.rounds or most, batch, steps, None if trainer.rounds else stale)


def spin_effort(trainer: "Annealing", blocks: Blocks) -> Effort:
    """The same for long descents of free bits, each of which takes many rounds."""
    restarts = trainer.restarts or 32
    sweep = restarts * (blocks.partners.size / 2 + _BLOCK_OVERHEAD * len(blocks.partners))
    steps = trainer.steps or int(np.clip(_ROUND_WORK / sweep, 4, 200))
    most = max(int(2 * trainer.work / sweep / steps), 8)
    return Effort(trainer.rounds or most, restarts, steps, None)


def descent_bytes(ansatz: ChoiceAnsatz, objective: Objective) -> float:
    """About the memory of one descent: copies of its table and its energy, in and outside XLA."""
    data = sum(np.size(leaf) for leaf in jax.tree.leaves(objective))
    return 8 * (24 * ansatz.valid.size + 6 * data)
