"""Grover adaptive search over the states that an ansatz prepares."""

from feasvqc._results.gas import GASResult
from feasvqc.gas._circuit import circuit
from feasvqc.gas._queries import queries_to_optimum
from feasvqc.gas._recentred.solve import Recentred
from feasvqc.gas._schedules import Counting, Ladder, Linear, NoReset, Reset, Schedule, Sequence
from feasvqc.gas._solve import solve
from feasvqc.gas._start import Preparation

__all__ = [
    "Counting",
    "GASResult",
    "Ladder",
    "Linear",
    "NoReset",
    "Preparation",
    "Recentred",
    "Reset",
    "Schedule",
    "Sequence",
    "circuit",
    "queries_to_optimum",
    "solve",
]
