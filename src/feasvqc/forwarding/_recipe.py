"""A user's circuit, taken apart into independent choices and a permutation of basis states."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operation, Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._ansatz.moves import Move, moves_of
from feasvqc._core.types import Bits, Ints


class _OpenChoice(Operation):
    """Stands where the template will have angles."""

    num_params = 0


def choose_bit(wire: Hashable) -> None:
    """Within a base or a step: let a wire be 0 or 1, by one RY angle.

    Args:
        wire: one that no gate has touched.
    """
    _OpenChoice(wires=[wire]).hyperparameters["one_hot"] = False


def choose_one(wires: WiresLike) -> None:
    """Within a base or a step: set exactly one of some wires, by a W state.

    Args:
        wires: some that no gate has touched. They take one angle fewer than their number.
    """
    if not Wires(wires):
        raise ValueError("choose_one needs at least one wire")
    _OpenChoice(wires=wires).hyperparameters["one_hot"] = True


class Choice(NamedTuple):
    wires: tuple[int, ...]
    one_hot: bool

    @property
    def size(self) -> int:
        return len(self.wires) if self.one_hot else 2


@dataclass(frozen=True, repr=False)
class Recipe:
    """Choices on fresh wires, then gates. The variable wires are numbered first."""

    labels: tuple[Hashable, ...]
    num_variables: int
    choices: tuple[Choice, ...]
    gates: tuple[Operator, ...] = field(compare=False)
    moves: tuple[Move, ...]
    spelling: str  # of the gates, which are slow to compare

    @classmethod
    def of(cls, operations: Sequence[Operator], variables: Sequence[Hashable]) -> "Recipe":
        if len(set(variables)) != len(variables) or not variables:
            raise ValueError("variables must give at least one wire, and each wire once")
        used = (wire for op in operations for wire in (*op.wires, *getattr(op, "work_wires", ())))
        number = {wire: i for i, wire in enumerate(dict.fromkeys([*variables, *used]))}
        touched: set[Hashable] = set()
        moves: list[Move] = []
        choices, gates = [], []
        for op in operations:
            if isinstance(op, _OpenChoice):
                if stale := [wire for wire in op.wires if wire in touched]:
                    raise ValueError(
                        f"a choice needs fresh wires, but {stale[0]!r} has been used; choose on a "
                        "new wire, and swap it into place"
                    )
                wires = tuple(number[wire] for wire in op.wires)
                choices.append(Choice(wires, op.hyperparameters["one_hot"]))
            else:
                for gate in _as_gates(op):
                    gates.append(gate.map_wires(number))
                    moves += moves_of(gates[-1], op)
            touched.update(op.wires)
        spelling = repr(gates)
        return cls(
            tuple(number), len(variables), tuple(choices), tuple(gates), tuple(moves), spelling
        )

    def __hash__(self) -> int:
        return hash((self.spelling, self.choices))

    def __repr__(self) -> str:
        return f"<Recipe of {len(self.choices)} choices and {len(self.gates)} gates>"

    @cached_property
    def sizes(self) -> Ints:
        return np.array([choice.size for choice in self.choices], dtype=np.intp)

    def run(self, outcomes: Ints) -> Bits:
        """The value of every wire, for each row of the choices' outcomes."""
        bits = np.zeros((len(self.labels), len(outcomes)), dtype=np.uint8)
        for (wires, one_hot), outcome in zip(self.choices, outcomes.T, strict=True):
            bits[list(wires)] = outcome == np.arange(len(wires))[:, None] if one_hot else outcome
        for move in self.moves:
            move.apply(bits, inverse=False)
        return bits.T

    def undo(self, states: Bits) -> Ints:
        """The outcomes that `run` turns into these states, if any do."""
        bits = states.T.copy()
        for move in reversed(self.moves):
            move.apply(bits, inverse=True)
        outcomes = np.empty((len(self.choices), len(states)), dtype=np.intp)
        for (wires, one_hot), outcome in zip(self.choices, outcomes, strict=True):
            outcome[:] = bits[list(wires)].argmax(axis=0) if one_hot else bits[wires[0]]
        return outcomes.T


def _as_gates(op: Operator) -> list[Operator]:
    """Devices take a ``BasisState`` only at the start of a circuit."""
    return op.decomposition() if isinstance(op, qp.BasisState) else [op]
