"""JAX's context for 64 bits, under one name in every version."""

import jax
import jax.experimental
import numpy as np

# `enable_x64(True)` or `enable_x64(False)`. Each thread has its own setting.
enable_x64 = vars(jax if hasattr(jax, "enable_x64") else jax.experimental)["enable_x64"]


def fresh(array: np.ndarray) -> np.ndarray:
    """A stored array, for use as a constant in traced code.

    JAX remembers an array's type by its identity, and then fails on it in the other precision.
    """
    return array.copy()
