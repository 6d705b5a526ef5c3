"""Further rules on qubits, without a penalty.

Fixed variables leave the circuit. The compiler keeps the other rules, together with the problem's
own, if it can. If not, the family's ansatz stays, and a shot that breaks a rule is a dead end.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.checked import CheckedAnsatz
from feasvqc._constraints.rows import Row, integer_row, possible_rows
from feasvqc._core.types import Json
from feasvqc._objectives.polynomial import Term
from feasvqc._objectives.structured import Affine, Pairwise, plus_linear
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.kinds.binary_program import BinaryProgram
from feasvqc._problems.program_inputs import Constraint
from feasvqc._problems.rules.part import Part, fixed_by

# The wires up to which a diagram is tried. That of an assignment doubles with each worker, and the
# mean of a quadratic takes a pass over it for each wire.
_MOST_COMPILED, _MOST_QUADRATIC = 150, 50


def by_program(
    terms: Mapping[Term, float],
    rows: Sequence[Constraint],
    bounds: Sequence[tuple[int, int]],
    fixed: Mapping[int, int],
    options: dict[str, Json],
) -> Formulation:
    """Compile the minimisation of some ``terms``, in the variables that are not ``fixed``."""
    free = np.array([v for v in range(len(bounds)) if v not in fixed] or [0])
    part = Part.of(len(bounds), fixed, free)
    small = BinaryProgram(
        part.terms(terms),
        part.rows(rows),
        variables=range(len(free)),
        bounds=[bounds[variable] for variable in free],
    )
    return part.around(small.formulate(**options))


def by_family(
    form: Formulation, rules: list[Constraint], options: dict[str, Json], is_polynomial: bool
) -> Formulation:
    """The default formulation of a problem, under rules on its wires. It reads as their values."""
    size = form.ansatz.num_variables
    form, forbidden = _without_penalty(form)
    ones = [wire for wire, value in fixed_by(rules, [(0, 1)] * size).items() if value]
    family, free = form.ansatz._pinned(np.array(ones, np.intp)) or (form.ansatz, np.arange(size))
    part = Part.of(size, dict.fromkeys(ones, 1), free)
    energy = form.energy if family is form.ansatz or not is_polynomial else part.energy(form.energy)
    small = Formulation(form.problem, family, energy, penalty=form.penalty)
    rules = part.rows([*forbidden, *rules])
    asked = options.keys() - {"penalty"} != {"enforce"} or options["enforce"] != "all"
    if options.get("ansatz") == "family" or not (asked or _is_compiled(small, rules)):
        return part.around(_checked(small, rules))

    if not family._rows_are_exact:
        raise ValueError(
            "no linear rows describe these solutions, so only the family's ansatz fits"
        )
    rows = [*map(as_constraint, family._rows()), *rules]
    terms = energy.polynomial().terms if is_polynomial else {}
    bounds = [(0, 1)] * len(free)
    compiled = by_program(terms, rows, bounds, fixed_by(rules, bounds), options)
    if compiled.ansatz.has_dead_ends and not asked and not _is_product(family):
        return part.around(_checked(small, rules))
    return part.around(replace(compiled, penalty=compiled.penalty or form.penalty))


def _is_product(family: Ansatz) -> bool:
    """Whether its rows share no wire, so that the compiler loses nothing that the family has."""
    return sum(len(row.variables) for row in family._rows()) <= family.num_variables


def _is_compiled(form: Formulation, rules: list[Constraint]) -> bool:
    if not rules or not form.ansatz._rows_are_exact:
        return False
    is_quadratic = not isinstance(form.energy, Affine) and len(getattr(form.energy, "flow", [0]))
    most = _MOST_QUADRATIC if is_quadratic else _MOST_COMPILED
    return form.ansatz.num_variables <= most or _is_product(form.ansatz)


def _checked(form: Formulation, rules: list[Constraint]) -> Formulation:
    if not (rows := possible_rows(rows_on_bits(rules, form.ansatz.num_variables))):
        return form
    ansatz = CheckedAnsatz(form.ansatz, rows)
    return replace(form, ansatz=ansatz, penalty=None, options={"ansatz": "family"})


def rows_on_bits(rules: Sequence[Constraint], size: int) -> list[Row]:
    rows = exact_rows(rules, size)
    return [Row.of(dict(zip(row.variables, row.weights, strict=True)), *row[2:]) for row in rows]


def exact_rows(rules: Sequence[Any], size: int) -> list[Row]:
    reach = [1] * size
    return [integer_row(weights, low, high, reach, str(name)) for name, weights, low, high in rules]


def as_constraint(row: Row) -> Constraint:
    weights: dict[Any, float] = dict(zip(row.variables, row.weights, strict=True))
    return Constraint(row.labels[0], weights, row.low, row.high)


def _without_penalty(form: Formulation) -> tuple[Formulation, list[Constraint]]:
    """The problem's own forbidden pairs become rules too, as far as each is one wire."""
    if form.penalty is None:
        return form, []
    light, heavy = (
        form.problem.underlying.formulate(penalty=w * form.penalty).energy for w in (1, 2)
    )
    if not (isinstance(light, Affine | Pairwise) and isinstance(heavy, Affine | Pairwise)):
        return form, []
    banned = _linear(heavy) > _linear(light)
    rules = [
        Constraint(f"forbidden pair {w}", {w: 1}, upper=0) for w in np.flatnonzero(banned).tolist()
    ]
    if not np.array_equal(getattr(light, "flow", 0), getattr(heavy, "flow", 0)):
        return form, rules
    energy = form.energy
    if form.problem is form.problem.underlying and isinstance(energy, Affine | Pairwise):
        energy = plus_linear(energy, -form.penalty * banned)
    return replace(form, energy=energy, penalty=None), rules


def _linear(energy: Affine | Pairwise) -> Any:
    return energy.weights if isinstance(energy, Affine) else energy.linear.ravel()
