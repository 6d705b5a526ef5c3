"""The energy of a formulation for other values of its problem's data, which JAX may trace."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core import frameworks
from feasvqc._core.checks import real_array, refuse_cells
from feasvqc._core.types import Array, Tensor
from feasvqc._objectives.structured import Linear, Objective

if TYPE_CHECKING:
    from feasvqc._problems.base import Problem
    from feasvqc._problems.formulation import Formulation

Shapes: TypeAlias = dict[str, list[tuple[int, ...]]]  # those that each name may have


class Change(NamedTuple):
    """What new data adds to the formulation's own energy."""

    objective: Objective


def checked_data(problem: "Problem", data: Mapping[str, object]) -> dict[str, Tensor]:
    """Each array in its own framework, if the problem takes that name and shape."""
    shapes = problem.data_shapes()
    for name in sorted(data.keys() - shapes.keys()):
        takes = f"it takes {' and '.join(shapes)}" if shapes else "it takes no data"
        raise ValueError(f"the energy of a {problem.kind} problem has no data {name!r}; {takes}")
    return {name: _checked(problem, name, values, shapes[name]) for name, values in data.items()}


def _checked(
    problem: "Problem", name: str, values: Tensor, shapes: list[tuple[int, ...]]
) -> Tensor:
    if hasattr(values, "iloc"):
        values = _by_labels(problem, name, values)
    array = frameworks.as_tensor(values)
    if array is None:
        ndim = getattr(values, "ndim", None) or _depth(values)
        array = real_array(name, values, ndim)
    if tuple(array.shape) not in shapes:
        raise ValueError(
            f"{name} must have shape {' or '.join(map(str, shapes))}, not {tuple(array.shape)}; "
            "use jax.vmap for a batch"
        )
    if isinstance(array, np.ndarray):
        forbidden = np.isinf(problem.arguments()[name]) if name in problem.forbidding else False
        refuse_cells(name, np.isnan(array), "is NaN")
        complaint = "is infinite; to forbid another pair, make a new problem"
        refuse_cells(name, np.isinf(array) & np.logical_not(forbidden), complaint)
    return array


def _depth(values: object) -> int:
    return 1 + _depth(values[0]) if isinstance(values, list | tuple) and values else 0


def _by_labels(problem: "Problem", name: str, table: Tensor) -> Tensor:
    """A frame or series of pandas in the problem's order, as its constructor matches labels."""
    arguments = problem.arguments()
    own = arguments.get(name)
    if not isinstance(own, np.ndarray | tuple) or np.ndim(own) != table.ndim:
        raise ValueError(f"{name} has labels; give an array, in the problem's order")
    return type(problem)(**arguments | {name: table}).arguments()[name]


def parts_of_energy(
    form: "Formulation", data: Mapping[str, jax.Array]
) -> list[tuple[int, Objective]]:
    """Objectives with signs, whose sum is the energy with this ``data`` and the same penalties."""
    new = form.problem.energy_with(form, **{name: a.astype(float) for name, a in data.items()})
    if isinstance(new, Change):
        return [(1, form.energy), (1, _on_wires(form, new.objective))]
    if form.penalty is None:
        return [(1, _on_wires(form, new))]
    own = form.problem.energy_with(form)
    assert not isinstance(own, Change)
    return [(1, form.energy), (-1, _on_wires(form, own)), (1, _on_wires(form, new))]


def _on_wires(form: "Formulation", energy: Objective | Array) -> Objective:
    if isinstance(energy, jax.Array | np.ndarray):
        energy = Linear(jnp.asarray(energy))
    return energy if form.layout is None else energy.relabel(form.layout)
