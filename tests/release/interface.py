"""The public interface as JSON values: names, signatures, members and flags.

Run on a released commit, this prints that release's ``interface.json``.
"""

import dataclasses
import enum
import importlib
import inspect
import json
import tempfile
from importlib import metadata
from pathlib import Path

import typer

import feasvqc as fq

MODULES = ["", ".templates", ".vqe", ".gas", ".qaoa", ".forwarding", ".plots", ".testing"]
# What the manual describes of an ansatz, beyond `fq.Ansatz`. Its other members are free to move.
ANSATZ_MEMBERS = {
    "count_gates",
    "labels",
    "mean_energy",
    "num_states",
    "params_at",
    "relabelling",
    "score_function",
    "states",
    "violations",
    "with_floor",
}


def parameters(function):
    """Each public parameter's name, kind and default. Only plain defaults are spelled out."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default
        if default is parameter.empty:
            default = "required"
        elif isinstance(default, str | int | float | tuple | None):
            default = repr(default)
        else:
            default = "optional"
        if name not in ("self", "cls") and not name.startswith("_"):
            found.append([name, parameter.kind.name, default])
    return found


def method_parameters(member):
    return parameters(member) if inspect.isroutine(member) and callable(member) else None


def members(cls):
    """The parameters of each public method that this package defines, and None for a value."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("feasvqc")]
    names = {name for base in own for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    found = {}
    for name in sorted(names):
        if not name.startswith("_") or name == "__call__":
            found[name] = method_parameters(getattr(cls, name, None))
    return found


def describe(thing):
    if inspect.ismodule(thing):
        return {}
    if not inspect.isclass(thing):
        return {"parameters": parameters(getattr(thing, "tape_transform", thing))}
    is_built_by_users = not issubclass(thing, enum.Enum | Warning | fq.Formulation)
    return {"parameters": parameters(thing) if is_built_by_users else [], "members": members(thing)}


def names():
    modules = [importlib.import_module(f"feasvqc{name}") for name in MODULES]
    return {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module in modules
        for name in module.__all__
    }


def examples():
    """Objects that users get from the library, whose attributes they read."""
    grid, edges = [[4, 1], [2, 0]], [(0, 1)]
    family = fq.forwarding.Family(
        lambda: None, fq.forwarding.choose_bit, lambda k: range(1, k + 1), lambda x, k: True
    )
    problems = [
        fq.Assignment(grid),
        fq.ShiftScheduling(grid, [1, 1]),
        fq.FacilityLocation(grid, [1, 1]),
        fq.QAP(grid, grid),
        fq.TSP(grid),
        fq.GraphColoring(edges, 2),
        fq.MaxCut(edges),
        fq.NumberPartition([1, 2]),
        fq.Knapsack([1, 2], [1, 1], 1),
        fq.BinaryProgram([1, 2]),
        family.problem(2, [1, 2]),
        fq.IndependentSet(edges),
        fq.SetCover([[0], [0, 1]]),
        fq.GeneralizedAssignment(grid, [1, 1], [2, 2]),
        fq.Assignment(grid).with_objective(sum),
        routing(grid, [0, 1], 1),
    ]
    knapsack = fq.Knapsack([1, 2], [1, 1], 1)
    return {
        **{problem.kind: problem for problem in problems},
        **{f"ansatz of {problem.kind}": problem.formulate().ansatz for problem in problems},
        "ansatz of a family": family.ansatz(2),
        "ansatz with guards": knapsack.formulate(ansatz="guarded").ansatz,
        "ansatz in a code": fq.Assignment(grid).formulate("gray").ansatz,
        "ansatz in layers": fq.vqe.layered(knapsack, 1).ansatz,
    }


def routing(distance, demand, capacity):
    """Vehicle routing, which has a file format and no public class."""
    fields = {"problem": "cvrp", "distance": distance, "demand": demand, "capacity": capacity}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "routing.json")
        path.write_text(json.dumps(fields))
        return fq.load(path)


def is_public(name, thing):
    is_described = name in ANSATZ_MEMBERS or hasattr(fq.Ansatz, name)
    return not name.startswith("_") and (is_described or not isinstance(thing, fq.Ansatz))


def attributes():
    return {
        label: {
            name: method_parameters(getattr(thing, name))
            for name in dir(thing)
            if is_public(name, thing)
        }
        for label, thing in examples().items()
    }


def flags():
    (script,) = metadata.entry_points(group="console_scripts", name="feasvqc")
    root = typer.main.get_command(importlib.import_module(script.module).app)
    return {
        name: sorted(flag for option in command.params for flag in option.opts)
        for name, command in {"feasvqc": root, **root.commands}.items()
    }


if __name__ == "__main__":
    parts = []
    for part in (names, attributes, flags):
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part().items()]
        parts.append(f'"{part.__name__}": {{\n' + ",\n".join(lines) + "\n}")
    print("{\n" + ",\n".join(parts) + "\n}")
