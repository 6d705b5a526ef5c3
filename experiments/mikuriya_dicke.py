"""Reproduce Mikuriya and others, "Quantum Speedup for the Quadratic Assignment Problem".

python experiments/mikuriya_dicke.py [--quick] [--plot]

Where the paper and this code differ:

- Equation 46 has `N^2` single terms where `N` is a power of two. There are `N (N - 1)`, since the
  last word's new term is the constant. That makes 67 terms at N = 4.
- With Dicke states, no term joins two wires of one row, so there are fewer terms than equation 43
  has.
- We penalise each pair of facilities at one location, and not `(facilities there - 1)^2`. Where
  every row holds a value, that is half the paper's penalty.
- Section III-A replaces the phase gate by RZ up to a global phase. Under control that phase depends
  on `x`. Probabilities agree; states do not.
- A quadratic term takes the published `2m + 2` CNOTs. In a higher-order energy we keep products of
  `k` variables, which take `2m + 6(k - 1)`; `2(k - 1)` CNOTs would compute only their parity. So
  our HUBO has about 30% more CNOTs than the published count. At N = 4 and 8 it is still the
  cheapest.
"""

import math

import numpy as np
from _report import median, plot_distributions, ratio, read_options, searches, show, table

import feasvqc as fq

FORMULATIONS = {
    "QUBO, Hadamards": ("one-hot", "none"),
    "QUBO, Dicke states": ("one-hot", "rows"),
    "HUBO, Hadamards": ("hamming-weight", "none"),
}
SPEED_UPS = {4: "17", 5: "at least 41"}


def formulations(size, digits=15):
    """As in the paper, entries lie between 0 and 1, and the penalty is the square of the size."""
    problem = fq.QAP(*np.random.default_rng(size).random((2, size, size)).round(digits))
    return {name: problem.formulate(*pair, penalty=size**2) for name, pair in FORMULATIONS.items()}


def count_rows(n):
    bits = (n - 1).bit_length()
    quadratic = (n**4 + n**2) // 2 + 1  # equation 43
    higher = math.comb(n, 2) * (n - (n == 2**bits)) ** 2 + n**2 + 1  # equations 45 and 46
    published = (n * n, quadratic), (n * n, quadratic), (n * bits, higher)
    for (name, form), (qubits, terms) in zip(formulations(n).items(), published, strict=True):
        found = fq.resources(form)
        # Section V-C's count for a dictionary of RZ gates, at the same width of the register.
        by_degree = list(enumerate(found.terms_by_degree))[1:]
        cnots = sum(count * 2 * (found.value_qubits + k - 1) for k, count in by_degree)
        yield (
            n,
            name,
            f"{found.variable_qubits} ({qubits})",
            found.value_qubits,
            f"{found.terms:,} ({terms:,})",
            f"2^{math.log2(found.search_space):.1f}",
            f"{found.iteration.cnots:,} ({2 * cnots:,})",
        )


def main():
    options = read_options(__doc__)
    counted, searched, runs = ((3, 4), (4,), 500) if options.quick else ((4, 5, 8), (4, 5), 20_000)
    print("Published figures in brackets; ± is one standard error")
    table(
        "Counts; the published CNOTs are those of the two dictionaries alone",
        ["N", "Formulation", "Variables", "Value", "Terms", "States", "CNOTs an iteration"],
        (row for n in counted for row in count_rows(n)),
    )

    panels, rows = {}, []
    for n in searched:
        forms = formulations(n, digits=2)  # few enough distinct energies to rank them all
        queries = panels[f"queries, N = {n}"] = {k: searches(f, runs) for k, f in forms.items()}
        # The seed is the same, so these are the same runs.
        both = {k: queries[k] + searches(f, runs, "measurements") for k, f in forms.items()}
        conventional, *proposed = forms
        rows.append((n, conventional, show(median(queries[conventional])), "", ""))
        for name in proposed:
            own, fuller = (ratio(median(s[conventional]), median(s[name])) for s in (queries, both))
            speed_ups = f"{show(own)} ({SPEED_UPS[n]})", show(fuller)
            rows.append((n, name, show(median(queries[name])), *speed_ups))
    title = f"Queries until the optimum, from {runs:,} runs"
    table(title, ["N", "Formulation", "Median", "Speed-up", "With a query a measurement"], rows)
    if options.plot:
        plot_distributions("mikuriya_dicke", panels)


if __name__ == "__main__":
    main()
