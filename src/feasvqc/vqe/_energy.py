"""The energy of an ansatz as a function of its angles."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import io_callback

from feasvqc._ansatz.base import NEVER
from feasvqc._ansatz.distribution import arguments
from feasvqc._ansatz.distribution.formulas import Shots, values_of_terms
from feasvqc._ansatz.protocols import Averaging, ClosedForm, Enumerable
from feasvqc._backends.backend import (
    DIFFERENCE,
    Backend,
    Circuit,
    shift_gradient,
    with_shifts,
)
from feasvqc._backends.measuring import score
from feasvqc._core import frameworks
from feasvqc._core.budget import Budget
from feasvqc._core.checks import resolve_seed
from feasvqc._core.types import Array, Bits, Device, Floats, Tensor
from feasvqc._objectives.polynomial import Polynomial, Term
from feasvqc._objectives.structured import Objective, Terms
from feasvqc._problems.base import Problem
from feasvqc._problems.data import checked_data, parts_of_energy, terms_with
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc._variational.traceable import (
    differentiable,
    energy_and_gradient,
    energy_at,
    traceable_energy,
)

_MOST_SUMMED = 1 << 18  # states, for an exact mean of an ansatz without a closed form


def energy(
    form: Problem | Formulation,
    device: Device = None,
    shots: int | None = None,
    *,
    seed: int | None = None,
) -> "Energy":
    """The function from angles to mean energy, for `jax.jit`, `jax.grad` and `jax.vmap`.

    Autograd, and so PennyLane's optimisers, and PyTorch differentiate it too. It follows JAX's
    precision for JAX arrays, and uses 64 bits for all others. It can be pickled.

    Args:
        form: a formulation, or a problem for its default one.
        device: a PennyLane device or its name, to run the template there. Without one, the energy
            is the exact closed form, with no state vector. The guarded ansatz has none: it needs
            shots, unless its states are few or the angles prepare a single one. Your own ansatz
            with dead ends gets the exact mean over its feasible states, if it has at most 2^18.
        shots: estimate the energy from this many new shots of one circuit, and gradients by
            parameter shifts, or for the guarded ansatz by the score function of the same shots.
            Dead ends, and outcomes that only noise can give, are dropped; if all are, the energy
            is NaN.
        seed: repeats the shots, without a device or on a simulator given by name.

    Returns:
        The function. It takes one vector of angles, and by keyword any arrays that replace the
        problem's own, such as ``cost=``; see `Problem.data_shapes`. It is differentiable in those
        too. The constraints, the forbidden pairs and the weight of penalties stay as they are.

    >>> import feasvqc as fq
    >>> form = fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]).formulate()
    >>> print(f"{fq.vqe.energy(form)(form.ansatz.uniform_params()):.4f}")
    7.3333
    """
    return Energy(as_formulation(form), device, shots, resolve_seed(seed))


class Energy:
    """The function that `energy` returns. A copy made by pickle begins its shots anew."""

    def __init__(self, form: Formulation, device: Device, shots: int | None, seed: int) -> None:
        self._form, self._arguments = form, (form, device, shots, seed)
        self._backend = backend = Backend(form, Budget(), device, shots, seed)
        self._shots, self._rng = shots, np.random.default_rng([seed, 2])
        self._averages = isinstance(form.ansatz, Averaging) and not backend.on_device
        self._traceable = traceable_energy(form, backend)
        if backend.shots is not None and shots is None and device is None:
            self._traceable = _without_shots(form)

    def __call__(self, params: Tensor, **data: Tensor) -> Tensor:
        angles = arguments.angles(self._form.ansatz, params)
        if not data:
            return frameworks.call(self._traceable, angles)
        checked = checked_data(self._form.problem, data)
        if not self._backend.in_closed_form and not self._averages:
            terms, coefficients = terms_with(self._form, checked)
            measured = partial(self._measured, terms, coefficients)
            return frameworks.call(measured, angles, *checked.values())
        return frameworks.call(partial(self._with_data, tuple(checked)), angles, *checked.values())

    def _with_data(
        self, names: tuple[str, ...], params: jax.Array, *arrays: jax.Array
    ) -> jax.Array:
        ansatz = self._form.ansatz
        parts = parts_of_energy(self._form, dict(zip(names, arrays, strict=True)))
        if isinstance(ansatz, ClosedForm):
            return jnp.asarray(sum(sign * ansatz.mean_energy(params, part) for sign, part in parts))

        def energies(bits: Array) -> Array:
            rows = jnp.asarray(bits, params.dtype)
            return jnp.asarray(sum(sign * _traced_energies(part, rows) for sign, part in parts))

        assert isinstance(ansatz, Averaging)
        return ansatz.feasible_mean(params, energies, self._new_shots())

    def _measured(
        self, terms: list[Term], coefficients: frameworks.Function, params: Array, *arrays: Array
    ) -> jax.Array:
        """From circuits. The derivative in a term's coefficient is that term's mean."""
        form, backend, size = self._form, self._backend, len(params)
        if backend.shots is not None and self._shots is None and not backend.on_device:
            raise ValueError("this ansatz has no closed form for data; pass shots, or a device")

        def at(point: Floats) -> tuple[Formulation, Backend, Floats]:
            energy = Terms.of(Polynomial(zip(terms, point[size:].tolist(), strict=True)))
            return replace(form, energy=energy), backend, point[:size]

        def with_gradient(point: Floats) -> tuple[float, Floats]:
            mean, in_angles = energy_and_gradient(*at(point))
            singles = [replace(form, energy=Terms.of(Polynomial({term: 1}))) for term in terms]
            if backend.shots is None:
                means = [backend.exact_energy(single, point[:size]) for single in singles]
            else:
                (seen,) = backend.measure([Circuit(form, point[:size])], backend.shots)
                means = [float(seen.weights @ single.energies(seen.bits)) for single in singles]
            return mean, np.append(in_angles, means)

        function = differentiable(lambda x: energy_at(*at(x)), with_gradient, backend.shots is None)
        return function(jnp.concatenate([params, coefficients(*arrays)]))

    def _new_shots(self) -> Shots | None:
        """Their seed is drawn at each call, also of compiled code."""
        if self._shots is None:
            return None
        draw = partial(self._rng.integers, 2**32, size=2, dtype=np.uint32)
        return Shots(self._shots, io_callback(draw, jax.ShapeDtypeStruct((2,), np.uint32)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Energy, self._arguments

    def __repr__(self) -> str:
        return f"<Energy of {self._form!r}>"


def _without_shots(form: Formulation) -> Callable[[jax.Array], jax.Array]:
    """The exact mean over the feasible states, where no expectation gives it."""
    ansatz = form.ansatz
    if isinstance(ansatz, Averaging):
        return partial(ansatz.feasible_mean, values=form.energies, shots=None)
    states = ansatz.num_states if isinstance(ansatz, Enumerable) else 2**ansatz.num_wires
    if states > _MOST_SUMMED or not (ansatz.has_dead_ends or ansatz.needs_device):
        raise ValueError("this ansatz has no closed form for the energy; pass shots, or a device")

    def mean(params: Floats) -> float:
        if isinstance(ansatz, Enumerable):
            bits, weights = map(np.concatenate, zip(*ansatz.states(params), strict=True))
        else:
            bits = np.array(list(np.ndindex((2,) * ansatz.num_variables)), np.uint8)
            weights = ansatz.probabilities(params, bits)
        bits, weights = bits[weights > NEVER], weights[weights > NEVER]
        seen = score(form, bits, np.ones(len(bits), np.intp), noiseless=True)
        if not seen.scored.any():
            return np.nan
        return float(np.average(seen.energies, weights=weights * seen.scored))

    def with_gradient(params: Floats) -> tuple[float, Floats]:
        means = map(mean, with_shifts(params, DIFFERENCE))
        return next(means), shift_gradient(means, DIFFERENCE)

    return differentiable(mean, with_gradient, pure=True)


def _traced_energies(objective: Objective, bits: jax.Array) -> Array:
    if isinstance(objective, Terms):
        return values_of_terms(objective, bits)
    return objective(cast(Bits, bits))  # the other forms are arithmetic that JAX can trace
