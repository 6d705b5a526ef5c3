"""The variational quantum eigensolver on feasible ansätze."""

from feasvqc._problems.layered import layered
from feasvqc._results.vqe import VQEResult
from feasvqc._variational.gradient_descent import GradientDescent
from feasvqc._variational.run import Run, Trainer
from feasvqc._variational.spsa import SPSA
from feasvqc.vqe._energy import energy
from feasvqc.vqe._solve import measure, solve
from feasvqc.vqe._trainers.annealing.sampled import Sampling
from feasvqc.vqe._trainers.annealing.trainer import Annealing
from feasvqc.vqe._trainers.annealing.windows import Windows
from feasvqc.vqe._trainers.cobyla import COBYLA
from feasvqc.vqe._trainers.guarded.trainer import GuardedDescent

__all__ = [
    "COBYLA",
    "SPSA",
    "Annealing",
    "GradientDescent",
    "GuardedDescent",
    "Run",
    "Sampling",
    "Trainer",
    "VQEResult",
    "Windows",
    "energy",
    "layered",
    "measure",
    "solve",
]
