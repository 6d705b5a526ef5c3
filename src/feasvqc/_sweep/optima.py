"""The further cells of a run whose optimum is known. No solver sees that optimum."""

import math

from feasvqc._core.budget import HISTORIES, Progress
from feasvqc._results.base import Result
from feasvqc._results.vqe import TrainedResult
from feasvqc._sweep.table import Row

COLUMNS = ("optimum", "gap", "optimum_probability", *(f"{unit}_to_best" for unit in HISTORIES))


def against_optimum(result: Result, optimum: float) -> Row:
    """The gap, and the probability of any solution that is as good as the optimum."""

    def gap(cost: float) -> float:
        excess = optimum - cost if result.formulation.problem.maximize else cost - optimum
        return 0.0 if math.isclose(cost, optimum, abs_tol=1e-12) else excess / (abs(optimum) or 1)

    probability: float | None = float(result.cost is not None and gap(result.cost) <= 0)
    if isinstance(result, TrainedResult) and result.sample_shots:
        probability = sum(n for cost, n in result.samples if gap(cost) <= 0) / result.sample_shots
    elif isinstance(result, TrainedResult) and probability:
        probability = result.probability
    found = None if result.cost is None else gap(result.cost)
    return {"gap": found, "optimum_probability": probability}


class Course:
    """Notes when a run first reported its best cost."""

    def __init__(self) -> None:
        self._first = self._last = Progress(0, 0.0, None, None)

    def note(self, progress: Progress) -> None:
        self._last = progress
        if progress.cost != self._first.cost:
            self._first = progress

    def to_best(self, result: Result) -> Row:
        """What it had spent by then; or everything, if its last measurement gave the answer."""
        if result.cost is None:
            return {}
        moments = [self._first] if self._first.cost == result.cost else [self._last, result]
        spent = {unit: max(getattr(at, unit, 0) for at in moments) for unit in HISTORIES}
        return {f"{unit}_to_best": round(amount, 6) for unit, amount in spent.items()}
