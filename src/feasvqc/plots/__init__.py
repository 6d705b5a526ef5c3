"""Pictures of results. Each is drawn on the given Axes, or on a new one, which is returned.

Costs are in the user's units and sense, so a maximisation rises. A problem with another objective
has the picture of its constraints, under the new cost.

Names are plain text, so ``$`` starts no formula, and are shortened beyond 22 characters. For
letters that Matplotlib's font lacks, set its ``font.family``. Beyond 40 cities or vertices, names
are left out, and beyond 30 rows, columns or items about 20 are named. Cells have no numbers beyond
12 columns or 26 rows. Of over 5,000 marked or unmarked edges a part is drawn, and the picture says
so.
"""

from feasvqc.plots._figure import save
from feasvqc.plots._runs import convergence, costs, thresholds
from feasvqc.plots._solutions import assignment, facilities, graph, items, tour
from feasvqc.plots._sweeps import sweep

__all__ = [
    "assignment",
    "convergence",
    "costs",
    "facilities",
    "graph",
    "items",
    "save",
    "sweep",
    "thresholds",
    "tour",
]
