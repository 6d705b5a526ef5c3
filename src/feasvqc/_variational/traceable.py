"""The energy on a back end, as a function that JAX can transform."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import io_callback

from feasvqc._ansatz.protocols import ClosedForm, Differentiable
from feasvqc._backends.backend import (
    Backend,
    Circuit,
    require_two_term_shifts,
    score_gradient,
    shift_gradient,
    with_shifts,
)
from feasvqc._core.types import Floats
from feasvqc._problems.formulation import Formulation


def traceable_energy(form: Formulation, backend: Backend) -> Callable[[jax.Array], jax.Array]:
    """The energy on this back end, as a function of JAX arrays."""
    if backend.in_closed_form:
        assert isinstance(form.ansatz, ClosedForm)
        mean_energy = form.ansatz.mean_energy
        return lambda params: mean_energy(params, form.energy)
    value, with_gradient = (
        partial(energy_at, form, backend),
        partial(energy_and_gradient, form, backend),
    )
    return differentiable(value, with_gradient, pure=backend.shots is None)


def energy_at(form: Formulation, backend: Backend, params: Floats) -> float:
    if backend.shots is None:
        return backend.exact_energy(form, params)
    (measurement,) = backend.measure([Circuit(form, params)], backend.shots)
    return measurement.loss()


def energy_and_gradient(
    form: Formulation, backend: Backend, params: Floats
) -> tuple[float, Floats]:
    if backend.shots is None:
        return backend.exact_gradient(form, params)
    if isinstance(form.ansatz, Differentiable):
        (measurement,) = backend.measure([Circuit(form, params)], backend.shots)
        return measurement.loss(), score_gradient(form.ansatz, params, measurement)
    require_two_term_shifts(form)
    circuits = (Circuit(form, at) for at in with_shifts(params))
    energies = (measurement.loss() for measurement in backend.measure(circuits, backend.shots))
    return next(energies), shift_gradient(energies)


def differentiable(
    value: Callable[[Floats], float],
    with_gradient: Callable[[Floats], tuple[float, Floats]],
    pure: bool,
) -> Callable[[jax.Array], jax.Array]:
    """Let JAX transform functions that run outside it."""

    def call(
        function: Callable[[Floats], object], params: jax.Array, *shapes: tuple[int, ...]
    ) -> list[jax.Array]:
        def run(angles: jax.Array) -> list[Floats]:
            results = jax.tree.leaves(function(np.asarray(angles, dtype=float)))
            return [np.asarray(result, dtype=angles.dtype) for result in results]

        if not isinstance(params, jax.core.Tracer):  # an exception then arrives as itself
            return [jnp.asarray(result) for result in run(params)]
        types = [jax.ShapeDtypeStruct(shape, params.dtype) for shape in shapes]
        if pure:
            return jax.pure_callback(run, types, params, vmap_method="sequential")
        return io_callback(run, types, params)  # never merged, so each call takes new shots

    @jax.custom_jvp
    def function(params: jax.Array) -> jax.Array:
        return call(value, params, ())[0]

    @function.defjvp
    def _(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[jax.Array, jax.Array]:
        mean, gradient = call(with_gradient, primals[0], (), primals[0].shape)
        return mean, gradient @ tangents[0]

    return function
