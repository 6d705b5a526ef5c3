"""Ansätze that make independent choices, and then only permute basis states.

Choice ``k`` has ``sizes[k]`` outcomes. It is a W chain, or an RY rotation if it has two. The
probabilities of all choices form one table ``p[k, outcome]``, padded with zeros, which the methods
here take in place of angles. Measuring the circuit is drawing each choice, then applying `bits`.
"""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz import spaces
from feasvqc._ansatz.base import NEVER, Ansatz, Register
from feasvqc._ansatz.distribution.choices import NO_CELL, ChoiceFormulas
from feasvqc._ansatz.distribution.formulas import values_of_terms
from feasvqc._ansatz.protocols import SearchSpace
from feasvqc._ansatz.recentring.base import ChoiceRecentring, Recentring
from feasvqc._core.checks import integer
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import ArrayT, Bits, Floats, Ints, Mask, Seed
from feasvqc._objectives.structured import Affine, Objective, Terms

if TYPE_CHECKING:
    from feasvqc._ansatz.windows.base import Windowing

ANY = -1  # stands for a choice on which the solution does not depend
_FEW_SHOTS = 8  # compared with every outcome at once
MAX_SUMMED_STATES = 50_000  # their bits become constants of the compiled code
_RESIDUE = np.exp(-40.0)  # the probability that a basis state leaves to each other outcome


def one_hot_registers(rows: int, width: int) -> tuple[Register, ...]:
    """A one-hot register for each row of a grid of wires."""
    words = np.eye(width, dtype=np.uint8)
    return tuple(Register(wires, words) for wires in np.arange(rows * width).reshape(rows, width))


def one_hot(values: Ints, width: int) -> Bits:
    """Each row of ``values`` as a grid of bits, flattened."""
    hot = values[:, :, None] == np.arange(width)
    return hot.view(np.uint8).reshape(len(values), values.shape[1] * width)


class ChoiceAnsatz(Ansatz):
    """The interface of the families that make independent choices, and all that follows from it.

    Subclasses are frozen dataclasses of the shape alone, so that compiled code is shared.

    Attributes:
        blocks: a quicker way to list its states for the emulator of GAS, where it has one.
    """

    # The branches that an angle splits never interfere, so even a controlled rotation has them.
    has_two_term_shifts = True
    _trainer = "annealing"
    blocks: ClassVar[type[spaces.Enumerated] | None] = None

    @property
    @abstractmethod
    def sizes(self) -> Ints:
        """The number of outcomes of each choice, in the order of the angles."""

    @abstractmethod
    def bits(self, choices: Ints) -> Bits:
        """The value of every wire, for each row of ``choices``."""

    @abstractmethod
    def choices(self, bits: Bits) -> Ints:
        """Undo `bits` for prepared states, with ANY where the variables do not tell."""

    @property
    def is_traceable(self) -> bool:
        """Whether `bits`, `choices`, `cells` and `draw` take arrays of JAX too."""
        return True

    @property
    def num_params(self) -> int:
        """The number of angles."""
        return int((self.sizes - 1).sum())

    # Angles and probabilities

    @cached_property
    def valid(self) -> Mask:
        """Which cells of a table of probabilities are outcomes, and not padding."""
        return np.arange(self.sizes.max(initial=1)) < self.sizes[:, None]

    @cached_property
    def has_angle(self) -> Mask:
        """Which cells have an angle: all outcomes but the last of each choice."""
        return np.arange(self.valid.shape[1]) < self.sizes[:, None] - 1

    def half_angles(self, params: ArrayT) -> ArrayT:
        """Half of each cell's angle, or 0. The cosine takes that outcome; the sine passes on."""
        xp = numpy_for(params)
        slots = np.where(self.has_angle, self.has_angle.cumsum().reshape(self.valid.shape), 0)
        return xp.concatenate([xp.zeros(1, params.dtype), params])[slots] / 2

    def choice_probabilities(self, params: ArrayT) -> ArrayT:
        """The table ``p`` at these angles. NumPy in gives NumPy out, and JAX gives JAX."""
        xp = numpy_for(params)
        half = self.half_angles(params)
        passed_on = xp.cumprod(xp.sin(half[:, :-1]) ** 2, axis=1)
        return xp.cos(half) ** 2 * xp.concatenate([xp.ones_like(half[:, :1]), passed_on], axis=1)

    def angles(self, p: ArrayT) -> ArrayT:
        """The angles in ``[0, pi]`` that give the table ``p``."""
        xp = numpy_for(p)
        rows, columns = np.nonzero(self.has_angle)
        rest = xp.cumsum(p[:, ::-1], axis=1)[:, ::-1]
        return 2 * xp.arctan2(xp.sqrt(rest[rows, columns + 1]), xp.sqrt(p[rows, columns]))

    def uniform_probabilities(self) -> Floats:
        return self.valid / self.sizes[:, None]

    def uniform_params(self) -> Floats:
        return self.angles(self.uniform_probabilities())

    def with_floor(self, params: Floats, floor: float) -> Floats:
        return self.angles(
            (1 - floor) * self.choice_probabilities(params) + floor * self.uniform_probabilities()
        )

    def quenched(self, scores: Floats) -> Floats:
        """The table in which each choice takes the outcome of its highest score."""
        scores = np.where(self.valid, np.nan_to_num(np.asarray(scores)), -np.inf)
        leading = np.arange(scores.shape[1]) == scores.argmax(axis=1)[:, None]
        return np.where(leading, 1.0, self.valid * _RESIDUE)

    def params_at(self, bits: Bits) -> Floats:
        (choices,) = self.choices(bits[None])
        return self.angles(self.quenched(self.indicator(choices)))

    def _params_fitting(self, bits: Bits, weights: Floats, floor: float) -> Floats:
        shares = self.shares(self.choices(bits), (1 - floor) * weights)
        rest = 1 - shares.sum(axis=1, keepdims=True)
        return self.angles(shares + rest * self.uniform_probabilities())

    # Measurements

    def sample(self, params: ArrayLike, shots: int, seed: Seed = None) -> Bits:
        p = self.choice_probabilities(self.check_params(params))
        return self.bits(self.draw(p, integer("shots", shots), np.random.default_rng(seed)))

    def _sample_in_jax(self, params: jax.Array, shots: int, key: jax.Array) -> jax.Array | None:
        return self._formulas().sample(params, shots, key) if self.is_traceable else None

    def probabilities(self, params: ArrayLike, bits: Bits) -> Floats:
        p, bits = self.choice_probabilities(self.check_params(params)), np.asarray(bits, np.uint8)
        found, prepared = np.zeros(len(bits)), self.prepares(bits)
        if prepared.any():
            found[prepared] = self.path_probability(p, self.choices(bits[prepared]))
        return found

    def draw(self, p: Floats, shots: int, rng: np.random.Generator) -> Ints:
        """Draw every choice, ``shots`` times."""
        totals = p.cumsum(axis=1)
        levels = rng.random((shots, len(p))) * totals[:, -1]
        if shots <= _FEW_SHOTS or not isinstance(p, np.ndarray):
            passed = (totals[:, :-1] <= levels[:, :, None]).sum(axis=2)
            return numpy_for(p).minimum(passed, self.sizes - 1)  # JAX's sums round unevenly
        choices = np.zeros(levels.shape, dtype=np.intp)
        for total in totals.T[:-1]:
            choices += total <= levels
        return choices

    def path_probability(self, p: ArrayT, choices: Ints) -> ArrayT:
        """The probability of each row of ``choices``."""
        xp = numpy_for(p)
        return xp.where(choices == ANY, 1.0, p[np.arange(len(p)), choices]).prod(axis=1)

    def cells(self, choices: Ints) -> Ints:
        """The places in the flattened table of the outcomes in each row of ``choices``."""
        firsts = np.arange(len(self.sizes)) * self.valid.shape[1]
        return numpy_for(choices).where(choices == ANY, NO_CELL, firsts + choices)

    def shares(self, choices: Ints, weights: Floats) -> Floats:
        """A table like ``p``, with the ``weights`` of the rows of ``choices`` on their outcomes."""
        cells = self.cells(choices)
        taken, spread = cells != NO_CELL, np.broadcast_to(weights[:, None], cells.shape)
        totals = np.bincount(cells[taken], spread[taken], self.valid.size)
        return totals.astype(float).reshape(self.valid.shape)

    def prepares(self, bits: Bits) -> Mask:
        variables = bits[:, : self.num_variables]
        known = np.ones(len(bits), dtype=bool)
        for wires, words in self.registers:
            known &= (variables[:, None, wires] == words).all(axis=2).any(axis=1)
        if known.any():
            choices = np.maximum(self.choices(bits[known]), 0)
            same = (self.bits(choices)[:, : self.num_variables] == variables[known]).all(axis=1)
            same[same] = (
                self.path_probability(np.sign(self.uniform_probabilities()), choices[same]) > 0
            )
            known[known] = same
        return known

    def least_probability(self, p: Floats) -> float:
        """A lower bound on the probability of any state that can be measured at all."""
        return float(np.where(p > 0, p, 1.0).min(axis=1).prod())

    # Every prepared state

    @property
    def num_states(self) -> int:
        """The number of basis states that general angles prepare, auxiliary wires included."""
        return math.prod(size**times for size, times in Counter(self.sizes.tolist()).items())

    @property
    def num_solutions(self) -> int:
        """The number of those states that differ on the variable wires."""
        return self.num_states

    @property
    def is_grid(self) -> bool:
        """Whether every choice is always made, so that any outcomes combine into a state."""
        return type(self).unrank is ChoiceAnsatz.unrank

    def unrank(self, ranks: Ints) -> Ints:
        """The choices of the states with these numbers, which are below `num_states`."""
        choices = np.empty((len(self.sizes), len(ranks)), dtype=np.intp)
        for k in reversed(range(len(self.sizes))):
            ranks, choices[k] = np.divmod(ranks, self.sizes[k])
        return choices.T

    def all_choices(self, chunk: int = 1 << 15) -> Iterator[Ints]:
        """The choices of every prepared state, a chunk at a time."""
        for start in range(0, self.num_states, chunk):
            yield self.unrank(np.arange(start, min(start + chunk, self.num_states)))

    def states(self, params: Floats) -> Iterator[tuple[Bits, Floats]]:
        p = self.choice_probabilities(params)
        for choices in self.all_choices():
            yield self.bits(choices), self.path_probability(p, choices)

    def search_space(self, params: Floats | None) -> SearchSpace:
        uniform = self.uniform_probabilities()
        if params is None:
            return SearchSpace(self.num_states, True, partial(spaces.quickest, self, uniform, True))
        p = self.choice_probabilities(params)
        p = np.where(p > NEVER, p, 0.0)
        size = spaces.size_for(self.least_probability(p))
        equal_masses = np.allclose(p, uniform, rtol=1e-9, atol=0)
        states = partial(spaces.quickest, self, p, False)
        return SearchSpace(size, equal_masses, states, bool(p[uniform > 0].all()))

    # What a family gives to the formulas of its distribution, in JAX

    def _formulas(self) -> ChoiceFormulas:
        return ChoiceFormulas(self)

    def mean_energy(self, params: jax.Array, energy: Objective) -> jax.Array:
        return self._formulas().mean_energy(params, energy)

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        """The probability that each variable wire is measured as 1."""
        weights, bits = self._every_state(p)
        return weights @ bits

    def expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        """The exact mean energy. Families override this where they have a closed form."""
        if isinstance(objective, Affine):
            return self.wire_marginals(p) @ objective.weights + objective.constant
        assert isinstance(objective, Terms)
        weights, bits = self._every_state(p)
        return weights @ values_of_terms(objective, jnp.asarray(bits, p.dtype))

    def _every_state(self, p: jax.Array) -> tuple[jax.Array, Bits]:
        if self.num_states > MAX_SUMMED_STATES:
            raise ValueError(
                f"this ansatz has no closed form for its means, and its {self.num_states:,} "
                f"states are more than the {MAX_SUMMED_STATES:,} that are summed; pass shots"
            )
        choices = self.unrank(np.arange(self.num_states))
        return self.path_probability(p, choices), self.bits(choices)[:, : self.num_variables]

    def visits(self, p: jax.Array) -> jax.Array:
        """The probability that each choice is made at all."""
        return jnp.ones(len(p), p.dtype)

    def indicator(self, choices: Ints) -> Floats:
        """A table like ``p`` that is 1 on the outcomes of one row of choices, and 0 elsewhere."""
        return 1.0 * (choices[:, None] == np.arange(self.valid.shape[1]))

    # Structure that makes training quicker. A family that has none keeps the defaults.

    @property
    def shared_flags(self) -> int:
        """The flags that are chosen first, if each later choice picks one and thereby sets it."""
        return 0

    def with_flags(self, flags: int) -> "ChoiceAnsatz":
        """The same family with so many `shared_flags`."""
        raise NotImplementedError

    @property
    def which_are_bits(self) -> list[bool] | None:
        """For each choice, if all are free bits or one-hot rows that are measured as they stand."""
        return None

    @property
    def free_bits(self) -> int:
        """The last wires, if each is just a rotation."""
        return 0

    def each(self, p: ArrayT) -> Iterator[tuple["ChoiceAnsatz", ArrayT]]:
        """Each independent part, with its own table of probabilities."""
        yield self, p

    def stacked(self, tables: Iterable[Floats]) -> Floats:
        """The parts' tables as one."""
        width = self.valid.shape[1]
        padded = (
            t if t.shape[1] == width else np.pad(t, ((0, 0), (0, width - t.shape[1])))
            for t in tables
        )
        return np.concatenate(list(padded))

    def mixed_expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        """The mean energy, perhaps by a quicker way that needs every outcome to be uncertain."""
        return self.expectation(p, objective)

    def work(self, objective: Objective) -> float:
        """A rough count of the operations in one gradient, which sizes the default effort."""
        return 21 * self.valid.size + sum(np.size(leaf) for leaf in jax.tree.leaves(objective))

    def _recentring(self, energy: Objective) -> Recentring:
        return ChoiceRecentring(self)

    def windowing(self, objective: Objective) -> "Windowing | None":
        """Its windows as arrays, if a compiled move can train them under this energy."""
        return None
