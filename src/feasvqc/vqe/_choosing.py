"""The trainer that a name, or the shorthand of `solve`, stands for."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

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
        ansatz = run.form.ansatz
        if ansatz._trainer == "guarded-descent":
            if self.optimizer is not None:
                return _built("gradient-descent", settings)
            return _built(ansatz._trainer, ansatz._trainer_settings | settings)
        if gradient == "score" and isinstance(ansatz, Differentiable):
            return _built("gradient-descent", settings)
        if gradient == "score" or ansatz._trainer == "annealing":
            return _built("annealing", settings)
        return _built("gradient-descent" if run.shots is None else "spsa", settings)


def _built(name: str, settings: dict[str, object]) -> Trainer:
    for setting in settings.keys() - inspect.signature(TRAINERS[name]).parameters.keys():
        why = ", which is a single descent" if setting in ("rounds", "restarts") else ""
        raise ValueError(f"{setting} does not apply to the trainer {name}{why}")
    return TRAINERS[name](**settings)
