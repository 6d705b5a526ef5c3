"""From a trainer and a run to a result."""

from functools import partial

from feasvqc._ansatz.protocols import Steerable
from feasvqc._backends.measuring import DEFAULT_SHOTS, score
from feasvqc._core.budget import Stop, StopReason
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Floats
from feasvqc._results.vqe import VQEResult
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.run import Run, Trainer

_QUICKLY_SAMPLED = 10_000  # wires


def train(trainer: Trainer, run: Run, seed: int) -> VQEResult:
    """Train, and make a result of whatever that leaves."""
    with enable_x64(True):
        reason, error = run.budget.run(partial(_train, trainer, run))
        if (params := _last_angles(run, reason)) is not None:
            reason, later_error = run.budget.run(partial(_measure_last, run, params, reason))
            error = error or later_error
        elif reason is StopReason.TIME_LIMIT and not (run.steps or run.budget.circuits):
            run.budget.run(partial(_sample_untrained, run))
    return result_of(run, reason, error, seed)


def _train(trainer: Trainer, run: Run) -> StopReason:
    if run.shots is not None:  # one circuit trains nothing, and is best spent on the start
        run.budget.require(2, 2 * (run.backend.asked_shots or 1))
    return trainer.train(run) or StopReason.MAX_STEPS


def _sample_untrained(run: Run) -> StopReason:
    """Compiling has taken all the time, so the answer is the best of the uniform state's shots."""
    if run.form.ansatz.num_wires <= _QUICKLY_SAMPLED:
        run.measure(run.form.ansatz.uniform_params())
        if run.best.solution is not None:
            run.best = Candidate.at(run.form, run.best.solution)
    return StopReason.TIME_LIMIT


def _last_angles(run: Run, reason: StopReason) -> Floats | None:
    """The circuit that the run ends on, if that is still to be measured.

    A descent ends on its last angles. Rounds on shots end on the angles that give their answer.
    """
    budget, ansatz = run.budget, run.form.ansatz
    if run.latest is not None:
        return run.latest
    if not (budget.circuits or run.history):
        return run.best.params if run.start is None or run.shots is None else run.start
    if run.shots is None or run.best.solution is None or not isinstance(ansatz, Steerable):
        return None
    if run.seen is not None and reason is StopReason.TIME_LIMIT:
        return None
    best, shots = run.best.on_wires_of(run.form), _last_shots(run)
    has_room = budget.allows(run.backend.runner.circuits_for(shots), shots)
    if best.bits is None or not (has_room or (budget.halted and run.seen is None)):
        return None
    was_kept = reason in (StopReason.MAX_CIRCUITS, StopReason.MAX_SHOTS)
    is_measured = best.measurement is not None and best.is_certain
    return ansatz.params_at(best.bits) if was_kept or not is_measured else None


def _last_shots(run: Run) -> int:
    """As many as the trainer took for a circuit, or else the run's own number."""
    budget = run.budget
    if run.latest is not None or not budget.shots:
        return run.shots or budget.shots_within_cap(DEFAULT_SHOTS)
    if run.seen is not None and run.seen.measurement is not None:
        return int(run.seen.measurement.counts.sum())
    return budget.shots // budget.circuits


def _measure_last(run: Run, params: Floats, reason: StopReason) -> StopReason:
    """The last angles go with the best solution of the whole run."""
    final = Candidate(run.form, params)
    try:
        final = _read_out(run, params)
    finally:
        best = run.best
        if final.solution_energy > best.solution_energy or final.bits is None:
            found = {"solution": best.solution, "solution_energy": best.solution_energy}
            final = final._replace(**found, bits=best.bits, probability=0.0)  # type: ignore[arg-type]
        run.best = final
    return reason


def _read_out(run: Run, params: Floats) -> Candidate:
    form, backend, halted = run.form, run.backend, run.budget.halted
    if halted is None:
        measurement = run.measure(params, shots=_last_shots(run), however_late=True)
    elif halted is not StopReason.DEVICE_ERROR and (run.shots is None or not backend.on_device):
        # No circuit runs after a stop, so this state is emulated.
        measurement = score(form, *backend.emulate(form, params, _last_shots(run)), noiseless=True)
        if backend.on_device:  # that gives an answer, but no figure: the device may have noise
            return Candidate.measured(form, params, measurement)._replace(measurement=None)
    else:
        return Candidate(form, params)
    final = Candidate.measured(form, params, measurement)
    if run.shots is not None:
        return final
    try:
        return final._replace(energy=backend.exact_energy(form, params, however_late=True))
    except Stop:  # the estimate from the shots has to do
        return final


def result_of(run: Run, reason: StopReason, error: str | None, seed: int) -> VQEResult:
    best, budget = run.best.on_wires_of(run.form), run.budget
    is_exact = run.backend.in_closed_form
    figures = best if is_exact or best.measurement is not None else run.seen
    if figures is None or figures.solution != best.solution:
        figures = Candidate(run.form, best.params, probability=None)
    return VQEResult(
        solution=best.solution,
        cost=best.cost,
        stop_reason=reason,
        history=tuple(run.history),
        **budget.record(),
        formulation=run.form,
        seed=seed,
        device=run.backend.runner.device_name,
        circuits=budget.circuits,
        shots=budget.shots,
        infeasible_share=run.infeasible_shots / max(1, budget.shots)
        if budget.shots or is_exact
        else None,
        error=error,
        violation=run.best.violation,
        params=best.params,
        energy=figures.energy,
        probability=figures.probability,
        steps=run.steps,
        samples=figures.samples,
        sample_shots=0 if figures.measurement is None else int(figures.measurement.counts.sum()),
    )
