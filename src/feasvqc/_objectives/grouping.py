"""The terms of a polynomial as arrays, sorted by the registers that they touch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feasvqc._core.types import Bits, Ints, Mask
from feasvqc._objectives.polynomial import Polynomial

_FREE = -1  # the register of a wire that is in none


class Group(NamedTuple):
    """The terms that lie within two registers, or within one if ``first == second``.

    Attributes:
        terms: their numbers.
        first_words: whether each term (axis 0) allows each word of the first register.
        second_words: the same for the second; a single column of ones within one register.
    """

    first: int
    second: int
    terms: Ints
    first_words: Mask
    second_words: Mask

    def sums(self, coefficients: np.ndarray) -> np.ndarray:
        """The sum of its terms at each pair of words, given the coefficients of all terms."""
        return (self.first_words.T * coefficients[self.terms]) @ self.second_words


def padded_terms(polynomial: Polynomial) -> tuple[Ints, np.ndarray]:
    """The literals of each term but the constant, and its coefficient as a Python number.

    A term of less than the highest degree repeats its last literal, which changes no product.
    """
    terms = {term: value for term, value in polynomial.terms.items() if term}
    degree = max(polynomial.degree, 1)
    padded = [term + term[-1:] * (degree - len(term)) for term in terms]
    literals = np.array(padded, dtype=np.intp).reshape(len(terms), degree)
    return literals, np.array(list(terms.values()), dtype=object)


def variables_of(literals: Ints) -> Ints:
    return np.where(literals < 0, ~literals, literals)


def group_terms(
    literals: Ints, registers: Sequence[tuple[Ints, Bits]], num_variables: int
) -> tuple[list[Group], Ints]:
    """A group for each pair of registers that has terms; and the terms that are in no group.

    A register is its wires, and the words that they can hold.
    """
    owner, place = np.full((2, num_variables), _FREE)
    for number, (wires, _) in enumerate(registers):
        owner[wires], place[wires] = number, range(len(wires))
    variables = variables_of(literals)
    owners = owner[variables]
    first, second = owners.min(axis=1), owners.max(axis=1)
    paired = ((owners == first[:, None]) | (owners == second[:, None])).all(axis=1)
    paired &= first != _FREE

    def allows(number: int, terms: Ints) -> Mask:
        _, words = registers[number]
        inside = owners[terms] == number
        bits = words.T[np.where(inside, place[variables[terms]], 0)]
        holds = bits != (literals[terms] < 0)[..., None]
        return np.asarray((holds | ~inside[..., None]).all(axis=1))

    def group(terms: Ints) -> Group:
        one, other = int(first[terms[0]]), int(second[terms[0]])
        other_words = np.ones((len(terms), 1), bool) if one == other else allows(other, terms)
        return Group(one, other, terms, allows(one, terms), other_words)

    keys = (first * len(registers) + second)[paired]
    order = np.argsort(keys, kind="stable")
    cuts = np.flatnonzero(np.diff(keys[order])) + 1
    runs = np.split(np.flatnonzero(paired)[order], cuts)
    return [group(terms) for terms in runs if len(terms)], np.flatnonzero(~paired)
