"""The ways through a plan: those of given shots, and all of them where they are few."""

import itertools
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.propagating.plan import PropagatingPlan
from feasvqc._ansatz.spaces import TooMany
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Floats, Ints, Mask

_MAX_CELLS = 1 << 25  # of all paths' options
_CHUNK = 1024  # paths between two looks at the clock
_TRIALS = 32  # shots, from which the number of paths is estimated


class Branches(NamedTuple):
    """For each path: the integers, the options that were open on its way, and its violation."""

    values: Ints
    is_open: Mask
    violations: Floats


class Walker:
    """Follows one plan. Numba is imported only now."""

    def __init__(self, plan: PropagatingPlan, weights: Floats | None = None) -> None:
        from feasvqc._ansatz.propagating.kernels import KernelPlan

        self.plan, self.work = plan, 0
        self._sampler = KernelPlan(plan, 1 / plan.guards.unit if weights is None else weights)

    def follow(self, wanted: Mask, probe_all: bool = False) -> Branches:
        """Take an open option where ``wanted[shot, option]``."""
        shots = self._sampler.follow(wanted, probe_all)
        values = np.tile(self.plan.start[: 2 * self.plan.num_integers : 2], (len(wanted), 1))
        values[:, self.plan.steps.variable] = shots.values
        self.work += shots.work
        return Branches(values, shots.is_open, shots.violations)

    def free(self, paths: Branches) -> Mask:
        """For each angle, whether it had a say. All options must have been probed."""
        taken, later = self.plan.taken_in(paths.values), self._later(paths.is_open)
        return (paths.is_open & later & (taken | self._later(taken)))[:, self.plan.turned]

    def _later(self, marked: Mask) -> Mask:
        """For each option, whether a later one of its step is marked."""
        counts = marked.cumsum(axis=1, dtype=np.int32)
        return counts[:, self.plan.steps.starts[1:][self.plan.step_of] - 1] > counts

    def every_path(self, most: int) -> Branches:
        """Each path takes the last open options from some step on, and so begins the others."""
        plan, options = self.plan, np.arange(len(self.plan.step_of))
        most = min(most, _MAX_CELLS // len(options))
        refusal = TooMany(
            f"this guarded ansatz has over {most:,} states, too many to list; use VQE"
        )
        if self._log_estimate() > np.log(4 * max(most, 1)):
            raise refusal
        wanted, branched, found = np.zeros((1, len(options)), bool), np.array([-1]), []
        for _ in in_time(itertools.count()):
            if not len(wanted):
                break
            chunks = in_time(np.split(wanted, range(_CHUNK, len(wanted), _CHUNK)))
            parts = [self.follow(chunk, probe_all=True) for chunk in chunks]
            found.append(paths := Branches(*map(np.concatenate, zip(*parts, strict=True))))
            taken = plan.taken_in(paths.values)
            parents, others = np.nonzero(
                paths.is_open & ~taken & (plan.step_of > branched[:, None])
            )
            if len(parents) + sum(len(some.values) for some in found) > most:
                raise refusal
            branched = plan.step_of[others]
            wanted = taken[parents] & (plan.step_of < branched[:, None]) | (
                options == others[:, None]
            )
        return Branches(*map(np.concatenate, zip(*found, strict=True)))

    def _log_estimate(self) -> float:
        """Of the number of paths: the median product of the branches on random ones (Knuth)."""
        steps, draws = (
            self.plan.steps,
            np.random.default_rng(0).random((_TRIALS, len(self.plan.step_of))),
        )
        remaining = steps.starts[1:][self.plan.step_of] - np.arange(draws.shape[1])
        is_open = self.follow(draws * remaining < 1, probe_all=True).is_open
        branches = np.add.reduceat(is_open, steps.starts[:-1], axis=1, dtype=float)
        return float(np.median(np.log(branches).sum(axis=1)))
