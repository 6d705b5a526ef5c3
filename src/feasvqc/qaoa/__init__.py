"""QAOA from a feasible ansatz, with a choice of mixers."""

from feasvqc._results.qaoa import QAOAResult
from feasvqc.qaoa._circuit import circuit
from feasvqc.qaoa._energy import energy
from feasvqc.qaoa._solve import measure, solve

__all__ = ["QAOAResult", "circuit", "energy", "measure", "solve"]
