"""The solvers' settings as a TOML file gives them: a list stands for each of its values."""

import itertools
import math
from collections.abc import Callable

from feasvqc import _methods
from feasvqc._core.checks import integer, not_negative, one_of, positive, share, uncertain
from feasvqc._core.types import Json
from feasvqc._problems.formulation import ENFORCEMENTS
from feasvqc._problems.inputs import flag
from feasvqc._problems.kinds.binary_program import ANSATZE
from feasvqc._problems.rows import ROW_FORMULATIONS
from feasvqc.gas._oracles import ORACLES
from feasvqc.gas._schedules import as_schedule
from feasvqc.qaoa._mixers import MIXERS
from feasvqc.vqe._choosing import GRADIENTS, TRAINERS

_MAX_COMBINATIONS = 100_000
_ENCODINGS = (*dict.fromkeys(encoding for encoding, _ in ROW_FORMULATIONS), "successor", "binary")
_PYTHON_ONLY = ("callback", "params", "start", "start_params")
DEVICE_SETTINGS = ("device", "measure_on")


def _among(*options: str) -> Callable[[str, Json], str]:
    return lambda name, value: one_of(name, value, options)


def _count(name: str, value: Json) -> int:
    return integer(name, value, minimum=0)


def _schedule(name: str, value: Json) -> str:
    as_schedule(value)
    return value


_CHECKS: dict[str, Callable[[str, Json], Json]] = {
    **dict.fromkeys(("shots", "rounds", "restarts", "steps", "value_qubits"), integer),
    **dict.fromkeys(("max_circuits", "max_shots", "max_nodes", "passes"), integer),
    "propagate": flag,
    **dict.fromkeys(("max_qubits", "max_windows", "max_jobs"), integer),
    **dict.fromkeys(("layers", "max_queries", "max_gates"), _count),
    **dict.fromkeys(("train_on_device", "repair", "stop_at_bound"), flag),
    "noise": not_negative,
    "mixer": _among(*MIXERS),
    **dict.fromkeys(("penalty", "precision", "time_limit"), positive),
    **dict.fromkeys(("cvar", "floor"), share),
    "confidence": uncertain,
    "recentred": flag,
    "schedule": _schedule,
    "oracle": _among(*ORACLES),
    "encoding": _among(*_ENCODINGS),
    "enforce": _among(*ENFORCEMENTS),
    "ansatz": _among(*ANSATZE),
    "gradient": _among(*GRADIENTS),
    "trainer": _among(*TRAINERS),
    "optimizer": _among("cobyla"),
}


def combinations(method: str, settings: dict[str, Json]) -> list[dict[str, Json]]:
    """Each choice of one value for every setting, checked as far as no instance is needed."""
    if "seed" in settings or "seeds" in settings:
        raise ValueError("give seeds at the top of the file, above the first table")
    for name in settings.keys() & _PYTHON_ONLY:
        raise ValueError(f"{name} is a Python object, so a sweep cannot set it")
    _methods.check_settings(method, settings)
    axes = {name: _values(name, given) for name, given in sorted(settings.items())}
    if method == "qaoa" and 0 in axes.get("layers", ()):
        raise ValueError("qaoa needs layers of at least 1")
    if math.prod(map(len, axes.values())) > _MAX_COMBINATIONS:
        raise ValueError(f"{method} has more than {_MAX_COMBINATIONS:,} combinations of settings")
    return [dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*axes.values())]


def _values(name: str, given: Json) -> list[Json]:
    values = given if isinstance(given, list) else [given]
    if not values:
        raise ValueError(f"{name} is an empty list; give it a value, or leave it out")
    for value in values:
        if type(value) not in (str, int, float) and _CHECKS.get(name) is not flag:
            raise ValueError(f"{name} must be a number, a name or a list of those, not {value!r}")
    return [_CHECKS[name](name, value) for value in values] if name in _CHECKS else values


def label(settings: dict[str, Json]) -> str:
    """Settings or options in one cell."""
    return " ".join(f"{name}={value}" for name, value in sorted(settings.items()))
