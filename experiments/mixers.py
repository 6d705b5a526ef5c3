"""The probability of the optimum against two-qubit gates, for each mixer of QAOA, emulated.

Each point is the median of three random instances. A penalty weight is the best of four for two
layers of that mixer on the first. With --timed: eight layers of "choices" on nug8.
"""

import argparse
import dataclasses

import numpy as np
from _instances import load
from _report import FIGURES, read_options, table

import feasvqc as fq
from feasvqc._core.precision import enable_x64
from feasvqc.qaoa._emulator import Spectrum
from feasvqc.qaoa._grid import for_mixer
from feasvqc.qaoa._mixers import MIXERS

LAYERS, SEEDS = 6, 3
WEIGHTS = (0.03, 0.1, 0.3, 1.0)  # times the default, which is safe


def qap(size):
    return lambda rng: fq.QAP(*rng.integers(1, 10, (2, size, size)) * (1 - np.eye(size, dtype=int)))


def tour(size):
    return lambda rng: fq.TSP(rng.integers(1, 100, (size, size)))


def knapsack(rng):
    return fq.Knapsack(rng.integers(1, 30, 8), rng.integers(1, 15, 8), 31)


CASES = {
    "QAP of 4": (qap(4), MIXERS),
    "tour of 5": (tour(5), MIXERS),
    "QAP of 6": (qap(6), ("grover", "choices")),
    "tour of 8": (tour(8), ("grover", "choices")),
    "knapsack of 8": (knapsack, ("grover", "x")),
}


def optimum(problem):
    form = problem.formulate()
    states = form.ansatz.states(form.ansatz.uniform_params())
    return problem.cost_of(min(form.energies(bits).min() for bits, _ in states))


def formulated(problem, mixer, weight):
    if (enforce := MIXERS[mixer].enforce) is None:
        return problem.formulate()
    return problem.formulate(
        enforce=enforce, penalty=weight * problem.formulate(enforce=enforce).penalty
    )


def by_depth(form, mixer, layers):
    """Training adds a layer at a time, so one run passes through the result for every depth."""
    angles, best = {}, optimum(form.problem)

    def note(progress):
        angles[round(progress.fraction * layers) + 1] = progress.params

    result = fq.qaoa.solve(form, layers=layers, mixer=mixer, seed=0, shots=1, callback=note)
    spectrum = for_mixer(Spectrum.of(form, result.start_params), MIXERS[mixer], result.start_params)
    # Without slack bits, which only knapsacks have, an optimum lies at the optimum's energy.
    has_slack = isinstance(form.problem, fq.Knapsack)
    states = np.flatnonzero(has_slack | np.isclose(spectrum.levels, best)[spectrum.level_of])
    bits = np.unpackbits(spectrum.packed[states], axis=1, count=form.ansatz.num_variables)
    found = zip(states, map(form.decode, bits), strict=True)
    optimal = [state for state, one in found if one and form.problem.cost(one) == best]
    with enable_x64(True):
        return result, [spectrum.final(params)[optimal].sum() for params in angles.values()]


def curve(problems, mixer, layers):
    """The median CNOTs and probability of the optimum at each depth."""

    def trial(weight):
        return by_depth(formulated(problems[0], mixer, weight), mixer, 2)[1][-1]

    weight, curves = MIXERS[mixer].enforce and max(WEIGHTS, key=trial), []
    for problem in problems:
        result, probabilities = by_depth(formulated(problem, mixer, weight), mixer, layers)
        shallow = (dataclasses.replace(result, params=np.ones((depth, 2))) for depth in (1, 2))
        one, two = (fq.resources(run).cnots for run in shallow)
        curves.append([one + (two - one) * np.arange(layers), probabilities])
    return np.median(curves, axis=0)


def plot(studies):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(
        1, len(studies), figsize=(9.5, 3), layout="constrained", sharex=True, sharey=True
    )
    for axis, (name, curves) in zip(axes, studies.items(), strict=True):
        for mixer, points in curves.items():
            index = list(MIXERS).index(mixer)
            axis.loglog(*points, f"C{index}{'os^v'[index]}-", label=mixer, markersize=3)
        axis.set(title=name, xlabel="CNOTs")
    axes[0].set(ylabel="probability of the optimum")
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(FIGURES / "mixers.png", dpi=90)


def study(cases, layers, seeds):
    for name, (make, mixers) in cases.items():
        problems = [make(np.random.default_rng(seed)) for seed in range(seeds)]
        yield name, {mixer: curve(problems, mixer, layers) for mixer in mixers}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--timed", action="store_true", help="time the training instead")
    options = read_options(__doc__, [parser])
    if options.timed:
        run = fq.qaoa.solve(load("nug8")[0], layers=8, mixer="choices", seed=0)
        row = f"{run.energy:.1f}", f"{run.cost:g}", f"{run.probability:.2%}", f"{run.seconds:.1f}"
        table(
            "Eight layers of choices on nug8", ["energy", "cost", "probability", "seconds"], [row]
        )
    else:
        quick = {"tour of 3": (tour(3), ["choices"])}, 1, 1
        studies = dict(study(*quick if options.quick else (CASES, LAYERS, SEEDS)))
        rows = (
            [name, mixer, *(f"{share:.1%} at {cnots:,.0f}" for cnots, share in points.T)]
            for name, curves in studies.items()
            for mixer, points in curves.items()
        )
        depths = map(str, range(1, 2 if options.quick else LAYERS + 1))
        table("The probability of the optimum, at CNOTs", ["problem", "mixer", *depths], rows)
        if options.plot:
            plot(studies)
