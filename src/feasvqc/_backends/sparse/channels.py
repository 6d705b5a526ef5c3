"""Noise channels, as the Kraus operators among which a trajectory chooses."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from feasvqc._backends.sparse.gates import NOT

_PAULIS = (np.eye(2), NOT, np.array([[0, -1j], [1j, 0]]), np.diag([1, -1]))
_TWO_QUBIT_PAULIS = np.array([np.kron(a, b) for a, b in product(_PAULIS, repeat=2)])


@dataclass(frozen=True, eq=False)
class Channel:
    """Kraus operators ``[branch, row, column]`` on `targets`, each with a diagonal ``K^dagger K``.

    The probability of a branch then follows from those of the basis states.
    """

    kraus: np.ndarray
    targets: tuple[int, ...]


def has_diagonal_effects(kraus: np.ndarray) -> bool:
    effects = kraus.conj().transpose(0, 2, 1) @ kraus
    return np.allclose(effects * (1 - np.eye(kraus.shape[1])), 0)


@lru_cache(maxsize=1)
def depolarising(rate: float) -> np.ndarray:
    """With the probability ``rate``, one of the 15 Pauli errors on two wires."""
    return np.sqrt([1 - rate] + [rate / 15] * 15)[:, None, None] * _TWO_QUBIT_PAULIS
