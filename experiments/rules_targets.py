"""Named problems as plain programs, and facility location under a budget.

A plain program has the rows of its family, and nothing else that tells what it is. The budget is a
share of the opening costs of the optimum without it, and HiGHS solves the same model exactly.

    python experiments/rules_targets.py [--quick] [--only TEXT] [--seeds N]
"""

import argparse
import time

import numpy as np
from _instances import gap, load
from _report import read_options, table
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import feasvqc as fq

BUDGETS = 0.9, 0.6, 0.3


def each_once(rows, width, spare=0):
    """A 1 in each row of a grid that ``spare`` further variables follow."""
    ones = sparse.kron(sparse.eye(rows), np.ones((1, width)))
    return LinearConstraint(sparse.hstack([ones, sparse.csr_array((rows, spare))]), 1, 1)


def permutation(size):
    columns = sparse.kron(np.ones((1, size)), sparse.eye(size))
    return [each_once(size, size), LinearConstraint(columns, 1, 1)]


def sites(problem):
    """The costs and rows of facility location."""
    customers, width = problem.costs.shape
    flags = sparse.kron(np.ones((customers, 1)), sparse.eye(width))
    links = LinearConstraint(sparse.hstack([sparse.eye(customers * width), -flags]), ub=0)
    return np.append(problem.costs, problem.opening), [each_once(customers, width, width), links]


def plain(problem):
    if problem.kind == "assignment":
        return fq.BinaryProgram(problem.costs.ravel(), permutation(len(problem.jobs)))
    if problem.kind == "facility":
        return fq.BinaryProgram(*sites(problem))
    size = len(problem.cities)
    legs = {
        (size * place + u, size * ((place + 1) % size) + v): problem.distance[u, v]
        for place in range(size)
        for u, v in zip(*np.nonzero(1 - np.eye(size)), strict=True)
    }
    return fq.BinaryProgram(legs, permutation(size))


def exact(costs, rows):
    return milp(
        costs, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    )


def runs(problem, best, seeds):
    """The worst gap over the seeds, and the longest run."""
    gaps, seconds = [], []
    for seed in range(seeds):
        begun = time.perf_counter()
        gaps.append(gap(fq.vqe.solve(problem, seed=seed).cost, best))
        seconds.append(time.perf_counter() - begun)
    return f"{best:,.10g}", f"{max(gaps):.2f}%", f"{max(seconds):.1f}"


def under_budgets(name, problem, seeds, shares=BUDGETS):
    costs, rows = sites(problem)
    fees = np.append(0 * problem.costs, problem.opening)
    spent = fees @ exact(costs, rows).x.round()
    for share in shares:
        budget = LinearConstraint(fees, ub=np.floor(share * spent))
        best = exact(costs, [*rows, budget]).fun
        yield name, f"{share:.0%}", *runs(problem.subject_to(budget), best, seeds)


def main():
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--only", default="", help="a part of the rows' names")
    parser.add_argument("--seeds", type=int, default=3)
    options = read_options(__doc__, [parser])
    headings = "optimum", "worst gap", "seconds"
    if options.quick:
        small = fq.FacilityLocation([[1, 5], [6, 1], [2, 3]], [3, 4])
        table(
            "Under a budget",
            ("instance", "budget", *headings),
            under_budgets("3 by 2", small, 1, [0.6]),
        )
        return

    def programs():
        for name in ("assign100", "berlin52", "cap131"):
            if options.only in name:
                problem, best = load(name)
                yield name, *runs(plain(problem), best, options.seeds)

    def budgets():
        problem, _ = load("cap71")
        fees = np.random.default_rng(0).integers(2000, 25_000, len(problem.opening))
        other = fq.FacilityLocation(problem.costs, fees)
        for name, instance in (("cap71 itself", problem), ("cap71, unequal fees", other)):
            if options.only in name:
                yield from under_budgets(name, instance, options.seeds)

    table("As plain programs", ("instance", *headings), programs())
    table("Under a budget", ("instance", "budget", *headings), budgets())


if __name__ == "__main__":
    main()
