"""How the wires carry the user's own variables. Every map is in JAX, and takes any leading axes."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from feasvqc._core.types import Ints
from feasvqc._objectives.structured import Affine, Objective


@dataclass(frozen=True, eq=False)
class Variables:
    """One wire for each entry of arrays of these ``shapes``, which are flattened and joined."""

    shapes: tuple[tuple[int, ...], ...]

    def read(self, bits: jax.Array) -> jax.Array:
        return bits

    def write(self, values: jax.Array) -> jax.Array:
        """The inverse of `read`, for values that have one."""
        return values

    def energy(self, cost: jax.Array) -> Objective:
        """``cost @ read(bits)``"""
        return Affine(self.write(cost))


@dataclass(frozen=True, eq=False)
class Digits(Variables):
    """Wire ``w`` adds ``place_value[w]`` to ``variable[w]``, which starts at its ``lowest``.

    A wire that carries no variable, such as a slack bit, has the place value 0.
    """

    variable: Ints
    place_value: Ints
    lowest: Ints

    def read(self, bits: jax.Array) -> jax.Array:
        values = jnp.zeros((*bits.shape[:-1], len(self.lowest)), bits.dtype) + self.lowest
        return values.at[..., self.variable].add(bits * self.place_value)

    def write(self, values: jax.Array) -> jax.Array:
        digits = (values - self.lowest)[..., self.variable] // self.place_value.clip(min=1) % 2
        return digits * (self.place_value > 0)

    def energy(self, cost: jax.Array) -> Affine:
        return Affine(cost[self.variable] * self.place_value, cost @ self.lowest)
