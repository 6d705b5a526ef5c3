"""Holding everything that an ansatz claims to its template."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial

import jax
import numpy as np
import pennylane as qp
from scipy import special, stats

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.distribution.simulated import MAX_WIRES
from feasvqc._ansatz.protocols import ClosedForm, Enumerable, Relabellable, Searchable, Steerable
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Bits, Floats
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation
from feasvqc.testing._common import all_bits, numbers_of, require, require_close, spelled

_MAX_VARIABLES = 20  # every bit string is tried
_MOST_DENSE_WIRES = 20  # beyond these, the sparse simulator takes over
_IMPOSSIBLE = 1e-20  # what a simulator's rounding leaves of a probability of 0
_SHOTS = 20_000
_FALSE_ALARM = 1e-9  # the probability that right samples fail
_ALWAYS_SUMMED = 1 << 15  # states
_MOST_TRIED = 256  # bit strings of each sort


def check_ansatz(form: Formulation | Problem, *, seed: int = 0) -> None:
    """Run the template on a simulator, and hold the rest of the ansatz to that distribution.

    That covers `Ansatz.sample`, `Ansatz.probabilities`, the marginals, ``log_prob``, entropy and
    metric tensor, wire labels, the feasibility of every outcome, and each protocol that the ansatz
    meets. The angles are random.

    Args:
        form: a formulation of at most 20 variable wires, or a problem for its default one.
        seed: picks the angles and the shots.

    Raises:
        AssertionError: naming the first thing that disagrees.
        ValueError: if the formulation is too large to check.

    >>> import feasvqc as fq
    >>> check_ansatz(fq.Assignment([[4, 1], [2, 6]]).formulate())
    """
    form, rng = as_formulation(form), np.random.default_rng(seed)
    if form.ansatz.num_variables > _MAX_VARIABLES:
        raise ValueError(
            f"check_ansatz lists every outcome, so it takes at most {_MAX_VARIABLES} variable "
            f"wires, not {form.ansatz.num_variables}; check a smaller instance"
        )
    case = _Case(form, rng.uniform(0.4, 2.7, form.ansatz.num_params), rng)
    with enable_x64(True):
        for check in _CHECKS:
            check(case)


def _distribution(ansatz: Ansatz, params: Floats, wires: list[Hashable] | None = None) -> Floats:
    """The real circuit's probabilities on its variable wires."""
    labels = ansatz.wire_labels(wires)
    gates = qp.tape.make_qscript(ansatz)(params, labels).operations
    foreign = {wire for gate in gates for wire in gate.wires}.difference(labels)
    require(not foreign, f"the template acts on wires that it was not given: {foreign}")
    simulator = "lightning.qubit" if len(labels) <= _MOST_DENSE_WIRES else "feasvqc.sparse"
    tape = qp.tape.QuantumScript(gates, [qp.probs(labels[: ansatz.num_variables])])
    return qp.execute([tape], qp.device(simulator, wires=labels))[0]


def _state(ansatz: Ansatz, params: Floats) -> np.ndarray:
    tape = qp.tape.QuantumScript(qp.tape.make_qscript(ansatz)(params).operations, [qp.state()])
    return qp.execute([tape], qp.device("lightning.qubit", wires=ansatz.num_wires))[0]


@dataclass
class _Case:
    form: Formulation
    params: Floats
    rng: np.random.Generator

    @property
    def ansatz(self) -> Ansatz:
        return self.form.ansatz

    @cached_property
    def exact(self) -> Floats:
        return _distribution(self.ansatz, self.params)

    @cached_property
    def bits(self) -> Bits:
        return all_bits(self.ansatz.num_variables)

    @cached_property
    def support(self) -> Bits:
        return self.bits[self.exact > _IMPOSSIBLE]

    def some(self, rows: Bits, count: int = _MOST_TRIED) -> Bits:
        return rows[self.rng.permutation(len(rows))[:count]]

    def numbers(self, bits: Bits) -> np.ndarray:
        return numbers_of(bits, self.ansatz.num_variables)

    def direction(self) -> Floats:
        return self.rng.normal(size=len(self.params))


def _labels(case: _Case) -> None:
    labels: list[Hashable] = [f"w{wire}" for wire in case.rng.permutation(case.ansatz.num_wires)]
    found = _distribution(case.ansatz, case.params, labels)
    require_close(found, case.exact, "the template depends on the labels of its wires")


def _feasibility(case: _Case) -> None:
    for bits in case.support if case.form.always_feasible else ():
        violation = case.form.violation(bits)
        require(violation is None, f"the template prepares {spelled(bits)}: {violation}")


def _probabilities(case: _Case) -> None:
    bits = np.vstack([case.some(case.support), case.some(case.bits)])
    expected = case.exact[case.numbers(bits)]
    found = case.ansatz.probabilities(case.params, bits)
    require_close(found, expected, "probabilities differs from the template")
    claimed = case.ansatz.prepares(bits)
    require(claimed[expected > _IMPOSSIBLE].all(), "prepares denies an outcome of the template")


def _samples(case: _Case) -> None:
    shots = case.ansatz.sample(case.params, _SHOTS, 0)
    shape = (_SHOTS, case.ansatz.num_wires)
    require(np.shape(shots) == shape, f"sample has the shape {np.shape(shots)}, not {shape}")
    require(
        np.array_equal(shots, case.ansatz.sample(case.params, _SHOTS, 0)), "sample ignores seed"
    )
    counts = np.bincount(case.numbers(shots), minlength=len(case.exact))
    relevant = np.flatnonzero((counts > 0) | (case.exact > _IMPOSSIBLE))
    counts, law = counts[relevant], stats.binom(_SHOTS, case.exact[relevant].clip(max=1))
    tails = np.minimum(law.cdf(counts), law.sf(counts - 1))
    worst = tails.argmin()
    require(
        tails[worst] > _FALSE_ALARM / len(relevant),
        f"sample gives {spelled(case.bits[relevant[worst]])} in {counts[worst] / _SHOTS:.2%} of "
        f"its shots, and the template in {case.exact[relevant[worst]]:.2%}",
    )


def _keys(case: _Case) -> None:
    sample, key = partial(case.ansatz.sample, case.params, 8), jax.random.key(0)
    shots = sample(key)
    require(np.array_equal(shots, jax.jit(sample)(key)), "under jit, sample gives other shots")
    require((case.exact[case.numbers(shots)] > _IMPOSSIBLE).all(), "with a key, sample is wrong")


def _marginals_and_log_prob(case: _Case) -> None:
    ansatz = case.ansatz
    try:
        marginals = ansatz.marginals(case.params)
    except ValueError:
        if ansatz.num_wires <= MAX_WIRES and 2**ansatz.num_variables <= _ALWAYS_SUMMED:
            raise
        return  # at this size, an ansatz without a closed form may refuse
    require_close(marginals, case.exact @ case.bits, "marginals differs from the template")
    bits = np.vstack([case.some(case.support), case.some(case.bits)])
    found = np.exp(ansatz.log_prob(case.params, bits))
    require_close(found, case.exact[case.numbers(bits)], "log_prob differs from the template")


def _entropy_and_metric(case: _Case) -> None:
    """Both concern all wires, so they take the state vector."""
    ansatz, params = case.ansatz, case.params
    if ansatz.num_wires > MAX_WIRES:
        return
    state = _state(ansatz, params)
    entropy = special.entr(abs(state) ** 2).sum()
    require_close(ansatz.entropy(params), entropy, "entropy differs from the template")
    direction, step = case.direction(), 1e-5
    up, down = (_state(ansatz, params + s * direction) for s in (step, -step))
    change = (up - down) / (2 * step)
    length = np.vdot(change, change).real - abs(np.vdot(state, change)) ** 2
    found = direction @ ansatz.metric_tensor(params) @ direction
    require_close(found, length, "metric_tensor differs from the template", error=1e-6)


def _shifts(case: _Case) -> None:
    """A sinusoid of period 2 pi has the same mean over any two opposite points."""
    if not case.ansatz.has_two_term_shifts:
        return
    for step in case.some(np.eye(len(case.params), dtype=np.uint8), 3) * np.pi / 2:
        left, right, opposite = (
            _distribution(case.ansatz, case.params + k * step) for k in (-1, 1, 2)
        )
        require_close(left + right, case.exact + opposite, "has_two_term_shifts does not hold")


def _closed_form(case: _Case) -> None:
    ansatz = case.ansatz
    if not isinstance(ansatz, ClosedForm):
        return
    energies, direction = case.form.energies(case.bits), case.direction()
    mean, gradient = jax.value_and_grad(ansatz.mean_energy)(case.params, case.form.energy)
    require_close(mean, case.exact @ energies, "mean_energy differs from the template")
    step = 1e-5
    up, down = (_distribution(ansatz, case.params + s * direction) for s in (step, -step))
    scale = np.abs(case.form.energies(case.support)).max(initial=1)
    expected = (up - down) @ energies / (2 * step)
    fault = "the gradient of mean_energy differs from the template's"
    require_close(gradient @ direction / scale, expected / scale, fault, error=1e-6)


def _enumeration(case: _Case) -> None:
    ansatz = case.ansatz
    if not isinstance(ansatz, Enumerable):
        return
    bits, weights = map(np.concatenate, zip(*ansatz.states(case.params), strict=True))
    require(len(bits) == ansatz.num_states, f"states lists {len(bits)}, not num_states")
    listed = np.bincount(case.numbers(bits), weights, len(case.exact))
    require_close(listed, case.exact, "states differs from the template")


def _search_space(case: _Case) -> None:
    if isinstance(case.ansatz, Searchable):
        solutions = np.array([case.form.decode(bits) is not None for bits in case.support])
        least = case.exact[case.numbers(case.support[solutions])].min(initial=1)
        size = case.ansatz.search_space(case.params).size
        require(size * least > 1 - 1e-6, f"search_space is {size:.6g}, below {1 / least:.6g}")


def _steering(case: _Case) -> None:
    if not isinstance(case.ansatz, Steerable):
        return
    for bits in case.some(case.support, 2):
        reached = _distribution(case.ansatz, case.ansatz.params_at(bits))[case.numbers(bits[None])]
        require_close(reached, [1.0], f"params_at does not give {spelled(bits)} for certain")


def _relabelling(case: _Case) -> None:
    if not isinstance(case.ansatz, Relabellable):
        return
    prepared = set(case.numbers(case.support).tolist())
    for around in (None, case.ansatz.sample(case.params, 1, 0)[0]):
        layout = case.ansatz.relabelling(case.rng, around)
        moved = case.support[:, layout]
        require(set(case.numbers(moved).tolist()) == prepared, "relabelling changes the states")
        energies = case.form.relabel(layout).energies(moved)
        require_close(energies, case.form.energies(case.support), "relabelling changes energies")


_CHECKS = (
    _labels,
    _feasibility,
    _probabilities,
    _samples,
    _keys,
    _marginals_and_log_prob,
    _entropy_and_metric,
    _shifts,
    _closed_form,
    _enumeration,
    _search_space,
    _steering,
    _relabelling,
)
