"""Round trips, with a wire for each leg."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc import templates
from feasvqc._ansatz import displacement, grids
from feasvqc._ansatz.base import Ansatz, Register
from feasvqc._ansatz.choices import ChoiceAnsatz, one_hot, one_hot_registers
from feasvqc._ansatz.recentring.base import Recentring
from feasvqc._ansatz.windows.tours import Tours
from feasvqc._circuits import counts
from feasvqc._constraints.rows import Row
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.precision import fresh
from feasvqc._core.types import Bits, Ints, Operator, Tensor
from feasvqc._objectives.structured import Affine, Objective


def successors(bits: Bits, cities: int) -> Ints:
    """The city that follows each city, for rows of bits with one leg out of each."""
    column = bits.reshape(len(bits), cities, cities - 1).argmax(axis=2)
    return column + (column >= np.arange(cities))


@dataclass(frozen=True, repr=False)
class TourAnsatz(ChoiceAnsatz):
    """One cycle through all cities.

    A city is the place that holds its successor. Inserting city ``k`` after ``u`` is then a
    displacement in which ``k`` may not pick its own place.
    """

    cities: int

    @cached_property
    def sizes(self) -> Ints:
        return np.arange(1, self.cities)  # city 1 can only follow city 0

    @property
    def num_wires(self) -> int:
        return self.cities * (self.cities - 1)

    @property
    def registers(self) -> tuple[Register, ...]:
        return one_hot_registers(self.cities, self.cities - 1)

    @cached_property
    def _legs(self) -> tuple[Ints, ...]:
        """The origin and the destination of each wire."""
        return np.nonzero(~np.eye(self.cities, dtype=bool))

    def _nearest(self, bits: Bits) -> Bits:
        """Follow its legs where they lead to a new city, and else go where a path begins."""
        legs, tour = np.zeros((self.cities,) * 2), [0]
        legs[self._legs] = bits
        while len(tour) < self.cities:
            legs[:, tour[-1]] = -np.inf
            tour.append(int(np.argmax(3 * legs[tour[-1]] - legs.max(axis=0).clip(min=0))))
        return (np.roll(tour, -1)[np.argsort(tour)][self._legs[0]] == self._legs[1]).view(np.uint8)

    def _pinned(self, ones: Ints) -> tuple[Ansatz, Ints] | None:
        """A tour of the paths that these legs make. At least two paths are left."""
        origins, destinations = (ends[ones[: self.cities - 2]] for ends in self._legs)
        following = dict(zip(origins.tolist(), destinations.tolist(), strict=True))
        if not 0 < len(origins) == len(following) == len(set(destinations)):
            return None
        firsts = np.setdiff1d(range(self.cities), destinations)
        lasts = firsts.tolist()
        for path in range(len(lasts)):
            while lasts[path] in following:
                lasts[path] = following.pop(lasts[path])
        if following:
            raise ValueError("infeasible: the legs that are fixed close a subtour")
        small = TourAnsatz(len(firsts))
        origins, destinations = np.array(lasts)[small._legs[0]], firsts[small._legs[1]]
        return small, origins * (self.cities - 1) + destinations - (destinations > origins)

    def _rows(self) -> list[Row]:
        """One leg out of each city, and one into it. That allows subtours."""
        into = np.argsort(self._legs[1], kind="stable").reshape(self.cities, -1)
        return [*grids.one_of_each(grids.grid_of(*into.shape)), *grids.used_once(into)]

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return templates.TourState(params, wires)

    def count_gates(self) -> counts.Cost:
        swaps, fresh = 2 * math.comb(self.cities, 3), math.comb(self.cities, 2) - 1
        return counts.forwarding(self.sizes, swaps, fresh, depth=19 * self.cities - 55)

    def bits(self, choices: Ints) -> Bits:
        picks = numpy_for(choices).pad(choices, ((0, 0), (1, 0)))
        following = displacement.final_contents(picks, picks[:, :0])
        return one_hot(following - (following > np.arange(self.cities)), self.cities - 1)

    def choices(self, bits: Bits) -> Ints:
        return displacement.undo(successors(bits, self.cities), self.cities)[0][:, 1:]

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        origins, destinations = map(fresh, self._legs)
        return displacement.place_marginals(_with_first_city(p))[destinations, origins]

    def mixed_expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Affine):
            return self.expectation(p, objective)
        length = jnp.zeros((self.cities, self.cities), p.dtype)
        length = length.at[self._legs[::-1]].set(objective.weights)
        where = displacement.mixed_place_marginals(_with_first_city(p))
        return jnp.vdot(where, length) + objective.constant

    def work(self, objective: Objective) -> float:
        return displacement.work(self.cities)

    def windowing(self, objective: Objective) -> Tours | None:
        return Tours(self.cities, objective) if isinstance(objective, Affine) else None

    def _recentring(self, energy: Objective) -> Recentring:
        from feasvqc._ansatz.recentring.displacements import TourRecentring

        lengths = np.asarray(energy.weights) if isinstance(energy, Affine) else None
        return TourRecentring(self, self.cities, lengths)

    def relabelling(self, rng: np.random.Generator, around: Bits | None) -> Ints:
        order = rng.permutation(self.cities)
        origins, destinations = (order[cities] for cities in self._legs)
        return origins * (self.cities - 1) + destinations - (destinations > origins)


def _with_first_city(p: jax.Array) -> jax.Array:
    """The square table of displacements: city 0 starts as its own successor."""
    return jnp.pad(p, ((1, 0), (0, 1))).at[0, 0].set(1)
