"""Plain descent on the angles and the true energy."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from feasvqc._core.budget import StopReason
from feasvqc._core.checks import integer, not_negative
from feasvqc._core.types import Optimizer
from feasvqc._variational.optimizers import check_optimizer, descend
from feasvqc._variational.run import Run


@dataclass(frozen=True)
class GradientDescent:
    """Apply an Optax optimiser to the angles and the true energy, exactly or on a device.

    From the same start it takes the steps of your own loop over ``jax.grad(vqe.energy(form))`` in
    64 bits. The result has the last angles, and its history the energy before each step. The
    energy is linear in each choice's probabilities, so a descent ends at the nearest of many local
    minima; `Annealing` finds far better ones.

    Args:
        optimizer: any Optax optimiser. The default is Adam, with a rate that decays from 0.25.
        steps: the number of steps.
        parameter_shift: take gradients from two shifted circuits an angle, even where the back
            end can differentiate. With shots they always are.
        jitter: the noise on the uniform angles, in radians, where no start is given. The uniform
            state itself can be a saddle.

    >>> import feasvqc as fq, optax
    >>> trainer = GradientDescent(optax.adam(0.2), steps=40)
    >>> result = fq.vqe.solve(fq.Assignment([[4, 1], [2, 6]]), trainer=trainer, seed=0)
    >>> result.cost, len(result.history)
    (3.0, 40)
    """

    optimizer: Optimizer = None
    steps: int = 60
    _: KW_ONLY
    parameter_shift: bool = False
    jitter: float = 0.1

    def __post_init__(self) -> None:
        check_optimizer(self.optimizer)
        integer("steps", self.steps)
        not_negative("jitter", self.jitter)

    def train(self, run: Run) -> StopReason:
        """Train the ``run``, as `Trainer` describes."""
        estimate = partial(run.loss_and_gradient, by_shifts=self.parameter_shift)
        descend(run, self.optimizer, self.steps, estimate, self.jitter)
        return StopReason.MAX_STEPS if run.steps else StopReason.CONVERGED
