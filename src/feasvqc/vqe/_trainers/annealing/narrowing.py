"""Descents of a large facility location on a window of its facilities.

The bias of a descent rules most facilities out. Their outcomes are frozen at probability 0,
and what remains is the same circuit on fewer facilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.shared_bias import PUSH
from feasvqc._core.types import Array, Floats, Ints
from feasvqc._objectives.structured import Affine, Objective
from feasvqc._problems.formulation import Formulation
from feasvqc.vqe._trainers.annealing.descent import DescentStart
from feasvqc.vqe._trainers.annealing.engines import Compiled

_LEAST_CELLS, _LEAST_FLAGS = 10_000, 24  # of a table that is worth narrowing
_FIRST_WIDTH, _GROWTH = 8, 3  # few widths, since each is compiled


def worth_narrowing(ansatz: ChoiceAnsatz, objective: Objective) -> bool:
    is_large = ansatz.valid.size >= _LEAST_CELLS and ansatz.shared_flags >= _LEAST_FLAGS
    return is_large and isinstance(objective, Affine)


@dataclass
class Narrowed(Compiled):
    """It trains only the flags that a start's bias does not push down, and their users' picks."""

    def train(
        self, forms: Sequence[Formulation], starts: Sequence[DescentStart], steps: int
    ) -> np.ndarray:
        energy = self.run.form.energy
        assert isinstance(energy, Affine)
        flags = self.ansatz.shared_flags
        costs = np.reshape(energy.weights, (-1, flags))  # its last row holds the fees
        windows = [_window(start) for start in starts]
        width = _FIRST_WIDTH
        while width < max(map(len, windows)):
            width *= _GROWTH
        width = min(width, flags)

        prohibitive = 2 * (abs(costs).max() + abs(costs[-1]).max())  # for the padding
        objectives, narrow_starts = [], []
        for window, start in zip(windows, starts, strict=True):
            kept = np.full((len(costs), width), prohibitive)
            kept[:, : len(window)] = costs[:, window]
            objectives.append(Affine(kept.ravel(), energy.constant))
            logits, bias = (_narrow(table, window, flags, width) for table in start[:2])
            narrow_starts.append(start._replace(logits=logits, bias=bias))
        trained = self.descend(self.ansatz.with_flags(width), objectives, narrow_starts, steps)

        logits = np.full((len(starts), *self.ansatz.valid.shape), -np.inf)
        logits[:, :flags, 0] = 0  # closed
        for whole, window, narrow in zip(logits, windows, trained, strict=True):
            whole[window, :2] = narrow[: len(window), :2]
            whole[flags:, window] = narrow[width:, : len(window)]
        return logits


def _window(start: DescentStart) -> Ints:
    """The flags that the bias does not push down, and at least one."""
    shared = start.bias[-1]
    return np.flatnonzero(shared >= min(-start.strength * PUSH / 2, shared.max()))


def _narrow(table: Array, window: Ints, flags: int, width: int) -> Floats:
    narrow = np.zeros((len(table) - flags + width, width))
    narrow[: len(window), :2] = table[window, :2]
    narrow[width:, : len(window)] = table[flags:, window]
    return narrow
