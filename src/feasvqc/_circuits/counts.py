"""Counting the gates of the circuits that `lean` makes, given two work wires."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from feasvqc._arithmetic.gates import Size
from feasvqc._circuits.synthesis import EIGHTH_TURN, Gate, GateList
from feasvqc._core.threads import pennylane_turn
from feasvqc._core.types import Ints

WORK_WIRES = (-1, -2)
_MOST_CONTROLS = 16  # up to which a controlled gate is built


class GateCount(NamedTuple):
    """The size of a circuit of CNOTs and one-qubit gates.

    Attributes:
        depth: the layers, with every gate taking one and any two wires connected.
        cnots: the CNOTs.
        t_gates: T, its adjoint, and RY by an eighth of a turn.
        rotations: the other gates that take an angle.
    """

    depth: int
    cnots: int
    t_gates: int
    rotations: int


class Cost(NamedTuple):
    """The gates of a circuit, and how many work wires they use."""

    gates: GateCount
    work_wires: int = 0


def tally(gates: Iterable[Gate]) -> GateCount:
    layers: dict[Hashable, int] = defaultdict(int)
    cnots = t_gates = rotations = 0
    for name, wires, angle in gates:
        layer = 1 + max((layers[wire] for wire in wires), default=0)
        for wire in wires:
            layers[wire] = layer
        cnots += name == "cx"
        if name in ("t", "tdg") or (name == "ry" and math.isclose(abs(angle), EIGHTH_TURN)):
            t_gates += 1
        else:
            rotations += name in ("ry", "rz", "u1")
    return GateCount(max(layers.values(), default=0), cnots, t_gates, rotations)


def in_turn(*parts: tuple[int, GateCount]) -> GateCount:
    """Circuits one after another, each some number of times."""
    return GateCount(*(sum(times * part[k] for times, part in parts) for k in range(4)))


def side_by_side(parts: Sequence[Cost]) -> Cost:
    """Circuits on wires of their own."""
    total = in_turn(*((1, part.gates) for part in parts))
    depth = max(part.gates.depth for part in parts)
    return Cost(total._replace(depth=depth), max(part.work_wires for part in parts))


def in_rows(row: Cost, rows: int) -> Cost:
    """Equal rows run side by side, unless they must take turns on a work wire."""
    total = in_turn((rows, row.gates))
    return Cost(total if row.work_wires else total._replace(depth=row.gates.depth), row.work_wires)


@pennylane_turn()
def by_lowering(queue: Callable[[], object]) -> Cost:
    """The exact cost of what a function queues, from zeros."""
    from pennylane.tape import make_qscript

    from feasvqc._circuits.lean import lower

    gates = lower(make_qscript(queue)().operations, WORK_WIRES)
    used = {wire for gate in gates for wire in gate.wires}
    return Cost(tally(gates), len(used.intersection(WORK_WIRES)))


def of_blocks(size: Size) -> GateCount:
    """Reversible arithmetic, whose Toffoli gates have relative phases."""
    return GateCount(size.depth, size.cnots + 3 * size.toffolis, size.t_gates, 0)


def forwarding(sizes: Ints, swaps: int, fresh: int, depth: int, flags: int = 0) -> Cost:
    """W states, RY rotations and CSWAPs. The CNOTs are an upper bound, which misses some savings
    on wires that are still constant.

    Args:
        sizes: the wires of each W state. It has a rotation for each CNOT. Those of a split into
            equal halves are two T gates, but for the first split.
        swaps: the CSWAPs, which take 5 CNOTs each.
        fresh: those among them whose second target is still constant, which saves a CNOT.
        depth: of the whole circuit.
        flags: the RY rotations.
    """
    links = int((2 * sizes - 3).clip(min=0).sum())
    even = 2 * sum(_even_splits(size) - (size % 2 == 0) for size in sizes.tolist())
    return Cost(GateCount(depth, links + 5 * swaps - fresh, even + 4 * swaps, flags + links - even))


@cache
def _even_splits(size: int) -> int:
    """How often a W tree divides a range of wires into equal halves."""
    if size < 2:
        return 0
    return (size % 2 == 0) + _even_splits(size // 2) + _even_splits(size - size // 2)


@cache
def controlled(controls: int, rotation: bool = False) -> GateCount:
    """An X gate, or a rotation, under this many controls."""
    if controls > _MOST_CONTROLS:  # every two further controls add the same gates
        steps = (controls - _MOST_CONTROLS + 1) // 2
        start = controls - 2 * steps
        return in_turn(
            (1 + steps, controlled(start, rotation)), (-steps, controlled(start - 2, rotation))
        )
    circuit, wires = GateList(clean=WORK_WIRES), list[Hashable](range(controls))
    if rotation:
        circuit.rotate(wires, controls, "ry", 1.0)
    else:
        circuit.flip(wires, controls)
    return tally(circuit.finish())
