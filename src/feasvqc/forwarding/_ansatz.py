"""The template and the ansatz of a recipe."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from feasvqc import templates
from feasvqc._ansatz.choices import MAX_SUMMED_STATES, ChoiceAnsatz
from feasvqc._ansatz.distribution.choices import ChoiceFormulas
from feasvqc._ansatz.distribution.formulas import Shots, mean_with_score
from feasvqc._core.types import Array, ArrayT, Bits, Floats, Ints, Mask, Tensor
from feasvqc._objectives.structured import Objective
from feasvqc.forwarding._recipe import Recipe
from feasvqc.templates._base import AngleReader, WeightedTemplate

_MAX_LISTED_STATES = 1 << 18  # over which the auxiliary wires are summed out


class ForwardingState(WeightedTemplate):
    """From zeros, make the choices of a recipe, each with its angles, and apply its gates."""

    def __init__(self, weights: Tensor, wires: WiresLike, recipe: Recipe) -> None:
        shape = (int((recipe.sizes - 1).sum()),)
        super().__init__(
            weights, self._check_wires(wires, len(recipe.labels)), shape, recipe=recipe
        )

    @staticmethod
    def _gates(weights: Tensor, wires: list[Hashable], recipe: Recipe) -> Iterator[Operator]:
        angles, labels = AngleReader(weights), dict(enumerate(wires))
        for places, one_hot in recipe.choices:
            own = [wires[place] for place in places]
            if one_hot:
                yield templates.WState(angles.take(len(own) - 1), own)
            else:
                yield qp.RY(angles.next(), own)
        for gate in recipe.gates:
            yield gate.map_wires(labels)


@dataclass(frozen=True, repr=False)
class RecipeAnsatz(ChoiceAnsatz):
    """Several states may hold one solution, and differ on auxiliary wires.

    So a row that `choices` returns ends with the variables, and `probability` sums over every
    state that has them. Where the states are too many to list, it counts the one that was given.
    """

    recipe: Recipe

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """What the base and the steps call each wire."""
        return self.recipe.labels

    @property
    def sizes(self) -> Ints:
        return self.recipe.sizes

    @property
    def num_wires(self) -> int:
        return len(self.recipe.labels)

    @property
    def num_variables(self) -> int:
        return self.recipe.num_variables

    @property
    def is_traceable(self) -> bool:
        return False  # a user's steps run in NumPy

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        return ForwardingState(params, wires, self.recipe)

    def bits(self, choices: Ints) -> Bits:
        return self.recipe.run(choices[:, : len(self.sizes)])

    def choices(self, bits: Bits) -> Ints:
        variables = bits[:, : self.num_variables]
        if self._listed is None:
            missing_wires = self.num_wires - bits.shape[1]
            outcomes = self.recipe.undo(np.pad(bits, ((0, 0), (0, missing_wires))))
        else:
            outcomes = self._listed[0][[self._holding(row).argmax() for row in variables]]
        return np.hstack([outcomes, variables])

    def path_probability(self, p: ArrayT, choices: Ints) -> ArrayT:
        outcomes, variables = np.hsplit(choices, [len(self.sizes)])
        if not variables.size:
            return super().path_probability(p, outcomes)
        if self._listed is None:
            prepared = (self.bits(outcomes)[:, : self.num_variables] == variables).all(axis=1)
            return prepared * super().path_probability(p, outcomes)
        groups = (self._listed[0][self._holding(row)] for row in variables)
        return qp.math.stack(
            [ChoiceAnsatz.path_probability(self, p, group).sum() for group in groups]
        )

    def cells(self, choices: Ints) -> Ints:
        return super().cells(choices[:, : len(self.sizes)])

    def _formulas(self) -> ChoiceFormulas:
        return _RecipeFormulas(self)

    def indicator(self, choices: Ints) -> Floats:
        return super().indicator(choices[: len(self.sizes)])

    def work(self, objective: Objective) -> float:
        return self.num_states * (11 * self.valid.size + self.num_variables)  # a sum over states

    @cached_property
    def _listed(self) -> tuple[Ints, Bits] | None:
        """Each state's outcomes and packed variables, where a solution may have several states."""
        if self.num_wires == self.num_variables or self.num_states > _MAX_LISTED_STATES:
            return None
        outcomes = self.unrank(np.arange(self.num_states))
        return outcomes, np.packbits(self.bits(outcomes)[:, : self.num_variables], axis=1)

    def _holding(self, variables: Ints) -> Mask:
        """Which listed states have these variables."""
        assert self._listed is not None
        return (self._listed[1] == np.packbits(variables)).all(axis=1)


@dataclass(frozen=True)
class _RecipeFormulas(ChoiceFormulas):
    """The gates of a recipe are arbitrary, so what concerns its wires is a sum over its states."""

    def marginals(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        ansatz = self.ansatz
        if shots is None or ansatz.num_states <= MAX_SUMMED_STATES:
            return super().marginals(params, shots)
        bits = shots.take(ansatz, params)
        variables = jnp.asarray(bits[:, : ansatz.num_variables], params.dtype)
        summed = ansatz.num_wires > ansatz.num_variables and ansatz.num_states <= _MAX_LISTED_STATES
        score = self.log_prob(params, variables) if summed else self.log_prob_of_paths(params, bits)
        return mean_with_score(variables, score)

    def log_prob(self, params: jax.Array, bits: Array) -> jax.Array:
        ansatz = self.ansatz
        if ansatz.num_wires == ansatz.num_variables:
            return self.log_prob_of_paths(params, bits)
        if ansatz.num_states > _MAX_LISTED_STATES:
            raise ValueError(
                "log_prob sums over the auxiliary wires of this family, and its "
                f"{ansatz.num_states:,} states are more than the {_MAX_LISTED_STATES:,} that are "
                "listed; make those wires variables"
            )
        choices = ansatz.unrank(np.arange(ansatz.num_states))
        states = ansatz.bits(choices)[:, : ansatz.num_variables]
        logs = self.log_prob_of_cells(params, ansatz.cells(choices))

        def of_row(row: jax.Array) -> jax.Array:
            holding = (row == states).all(axis=1) & jnp.isfinite(logs)
            terms = jnp.where(holding.any(), jnp.where(holding, logs, -jnp.inf), 0)
            return jnp.where(holding.any(), jax.nn.logsumexp(terms), -jnp.inf)

        return jax.lax.map(jax.checkpoint(of_row), bits)
