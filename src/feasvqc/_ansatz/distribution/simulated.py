"""The distribution of any small circuit, from its state vector."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.distribution.formulas import Shots, entropy_terms, safe_log
from feasvqc._core.compiled import compiled
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Array

if TYPE_CHECKING:
    from feasvqc._ansatz.base import Ansatz

MAX_WIRES = 18  # a gradient keeps a state for each gate


@dataclass(frozen=True, eq=False)
class SimulatedFormulas:
    """`Formulas` for an ansatz of which only the gates are known. They are exact, and costly."""

    ansatz: "Ansatz"

    # Compiled code is kept for each ansatz, though a user's own may not be hashable.
    def __hash__(self) -> int:
        return id(self.ansatz)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SimulatedFormulas) and other.ansatz is self.ansatz

    def marginals(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        return self._marginals(params)

    @compiled("self")
    def _marginals(self, params: jax.Array) -> jax.Array:
        every = self._variable_probabilities(params)
        wires = range(self.ansatz.num_variables)
        return jnp.stack([every.reshape(2**wire, 2, -1)[:, 1].sum() for wire in wires])

    @compiled("self")
    def log_prob(self, params: jax.Array, bits: Array) -> jax.Array:
        place_values = 2 ** np.arange(self.ansatz.num_variables)[::-1]
        every = self._variable_probabilities(params)
        found = every[(bits == 1).astype(int) @ place_values]
        residue = (16 * jnp.finfo(found.dtype).eps) ** 2  # of amplitudes that cancel
        possible = ((bits == 0) | (bits == 1)).all(axis=1) & (found > residue)
        return safe_log(jnp.where(possible, found, 0))

    def entropy(self, params: jax.Array, shots: Shots | None) -> jax.Array:
        return entropy_terms(safe_log(_squared(self._state(params)))).sum()

    def metric_tensor(self, params: jax.Array, shots: Shots | None, diagonal: bool) -> jax.Array:
        state, derivatives = self._state(params), jax.jacfwd(self._state)(params)
        overlaps = state.conj() @ derivatives
        metric = (derivatives.conj().T @ derivatives - jnp.outer(overlaps.conj(), overlaps)).real
        return jnp.diagonal(metric) if diagonal else metric

    def _variable_probabilities(self, params: jax.Array) -> jax.Array:
        return _squared(self._state(params)).reshape(2**self.ansatz.num_variables, -1).sum(axis=1)

    @compiled("self")
    def _state(self, params: jax.Array) -> jax.Array:
        import pennylane as qp

        wires = self.ansatz.num_wires
        if wires > MAX_WIRES:
            raise ValueError(
                f"this ansatz has no closed form for its distribution, which therefore comes from "
                f"a state vector of at most {MAX_WIRES} wires, and it has {wires}; use its sample"
            )

        @qp.qnode(qp.device("default.qubit", wires=wires), interface="jax", diff_method="backprop")
        def circuit(params: jax.Array) -> jax.Array:
            self.ansatz(params)
            return qp.state()

        with pennylane_turn(), qp.QueuingManager.stop_recording():
            return jnp.asarray(circuit(params))


def _squared(amplitudes: jax.Array) -> jax.Array:
    """``|amplitudes|^2``, with a derivative at 0."""
    return amplitudes.real**2 + amplitudes.imag**2
