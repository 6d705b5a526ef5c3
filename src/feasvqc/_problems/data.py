"""The energy of a formulation for other values of its problem's data, which JAX may trace."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core import frameworks
from feasvqc._core.checks import real_array, refuse_cells
from feasvqc._core.precision import fresh
from feasvqc._core.types import Array, Ints, Scalar, Tensor
from feasvqc._objectives.coded import Coded
from feasvqc._objectives.polynomial import Polynomial, Term
from feasvqc._objectives.structured import Affine, Objective, Pairwise, Terms, refuse_too_many_terms

if TYPE_CHECKING:
    from feasvqc._problems.base import Problem
    from feasvqc._problems.formulation import Formulation

Shapes: TypeAlias = dict[str, list[tuple[int, ...]]]  # those that each name may have


class EnergyChange(NamedTuple):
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
    array = shaped(name, values, shapes)
    if isinstance(array, np.ndarray):
        forbidden = np.isinf(problem.arguments()[name]) if name in problem.forbidding else False
        complaint = "is infinite; to forbid another pair, make a new problem"
        refuse_cells(name, np.isinf(array) & np.logical_not(forbidden), complaint)
    return array


def shaped(name: str, values: Tensor, shapes: list[tuple[int, ...]]) -> Tensor:
    """An array in its own framework, if it has one of these shapes and no NaN that can be seen."""
    array = frameworks.as_tensor(values)
    if array is None:
        array = real_array(name, values, getattr(values, "ndim", None) or _depth(values))
        refuse_cells(name, np.isnan(array), "is NaN")
    if tuple(array.shape) not in shapes:
        raise ValueError(
            f"{name} must have shape {' or '.join(map(str, shapes))}, not {tuple(array.shape)}; "
            "use jax.vmap for a batch"
        )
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
    if isinstance(new, EnergyChange):
        return [(1, form.energy), (1, _on_wires(form, new.objective))]
    if form.penalty is None:
        return [(1, _on_wires(form, new))]
    own = form.problem.energy_with(form)
    assert not isinstance(own, EnergyChange)
    return [(1, form.energy), (-1, _on_wires(form, own)), (1, _on_wires(form, new))]


def _on_wires(form: "Formulation", energy: Objective | Array) -> Objective:
    if isinstance(energy, jax.Array | np.ndarray):
        energy = Affine(jnp.asarray(energy))
    return energy if form.layout is None else energy.relabel(fresh(form.layout))


def terms_with(
    form: "Formulation", data: Mapping[str, Tensor]
) -> tuple[list[Term], frameworks.Function]:
    """The energy's terms for any such ``data``, and the function from it to their coefficients."""

    def groups(*arrays: jax.Array) -> list[tuple[Ints, jax.Array]]:
        return [
            (literals, sign * jnp.ravel(jnp.asarray(coefficients, float)))
            for sign, part in parts_of_energy(form, dict(zip(data, arrays, strict=True)))
            for literals, coefficients in _written_out(
                Terms.of(part.polynomial()) if part is form.energy else part
            )
        ]

    rng = np.random.default_rng(0)  # a term that random data leave at 0 is always 0
    with jax.core.eval_context():
        general = groups(*(jnp.asarray(1 + rng.random(array.shape)) for array in data.values()))
    terms = [tuple(row) for rows, own in general for row in rows[np.asarray(own) != 0].tolist()]
    used = np.flatnonzero(np.concatenate([own for _, own in general]))
    return terms, lambda *arrays: jnp.concatenate([own for _, own in groups(*arrays)])[used]


def _written_out(energy: Objective) -> Iterator[tuple[Ints, Scalar]]:
    """The literals of some terms of one degree, and their coefficients, which may be traced."""
    grid = energy.table if isinstance(energy, Coded) else energy
    assert isinstance(grid, Affine | Terms | Pairwise)
    yield np.zeros((1, 0), np.intp), grid.constant
    if isinstance(grid, Affine):
        yield np.arange(len(grid.weights))[:, None], grid.weights
    elif isinstance(grid, Terms):
        yield from zip(grid.literals, grid.coefficients, strict=True)
    else:
        words = energy.words if isinstance(energy, Coded) else np.ones((1, 1))
        rows, length = grid.linear.size // len(words), words.shape[1]
        wires = np.arange(rows * length).reshape(rows, 1, length)
        cells = np.where(words, wires, ~wires).reshape(grid.linear.size, -1)
        yield cells, grid.linear
        if len(grid.flow):
            refuse_too_many_terms(len(cells) ** 2)
            pairs = np.hstack([cells.repeat(len(cells), axis=0), np.tile(cells, (len(cells), 1))])
            yield pairs, jnp.einsum("rij,ruv->iujv", grid.flow, grid.distance)


def spins_with(form: "Formulation", data: Mapping[str, Tensor]) -> tuple[list[Term], Tensor]:
    """The same in products of Pauli Z, with their coefficients in the framework of the data."""
    terms, coefficients = terms_with(form, data)
    words: dict[Term, int] = {(): 0}
    entries = [
        (words.setdefault(word, len(words)), index, weight)
        for index, term in enumerate(terms)
        for word, weight in Polynomial({term: 1}).in_spins().items()
    ]
    rows, columns, weights = map(np.array, zip(*entries, strict=True))

    def in_spins(*arrays: jax.Array) -> jax.Array:
        return jax.ops.segment_sum(weights * coefficients(*arrays)[columns], rows, len(words))

    return list(words), frameworks.call(in_spins, *data.values())
