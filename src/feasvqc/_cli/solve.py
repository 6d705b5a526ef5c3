"""``feasvqc solve``"""

import dataclasses
import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from feasvqc._cli import options
from feasvqc._cli.options import given, option
from feasvqc._cli.terminal import cause_of, complain, progress_bar

if TYPE_CHECKING:
    from feasvqc._core.budget import Progress
    from feasvqc._problems.base import Problem
    from feasvqc._results.base import Result

_TRAINING, _SEARCH, _WINDOWS = "VQE and QAOA", "GAS", "A small device, window by window"


@options.reads_a_problem
def solve(
    file: options.File,
    method: Annotated[str, option("vqe (default), gas or qaoa; for windows, also random.")] = "vqe",
    device: Annotated[
        str | None, option("Run the gates on this PennyLane device, such as lightning.qubit.")
    ] = None,
    backend: options.Backend = None,
    noise: options.Noise = None,
    repair: Annotated[bool, option("Map each noisy shot to a near feasible solution.")] = False,
    shots: Annotated[int | None, option("Measurements of each circuit.")] = None,
    seed: options.Seed = None,
    time_limit: options.TimeLimit = None,
    start: Annotated[
        Path | None, option("A saved result, or a table of a solution, to go on from.")
    ] = None,
    floor: Annotated[
        float | None, option("Of GAS and QAOA: the uniform share that is mixed into --start.")
    ] = None,
    output: Annotated[
        list[Path] | None, option("Save the result (.json) or the solution (.csv). Repeatable.")
    ] = None,
    plot: Annotated[Path | None, option("Draw the result into a .png, .svg or .pdf.")] = None,
    as_json: options.Json = False,
    top: Annotated[int, option("Show this many of the best solutions measured.", min=1)] = 1,
    stop_at_bound: Annotated[
        bool | None,
        option(
            "End at an answer that the bound proves optimal: the default without --top.",
            None,
            "--stop-at-bound/--no-stop-at-bound",
        ),
    ] = None,
    trainer: Annotated[
        str | None,
        option(
            "Of VQE: annealing, guarded-descent, gradient-descent, spsa or cobyla.",
            _TRAINING,
        ),
    ] = None,
    steps: Annotated[int | None, option("The optimiser's steps in one descent.", _TRAINING)] = None,
    restarts: Annotated[int | None, option("The descents in each round of VQE.", _TRAINING)] = None,
    rounds: Annotated[int | None, option("Exactly this many rounds of VQE.", _TRAINING)] = None,
    layers: Annotated[
        int | None, option("Of QAOA (default 5); with VQE, of the penalty baseline.", _TRAINING)
    ] = None,
    mixer: Annotated[
        str | None, option("Of QAOA: grover (default), choices, xy or x.", _TRAINING)
    ] = None,
    cvar: Annotated[float | None, option("The share of best shots to average.", _TRAINING)] = None,
    max_circuits: Annotated[int | None, option("A cap on circuits.")] = None,
    max_shots: Annotated[int | None, option("A cap on shots in all.")] = None,
    schedule: Annotated[
        str | None,
        option("ladder (default), reset, no-reset, linear, sequence or counting.", _SEARCH),
    ] = None,
    oracle: options.Oracle = None,
    recentred: Annotated[
        bool, option("Follow the incumbent: the default where nothing can be listed.", _SEARCH)
    ] = False,
    confidence: Annotated[float | None, option("Of the optimum; default 0.99.", _SEARCH)] = None,
    precision: Annotated[float | None, option("The most that rounding may cost.", _SEARCH)] = None,
    value_qubits: Annotated[int | None, option("The value register's width.", _SEARCH)] = None,
    max_queries: Annotated[int | None, option("A cap on Grover rotations.", _SEARCH)] = None,
    max_qubits: Annotated[int | None, option("Cut it into circuits this wide.", _WINDOWS)] = None,
    max_gates: Annotated[int | None, option("The two-qubit gates of a circuit.", _WINDOWS)] = None,
    max_windows: Annotated[int | None, option("Solve at most so many.", _WINDOWS)] = None,
    max_jobs: Annotated[int | None, option("A cap on calls to the device.", _WINDOWS)] = None,
    train_on_device: Annotated[
        bool, option("VQE takes its steps from shots.", _WINDOWS, "--train-on-device")
    ] = False,
    dry_run: Annotated[
        bool, option("Show what would be sent, and send nothing.", _WINDOWS, "--dry-run")
    ] = False,
    **shared: Any,
) -> None:
    """Solve the problem in FILE. The exit status is 1 if nothing feasible was found."""
    flags, begun = locals() | shared, time.perf_counter()
    formulating = options.formulating(flags)
    for path in output or []:
        options.check_output(path, file, shared["opening"])
        if path.suffix.lower() not in (".json", ".csv"):
            raise ValueError(f"{path}: --output writes a result as .json, or a solution as .csv")
    if plot is not None:
        from feasvqc.plots._figure import check_format

        options.check_output(plot, file, shared["opening"])
        check_format(plot)

    from feasvqc._cli.alarm import ended_at_deadline
    from feasvqc._core.deadline import OutOfTime, time_limited
    from feasvqc._io.solutions import read_start

    try:
        with time_limited(time_limit, spent=time.perf_counter() - begun):
            with ended_at_deadline():
                loaded = options.load(flags)
            settings = dict(
                **given(device=options.device(flags), shots=shots, floor=floor),
                **given(seed=seed, time_limit=time_limit),
                **formulating,
                **given(trainer=trainer, steps=steps, restarts=restarts, rounds=rounds),
                **given(layers=layers, mixer=mixer, cvar=cvar, noise=noise, repair=repair or None),
                **given(max_circuits=max_circuits, max_shots=max_shots, max_queries=max_queries),
                **given(oracle=oracle, schedule=schedule, confidence=confidence),
                **given(precision=precision, value_qubits=value_qubits),
                **given(recentred=recentred or None),
                **given(max_qubits=max_qubits, max_gates=max_gates, max_windows=max_windows),
                **given(max_jobs=max_jobs, train_on_device=train_on_device or None),
                **given(start=start and read_start(start, loaded, shared["codepage"])),
            )
            if dry_run:
                return _print_plan(loaded, method.lower(), settings, as_json)
            stops = top == 1 if stop_at_bound is None else stop_at_bound
            result = run(loaded, method.lower(), **settings, stop_at_bound=stops)
    except OutOfTime as error:
        complain("error", error)
        raise typer.Exit(1) from None
    # The files come first: a reader of the summary may keep it waiting, and a picture is slow.
    writers = [partial(_save, result, path) for path in output or []]
    writers.append(partial(_print, result, as_json, top))
    writers += [partial(_draw, result, plot)] if plot else []
    written = [_succeeds(write) for write in writers]
    if not all(written):
        raise typer.Exit(2)
    if not result.feasible:
        raise KeyboardInterrupt if result.stop_reason == "interrupted" else typer.Exit(1)


def run(instance: "Problem", method: str, **settings: object) -> "Result":
    """Solve, with a progress bar on a terminal."""
    from feasvqc import _methods
    from feasvqc._results.summary import count, number

    _check_flags(method, settings)
    unit = "queries" if method == "gas" else "steps"
    unit = "windows" if _methods.by_windows(method, settings) else unit
    with progress_bar(method) as show:

        def callback(progress: "Progress") -> None:
            assert show is not None
            best = "" if progress.cost is None else f", best cost {number(progress.cost)}"
            show(progress.fraction, f"{count(progress.steps)} {unit}{best}")

        result = _methods.solve(instance, method, **settings, callback=show and callback)
    if result.stop_reason == "interrupted" and not (result.feasible or result.history):
        raise KeyboardInterrupt  # an empty result is not to replace an earlier file
    return result


def _check_flags(method: str, settings: dict[str, Any]) -> None:
    from feasvqc import _methods

    solver = f"--method {method}" + " by windows" * _methods.by_windows(method, settings)
    for name in sorted(settings.keys() - set(_methods.settings_of(method, settings))):
        raise ValueError(f"--{name.replace('_', '-')} does not apply to {solver}")


def _print_plan(instance: "Problem", method: Any, settings: dict[str, Any], as_json: bool) -> None:
    from feasvqc import hybrid

    _check_flags(method, {"max_qubits": None} | settings)
    plan = hybrid.plan(instance, method, **settings)
    print(json.dumps(dataclasses.asdict(plan)) if as_json else plan)


def _succeeds(write: Callable[[], None]) -> bool:
    """One output that fails, in whatever way, must not cost the others."""
    try:
        write()
    except Exception as error:
        complain("error", cause_of(error))
        return False
    return True


def _save(result: "Result", path: Path) -> None:
    if path.suffix.lower() == ".json":
        result.save(path)
    elif result.feasible:
        result.save_solution(path)
    elif path.exists():
        complain("warning", f"{path}: there is no solution to write, so it keeps its old contents")


def _print(result: "Result", as_json: bool, top: int) -> None:
    from feasvqc._results import storage, summary

    print(storage.report(result, top) if as_json else result)
    if top > 1 and result.feasible and not as_json:
        print(f"\n{summary.ranking(result, top)}")


def _draw(result: "Result", path: Path) -> None:
    from feasvqc import plots

    plots.save(result, path)
