"""SciPy's COBYLA on the angles."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from feasvqc._core.budget import Stop, StopReason
from feasvqc._core.checks import integer, not_negative
from feasvqc._core.types import Floats
from feasvqc._variational.run import Run


@dataclass(frozen=True)
class COBYLA:
    """SciPy's COBYLA, which needs no gradient. The result has the angles of the lowest loss.

    Args:
        steps: the most evaluations of the loss, each of which is one circuit.
        jitter: as for `GradientDescent`.

    It is the optimiser in the experiment of Nakada, Tanahashi and Tanaka, "Inductive Construction
    of Variational Quantum Circuit for Constrained Combinatorial Optimization".
    """

    steps: int = 300
    _: KW_ONLY
    jitter: float = 0.1

    def __post_init__(self) -> None:
        integer("steps", self.steps)
        not_negative("jitter", self.jitter)

    def train(self, run: Run) -> StopReason:
        """Train the ``run``, as `Trainer` describes."""
        from scipy.optimize import minimize

        start = run.initial_params(self.jitter)
        lowest, best = np.inf, start

        def loss(params: Floats) -> float:
            nonlocal lowest, best
            if run.steps >= self.steps:
                raise Stop(StopReason.MAX_STEPS)
            value = run.loss(params)
            if value < lowest:
                lowest, best = value, params.copy()
            run.step(best, value, (run.steps + 1) / self.steps)
            return value

        if len(start):
            enough = max(self.steps, len(start)) + 2  # the count above stops it first
            minimize(loss, start, method="COBYLA", options={"maxiter": enough})
        return StopReason.CONVERGED
