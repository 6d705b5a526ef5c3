"""Descent along random directions, from two circuits a step."""

from dataclasses import KW_ONLY, dataclass

from feasvqc._core.budget import StopReason
from feasvqc._core.checks import integer, not_negative, positive
from feasvqc._core.types import Floats, Optimizer
from feasvqc._variational.optimizers import check_optimizer, descend
from feasvqc._variational.run import Run


@dataclass(frozen=True)
class SPSA:
    """Simultaneous perturbation stochastic approximation, with an Optax optimiser.

    Step ``k`` shifts every angle by ``d = +-perturbation / k^decay``, with random signs, and takes
    ``(loss(t + d) - loss(t - d)) / (2 d)`` for the gradient.

    Args:
        optimizer: any Optax optimiser. The default is Adam, with a rate that decays from 0.25.
        steps: the number of steps.
        perturbation: the first shift, in radians. It has to stand out from the noise of the shots.
        decay: how fast the shifts shrink; the default is Spall's.
        jitter: as for `GradientDescent`.
    """

    optimizer: Optimizer = None
    steps: int = 200
    _: KW_ONLY
    perturbation: float = 0.3
    decay: float = 0.101
    jitter: float = 0.1

    def __post_init__(self) -> None:
        check_optimizer(self.optimizer)
        integer("steps", self.steps)
        positive("perturbation", self.perturbation)
        not_negative("decay", self.decay)
        not_negative("jitter", self.jitter)

    def train(self, run: Run) -> StopReason:
        """Train the ``run``, as `Trainer` describes."""

        def estimate(params: Floats) -> tuple[float, Floats]:
            size = self.perturbation / (run.steps + 1) ** self.decay
            shift = size * run.rng.choice([-1, 1], len(params))
            up, down = run.losses([params + shift, params - shift])
            return (up + down) / 2, (up - down) / (2 * shift)

        descend(run, self.optimizer, self.steps, estimate, self.jitter)
        return StopReason.MAX_STEPS if run.steps else StopReason.CONVERGED
