"""The annealing trainer's settings."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from feasvqc._ansatz.checked import CheckedAnsatz
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._core.budget import StopReason
from feasvqc._core.checks import integer, interval, not_negative, positive, share
from feasvqc._core.deadline import thread_pool
from feasvqc._core.memory import require_memory
from feasvqc._core.types import Optimizer
from feasvqc._objectives.black_box import BlackBox
from feasvqc._variational.optimizers import check_optimizer, trial_step
from feasvqc._variational.run import Run
from feasvqc.vqe._trainers.annealing.couplings import Couplings
from feasvqc.vqe._trainers.annealing.descent import DEFAULT_OPTIMIZER, AnnealingRule
from feasvqc.vqe._trainers.annealing.effort import default_effort, descent_bytes
from feasvqc.vqe._trainers.annealing.engines import CircuitByCircuit, Compiled
from feasvqc.vqe._trainers.annealing.narrowing import Narrowed, worth_narrowing
from feasvqc.vqe._trainers.annealing.opening import cross_entropy_opening
from feasvqc.vqe._trainers.annealing.rounds import train_in_rounds
from feasvqc.vqe._trainers.annealing.rules import train_under_rules
from feasvqc.vqe._trainers.annealing.sampled import Sampling, train_on_samples
from feasvqc.vqe._trainers.annealing.spins import LEAST_SPINS, train_spins
from feasvqc.vqe._trainers.annealing.windows import Windows, train_in_windows

_NARROWED = 0.3  # the work of a descent on a window of facilities, as a share of a whole one's


@dataclass(frozen=True)
class Annealing:
    """Mean-field annealing of the circuit's choices, restarted around incumbents.

    A descent follows the natural gradient of ``energy / temperature - entropy - bias`` in the
    logits of the choices, cools, and ends in a basis state, which is measured. A round is one
    descent for each restart, each in a new order of induction and near that restart's incumbent.

    Args:
        optimizer: any Optax optimiser. It moves the logits, not the angles. The default takes full
            natural-gradient steps.
        rounds: run exactly this many. By default their number follows the problem's size, and the
            run ends early once it has converged.
        restarts: the descents in each round; by default 1 to 128, as the problem's shape suits.
        steps: in one descent. By default that follows the shape too, and your optimiser gets more.
        work: the operations that the default number of rounds may take. It stands in for a time
            limit, so that a seed repeats a run on any machine.
        windows: how tours, assignments and QAP are trained in closed form: a few choices at a
            time, on a frozen rest. Of the settings below, only ``cooling`` and ``agreement`` apply
            to that, or to the long descents of a large max-cut. None trains all choices at once,
            as on devices, and every facility of a large facility location.
        sampling: how an objective that is a function is trained, in place of the settings below.
            With ``optimizer``, ``restarts`` or ``cvar``, it is trained like any other on shots.
        temperature: the range of a descent's first temperature, in units of the spread of the
            energy's partial derivatives. No one value suits all problems, so each descent draws
            this and the next three from their ranges, on a logarithmic scale.
        pull: the range of what is added to the logits of the incumbent's outcomes.
        bias: the range of the random bias's size. It makes descents differ, and fades.
        step_size: the range of the share of the optimiser's step that is taken.
        reuse: the probability of varying a draw that has lately brought a gain, in place of a new
            one. That is how the ranges adapt to the problem.
        cooling: a descent's last temperature, as a share of its first.
        jitter: the noise on the starting logits, which breaks ties.
        slack: how far above its lowest energy a stuck restart may take an incumbent, in
            temperatures that have brought gains. It lets the restart leave a valley.
        patience: the rounds without a gain, for each choice, after which a restart begins afresh.
        sharing: the probability that a descent is also biased towards another restart's incumbent.
        independent_restarts: those that never are, so that their agreement is evidence.
        agreement: how often they must reach the lowest energy for the run to end early.
    """

    optimizer: Optimizer = None
    _: KW_ONLY
    rounds: int | None = None
    restarts: int | None = None
    steps: int | None = None
    work: float = 3e10
    windows: Windows | None = field(default_factory=Windows)
    sampling: Sampling = field(default_factory=Sampling)
    temperature: tuple[float, float] = (0.002, 0.5)
    pull: tuple[float, float] = (0.7, 8.0)
    bias: tuple[float, float] = (0.2, 8.0)
    step_size: tuple[float, float] = (0.35, 1.0)
    reuse: float = 0.6
    cooling: float = 0.3
    jitter: float = 0.3
    slack: float = 40.0
    patience: float = 0.5
    sharing: float = 0.5
    independent_restarts: int = 2
    agreement: int = 12

    def __post_init__(self) -> None:
        check_optimizer(self.optimizer)
        for name in ("rounds", "restarts", "steps", "agreement"):
            if getattr(self, name) is not None:
                integer(name, getattr(self, name))
        for name in ("temperature", "pull", "bias", "step_size"):
            interval(name, getattr(self, name))
        for name in ("reuse", "jitter", "slack", "patience", "sharing"):
            not_negative(name, getattr(self, name))
        if not isinstance(self.windows, Windows | None):
            raise ValueError(f"windows must be fq.vqe.Windows(...) or None, not {self.windows!r}")
        if not isinstance(self.sampling, Sampling):
            raise ValueError(f"sampling must be fq.vqe.Sampling(...), not {self.sampling!r}")
        positive("work", self.work)
        share("cooling", self.cooling)
        integer("independent_restarts", self.independent_restarts, minimum=0)

    @property
    def rule(self) -> AnnealingRule:
        """What the compiled descents depend on."""
        return AnnealingRule(self.optimizer or DEFAULT_OPTIMIZER, self.cooling)

    def train(self, run: Run) -> StopReason:
        """Train the ``run``, as `Trainer` describes."""
        ansatz = run.form.ansatz
        if isinstance(ansatz, CheckedAnsatz) and isinstance(ansatz.family, ChoiceAnsatz):
            return train_under_rules(self, run, ansatz)
        if not isinstance(ansatz, ChoiceAnsatz):
            raise ValueError(
                "annealing and its score function need an ansatz of independent choices; train "
                "this one by a single descent: GradientDescent, SPSA or COBYLA"
            )
        if self.optimizer is not None:
            trial_step(self.optimizer, np.zeros((2, 2)), loss=1.0)
        on_samples = run.shots is not None and isinstance(run.form.energy, BlackBox)
        if on_samples and self.optimizer is self.restarts is run.cvar is None:
            return train_on_samples(self.sampling, run, ansatz, self.rounds, self.steps)
        if not run.backend.in_closed_form:
            is_capped = run.budget.max_circuits or run.budget.max_shots
            is_default = self.optimizer is self.rounds is self.restarts is self.steps is None
            if run.shots and is_capped and is_default and ansatz.num_params:
                run.start = cross_entropy_opening(run, ansatz)
            effort = default_effort(self, ansatz, run)
            return train_in_rounds(self, CircuitByCircuit(self, ansatz, run), effort)
        energy = run.form.energy
        if self.windows and (windowing := ansatz.windowing(energy)):
            return train_in_windows(self, self.windows, run, ansatz, windowing)
        is_many = run.form.penalty is None and ansatz.free_bits == ansatz.num_wires >= LEAST_SPINS
        if is_many and (couplings := Couplings.of(energy, ansatz.free_bits)):
            return train_spins(self, run, ansatz, couplings)
        narrowed = self.windows is not None and worth_narrowing(ansatz, energy)
        effort = default_effort(self, ansatz, run, share=_NARROWED if narrowed else 1.0)
        size = effort.restarts * descent_bytes(ansatz, energy)
        require_memory(size, f"a round of {effort.restarts} descents")
        with thread_pool() as threads:
            engine = (Narrowed if narrowed else Compiled)(
                self, ansatz, run, threads, effort.restarts
            )
            return train_in_rounds(self, engine, effort)
