"""How the wires carry the user's own variables. Every map is in JAX, and takes any leading axes."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from feasvqc._core.precision import fresh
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
        variable, place_value, lowest = map(fresh, (self.variable, self.place_value, self.lowest))
        values = jnp.zeros((*bits.shape[:-1], len(lowest)), bits.dtype) + lowest
        return values.at[..., variable].add(bits * place_value)

    def write(self, values: jax.Array) -> jax.Array:
        above = (values - fresh(self.lowest))[..., fresh(self.variable)]
        return above // self.place_value.clip(min=1) % 2 * (self.place_value > 0)

    def energy(self, cost: jax.Array) -> Affine:
        weights = cost[fresh(self.variable)] * fresh(self.place_value)
        return Affine(weights, cost @ fresh(self.lowest))
