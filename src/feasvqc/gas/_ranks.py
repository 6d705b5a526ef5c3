"""Searches simulated by rank alone: all that matters is the mass below the threshold."""

import math
from dataclasses import dataclass

import numpy as np

from feasvqc._core.types import Floats
from feasvqc.gas._schedules import Counting, Schedule, next_rotations

MAX_MEASUREMENTS = 100_000  # of one simulated run


def success_probability(mass: Floats | float, rotations: Floats | float) -> Floats:
    """The probability of measuring a marked state: ``sin^2((2r + 1) asin(sqrt(mass)))``."""
    return np.sin((2.0 * rotations + 1) * np.arcsin(np.sqrt(mass))) ** 2


@dataclass(frozen=True, eq=False)
class Ranking:
    """The states in order of cost.

    Attributes:
        size: ``N``, as a schedule sees it.
        below: the mass below each distinct cost, ascending; None for ``N`` equal masses.
    """

    size: float
    below: Floats | None = None

    def better(self, mass: Floats, rng: np.random.Generator) -> Floats:
        """Measure a state among the best ``mass``: the mass that is better still."""
        point = rng.random(len(mass)) * mass
        if self.below is None:
            return np.floor(point * self.size) / self.size
        return self.below[np.searchsorted(self.below, point, side="right") - 1]


def simulate(
    schedule: Schedule | Counting,
    ranking: Ranking,
    runs: int,
    rng: np.random.Generator,
    max_queries: float = math.inf,
    marked: float | None = None,
) -> tuple[Floats, Floats]:
    """The queries and the measurements until each run holds an optimum; inf if it never does.

    ``marked`` is the mass below a first threshold that is given, and so takes no measurement.
    """
    found = np.full((2, runs), np.inf)
    numbers, queries, failures = np.arange(runs), np.zeros(runs), np.zeros(runs, dtype=np.intp)
    mass = ranking.better(np.ones(runs), rng) if marked is None else np.full(runs, marked)
    for step in range(MAX_MEASUREMENTS):
        affordable = queries <= max_queries
        going = affordable & (mass > 0)
        if not going.all():
            done = affordable & ~going
            found[0, numbers[done]] = queries[done]
            found[1, numbers[done]] = step + (marked is None)
            numbers, failures = numbers[going], failures[going]
            queries, mass = queries[going], mass[going]
            if not len(numbers):
                break
        if isinstance(schedule, Counting):
            rotations, counting = schedule.queries(mass)
            queries += counting
        else:
            rotations = next_rotations(schedule, ranking.size, step, failures, rng)
        queries += rotations
        success = rng.random(len(mass)) < success_probability(mass, rotations)
        mass[success] = ranking.better(mass[success], rng)
        failures = np.where(success, 0, failures + 1)
    return found[0], found[1]
