"""Measuring a trained circuit once more, on another device or under noise."""

import math
from dataclasses import replace

from feasvqc._backends.backend import Backend
from feasvqc._core.budget import HISTORIES, Budget, StopReason
from feasvqc._core.types import Device, Solution
from feasvqc._results.noise import Noise
from feasvqc._results.ranking import with_records
from feasvqc._results.vqe import VQEResult, is_basis_state
from feasvqc._variational.run import Run
from feasvqc._variational.training import result_of


def where_to_train(
    budget: Budget, device: Device, measure_on: Device, noise: float | None, repair: bool, seed: int
) -> tuple[Noise, bool]:
    """The device with its noise, and whether it only measures what was trained without it."""
    if measure_on is not None and device is not None:
        raise ValueError("measure_on trains without a device; leave device out")
    afterwards = device is None and (measure_on is not None or noise is not None)
    noisy = Noise(measure_on if afterwards else device, noise, repair, seed)
    if not afterwards:
        budget.watcher = noisy.see
    elif noise and budget.time_limit:
        budget.time_limit /= 2  # the trajectories end at the deadline too
    return noisy, afterwards


def read_out(result: VQEResult, noisy: Noise, shots: int | None, seed: int) -> VQEResult:
    """What `vqe.measure` returns, before it is `Noise.recorded`."""
    form, budget = result.formulation, Budget()
    budget.watcher = noisy.see
    run = Run(
        form, Backend(form, budget, noisy.device, shots, seed, sampled=True), seed, result.params
    )

    def once() -> StopReason:
        run.measure(result.params)
        return result.stop_reason

    reason, error = budget.run(once)
    if not budget.shots:
        ended = replace(result, stop_reason=reason, error=error, jobs=budget.jobs, sample_shots=0)
        ended = replace(ended, hardware=budget.hardware, basis_state=False)
        return replace(ended, energy=None, probability=None, samples=(), infeasible_share=None)
    budget.records.bound = result.bound
    measured = with_records(result_of(run, reason, error or result.error, result.seed), budget)
    seconds = result.seconds + measured.seconds
    training = {name: getattr(result, name) for name in ("history", "steps", *HISTORIES.values())}
    measured = replace(measured, seconds=seconds, basis_state=is_basis_state(result), **training)
    return measured if budget.halted is None else no_worse(measured, result.solution)


def no_worse(measured: VQEResult, solution: Solution | None) -> VQEResult:
    """With a solution that was found before, if none of these shots is as good."""
    problem = measured.formulation.problem
    reached = math.inf if measured.cost is None else problem.energy_of(measured.cost)
    if solution is None or reached <= problem.energy_of(cost := problem.cost(solution)):
        return measured
    return replace(measured, solution=solution, cost=cost, violation=None, probability=0.0)
