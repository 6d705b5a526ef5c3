"""The built-in kinds of problem. This imports none of them, so that ``--help`` can list them."""

import pkgutil
from functools import cache
from typing import NamedTuple


class Kind(NamedTuple):
    home: str  # its class, under this package
    spellings: str = ""  # what else people call it, without spaces and hyphens


PARTITIONING = "setpartition setpartitioning spp exactcover"  # a set cover that is exact
BUILT_IN = {
    "assignment": Kind("assignment.Assignment", "linearassignment lap"),
    "shifts": Kind("shifts.ShiftScheduling", "shift shiftscheduling scheduling"),
    "facility": Kind("facility.FacilityLocation", "facilities facilitylocation uflp ufl"),
    "qap": Kind("qap.QAP", "quadraticassignment"),
    "tsp": Kind("tsp.TSP", "atsp tour travellingsalesman travelingsalesman travellingsalesperson"),
    "cvrp": Kind("routing.VehicleRouting", "vrp vehiclerouting routing"),
    "coloring": Kind("coloring.GraphColoring", "colouring graphcoloring graphcolouring"),
    "maxcut": Kind("maxcut.MaxCut", "maximumcut"),
    "partition": Kind(
        "partition.NumberPartition", "partitioning numberpartition numberpartitioning"
    ),
    "knapsack": Kind(
        "knapsack.Knapsack", "mknap mkp qkp multidimensionalknapsack quadraticknapsack"
    ),
    "independent-set": Kind(
        "independent_set.IndependentSet", "mis mwis maximumindependentset stableset independent"
    ),
    "set-cover": Kind("set_cover.SetCover", f"setcovering cover scp {PARTITIONING}"),
    "generalized-assignment": Kind(
        "generalized_assignment.GeneralizedAssignment", "gap generalisedassignment"
    ),
    "binary": Kind("binary_program.BinaryProgram", "binaryprogram lp mps qubo"),
    "custom": Kind("custom.Custom"),
    "restricted": Kind("restricted.Restricted"),
}

# What ``--problem`` offers, in its help, its errors and the manual.
CHOICES = (*BUILT_IN, "set-partition")


def home(kind: str) -> str:
    """The full name of a built-in kind's class."""
    return f"{__package__}.kinds.{BUILT_IN[kind].home}"


@cache
def built_in(kind: str) -> type:
    """That class. Code below the kinds gets one by its name, as a file does."""
    return pkgutil.resolve_name(home(kind))
