"""Permutation operators, in a binary code and with equal amplitudes.

Mikuriya, Fujiwara, Yukiyoshi, de Abreu and Ishikawa, "Grover Adaptive Search for the Higher-Order
Formulation of Quadratic Assignment Problems", sections III-C and IV-C.
"""

from collections.abc import Callable, Hashable, Iterator

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from feasvqc._core.checks import integer, one_of
from feasvqc._core.types import Bits, Tensor
from feasvqc._objectives.encodings import CODES, code_words, word_length
from feasvqc.templates._assignment import AssignmentState
from feasvqc.templates._base import AngleReader, Template, WeightedTemplate, grid
from feasvqc.templates._codes import CodeState, UniformState
from feasvqc.templates._w import WState

_Row = list[Hashable]


def _flag(wires: _Row, word: Bits, flag: Hashable) -> Operator:
    return qp.MultiControlledX([*wires, flag], word.astype(bool).tolist())


def _compare(held: _Row, picked: _Row, flag: Hashable, words: Bits) -> Iterator[Operator]:
    """Set ``held`` to the last of ``words`` if it equals ``picked``, by way of their difference."""
    yield from (qp.CNOT(pair) for pair in zip(picked, held, strict=True))
    yield _flag(held, 0 * words[-1], flag)
    for pair in zip(picked, held, strict=True):
        yield qp.MultiControlledX([flag, *pair], [False, True])
    yield from (qp.CNOT([flag, held[bit]]) for bit in np.flatnonzero(words[-1]))
    yield _flag(held, words[-1], flag)


def _each_value(held: _Row, picked: _Row, flag: Hashable, words: Bits) -> Iterator[Operator]:
    """The same, with a test for each word that the two rows may share."""
    for word in words[:-1]:
        yield _flag(held + picked, np.concatenate([word, word]), flag)
        yield from (qp.CNOT([flag, held[bit]]) for bit in np.flatnonzero(word != words[-1]))
        yield _flag(held + picked, np.concatenate([words[-1], word]), flag)


_REWRITES = {"compare": _compare, "each-value": _each_value}


def _displace(
    pick: Callable[[_Row, int], Operator],
    wires: _Row,
    rows: int,
    width: int,
    encoding: str,
    rewrite: str,
) -> Iterator[Operator]:
    """Each row picks a value, and an earlier row that holds it moves to the newest value."""
    length = word_length(encoding, width)
    registers = grid(wires, rows, length)
    for k, picked in enumerate(registers):
        words = code_words(encoding, length)[: width - rows + k + 1]
        yield pick(picked, len(words))
        for held in registers[:k]:
            yield from _REWRITES[rewrite](held, picked, wires[-1], words)


def _check_shape(rows: int, width: int | None) -> tuple[int, int]:
    rows = integer("rows", rows)
    return rows, rows if width is None else integer("width", width, minimum=rows)


class BinaryPermutationState(WeightedTemplate):
    """From zeros, prepare a superposition of the ways to give each row its own code word.

    The steps and the angles are those of `AssignmentState`. A `CodeState` picks each row's value,
    and a comparison with each earlier row rewrites a duplicate.

    Args:
        weights: the angles of the picks, row by row.
        wires: a word for each row, most significant bit first, then one auxiliary wire, which
            returns to 0. A word has ``ceil(log2 width)`` bits, and one more if of even weight.
        rows: the number of rows.
        width: the number of values, at least ``rows``. The default gives the permutations.
        encoding: the code, as in `CodeState`.
    """

    def __init__(
        self,
        weights: Tensor,
        wires: WiresLike,
        rows: int,
        width: int | None = None,
        encoding: str = "ascending",
    ) -> None:
        rows, width = _check_shape(rows, width)
        wires = self._check_wires(wires, rows * word_length(encoding, width) + 1)
        shape = self.shape(rows, width)
        super().__init__(weights, wires, shape, rows=rows, width=width, encoding=encoding)

    @staticmethod
    def shape(rows: int, width: int | None = None) -> tuple[int]:
        """The shape of the weights.

        Args:
            rows: the number of rows.
            width: the number of values; by default as many as rows.

        Returns:
            That of `AssignmentState` with ``rows`` jobs and ``width`` workers.
        """
        return AssignmentState.shape(*_check_shape(rows, width))

    @staticmethod
    def _gates(
        weights: Tensor, wires: _Row, rows: int, width: int, encoding: str
    ) -> Iterator[Operator]:
        angles = AngleReader(weights)

        def pick(row: _Row, count: int) -> Operator:
            return CodeState(angles.take(count - 1), row, 1, count, encoding)

        return _displace(pick, wires, rows, width, encoding, "compare")


class UniformPermutationState(Template):
    """From zeros, prepare the equal superposition of the ways to give each row its own value.

    One-hot, it is `AssignmentState` with W trees. In a code, it is `BinaryPermutationState` with a
    `UniformState` for each pick.

    Args:
        wires: those of `AssignmentState` or of `BinaryPermutationState`.
        rows: the number of rows.
        width: the number of values, at least ``rows``. The default gives the permutations.
        encoding: ``"one-hot"``, or a code as in `CodeState`.
        rewrite: how a code finds a duplicate. ``"each-value"`` tests two rows for each value in
            turn, as the paper does, in ``O(n^3 log n)`` gates. ``"compare"`` subtracts them, in
            ``O(n^2 log n)``.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     UniformPermutationState(range(7), rows=3, encoding="ascending")
    ...     return qp.probs(wires=range(6))
    >>> [f"{state:06b}" for state in np.flatnonzero(circuit() > 1e-12)]
    ['000110', '001001', '010010', '011000', '100001', '100100']
    """

    num_params = 0

    def __init__(
        self,
        wires: WiresLike,
        rows: int,
        width: int | None = None,
        encoding: str = "one-hot",
        rewrite: str = "compare",
    ) -> None:
        rows, width = _check_shape(rows, width)
        one_hot = one_of("encoding", encoding, ("one-hot", *CODES)) == "one-hot"
        expected = rows * width if one_hot else rows * word_length(encoding, width) + 1
        self._hyperparameters = {
            "rows": rows,
            "width": width,
            "encoding": encoding,
            "rewrite": one_of("rewrite", rewrite, _REWRITES),
        }
        super().__init__(wires=self._check_wires(wires, expected))

    @staticmethod
    def _gates(
        wires: _Row, rows: int, width: int, encoding: str, rewrite: str
    ) -> Iterator[Operator]:
        if encoding == "one-hot":
            sizes = range(width - rows + 1, width + 1)
            weights = np.concatenate([WState.uniform_weights(size, "tree") for size in sizes])
            yield AssignmentState(weights, wires, rows, width, "tree")
            return

        def pick(row: _Row, count: int) -> Operator:
            return UniformState(row, count, encoding)

        yield from _displace(pick, wires, rows, width, encoding, rewrite)
