"""One training run, as a trainer sees it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from feasvqc._ansatz.protocols import Differentiable
from feasvqc._backends.backend import (
    Backend,
    Circuit,
    require_two_term_shifts,
    score_gradient,
    shift_gradient,
    with_shifts,
)
from feasvqc._backends.measuring import DEFAULT_SHOTS, Measurement
from feasvqc._core.budget import Progress, StopReason
from feasvqc._core.types import Floats
from feasvqc._problems.formulation import Formulation
from feasvqc._results.ranking import record_shots
from feasvqc._variational.candidate import Candidate

# Under a cap, the last circuit measures the answer. Among so few, a search cannot spare it.
FEW_CIRCUITS = 8


@runtime_checkable
class Trainer(Protocol):
    """Moves the angles of an ansatz. Any object with this method is a trainer.

    >>> import feasvqc as fq
    >>> class Descent:
    ...     def train(self, run):
    ...         params = run.initial_params()
    ...         for done in range(1, 51):
    ...             loss, gradient = run.loss_and_gradient(params)
    ...             params = params - 0.5 * gradient
    ...             run.step(params, loss, done / 50)
    >>> fq.vqe.solve(fq.Assignment([[4, 1], [2, 6]]), trainer=Descent(), seed=0).cost
    3.0
    """

    def train(self, run: "Run") -> StopReason | None:
        """Train until done. A limit, the callback or Ctrl-C ends this by an exception.

        Args:
            run: gives losses and gradients, and takes each step. `solve` then measures the angles
                of the last step.

        Returns:
            Why it ended; None stands for ``max_steps``.
        """


class Run:
    """What a `Trainer` works with. It keeps every limit, and the best answer so far.

    Attributes:
        form: the formulation to train.
        start: the angles that the user gave, or None.
        rng: the source of all randomness, so that a seed repeats the run.
        shots: the shots of each circuit, or None if losses are exact.
        cvar: the share of the best shots that the loss averages, or None for all.
        steps: the steps so far.
    """

    def __init__(
        self,
        form: Formulation,
        backend: Backend,
        seed: int,
        start: Floats | None = None,
        cvar: float | None = None,
    ) -> None:
        self.form, self.start, self.cvar = form, start, cvar
        self.backend, self.budget, self.shots = backend, backend.runner.budget, backend.shots
        self.rng = np.random.default_rng(seed)
        self.best = Candidate(form, form.ansatz.uniform_params() if start is None else start)
        self.seen: Candidate | None = None  # the best circuit whose shots are at hand
        self.latest: Floats | None = None  # the angles of a single descent
        self.history: list[float] = []
        self.steps = self.infeasible_shots = 0
        self._reported: tuple[float, float | None] = 0.0, None
        # The best circuit as the callback last saw it, with its cost and angles, which can be slow.
        self._shown: tuple[Candidate, float | None, Floats] = self.best, None, self.best.params

    # A descent on the angles

    def initial_params(self, jitter: float = 0.1) -> Floats:
        """Where a descent begins.

        Args:
            jitter: the noise on the uniform angles, in radians. Those alone can be a saddle.

        Returns:
            The user's angles, or else the uniform ones with that noise.
        """
        self.latest = self.start
        if self.latest is None:
            noise = self.rng.normal(size=self.form.ansatz.num_params)
            self.latest = self.form.ansatz.uniform_params() + jitter * noise
        return self.latest

    def loss(self, params: Floats) -> float:
        """The mean energy at ``params``, or its CVaR, from one circuit at most.

        Returns:
            The loss; NaN if noise spoiled every shot.
        """
        return self.losses([params])[0]

    def losses(self, points: Sequence[Floats]) -> list[float]:
        """The `loss` at each of several angles. A device gets their circuits as one job.

        Args:
            points: a vector of angles for each circuit.

        Returns:
            The losses, in that order.
        """
        self.reserve(len(points))
        if self.shots is None:
            return list(self.backend.exact_energies(self.form, points))
        measurements = self.measure_all(Circuit(self.form, params) for params in points)
        return [measurement.loss(self.cvar) for measurement in measurements]

    def loss_and_gradient(self, params: Floats, by_shifts: bool = False) -> tuple[float, Floats]:
        """The loss at ``params``, and its gradient in them.

        Args:
            params: the angles.
            by_shifts: use parameter shifts, at two circuits an angle, even where the back end can
                differentiate. With shots they are used unless the ansatz has a score function.

        Returns:
            The loss and the gradient, with NaN where noise spoiled a circuit.
        """
        if (
            self.shots is not None
            and not by_shifts
            and isinstance(self.form.ansatz, Differentiable)
        ):
            self.reserve(1)
            seen = self.measure(params)
            return seen.loss(self.cvar), score_gradient(self.form.ansatz, params, seen, self.cvar)
        shifting = by_shifts or self.shots is not None
        self.reserve(2 * len(params) + 1 if shifting or not self.backend.differentiates else 1)
        if not shifting:
            return self.backend.exact_gradient(self.form, params)
        require_two_term_shifts(self.form)
        if self.shots is None:
            energies = self.backend.exact_energies(self.form, with_shifts(params))
            return next(energies), shift_gradient(energies)
        measurements = self.measure_all(Circuit(self.form, at) for at in with_shifts(params))
        centre = next(measurements)
        # With its cutoff held, CVaR is a plain mean, to which the shift rule applies.
        cutoff = centre.cutoff(self.cvar)
        gradient = shift_gradient(shifted.loss(self.cvar, cutoff) for shifted in measurements)
        return centre.loss(self.cvar), gradient

    def step(self, params: Floats, loss: float, fraction: float) -> None:
        """Record one step, tell the callback, and end the run if it or the clock says so.

        Args:
            params: the angles that the result gets if the run ends here.
            loss: goes into the history.
            fraction: the share of the training that is done, from 0 to 1.
        """
        self.latest = np.array(params, dtype=float)
        self.steps += 1
        self.report(loss, fraction)

    def reserve(self, circuits: int) -> None:
        """End the run unless so many ``circuits`` leave room for the final measurement."""
        if not self.backend.in_closed_form:
            self._require(circuits + 1, self.shots or 0)

    def _require(self, circuits: int, shots: int) -> None:
        self.budget.require(circuits * self.backend.runner.circuits_for(shots), circuits * shots)

    # For trainers that measure as they go, and that may train the same problem on other wires

    def measure(
        self,
        params: Floats,
        form: Formulation | None = None,
        shots: int | None = None,
        however_late: bool = False,
    ) -> Measurement:
        """Run one circuit of ``form``, or of the run's own, and keep it if it is the best."""
        (measurement,) = self.measure_all([Circuit(form or self.form, params)], shots, however_late)
        return measurement

    def measure_all(
        self, circuits: Iterable[Circuit], shots: int | None = None, however_late: bool = False
    ) -> Iterator[Measurement]:
        """`measure` several circuits. They run as they are asked for, a whole job at a time."""
        shots = shots or self.shots or self.budget.shots_within_cap(DEFAULT_SHOTS)
        if self.shots and not however_late and self.budget.circuits >= FEW_CIRCUITS:
            self._require(2, shots)
        return self.backend.measure(circuits, shots, self._take, however_late)

    def _take(self, circuit: Circuit, measurement: Measurement) -> None:
        kept = measurement.feasible
        self.infeasible_shots += int(measurement.counts[~kept].sum())
        record_shots(
            self.budget.records, circuit.form, measurement.bits[kept], measurement.energies[kept]
        )
        candidate = Candidate.measured(*circuit, measurement)
        if self.seen is None or candidate.rank <= self.seen.rank:
            self.seen = candidate
        self.offer(candidate)

    def offer(self, candidate: Candidate) -> None:
        """Keep a measured circuit if it is the best."""
        if candidate.rank <= self.best.rank:
            self.best = candidate

    def report(self, energy: float | None, fraction: float) -> None:
        """Add to the history, tell the callback, and end the run if it or the clock says so."""
        if energy is not None and np.isfinite(energy):
            self.history.append(float(energy))
            self.budget.mark()
        self._reported = fraction, energy
        self.pause()

    def pause(self) -> None:
        """Within a long step: call back again, and end the run if that or the clock says so."""
        if self.budget.callback is not None:
            fraction, energy = self._reported
            if self._shown[0] is not self.best:
                self._shown = self.best, self.best.cost, self.best.on_wires_of(self.form).params
            _, cost, best_params = self._shown
            params = best_params if self.latest is None else self.latest
            self.budget.report(Progress(self.steps, fraction, cost, energy, params))
        self.budget.check_time()
