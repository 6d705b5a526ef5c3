"""Reproduce Mikuriya, Fujiwara, Yukiyoshi, de Abreu and Ishikawa, "Grover Adaptive Search for the
Higher-Order Formulation of Quadratic Assignment Problems".

python experiments/mikuriya_permutations.py [--quick] [--plot]

Where the paper and this code differ:

- Algorithm 3 rewrites a duplicate to `bin(k)`. The newest value is `k - 1`, as the paper's text has
  it.
- Equation 49 lacks a square root, and one CNOT of equation 37 names the wrong target.
- The paper has a special circuit for two rows. We take the general step there too, which adds one
  CSWAP or two tests.
- The one-hot operator has depth `O(N)`, where the paper has `O(N^2)`: successive steps overlap.
- Our default binary operator compares two rows once, and not once for each value. That saves a
  factor of order `N`.
- The paper gives `O(m N^2)` controlled rotations for the dictionary. Its own `N^2 (N - 1)^2 / 2`
  terms make that `O(m N^4)`.
- Our words have the most significant bit first; the paper's have it last.
"""

from functools import partial

import numpy as np
import pennylane as qp
from _report import median, plot_distributions, read_options, searches, show, table

import feasvqc as fq

STARTS = {
    "one-hot permutations": ("one-hot", "all"),
    "binary permutations": ("ascending", "all"),
    "one-hot Hadamards": ("one-hot", "none"),
}


def whole_qap(size):
    """Symmetric matrices with zero diagonals, as the paper assumes."""
    upper = np.triu(np.random.default_rng(size).integers(1, 100, (2, size, size)), 1)
    return fq.QAP(*(upper + upper.mT))


def count_rows(size):
    problem, bits = whole_qap(size), (size - 1).bit_length()
    terms = (size * (size - 1)) ** 2 // 2
    for encoding, qubits in ("one-hot", size**2), ("ascending", size * bits + 1):
        found = fq.resources(problem.formulate(encoding))
        own = found.variable_qubits + found.auxiliary_qubits
        counts = found.value_qubits, f"{found.terms:,} ({terms:,})", found.queries
        gates = found.iteration.cnots, found.iteration.depth
        yield size, encoding, f"{own} ({qubits})", *counts, *gates


def operator_rows(size):
    bits = (size - 1).bit_length()
    steps = sum((k - 1) ** 2 for k in range(3, size + 1))
    operator = partial(fq.templates.UniformPermutationState, rows=size)
    binary = partial(operator, range(size * bits + 1), encoding="ascending")

    def wide(gates, width):
        return sum(len(gate.wires) == width for gate in gates)

    one_hot, as_published = operator(range(size**2)), binary(rewrite="each-value")
    swaps = sum(gate.name == "CSWAP" for gate in one_hot.decomposition()[0].decomposition())
    tests = wide(as_published.decomposition(), 2 * bits + 1)
    for name, op, gates in (
        ("one-hot", one_hot, f"{swaps:,} ({steps:,}) CSWAP"),
        ("binary, as published", as_published, f"{tests:,} ({2 * steps:,}) C^{2 * bits}X"),
        ("binary, by comparison", binary(), ""),
    ):
        (lean,), _ = fq.lean(qp.tape.QuantumScript([op]), work_wires=["work"])
        layers = dict.fromkeys(lean.wires, 0)
        for gate in lean.operations:
            layers |= dict.fromkeys(gate.wires, 1 + max(layers[wire] for wire in gate.wires))
        yield size, name, gates, wide(lean.operations, 2), max(layers.values())


def main():
    options = read_options(__doc__)
    sizes, size, runs = ((3, 4), 3, 500) if options.quick else ((4, 5, 8, 12, 16), 5, 20_000)
    print("Published figures in brackets; ± is one standard error")
    table(
        "The search: qubits of the state and of the value, and one Grover iteration",
        ["N", "Encoding", "State", "Value", "Terms", "Queries for 99%", "CNOTs", "Depth"],
        (row for n in sizes for row in count_rows(n)),
    )
    table(
        "The permutation operators, lowered with one work wire",
        ["N", "Operator", "Largest gates", "CNOTs", "Depth"],
        (row for n in sizes for row in operator_rows(n)),
    )

    forms = {name: whole_qap(size).formulate(*pair) for name, pair in STARTS.items()}
    samples = {
        unit: {name: searches(form, runs, unit) for name, form in forms.items()}
        for unit in ("queries", "measurements")
    }
    table(
        f"Medians until the optimum at N = {size}, from {runs:,} runs",
        ["Start", "States", "Queries", "Measurements"],
        (
            (name, form.ansatz.num_states, *(show(median(s[name])) for s in samples.values()))
            for name, form in forms.items()
        ),
    )
    if options.plot:
        plot_distributions("mikuriya_permutations", samples)


if __name__ == "__main__":
    main()
