"""Annealing an energy that can only be evaluated, so that each new shot costs a call of it.

The loss is the Gibbs objective ``-T log E[exp(-energy / T)]`` (Li, Fan, Coram, Riley and
Leichenauer, "Quantum optimization with a novel Gibbs objective function and ansatz architecture
search"), with each distinct outcome counted once. By the score function, its natural gradient moves
the probability of each outcome to that outcome's share of the shots, weighted by ``exp(-energy /
T)``. A descent takes a few such steps from an incumbent, in a new order of induction, with a floor
under every probability. One of its last shots, drawn by the same weights, is the next incumbent.
The temperature falls over a round.
"""

import math
from dataclasses import dataclass

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.distribution.choices import NO_CELL
from feasvqc._backends.measuring import Measurement
from feasvqc._core.budget import StopReason
from feasvqc._core.checks import integer, interval
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._problems.formulation import Formulation
from feasvqc._search.acceptance import always
from feasvqc._search.loop import Change, change_to, search
from feasvqc._search.state import Point, Restart, State
from feasvqc._search.stopping import Generations
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.annealing.biases import random_layout, relabelled, undone

_CELLS = 3e8  # of the tables of all circuits together; a large table gets fewer circuits
_SHOTS_FOR_EACH_CHOICE = 400  # in a round, times the choices and the logarithm of their outcomes
_MEMORY = 0.95  # of the running mean that is the unit of temperature
_HIGHEST_FLOOR = 0.7  # with few choices, shots still have to remember the incumbent
_SHORTEST_ROUND = 8  # descents; fewer could not cool


@dataclass(frozen=True)
class Sampling:
    """How `Annealing` trains an energy that has no closed form, such as a Python function.

    Args:
        total_shots: the most that the default number of rounds takes. Small problems take fewer.
        shots: of each circuit, unless `solve` or the device has a number. Few shots and many
            circuits make the most of each evaluation.
        steps: in one descent, unless `Annealing` has ``steps``.
        temperature: the last and the first of a round, in units of the rise in energy that a
            quarter of the worse shots stay below.
        strays: the range of the mean number of choices in which a shot leaves the incumbent.
        agreement: the rounds that must reach the lowest energy for the run to end early.
    """

    total_shots: int = 400_000
    shots: int = 96
    steps: int = 2
    temperature: tuple[float, float] = (0.04, 0.3)
    strays: tuple[float, float] = (0.4, 1.2)
    agreement: int = 3

    def __post_init__(self) -> None:
        for name in ("total_shots", "shots", "steps", "agreement"):
            integer(name, getattr(self, name))
        for name in ("temperature", "strays"):
            interval(name, getattr(self, name))


class _GibbsDescents:
    """The move, for the one restart. Its window is the whole problem, in a new order."""

    def __init__(self, settings: Sampling, run: Run, ansatz: ChoiceAnsatz, steps: int) -> None:
        self.settings, self.run, self.ansatz, self.steps = settings, run, ansatz, steps
        possible = ansatz.uniform_probabilities() > 0
        self.flat = possible / possible.sum(axis=1, keepdims=True)
        self.unit = 0.0

        typical = ansatz.cells(ansatz.draw(ansatz.uniform_probabilities(), 8, run.rng))
        sizes = ansatz.sizes[typical[typical != NO_CELL] // self.flat.shape[1]]
        self.freedom = max(1.0, (1 - 1 / sizes).sum() / len(typical))  # choices that can change
        entropy = np.log2(sizes).sum() / len(typical)
        wanted = math.ceil(_SHOTS_FOR_EACH_CHOICE * entropy * max(1, self.freedom / 6))
        self.round_shots = settings.total_shots // max(1, settings.total_shots // max(wanted, 1))
        few = max(settings.shots, math.ceil(settings.total_shots * self.flat.size / _CELLS))
        chosen = run.backend.asked_shots or run.backend.runner.own_shots
        self.shots = chosen or run.budget.shots_within_cap(few)

    def open(self, state: State[Bits]) -> Ints | None:
        """An order of induction. A restart without an incumbent first takes its best shot."""
        (restart,), run = state.restarts, self.run
        if restart.incumbent is None:
            given = None if state.age else run.start
            params = self.ansatz.uniform_params() if given is None else given
            seen = run.measure(params, shots=self.shots)
            if not seen.scored.any():
                return None
            state.begin(restart, Point(seen.bits[seen.lowest()], seen.energies[seen.lowest()]))
        assert restart.incumbent is not None
        return random_layout(self.ansatz, state.rng, restart.incumbent.solution)

    def move(self, state: State[Bits], layout: Ints | None) -> list[Change[Bits]]:
        """One descent. Its change is one of its last shots, drawn by their Gibbs weights."""
        (restart,), run, rng = state.restarts, self.run, state.rng
        if restart.incumbent is None:
            return []
        coldest, hottest = self.settings.temperature
        temperature = hottest * (coldest / hottest) ** (state.age / (len(state.generation) - 1))
        changes = math.exp(rng.uniform(*np.log(self.settings.strays)))
        form, floor = run.form.relabel(layout), min(_HIGHEST_FLOOR, changes / self.freedom)

        shots = relabelled(restart.incumbent.solution, layout)[None]
        energies, weights = np.array([restart.incumbent.energy]), np.ones(1)
        for _ in range(self.steps):
            seen = self._measure(form, shots, weights, floor)
            run.steps += 1
            if seen.scored.any():
                shots, energies = seen.bits[seen.scored], seen.energies[seen.scored]
                unit = self._unit(energies[seen.feasible[seen.scored]], energies)
                weights = np.exp((energies.min() - energies) / (temperature * unit))
                weights /= weights.sum()
                state.see(restart, Point(undone(shots[energies.argmin()], layout), energies.min()))
        chosen = rng.choice(len(weights), p=weights)
        return [change_to(restart, Point(undone(shots[chosen], layout), energies[chosen]))]

    def _measure(
        self, form: Formulation, shots: Bits, weights: Floats, floor: float
    ) -> Measurement:
        """Step to the weighted shares of the outcomes in ``shots``, and measure there."""
        telling = weights > 1e-4 * weights.max()
        shares = self.ansatz.shares(self.ansatz.choices(shots[telling]), weights[telling])
        made = shares.sum(axis=1, keepdims=True)  # some choices are not made in every shot
        p = (1 - floor) * shares + (1 - (1 - floor) * made) * self.flat
        return self.run.measure(self.ansatz.angles(p), form, self.shots)

    def _unit(self, feasible: Floats, energies: Floats) -> float:
        """A small rise in energy, near the incumbent. Penalties count only if nothing else does."""
        among = feasible if len(feasible) else energies
        rises = np.sort(among[among > among.min()]) - among.min()
        if len(rises):
            rise = rises[len(rises) // 4]
            stale = not rise * 1e-6 < self.unit < rise * 1e6
            self.unit = rise if stale else _MEMORY * self.unit + (1 - _MEMORY) * rise
        return self.unit or 1.0


def train_on_samples(
    settings: Sampling, run: Run, ansatz: ChoiceAnsatz, rounds: int | None, steps: int | None
) -> StopReason:
    """Rounds of cooling, each from the start."""
    if not ansatz.num_params:
        run.measure(ansatz.uniform_params())
        return StopReason.CONVERGED
    descents = _GibbsDescents(settings, run, ansatz, steps or settings.steps)
    shots = descents.shots * descents.steps
    length = max(_SHORTEST_ROUND, descents.round_shots // shots)
    most = rounds or max(1, settings.total_shots // (length * shots))
    return search(
        State[Bits]([Restart()], run.rng),
        descents.open,
        descents.move,
        always,
        Generations[Bits]([length] * most, agreement=None if rounds else settings.agreement),
        lambda state: run.report(run.best.solution_energy, state.rounds / (length * most)),
    )
