import dataclasses
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

import feasvqc as fq

RESULT = fq.gas.solve(fq.BinaryProgram([1]), seed=0)


def drawn(names, values):
    problem = fq.BinaryProgram(np.ones(len(names)), variables=names, bounds=(0, 9))
    result = dataclasses.replace(RESULT, formulation=problem.formulate(), solution=tuple(values))
    figure = Figure()
    ax = fq.plots.items(result, figure.subplots())
    figure.canvas.draw()
    return ax


@pytest.mark.parametrize(
    "pattern",
    ["x_{}_{}", "on_duty_{}_{}", "x[{},{}]", "x({},_{})", "x_({},_{})", "w[{}][{}]", "('n{}', {})"],
)
def test_two_indices_are_a_grid_in_the_order_of_their_numbers(pattern):
    cells = list(itertools.product([10, 2], [1, 0, 3]))
    ax = drawn([pattern.format(*cell) for cell in cells], range(6))
    assert ax.images[0].get_array().tolist() == [[4, 3, 5], [1, 0, 2]]


def test_names_are_indices_too_and_the_rest_is_counted():
    names = [f"work_{who}_{day}" for who in ("Ana", "$^$") for day in ("Mon", "Tue", "Fri")]
    ax = drawn([*names, "overtime"], [1, 0, 0, 0, 1, 1, 7])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Mon", "Tue", "Fri"]
    assert "not drawn: 1" in ax.get_xlabel()


def test_a_third_index_is_written_into_the_cell():
    cells = list(itertools.product(range(2), range(2), range(3)))
    ax = drawn([f"x_{i}_{j}_{k}" for i, j, k in cells], [int(k == i + j) for i, j, k in cells])
    assert [text.get_text() for text in ax.texts] == ["0", "1", "1", "2"]


@pytest.mark.parametrize("names", [["a", "b"], ["x_1_1", "x_1_2"], ["x_1", "x_2", "y_1", "y_2"]])
def test_other_names_stay_bars(names):
    assert not drawn(names, [1] * len(names)).images
