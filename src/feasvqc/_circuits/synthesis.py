"""Controlled gates from CNOTs and one-qubit gates, using what is known about the wires.

Every construction gives exactly the right state, phases included. Gates are plain tuples, which
are far quicker to make, count and print than PennyLane operations.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from feasvqc._arithmetic.gates import Flip
from feasvqc._core.types import Operator, Tensor
from feasvqc._objectives.polynomial import variable_of

Controls: TypeAlias = Sequence[tuple[Hashable, bool]]  # each wire, and the value that it must have

EIGHTH_TURN = math.pi / 4
_DIAGONAL = ("z", "s", "sdg", "t", "tdg", "rz", "u1")
_INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}
_MOST_MULTIPLEXED = 4  # controls; beyond this, 2^k CNOTs are costlier than Toffoli gates


class Gate(NamedTuple):
    """A gate by its OpenQASM name. The names "op" and "opdg" carry an operation or its adjoint."""

    name: str
    wires: tuple[Hashable, ...]
    value: Tensor | Operator = None


def inverse(gates: Sequence[Gate]) -> Iterator[Gate]:
    for name, wires, value in reversed(gates):
        if name in ("op", "opdg"):
            yield Gate("op" if name == "opdg" else "opdg", wires, value)
        else:
            yield Gate(_INVERSES.get(name, name), wires, None if value is None else -value)


class TooManyGates(Exception):
    """A `GateList` is full."""


class GateList:
    """Collects gates, cancels successive X gates, and follows which wires are constant.

    Attributes:
        known: the value of each wire that is certain to be 0 or 1.
        clean: work wires, which are 0 between constructions.
        idle: wires in any state that a construction may borrow and restore.
    """

    def __init__(
        self, zeros: Iterable[Hashable] = (), clean: Iterable[Hashable] = (), most: float = math.inf
    ) -> None:
        self.known, self._most = dict.fromkeys(zeros, False), most
        self.clean = list(clean)
        self.idle: Sequence[Hashable] = ()
        self._gates: list[Gate] = []
        self._flipped: dict[Hashable, None] = {}  # the X gates that are held back, in order

    def finish(self) -> list[Gate]:
        self._release(list(self._flipped))
        return self._gates

    def forget(self, wires: Iterable[Hashable]) -> None:
        for wire in wires:
            self.known.pop(wire, None)

    def add(self, name: str, *wires: Hashable, value: Tensor | Operator = None) -> None:
        if name == "x":
            (wire,) = wires
            if wire in self._flipped:
                del self._flipped[wire]
            else:
                self._flipped[wire] = None
            if wire in self.known:
                self.known[wire] ^= True
            return
        if self._flipped:
            self._release(wires or list(self._flipped))
        if name not in _DIAGONAL:
            self.forget(wires[1:] if name == "cx" else wires)
        if len(self._gates) >= self._most:
            raise TooManyGates
        self._gates.append(Gate(name, wires, value))

    def extend(self, gates: Iterable[Gate]) -> None:
        for name, wires, value in gates:
            self.add(name, *wires, value=value)

    def _release(self, wires: Iterable[Hashable]) -> None:
        for wire in wires:
            if wire in self._flipped:
                del self._flipped[wire]
                self._gates.append(Gate("x", (wire,)))

    # Controls

    def undecided(self, controls: Controls) -> Controls | None:
        """The controls that are not known to hold, or None if one is known to fail."""
        if any(self.known.get(wire, value) != value for wire, value in controls):
            return None
        return [control for control in controls if control[0] not in self.known]

    @contextmanager
    def conjugated(self, gates: Sequence[Gate]) -> Iterator[None]:
        self.extend(gates)
        yield
        self.extend(inverse(gates))

    @contextmanager
    def on_ones(self, controls: Controls) -> Iterator[list[Hashable]]:
        """The control wires, flipped so that each must be 1."""
        with self.conjugated([Gate("x", (wire,)) for wire, value in controls if not value]):
            yield [wire for wire, _ in controls]

    @contextmanager
    def narrowed(self, controls: list[Hashable], most: int) -> Iterator[list[Hashable]]:
        """Fewer wires with the same product: at ``most`` 1 or 2, as far as the work wires allow."""
        gates: list[Gate] = []
        clean, spare = self.clean, iter(self.clean)
        if len(controls) > 2 and clean:
            gates, controls = _fold(controls, next(spare))
        if len(controls) == 2 > most and (holders := list(spare)):
            gates += _margolus(controls[0], controls[1], holders[0])
            controls = holders[:1]
        used = {wire for gate in gates for wire in gate.wires}
        self.clean = [wire for wire in clean if wire not in used]
        with self.conjugated(gates):
            yield controls
        self.clean = clean

    # Gates under controls that must be 1

    def flip(self, controls: list[Hashable], target: Hashable, rests: bool | None = None) -> None:
        """X. The caller may promise the value at which the target ``rests`` if control 0 is 1."""
        rests = self.known.get(target, rests)
        if len(controls) < 2:
            self.add("cx" if controls else "x", *controls, target)
        elif len(controls) == 2:
            first, second = controls
            if rests is None:
                self.extend(_toffoli(first, second, target))
            else:
                self.extend(_margolus(first, second, target, rests))
        elif self.clean:
            with self.narrowed(controls, 2) as pair:
                self.flip(pair, target)
        elif idle := [wire for wire in self.idle if wire != target and wire not in controls]:
            # The borrowed wire takes part twice, once with the first two controls added to it.
            gates, pair = _fold(controls, idle[0])
            for ladder in (gates, gates[_MARGOLUS_GATES:]):
                with self.conjugated(ladder):
                    self.extend(_toffoli(pair[0], pair[1], target))
        else:
            with self.conjugated([Gate("h", (target,))]):
                self.phase([*controls, target], math.pi)

    def rotate(self, controls: list[Hashable], target: Hashable, name: str, angle: Tensor) -> None:
        """RY or RZ."""
        if not controls:
            self.add(name, target, value=angle)
        elif len(controls) == 1 and name == "ry" and target in self.known:
            # On a constant target, one CNOT between two turns does it.
            turn = -(math.pi + angle) / 2 if self.known[target] else (math.pi - angle) / 2
            with self.conjugated([Gate(name, (target,), turn)]):
                self.add("cx", controls[0], target)
        elif len(controls) <= _MOST_MULTIPLEXED:
            # The target collects each parity of the controls in turn, in Gray order.
            count = 2 ** len(controls)
            for step in range(1, count + 1):
                sign = 1 if step % 2 else -1
                self.add(name, target, value=sign * angle / count)
                lowest_one = step & -step
                changed = min(lowest_one.bit_length(), len(controls)) - 1
                self.add("cx", controls[changed], target)
        elif self.clean:
            with self.narrowed(controls, 2) as pair:
                self.rotate(pair, target, name, angle)
        else:
            idle, self.idle = self.idle, controls[:1]
            for half in (angle / 2, -angle / 2):
                self.rotate(controls[:1], target, name, half)
                self.flip(controls[1:], target)
            self.idle = idle

    def phase(self, wires: list[Hashable], angle: Tensor) -> None:
        """A phase on the states in which all these wires are 1."""
        if len(wires) > 3 and self.clean:
            with self.narrowed(wires, 2) as pair:
                self.phase(pair, angle)
            return
        *controls, target = wires
        if controls:
            self.rotate(controls, target, "rz", angle)
            self.phase(controls, angle / 2)
        else:
            self.add("u1", target, value=angle)

    def swap(
        self, controls: list[Hashable], first: Hashable, second: Hashable, rests: bool | None = None
    ) -> None:
        """SWAP. The caller may promise the value at which ``second`` rests if the control is 1."""
        if len(controls) == 1 and rests is None and not self.known.keys() & {first, second}:
            self.extend(_fredkin(controls[0], first, second))
            return
        ones = [(wire, True) for wire in controls]
        three_cnots = [([], second, first), (ones, first, second), ([], second, first)]
        for wires, source, target in three_cnots:
            if (left := self.undecided([*wires, (source, True)])) is not None:
                self.flip([wire for wire, _ in left], target, rests)


def _margolus(
    first: Hashable, second: Hashable, target: Hashable, rests: bool = False
) -> list[Gate]:
    """A Toffoli gate in 3 CNOTs, but for a sign where ``first`` alone is 1 and the target is not
    at the value ``rests``."""
    angle = -EIGHTH_TURN if rests else EIGHTH_TURN
    on, back = Gate("ry", (target,), angle), Gate("ry", (target,), -angle)
    outer = Gate("cx", (second, target))
    return [on, outer, on, Gate("cx", (first, target)), back, outer, back]


_MARGOLUS_GATES = len(_margolus(0, 1, 2))


def with_relative_phases(flips: Iterable[Flip], wires: Sequence[Hashable]) -> Iterator[Gate]:
    """Reversible gates on these wires, up to signs that the same gates in reverse take away."""
    held: list[Gate] = []  # the last T gate of a Toffoli gate, which the next one may cancel
    unfinished = None  # the target of that Toffoli gate
    for target, literals in flips:
        controls = [wires[variable_of(literal)] for literal in literals]
        negations = [Gate("x", (wires[~literal],)) for literal in literals if literal < 0]
        if len(controls) < 2:
            flip = Gate("cx" if controls else "x", (*controls, wires[target]))
            yield from (*held, *negations, flip, *negations)
            held, unfinished = [], None
            continue
        first, *middle, last = _margolus(controls[0], controls[1], wires[target])
        if unfinished != target:
            yield from (*held, first)
        yield from (*negations, *middle, *negations)
        held, unfinished = [last], target
    yield from held


def _toffoli(a: Hashable, b: Hashable, target: Hashable) -> list[Gate]:
    from_a, from_b, across = Gate("cx", (a, target)), Gate("cx", (b, target)), Gate("cx", (a, b))
    h, t, tdg = (Gate(name, (target,)) for name in ("h", "t", "tdg"))
    on_controls = [Gate("t", (b,)), across, Gate("t", (a,)), Gate("tdg", (b,)), across]
    return [h, from_b, tdg, from_a, t, from_b, tdg, from_a, t, h, *on_controls]


def _fredkin(control: Hashable, a: Hashable, b: Hashable) -> list[Gate]:
    """A CSWAP in 7 CNOTs: CNOT, Toffoli, CNOT, with the first two CNOTs merged."""
    cnot = Gate("cx", (b, a))
    merged = [Gate("sdg", (a,)), cnot, Gate("s", (a,)), Gate("s", (b,)), Gate("h", (b,))]
    return [*merged, *_toffoli(control, a, b)[2:], cnot]


def _fold(controls: list[Hashable], spare: Hashable) -> tuple[list[Gate], list[Hashable]]:
    """Gates after which two wires have the product of the controls, given one ``spare`` at 0.

    Once the spare holds the product of two controls, those two matter only where both are 1. So
    they can be flipped to 0 and serve as the next spares. The signs of the Margolus gates cancel
    when the gates are undone.
    """
    gates: list[Gate] = []
    levels = []
    paired = (len(controls) - 1) // 2 * 2
    for first, second in zip(controls[:paired:2], controls[1:paired:2], strict=True):
        gates += [*_margolus(first, second, spare), Gate("x", (second,))]
        levels.append((spare, first))
        spare = second
    controls = controls[paired:]
    for holder, free in reversed(levels):
        if len(controls) == 2:
            gates += [Gate("x", (free,)), *_margolus(controls[0], controls[1], free)]
            controls = [free]
        controls = [holder, *controls]
    return gates, controls
