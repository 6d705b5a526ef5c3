"""Assignment, shifts and facility location on a decision diagram, in place of their own ansatz.

Saved angles depend on the order of the wires, which follows from the shape alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from feasvqc._ansatz.diagram.ansatz import DiagramAnsatz
from feasvqc._ansatz.diagram.build import Conflict, TooLarge, build
from feasvqc._constraints.rows import Row
from feasvqc._core.checks import integer
from feasvqc._core.types import Bits, Floats, Ints, Solution
from feasvqc._objectives.structured import Affine
from feasvqc._problems.compiler import MAX_NODES
from feasvqc._problems.formulation import Formulation, Reader
from feasvqc._problems.variables import Digits


def with_ansatz(
    form: Formulation, costs: Floats, distinct: bool, ansatz: str | None, max_nodes: int | None
) -> Formulation:
    """``form``, or its diagram. ``costs`` has one for each wire: the grid, and then any flags."""
    if ansatz is max_nodes is None:
        return form
    if ansatz != "diagram" or (form.encoding, form.enforce) != ("one-hot", "all"):
        raise ValueError(
            f"{'ansatz' if ansatz else 'max_nodes'} does not apply to this {form.problem.kind} "
            'problem, unless ansatz="diagram", encoding="one-hot" and enforce="all"'
        )
    assert form.variables is not None
    limit, shapes = integer("max_nodes", max_nodes or MAX_NODES), form.variables.shapes
    height, width = shapes[0]
    grid, flags = np.split(np.arange(len(costs)).reshape(-1, width), [height])
    # A node remembers which rows are served, or else which flags are set: whichever are fewer.
    wires = np.vstack([flags, grid])
    order = (wires.T if distinct or height <= width else wires).ravel()
    try:
        if len(order) > limit:
            raise TooLarge
        forbidden = (
            Row((bit,), (1,), 0, 0, ()) for bit in np.flatnonzero(np.isinf(costs)).tolist()
        )
        diagram = build([*_rows(grid, flags, distinct), *forbidden], order.tolist(), limit).diagram
    except TooLarge:
        raise ValueError(f"the diagram passes {limit:,} nodes; raise max_nodes") from None
    except Conflict:
        raise ValueError("infeasible: every solution uses a forbidden pair") from None
    return replace(
        form,
        ansatz=DiagramAnsatz(diagram),
        energy=Affine(form.problem.energy_of(1) * np.where(np.isinf(costs), 0, costs)[order]),
        read=partial(_read, form.read, np.argsort(order)),
        write=partial(_write, form, order),
        penalty=None,
        options={"ansatz": ansatz, "max_nodes": limit},
        variables=Digits(shapes, order, np.ones_like(order), np.zeros_like(order)),
    )


def _rows(grid: Ints, flags: Ints, distinct: bool) -> Iterator[Row]:
    most = 1 if distinct else len(grid)  # of the rows in one column
    for cells in grid.tolist():
        yield Row.of(dict.fromkeys(cells, 1), 1, 1, ())
    for cells, flag in zip(grid.T.tolist(), flags.T.tolist(), strict=True):
        weights = dict.fromkeys(cells, 1) | dict.fromkeys(flag, -most)
        yield Row.of(weights, -most, 0 if flag else most, ())


def _read(read: Reader, wire_of: Ints, bits: Bits) -> Solution | None:
    return read(bits[wire_of])


def _write(form: Formulation, order: Ints, solution: Solution) -> Bits:
    return form.encode(solution)[order]
