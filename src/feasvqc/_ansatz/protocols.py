"""What only some ansätze can do. An ansatz meets a protocol by having its methods."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

import jax
import numpy as np

from feasvqc._core.checks import share
from feasvqc._core.types import Array, Bits, Floats, Ints
from feasvqc._objectives.structured import Objective

if TYPE_CHECKING:
    from feasvqc._ansatz.distribution.formulas import Shots
    from feasvqc._ansatz.spaces import Space
    from feasvqc._arithmetic.gates import Predicate
    from feasvqc._circuits.counts import Cost


@runtime_checkable
class ClosedForm(Protocol):
    """Its mean energy needs no state vector. VQE then trains it without shots or a device."""

    def mean_energy(self, params: Array, energy: Objective) -> jax.Array:
        """The exact mean of ``energy`` at the angles ``params``, as JAX can differentiate it."""


@runtime_checkable
class Averaging(Protocol):
    """It has no closed form, but takes means that JAX can differentiate."""

    def feasible_mean(
        self, params: jax.Array, values: Callable[[Array], Array], shots: "Shots | None"
    ) -> jax.Array:
        """Of ``values(rows of bits)`` over feasible outcomes. Without shots: exact, or refused."""


@runtime_checkable
class Enumerable(Protocol):
    """Its basis states can be listed. GAS and QAOA are then emulated on it."""

    @property
    def num_states(self) -> int:
        """The number of basis states that general angles prepare, auxiliary wires included."""

    def states(self, params: Floats) -> Iterator[tuple[Bits, Floats]]:
        """Every such state once, in chunks: rows of bits, and their probabilities at ``params``."""


@runtime_checkable
class Relabellable(Protocol):
    """Some permutations of its wires keep the prepared set. Each is another order of induction."""

    def relabelling(self, rng: np.random.Generator, around: Bits | None) -> Ints:
        """A random one, as `Formulation.relabel` takes it, to train near the state ``around``."""


@runtime_checkable
class Countable(Protocol):
    """It counts its gates by a formula, so that a large circuit need not be built."""

    def count_gates(self) -> "Cost":
        """The gates of ``prepare_uniform`` as `lean` lowers them, and the work wires they use."""


@runtime_checkable
class Steerable(Protocol):
    """It knows the angles that give one solution, and those that spread out from any others."""

    def params_at(self, bits: Bits) -> Floats:
        """The angles at which the variable wires are measured as ``bits``, all but surely."""

    def with_floor(self, params: Floats, floor: float) -> Floats:
        """The angles that mix the share ``floor`` of the uniform state into each choice."""


@runtime_checkable
class Differentiable(Protocol):
    """It has a score function, so the shots of one circuit estimate the whole gradient."""

    def score_function(self, params: Floats, bits: Bits, weights: Floats) -> Floats:
        """The sum over the rows of ``bits`` of ``weights`` times the gradient of ``log p(row)``."""


@runtime_checkable
class Guarded(Protocol):
    """It can tell how badly a dead end breaks the constraints."""

    def violations(self, bits: Bits) -> Floats:
        """A number for each row of ``bits``, which is 0 if and only if it is feasible."""


def floored(ansatz: object, params: Floats, floor: float | None) -> Floats:
    """`Steerable.with_floor`, for a floor that the user may have given."""
    if floor is None:
        return params
    if not isinstance(ansatz, Steerable):
        raise ValueError("floor needs an ansatz with the methods with_floor and params_at")
    return ansatz.with_floor(params, share("floor", floor))


class SearchSpace(NamedTuple):
    """What Grover search has to know of its start.

    Attributes:
        size: the inverse of the least probability of a solution, or more.
        equal_masses: whether every probability is an integer multiple of the least.
        states: lists the states for the emulator, and refuses too many.
        is_complete: False if the angles leave some solution no probability at all.
    """

    size: float
    equal_masses: bool
    states: "Callable[[], Space]"
    is_complete: bool = True


@runtime_checkable
class Searchable(Protocol):
    """It knows its least probability without listing its states, so GAS can start at any size."""

    def search_space(self, params: Floats | None) -> SearchSpace:
        """That of the state at these angles, or of the uniform state."""


@runtime_checkable
class Checkable(Protocol):
    """Reversible gates tell its dead ends from solutions, so that GAS's oracles never mark them."""

    def feasibility_test(self) -> "Predicate":
        """Whether the variable wires are feasible. It may use the auxiliary wires, which are 0."""
