"""The trainer that a name, or the shorthand of `solve`, stands for."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.guarded.ansatz import GuardedAnsatz
from feasvqc._ansatz.propagating.ansatz import PropagatingAnsatz
from feasvqc._ansatz.protocols import Differentiable
from feasvqc._core.checks import one_of
from feasvqc._core.types import Optimizer
from feasvqc._variational.gradient_descent import GradientDescent
from feasvqc._variational.run import Run, Trainer
from feasvqc._variational.spsa import SPSA
from feasvqc.vqe._trainers.annealing.trainer import Annealing
from feasvqc.vqe._trainers.cobyla import COBYLA
from feasvqc.vqe._trainers.guarded.trainer import GuardedDescent

Gradient: TypeAlias = Literal["score", "spsa", "parameter-shift"]
GRADIENTS: tuple[str, ...] = get_args(Gradient)
_FEWER_SHOTS: dict[str, object] = {"shots": 16, "steps": 3}  # probing makes each one count
TRAINERS: dict[str, Callable[..., Trainer]] = {
    "annealing": Annealing,
    "guarded-descent": GuardedDescent,
    "gradient-descent": GradientDescent,
    "spsa": SPSA,
    "cobyla": COBYLA,
}


@dataclass(frozen=True)
class Shorthand:
    """The arguments of `solve` that describe a trainer."""

    optimizer: Optimizer
    gradient: Gradient | None
    rounds: int | None
    restarts: int | None
    steps: int | None

    def trainer(self, named: Trainer | str | None, run: Run) -> Trainer:
        """The trainer for this run, given the argument ``trainer``."""
        settings = {name: value for name, value in vars(self).items() if value is not None}
        if isinstance(named, str):
            return _built(one_of("trainer", named.lower(), TRAINERS), settings)
        if named is not None:
            if isinstance(named, type) or not isinstance(named, Trainer):
                raise ValueError(
                    "trainer must be an object with the method train(run), such as "
                    f"vqe.GradientDescent(optax.adam(0.1)), not {named!r}"
                )
            if settings:
                raise ValueError(
                    f"give a trainer or {' and '.join(settings)}, not both; a trainer object "
                    "holds its own settings"
                )
            return named

        gradient = settings.pop("gradient", None)
        if isinstance(self.optimizer, str) and self.optimizer.lower() == "cobyla":
            if gradient is not None:
                raise ValueError("COBYLA uses no gradient; leave gradient out")
            del settings["optimizer"]
            return _built("cobyla", settings)
        if gradient is not None and one_of("gradient", gradient, GRADIENTS) == "parameter-shift":
            return _built("gradient-descent", settings | {"parameter_shift": True})
        if gradient == "spsa":
            return _built("spsa", settings)
        if isinstance(run.form.ansatz, GuardedAnsatz):
            own_optimizer = self.optimizer is not None
            if isinstance(run.form.ansatz, PropagatingAnsatz) and not own_optimizer:
                settings = _FEWER_SHOTS | settings
            return _built("gradient-descent" if own_optimizer else "guarded-descent", settings)
        if gradient == "score" and isinstance(run.form.ansatz, Differentiable):
            return _built("gradient-descent", settings)
        if gradient == "score" or isinstance(run.form.ansatz, ChoiceAnsatz):
            return _built("annealing", settings)
        return _built("gradient-descent" if run.shots is None else "spsa", settings)


def _built(name: str, settings: dict[str, object]) -> Trainer:
    for setting in settings.keys() - inspect.signature(TRAINERS[name]).parameters.keys():
        why = ", which is a single descent" if setting in ("rounds", "restarts") else ""
        raise ValueError(f"{setting} does not apply to the trainer {name}{why}")
    return TRAINERS[name](**settings)
