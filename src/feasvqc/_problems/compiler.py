"""From linear rows on bits to an ansatz.

Heuristics make a plan, the `Compilation`. The ansatz follows from that alone, so a plan that is
saved keeps the meaning of saved angles, whatever becomes of the heuristics.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from feasvqc._ansatz.assignment import AssignmentAnsatz
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.diagram import choose
from feasvqc._ansatz.diagram.ansatz import DiagramAnsatz
from feasvqc._ansatz.diagram.build import Conflict, TooLarge, Work, build
from feasvqc._ansatz.diagram.families import GridFamily, is_at_most_one, recognise
from feasvqc._ansatz.facility import FacilityAnsatz
from feasvqc._ansatz.independent import IndependentAnsatz
from feasvqc._ansatz.shifts import ShiftAnsatz
from feasvqc._constraints.rows import Row, blocks, conflict, variables_of
from feasvqc._core.deadline import in_time
from feasvqc._objectives.polynomial import Polynomial, variable_of

MAX_NODES = 300_000
DEFAULT_WORK = 3e9  # on the diagram of one block of rows, before the guarded ansatz is taken
DEFAULT_TIME_SHARE = 1 / 3  # likewise, on all blocks, of what a time limit leaves
_HAND_BUILT: dict[str, Callable[[int, int], ChoiceAnsatz]] = {
    "assignment": AssignmentAnsatz,
    "shifts": ShiftAnsatz,
    "facility": FacilityAnsatz,
}


class DiagramTooLarge(ValueError):
    """The constraints have no diagram within the limits."""


class Compilation(NamedTuple):
    """The rows that the ansatz keeps, the bit on each wire, and the families on the first wires."""

    rows: list[Row]
    order: list[int]
    families: list[GridFamily]


def make_plan(
    rows: list[Row],
    size: int,
    max_nodes: int,
    fits: Callable[[GridFamily], bool],
    partly: bool,
    work: float = math.inf,
) -> Compilation:
    """Keep every row, or with ``partly`` those that fit. ``fits`` says if a family will serve."""
    order: list[int] = []
    kept, families, oversized = [], [], []
    room = float(max_nodes)
    for block in in_time(sorted(blocks(rows), key=lambda block: len(variables_of(block)))):
        family = recognise(block)
        if family is not None and fits(family):
            families.append(family)
            kept += block
            continue
        try:
            fit = choose.fit_all(block, room, Work(work))
        except TooLarge:
            if not partly:
                raise too_large(max_nodes) from None
            oversized.append(block)
            continue
        except Conflict:
            raise conflict(choose.conflict_among(block, max_nodes)) from None
        kept, order, room = kept + fit.rows, order + fit.order, room - fit.load

    for done, block in enumerate(oversized):
        try:
            fit = choose.fit_most(block, room / (len(oversized) - done))
        except Conflict:
            raise conflict(choose.conflict_among(block, max_nodes)) from None
        # Penalties are quadratic, and of the families only permutations have such means.
        simple = [row for row in block if is_at_most_one(row)]
        family = recognise(simple)
        if family and family.is_permutation and fits(family) and len(simple) > len(fit.rows):
            families.append(family)
            kept += simple
        else:
            kept, order, room = kept + fit.rows, order + fit.order, room - fit.load

    # Each block's wires are together, and blocks and free bits are in the user's order.
    group = {bit: block[0].variables[0] for block in blocks(kept) for bit in variables_of(block)}
    hand_built = [bit for family in families for bit in family.bits]
    free = set(range(size)).difference(order, hand_built)
    rest = sorted([*order, *free], key=lambda bit: group.get(bit, bit))
    return Compilation(kept, hand_built + rest, families)


def given_plan(
    rows: list[Row],
    order: list[int],
    shapes: Iterable[Sequence[str | int]],
    fits: Callable[[GridFamily], bool],
) -> Compilation:
    """The plan with this order, whose first wires hold families of these ``shapes``."""
    wire_of = {bit: wire for wire, bit in enumerate(order)}
    families, start = [], 0
    found = map(recognise, blocks([row.renamed(wire_of) for row in rows]))
    for shape in shapes:
        family = next(found, None)
        if family is not None and list(family[:3]) == list(shape):
            wires = list(range(start, start + len(family.bits)))
            placed = family._replace(bits=[order[wire] for wire in wires])
            if family.bits == wires and fits(placed):
                families.append(placed)
                start += len(wires)
                continue
        raise ValueError(f"the family {shape!r} does not fit the wires from {start} on")
    return Compilation(rows, order, families)


def has_exact_means(family: GridFamily, cost: Polynomial, penalised: Sequence[Row]) -> bool:
    """Whether the family has a closed form for every term that touches it."""
    bits, most = set(family.bits), 2 if family.is_permutation else 1
    for term in cost.terms:
        inside = sum(variable_of(literal) in bits for literal in term)
        if inside > most or (inside and len(term) > 2):
            return False
    return most == 2 or all(len(bits.intersection(row.variables)) < 2 for row in penalised)


def parts_of(plan: Compilation, slack: int, max_nodes: int) -> list[ChoiceAnsatz]:
    """An ansatz for each family, and one for all other wires, with ``slack`` free ones last."""
    parts: list[ChoiceAnsatz] = [_HAND_BUILT[f.name](f.rows, f.width) for f in plan.families]
    hand_built = {bit for family in plan.families for bit in family.bits}
    rows = [row for row in plan.rows if row.variables[0] not in hand_built]
    order = [*plan.order[len(hand_built) :], *range(len(plan.order), len(plan.order) + slack)]
    if not rows:
        return [*parts, IndependentAnsatz(free=len(order))] if order else parts
    try:
        return [*parts, DiagramAnsatz(build(rows, order, max_nodes).diagram)]
    except TooLarge:
        raise too_large(max_nodes) from None
    except Conflict:
        raise conflict(choose.conflict_among(rows, max_nodes)) from None


def too_large(max_nodes: int) -> DiagramTooLarge:
    return DiagramTooLarge(
        f"the decision diagram of these constraints passes the limit of {max_nodes:,} nodes; "
        'use ansatz="guarded" (--ansatz guarded), raise max_nodes, or use enforce="rows" '
        "(--enforce rows) to keep the constraints that fit and turn the others into penalties"
    )
