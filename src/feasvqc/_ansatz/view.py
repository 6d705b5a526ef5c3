"""What users see of an ansatz."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from feasvqc._ansatz.base import Ansatz
from feasvqc._types import Bits, Floats, Tensor


@dataclass(frozen=True, repr=False)
class AnsatzView:
    """A parameterised state preparation. Call it inside a QNode to queue its template."""

    _ansatz: Ansatz

    def __call__(self, params: Tensor, wires: Iterable[Hashable] | None = None) -> Any:
        """Queue the template, with one flat vector of angles, on ``wires`` or on 0, 1, ..."""
        return self._ansatz(params, wires)

    @property
    def num_wires(self) -> int:
        """The variable wires, then any auxiliary ones."""
        return self._ansatz.num_wires

    @property
    def num_variables(self) -> int:
        """The wires that carry the solution."""
        return self._ansatz.num_variables

    @property
    def num_params(self) -> int:
        """The number of angles."""
        return self._ansatz.num_params

    @property
    def num_states(self) -> int:
        """The number of basis states that general angles prepare, auxiliary wires included."""
        return self._ansatz.num_states

    def uniform_params(self) -> Floats:
        """The angles that give every prepared basis state the same amplitude."""
        return self._ansatz.uniform_params()

    def prepare_uniform(self, wires: Iterable[Hashable] | None = None) -> Any:
        """Queue the cheapest circuit that prepares the state of `uniform_params`."""
        return self._ansatz.prepare_uniform(wires)

    def sample(
        self, params: Any, shots: int, seed: int | np.random.Generator | None = None
    ) -> Bits:
        """Measurements of the circuit, one row a shot, drawn exactly and with no state vector."""
        return self._ansatz.sample(params, shots, seed)

    def __repr__(self) -> str:
        return f"<Ansatz of {self.num_wires} qubits and {self.num_params} angles>"
