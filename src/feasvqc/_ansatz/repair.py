"""From any bits to a near state of an ansatz of independent choices. No cost is looked at.

The map is undone one gate at a time, from the last. Each choice is read from its wires as soon as
they hold it again, and is set right before the gates that it controls are undone. Then the map runs
forward from those choices.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from feasvqc._ansatz.base import Ansatz, Register
from feasvqc._ansatz.factors import factors
from feasvqc._ansatz.moves import Move, moves_of
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Bits


def repaired(ansatz: Ansatz, bits: Bits, rng: np.random.Generator) -> Bits:
    """The variables of a prepared state for each row of ``bits``. Auxiliary wires are ignored."""
    moves, due = _plan(ansatz)
    state, chosen = np.zeros((2, ansatz.num_wires, len(bits)), np.uint8)
    state[: ansatz.num_variables] = bits.T[: ansatz.num_variables]
    for done in range(len(moves), -1, -1):
        for wires, words in due.get(done, ()):
            state[wires] = chosen[wires] = _nearest(words, state[wires], rng)
        if done:
            moves[done - 1].apply(state, inverse=True)
    for move in moves:
        move.apply(chosen, inverse=False)
    return chosen[: ansatz.num_variables].T


def _nearest(words: Bits, read: Bits, rng: np.random.Generator) -> Bits:
    """For each column, one of the nearest words. Of one-hot words: a wire at 1, or else any."""
    distances = (words[:, :, None] != read).sum(axis=1)
    return words[(distances + rng.random(distances.shape)).argmin(axis=0)].T


@lru_cache(maxsize=8)
@pennylane_turn()
def _plan(ansatz: Ansatz) -> tuple[list[Move], dict[int, list[Register]]]:
    """The moves of the map; and the choices, by the number of moves that leave them unchanged."""
    choices, gates = factors(ansatz)
    moves = [move for gate in gates for move in moves_of(gate, gate)]
    changed = {wire: at for at, move in reversed(list(enumerate(moves))) for wire in move.wires}
    due = defaultdict(list)
    for choice in choices:
        due[min(changed.get(wire, len(moves)) for wire in choice.wires)].append(choice)
    return moves, due
