"""Several ansätze side by side."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.base import Register, as_one_operation
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.distribution.choices import NO_CELL
from feasvqc._ansatz.protocols import Countable, Relabellable
from feasvqc._ansatz.recentring.base import Recentring
from feasvqc._ansatz.windows.base import Windowing
from feasvqc._ansatz.windows.positions import ToursByPosition
from feasvqc._circuits import counts
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import ArrayT, Bits, Floats, Ints, Operator, Tensor
from feasvqc._objectives.programs import Split
from feasvqc._objectives.structured import Objective, Pairwise


def _slices(lengths: Iterable[int], start: int = 0) -> list[slice]:
    ends = itertools.accumulate(lengths, initial=start)
    return [slice(*pair) for pair in itertools.pairwise(ends)]


@dataclass(frozen=True, repr=False)
class ProductAnsatz(ChoiceAnsatz):
    """Independent parts. The variables of all come first, and then their auxiliary wires."""

    parts: tuple[ChoiceAnsatz, ...]

    @cached_property
    def sizes(self) -> Ints:
        return np.concatenate([part.sizes for part in self.parts])

    @property
    def num_wires(self) -> int:
        return sum(part.num_wires for part in self.parts)

    @property
    def num_variables(self) -> int:
        return sum(part.num_variables for part in self.parts)

    @cached_property
    def _variables(self) -> list[slice]:
        return _slices(part.num_variables for part in self.parts)

    @cached_property
    def _columns(self) -> list[slice]:
        """Where each part lies in a row of choices."""
        return _slices(part.unrank(np.zeros(1, dtype=np.intp)).shape[1] for part in self.parts)

    def each(self, p: ArrayT) -> Iterator[tuple[ChoiceAnsatz, ArrayT]]:
        rows = _slices(len(part.sizes) for part in self.parts)
        for part, own in zip(self.parts, rows, strict=True):
            yield part, p[own, : part.valid.shape[1]]

    @property
    def registers(self) -> tuple[Register, ...]:
        return tuple(
            Register(wires + own.start, words)
            for part, own in zip(self.parts, self._variables, strict=True)
            for wires, words in part.registers
        )

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        import pennylane as qp

        params = qp.math.stack(params) if isinstance(params, list | tuple) else params
        if qp.math.shape(params)[-1:] != (self.num_params,):
            raise ValueError(
                f"expected {self.num_params} angles, got shape {qp.math.shape(params)}"
            )
        angles = _slices(part.num_params for part in self.parts)
        spare = _slices((q.num_wires - q.num_variables for q in self.parts), self.num_variables)
        pieces = list(zip(self.parts, angles, self._variables, spare, strict=True))

        def queue(labels: list[Hashable]) -> None:
            for part, own, variables, auxiliary in pieces:
                part.template(params[..., own], labels[variables] + labels[auxiliary])

        return as_one_operation(queue, wires)

    def count_gates(self) -> counts.Cost:
        return counts.side_by_side(
            [
                part.count_gates()
                if isinstance(part, Countable)
                else counts.by_lowering(part.prepare_uniform)
                for part in self.parts
            ]
        )

    def bits(self, choices: Ints) -> Bits:
        xp = numpy_for(choices)
        halves = [
            xp.hsplit(part.bits(choices[:, own]), [part.num_variables])
            for part, own in zip(self.parts, self._columns, strict=True)
        ]
        return xp.hstack([half[side] for side in (0, 1) for half in halves])

    def choices(self, bits: Bits) -> Ints:
        pairs = zip(self.parts, self._variables, strict=True)
        return numpy_for(bits).hstack([part.choices(bits[:, own]) for part, own in pairs])

    def uniform_probabilities(self) -> Floats:
        return self.stacked(part.uniform_probabilities() for part in self.parts)

    def draw(self, p: Floats, shots: int, rng: np.random.Generator) -> Ints:
        return numpy_for(p).hstack([part.draw(own, shots, rng) for part, own in self.each(p)])

    def path_probability(self, p: ArrayT, choices: Ints) -> ArrayT:
        pairs = zip(self.each(p), self._columns, strict=True)
        factors = (part.path_probability(own, choices[:, at]) for (part, own), at in pairs)
        return math.prod(factors, start=numpy_for(p).ones(len(choices), p.dtype))

    def cells(self, choices: Ints) -> Ints:
        xp = numpy_for(choices)
        rows, found = _slices(len(part.sizes) for part in self.parts), []
        for part, own, at in zip(self.parts, rows, self._columns, strict=True):
            cells = part.cells(choices[:, at])
            row, outcome = divmod(cells, part.valid.shape[1])
            moved = (own.start + row) * self.valid.shape[1] + outcome
            found.append(xp.where(cells == NO_CELL, NO_CELL, moved))
        return xp.hstack(found)

    def shares(self, choices: Ints, weights: Floats) -> Floats:
        pairs = zip(self.parts, self._columns, strict=True)
        return self.stacked(part.shares(choices[:, own], weights) for part, own in pairs)

    def least_probability(self, p: Floats) -> float:
        return math.prod(part.least_probability(own) for part, own in self.each(p))

    @property
    def num_states(self) -> int:
        return math.prod(part.num_states for part in self.parts)

    def unrank(self, ranks: Ints) -> Ints:
        choices = []
        for part in reversed(self.parts):
            ranks, own = np.divmod(ranks, min(part.num_states, 2**63 - 1))
            choices.append(part.unrank(own))
        return np.hstack(choices[::-1])

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        return jnp.concatenate([part.wire_marginals(own) for part, own in self.each(p)])

    def expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Split):
            return super().expectation(p, objective)
        pairs = zip(self.each(p), objective.parts, strict=True)
        within = sum(part.expectation(own, energy) for (part, own), energy in pairs)
        return within + self.wire_marginals(p)[objective.pairs].prod(axis=1) @ objective.weights

    def work(self, objective: Objective) -> float:
        if not isinstance(objective, Split):
            return sum(part.work(objective) for part in self.parts)
        pairs = zip(self.parts, objective.parts, strict=True)
        return sum(part.work(energy) for part, energy in pairs) + objective.pairs.size

    def visits(self, p: jax.Array) -> jax.Array:
        return jnp.concatenate([part.visits(own) for part, own in self.each(p)])

    def indicator(self, choices: Ints) -> Floats:
        pairs = zip(self.parts, self._columns, strict=True)
        return self.stacked(part.indicator(choices[own]) for part, own in pairs)

    def windowing(self, objective: Objective) -> Windowing | None:
        """A program that is one family is trained as that family is."""
        if len(self.parts) > 1 or not isinstance(objective, Split):
            return None
        (part,), (energy,) = self.parts, objective.parts
        tours = ToursByPosition.of(energy) if isinstance(energy, Pairwise) else None
        return tours or part.windowing(energy)

    def _recentring(self, energy: Objective) -> Recentring:
        is_family = len(self.parts) == 1 and isinstance(energy, Split)
        return self.parts[0]._recentring(energy) if is_family else super()._recentring(energy)

    def relabelling(self, rng: np.random.Generator, around: Bits | None) -> Ints:
        layout = np.arange(self.num_variables)
        for part, own in zip(self.parts, self._variables, strict=True):
            if isinstance(part, Relabellable):
                moved = part.relabelling(rng, None if around is None else around[own])
                layout[own] = own.start + moved
        return layout
