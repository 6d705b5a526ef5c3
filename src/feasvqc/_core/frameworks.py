"""Functions written in JAX, for arrays of NumPy, JAX, autograd and PyTorch alike.

The other frameworks see such a function as one operation. Its derivative is again a function of
JAX that they see so, which gives derivatives of any order. No framework is imported before the
user has imported it.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Tensor

Function: TypeAlias = Callable[..., Tensor]  # from arrays to one array


def numpy_for(array: Tensor) -> Any:
    """NumPy itself for its own arrays, and else that of JAX."""
    return np if isinstance(array, np.ndarray) else jnp


def call(function: Function, *arrays: Tensor) -> Tensor:
    """``function(*arrays)``, in the framework of the arrays, which can differentiate it.

    JAX arrays keep JAX's precision. All others are computed with in 64 bits.
    """
    if any(isinstance(array, jax.Array) for array in arrays):
        if any(map(_is_torch, arrays)) or any(map(_is_autograd, arrays)):
            raise ValueError("arrays of JAX cannot be mixed with those of PyTorch or autograd")
        return function(*map(jnp.asarray, arrays))
    if any(map(_is_torch, arrays)):
        torch = sys.modules["torch"]
        tensors = (array if _is_torch(array) else torch.tensor(array) for array in arrays)
        dtype = next((a.dtype for a in arrays if _is_torch(a) and a.is_floating_point()), None)
        return _torch_operation().apply(function, *tensors).to(dtype or torch.float64)
    if any(map(_is_autograd, arrays)):
        return _autograd_operation()(function, *arrays)
    return _in_numpy(function, *arrays)


def as_tensor(values: Any) -> Tensor:
    """An array of the framework that ``values`` belongs to or holds; None if that is just NumPy."""
    if isinstance(values, jax.Array) or _is_torch(values):
        return values
    leaves = jax.tree.leaves(values) if isinstance(values, list | tuple) else [values]
    if any(isinstance(leaf, jax.Array) for leaf in leaves):
        return jnp.asarray(values)
    if any(map(_is_autograd, leaves)):
        import autograd.numpy

        return autograd.numpy.array(values)
    if any(map(_is_torch, leaves)):
        torch, parts = sys.modules["torch"], map(as_tensor, values)
        pairs = zip(parts, values, strict=True)
        return torch.stack([torch.tensor(given) if part is None else part for part, given in pairs])
    return None


def _is_torch(array: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(array, torch.Tensor)


def _is_autograd(array: object) -> bool:
    """Whether autograd is differentiating it. Otherwise its arrays are those of NumPy."""
    tracer = sys.modules.get("autograd.tracer")
    return tracer is not None and tracer.isbox(array)


def _in_numpy(function: Function, *arrays: Tensor) -> Tensor:
    with enable_x64(True), jax.core.eval_context():  # a number, even inside a user's jit
        return np.array(function(*(jnp.asarray(np.asarray(array)) for array in arrays)))[()]


def _pullback(function: Function, index: int, cotangent: Tensor, *arrays: Tensor) -> Tensor:
    """The cotangent of argument number ``index``."""
    before, varied, after = arrays[:index], arrays[index], arrays[index + 1 :]
    value, pull = jax.vjp(lambda array: function(*before, array, *after), varied.astype(float))
    return pull(cotangent.astype(value.dtype))[0]


@cache
def _autograd_operation() -> Function:
    from autograd.extend import defvjp_argnum, primitive

    operation = primitive(_in_numpy)

    def derivative(position: int, _: Tensor, arguments: Sequence[Any], __: object) -> Function:
        function, *arrays = arguments
        pullback = partial(_pullback, function, position - 1)
        return lambda cotangent: operation(pullback, cotangent, *arrays)

    defvjp_argnum(operation, derivative)
    return operation


@cache
def _torch_operation() -> Any:
    torch = sys.modules["torch"]

    class Operation(torch.autograd.Function):  # type: ignore[name-defined]
        @staticmethod
        def forward(function: Function, *tensors: Tensor) -> Tensor:
            arrays = (tensor.detach().cpu().double().numpy() for tensor in tensors)
            return torch.as_tensor(_in_numpy(function, *arrays), device=tensors[0].device)

        @staticmethod
        def setup_context(context: Any, inputs: Sequence[Any], output: Tensor) -> None:
            context.function = inputs[0]
            context.save_for_backward(*inputs[1:])

        @staticmethod
        def backward(context: Any, cotangent: Tensor) -> tuple[Tensor, ...]:
            tensors = context.saved_tensors

            def pulled(index: int) -> Tensor:
                pullback = partial(_pullback, context.function, index)
                return Operation.apply(pullback, cotangent, *tensors).to(tensors[index])

            wanted = enumerate(context.needs_input_grad[1:])
            return None, *(pulled(index) if needed else None for index, needed in wanted)

        @staticmethod
        def vmap(_: Any, axes: Sequence[int | None], function: Function, *tensors: Tensor) -> Any:
            return Operation.apply(jax.vmap(function, tuple(axes[1:])), *tensors), 0

    return Operation
