"""Reproduce Sano, Mitarai, Yamamoto and Ishikawa, "Accelerating Grover Adaptive Search: Qubit and
Gate Count Reduction Strategies with Higher-Order Formulations".

python experiments/sano.py [--quick] [--plot]

Where the paper and this code differ:

- Equations 32 and 37 leave out the register's sign bit. Our register also comes from a bound that
  needs no enumeration, which costs up to two more qubits for multiplied-out terms.
- Equation 4 gives the descending code as `N - i + 1`. We take `2^B - i`, as Table I does.
- Equations 1 and 6 sum the tour over `u < v`. It takes all ordered pairs. We also fix the first
  city, and write the city at each position.
- With penalties of 1, equation 25 is wrong. Two equal words of odd weight earn -1 an edge, so K4
  with 4 colours has a minimum of -2. Our default penalty grows with the edges.
- Section IV-D exchanges the search spaces of HUBO-OR and HUBO-PF. They are `2^15` and `2^10`.
"""

import itertools
import math

import numpy as np
from _report import median, plot_distributions, read_options, searches, show, table

import feasvqc as fq

NAMES = {
    "one-hot": "QUBO",
    "ascending": "HUBO-ASC",
    "descending": "HUBO-DSC",
    "gray": "HUBO-PF",
    "even-weight": "HUBO-OR",
}
DEGREE = 6


def published(encoding, vertices, colors):
    """Section IV's qubits, and its terms in each degree from 1. It has none for HUBO-DSC."""
    edges = vertices * DEGREE // 2
    if encoding == "one-hot":
        highest = edges * colors + vertices * (colors - 1) ** 2
        terms = [vertices * colors, edges * colors + vertices * math.comb(colors, 2)]
        return vertices * colors + math.ceil(math.log2(highest)), terms
    bits = (colors - 1).bit_length() + (encoding == "even-weight")
    degrees = range(1, 2 * bits + 1)
    shared = [math.comb(bits, k) * vertices * (DEGREE - 1) for k in degrees]
    terms = {
        "ascending": [edges * math.comb(2 * bits, k) - shared[k - 1] for k in degrees],
        "even-weight": [edges * 2**k * math.comb(bits, k) - shared[k - 1] for k in degrees],
        "gray": [
            vertices * (2**bits - colors) * (k == bits) + edges * colors * (k == 2 * bits)
            for k in degrees
        ],
    }
    return vertices * bits + math.ceil(math.log2(edges)), terms.get(encoding)


def count_rows(vertices):
    """A graph of degree 6, with a quarter as many colours as vertices, and penalties of 1."""
    edges = [(v, (v + k + 1) % vertices) for v in range(vertices) for k in range(DEGREE // 2)]
    problem = fq.GraphColoring(edges, vertices // 4)
    for encoding, name in NAMES.items():
        found = fq.resources(problem.formulate(encoding, "none", penalty=1))
        qubits, terms = published(encoding, vertices, problem.colors)
        own = found.terms_by_degree[1:]
        yield (
            vertices,
            name,
            f"{found.variable_qubits + found.value_qubits} ({qubits})",
            f"{sum(own):,}" + (f" ({sum(terms):,})" if terms else ""),
            t_gates(own),
            (qubits - found.variable_qubits) * t_gates(terms) if terms else "",
            found.iteration.t_gates,
        )


def t_gates(terms):
    """With relative-phase Toffoli gates, a product of k variables takes 8 (k - 1)."""
    return sum(8 * extra * count for extra, count in enumerate(terms))


def main():
    options = read_options(__doc__)
    sizes, runs = ((16,), 500) if options.quick else ((16, 40, 64, 256), 20_000)
    print("Published figures in brackets; ± is one standard error")
    table(
        "Colouring V vertices with V/4 colours",
        ["V", "Formulation", "Qubits", "Terms", "T, once a term", "T, published", "T, iteration"],
        (row for size in sizes for row in count_rows(size)),
    )

    vertices = 4 if options.quick else 5
    all_but_one = list(itertools.combinations(range(vertices), 2))[1:]
    problems = {
        f"colouring, {vertices} vertices": fq.GraphColoring(all_but_one, 4),
        "TSP, 5 cities": fq.TSP(np.random.default_rng(0).integers(1, 100, (5, 5))),
    }
    panels, rows = {}, []
    for title, problem in problems.items():
        samples = panels[f"queries; {title}"] = {}
        for encoding in ("one-hot", "even-weight", "gray"):
            form = problem.formulate(encoding, "none")
            queries = samples[NAMES[encoding]] = searches(form, runs)
            space = f"2^{form.ansatz.num_wires}"
            rows.append((title, NAMES[encoding], space, show(median(queries))))
    title = f"Queries until the optimum, from {runs:,} runs"
    table(title, ["Problem", "Formulation", "States", "Median"], rows)
    if options.plot:
        plot_distributions("sano", panels)


if __name__ == "__main__":
    main()
