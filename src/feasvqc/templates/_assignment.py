"""Forwarding states for assignments, permutations and shift plans.

Nakada, Tanahashi and Tanaka, "Inductive Construction of Variational Quantum Circuit for
Constrained Combinatorial Optimization", sections II-B, III-B and III-C.
"""

import math
from collections.abc import Hashable, Iterator

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from feasvqc._core.checks import integer
from feasvqc._core.types import Tensor
from feasvqc.templates._base import AngleReader, Shortcut, WeightedTemplate, grid
from feasvqc.templates._w import WState, check_structure


def _assign(
    angles: AngleReader, rows: list[list[Hashable]], flags: list[Hashable], structure: str
) -> Iterator[Operator]:
    """Each job picks a worker, and whatever that worker held moves to the newest one."""
    spare = len(rows[0]) - len(rows)
    for job, row in enumerate(rows):
        newest = spare + job
        yield WState(angles.take(newest), row[: newest + 1], structure)
        if flags:
            yield qp.X([flags[newest]])
        for worker in range(newest):
            for held in rows[:job] + ([flags] if flags else []):
                yield qp.CSWAP([row[worker], held[worker], held[newest]])


def _num_angles(name: str, jobs: int, workers: int) -> int:
    if integer(name, jobs) > integer("workers", workers):
        raise ValueError(f"more {name} ({jobs}) than workers ({workers})")
    return jobs * workers - jobs * (jobs + 1) // 2


class AssignmentState(WeightedTemplate):
    """From zeros, prepare a superposition of the ways to give each job its own worker.

    Job ``k`` picks one of the first ``workers - jobs + k + 1`` workers by a W state, and CSWAPs
    move a job that is already there to the newest worker.

    Args:
        weights: the angles of the W states, job by job.
        wires: ``jobs * workers`` wires; wire ``job * workers + worker`` is 1 for that pair.
        jobs: the number of jobs.
        workers: the number of workers, at least ``jobs``.
        structure: the form of the W states, ``"chain"`` or ``"tree"``.
    """

    shortcut = Shortcut.FORWARDING

    def __init__(
        self, weights: Tensor, wires: WiresLike, jobs: int, workers: int, structure: str = "chain"
    ) -> None:
        shape, structure = self.shape(jobs, workers), check_structure(structure)
        wires = self._check_wires(wires, jobs * workers)
        super().__init__(weights, wires, shape, jobs=jobs, workers=workers, structure=structure)

    @staticmethod
    def shape(jobs: int, workers: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            jobs: the number of jobs.
            workers: the number of workers, at least ``jobs``.

        Returns:
            ``(jobs * workers - jobs (jobs + 1) / 2,)``
        """
        return (_num_angles("jobs", jobs, workers),)

    @staticmethod
    def _gates(
        weights: Tensor, wires: list[Hashable], jobs: int, workers: int, structure: str
    ) -> Iterator[Operator]:
        return _assign(AngleReader(weights), grid(wires, jobs, workers), [], structure)


class PermutationState(WeightedTemplate):
    """From zeros, prepare a superposition of the permutation matrices.

    This is `AssignmentState` with as many workers as jobs.

    Args:
        weights: ``n (n - 1) / 2`` angles.
        wires: ``n * n`` wires, the matrix row by row.
        structure: the form of the W states, ``"chain"`` or ``"tree"``.

    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     PermutationState([0.7, 1.1, 2.0], wires=range(9))
    ...     return qp.probs()
    >>> int((circuit() > 1e-12).sum())
    6
    """

    shortcut = Shortcut.FORWARDING

    def __init__(self, weights: Tensor, wires: WiresLike, structure: str = "chain") -> None:
        wires = Wires(wires)
        size = math.isqrt(len(wires))
        if size**2 != len(wires):
            raise ValueError(f"PermutationState needs a square number of wires, got {len(wires)}")
        super().__init__(weights, wires, self.shape(size), structure=check_structure(structure))

    @staticmethod
    def shape(size: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            size: the number of items.

        Returns:
            ``(size (size - 1) / 2,)``
        """
        return (math.comb(integer("size", size), 2),)

    @staticmethod
    def _gates(weights: Tensor, wires: list[Hashable], structure: str) -> Iterator[Operator]:
        size = math.isqrt(len(wires))
        return _assign(AngleReader(weights), grid(wires, size, size), [], structure)


class ShiftState(WeightedTemplate):
    """From zeros, prepare the plans that give each shift its own worker, who is hired.

    The steps are those of `AssignmentState`. The chosen worker's hired flag also swaps with the
    newest worker's, which starts at 1.

    Args:
        weights: an RY angle for each of the first ``workers - shifts`` flags, then the angles of
            the W states, shift by shift.
        wires: the ``shifts * workers`` grid row by row, then a hired flag for each worker.
        shifts: the number of shifts.
        workers: the number of workers, at least ``shifts``.
        structure: the form of the W states, ``"chain"`` or ``"tree"``.
    """

    shortcut = Shortcut.FORWARDING

    def __init__(
        self, weights: Tensor, wires: WiresLike, shifts: int, workers: int, structure: str = "chain"
    ) -> None:
        shape, structure = self.shape(shifts, workers), check_structure(structure)
        wires = self._check_wires(wires, (shifts + 1) * workers)
        super().__init__(weights, wires, shape, shifts=shifts, workers=workers, structure=structure)

    @staticmethod
    def shape(shifts: int, workers: int) -> tuple[int]:
        """The shape of the weights.

        Args:
            shifts: the number of shifts.
            workers: the number of workers, at least ``shifts``.

        Returns:
            That of `AssignmentState`, with ``workers - shifts`` more angles.
        """
        return (_num_angles("shifts", shifts, workers) + workers - shifts,)

    @staticmethod
    def _gates(
        weights: Tensor, wires: list[Hashable], shifts: int, workers: int, structure: str
    ) -> Iterator[Operator]:
        angles = AngleReader(weights)
        *rows, flags = grid(wires, shifts + 1, workers)
        for flag in flags[: workers - shifts]:
            yield qp.RY(angles.next(), [flag])
        yield from _assign(angles, rows, flags, structure)
