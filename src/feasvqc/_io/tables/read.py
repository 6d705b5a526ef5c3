"""Problems from people's own tables.

To give a problem a form, write its reader in `forms`, and list it in ``_READERS``. A reader states
the roles of its columns (`roles.Layout`) for `lists`, or its `matrix.Shape`; those find the
columns, obey ``--columns`` and tell the user what was read.
"""

import re
from collections.abc import Callable

from feasvqc._io.limits import MAX_CELLS, require_within
from feasvqc._io.options import Options
from feasvqc._io.tables.forms import allocation, graphs, items, quadratic, routing, selection, tours
from feasvqc._io.tables.forms.arguments import read_arguments
from feasvqc._io.tables.forms.quadratic import flow_first, qap_of, role_of
from feasvqc._io.tables.grid import Grid, is_text
from feasvqc._io.tables.lists import possible_headers
from feasvqc._io.tables.units import with_units_in_header
from feasvqc._io.tables.vocabulary import means
from feasvqc._io.text import shown
from feasvqc._problems.base import Problem
from feasvqc._problems.registry import choices, problem_class

_READERS: dict[str, Callable[[Grid, Options], Problem]] = {
    "assignment": allocation.read_assignment,
    "shifts": allocation.read_shifts,
    "facility": allocation.read_facility,
    "qap": quadratic.read_qap,
    "tsp": tours.read_tsp,
    "cvrp": routing.read_routing,
    "coloring": graphs.read_coloring,
    "maxcut": graphs.read_maxcut,
    "partition": items.read_partition,
    "knapsack": items.read_knapsack,
    "independent-set": selection.read_independent_set,
    "set-cover": selection.read_set_cover,
    "generalized-assignment": selection.read_generalized_assignment,
    "binary": quadratic.read_qubo,
}


def read_table(sheets: list[Grid], kind: str | None, options: Options) -> Problem:
    """The problem in the one table of a file, or in the two sheets of a QAP."""
    for sheet in sheets:
        require_within(len(sheet.rows) * len(sheet.columns()), MAX_CELLS, "cells, with empty ones")
    roles = {role_of(sheet.sheet or ""): sheet for sheet in sheets}
    if kind in (None, "qap") and {"flow", "distance"} <= roles.keys():
        return qap_of(roles["flow"], roles["distance"], options)
    if kind == "qap" and len(sheets) == 2:
        first, second = sheets
        return qap_of(*flow_first(first, second, first.rows[0], second.rows[0]), options)
    if len(sheets) > 1:
        names = ", ".join(shown(sheet.sheet or "") for sheet in sheets[:10])
        raise ValueError(f"several sheets hold tables ({names}); choose one with --sheet")
    grid = with_units_in_header(sheets[0].without_footnotes())
    if kind is None and "capacity" in options and routing.find_stops(grid, options):
        kind = "knapsack" if items.lists_items(grid, options) else "cvrp"
    kind = kind or options.implied_kind() or _kind_told(grid, options)
    if kind in _READERS:
        return _READERS[kind](grid, options)
    return read_arguments(problem_class(kind), grid, options)


def _kind_told(grid: Grid, options: Options) -> str:
    """The kind of problem, where labels leave no doubt."""
    labels = [row.at(row.start()) for row in grid.rows]
    labels += [cell for i in possible_headers(grid) for cell in grid.rows[i].cells if is_text(cell)]
    fees = [label for label in labels if re.search("cost|fee", label, re.IGNORECASE)]
    told = {
        "facility": any(means(fee, "opening") and not means(fee, "hiring") for fee in fees),
        "shifts": any(means(fee, "hiring") and not means(fee, "opening") for fee in fees),
        "qap": {"flow", "distance"} <= set(map(role_of, labels)),
        "tsp": tours.find_points(grid, options) is not None,
    }
    kinds = [kind for kind, found in told.items() if found]
    if kinds in ([], ["tsp"]) and items.lists_items(grid, options):
        kinds.append("knapsack")
    if len(kinds) != 1:
        raise ValueError(
            "this is no known benchmark format, and a table does not say what it means; give "
            f"--problem {choices()}"
        )
    return kinds[0]
