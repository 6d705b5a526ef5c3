"""What repair did to the shots of a run, beside what it does to random bits."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from feasvqc._core.types import Json
from feasvqc._results.summary import number

REPAIR_COLUMNS = ("answer_repaired", "raw_as_good", "repaired_as_good", "random_as_good")


class Shares(NamedTuple):
    """How good some shots were.

    Attributes:
        feasible: the share of them that is feasible.
        as_good: the share that is at least as good as the run's answer.
        best_cost: of the feasible ones, or None.
        mean_cost: of the feasible ones, or None.
    """

    feasible: float
    as_good: float
    best_cost: float | None
    mean_cost: float | None

    @classmethod
    def of(
        cls,
        energies: Counter[float],
        shots: int,
        answer: float,
        cost_of: Callable[[float], float] | None,
    ) -> "Shares":
        """From the feasible shots at each energy, and the energy of the answer."""
        as_good = sum(count for energy, count in energies.items() if energy <= answer) / shots
        if not energies or cost_of is None:
            return cls(energies.total() / shots, as_good, None, None)
        mean = sum(energy * count for energy, count in energies.items()) / energies.total()
        return cls(energies.total() / shots, as_good, cost_of(min(energies)), cost_of(mean))

    def __str__(self) -> str:
        best = "" if self.best_cost is None else f", best cost {number(self.best_cost)}"
        return f"{self.feasible:.1%} feasible, {self.as_good:.1%} as good as the answer{best}"


class Repair(NamedTuple):
    """The `Shares` of all the shots of a run.

    In a hybrid run each circuit's best repaired shot stands for the answer, and there are no costs.

    Attributes:
        raw: as they were measured.
        repaired: once those that only noise can give are repaired.
        random: the control: as many strings of random bits, repaired alike. None is an answer.
        gave_answer: whether the answer is a repaired shot, better than any that was measured.
    """

    raw: Shares
    repaired: Shares
    random: Shares
    gave_answer: bool

    @classmethod
    def from_json(cls, data: Json) -> "Repair":
        raw, repaired, random = (Shares(**data[name]) for name in cls._fields[:3])
        return cls(raw, repaired, random, bool(data["gave_answer"]))

    def cells(self) -> dict[str, Json]:
        """For the table of a sweep."""
        values = self.gave_answer, *(shares.as_good for shares in self[:3])
        return dict(zip(REPAIR_COLUMNS, values, strict=True))

    def facts(self) -> dict[str, str]:
        return {
            "answer": "rests on a repaired shot" if self.gave_answer else "not repaired",
            "raw shots": str(self.raw),
            "repaired shots": str(self.repaired),
            "repaired random bits": str(self.random),
        }
