"""How a run went: its energies, its measurements and its thresholds."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from feasvqc._backends.measuring import DEFAULT_SHOTS, cost_counts, score
from feasvqc._backends.sampler import tally
from feasvqc._core.budget import HISTORIES
from feasvqc._core.checks import one_of
from feasvqc._core.types import Floats
from feasvqc._problems.formulation import Formulation
from feasvqc._results.base import Result
from feasvqc._results.gas import GASResult
from feasvqc._results.hybrid import HybridResult
from feasvqc._results.vqe import TrainedResult
from feasvqc.plots import _style as style

_FEWEST_SHOTS = 20
_MAX_SAMPLED_BITS = 10_000_000  # for a histogram, so that a wide circuit is drawn quickly too
_BINS = 40
_MAX_MARKERS = 60  # more would hide the line
_AXES = ("steps", *HISTORIES)

Results: TypeAlias = Result | Mapping[str, Result]


def convergence(result: Results, ax: Axes | None = None, *, against: str = "steps") -> Axes:
    """The ``history`` of VQE or QAOA, in the user's sense, and the best cost that was measured.

    A partition's energy is the square of its cost, so its curve is a root mean square.

    Args:
        result: of VQE, QAOA or `hybrid.solve`. Or several by their labels, those of GAS too.
        ax: where to draw. By default, on a new pyplot figure.
        against: ``"steps"``, which are the entries of the history, or the ``"circuits"``,
            ``"shots"``, ``"queries"`` or ``"seconds"`` spent by then. One that a result did not
            record is refused, such as the shots of training in closed form.

    Returns:
        The Axes.
    """
    if isinstance(result, Mapping):
        return _compared(result, ax, "Convergence", against)
    if isinstance(result, HybridResult):
        return _compared({"best so far": result}, ax, "Convergence by windows", against)
    trained, spent = _trained(result, "convergence"), _spent(result, against)
    ax = style.axes(ax, f"Convergence of {result.method.upper()}")
    if not result.history:
        style.note(ax, "the run ended before its first step")
        return ax
    energies = _in_users_sense(result, result.history)
    in_rounds = result.method == "vqe" and trained.steps > 2 * len(energies)
    label = "mean of the best circuit" if in_rounds else "loss"
    marked = _changes(energies)
    ax.plot(spent, energies, "o-", color=style.BLUE, label=label, markersize=3.5, markevery=marked)
    step = "round" if in_rounds else "step"
    _count_along(ax, step if against == "steps" else against, spent[-1], early=in_rounds)
    _finish_energies(ax, result)
    return ax


def thresholds(result: Results, ax: Axes | None = None, *, against: str = "queries") -> Axes:
    """The threshold of a Grover adaptive search, in the user's sense, against its queries.

    A line marks ``sqrt(N)``. For an emulation of `gas.Recentred`, a second curve has the same costs
    against its ``classical_shots``.

    Args:
        result: of GAS, or several by their labels.
        ax: where to draw. By default, on a new pyplot figure.
        against: as for `convergence`. Only one result against queries gets those two controls.

    Returns:
        The Axes.
    """
    results = result if isinstance(result, Mapping) else {"threshold": result}
    for one in results.values():
        style.require_result(one)
        if not isinstance(one, GASResult):
            raise ValueError(f"{one.method} has no thresholds; use plots.convergence")
    if not isinstance(result, GASResult) or against != "queries":
        return _compared(results, ax, "Thresholds of GAS", against)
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


def costs(result: Results, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """The costs that the trained circuit of VQE or QAOA gives, against the uniform start.

    These are the result's ``samples``. Where VQE took none, its ansatz is sampled exactly at
    ``params``, and the legend says "emulated". The uniform start always is. Both take 1,000 shots
    with the result's seed, or fewer beyond 10,000 qubits. Only feasible shots are shown.

    Args:
        result: of VQE or QAOA; or several by their labels, which are drawn without the start.
        ax: where to draw. By default, on a new pyplot figure.
        against: an axis of `convergence`. In place of a histogram, each result then gets the median
            and the range of its costs, at what it spent in all.

    Returns:
        The Axes.
    """
    results = result if isinstance(result, Mapping) else {"trained": result}
    trained = {label: _trained(one, "costs") for label, one in _checked(results).items()}
    series = []
    for (label, one), colour in zip(trained.items(), style.colours(), strict=False):
        rng = np.random.default_rng(one.seed)
        if one is result and against is None:
            series.append(("uniform start", style.PALE, _sampled(one.formulation, None, rng)))
        can_emulate = one.method == "vqe" and not one.formulation.ansatz.needs_device
        if one.samples or (one.probability is not None and (one.shots or not can_emulate)):
            series.append((str(label), colour, dict(one.samples)))
        elif can_emulate:
            series.append(
                (f"{label}, emulated", colour, _sampled(one.formulation, one.params, rng))
            )
        elif one is not result or against is not None:
            series.append((str(label), colour, {}))
    if against is not None:
        return _ranges(series, [_total(one, against) for one in trained.values()], ax, against)
    ax = style.axes(ax, "Measured costs")
    values = np.array([cost for *_, counts in series for cost in counts], dtype=float)
    if not len(values):
        style.note(ax, "no shot was feasible")
        return ax
    edges = _bin_edges(values)
    centres = (edges[1:] + edges[:-1]) / 2
    width = edges[1] - edges[0]
    breadths, shifts = [0.94, 0.56], [0.0, 0.0]  # the trained bars stand inside the start's
    if isinstance(result, Mapping):
        breadths = [0.94 / len(series)] * len(series)
        shifts = [breadths[0] * (place - (len(series) - 1) / 2) for place in range(len(series))]
    for (label, colour, counts), breadth, shift in zip(series, breadths, shifts, strict=False):
        shots = sum(counts.values())
        heights, _ = np.histogram(np.array([*counts], float), edges, weights=[*counts.values()])
        label = style.label(f"{label}: {shots:,} feasible shots")
        shares = heights / max(1, shots)
        ax.bar(centres + shift * width, shares, breadth * width, color=colour, label=label)
    ax.set(xlabel="cost", ylabel="share of the shots")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=not (values % 1).any(), min_n_ticks=1))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.margins(y=0.4)  # room for the legend
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1.001, ax.get_ylim()[1])])
    style.legend(ax)
    return ax


def _compared(results: Mapping[str, Result], ax: Axes | None, title: str, against: str) -> Axes:
    """A curve for each result: its thresholds, or else its energies."""
    axes = [_spent(result, against) for result in _checked(results).values()]
    ax = style.axes(ax, title)
    for (label, result), spent, colour in zip(results.items(), axes, style.colours(), strict=False):
        levels = _in_users_sense(result, [getattr(at, "threshold", at) for at in result.history])
        marked = _changes(levels) if len(levels) else []
        marks: dict[str, Any] = {"marker": "o", "markersize": 3.5, "markevery": marked}
        drawn = "steps-post" if isinstance(result, GASResult) else "default"
        ax.plot(spent, levels, color=colour, label=style.label(label), drawstyle=drawn, **marks)
    ends = [spent[-1] for spent in axes if len(spent)] or [0]
    _count_along(ax, against, max(ends), early=max(ends) > 10 * min(ends))
    has_penalties = any(result.formulation.penalty is not None for result in results.values())
    ax.set_ylabel("cost with penalties" if has_penalties else "cost")
    style.legend(ax)
    return ax


def _ranges(
    series: list[tuple[str, str, dict[float, int]]], totals: list[float], ax: Axes | None, unit: str
) -> Axes:
    ax = style.axes(ax, "Measured costs: median and range")
    for (label, colour, counts), total in zip(series, totals, strict=True):
        every = np.repeat([*counts], [*counts.values()]) if counts else [np.nan]
        low, median, high = np.quantile(every, [0, 0.5, 1])
        label = style.label(f"{label}: {sum(counts.values()):,} feasible shots")
        bar = [[median - low], [high - median]]
        ax.errorbar(total, median, bar, fmt="o", capsize=3, color=colour, label=label)
    ax.set(xlabel=unit, ylabel="cost")
    style.legend(ax)
    return ax


def _spent(result: Result, against: str) -> Floats:
    """What the run had spent at each entry of its history."""
    if one_of("against", against, _AXES) == "steps":
        return np.arange(len(result.history), dtype=float)
    spent = getattr(result, HISTORIES[against])
    if isinstance(result, GASResult) and against == "queries":  # older files have these too
        spent = [step.queries for step in result.history]
    # A search may hold its answer before it has spent anything.
    if result.history and not (spent if isinstance(result, GASResult) else any(spent)):
        raise _not_recorded(result, against)
    return np.array(spent, dtype=float)


def _total(result: TrainedResult, against: str) -> float:
    total = getattr(result, one_of("against", against, _AXES), 0)
    if not total and against != "steps":
        raise _not_recorded(result, against)
    return float(total)


def _not_recorded(result: Result, against: str) -> ValueError:
    return ValueError(
        f"this result of {result.method} recorded no {against}: it spent none in training, or an "
        'older version saved it; use against="steps"'
    )


def _checked(results: Mapping[str, Result]) -> Mapping[str, Result]:
    if not results:
        raise ValueError("a picture needs at least one result")
    for result in results.values():
        style.require_result(result)
    return results


def _trained(result: Result, picture: str) -> TrainedResult:
    style.require_result(result)
    if not isinstance(result, TrainedResult):
        other = "GAS, use plots.thresholds" if result.method == "gas" else "this, plots.convergence"
        raise ValueError(f"plots.{picture} draws VQE and QAOA; for {other}")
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
    if label == "seconds":
        return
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
    affordable = 10 * _MAX_SAMPLED_BITS // ansatz.num_wires  # even the fewest can be costly
    shots = max(min(shots, affordable), 1)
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
