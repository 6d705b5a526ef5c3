"""The gates of the state that a Grover search starts from."""

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.protocols import Countable
from feasvqc._circuits.counts import Cost, by_lowering

_MOST_LOWERED = 20_000  # CNOTs or wires; a preparation with more is counted by its family's formula


def preparation(ansatz: Ansatz) -> Cost:
    """The gates of ``prepare_uniform``, and the work wires that they use."""
    if isinstance(ansatz, Countable):
        formula = ansatz.count_gates()
        if max(formula.gates.cnots, ansatz.num_wires) > _MOST_LOWERED:
            return formula
    return by_lowering(ansatz.prepare_uniform)
