"""A formulation as a layer: from costs to angles, and from angles to the user's variables."""

import math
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
from feasvqc._core.types import Tensor
from feasvqc._objectives.structured import Linear, Objective
from feasvqc._problems import inputs
from feasvqc._problems.data import shaped
from feasvqc._problems.variables import Digits, Variables

if TYPE_CHECKING:
    from feasvqc._problems.formulation import Formulation


def params_for_costs(form: "Formulation", cost: Tensor, temperature: Tensor) -> Tensor:
    def of_arrays(temperature: jax.Array, *parts: jax.Array) -> jax.Array:
        costs = jnp.concatenate([part.ravel() for part in parts]) * 1.0
        energies = gibbs.barred(jnp.isinf(costs), -costs if form.problem.maximize else costs)
        temperature = jnp.where(temperature < 0, jnp.nan, temperature).astype(costs.dtype)
        return form.ansatz._gibbs_params(_energy(form, energies), temperature)

    if frameworks.as_tensor(temperature) is None:
        temperature = positive("temperature", np.asarray(temperature)[()])
    arrays = shaped("temperature", temperature, [()]), *_parts(form, "cost", cost)
    try:
        return frameworks.call(of_arrays, *arrays)
    except gibbs.NoGibbs:
        advice = ", which programs, assignment, shifts and facility location take"
        raise ValueError(
            'this ansatz cannot hold a Gibbs distribution; formulate with ansatz="diagram"'
            + (" and families=()" if form.options.get("families") else advice)
        ) from None


def marginals(form: "Formulation", params: Tensor, shots: int | None, seed: Tensor) -> Tensor:
    """The mean of a linear cost is linear in it, and the marginals are its gradient."""
    ansatz, size = form.ansatz, sum(map(math.prod, _variables(form).shapes))

    def mean(cost: jax.Array, params: jax.Array, shots: Shots | None) -> jax.Array:
        energy = _energy(form, cost)
        if isinstance(energy, Linear):
            return ansatz._formulas().marginals(params, shots) @ energy.weights + energy.constant
        if not isinstance(ansatz, ChoiceAnsatz):
            raise ValueError("this ansatz has no marginals in this encoding; average form.sample")
        return ansatz.mean_energy(params, energy)

    def of_array(params: jax.Array, shots: Shots | None) -> jax.Array:
        return jax.grad(mean)(jnp.zeros(size, params.dtype), params, shots)

    return _split(form, estimable(of_array, angles(ansatz, params), shots, seed))


def sample(form: "Formulation", params: Tensor, shots: int, seed: Tensor) -> Tensor:
    bits = form.ansatz.sample(params, shots, seed)[:, : form.ansatz.num_variables]
    bits = bits if form.layout is None else bits[:, np.argsort(form.layout)]
    return _split(form, frameworks.call(_variables(form).read, bits.astype(int)))


def log_prob(form: "Formulation", params: Tensor, x: Tensor) -> Tensor:
    ansatz, variables = form.ansatz, _variables(form)
    slack = variables.place_value == 0 if isinstance(variables, Digits) else np.zeros(0, bool)
    if slack.any() and not isinstance(ansatz, ChoiceAnsatz):
        raise ValueError("this ansatz cannot sum over its slack bits; use ansatz.log_prob")

    def of_arrays(params: jax.Array, *parts: jax.Array) -> jax.Array:
        batch = parts[0].shape[: parts[0].ndim - len(variables.shapes[0])]
        values = jnp.concatenate([part.reshape(*batch, -1) for part in parts], axis=-1) * 1.0
        bits = variables.write(values).clip(0, 1).round()
        is_written = (variables.read(bits) == values).all(axis=-1)
        bits = bits if form.layout is None else bits[..., form.layout]
        if not slack.any():
            return jnp.where(is_written, ansatz.log_prob(params, bits), -jnp.inf)
        # Slack bits are independent of the rest: give them their likeliest values, and divide.
        ones = ansatz.marginals(params) * slack
        given = jnp.log(jnp.where(ones > 0.5, ones, 1 - ones)).sum()
        return jnp.where(is_written, ansatz.log_prob(params, bits + (ones > 0.5)) - given, -jnp.inf)

    return frameworks.call(of_arrays, angles(ansatz, params), *_parts(form, "x", x, several=True))


def _variables(form: "Formulation") -> Variables:
    return form.variables or Variables(((form.ansatz.num_variables,),))


def _energy(form: "Formulation", cost: jax.Array) -> Objective:
    energy = _variables(form).energy(cost)
    return energy if form.layout is None else energy.relabel(form.layout)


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
