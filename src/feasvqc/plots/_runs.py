"""How a run went: its energies, its measurements and its thresholds."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from feasvqc._backends.measuring import DEFAULT_SHOTS, cost_counts, score
from feasvqc._backends.sampler import tally
from feasvqc._core.types import Floats
from feasvqc._problems.formulation import Formulation
from feasvqc._results.base import Result
from feasvqc._results.gas import GASResult
from feasvqc._results.vqe import TrainedResult
from feasvqc.plots import _style as style

_FEWEST_SHOTS = 20
_MAX_SAMPLED_BITS = 10_000_000
_BINS = 40
_MAX_MARKERS = 60


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The ``history`` of VQE or QAOA, in the user's sense, and the best cost that was measured.

    A partition's energy is the square of its cost, so its curve is a root mean square.

    Args:
        result: of VQE or QAOA.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    trained = _trained(result, "convergence")
    ax = style.axes(ax, f"Convergence of {result.method.upper()}")
    if not result.history:
        style.note(ax, "the run ended before its first step")
        return ax
    energies = _in_users_sense(result, result.history)
    in_rounds = result.method == "vqe" and trained.steps > 2 * len(energies)
    label = "mean of the best circuit" if in_rounds else "loss"
    marked = _changes(energies)
    ax.plot(energies, "o-", color=style.BLUE, label=label, markersize=3.5, markevery=marked)
    _count_along(ax, "round" if in_rounds else "step", len(energies) - 1, early=in_rounds)
    _finish_energies(ax, result)
    return ax


def thresholds(result: Result, ax: Axes | None = None) -> Axes:
    """The threshold of a Grover adaptive search, in the user's sense, against its queries.

    A line marks ``sqrt(N)``. For an emulation of `gas.Recentred`, a second curve has the same costs
    against its ``classical_shots``.

    Args:
        result: of GAS.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    style.require_result(result)
    if not isinstance(result, GASResult):
        raise ValueError(f"{result.method} has no thresholds; use plots.convergence")
    ax = style.axes(ax, "Thresholds of GAS")
    if not result.history:
        style.note(ax, "no threshold was set")
        return ax
    queries = [float(step.queries) for step in result.history]
    levels = _in_users_sense(result, [step.threshold for step in result.history])
    last = float(result.queries)
    ax.step([*queries, last], [*levels, levels[-1]], where="post", color=style.BLUE)
    ax.plot(queries, levels, "o", color=style.BLUE, markersize=4, label="new threshold")
    label = "queries"
    if result.searches is not None and result.classical_shots is not None:
        shots = [sum(entry[1:]) for entry in result.searches.until] + [result.classical_shots]
        control = "shots without amplification"
        ax.step(shots, [*levels, levels[-1]], where="post", color=style.GREY, label=control)
        label, last = "queries or shots, estimated", max(last, shots[-1])
    elif result.search_space is not None and (root := math.sqrt(result.search_space)) <= last:
        ax.axvline(root, color=style.GREY, linestyle=":", label="\u221aN queries")
    _count_along(ax, label, last, early=True)
    _finish_energies(ax, result)
    return ax


def costs(result: Result, ax: Axes | None = None) -> Axes:
    """The costs that the trained circuit of VQE or QAOA gives, against the uniform start.

    These are the result's ``samples``. Where VQE took none, its ansatz is sampled exactly at
    ``params``, and the legend says "emulated". The uniform start always is. Both take 1,000 shots
    with the result's seed, or fewer beyond 10,000 qubits. Only feasible shots are shown.

    Args:
        result: of VQE or QAOA.
        ax: where to draw. By default, on a new pyplot figure.

    Returns:
        The Axes.
    """
    trained = _trained(result, "costs")
    form = result.formulation
    ax = style.axes(ax, "Measured costs")
    rng = np.random.default_rng(result.seed)
    series = [("uniform start", style.PALE, _sampled(form, None, rng))]
    can_emulate = result.method == "vqe" and not form.ansatz.needs_device
    if trained.samples or (trained.probability is not None and (result.shots or not can_emulate)):
        series.append(("trained", style.BLUE, dict(trained.samples)))
    elif can_emulate:
        series.append(("trained, emulated", style.BLUE, _sampled(form, trained.params, rng)))
    values = np.array([cost for *_, counts in series for cost in counts], dtype=float)
    if not len(values):
        style.note(ax, "no shot was feasible")
        return ax
    edges = _bin_edges(values)
    centres = (edges[1:] + edges[:-1]) / 2
    width = edges[1] - edges[0]
    for (label, colour, counts), breadth in zip(series, (0.94, 0.56), strict=False):
        shots = sum(counts.values())
        heights, _ = np.histogram(np.array([*counts], float), edges, weights=[*counts.values()])
        label = f"{label}: {shots:,} feasible shots"
        ax.bar(centres, heights / max(1, shots), breadth * width, color=colour, label=label)
    ax.set(xlabel="cost", ylabel="share of the shots")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=not (values % 1).any(), min_n_ticks=1))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.margins(y=0.4)  # room for the legend
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1.001, ax.get_ylim()[1])])
    style.legend(ax)
    return ax


def _trained(result: Result, picture: str) -> TrainedResult:
    style.require_result(result)
    if not isinstance(result, TrainedResult):
        raise ValueError(f"plots.{picture} draws VQE and QAOA; for GAS, use plots.thresholds")
    return result


def _in_users_sense(result: Result, energies: Iterable[float]) -> Floats:
    problem = result.formulation.problem
    return np.array([problem.cost_of(float(energy)) for energy in energies], dtype=float)


def _changes(energies: Floats) -> list[int]:
    """The first entry and each that differs from the one before, if they are few."""
    tolerance = 1e-6 * np.ptp(energies)
    changes = np.flatnonzero(abs(np.diff(energies, prepend=np.inf)) > tolerance).tolist()
    return changes if len(changes) <= _MAX_MARKERS else []


def _count_along(ax: Axes, label: str, last: float, early: bool) -> None:
    """A count on the horizontal axis: logarithmic if it is long and most happens ``early``."""
    ax.set_xlabel(label)
    if early and last > 50:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ax.set_xlim(-0.3, 1.3 * last)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    if last < 1e6:
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _finish_energies(ax: Axes, result: Result) -> None:
    """Mark the answer, and say what the vertical axis holds."""
    form = result.formulation
    if result.cost is not None:
        label = f"best measured: {style.figure(result.cost)}"
        ax.axhline(float(result.cost), color=style.ORANGE, linestyle="--", zorder=1, label=label)
    # Only where the energy is the cost, but for its sign, does a mean energy give a mean cost.
    is_linear = all(abs(form.problem.energy_of(cost)) == cost for cost in (2.0, 3.0))
    quantity = "cost" if is_linear or isinstance(result, GASResult) else "cost at the mean energy"
    ax.set_ylabel(quantity if form.penalty is None else f"{quantity} with penalties")
    style.legend(ax)


def _sampled(
    form: Formulation, params: Floats | None, rng: np.random.Generator
) -> dict[float, int]:
    """The shots for each cost at these angles, or at the uniform ones."""
    ansatz = form.ansatz
    shots = int(np.clip(_MAX_SAMPLED_BITS // ansatz.num_wires, _FEWEST_SHOTS, DEFAULT_SHOTS))
    shots = max(min(shots, 10 * _MAX_SAMPLED_BITS // ansatz.num_wires), 1)  # even those can be dear
    if not ansatz.needs_device:
        bits = ansatz.sample(ansatz.uniform_params() if params is None else params, shots, rng)
    else:  # the layered baseline starts from every bit string
        bits = rng.integers(2, size=(shots, ansatz.num_wires), dtype=np.uint8)
    measurement = score(form, *tally(bits), noiseless=True)
    return dict(cost_counts(form, measurement))


def _bin_edges(values: Floats) -> Floats:
    """Equal bins. Integer costs get bins of an integer width, so that none is favoured."""
    low, span = values.min(), np.ptp(values)
    width = max(span / _BINS, 1e-9 * abs(low)) or 1.0
    if not (values % 1).any():
        width = float(math.ceil(width))
        return low - 0.5 + width * np.arange((span + 0.5) // width + 2)
    return low + width * (np.arange(round(span / width) + 2) - 0.5)
