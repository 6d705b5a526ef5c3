"""A formulation as a layer: from costs to angles, and from angles to the user's variables."""

import math
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz import gibbs
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.distribution.arguments import angles, estimable
from feasvqc._ansatz.distribution.formulas import Shots
from feasvqc._core import frameworks
from feasvqc._core.checks import positive
from feasvqc._core.compiled import compiled
from feasvqc._core.precision import fresh
from feasvqc._core.types import Tensor
from feasvqc._objectives.structured import Affine, Objective
from feasvqc._problems import inputs
from feasvqc._problems.data import shaped
from feasvqc._problems.variables import Digits, Variables

if TYPE_CHECKING:
    from feasvqc._problems.formulation import Formulation


def params_for_costs(form: "Formulation", cost: Tensor, temperature: Tensor) -> Tensor:
    if frameworks.as_tensor(temperature) is None:
        temperature = positive("temperature", np.asarray(temperature).tolist())
    arrays = shaped("temperature", temperature, [()]), *_parts(form, "cost", cost)
    try:
        return frameworks.call(lambda first, *parts: _gibbs_params(form, first, parts), *arrays)
    except gibbs.NoGibbs:
        advice = ", which programs, assignment, shifts and facility location take"
        raise ValueError(
            'this ansatz cannot hold a Gibbs distribution; formulate with ansatz="diagram"'
            + (" and families=()" if form.options.get("families") else advice)
        ) from None


@compiled("form")
def _gibbs_params(form: "Formulation", temperature: jax.Array, parts: tuple) -> jax.Array:
    costs = jnp.concatenate([part.ravel() for part in parts]) * 1.0
    energies = gibbs.barred(jnp.isinf(costs), -costs if form.problem.maximize else costs)
    temperature = jnp.where(temperature < 0, jnp.nan, temperature).astype(costs.dtype)
    return form.ansatz._gibbs_params(_energy(form, energies), temperature)


def marginals(form: "Formulation", params: Tensor, shots: int | None, seed: Tensor) -> Tensor:
    def of_array(params: jax.Array, shots: Shots | None) -> jax.Array:
        if isinstance(form.ansatz, ChoiceAnsatz):
            return _marginals(form, params, None)
        return _marginals(form, params, form.ansatz._formulas().marginals(params, shots))

    return _split(form, estimable(of_array, angles(form.ansatz, params), shots, seed))


@compiled("form")
def _marginals(form: "Formulation", params: jax.Array, on_wires: jax.Array | None) -> jax.Array:
    """They are the gradient of the mean of a linear cost, in that cost."""

    def mean(cost: jax.Array) -> jax.Array:
        energy = _energy(form, cost)
        if isinstance(form.ansatz, ChoiceAnsatz):
            return form.ansatz.mean_energy(params, energy)
        if not isinstance(energy, Affine):
            raise ValueError("this ansatz has no marginals in this encoding; average form.sample")
        return jnp.vdot(jnp.asarray(on_wires), energy.weights) + energy.constant

    return jax.grad(mean)(jnp.zeros(sum(map(math.prod, _variables(form).shapes)), params.dtype))


def sample(form: "Formulation", params: Tensor, shots: int, seed: Tensor) -> Tensor:
    return _split(
        form, frameworks.call(partial(_read, form), form.ansatz.sample(params, shots, seed))
    )


@compiled("form")
def _read(form: "Formulation", shots: jax.Array) -> jax.Array:
    bits = shots[:, : form.ansatz.num_variables].astype(int)
    return _variables(form).read(bits if form.layout is None else bits[:, np.argsort(form.layout)])


def log_prob(form: "Formulation", params: Tensor, x: Tensor) -> Tensor:
    arrays = angles(form.ansatz, params), *_parts(form, "x", x, several=True)
    return frameworks.call(lambda first, *parts: _log_prob(form, first, parts), *arrays)


@compiled("form")
def _log_prob(form: "Formulation", params: jax.Array, parts: tuple) -> jax.Array:
    ansatz, variables = form.ansatz, _variables(form)
    batch = parts[0].shape[: -len(variables.shapes[0])]
    values = jnp.concatenate([part.reshape(*batch, -1) for part in parts], axis=-1) * 1.0
    bits = variables.write(values).clip(0, 1).round()
    if_written = jnp.where((variables.read(bits) == values).all(axis=-1), 0, -jnp.inf)
    bits = bits if form.layout is None else bits[..., fresh(form.layout)]
    if not isinstance(variables, Digits) or variables.place_value.all():
        return if_written + ansatz.log_prob(params, bits)
    if not isinstance(ansatz, ChoiceAnsatz):
        raise ValueError("this ansatz cannot sum over its slack bits; use ansatz.log_prob")
    # Slack bits are independent of the rest: give them their likeliest values, and divide.
    ones = ansatz.marginals(params) * (variables.place_value == 0)
    given = jnp.log(jnp.where(ones > 0.5, ones, 1 - ones)).sum()
    return if_written + ansatz.log_prob(params, bits + (ones > 0.5)) - given


def _variables(form: "Formulation") -> Variables:
    return form.variables or Variables(((form.ansatz.num_variables,),))


def _energy(form: "Formulation", cost: jax.Array) -> Objective:
    energy = _variables(form).energy(cost)
    return energy if form.layout is None else energy.relabel(fresh(form.layout))


def _parts(form: "Formulation", name: str, given: Tensor, several: bool = False) -> list[Tensor]:
    """A user's array, or pair of arrays, in the problem's order and checked."""
    shapes = _variables(form).shapes
    if len(shapes) == 2 and not (isinstance(given, tuple | list) and len(given) == 2):
        raise ValueError(f"{name} must be a pair of arrays, of shapes {shapes[0]} and {shapes[1]}")
    parts = list(given) if len(shapes) == 2 else [given]
    rows, columns = form.problem.solution_labels() or (None, None)
    for index, (part, labels) in enumerate(zip(parts, (rows, columns), strict=False)):
        if hasattr(part, "columns"):
            part = inputs.aligned_series(name, part.T, columns).T
        parts[index] = inputs.aligned_series(name, part, labels)
    batch = np.shape(parts[0])[: -len(shapes[0])][:1] if several else ()
    return [shaped(name, part, [batch + shape]) for part, shape in zip(parts, shapes, strict=True)]


def _split(form: "Formulation", values: Tensor) -> Tensor:
    first, *second = _variables(form).shapes
    array = values[..., : math.prod(first)].reshape((*values.shape[:-1], *first))
    return (array, values[..., math.prod(first) :]) if second else array
