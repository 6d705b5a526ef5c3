"""A user's angles, bits and seeds, which may be traced, checked as far as they can be."""

from collections.abc import Callable
from functools import partial, reduce, wraps
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.distribution.formulas import Shots
from feasvqc._core import frameworks
from feasvqc._core.checks import integer
from feasvqc._core.types import Array, Bits, Seed, Tensor

if TYPE_CHECKING:
    from feasvqc._ansatz.base import Ansatz


def angles(ansatz: "Ansatz", params: Tensor) -> Tensor:
    """``params`` as a vector of its own framework."""
    tensor = frameworks.as_tensor(params)
    if tensor is None:
        return ansatz.check_params(params)
    if tuple(tensor.shape) != (ansatz.num_params,):
        raise ValueError(
            f"params must have shape {(ansatz.num_params,)}, not {tuple(tensor.shape)}; "
            "use jax.vmap for a batch"
        )
    return tensor.astype(float) if isinstance(tensor, jax.Array) else tensor


def variable_bits(ansatz: "Ansatz", bits: Tensor) -> Tensor:
    """One row of ``bits``, or several, without the auxiliary wires."""
    if isinstance(bits, str):
        bits = ["01".find(character) for character in bits]
    array = frameworks.as_tensor(bits)
    if array is None:
        array = np.asarray(bits)
        if not np.isin(array, (0, 1)).all():
            raise ValueError("bits must be 0 or 1")
    if array.ndim not in (1, 2) or array.shape[-1] not in (ansatz.num_variables, ansatz.num_wires):
        raise ValueError(
            f"expected {ansatz.num_variables} bits, one for each variable wire, or rows of those; "
            f"got shape {tuple(array.shape)}"
        )
    return array[..., : ansatz.num_variables]


def estimable(
    formula: Callable[..., jax.Array],
    params: Tensor,
    shots: int | None,
    seed: int | jax.Array | None,
) -> Tensor:
    """``formula(params, shots)`` in the framework of ``params``, or in JAX if the seed is a key."""
    if isinstance(seed, jax.Array) and isinstance(params, np.ndarray):
        params = jnp.asarray(params)
    return frameworks.call(partial(formula, shots=Shots.of(shots, seed)), params)


def traceable_sampler(sample: Callable[..., Bits]) -> Callable[..., Tensor]:
    """Let a method ``sample``, written for NumPy, also take traced angles and keys of JAX."""

    @wraps(sample)
    def method(self: "Ansatz", params: Tensor, shots: int, seed: Seed | jax.Array = None) -> Array:
        if not isinstance(seed, jax.Array) and not isinstance(params, jax.core.Tracer):
            return sample(self, _detached(params), shots, seed)
        shape = jax.ShapeDtypeStruct((integer("shots", shots), self.num_wires), np.uint8)

        def measure(params: Array, key: Array | None) -> Bits:
            plain = seed if key is None else np.random.default_rng(np.asarray(key).tolist())
            return np.asarray(sample(self, np.asarray(params), shots, plain), np.uint8)

        fixed, key = jax.lax.stop_gradient(angles(self, params)), _key_data(seed)
        if not isinstance(fixed, jax.core.Tracer):
            self.check_params(fixed)
        if key is not None and (bits := self._sample_in_jax(fixed, shots, _key(key))) is not None:
            return bits
        if not any(isinstance(array, jax.core.Tracer) for array in (fixed, key)):
            return jnp.asarray(measure(fixed, key))  # an exception then arrives as itself
        if key is None and not isinstance(seed, int | np.integer):
            raise ValueError("under jit or vmap, seed must be a key of JAX or an integer")
        return jax.pure_callback(measure, shape, fixed, key, vmap_method="sequential")

    return method


def _detached(params: Tensor) -> Tensor:
    return params.detach().cpu().numpy() if hasattr(params, "detach") else params


def _key(data: jax.Array) -> jax.Array:
    """A key of JAX from `_key_data`, which may also be a plain integer."""
    return reduce(jax.random.fold_in, data.ravel(), jax.random.key(0))


def _key_data(seed: Seed | jax.Array) -> jax.Array | None:
    """The integers in a seed of JAX, or None for any other seed."""
    if not isinstance(seed, jax.Array):
        return None
    is_typed = jnp.issubdtype(seed.dtype, jax.dtypes.prng_key)
    data = jax.random.key_data(seed) if is_typed else seed
    if data.ndim > 1 or not jnp.issubdtype(data.dtype, jnp.integer):
        raise ValueError("seed must be one key; use jax.vmap for several")
    return data
