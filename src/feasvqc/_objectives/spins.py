"""Products of spins, which are -1 or +1, as terms in bits."""

import itertools
from collections.abc import Container, Iterable, Iterator
from typing import TypeVar

_MAX_SPINS = 20  # in one product, which becomes 2^n terms

V = TypeVar("V")


def is_in_spins(polynomial: object) -> bool:
    """Whether this states, as dimod's polynomials do, that its variables are spins."""
    return getattr(getattr(polynomial, "vartype", None), "name", None) == "SPIN"


def in_bits(
    terms: Iterable[tuple[tuple[V, ...], float]], spins: Container[V]
) -> Iterator[tuple[tuple[V, ...], float]]:
    """The terms with ``2x - 1`` for each of the ``spins``. The same term may come several times."""
    for term, coefficient in terms:
        count = sum(variable in spins for variable in term)
        if count > _MAX_SPINS:
            raise ValueError(
                f"a term has {count} factors Z or spins, and the limit is {_MAX_SPINS}"
            )
        choices = [((), (v,)) if v in spins else ((v,),) for v in term]
        for parts in itertools.product(*choices):
            product = tuple(itertools.chain.from_iterable(parts))
            ones = len(term) - len(product)
            yield product, float(coefficient) * (-1) ** ones * 2 ** (count - ones)
