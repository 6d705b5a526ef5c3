"""The many ways to write a program's objective, and the variables that they imply."""

import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from feasvqc._core.checks import LARGEST
from feasvqc._core.types import Name
from feasvqc._objectives import spins
from feasvqc._objectives.polynomial import Polynomial, Term, terms_with_powers, variable_of
from feasvqc._problems import hamiltonians, inputs, program_inputs
from feasvqc._problems.inputs import Names, Table
from feasvqc._problems.program_inputs import Bounds, Constraints

Objective: TypeAlias = Any  # any of the forms that BinaryProgram lists
Pairs: TypeAlias = list[tuple[Any, float]]  # terms as a user wrote them, with their coefficients


def read(
    objective: Objective,
    variables: Names | None,
    constraints: Sequence[Constraints],
    bounds: Bounds,
) -> tuple[dict[Term, float], Names]:
    """The terms by the numbers of their variables, which may repeat, and the variables' names."""
    pairs = _pairs(objective, program_inputs.allows_integers(bounds))
    if pairs is None:
        return _from_array(objective, variables)
    names = _names_in(pairs)
    if names:
        if variables is None:
            variables = _implied_variables(names, pairs, constraints, bounds)
        pairs = _numbered(pairs, variables)
    terms = _summed(pairs)

    highest = max((variable_of(literal) for term in terms for literal in term), default=0)
    size = program_inputs.stated_size(constraints, bounds) or len(variables or ())
    if not size:
        keys = program_inputs.mentioned(constraints)
        keys += list(bounds) if isinstance(bounds, Mapping) else []
        size = 1 + max([highest, *(int(key) for key in keys if str(key).isdecimal())])
    if highest >= size:
        raise ValueError(f"the objective holds variable {highest}, but there are only {size}")
    return terms, inputs.names("variables", variables, size)


def read_mixed(
    objective: Objective,
    variables: Names | None,
    constraints: Sequence[Constraints],
    bounds: Bounds,
    continuous: Names,
) -> tuple[dict[Term, float], Names]:
    """`read`, where the ``continuous`` variables that are not listed come last.

    A vector or a matrix may leave those out.
    """
    if not continuous:
        return read(objective, variables, constraints, bounds)
    listed = set(variables or ())
    every = variables and (*variables, *(name for name in continuous if name not in listed))
    if _pairs(objective, True) is None:
        terms, names = _from_array(
            objective, variables if np.shape(objective)[:1] == (len(listed),) else every
        )
    else:  # any wider bounds keep the powers of a polynomial
        terms, names = read(objective, every, constraints, {continuous[0]: (0, 2)})
    return terms, tuple(dict.fromkeys([*names, *continuous]))


def is_function(objective: object) -> bool:
    """Whether an objective is called on solutions. Polynomials and operators can be called too."""
    is_terms = isinstance(objective, Polynomial) or hamiltonians.is_hamiltonian(objective)
    return callable(objective) and not is_terms


def _pairs(objective: Objective, integers: bool) -> Pairs | None:
    """Each term and its coefficient. None for a vector or a matrix."""
    if isinstance(objective, Polynomial):
        return list((terms_with_powers(objective) if integers else objective.terms).items())
    if hamiltonians.is_hamiltonian(objective):
        if integers:
            raise ValueError("a Hamiltonian acts on bits, so its variables take no wider bounds")
        return list(hamiltonians.terms_in_bits(objective).items())
    if hasattr(objective, "vartype") and not isinstance(objective, Mapping):
        raise ValueError(f"give a {type(objective).__name__} to from_model")
    if isinstance(objective, Mapping):
        pairs = _labelled_pairs(objective, integers)
    elif isinstance(objective, list | tuple) and all(map(_is_pair, objective)):
        pairs = list(objective)
    else:
        return None
    return [((term,) if isinstance(term, str) else term, value) for term, value in pairs]


def _labelled_pairs(objective: Mapping[object, float], integers: bool) -> Pairs:
    """A dict's terms. Those of dimod's polynomials are sets of any labels, and may be spins."""
    if not hasattr(objective, "vartype"):
        return [(_in_order(term), value) for term, value in objective.items()]
    if integers:
        raise ValueError("a BinaryPolynomial has binary variables, which take no wider bounds")
    names = _polynomial_names(objective)
    terms = [(tuple(names[v] for v in _in_order(term)), a) for term, a in objective.items()]
    return list(spins.in_bits(terms, set(spins_of(objective))))


def _in_order(term: Objective) -> Objective:
    """The order of a set differs from run to run, and would be that of the variables."""
    return tuple(sorted(term, key=inputs.label_order)) if isinstance(term, frozenset) else term


def _polynomial_names(polynomial: Objective) -> dict[object, Name]:
    """Labels are positions if all of them count from 0, and else names."""
    labels = sorted(polynomial.variables, key=inputs.label_order)
    numbered = all(isinstance(label, numbers.Integral) and int(label) >= 0 for label in labels)
    names = inputs.names("the objective", labels if numbered else map(str, labels), len(labels))
    return dict(zip(labels, names, strict=True))


def spins_of(objective: Objective) -> Names:
    """The names or positions of the variables in which the objective is -1 and +1."""
    return tuple(_polynomial_names(objective).values()) if spins.is_in_spins(objective) else ()


def _is_pair(pair: object) -> bool:
    return isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], list | tuple)


def _is_name(factor: object) -> bool:
    return isinstance(factor, str | tuple)


def _names_in(pairs: Pairs) -> list[Name]:
    factors = (factor for term, _ in pairs if np.iterable(term) for factor in term)
    return [inputs.as_name(factor) for factor in factors if _is_name(factor)]


def _implied_variables(
    names: list[Name], pairs: Pairs, constraints: Sequence[Constraints], bounds: Bounds
) -> Names:
    """The names in the order in which they first occur, provided that nothing goes by position."""
    keys = program_inputs.mentioned(constraints)
    by_position = (
        program_inputs.stated_size(constraints, bounds) is not None
        or not all(isinstance(key, str) for key in keys)
        or not all(isinstance(term, Iterable) and all(map(_is_name, term)) for term, _ in pairs)
    )
    if by_position:
        raise ValueError(
            "the objective has named terms, but a term, a constraint or the bounds go by position; "
            "give variables, which sets the order"
        )
    named = tuple(dict.fromkeys(names + keys))
    written = set(names)
    for name in (name for name in written if "*" in str(name)):
        if written.issuperset(str(name).replace(" ", "").split("*")):
            raise ValueError(f"{name!r} would be one variable; write a product as a tuple")
    has_tuples = any(isinstance(factor, tuple) for term, _ in pairs for factor in term)
    products = program_inputs.products(constraints, written, set(named), has_tuples)
    return tuple(dict.fromkeys(name for key in named for name in products.get(key, [key])))


def _numbered(pairs: Pairs, variables: Names) -> Pairs:
    number = {str(name): index for index, name in enumerate(variables)}

    def literal(factor: object) -> object:
        if not _is_name(factor):
            return factor
        if str(factor) not in number:
            raise ValueError(f"the objective holds the unknown variable {factor!r}")
        return number[str(factor)]

    return [
        (tuple(map(literal, term)) if isinstance(term, Iterable) else term, value)
        for term, value in pairs
    ]


def _summed(pairs: Pairs) -> dict[Term, float]:
    Polynomial(pairs)  # checks the terms and the coefficients
    terms: dict[Term, float] = defaultdict(int)
    for term, value in pairs:
        if abs(value) > LARGEST:
            raise ValueError(f"the coefficient of {term!r} is beyond {LARGEST:g}")
        terms[tuple(map(int, term))] += _plain(value)
    return dict(terms)


def _from_array(objective: Table, variables: Names | None) -> tuple[dict[Term, float], Names]:
    table = objective.toarray() if hasattr(objective, "toarray") else objective
    if hasattr(table, "columns"):
        table = _square_frame(table)
    table = inputs.in_order("variables", table, variables, "both")
    is_matrix = np.iterable(table) and any(map(np.iterable, getattr(table, "values", table)))
    array = inputs.finite_numbers("objective", table, 2 if is_matrix else 1)
    if is_matrix:
        inputs.require_square("objective", array)
    cells, values = map(tuple, np.argwhere(array).tolist()), array[array != 0].tolist()
    terms = dict(zip(cells, map(_plain, values), strict=True))
    return terms, inputs.names("variables", variables, len(array), inputs.row_labels(table))


def _square_frame(frame: Table) -> Table:
    rows, columns = inputs.row_labels(frame), inputs.column_labels(frame)
    if rows and columns and set(map(str, rows)).isdisjoint(map(str, columns)):
        inputs.warn("the objective's rows and columns share no label, so they go by position")
        return frame
    return inputs.aligned_square("objective", frame)


def _plain(value: float) -> float:
    """Integers as ints, whose products stay exact."""
    return int(value) if value == int(value) else float(value)
