"""Compile and solve the knapsack, LP and MPS benchmarks.

Each row runs in a process of its own, so its time and peak memory cover reading, compiling and
solving. A model past the node limit is refused, and then solved by VQE with enforce="rows".

    python experiments/constraints_targets.py [--data DIR] [--methods gas vqe] [--only TEXT ...]
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from _instances import checked, manifest

import feasvqc as fq

COLUMNS = "file method enforce qubits angles states optimum cost seconds CPU MB".split()  # noqa: SIM905


def measure(
    path: Path, method: str, enforce: str, optimum: str, args: argparse.Namespace
) -> list[str]:
    wall, cpu = time.perf_counter(), time.process_time()
    shape, outcome = ["-"] * 3, "refused"
    try:
        form = fq.load(path).formulate(enforce=enforce, ansatz="diagram", penalty=args.penalty)
    except ValueError as error:
        if "nodes" not in str(error):
            raise
    else:
        ansatz = form.ansatz
        shape = [str(ansatz.num_wires), str(ansatz.num_params), f"{ansatz.num_states:.8g}"]
        result = getattr(fq, method).solve(form, seed=args.seed)
        outcome = f"{result.cost:.10g}" if result.feasible else "none feasible"
    spent = [f"{time.perf_counter() - wall:.1f}", f"{time.process_time() - cpu:.1f}"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return [path.name, method, enforce, *shape, optimum, outcome, *spent, str(peak)]


def report(*arguments: object) -> list[str]:
    with ProcessPoolExecutor(1) as pool:
        row = pool.submit(measure, *arguments).result()
    print("|", " | ".join(row), "|", flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", choices=("gas", "vqe"), default=("gas", "vqe"))
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the files' names")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--penalty", type=float, help="in place of the safe weight")
    parser.add_argument("--quick", action="store_true", help="one of the examples, by GAS")
    args = parser.parse_args()

    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    if args.quick:
        report(Path(__file__).parents[1] / "examples" / "projects.lp", "gas", "all", "-", args)
        return
    for row in manifest("knapsack", "lp"):
        if any(part in str(row["file"]) for part in args.only):
            path, optimum = checked(row), row["optimum"]
            for method in args.methods:
                if "refused" in report(path, method, "all", optimum, args) and method == "vqe":
                    report(path, method, "rows", optimum, args)


if __name__ == "__main__":
    main()
