"""The entry points of the hybrid solver."""

import math
from typing import Literal, TypeAlias

import numpy as np

from feasvqc._backends.devices import device_name
from feasvqc._core.budget import Budget, Callback
from feasvqc._core.checks import integer, one_of, resolve_seed
from feasvqc._core.deadline import keeps_time_limit
from feasvqc._core.interrupts import listening
from feasvqc._core.types import Device, Solution
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import flag
from feasvqc._results.hybrid import HybridResult
from feasvqc._results.noise import Noise
from feasvqc._results.ranking import begin_records, with_records
from feasvqc._results.starts import Start, given_solution, solution_of
from feasvqc._search.neighbourhoods import Neighbourhood
from feasvqc._search.rules import neighbourhood_for
from feasvqc._search.state import Point, Restart, State
from feasvqc.gas._oracles import ORACLES, OracleName
from feasvqc.hybrid import _solvers as solvers
from feasvqc.hybrid._circuits import Sender
from feasvqc.hybrid._fitting import Fitting
from feasvqc.hybrid._on_chip import probe, routed, warn_of_windows
from feasvqc.hybrid._plan import HybridPlan, effort_for
from feasvqc.hybrid._search import WindowSearch

Method: TypeAlias = Literal["vqe", "gas", "qaoa", "random"] | solvers.OwnSolver
_SOLVERS = {
    "vqe": solvers.VQE,
    "gas": solvers.GAS,
    "qaoa": solvers.QAOA,
    "random": solvers.Untrained,
}
_SHOTS = 32  # of a circuit without rotations: about the states of a window of 16 qubits
_LAYERS = 2
_DRAWS = 200  # for a first incumbent, where a shot of the ansatz may be no candidate


@listening()
@keeps_time_limit
def solve(
    problem: Problem,
    method: Method = "vqe",
    *,
    max_qubits: int | None = None,
    max_gates: int | None = None,
    device: Device = None,
    shots: int | None = None,
    train_on_device: bool = False,
    oracle: OracleName | None = None,
    layers: int | None = None,
    start: Start | None = None,
    seed: int | None = None,
    max_windows: int | None = None,
    max_jobs: int | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    stop_at_bound: bool = False,
    noise: float | None = None,
    repair: bool = False,
) -> HybridResult:
    """Solve a problem of any size by circuits that fit a small device, one window at a time.

    Every move is a measurement of a window's circuit. Choosing windows and accepting their answers
    is classical, and so is the first incumbent: a draw from the whole ansatz. A window this small
    could be listed in less time, so this is a way to run and study real problems, and no speed-up.

    Args:
        problem: any that has `Problem.window`.
        method: ``"vqe"``, ``"gas"``, ``"qaoa"``, or a function ``method(form, start=, seed=)`` that
            returns a result, whose own circuits the budget does not bind beyond its ansatz.
            ``"random"`` is the control: the shots of VQE on the untrained ansatz, or, if ``oracle``
            is given, one for each query and each measurement of GAS.
        max_qubits: of any circuit, registers and work wires included; by default the device's own.
        max_gates: the two-qubit gates of any circuit as `feasvqc.lean` lowers it, Grover rotations
            included, and before a plugin routes it. On a Qiskit back end, the default leaves about
            a quarter of the shots free of error, or else is the least that fits a window.
        device: a PennyLane device or its name. Without one, each circuit is emulated exactly.
        shots: of each circuit. The default is the device's own number, or 32, or for GAS 1.
        train_on_device: VQE takes each step from shots. By default it trains in closed form and
            sends one circuit a window, which leaves the device little more than to read it back.
        oracle: of GAS. The default is the dictionary, or on ``feasvqc.sparse`` the arithmetic.
        layers: of QAOA, which is trained by emulation; 2 by default.
        start: a feasible solution, or an earlier result to go on from.
        seed: repeats a run that no time limit cut short.
        max_windows: solve at most so many. By default their number follows the problem's size, in
            at most 150 jobs on a device that may have a queue.
        max_jobs: a cap on the calls to the device.
        max_circuits: a cap on the circuits.
        max_shots: a cap on the shots in all.
        time_limit: seconds, checked at each window and job.
        callback: gets a `feasvqc.Progress` after each round, and stops the run by returning True.
        stop_at_bound: end the run once its answer reaches `Problem.bound`, and so is optimal.
        noise: as in `vqe.solve`, on every circuit that is sent.
        repair: as in `vqe.solve`. A repaired shot may be a window's answer.

    Returns:
        The best feasible solution, also after a failed job, a cap or Ctrl-C.

    >>> import feasvqc as fq
    >>> jobs = fq.Assignment([[abs(job - 2 * k % 7) for k in range(7)] for job in range(7)])
    >>> result = solve(jobs, "gas", max_qubits=16, max_windows=100, seed=0)
    >>> result.cost, result.qubits <= 16
    (0.0, True)
    """
    caps = {"max_jobs": max_jobs, "max_circuits": max_circuits, "max_shots": max_shots}
    budget, seed = Budget(time_limit, callback, **caps), resolve_seed(seed)
    noisy = Noise(device, noise, repair, seed)
    sender = Sender(budget, noisy.device, max_qubits, max_gates, seed)
    fitting = _fitting(
        problem, method, sender, budget, shots, train_on_device, oracle, layers, noisy
    )
    form, search = _search(fitting, start, seed, max_windows)
    noisy.check(search.largest.solver.form)
    if not callable(method):
        warn_of_windows(sender.chip, search.largest.solver)
    begin_records(budget, form, stop_at_bound)
    reason, error = budget.run(search.run)

    best, (measured, infeasible) = search.state.best, search.measured
    assert best is not None
    is_own = callable(method)
    result = HybridResult(
        solution=None if best.violation else best.solution,
        cost=search.cost,
        stop_reason=reason,
        history=tuple(search.history),
        **budget.record(),
        formulation=form,
        seed=seed,
        device=device_name(noisy.device),
        circuits=budget.circuits,
        shots=budget.shots,
        infeasible_share=infeasible / measured if measured else None,
        error=error,
        violation=problem.violation(best.solution),
        solver=getattr(method, "__name__", "a function") if is_own else str(method),
        windows=search.windows,
        widest=max(sender.qubits, search.widest),
        gates=None if is_own else sender.gates,
        queries=budget.queries,
    )
    return noisy.recorded(with_records(result, budget))


def plan(
    problem: Problem,
    method: Method = "vqe",
    *,
    max_qubits: int | None = None,
    max_gates: int | None = None,
    device: Device = None,
    shots: int | None = None,
    train_on_device: bool = False,
    oracle: OracleName | None = None,
    layers: int | None = None,
    start: Start | None = None,
    seed: int | None = None,
    max_windows: int | None = None,
    max_jobs: int | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    time_limit: float | None = None,
    noise: float | None = None,
    repair: bool = False,
) -> HybridPlan:
    """Show what `solve` would send with the same arguments, and send nothing.

    Args:
        problem: as for `solve`, and so are all the others.

    Returns:
        The size, qubits and gates of a window, and the most windows, jobs and shots. On a Qiskit
        back end, also that window as ``routed``, and the ``max_gates`` in force.
    """
    budget = Budget(time_limit, max_jobs=max_jobs, max_circuits=max_circuits, max_shots=max_shots)
    noisy = Noise(device, noise, repair, resolve_seed(seed))
    sender = Sender(budget, noisy.device, max_qubits, max_gates, resolve_seed(seed))
    fitting = _fitting(
        problem, method, sender, budget, shots, train_on_device, oracle, layers, noisy
    )
    _, search = _search(fitting, start, resolve_seed(seed), max_windows)
    solver, effort = search.largest.solver, search.effort
    jobs = 0
    for job in solver.schedule:
        circuits = effort.side_by_side * sum(map(sender.runner.circuits_for, job))
        jobs += effort.rounds * max(1, math.ceil(circuits / sender.job_size))
    all_shots = effort.windows * sum(map(sum, solver.schedule))
    return HybridPlan(
        size=min(search.largest.size, len(search.largest.free)),
        qubits=solver.qubits,
        gates=solver.gates(),
        windows=effort.windows,
        jobs=min(jobs, max_jobs or jobs),
        shots=min(all_shots, max_shots or all_shots),
        max_gates=sender.max_gates,
        routed=routed(sender.chip, solver),
    )


def _fitting(
    problem: Problem,
    method: Method,
    sender: Sender,
    budget: Budget,
    shots: int | None,
    train_on_device: bool,
    oracle: OracleName | None,
    layers: int | None,
    noisy: Noise,
) -> Fitting:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"expected a problem, not {type(problem).__name__}; each window is formulated anew"
        )
    name = "a function" if callable(method) else one_of("method", method, _SOLVERS)
    given = {
        "train_on_device": (flag("train_on_device", train_on_device), ("vqe", "random")),
        "oracle": (oracle and one_of("oracle", oracle, ORACLES), ("gas", "random")),
        "layers": (layers is not None and integer("layers", layers), ("qaoa",)),
        "shots": (shots is not None and integer("shots", shots), _SOLVERS),
        "noise": (noisy.rate is not None, _SOLVERS),
        "repair": (noisy.repairs, _SOLVERS),
    }
    for option, (value, methods) in given.items():
        if value and name not in methods:
            raise ValueError(f"{option} does not apply to windows that are solved by {name}")
    solver = (
        solvers.BesideGAS if name == "random" and oracle else _SOLVERS.get(name, solvers.OwnMethod)
    )
    shots = shots or sender.runner.own_shots or (1 if issubclass(solver, solvers.GAS) else _SHOTS)
    sender.runner.refuse_if_over(shots)
    oracles = (oracle,) if oracle else ORACLES[::-1] if sender.is_sparse else ORACLES[:1]
    on_device = sender.runner.sampler is not None
    settings = solvers.Settings(
        method,
        sender.max_qubits,
        shots,
        on_device,
        sender.counts_gates,
        train_on_device,
        oracles,
        layers or _LAYERS,
        budget,
        noisy,
    )
    return Fitting(neighbourhood_for(problem), solver, settings, sender)


def _search(
    fitting: Fitting, start: Start | None, seed: int, max_windows: int | None
) -> tuple[Formulation, WindowSearch]:
    """The size of the windows is probed without the seed, so that a plan holds for every run."""
    neighbourhood, rng = fitting.neighbourhood, np.random.default_rng(seed)
    form = neighbourhood.formulation()
    given = (
        None if start is None else solution_of(start, form) or given_solution(start, form.problem)
    )
    first = _first(neighbourhood, form, given, rng)
    largest = probe(fitting, _first(neighbourhood, form, given, np.random.default_rng(0)))
    windows = None if max_windows is None else integer("max_windows", max_windows)
    state = State[Solution]([Restart()], rng)
    state.begin(state.restarts[0], first)
    effort = effort_for(fitting, largest, neighbourhood.count(first.solution), windows)
    return form, WindowSearch(fitting, largest, effort, state)


def _first(
    neighbourhood: Neighbourhood,
    form: Formulation,
    given: Solution | None,
    rng: np.random.Generator,
) -> Point[Solution]:
    ansatz = form.ansatz
    for _ in range(_DRAWS):
        candidate = given or form.read(
            ansatz.sample(ansatz.uniform_params(), 1, rng)[0, : ansatz.num_variables]
        )
        if candidate is not None and (point := neighbourhood.scored(candidate)):
            return point
    raise ValueError(f"{_DRAWS} shots of the ansatz gave no feasible solution; pass one as start")
