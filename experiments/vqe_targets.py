"""Train VQE with its defaults on the benchmark files, each for at most a minute.

python experiments/vqe_targets.py [--quick] [--seed N] [GROUP or NAME ...]

The defaults were tuned on these instances, and on generated ones.
"""

import argparse
import resource

import numpy as np
from _instances import gap, load
from _report import table

import feasvqc as fq

GROUPS = {
    "qap": "nug5 nug6 nug8 rou10 tai10a had12 chr12a nug12 tai12a nug15 tai15b esc16f nug20 tai20a "
    "bur26a kra30a nug30",
    "tsp": "burma14 ulysses16 gr17 br17 fri26 bayg29 bays29 att48 berlin52",
    "facility": "cap71 cap101 cap131 cap134",
    "large": "assign100 capa B1 D1 si175 sko100a g05_20 g05_60 pm1s_80",
    "coloring": "myciel3 myciel4 queen5_5 jean r125",
}
TIME_LIMIT = 55  # leaves room for the last round


def rows(names, seed, gaps):
    for name in names:
        problem, best = load(name)
        result = fq.vqe.solve(problem, seed=seed, time_limit=TIME_LIMIT)
        gaps.append(gap(result.cost, best))
        shown = "-" if not best else f"{gaps[-1]:.2f}%"
        costs = f"{best:.10g}", f"{result.cost:.10g}"
        yield name, result.qubits, *costs, shown, f"{result.seconds:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("names", nargs="*", default=list(GROUPS))
    parser.add_argument("--quick", action="store_true", help="one small random problem")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.quick:
        result = fq.vqe.solve(fq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), seed=0)
        table("Quick", ["cost", "seconds"], [[f"{result.cost:.3f}", f"{result.seconds:.1f}"]])
        return
    headings = ["instance", "qubits", "best known", "found", "gap", "seconds"]
    for name in options.names:
        gaps = []
        table(name, headings, rows(GROUPS.get(name, name).split(), options.seed, gaps))
        print(f"\nMean gap: {np.mean(gaps):.3f}%")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10:.0f} MB")


if __name__ == "__main__":
    main()
