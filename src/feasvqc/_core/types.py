"""Names for the kinds of value that the package passes around.

The aliases of ``Any`` mark where values come from libraries without types, or from JSON.
"""

from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
BigInts: TypeAlias = NDArray[np.object_]  # of Python, so of any size
Bits: TypeAlias = NDArray[np.uint8]  # [shot, wire], or [wire] for one shot
Mask: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = np.ndarray | jax.Array  # one of JAX may be traced
ArrayT = TypeVar("ArrayT", np.ndarray, jax.Array)  # NumPy in gives NumPy out, and JAX gives JAX
Scalar: TypeAlias = float | Array  # a number, which compiled code sees as an array
Outcomes: TypeAlias = tuple[Bits, Ints]  # distinct rows of bits, and how often each occurred
Seed: TypeAlias = int | np.random.Generator | None
Name: TypeAlias = int | str
Solution: TypeAlias = tuple[Any, ...]  # of ints, or a named tuple of such tuples

Tensor: TypeAlias = Any  # from PennyLane or a user: an array of NumPy, JAX, autograd or PyTorch
Operator: TypeAlias = Any  # of PennyLane
Device: TypeAlias = Any  # of PennyLane
Optimizer: TypeAlias = Any  # of Optax
OptState: TypeAlias = Any  # of Optax
Json: TypeAlias = Any
