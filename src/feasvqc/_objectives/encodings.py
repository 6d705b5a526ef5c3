"""Binary codes: ways to write one of ``count`` values in a few bits.

A code of some length lists every word of that length, first bit most significant. Value ``v`` is
word ``v``, and the words from ``count`` on are unused.

Sano, Mitarai, Yamamoto and Ishikawa, "Accelerating Grover Adaptive Search: Qubit and Gate Count
Reduction Strategies with Higher-Order Formulations", Tables I to III. Mikuriya and others, "Quantum
Speedup for the Quadratic Assignment Problem", section IV-B.
"""

from functools import lru_cache

import numpy as np

from feasvqc._core.checks import one_of
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.types import Bits, Floats, Ints

CODES = ("ascending", "descending", "gray", "even-weight", "hamming-weight")


def word_length(encoding: str, count: int) -> int:
    """The bits that a code takes for ``count`` values."""
    needed = (count - 1).bit_length()
    return needed + 1 if one_of("code", encoding, CODES) == "even-weight" else max(needed, 1)


@lru_cache(maxsize=64)
def code_words(encoding: str, length: int) -> Bits:
    """All words of ``length`` bits, in the order of the code."""
    numbers = np.arange(2**length)
    match one_of("code", encoding, CODES):
        case "descending":
            numbers = numbers[::-1]
        case "gray":  # the reflected cycle, entered at the word of ones
            cycle = numbers ^ numbers >> 1
            numbers = np.roll(cycle, -cycle.argmax())
        case "even-weight":
            numbers = np.argsort(np.bitwise_count(numbers) % 2, kind="stable")
        case "hamming-weight":
            numbers = np.argsort(np.bitwise_count(numbers), kind="stable")[::-1]
    words = (numbers[:, None] >> np.arange(length)[::-1] & 1).astype(np.uint8)
    words.flags.writeable = False
    return words


def read_words(bits: Bits, words: Bits) -> Ints:
    """The place in ``words`` of each consecutive word along the last axis of ``bits``."""
    length = words.shape[1]
    powers = 2 ** np.arange(length)[::-1]
    rows = bits.reshape(*bits.shape[:-1], bits.shape[-1] // length, length)
    return numpy_for(bits).asarray(np.argsort(words @ powers))[rows @ powers]


def monomials(words: Bits) -> Floats:
    """``Z[a, s]``: the product of the bits that are set in word ``s``, at word ``a``."""
    return 1.0 * ((1.0 - words) @ words.T == 0)


def expansion(words: Bits) -> Floats:
    """``M[s, a]``: the coefficient of the product ``s`` in the indicator of word ``a``.

    It is the inverse of `monomials`.
    """
    signs = (-1.0) ** words.sum(axis=1)
    return monomials(words) * np.outer(signs, signs)


def extension(encoding: str, count: int, shorten: bool) -> Floats:
    """``E[word, value]``, which carries a function of the values over to every word.

    An unused word gets 0, unless another choice gives a shorter polynomial. The last bit of an
    even-weight word follows from the others, so it is left out. Where only used words are
    prepared, ``shorten`` also leaves out each product of bits that is 0 on all of them.
    """
    words = code_words(encoding, word_length(encoding, count))
    if encoding == "even-weight":
        if count == 1:
            return np.ones((2, 1))
        leading = read_words(words[:, :-1], code_words("ascending", words.shape[1] - 1))
        return extension("ascending", count, shorten)[leading[:, 0]]
    if encoding == "ascending" and shorten:  # the first words hold all their own subsets
        return monomials(words)[:, :count] @ expansion(words[:count])
    return np.eye(len(words), count)
