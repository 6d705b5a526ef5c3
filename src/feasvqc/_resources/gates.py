"""The gates of an ansatz: as a Grover search starts from it, and as VQE sends it."""

from functools import partial

import numpy as np

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.protocols import Countable
from feasvqc._circuits.counts import Cost, GateCount, by_lowering

_MOST_LOWERED = 20_000  # CNOTs or wires; a preparation with more is counted by its family's formula


def preparation(ansatz: Ansatz) -> Cost:
    """The gates of ``prepare_uniform``, and the work wires that they use."""
    if isinstance(ansatz, Countable):
        counts, work_wires = ansatz.count_gates()
        formula = Cost(GateCount(*counts), work_wires)
        if max(formula.gates.cnots, ansatz.num_wires) > _MOST_LOWERED:
            return formula
    return by_lowering(ansatz.prepare_uniform)


def at_general_angles(ansatz: Ansatz, uniform: GateCount) -> GateCount | None:
    """The gates of the circuit that VQE sends, if it is small enough to build."""
    if max(uniform.cnots, ansatz.num_wires, ansatz.num_params) > _MOST_LOWERED:
        return None
    angles = np.random.default_rng(0).uniform(1.0, 2.0, ansatz.num_params)
    return by_lowering(partial(ansatz, angles)).gates
