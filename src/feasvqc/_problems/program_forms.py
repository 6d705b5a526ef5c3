"""Putting a binary program on qubits: by a diagram, by guards, or with penalties."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from feasvqc._ansatz.product import ProductAnsatz
from feasvqc._constraints.completion import Maxima
from feasvqc._constraints.rows import Row, integer_row, possible_rows
from feasvqc._constraints.system import System
from feasvqc._core.budget import Stop
from feasvqc._core.deadline import deadline_in, in_time, seconds_left
from feasvqc._core.types import Ints, Name, Solution
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._objectives.programs import Split, simplest
from feasvqc._objectives.structured import Objective, Terms
from feasvqc._problems import compiler, guarded, inputs
from feasvqc._problems.formulation import Formulation
from feasvqc._problems.free_bits import formulate_free
from feasvqc._problems.integers import BinaryCode, reach_of
from feasvqc._problems.penalties import safe_weight
from feasvqc._problems.row_penalties import Penalties

if TYPE_CHECKING:
    from feasvqc._problems.kinds.binary_program import BinaryProgram

_MOST_BITS_FOR_MAXIMA = 24  # on a diagram; without a closed form, the guards' windows train better


def default_form(
    program: "BinaryProgram",
    diagram: Callable[[float], Formulation],
    max_nodes: int,
    propagate: bool | None,
) -> Formulation:
    """The ``diagram``, which is given the work that it may take, or else the guards."""
    if program._completion and program._code.num_bits > _MOST_BITS_FOR_MAXIMA:
        return guarded_form(program, None, propagate is None)
    try:
        # Whoever raises the limit is willing to wait for a diagram.
        form = diagram(math.inf if max_nodes > compiler.MAX_NODES else compiler.DEFAULT_WORK)
    except (compiler.DiagramTooLarge, Stop):
        return guarded_form(program, None, propagate)
    if (
        guarded.is_too_costly(form)
        and (other := guarded_form(program, None, False)).always_feasible
    ):
        return other
    return form


def _energy(program: "BinaryProgram") -> Polynomial:
    return -program.objective if program.maximize else program.objective


def guarded_form(
    program: "BinaryProgram",
    order: Iterable[int | Sequence[int]] | None,
    propagate: bool | None,
    passes: int | None = None,
) -> Formulation:
    """With ``propagate=None`` it propagates if plain guards have dead ends."""
    size, bits = program._code.num_bits, np.arange(program._code.num_bits)
    guarded.refuse_too_large(size, sum(len(row.variables) for row in program._rows))
    ansatz = guarded.guarded_ansatz(
        possible_rows(program._bit_rows), size, None if propagate else order
    )
    options = guarded.saved_options(ansatz)
    if propagate is None:
        propagate = ansatz.has_dead_ends and guarded.has_time_to_propagate()
    if propagate:
        steps = program._mixed.grid[2] if program._mixed and program._completion else np.zeros(0)
        parts = _guarded_system(program), program._code.first_bits, program._completion, steps
        ansatz, options = guarded.propagating_ansatz(ansatz, *parts, order, passes)
    else:
        program._require_rows("propagate=False")
    energy = _completed(program, simplest(_energy(program), size), bits)
    read = partial(program._code.read, bits)
    form = Formulation(program, ansatz, energy, read, write=program._code.write, options=options)
    return replace(form, variables=program._code.variables(bits))


def _guarded_system(program: "BinaryProgram") -> System:
    """The rows with their continuous columns, each on a grid."""
    if not (program._mixed and program._completion):
        return program._system
    rows, bounds, *_ = program._mixed.grid
    reach = reach_of(bounds := [*program.bounds, *bounds])
    mixed = [integer_row(r.coefficients, r.lower, r.upper, reach, str(r.name)) for r in rows]
    return System.of([*program._rows[: program._mixed.own_rows], *mixed], bounds)


def _completed(program: "BinaryProgram", energy: Objective, wire_of: Ints) -> Objective:
    return program._mixed.energy(energy, program._code, wire_of) if program._mixed else energy


def diagram_form(
    program: "BinaryProgram",
    enforce: str,
    weight: float | None,
    max_nodes: int,
    keep: Iterable[Name] | None,
    order: Iterable[int | Sequence[int]] | None,
    families: Iterable[Sequence[str | int]] | None,
    work: float,
) -> Formulation:
    size, cost = program._code.num_bits, _energy(program)
    if (
        not program._bit_rows
        and set(program.bounds) == {(0, 1)}
        and keep is order is program._completion is None
    ):
        return formulate_free(program, cost, size, enforce)

    rows = possible_rows(program._bit_rows)
    if keep is not None and enforce != "rows":
        raise ValueError(f'keep needs enforce="rows", not {enforce!r}')
    if keep is not None or enforce == "none":
        rows = _rows_named(program, () if keep is None else keep)
    fits = partial(compiler.has_exact_means, cost=cost, penalised=_rows_beyond(program, rows))
    shapes = None if families is None else list(families)
    if order is not None:
        bits = inputs.indices("order", list(order), size, size).tolist()
        if len(set(bits)) < size:
            raise ValueError("order must hold each bit once")
        plan = compiler.given_plan(rows, bits, shapes or (), fits)
    elif shapes:
        raise ValueError("families can be listed only together with an order")
    else:
        allowed = fits if shapes is None else lambda _: False
        partly = enforce == "rows" and keep is None
        share = 1 if work == math.inf else compiler.DEFAULT_TIME_SHARE
        with deadline_in(share * seconds_left()):
            plan = compiler.make_plan(rows, size, max_nodes, allowed, partly, work)
    return _assemble(program, plan, cost, enforce, weight, max_nodes)


def _rows_named(program: "BinaryProgram", names: Iterable[Name]) -> list[Row]:
    if isinstance(names, str) or not np.iterable(names):
        raise ValueError(f"keep must be a list of names of constraints, not {names!r}")
    wanted = set(map(str, names))
    unknown = wanted.difference(row.labels[0] for row in program._bit_rows)
    if unknown:
        raise ValueError(f"keep names the unknown constraint {min(unknown)!r}")
    return possible_rows([row for row in program._bit_rows if row.labels[0] in wanted])


def _rows_beyond(program: "BinaryProgram", kept: list[Row]) -> list[Row]:
    labels = {label for row in kept for label in row.labels}
    return possible_rows([r for r in program._bit_rows if r.labels[0] not in labels])


def _assemble(
    program: "BinaryProgram",
    plan: compiler.Compilation,
    cost: Polynomial,
    enforce: str,
    weight: float | None,
    limit: int,
) -> Formulation:
    wire_of, penalised = np.argsort(plan.order), _rows_beyond(program, plan.rows)
    names, penalties = dict(enumerate(wire_of.tolist())), Penalties(len(wire_of))
    for row in in_time(penalised):
        penalties.add(row.renamed(names), quadratic=bool(plan.families))
    span = sum(abs(c) for term, c in cost.terms.items() if term)
    if isinstance(program._completion, Maxima):
        span += program._completion.span(program._system.upper - program._system.lower)
    weight = weight or safe_weight(0, span)
    energy = penalties.added_to(cost.renamed(wire_of), weight)

    parts = compiler.parts_of(plan, penalties.num_bits - len(wire_of), limit)
    ansatz = parts[0] if len(parts) == 1 else ProductAnsatz(tuple(parts))
    if plan.families and isinstance(energy, Terms):
        grids = [family.is_permutation for family in plan.families] + [False]
        energy = Split.of(energy, [part.num_variables for part in parts], grids[: len(parts)])
        ansatz = ProductAnsatz(tuple(parts))

    shapes = [list(family[:3]) for family in plan.families]
    options = {"max_nodes": limit, "order": plan.order, "families": shapes}
    if enforce == "rows":
        options["keep"] = [label for row in plan.rows for label in row.labels]
    read = partial(program._code.read, wire_of)
    write = partial(_write, program._code, plan.order, penalties)
    penalty = weight if penalised else None
    return Formulation(
        program,
        ansatz,
        _completed(program, energy, wire_of),
        read,
        write=write,
        enforce=enforce,
        penalty=penalty,
        options=options,
        variables=program._code.variables(plan.order, slack=ansatz.num_variables - len(wire_of)),
    )


def _write(
    code: BinaryCode, order: list[int], penalties: Penalties, solution: Solution
) -> list[int]:
    bits = code.write(solution)
    return penalties.with_slack([bits[bit] for bit in order])
