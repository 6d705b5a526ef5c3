"""The guarded trainer's settings, and the effort that they stand for."""

from dataclasses import dataclass

from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz
from feasvqc._ansatz.guarded.prices import warm_start
from feasvqc._ansatz.guarded.tables import Tables
from feasvqc._ansatz.guarded.windows import MeritWindows
from feasvqc._ansatz.propagating.ansatz import PropagatingAnsatz
from feasvqc._core.budget import StopReason
from feasvqc._core.checks import integer, interval, not_negative, positive, share
from feasvqc._objectives.polynomial import Polynomial
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.guarded.descent import CVaRRule
from feasvqc.vqe._trainers.guarded.engines import Engine, LinearEngine
from feasvqc.vqe._trainers.guarded.rounds import train_in_rounds

_ROUNDS_FOR_EACH_BIT = 100  # at most, by default
_ROUNDS_ON_A_DEVICE = 25  # 100 circuits, each of which is a job
_RESTART_FOR_EACH_BIT, _SHORTEST_RESTART = 4, 200  # rounds
_MAX_CELLS = 1 << 27  # of the arrays of one circuit's shots
_UNBROKEN_CELLS = 1 << 22  # beyond these, the clock is read after each circuit of a descent


@dataclass(frozen=True, kw_only=True)
class GuardedDescent:
    """The natural gradient of CVaR on the shots of a guarded ansatz, restarted around incumbents.

    A round is one descent, in a new order of induction. Each of its steps measures one circuit, and
    moves each probability ``p`` by the mean of ``free * (x - p)`` over the best shots. Infeasible
    shots rank by their violation, below every feasible one. The orders and the starting angles come
    from the costs and from Lagrange multipliers, which are a classical warm start. Every answer is
    a measurement, unchanged.

    Where the guards propagate, a window is a chain of changes that mend each other's conflicts, of
    up to three times ``width``. `solve` then takes 3 steps of 16 shots, unless it is given this
    object. Shots that a linear program has to complete rank by the bounds of earlier programs.

    Args:
        rounds: run exactly this many. By default their number follows the problem's shape, and
            the run ends once several restarts have reached the same best energy.
        restarts: the parts into which the rounds are divided. Each begins without an incumbent.
        steps: the circuits in one descent.
        shots: of each circuit without a device, unless `solve` is given others.
        cvar: the share of the best shots that the loss averages, unless `solve` is given another.
        step_size: the share of the natural-gradient step that is taken. 0 switches the steps off.
        multipliers: whether the constraints are priced. Otherwise merits are the costs alone.
        incumbents: whether descents start near an earlier shot. Otherwise each starts afresh.
        work: the operations that the default number of rounds may take. It stands in for a time
            limit, so that a seed repeats a run on any machine.
        noise: the range of the noise on the merits, in units of a typical cost. No one value suits
            all problems, so each round draws this and the next two, on a logarithmic scale.
        width: the range of the number of steps that may leave the incumbent first. Up to as many
            others, or 32, follow them; the rest repeat the incumbent for certain.
        changes: the range of how many of those first steps do leave it, at the starting angles.
        reuse: the probability of varying a draw that has lately brought a gain, in place of a new
            one. That is how the ranges adapt to the problem.
        acceptance: the range of the share of worse shots that become the incumbent, as a restart
            begins. Each restart draws one, and steers its temperature to it.
        cooling: that share at the end of a restart, as a share of the first.
        memory: the latest incumbents, whose shots rank last. That keeps a restart from circling.

    Barkoutsos and others, "Improving Variational Quantum Optimization using CVaR".
    """

    rounds: int | None = None
    restarts: int | None = None
    steps: int = 4
    shots: int = 64
    cvar: float = 0.125
    step_size: float = 0.7
    multipliers: bool = True
    incumbents: bool = True
    work: float = 2e10
    noise: tuple[float, float] = (0.005, 1.0)
    width: tuple[float, float] = (3, 64)
    changes: tuple[float, float] = (1, 8)
    reuse: float = 0.5
    acceptance: tuple[float, float] = (0.2, 0.7)
    cooling: float = 0.15
    memory: int = 32

    def __post_init__(self) -> None:
        for name in ("rounds", "restarts"):
            if getattr(self, name) is not None:
                integer(name, getattr(self, name))
        for name in ("steps", "shots", "memory"):
            integer(name, getattr(self, name))
        for name in ("noise", "width", "changes", "acceptance"):
            interval(name, getattr(self, name))
        for name in ("step_size", "reuse"):
            not_negative(name, getattr(self, name))
        for name in ("cvar", "cooling"):
            share(name, getattr(self, name))
        integer("the least width", int(self.width[0]))
        positive("work", self.work)

    def train(self, run: Run) -> StopReason:
        """Train the ``run``, as `Trainer` describes."""
        ansatz, budget = run.form.ansatz, run.budget
        if not isinstance(ansatz, GuardedAnsatz):
            raise ValueError('guarded descent needs a formulation with ansatz="guarded"')
        if isinstance(ansatz, PropagatingAnsatz):
            from feasvqc.vqe._trainers.propagating.rounds import train_by_dives  # it imports Numba

            shots = self._shots(run, 2 * ansatz.num_params + ansatz.num_variables)
            rounds = self.rounds or (_ROUNDS_ON_A_DEVICE if run.backend.on_device else None)
            return train_by_dives(self, run, ansatz, shots, rounds)
        tables, polynomial = ansatz.tables, _polynomial_of(run)
        shots = self._shots(run, len(tables.bit) + len(tables.capacity))
        rule = CVaRRule(max(1, round((run.cvar or self.cvar) * shots)), float(self.step_size))
        known = polynomial or Polynomial()
        prices = warm_start(known, tables, self.multipliers)

        engine = Engine(run, ansatz, self.steps, shots, rule)
        is_counted = run.backend.on_device or budget.max_circuits or budget.max_shots
        is_long = budget.time_limit and shots > max(self.shots, _UNBROKEN_CELLS / len(tables.bit))
        if polynomial is not None and polynomial.degree <= 1 and not (is_counted or is_long):
            constant = polynomial(tables.bits_of(tables.bit[:0]))
            engine = LinearEngine(run, ansatz, self.steps, shots, rule, prices.cost, constant)
        rounds = self.rounds or self._default_rounds(run, tables, polynomial, shots)
        length = max(_SHORTEST_RESTART, _RESTART_FOR_EACH_BIT * tables.num_bits)
        restarts = min(rounds, self.restarts or max(1, rounds // length))
        return train_in_rounds(
            self, engine, MeritWindows(tables, prices, run.rng), known, rounds, restarts
        )

    def _shots(self, run: Run, cells: int) -> int:
        if run.backend.on_device and run.shots is not None:
            return run.shots
        shots = run.backend.asked_shots or run.budget.shots_within_cap(self.shots)
        most = _MAX_CELLS // cells
        if shots > max(most, self.shots):
            raise ValueError(
                f"training takes at most {most:,} shots a circuit at this size, not {shots:,}"
            )
        return shots

    def _default_rounds(
        self, run: Run, tables: Tables, polynomial: Polynomial | None, shots: int
    ) -> int:
        if run.backend.on_device:
            return _ROUNDS_ON_A_DEVICE
        affordable = self.work / self._work_of_round(tables, polynomial, shots)
        return max(1, int(min(affordable, _ROUNDS_FOR_EACH_BIT * tables.num_bits)))

    def _work_of_round(self, tables: Tables, polynomial: Polynomial | None, shots: int) -> float:
        """A fit to measured rounds, in operations of about a nanosecond."""
        options, uses = len(tables.bit), len(tables.guard)
        in_window = min(1.0, 50 / tables.num_steps)
        making = 1.1e6 + 90 * options + 12 * uses + 30 * uses * in_window
        shot = in_window * (5 * options + 0.5 * uses)
        if polynomial is None:
            shot += 3e4 + 100 * tables.num_bits
        elif polynomial.degree > 1:
            factors = sum(literals.size for literals, _ in polynomial.by_degree)
            shot += 8e3 + 3 * tables.num_bits + 2 * factors
            making += 20 * factors
        return making + self.steps * shots * shot


def _polynomial_of(run: Run) -> Polynomial | None:
    """The energy's terms, or None if it can only be called."""
    try:
        return run.form.objective
    except ValueError:
        return None
