"""The circuit of a diagram, as plain data.

A node with two children rotates its layer's wire, and one that must take 1 flips it. The three
schemes differ in how a gate knows its node. Every auxiliary wire ends at 0.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.diagram.diagram import DEAD, Diagram
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Ints

_MAX_PATTERNS = 4096  # in one layer


class ControlledGate(NamedTuple):
    """An X, or an RY by the angle of a fork, that acts where the controls hold their values."""

    target: int
    controls: tuple[int, ...] = ()
    values: tuple[int, ...] = ()
    fork: int | None = None
    mirrored: bool = False  # rotate by pi minus the angle


class Scheme(NamedTuple):
    """A circuit on the diagram's bits and then ``auxiliary`` more wires."""

    gates: Callable[[], Iterator[ControlledGate]]
    auxiliary: int


@lru_cache(maxsize=16)
def circuit(diagram: Diagram) -> Scheme:
    """The cheapest scheme for each independent block. The blocks share auxiliary wires in turn."""
    blocks = list(in_time(diagram.blocks()))
    schemes = {block: _scheme(block) for block in in_time({block for _, block in blocks})}
    auxiliary = max(scheme.auxiliary for scheme in schemes.values())

    def gates() -> Iterator[ControlledGate]:
        first_fork = 0
        for start, block in blocks:
            wires = [
                *range(start, start + len(block)),
                *range(len(diagram), len(diagram) + auxiliary),
            ]
            for target, controls, values, fork, mirrored in schemes[block].gates():
                fork = None if fork is None else first_fork + fork
                yield ControlledGate(
                    wires[target], tuple(wires[c] for c in controls), values, fork, mirrored
                )
            first_fork += len(block.forks)

    return Scheme(gates, auxiliary)


def _scheme(block: Diagram) -> Scheme:
    lacking = _ones_lacking(block)
    if lacking is not None:
        return Scheme(partial(_by_counting, block, lacking), 0)
    moves = list(in_time(_register_moves(block)))
    auxiliary = max((max(move.wires, default=0) + 1 - len(block) for move in moves), default=0)
    # In controls: a node takes a rotation, and about two exchanges that are undone later.
    register_cost = sum(5 * int(width) * int(width).bit_length() for width in block.widths[1:-1])
    patterns = _patterns(block, budget=register_cost * (1 + max(auxiliary, 0)))
    if patterns is not None:
        return Scheme(partial(_by_patterns, block, patterns), 0)
    return Scheme(partial(_by_register, block, moves), auxiliary)


def _decisions(
    block: Diagram, bit: int, controls: tuple[int, ...], codes: np.ndarray | range, nodes: Ints
) -> Iterator[ControlledGate]:
    """Set ``bit`` for each node, where the controls spell the node's code, lowest digit first."""
    forks = np.searchsorted(block.forks, block.starts[bit] + nodes).tolist()
    for code, (zero, one), fork in zip(
        codes, block.layers[bit][nodes].tolist(), forks, strict=True
    ):
        if one != DEAD:
            yield ControlledGate(
                bit, controls, _digits(code, len(controls)), None if zero == DEAD else fork
            )


def _digits(code: int, count: int) -> tuple[int, ...]:
    return tuple(code >> place & 1 for place in range(count))


# Exactly d ones: the W chain, and its extension to Dicke states


def _ones_lacking(block: Diagram) -> list[Ints] | None:
    """The ones that each node has yet to set, if the block is all words of one weight."""
    lacking = [np.zeros(1, dtype=np.intp)]
    for layer in reversed(block.layers):
        by_zero, by_one = (lacking[-1][layer] + [0, 1]).T
        if ((by_zero != by_one) & (layer != DEAD).all(axis=1)).any():
            return None
        lacking.append(np.where(layer[:, 0] == DEAD, by_one, by_zero))
    return lacking[::-1] if block.num_paths == math.comb(len(block), lacking[-1][0]) else None


def _by_counting(block: Diagram, lacking: list[Ints]) -> Iterator[ControlledGate]:
    """The ones not yet placed wait on the next wires. The first stays, or jumps past the rest."""
    yield from (ControlledGate(bit) for bit in range(lacking[0][0]))
    for bit, ones in enumerate(lacking[:-1]):
        for node in np.argsort(ones).tolist():
            end = bit + int(ones[node])
            if not bit < end < len(block):
                continue
            fork = int(np.searchsorted(block.forks, block.starts[bit] + node))
            controls = (bit,) if end == bit + 1 else (bit, end - 1)
            if ones[node] < ones.max():  # spare the nodes with more ones
                yield ControlledGate(bit, (end,), (1,))
            yield ControlledGate(end, controls, (1,) * len(controls), fork, mirrored=True)
            yield ControlledGate(bit, (end,), (1,))


# No auxiliary wires: gates read the earlier bits on which the node depends


class _Patterns(NamedTuple):
    wires: tuple[int, ...]
    codes: Ints  # each pattern that the wires can hold
    nodes: Ints  # the node that it stands for


def _patterns(block: Diagram, budget: int) -> list[_Patterns] | None:
    """The patterns of each layer, unless they need more than ``budget`` controls in all."""
    wires: list[int] = []
    codes = nodes = np.zeros(1, dtype=np.int64)
    found = []
    for bit, layer in enumerate(block.layers):
        budget -= len(codes) * len(wires)
        if budget < 0 or len(codes) > _MAX_PATTERNS or len(wires) > 60:
            return None
        found.append(_Patterns(tuple(wires), codes, nodes))
        parents, values = np.nonzero(layer[nodes] != DEAD)
        codes, nodes = codes[parents] | values << len(wires), layer[nodes[parents], values]
        wires.append(bit)
        for wire in list(wires):
            place = wires.index(wire)
            without = codes >> place + 1 << place | codes & (1 << place) - 1
            fewer, first, places = np.unique(without, return_index=True, return_inverse=True)
            if (nodes[first][places] == nodes).all():
                codes, nodes = fewer, nodes[first]
                wires.remove(wire)
    return found


def _by_patterns(block: Diagram, patterns: list[_Patterns]) -> Iterator[ControlledGate]:
    for bit, (wires, codes, nodes) in enumerate(patterns):
        yield from _decisions(block, bit, wires, codes.tolist(), nodes)


# A register that holds the node's number, and is permuted in place


class _Transition(NamedTuple):
    """From a layer to the next, ``wires`` go from a node's number to ``targets[node, value]``."""

    wires: tuple[int, ...]
    targets: Ints


def _register_moves(block: Diagram) -> Iterator[_Transition]:
    """Nodes that merge on the same value leave their rank behind, on wires set aside for it."""
    register: list[int] = []
    unused = len(block)
    for layer, width in zip(block.layers[:-1], block.widths[1:].tolist(), strict=False):
        ranks = np.stack([_ranks(children) for children in layer.T], axis=1) * (layer != DEAD)
        digits, spare = (width - 1).bit_length(), int(ranks.max()).bit_length()
        while len(register) < digits + spare:
            register.append(unused)
            unused += 1
        used = max(digits + spare, (len(layer) - 1).bit_length())
        yield _Transition(
            tuple(register[:used]), np.where(layer == DEAD, DEAD, layer | ranks << digits)
        )
        del register[digits : digits + spare]


def _ranks(values: Ints) -> Ints:
    """How many earlier entries equal each one."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(values[order], values[order])
    return ranks


def _by_register(block: Diagram, moves: list[_Transition]) -> Iterator[ControlledGate]:
    updates: list[ControlledGate] = []
    for bit, width in enumerate(block.widths[:-1].tolist()):
        register = moves[bit - 1].wires[: (width - 1).bit_length()] if bit else ()
        yield from _decisions(block, bit, register, range(width), np.arange(width))
        if bit < len(moves):
            update = [gate for value in (0, 1) for gate in _permutation(moves[bit], bit, value)]
            yield from update
            updates += update
    yield from reversed(updates)  # the bits are all still there, so this clears the register


def _permutation(move: _Transition, bit: int, value: int) -> Iterator[ControlledGate]:
    """Where ``bit`` has ``value``, send each node to its target by exchanges of two numbers."""
    targets = {n: t for n, t in enumerate(move.targets[:, value].tolist()) if t != DEAD}
    place = {node: node for node in targets}
    holder = dict(place)
    for node, target in targets.items():
        source = place[node]
        if source == target:
            continue
        del holder[source]
        if target in holder:
            holder[source] = holder.pop(target)
            place[holder[source]] = source
        yield from _exchange(move.wires, source, target, bit, value)


def _exchange(
    wires: tuple[int, ...], a: int, b: int, bit: int, value: int
) -> Iterator[ControlledGate]:
    """CNOTs bring two numbers within one digit of each other, and that digit flips."""
    pivot, *others = (place for place in range(len(wires)) if (a ^ b) >> place & 1)
    digits = _digits(b if a >> pivot & 1 else a, len(wires))
    fan = [ControlledGate(wires[place], (wires[pivot],), (1,)) for place in others]
    controls = (bit, *wires[:pivot], *wires[pivot + 1 :])
    yield from fan
    yield ControlledGate(wires[pivot], controls, (value, *digits[:pivot], *digits[pivot + 1 :]))
    yield from fan
