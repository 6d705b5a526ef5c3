"""The solvers by name, for the command and for sweeps."""

import inspect
from collections.abc import Callable, Collection
from typing import Any, cast

from feasvqc import gas, hybrid, qaoa, vqe
from feasvqc._core.checks import one_of
from feasvqc._core.deadline import keeps_time_limit
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.inputs import flag
from feasvqc._results.base import Result
from feasvqc.hybrid._solve import Method
from feasvqc.qaoa._mixers import as_mixer

SOLVERS: dict[str, Callable[..., Result]] = {"vqe": vqe.solve, "gas": gas.solve, "qaoa": qaoa.solve}
_FORMULATION = ("encoding", "enforce", "ansatz", "penalty", "max_nodes", "propagate", "passes")
_FURTHER = {"vqe": ("layers",), "gas": ("recentred",)}
_OF_WINDOWS = {"max_qubits", "max_gates", "max_windows", "max_jobs", "train_on_device"}
_QAOA_LAYERS = 5  # `qaoa.solve` has no default, and a command needs one


def by_windows(method: str, given: Collection[str]) -> bool:
    """Whether the settings ask for the hybrid solver, with ``method`` for its windows."""
    return method == "random" or not _OF_WINDOWS.isdisjoint(given)


def settings_of(method: str, given: Collection[str] = ()) -> tuple[str, ...]:
    """The names of the settings that `solve` takes with this method, beside those ``given``."""
    if by_windows(one_of("method", method, (*SOLVERS, "random")), given):
        return tuple(inspect.signature(hybrid.solve).parameters)[2:]
    _, *options = inspect.signature(SOLVERS[method]).parameters
    return (*_FORMULATION, *options, *_FURTHER.get(method, ()))


def check_settings(method: str, names: Collection[str]) -> None:
    known = settings_of(method, names)
    solver = f"{method} by windows" if by_windows(method, names) else method
    for name in names:
        if name not in known:
            raise ValueError(f"{solver} has no setting {name!r}; it takes {', '.join(known)}")


@keeps_time_limit
def solve(problem: Problem, method: str, **settings: Any) -> Result:
    """Formulate and solve. With VQE, ``layers`` picks the layered penalty baseline, and ``start``
    is a solution, or a result to go on from."""
    check_settings(method, settings)
    if by_windows(method, settings):
        return hybrid.solve(problem, cast(Method, method), **settings)
    formulating = {name: settings.pop(name) for name in _FORMULATION if name in settings}
    if method == "qaoa":
        settings.setdefault("layers", _QAOA_LAYERS)
        if enforce := as_mixer(settings.get("mixer", "grover")).enforce:
            formulating.setdefault("enforce", enforce)
    if flag("recentred", settings.pop("recentred", False)):
        settings["start"] = gas.Recentred(settings.get("start"))
    target: Problem | Formulation
    if method == "vqe" and "layers" in settings:
        form = problem.formulate(enforce=formulating.pop("enforce", "none"), **formulating)
        target = vqe.layered(form, settings.pop("layers"))
    else:
        target = problem.formulate(**formulating) if formulating else problem
    return SOLVERS[method](target, **settings)
