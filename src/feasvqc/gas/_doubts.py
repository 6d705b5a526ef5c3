"""What makes a search's confidence untrue, or its budget absurd. Each gets a warning."""

import warnings

from feasvqc._ansatz.protocols import Checkable
from feasvqc._core.checks import InputWarning, large_count
from feasvqc.gas._rounding import RoundedEnergy
from feasvqc.gas._search import ThresholdSearch
from feasvqc.gas._start import Start

_MOST_SLOWDOWN = 100  # a floor of 0.5 stays below it for 13 choices, about all that is emulated
_MOST_ERROR = 0.1  # of the answer's energy; a device's default register errs by about 0.01
_MOST_UNSTATED = 1e-3  # the same, for an error that the result's precision does not state
_ABSORBED = 2**-50  # the share of a sum that a few additions may lose
_FLOOR = "floor=0.5 mixes the uniform state into the angles of an ansatz"


def start_is_sound(start: Start) -> bool:
    """Whether the search can reach every solution, and marks nothing else."""
    ansatz = start.form.ansatz
    if start.slowdown > _MOST_SLOWDOWN:
        _warn(
            f"this start makes some solutions so rare that the search takes "
            f"{large_count(start.slowdown)} times the queries of a uniform one; {_FLOOR}"
        )
    if not start.is_complete:
        _warn(f"this start never gives some solutions, so no confidence is stated; {_FLOOR}")
        return False
    if ansatz.has_dead_ends and start.form.penalty is None and not isinstance(ansatz, Checkable):
        _warn("the oracle marks the dead ends of this ansatz too, so no confidence is stated")
        return False
    return True


def rounding_is_sound(search: ThresholdSearch, precision: float | None) -> bool:
    """Whether the register tells apart costs like the answer's, or to the ``precision`` asked."""
    rounded, problem = search.rounded, search.start.form.problem
    if search.cost is None or not isinstance(rounded, RoundedEnergy):
        return True
    energy = abs(problem.energy_of(search.cost))
    scale = max(energy, rounded.smallest)  # an energy may be near 0 by cancelling
    # Floating point may also have absorbed small costs into huge ones, or into a huge penalty.
    errors = (
        (rounded.precision, _MOST_ERROR * scale),
        (search.error - rounded.precision, _MOST_UNSTATED * scale),
        (_ABSORBED * (search.start.form.penalty or 0), _MOST_UNSTATED * (energy or scale)),
    )
    error = max((found for found, most in errors if found > max(most, precision or 0)), default=0)
    if not error:
        return True
    _warn(
        f"beside the largest costs, others are rounded by up to {error:.3g}, so no confidence is "
        "stated; forbid a pair by inf and not by a huge cost, or ask for a finer precision"
    )
    return False


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=6)
