"""A search whose start follows the incumbent, from its arguments to its result."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from feasvqc._backends.devices import device_name
from feasvqc._core.budget import Budget, StopReason
from feasvqc._core.checks import integer, large_count
from feasvqc._core.types import Device
from feasvqc._objectives.black_box import is_function, refusal
from feasvqc._objectives.completed import has_maxima
from feasvqc._problems.formulation import Formulation
from feasvqc._results import starts
from feasvqc._results.gas import GASResult
from feasvqc.gas._oracles import Oracle, OracleName, make_oracle
from feasvqc.gas._rounding import round_energy

_MOST_SIZED = 5000  # wires; the oracle of a larger emulation is sized only by `feasvqc.resources`
_MOST_SIZED_TERMS = 500_000


@dataclass(frozen=True)
class Recentred:
    """A ``start`` that follows the incumbent. It is the default where nothing can be listed.

    Each search starts from the ansatz, biased towards the incumbent, and each success moves the
    incumbent. That reaches problems of any size, and proves nothing: ``confidence`` is None.
    Without a device it is emulated by sampling, so its outcomes are exact and its queries are
    estimates.

    Args:
        around: a feasible solution, or an earlier result, to go on from. By default the first
            incumbent is a shot of the ansatz.
        searches: how many have their threshold above the incumbent, to leave local minima. By
            default their number follows the problem's shape, and never the clock.

    >>> import feasvqc as fq
    >>> jobs = fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> result = fq.gas.solve(jobs, start=Recentred(), seed=0)
    >>> result.cost, result.confidence
    (5.0, None)

    Wilkening and others, "A quantum algorithm for solving 0-1 Knapsack problems".
    """

    around: starts.Start | None = None
    _: KW_ONLY
    searches: int | None = None

    def __post_init__(self) -> None:
        if self.searches is not None:
            integer("searches", self.searches, minimum=0)


def no_confidence(form: Formulation) -> ValueError:
    """The refusal of a confidence, with the queries that a uniform start would need for it."""
    states = getattr(form.ansatz, "num_states", 2**form.ansatz.num_variables)
    queries = large_count(33 * math.isqrt(states) // 10)
    return ValueError(
        f"a confidence takes a uniform start, and about {queries} queries for these "
        f"{large_count(states)} states; leave confidence out for a search that follows its "
        "incumbent, which proves nothing"
    )


def solve_recentred(
    form: Formulation,
    start: Recentred,
    budget: Budget,
    seed: int,
    device: Device,
    oracle: OracleName,
    shots: int | None,
    rounding: tuple[float | None, int | None],
) -> GASResult:
    """``rounding`` holds the ``precision`` and the ``value_qubits`` that the user gave."""
    from feasvqc.gas._recentred.device import OnDevice
    from feasvqc.gas._recentred.sampling import BySampling
    from feasvqc.gas._recentred.search import RecentredSearch

    has_oracle = not is_function(form.energy) or has_maxima(form.energy)
    if not has_oracle and (device is not None or oracle != "dictionary"):
        raise refusal(form.energy)
    if device is None and rounding != (None, None):
        raise ValueError(
            "sampling compares the true energies, so precision and value_qubits need a device"
        )
    around = None if start.around is None else starts.solution_of(start.around, form)
    centre = None if around is None else form.encode(around)
    if around is None and start.around is not None:
        centre = starts.bits_towards(start.around, form)
    rng, recentring = np.random.default_rng(seed), form.ansatz._recentring(form.energy)
    marking: Oracle | None
    searcher: BySampling | OnDevice
    if device is None:
        budget.refuse_if_over(shots or 1)
        marking, searcher = (
            _if_quick(form, oracle),
            BySampling(form, recentring, budget, shots or 1, rng),
        )
    else:
        marking = make_oracle(oracle, form, round_energy(form, *rounding))
        searcher = OnDevice(form, recentring, marking, budget, device, shots, seed)
    search = RecentredSearch(form, recentring, searcher, budget, rng)

    def work() -> StopReason:
        return search.run(centre, start.searches)

    reason, error = budget.run(work)
    search.finish()
    best, value_qubits = search.state.best, marking.rounded.value_qubits if marking else 0
    own_wires = marking.num_wires if marking else 0
    return GASResult(
        solution=search.solution,
        cost=search.cost,
        stop_reason=reason,
        history=tuple(search.history),
        **budget.record(),
        formulation=form,
        seed=seed,
        device=device_name(device),
        circuits=0 if device is None else budget.circuits,
        shots=0 if device is None else budget.shots,
        infeasible_share=searcher.infeasible_share,
        error=error,
        violation=form.violation(best.solution) if best and search.solution is None else None,
        queries=budget.queries,
        measurements=budget.shots,
        search_space=None,
        schedule="recentred",
        confidence=None,
        precision=marking.rounded.precision if marking and device is not None else 0.0,
        value_qubits=value_qubits,
        oracle=oracle,
        work_qubits=own_wires - value_qubits,
        auxiliary_qubits=max(0, searcher.widest - form.ansatz.num_wires - own_wires),
        longest=search.longest,
        searches=search.tally,
    )


def _if_quick(form: Formulation, oracle: OracleName) -> Oracle | None:
    """The oracle that a device would get, which an emulation needs only for its width."""
    is_large = getattr(form.energy, "num_products", 0) > _MOST_SIZED_TERMS
    if is_function(form.energy) or is_large or form.ansatz.num_variables > _MOST_SIZED:
        return None
    return make_oracle(oracle, form, round_energy(form))
