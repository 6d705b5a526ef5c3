"""Reproduce Ominato, Ohyama and Yamaguchi, "Grover Adaptive Search With Fewer Queries".

python experiments/ominato.py [--quick] [--plot]

Where the paper and this code differ:

- Fast growth is worse here: 2.28 (1.94) times the queries for `no-reset` at 1.2. A cap of `pi/4
  sqrt(N)` brings Table 1's whole uniform column within 0.05 of the paper's.
- On our own partition and cut the best growth rate for `no-reset` is 1.1, as published. The other
  ratios differ.
- On the paper's TSP, `reset` and `linear` tie with `no-reset`, where it has them 12% and 15%
  behind.
- The fixed sequence reaches 99% at any size, since it is computed on a grid of ranks. It beats the
  ladder on the TSP and the partition.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from _report import FIGURES, read_options, table

import feasvqc as fq

# Table 1: no reset, then reset, for uniform ranks, partitioning and max-cut. None is "2 or more".
TABLE_1 = {
    fq.gas.NoReset(1.05): (1.34, 1.32, 1.35),
    fq.gas.NoReset(1.10): (1.00, 1.00, 1.00),
    fq.gas.NoReset(1.15): (1.17, 1.22, 1.05),
    fq.gas.NoReset(1.20): (1.94, None, 1.78),
    fq.gas.NoReset(1.25): (None, None, None),
    fq.gas.Reset(1.05): (None, 1.69, None),
    fq.gas.Reset(1.10): (1.83, 1.36, 1.55),
    fq.gas.Reset(1.15): (1.54, 1.23, 1.39),
    fq.gas.Reset(1.20): (1.43, 1.19, 1.26),
    fq.gas.Reset(1.25): (1.34, 1.15, 1.19),
    fq.gas.Reset(1.30): (1.29, 1.35, 1.18),
    fq.gas.Reset(1.35): (1.29, 1.56, 1.22),
    fq.gas.Reset(1.40): (1.29, 1.86, 1.29),
    fq.gas.Reset(1.45): (1.29, None, 1.27),
    fq.gas.Reset(1.50): (1.29, None, 1.34),
}
# Table 2, for TSP, partitioning and max-cut, with the schedules from which the best is taken.
TABLE_2 = {
    "reset": ([s for s in TABLE_1 if isinstance(s, fq.gas.Reset)], (1.12, 1.15, 1.26)),
    "linear": ([fq.gas.Linear(g) for g in (0.25, 0.5, 1, 2, 4, 8, 16)], (1.15, 1.17, 2.03)),
    "sequence": (["sequence"], ()),
    "counting": (["counting"], ()),
    "ladder": (["ladder"], ()),
}
AT_40_BITS = {"reset": "5.9", "no-reset": "4.55", "counting": "7.3", "sequence": "", "ladder": ""}


@dataclass(frozen=True)
class LowerCap:
    """A schedule whose limit stops at the best count for one marked state, pi/4 sqrt(N)."""

    schedule: fq.gas.Reset | fq.gas.NoReset

    def rotations(self, size, step, failures, rng):
        return self.schedule.rotations((math.pi / 4) ** 2 * size, step, failures, rng)


def budget(queries):
    """The queries for a 99% probability, and their standard error, from the order statistics."""
    step = math.sqrt(0.99 * 0.01 / len(queries))
    low, middle, high = np.quantile(queries, [0.99 - step, 0.99, 0.99 + step], method="higher")
    return middle, (high - low) / 2 if high < math.inf else math.inf


def show(estimate, unit):
    """An estimate as a multiple of another."""
    (value, error), (scale, scale_error) = estimate, unit
    if error == math.inf:
        return "not reached"
    error = 0 if estimate is unit else math.hypot(error, value * scale_error / scale)
    return f"{value / scale:.2f} ± {error / scale:.2f}"


def penalised_tour():
    """Equations 13 and 14: four cities on 16 free bits, with penalties of weight 2."""
    x = [[fq.Polynomial({(4 * city + time,): 1}) for time in range(4)] for city in range(4)]
    distance = [[0, 1, 2, 1], [1, 0, 1, 2], [2, 1, 0, 1], [1, 2, 1, 0]]
    legs = itertools.product(range(4), repeat=3)
    length = sum(distance[i][j] * x[i][t] * x[j][(t + 1) % 4] for i, j, t in legs)
    excess = [sum(line) - 1 for line in [*x, *zip(*x, strict=True)]]
    return fq.BinaryProgram(length + 2 * sum(e * e for e in excess))


def plot(by_growth, curves):
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.1), layout="constrained")
    for colour, kind in (("C0", fq.gas.Reset), ("C1", fq.gas.NoReset)):
        own = [s for s in by_growth if isinstance(s, kind)]
        growths = [s.growth for s in own]
        label = "reset" if kind is fq.gas.Reset else "no-reset"
        left.plot(growths, [by_growth[s] for s in own], color=colour, label=label)
        published = [4.55 * (TABLE_1[s][0] or np.nan) for s in own]
        left.plot(growths, published, "o", color=colour, fillstyle="none", label="published")
    left.set(xlabel="growth rate", ylabel=r"queries for 99% / $\sqrt{N}$", ylim=(0, 12))
    for name, queries in curves.items():
        right.semilogy(np.sort(queries), 1 - np.arange(len(queries)) / len(queries), label=name)
    right.axhline(0.01, color="grey", linewidth=0.8)
    right.set(xlabel=r"queries / $\sqrt{N}$", ylabel="probability of a miss")
    right.set(xlim=(0, 9), ylim=(2e-3, 1.1))
    left.legend(ncols=2, frameon=False, loc="lower center")
    right.legend(frameon=False, loc="center right")
    figure.savefig(FIGURES / "ominato.png", dpi=90)


def main():
    options = read_options(__doc__)
    runs, bits, large = (500, 10, 2**20) if options.quick else (40_000, 20, 2**40)

    rng = np.random.default_rng(0)
    edges = [(u, v, int(rng.integers(1, 101))) for u, v in itertools.combinations(range(bits), 2)]
    partition = fq.NumberPartition(rng.integers(1, 10**5, bits).tolist())
    spaces = {"uniform": large, "partition": partition, "max-cut": fq.MaxCut(edges)}

    def simulate(space, schedule):
        return fq.gas.queries_to_optimum(space, schedule=schedule, runs=runs, seed=1)

    print(f"{runs:,} runs for each figure; ± is one standard error; published figures in brackets")
    root = math.sqrt(large)
    curves = {name: simulate(large, name) / root for name in AT_40_BITS}
    found = {name: budget(queries) for name, queries in curves.items()}
    rows = [
        (name, published, show(found[name], (1, 0)), show(found[name], found["reset"]))
        for name, published in AT_40_BITS.items()
    ]
    title = f"Queries for a 99% probability among 2^{math.log2(large):.0f} distinct costs"
    table(title, ["Schedule", "Published / sqrt(N)", "Ours / sqrt(N)", "Against reset"], rows)

    found = {(s, name): budget(simulate(spaces[name], s)) for s in TABLE_1 for name in spaces}
    best = {name: found[fq.gas.NoReset(), name] for name in spaces}
    rows = [
        [repr(schedule)]
        + [
            f"{show(found[schedule, name], best[name])} [{f'{value:.2f}' if value else '≥ 2'}]"
            for name, value in zip(spaces, published, strict=True)
        ]
        for schedule, published in TABLE_1.items()
    ]
    table("Table 1: growth rates, against no-reset at 1.1", ["Schedule", *spaces], rows)

    capped = {schedule: budget(simulate(large, LowerCap(schedule))) for schedule in TABLE_1}
    rows = [
        (repr(s), show(capped[s], capped[fq.gas.NoReset()]), TABLE_1[s][0] or "≥ 2") for s in capped
    ]
    table("Its first column, with a cap of pi/4 sqrt(N)", ["Schedule", "Ours", "Published"], rows)

    problems = {"TSP": penalised_tour(), "partition": partition, "max-cut": spaces["max-cut"]}
    best["TSP"] = budget(simulate(problems["TSP"], "no-reset"))
    rows = []
    for label, (schedules, published) in TABLE_2.items():
        rows.append([label])
        for name, value in itertools.zip_longest(problems, published):
            tried = (found.get((s, name)) or budget(simulate(problems[name], s)) for s in schedules)
            rows[-1].append(show(min(tried), best[name]) + (f" [{value:.2f}]" if value else ""))
    title = "Table 2: each schedule at its best growth rate, against no-reset at 1.1"
    table(title, ["Schedule", *problems], rows)

    sizes = (10, 20) if options.quick else (10, 15, 20, 30, 40, 50, 60)
    rows = [
        [name, *(show(budget(simulate(2**n, name)), (2 ** (n / 2), 0)) for n in sizes)]
        for name in ("no-reset", "ladder")
    ]
    table("Figure 8: queries / sqrt(N), by size", ["Schedule", *(f"2^{n}" for n in sizes)], rows)

    if options.plot:
        plot({s: found[s, "uniform"][0] / root for s in TABLE_1}, curves)


if __name__ == "__main__":
    main()
