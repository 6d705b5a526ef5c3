"""One run of a sweep: what identifies it, and the cells that solving it fills."""

import hashlib
import json
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import feasvqc
from feasvqc import _methods
from feasvqc._problems.base import Problem
from feasvqc._problems.registry import to_json
from feasvqc._results.base import Result
from feasvqc._sweep.optima import Course, against_optimum
from feasvqc._sweep.plan import Instance, Method, Plan
from feasvqc._sweep.settings import label
from feasvqc._sweep.table import Row

_MAX_ERROR = 1000  # characters


class Job(NamedTuple):
    """One run that is due."""

    problem: Problem
    method: Method
    row: Row  # the cells that are known before the run


def rows_of(plan: Plan, instance: Instance, digest: str) -> Iterator[tuple[Method, Row]]:
    """Each run on an instance whose file has this digest.

    Saved tables depend on the identifier: a change to it would repeat all of their runs.
    """
    for method in plan.methods:
        content = [instance.name, digest, instance.options, method.name, method.settings]
        known: Row = {} if instance.optimum is None else {"optimum": instance.optimum}
        stem = json.dumps([*content, *known.values()], sort_keys=True)
        row = method.settings | {
            **known,
            "instance": instance.name,
            "options": label(instance.options),
            "instance_hash": digest and f"h{digest}",  # the letters keep hashes from being numbers
            "method": method.name,
            "settings": label(method.settings) or "default",
            "feasible": False,
            "version": feasvqc.__version__,
        }
        for seed in plan.seeds:
            run = hashlib.sha256(f"{stem}{seed}".encode()).hexdigest()[:16]
            yield replace(method, **known), row | {"seed": seed, "run": f"r{run}"}


def run_here(jobs: Iterable[Job]) -> Generator[Row, None, None]:
    """The row of each job, solved in this process."""
    for problem, method, row in jobs:
        yield row | outcome(problem, method, row["seed"])


def outcome(problem: Problem, method: Method, seed: int) -> Row:
    """Solve. Whatever goes wrong becomes the row's error."""
    solve = partial(_methods.solve, problem, method.name, **method.settings, seed=seed)
    try:
        if method.optimum is None:
            return _cells(solve())
        course = Course()
        result = solve(callback=course.note)
        return _cells(result) | against_optimum(result, method.optimum) | course.to_best(result)
    except Exception as error:
        return failure(error)


def failure(error: Exception) -> Row:
    """The cells of a run that failed: its error, on one line."""
    plain = isinstance(error, ValueError) and str(error).strip()
    message = str(error) if plain else f"{type(error).__name__}: {error}"
    return {"error": " ".join(message.split())[:_MAX_ERROR]}


def _cells(result: Result) -> Row:
    optional = ("energy", "probability", "queries", "measurements", "search_space")
    return {
        **{name: getattr(result, name, None) for name in optional},
        **(result.repair.cells() if result.repair else {}),
        "encoding": result.formulation.encoding,
        "enforce": result.formulation.enforce,
        "feasible": result.feasible,
        "cost": result.cost,
        "stop_reason": result.stop_reason.value,
        "seconds": round(result.seconds, 6),
        "qubits": result.qubits,
        "total_steps": getattr(result, "steps", None),
        "circuits": result.circuits,
        "total_shots": result.shots,
        "infeasible_share": result.infeasible_share,
        "error": result.error,
        "solution": json.dumps(to_json(result.solution)) if result.feasible else None,
        "version": feasvqc.__version__,
    }
