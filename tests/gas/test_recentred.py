"""The start that follows the incumbent: its shots against its circuit, and its searches against
an exact emulation and against real gates."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.stats import chisquare

import feasvqc as fq
from cases import TOUR_4, C, all_bits, optimum
from feasvqc._ansatz.guarded.feasibility import violation_below
from feasvqc._arithmetic.gates import run
from feasvqc._core.budget import Budget
from feasvqc._search.acceptance import Threshold
from feasvqc._search.state import Point
from feasvqc.gas import Recentred
from feasvqc.gas._oracles import make_oracle
from feasvqc.gas._recentred import search as searching
from feasvqc.gas._recentred.device import OnDevice
from feasvqc.gas._recentred.energies import Energies
from feasvqc.gas._recentred.sampling import BySampling
from feasvqc.gas._rounding import round_energy
from release.interface import routing


def draw(*shape, seed=0):
    return np.random.default_rng(seed).integers(1, 30, shape)


def exactly(total=9):
    """It has dead ends, and few solutions."""
    rows = LinearConstraint([[2, 3, 4, 5, 1], [1, 1, -1, 0, 1]], [total, 0], [total, 1])
    return fq.BinaryProgram(draw(5), rows).formulate(ansatz="guarded")


EDGES = [(0, 1), (1, 2), (0, 2), (2, 3)]
KNAPSACK = fq.Knapsack(draw(6), draw(2, 6, seed=1), [45, 50], pairs={(0, 3): 9})
FORMS = {
    "assignment": lambda: fq.Assignment(draw(3, 5), maximize=True).formulate(),
    "qap": lambda: fq.QAP(*draw(3, 4, 4)).formulate(),
    "tour": lambda: fq.TSP(draw(6, 6)).formulate(),
    "tour by position": lambda: fq.TSP(draw(4, 4)).formulate("one-hot"),
    "facility": lambda: fq.FacilityLocation(draw(3, 3), [9, -2, 4]).formulate(),
    "shifts": lambda: fq.ShiftScheduling(draw(2, 3), draw(3)).formulate(),
    "rows and bits": lambda: fq.ShiftScheduling(draw(2, 2), draw(2)).formulate(enforce="rows"),
    "gray": lambda: fq.Assignment(C).formulate("gray"),
    "coloring": lambda: fq.GraphColoring(EDGES, 3).formulate(),
    "maxcut": lambda: fq.MaxCut(EDGES).formulate(),
    "partition": lambda: fq.NumberPartition(draw(6)).formulate(),
    "cubic": lambda: fq.BinaryProgram({(0, ~1, 2): -3, (1, 3): 2, (~2,): 1}).formulate(),
    "diagram": lambda: KNAPSACK.formulate(ansatz="diagram"),
    "guarded": lambda: KNAPSACK.formulate(ansatz="guarded"),
    "dead ends": exactly,
    "routing": lambda: routing(draw(5, 5).tolist(), [0, 2, 3, 2, 4], 5).formulate(),
}


def distribution(start):
    """The probability of each state of the start's circuit, on the formulation's wires."""
    ansatz, params, layout = start.angles()
    bits, probabilities = map(np.concatenate, zip(*ansatz.states(params), strict=True))
    bits = bits[:, : ansatz.num_variables]
    return bits if layout is None else bits[:, np.argsort(layout)], probabilities


def opened(form, leave=False, seed=0):
    rng, recentring = np.random.default_rng(seed), form.ansatz._recentring(form.energy)
    first = recentring.first(rng)
    bits = first.draw(1, rng).bits(first.centre, 0)
    settings = np.array([1.5, 0.1, 4])[: len(recentring.ranges)]
    return recentring, bits, recentring.around(bits, settings, leave, rng), rng


def assert_drawn_from(shots, bits, probabilities):
    expected = Counter()
    for row, probability in zip(bits, probabilities, strict=True):
        expected[row.tobytes()] += probability * len(shots)
    seen = Counter(row.tobytes() for row in shots)
    assert all(expected[key] > 1e-6 for key in seen)
    common = [key for key in expected if expected[key] > 5]
    rows = np.array([(seen[key], expected[key]) for key in common])
    if (rest := len(shots) - rows.sum(axis=0))[1] > 1e-6:
        rows = np.vstack([rows, rest])
    assert len(rows) == 1 or chisquare(*rows.T, sum_check=False).pvalue > 1e-4


@pytest.mark.parametrize("leave", [False, True])
@pytest.mark.parametrize("name", FORMS)
def test_the_shots_are_those_of_the_circuit_at_their_true_energies(name, leave):
    form = FORMS[name]()
    recentring, incumbent, start, rng = opened(form, leave, seed=leave)
    flips = start.draw(3000, rng)
    shots = np.array([flips.bits(start.centre, shot) for shot in range(3000)])
    assert_drawn_from(shots, *distribution(start))
    scores = Energies(form.energy, len(incumbent)).around(start.centre, None)
    assert scores(flips) == pytest.approx(form.energies(shots))
    if flips.violations is not None:
        assert flips.violations[:99].tolist() == list(map(recentring.violation, shots[:99]))
    if leave and name not in ("facility", "guarded", "dead ends"):
        assert not (shots == incumbent).all(axis=1).any()


@pytest.mark.parametrize("name", FORMS)
def test_it_finds_the_optimum_of_a_small_problem(name):
    form = FORMS[name]()
    result = fq.gas.solve(form, start=Recentred(searches=60), seed=0)
    assert result.cost == fq.gas.solve(form, seed=0).cost == form.problem.cost(result.solution)
    assert (result.stop_reason, result.confidence, result.search_space) == ("converged", None, None)


class Listing(BySampling):
    """The exact emulator of the same search: it sums the marked mass over the circuit's states."""

    def __init__(self, form, *others):
        super().__init__(form, *others)
        self.form = form

    def search(self, start, known, threshold, cap):
        bits, probabilities = distribution(start)
        energies = self.form.energies(bits)
        weights = probabilities * threshold.marks(energies, 0 * energies)
        mass = min(weights.sum(), 1)
        chosen = self._rng.choice(len(bits), 1, p=weights / mass) if mass else []
        return self._emulated(mass, [Point(bits[k], energies[k]) for k in chosen], None)


@pytest.mark.slow
def test_the_queries_are_within_15_percent_of_the_exact_emulators():
    form = fq.QAP(*draw(2, 6, 6)).formulate()
    spent = {Listing: [], BySampling: []}
    for emulator, seed in ((emulator, seed) for emulator in spent for seed in range(200)):
        recentring, rng = form.ansatz._recentring(form.energy), np.random.default_rng(seed)
        budget = Budget()
        searcher = emulator(form, recentring, budget, 1, rng)
        search = searching.RecentredSearch(form, recentring, searcher, budget, rng)
        search.run(None, searches=0)
        spent[emulator].append([budget.queries, budget.queries - search.tally.failed_queries])
    exact, sampled = (np.mean(runs, axis=0) for runs in spent.values())
    assert sampled == pytest.approx(exact, rel=0.15)  # in all, and in the successes alone


@pytest.mark.parametrize(
    ("name", "oracle"),
    [
        ("tour by position", "dictionary"),
        ("assignment", "arithmetic"),
        ("tour", "arithmetic"),
        ("facility", "arithmetic"),
        ("diagram", "arithmetic"),
        ("guarded", "arithmetic"),
        ("dead ends", "dictionary"),
    ],
)
def test_real_gates_give_the_outcomes_of_the_emulation(name, oracle):
    form = FORMS[name]()
    recentring, _, start, rng = opened(form)
    start = recentring.first(rng) if name == "dead ends" else start
    bits, probabilities = distribution(start)
    violations, energies = np.array([*map(recentring.violation, bits)]), form.energies(bits)
    marking = make_oracle(oracle, form, round_energy(form))
    device = OnDevice(form, recentring, marking, Budget(), "feasvqc.sparse", 1500, 0)
    likely = probabilities > 0.01
    thresholds = [Threshold(np.median(energies[likely]) + 0.5)]
    if name == "dead ends":
        thresholds = [Threshold(energies.max() + 1), Threshold(math.inf, violations.max())]
    for threshold in thresholds:
        marked = threshold.marks(energies, violations)
        mass = probabilities @ marked
        assert 0 < mass < 0.99
        success = math.sin(3 * math.asin(math.sqrt(mass))) ** 2
        amplified = probabilities * np.where(marked, success / mass, (1 - success) / (1 - mass))
        shots, counts = device.measure(start.angles(), *device.oracle_for(threshold), rotations=1)
        assert_drawn_from(shots.repeat(counts, axis=0), bits, amplified)


@pytest.mark.parametrize("total", [1, 9, 14])
def test_the_oracle_for_violations_adds_up_the_overdrafts(total):
    form = exactly(total)
    bits = all_bits(5)
    violations = np.array([*map(form.ansatz._recentring(form.energy).violation, bits)])
    for bound in range(1, int(violations.max()) + 9):
        test = violation_below(form.ansatz.plan, bound)
        after = run(test.blocks, np.pad(bits, ((0, 0), (0, test.num_wires - 5))))
        assert (after[:, test.flags].all(axis=1) == (violations < bound)).all()


@pytest.mark.slow
@pytest.mark.parametrize("form", [fq.TSP(TOUR_4).formulate(), exactly()])
def test_a_whole_run_on_a_device(form, monkeypatch):
    monkeypatch.setattr(searching, "_FAILURES", 2)
    start, device = Recentred(searches=3), "feasvqc.sparse"
    result = fq.gas.solve(form, start=start, device=device, oracle="arithmetic", seed=1)
    assert result.cost == optimum(form.problem)
    assert result.circuits == result.measurements
    assert result.classical_shots is None
    assert "emulated" not in str(result)


LARGE = fq.QAP(*draw(2, 16, 16))


@pytest.fixture(scope="module")
def large():
    return fq.gas.solve(LARGE, start=Recentred(searches=200), seed=0)


def test_what_cannot_be_listed_follows_its_incumbent_without_a_flag(large):
    capped = fq.gas.solve(LARGE, seed=0, max_queries=50)
    assert (capped.stop_reason, capped.schedule) == ("max_queries", "recentred")
    assert capped.queries <= 50
    assert capped.history == large.history[: len(capped.history)]
    assert fq.gas.solve(LARGE, start=large, max_queries=0, seed=1).solution == large.solution
    assert fq.gas.solve(LARGE, seed=0, callback=lambda _: True).stop_reason == "callback"


def test_the_summary_keeps_the_failures_apart(large, tmp_path):
    assert "emulated by sampling: the queries are estimates" in str(large)
    assert f"{large.searches.failed_queries:,} in failures" in str(large)
    assert large.classical_shots > large.queries > large.searches.failed_queries > 0
    large.save(tmp_path / "run.json")
    again = fq.load_result(tmp_path / "run.json")
    assert (str(again), again.searches) == (str(large), large.searches)
    labels = fq.plots.thresholds(again).get_legend_handles_labels()[1]
    assert "shots without amplification" in labels


def test_the_whole_run_is_priced_by_its_own_queries(large):
    whole = fq.resources(large, oracle="arithmetic")
    one = fq.resources(LARGE.formulate(), oracle="arithmetic")
    assert whole.qubits == one.qubits
    assert whole.toffolis / large.queries == pytest.approx(
        one.search.toffolis / one.queries, rel=0.05
    )
    assert whole.longest_circuit < whole.toffoli_depth
    seconds = large.classical_shots * large.searches.shot_seconds
    assert whole.break_even_seconds == pytest.approx(seconds / whole.toffoli_depth)
    assert "harder rival" in repr(whole)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"confidence": 0.99}, "about 15,094,[0-9]+ queries"),
        ({"start": Recentred(), "schedule": "reset"}, "schedule does not apply"),
        ({"start": Recentred(), "floor": 0.5}, "floor does not apply"),
        ({"precision": 1}, "need a device"),
        ({"start": Recentred((0,) * 16)}, "infeasible"),
        ({"start": Recentred(), "device": "lightning.qubit"}, "qubits are too many"),
    ],
)
def test_what_it_cannot_honour_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        fq.gas.solve(LARGE, **options)


def test_a_run_without_a_feasible_shot_names_what_is_broken():
    rows = LinearConstraint([[2, 4, 6, 3], [0, 1, 1, 1]], [7, 0], [7, 1])
    form = fq.BinaryProgram([1] * 4, rows).formulate(ansatz="guarded")
    result = fq.gas.solve(form, start=Recentred(searches=20), seed=0)
    assert not result.feasible
    assert "constraint" in result.violation
