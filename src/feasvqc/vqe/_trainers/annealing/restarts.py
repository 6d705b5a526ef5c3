"""The restarts of training in windows: their incumbents, their generations and the best of them."""

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.windows.base import Batch, Growing, Incumbents
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Floats, Ints, Optimizer
from feasvqc.vqe._candidate import Candidate
from feasvqc.vqe._run import Run
from feasvqc.vqe._trainers.annealing import sweeps

_GROWN = 64  # from so many cities on, a start that grows step by step is worth compiling
_ROUNDING = 1e-13  # of an energy; closer ones count as equal


class Restarts:
    """The incumbents with their energies, and the lowest state that any has been in."""

    def __init__(self, incumbents: Incumbents, count: int) -> None:
        self.incumbents, self.count = incumbents, count
        self.states = incumbents.allocate(count)
        self.energies, self.lowest = np.full((2, count), np.inf)  # now, and in this generation
        self.best, self.best_energy, self.tolerance = self.states[0].copy(), np.inf, 0.0

    def put(self, owner: int, state: Ints) -> None:
        self.lowest[owner] = np.inf
        self._reach(owner, self.incumbents.put(owner, state))

    def take(self, batch: Batch, held: Ints, changes: Floats, allowed: Floats) -> None:
        """Freeze each window whose energy changes by no more than is allowed, the best first."""
        lanes = np.flatnonzero((changes <= allowed) & (held != batch.held).any(axis=1))
        for lane in lanes[np.argsort(changes[lanes], kind="stable")].tolist():
            change = self.incumbents.take(batch, lane, held[lane], allowed[lane])
            if change is not None:
                owner = batch.owners[lane]
                self._reach(owner, self.energies[owner] + change)

    def _reach(self, owner: int, energy: float) -> None:
        if energy < self.best_energy - self.tolerance:
            state = self.states[owner].copy()
            energy = float(self.incumbents.put(owner, state))  # a sum of changes drifts
            if energy < self.best_energy - self.tolerance:
                self.best, self.best_energy = state, energy
                self.tolerance = _ROUNDING * abs(energy)
        self.energies[owner] = energy
        self.lowest[owner] = min(self.lowest[owner], energy)

    @property
    def agreeing(self) -> int:
        """How many have reached the best energy in this generation."""
        return int((self.lowest <= self.best_energy + 100 * self.tolerance).sum())

    def renew(self) -> list[int]:
        """End a generation, and return the restarts that have to begin afresh.

        The better half goes on. Of those at the best energy only one does, so that reaching it
        again is evidence.
        """
        leader, *others = np.argsort(self.lowest, kind="stable").tolist()
        going_on = {leader, *others[max(self.agreeing - 1, 0) : max(self.count // 2 - 1, 0)]}
        for owner in going_on:
            self.put(owner, self.states[owner].copy())
        return [owner for owner in others if owner not in going_on]


def fresh_state(
    incumbents: Incumbents, optimizer: Optimizer, steps: int, rng: np.random.Generator
) -> Ints:
    """Where a restart begins: a shot of the uniform state, or a circuit trained as it grows."""
    state = incumbents.drawn(rng)
    if len(state) < _GROWN or not isinstance(incumbents, Growing):
        return state
    order = rng.permutation(len(state))
    with enable_x64(False):
        picks = sweeps.grow(optimizer, incumbents.insertion_costs(order), steps)
    return incumbents.state_after(order, np.asarray(picks))


class Answer:
    """Hands the best state to the run. Its angles are dear, so they are set only at the end."""

    def __init__(self, run: Run, ansatz: ChoiceAnsatz, restarts: Restarts) -> None:
        self._run, self._ansatz, self._restarts = run, ansatz, restarts
        self._earlier = run.best
        self._found = Candidate(run.form, run.best.params)

    def update(self) -> None:
        form, energy = self._run.form, self._restarts.best_energy
        if energy in (self._found.energy, np.inf):
            return
        bits = self._restarts.incumbents.bits_of(self._restarts.best)
        found = Candidate(form, self._earlier.params, energy, bits)
        if (solution := form.decode(bits)) is not None:
            scored = form.problem.energy_of(form.problem.cost(solution))
            found = found._replace(solution=solution, solution_energy=scored, probability=1.0)
        self._found = found
        self._run.offer(found)

    def finish(self) -> None:
        self.update()
        self._run.best, bits = self._earlier, self._found.bits
        if bits is not None:
            self._run.offer(self._found._replace(params=self._ansatz.params_at(bits)))
