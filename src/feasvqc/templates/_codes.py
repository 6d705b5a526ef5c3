"""Superpositions of the words of a binary code."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import pairwise

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.checks import integer
from feasvqc._core.types import Bits, Tensor
from feasvqc._objectives.encodings import code_words, word_length
from feasvqc.templates._base import AngleReader, Template, WeightedTemplate, grid


def _check_room(name: str, encoding: str, count: int, length: int) -> None:
    needed = word_length(encoding, count)
    if length < needed:
        raise ValueError(f"{name} needs {needed} wires for {count} {encoding} words, got {length}")


def _rotate_only(
    angle: Tensor, wires: list[Hashable], target: int, word: Bits, others: Bits
) -> Operator:
    """An RY that acts where the wires hold ``word``, with controls enough to spare ``others``."""
    differs = others != word
    differs[:, target] = False
    controls = []
    while len(differs):
        controls.append(int(differs.sum(axis=0).argmax()))
        differs = differs[~differs[:, controls[-1]]]
    if not controls:
        return qp.RY(angle, [wires[target]])
    values = word[controls].tolist()
    return qp.ctrl(qp.RY(angle, [wires[target]]), [wires[c] for c in controls], values)


class CodeState(WeightedTemplate):
    """From zeros, prepare on each row any real superposition of the first words of a code.

    It is `RowState` in fewer wires, with the same angles. Angle ``t`` turns word ``t`` toward word
    ``t + 1``, so the amplitudes are ``cos(t0/2)``, ``sin(t0/2) cos(t1/2)``, and so on.

    Args:
        weights: ``width - 1`` angles for each row.
        wires: the same number for each row, row by row, most significant bit first.
        rows: the number of rows.
        width: the number of values that a row can take.
        encoding: ``"ascending"``, ``"descending"``, ``"gray"``, ``"even-weight"`` or
            ``"hamming-weight"``.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     CodeState([np.pi / 2, np.pi / 2], wires=range(2), rows=1, width=3)
    ...     return qp.probs(wires=range(2))
    >>> circuit().round(3)
    array([0.5 , 0.25, 0.25, 0.  ])
    """

    def __init__(
        self, weights: Tensor, wires: WiresLike, rows: int, width: int, encoding: str = "ascending"
    ) -> None:
        wires, shape = Wires(wires), self.shape(rows, width)
        if len(wires) % rows:
            raise ValueError(f"CodeState cannot divide {len(wires)} wires among {rows} rows")
        _check_room("each row of CodeState", encoding, int(width), len(wires) // rows)
        super().__init__(weights, wires, shape, rows=rows, width=width, encoding=encoding)

    @staticmethod
    def shape(rows: int, width: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            rows: the number of rows.
            width: the number of values that a row can take.

        Returns:
            ``(rows * (width - 1),)``
        """
        return (integer("rows", rows) * (integer("width", width) - 1),)

    @staticmethod
    def _gates(
        weights: Tensor, wires: list[Hashable], rows: int, width: int, encoding: str
    ) -> Iterator[Operator]:
        angles, length = AngleReader(weights), len(wires) // rows
        words = code_words(encoding, length)[:width]
        for row in grid(wires, rows, length):
            yield from (qp.X([row[bit]]) for bit in np.flatnonzero(words[0]))
            for step in range(width - 1):
                # After the CNOTs, this word and the next differ in the pivot alone.
                pivot, *rest = np.flatnonzero(words[step] != words[step + 1]).tolist()
                moved = words[: step + 1].copy()
                moved[:, rest] ^= moved[:, [pivot]]
                angle = -angles.next() if words[step, pivot] else angles.next()
                yield from (qp.CNOT([row[pivot], row[bit]]) for bit in rest)
                yield _rotate_only(angle, row, pivot, moved[-1], moved[:-1])
                yield from (qp.CNOT([row[pivot], row[bit]]) for bit in reversed(rest))


class UniformState(Template):
    """From zeros, prepare the equal superposition of the first ``count`` words of a code.

    By default these are the integers below ``count``, which take a number of gates linear in the
    wires. Every word of a length takes Hadamards only.

    Args:
        wires: the wires to act on, most significant bit first.
        count: the number of words.
        encoding: the code, as in `CodeState`.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     UniformState(range(3), count=5)
    ...     return qp.probs(wires=range(3))
    >>> circuit().round(3)
    array([0.2, 0.2, 0.2, 0.2, 0.2, 0. , 0. , 0. ])

    Shukla's circuit, as given by Mikuriya, Fujiwara, Yukiyoshi, de Abreu and Ishikawa,
    "Grover Adaptive Search for the Higher-Order Formulation of Quadratic Assignment Problems",
    Algorithm 2.
    """

    num_params = 0

    def __init__(self, wires: WiresLike, count: int, encoding: str = "ascending") -> None:
        wires, count = Wires(wires), integer("count", count)
        _check_room("UniformState", encoding, count, len(wires))
        self._hyperparameters = {"count": count, "encoding": encoding}
        super().__init__(wires=wires)

    @staticmethod
    def _gates(wires: list[Hashable], count: int, encoding: str) -> Iterator[Operator]:
        if encoding == "even-weight":
            yield from _first_integers(wires[:-1], count)
            yield from (qp.CNOT([wire, wires[-1]]) for wire in wires[:-1])
        elif encoding == "ascending" or count == 2 ** len(wires):
            yield from _first_integers(wires, count)
        elif encoding == "descending":
            yield from _first_integers(wires, count)
            yield from (qp.X([wire]) for wire in wires)
        else:
            yield from _any_words(wires, code_words(encoding, len(wires))[:count])


def _first_integers(wires: list[Hashable], count: int) -> Iterator[Operator]:
    """Split the integers into a block for each power of two in ``count``, and fill each block."""
    bit = wires[::-1]
    powers = [power for power in range(count.bit_length()) if count >> power & 1]
    yield from (qp.X([bit[power]]) for power in powers[1:])
    yield from (qp.Hadamard([wire]) for wire in bit[: powers[0]])
    for low, high in pairwise(powers):
        remaining = count >> low << low  # the integers in this block and the larger ones
        turn = qp.RY(-2 * math.acos(math.sqrt(2**low / remaining)), [bit[high]])
        yield turn if low == powers[0] else qp.ctrl(turn, bit[low], [0])
        yield from (qp.ctrl(qp.Hadamard([wire]), [bit[high]], [0]) for wire in bit[low:high])


def _any_words(wires: list[Hashable], words: Bits) -> Iterator[Operator]:
    """Turn each wire by its commonest angle, then correct it after the prefixes that differ."""
    for target, wire in enumerate(wires):
        masked = words * (np.arange(len(wires)) < target)
        prefixes, group, sizes = np.unique(masked, axis=0, return_inverse=True, return_counts=True)
        share_of_ones = np.bincount(group.ravel(), words[:, target]) / sizes
        angles = 2 * np.arcsin(np.sqrt(share_of_ones))
        ((common, _),) = Counter(angles.tolist()).most_common(1)
        if common:
            yield qp.RY(common, [wire])
        for k in np.flatnonzero(angles != common):
            others = np.delete(prefixes, k, axis=0)
            yield _rotate_only(angles[k] - common, wires, target, prefixes[k], others)
