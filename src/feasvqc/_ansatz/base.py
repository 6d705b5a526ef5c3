"""The core that every ansatz has: its template, its shape, and its distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from feasvqc._ansatz.distribution import arguments
from feasvqc._ansatz.distribution.formulas import Formulas
from feasvqc._ansatz.distribution.simulated import SimulatedFormulas
from feasvqc._ansatz.gibbs import NoGibbs
from feasvqc._ansatz.protocols import Steerable
from feasvqc._ansatz.recentring.base import Recentring
from feasvqc._constraints.rows import Row
from feasvqc._core import frameworks
from feasvqc._core.checks import finite_array, integer
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Bits, Floats, Ints, Mask, Operator, Seed, Tensor
from feasvqc._objectives.structured import Affine

if TYPE_CHECKING:
    from feasvqc._objectives.structured import Objective

NEVER = 1e-24  # a smaller probability is what floating point leaves of 0, as in cos^2(pi / 2)
_COLD = 0.05  # a temperature, in bits that differ
MAX_SIMULATED_WIRES = 26  # a state vector of 1 GB


class Register(NamedTuple):
    """Wires that hold one of the rows of ``words`` in every prepared state."""

    wires: Ints
    words: Bits


class Ansatz(ABC):
    """A parameterised state preparation. Call it inside a QNode to queue its template.

    A subclass writes `num_wires`, `num_params` and `template`. The defaults of `sample` and
    `probabilities` then simulate the template, which limits its size; write both to lift that.
    What else an ansatz can do, it shows by having the methods of a protocol, for which the solvers
    ask. The manual's page on extending lists them, and `feasvqc.testing.check_ansatz` holds each
    to the template.

    `marginals`, `log_prob`, `entropy` and `metric_tensor` take angles of NumPy, JAX, autograd or
    PyTorch, and can be differentiated there. The built-in families need no state vector for them.
    Any other circuit is simulated, on at most 18 wires.

    Attributes:
        name: what summaries call it, where a problem has several kinds of ansatz.
        has_dead_ends: whether some shots break a constraint, even without noise.
        has_two_term_shifts: whether each probability is a sinusoid of period ``2 pi`` in each
            angle. Two shifted circuits then give an exact partial derivative.
    """

    name: str | None = None
    has_dead_ends: bool = False
    has_two_term_shifts: bool = False
    _trainer: ClassVar[str | None] = None  # the name of VQE's default, if one is written for it
    _trainer_settings: ClassVar[dict[str, object]] = {}  # in place of that trainer's own defaults
    _rows_are_exact = False

    def __init_subclass__(cls) -> None:
        """A family writes `sample` for NumPy, and gets keys of JAX and traced angles from here."""
        super().__init_subclass__()
        if "sample" in vars(cls):
            cls.sample = arguments.traceable_sampler(cls.sample)  # type: ignore[method-assign]

    @property
    @abstractmethod
    def num_wires(self) -> int:
        """The variable wires, then any auxiliary ones."""

    @property
    def num_variables(self) -> int:
        """The wires that carry the solution."""
        return self.num_wires

    @property
    @abstractmethod
    def num_params(self) -> int:
        """The number of angles."""

    @abstractmethod
    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        """Queue the gates that prepare the state from zeros.

        Args:
            params: a vector of `num_params` angles, which may be traced.
            wires: `num_wires` labels.

        Returns:
            The operation, if the gates are a single one.
        """

    def __call__(self, params: Tensor, wires: Iterable[Hashable] | None = None) -> Operator:
        """Queue the template at the angles ``params``, on ``wires`` or on 0, 1, ..."""
        return self.template(params, self.wire_labels(wires))

    def uniform_params(self) -> Floats:
        """The angles that give every prepared basis state the same amplitude, where any do.

        Solvers start from them. The default is ``pi / 2`` throughout.
        """
        return np.full(self.num_params, np.pi / 2)

    def prepare_uniform(self, wires: Iterable[Hashable] | None = None) -> Operator:
        """Queue the cheapest circuit for the state of `uniform_params`, on ``wires``."""
        return self(self.uniform_params(), wires)

    @arguments.traceable_sampler
    @pennylane_turn()
    def sample(self, params: ArrayLike, shots: int, seed: Seed = None) -> Bits:
        """Measure the circuit. The built-in families do so exactly, with no state vector.

        Args:
            params: the angles.
            shots: the number of measurements.
            seed: an integer, a NumPy generator or a key of JAX, which repeats them. With a key it
                works under ``jit`` and ``vmap``. No gradient flows through the bits.

        Returns:
            A row for each shot, with a bit for each wire.
        """
        import pennylane as qp

        wires, shots = self.wire_labels(None), integer("shots", shots)
        simulator = "lightning.qubit" if len(wires) <= MAX_SIMULATED_WIRES else "feasvqc.sparse"
        device_seed = int(np.random.default_rng(seed).integers(2**31))
        with qp.QueuingManager.stop_recording():
            tape = qp.tape.QuantumScript(self._gates(params), [qp.sample(wires=wires)], shots)
        (bits,) = qp.execute([tape], qp.device(simulator, wires=wires, seed=device_seed))
        return np.reshape(bits, (shots, len(wires))).astype(np.uint8)

    def _sample_in_jax(self, params: jax.Array, shots: int, key: jax.Array) -> jax.Array | None:
        """`sample` without leaving JAX, or None if the family cannot."""
        return None

    def probabilities(self, params: ArrayLike, bits: Bits) -> Floats:
        """The probability of measuring some values on the variable wires.

        Args:
            params: the angles.
            bits: rows of bits for the variable wires. Bits of auxiliary wires are ignored.

        Returns:
            A probability for each row, summed over the auxiliary wires.
        """
        every = simulate(self._gates(params), self.num_wires, self.num_variables)
        place_values = 2 ** np.arange(self.num_variables)[::-1]
        return every[np.asarray(bits)[:, : self.num_variables] @ place_values]

    def marginals(
        self, params: Tensor, *, shots: int | None = None, seed: int | jax.Array | None = None
    ) -> Tensor:
        """The probability that each variable wire is measured as 1.

        Args:
            params: the angles.
            shots: where a family has no closed form, estimate from this many. Others ignore it.
            seed: of those shots: an integer or a key of JAX.

        Returns:
            A vector of `num_variables` probabilities.
        """
        formula = self._formulas().marginals
        return arguments.estimable(formula, arguments.angles(self, params), shots, seed)

    def log_prob(self, params: Tensor, bits: Tensor) -> Tensor:
        """The natural logarithm of the probability of some values on the variable wires.

        Args:
            params: the angles.
            bits: one row of bits, or several. Bits of auxiliary wires are ignored and summed over.

        Returns:
            A number for each row; minus infinity where the circuit cannot give it.
        """
        formula = self._formulas().log_prob

        def of_any_rows(params: jax.Array, bits: jax.Array) -> jax.Array:
            return formula(params, bits.reshape(-1, bits.shape[-1])).reshape(bits.shape[:-1])

        checked = arguments.angles(self, params), arguments.variable_bits(self, bits)
        return frameworks.call(of_any_rows, *checked)

    def entropy(
        self, params: Tensor, *, shots: int | None = None, seed: int | jax.Array | None = None
    ) -> Tensor:
        """The Shannon entropy of a measurement of all wires, ``-sum p log p``.

        Args:
            params: the angles.
            shots: as for `marginals`.
            seed: as for `marginals`.

        Returns:
            The entropy in nats.
        """
        formula = self._formulas().entropy
        return arguments.estimable(formula, arguments.angles(self, params), shots, seed)

    def metric_tensor(
        self,
        params: Tensor,
        diagonal: bool = False,
        *,
        shots: int | None = None,
        seed: int | jax.Array | None = None,
    ) -> Tensor:
        """The Fubini-Study metric, ``Re <d_i psi|d_j psi> - <d_i psi|psi> <psi|d_j psi>``.

        For the feasible families it is diagonal: a quarter of the probability that each rotation
        is reached.

        Args:
            params: the angles.
            diagonal: return just the diagonal.
            shots: as for `marginals`.
            seed: as for `marginals`.

        Returns:
            A square matrix with a row for each angle, or its diagonal.

        Stokes, Izaac, Killoran and Carleo, "Quantum Natural Gradient".
        """
        formula = partial(self._formulas().metric_tensor, diagonal=diagonal)
        return arguments.estimable(formula, arguments.angles(self, params), shots, seed)

    def _nearest(self, bits: Bits) -> Bits:
        """A state that it prepares, and that keeps most of these bits."""
        try:
            params = np.asarray(self._gibbs_params(Affine(1.0 - 2 * bits), jnp.asarray(_COLD)))
        except NoGibbs:  # guards that find a wanted value closed take another
            if not isinstance(self, Steerable) or not (self.name or self.prepares(bits[None])[0]):
                return self.sample(self.uniform_params(), 1, 0)[0, : self.num_variables]
            params = self.params_at(bits)
        return self.sample(params, 1, 0)[0, : self.num_variables]

    def _pinned(self, ones: Ints) -> "tuple[Ansatz, Ints] | None":
        """A smaller ansatz for the states with a 1 on these wires, and the wires that it has."""
        return None

    def _rows(self) -> list[Row]:
        """Linear rows that all its states keep."""
        return []

    def _formulas(self) -> Formulas:
        return SimulatedFormulas(self)

    def _gibbs_params(self, energy: "Objective", temperature: jax.Array) -> jax.Array:
        """The angles of the Gibbs distribution of an energy that is linear in the variables."""
        raise NoGibbs

    def _recentring(self, energy: "Objective") -> Recentring:
        """How a search biases it towards an incumbent."""
        return Recentring(self)

    def _params_fitting(self, bits: Bits, weights: Floats, floor: float) -> Floats:
        """Angles under which rows of ``bits`` are about as likely as ``weights``, which sum to 1.

        The share ``floor`` of each choice stays uniform. By default only the heaviest row counts.
        """
        if not isinstance(self, Steerable):
            raise ValueError("training windows needs an ansatz with params_at and with_floor")
        return self.with_floor(self.params_at(bits[weights.argmax()]), floor)

    def prepares(self, bits: Bits) -> Mask:
        """Whether the variables in each row of ``bits`` can be measured, at general angles."""
        general = np.random.default_rng(0).uniform(1.0, 2.0, self.num_params)
        return self.probabilities(general, bits) > NEVER

    @property
    def needs_device(self) -> bool:
        """Whether only its gates tell what it measures, because it has no `sample` of its own."""
        return type(self).sample is Ansatz.sample

    @property
    def registers(self) -> tuple[Register, ...]:
        """Disjoint groups of wires with few possible values; they tighten bounds on the energy."""
        return ()

    @property
    def _has_one_hot_columns(self) -> bool:
        """Whether its `registers` form a permutation matrix, so an oracle may go by columns too."""
        return False

    def wire_labels(self, wires: Iterable[Hashable] | None) -> list[Hashable]:
        """``wires`` as a checked list, or 0, 1, ..."""
        labels: list[Hashable] = list(range(self.num_wires) if wires is None else wires)
        if len(set(labels)) != len(labels) or len(labels) != self.num_wires:
            raise ValueError(f"expected {self.num_wires} different wires, got {len(set(labels))}")
        return labels

    def check_params(self, params: ArrayLike) -> Floats:
        """``params`` as a checked vector of NumPy."""
        angles = finite_array("params", params, ndim=1)
        if len(angles) != self.num_params:
            raise ValueError(f"params must hold {self.num_params} angles, not {len(angles)}")
        return angles

    @pennylane_turn()
    def _gates(self, params: ArrayLike) -> list[Operator]:
        import pennylane as qp

        return qp.tape.make_qscript(self)(self.check_params(params)).operations

    def __repr__(self) -> str:
        return f"<Ansatz of {self.num_wires} qubits and {self.num_params} angles>"


def as_one_operation(queue: Callable[[list[Hashable]], object], wires: list[Hashable]) -> Operator:
    """Queue what a function queues on ``wires`` as a single operation, and return that."""
    from feasvqc.templates._composite import CompositeState

    return CompositeState(queue, wires)


@pennylane_turn()
def simulate(gates: list[Operator], num_wires: int, num_measured: int) -> Floats:
    """The probability of every bit string on the first wires, after these gates, by Lightning."""
    import pennylane as qp

    if num_wires > MAX_SIMULATED_WIRES:
        raise ValueError(
            f"its probabilities come from a simulation of at most {MAX_SIMULATED_WIRES} wires, "
            f"and this circuit has {num_wires}"
        )
    with qp.QueuingManager.stop_recording():
        tape = qp.tape.QuantumScript(gates, [qp.probs(range(num_measured))])
    return qp.execute([tape], qp.device("lightning.qubit", wires=num_wires))[0]
