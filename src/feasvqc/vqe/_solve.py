"""The entry points of VQE."""

import warnings

from numpy.typing import ArrayLike

from feasvqc._backends.backend import Backend
from feasvqc._core.budget import Budget, Callback
from feasvqc._core.checks import InputWarning, resolve_seed, share
from feasvqc._core.deadline import keeps_time_limit
from feasvqc._core.interrupts import listening
from feasvqc._core.memory import require_memory
from feasvqc._core.types import Device, Floats, Optimizer
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._results.base import Result
from feasvqc._results.noise import Noise
from feasvqc._results.ranking import begin_records, with_records
from feasvqc._results.starts import Start, params_near, params_towards, solution_of, trained_start
from feasvqc._results.vqe import VQEResult
from feasvqc._variational.candidate import Candidate
from feasvqc._variational.readout import no_worse, read_out, where_to_train
from feasvqc._variational.run import Run, Trainer
from feasvqc._variational.training import train
from feasvqc.vqe._choosing import Gradient, Shorthand

_SPREAD = 0.1  # around a solution that is the start; at the solution itself no gradient is left
_BYTES_PER_WIRE = 56  # for the tables of probabilities, angles and costs that any trainer holds


@listening()
@keeps_time_limit
def solve(
    problem_or_form: Problem | Formulation | VQEResult,
    *,
    trainer: Trainer | str | None = None,
    seed: int | None = None,
    device: Device = None,
    shots: int | None = None,
    cvar: float | None = None,
    params: ArrayLike | None = None,
    start: Start | None = None,
    time_limit: float | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    callback: Callback | None = None,
    measure_on: Device = None,
    noise: float | None = None,
    repair: bool = False,
    optimizer: Optimizer = None,
    gradient: Gradient | None = None,
    rounds: int | None = None,
    restarts: int | None = None,
    steps: int | None = None,
    stop_at_bound: bool = False,
) -> VQEResult:
    """Train the ansatz, and measure it.

    Ctrl-C, a limit or a failing device ends the run with the best so far. The arguments from
    ``optimizer`` to ``steps`` build a trainer, so they cannot be given with a trainer object.

    Args:
        problem_or_form: a problem, a formulation, or an earlier result to go on from.
        trainer: `Annealing` (the default), `GuardedDescent` (the default for the guarded ansatz),
            `GradientDescent`, `SPSA`, `COBYLA`, or a `Trainer` of your own. A name such as
            ``"gradient-descent"`` stands for that trainer's defaults.
        seed: repeats a run that no time limit cut short.
        device: a PennyLane device or its name. Without one, the circuit is emulated exactly.
        shots: train on this many shots a circuit, in place of exact energies. Where shots are
            needed, the default is the device's own number, or else 1,000.
        cvar: the share of the best shots that the loss averages.
        params: the starting angles.
        start: an earlier result, or a feasible solution, also in the names of ``problem.named``.
            Training begins near it, and the answer is never worse. A result of other data or of
            another formulation gives just its solution.
        time_limit: seconds, set-up included. The call returns within a tenth and 2 s more, or
            raises ValueError if it could not set up by then.
        max_circuits: a cap on the circuits run on the device or with shots. Training in closed
            form runs none, and only warns.
        max_shots: a cap on the shots in all.
        callback: called with a `feasvqc.Progress` after each round, or each step of a single
            descent. It stops the run by returning True, and no circuit runs after that, not even
            that of ``measure_on``. A descent on exact energies is then measured by emulation.
        measure_on: train without a device, then take ``shots`` on this one; see `measure`.
        noise: the probability of a Pauli error after each two-qubit gate of the lean circuit. It
            runs on ``feasvqc.sparse``, and no other device. Without one, training has no noise.
        repair: map each shot that only noise can give to a near solution, without a look at its
            cost. The best of those may become the answer; see ``result.repair``.
        optimizer: any Optax optimiser, or ``"cobyla"``.
        gradient: with shots, ``"score"`` (annealing; one circuit a step), ``"spsa"`` (two) or
            ``"parameter-shift"`` (gradient descent; two for each angle).
        rounds: run exactly this many rounds of annealing.
        restarts: the descents in each round.
        steps: the optimiser's steps in one descent.
        stop_at_bound: end the run once its answer reaches `Problem.bound`, and so is optimal.

    Returns:
        The best feasible measurement, and the trained angles of the formulation that was passed,
        or of the problem's default one. Rounds end on the angles that give the answer for certain,
        and a single descent on its last ones. ``probability`` is the answer's share of their
        shots, which may be 0. If a stop, or a cap of 8 circuits or fewer, leaves them unmeasured,
        the figures are those of the circuit that gave the answer. What nothing measured is None.

    >>> import feasvqc as fq
    >>> result = fq.vqe.solve(fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), seed=0)
    >>> result.solution, result.cost
    ((1, 0, 2), 5.0)

    Nakada, Tanahashi and Tanaka, "Inductive Construction of Variational Quantum Circuit for
    Constrained Combinatorial Optimization".
    """
    budget = Budget(time_limit, callback, max_circuits=max_circuits, max_shots=max_shots)
    seed = resolve_seed(seed)
    cvar = None if cvar is None else share("cvar", cvar)
    shorthand = Shorthand(optimizer, gradient, rounds, restarts, steps)
    form, earlier, angles = _origin(problem_or_form, start)
    angles = angles if params is None else form.ansatz.check_params(params)
    size = max(form.ansatz.num_variables, form.ansatz.num_params)
    require_memory(_BYTES_PER_WIRE * size, f"training on {form.ansatz.num_wires:,} qubits")
    noisy, afterwards = where_to_train(budget, device, measure_on, noise, repair, seed)
    first = form.ansatz.uniform_params() if angles is None else angles
    noisy.check(form, None if afterwards else first)
    device = None if afterwards else noisy.device
    if afterwards:
        # A device or a number of shots that will not do is refused now, not after training.
        readout = Backend(
            form, Budget(max_shots=max_shots), noisy.device, shots, seed, sampled=True
        )
        shots = None

    sampled = cvar is not None or gradient == "score"
    run = Run(form, Backend(form, budget, device, shots, seed, sampled), seed, angles, cvar)
    if max_circuits is not None and run.backend.in_closed_form and not afterwards:
        message = "max_circuits does not limit training in closed form; give shots or a device"
        warnings.warn(message, InputWarning, stacklevel=4)
    if earlier is not None and earlier.solution is not None:
        run.best = earlier
    chosen = shorthand.trainer(trainer, run)
    begin_records(budget, form, stop_at_bound, run.best.solution)
    result = with_records(train(chosen, run, seed), budget)
    if not afterwards:
        return noisy.recorded(result)
    if budget.halted is not None:
        return result
    measured = read_out(result, noisy, readout.shots, seed)
    return noisy.recorded(no_worse(measured, earlier and earlier.solution))


def _origin(
    given: Problem | Formulation | VQEResult, start: Start | None
) -> tuple[Formulation, Candidate | None, Floats | None]:
    """The formulation to train, the answer that the start already is, and the first angles."""
    if isinstance(given, VQEResult):
        if start is not None:
            raise ValueError("give the earlier result first or as start, not both")
        return _origin(given.formulation, given)
    if start is None:
        return as_formulation(given), None, None
    if (trained := trained_start(start, given)) is None:
        form = as_formulation(given)
        solution = solution_of(start, form)
        if solution is None:
            return form, None, params_towards(start, form, _SPREAD)
        return form, Candidate.at(form, solution), params_near(solution, form, _SPREAD)
    assert isinstance(start, Result)
    form, params = trained
    is_comparable = form.penalty == start.formulation.penalty
    earlier = Candidate(form, params, getattr(start, "energy", None) if is_comparable else None)
    if start.cost is None:
        return form, earlier, params
    earlier = earlier._replace(
        solution=start.solution,
        solution_energy=form.problem.energy_of(start.cost),
        probability=getattr(start, "probability", None),
    )
    return form, earlier, params


@listening()
def measure(
    result: VQEResult,
    device: Device = None,
    shots: int | None = None,
    *,
    seed: int | None = None,
    noise: float | None = None,
    repair: bool = False,
) -> VQEResult:
    """Run a trained circuit once on a device.

    A VQE that has converged is one basis state, which a device can only read back. The summary
    then says so.

    Args:
        result: of `solve`.
        device: a PennyLane device or its name. With ``noise`` it may be left out.
        shots: by default the device's own number, or else 1,000.
        seed: repeats the shots on a simulator that is given by name; by default the result's.
        noise: as in `solve`.
        repair: as in `solve`.

    Returns:
        A result with the same angles and history. Its solution is the best feasible outcome of
        these shots, and its counts are those of this circuit. Its stop reason and any error are
        the training's. If the device fails, that is the stop reason, and the solution of
        ``result`` is kept. Its figures are then those of any shots that arrived, or else None.
    """
    if not isinstance(result, VQEResult):
        raise ValueError(f"measure needs a VQE result, not {type(result).__name__}")
    form, seed = result.formulation, result.seed if seed is None else resolve_seed(seed)
    noisy = Noise(device, noise, repair, seed)
    noisy.check(form, result.params)
    return noisy.recorded(read_out(result, noisy, shots, seed))
