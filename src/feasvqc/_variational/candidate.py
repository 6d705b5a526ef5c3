"""A circuit that may become the answer."""

from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.protocols import Steerable
from feasvqc._backends.measuring import Measurement, cost_counts
from feasvqc._core.types import Bits, Floats, Solution
from feasvqc._problems.formulation import Formulation
from feasvqc._results.starts import bits_of, params_near

_CERTAIN = 1 - 1e-9  # a probability of 1, but for rounding


class Candidate(NamedTuple):
    """An ansatz at some angles, and what it was seen to give.

    Attributes:
        energy: the mean energy at ``params``.
        bits: the best outcome on the wires of ``form``, feasible if any was.
        probability: that of ``solution``, or its share of the shots; None if it is not known.
    """

    form: Formulation
    params: Floats
    energy: float | None = None
    bits: Bits | None = None
    solution: Solution | None = None
    solution_energy: float = np.inf
    probability: float | None = 0.0
    measurement: Measurement | None = None

    @classmethod
    def measured(cls, form: Formulation, params: Floats, measurement: Measurement) -> "Candidate":
        energy = measurement.loss() if measurement.scored.any() else None
        best = measurement.best()
        solution = None if best is None else form.decode(measurement.bits[best])
        if best is None or solution is None:
            bits = measurement.bits[measurement.lowest()]
            return cls(form, params, energy, bits, measurement=measurement)
        variables = measurement.bits[:, : form.ansatz.num_variables]
        same = (variables == variables[best]).all(axis=1)
        share = float(measurement.counts[same].sum() / measurement.counts.sum())
        lowest = float(measurement.energies[best])
        return cls(
            form, params, energy, measurement.bits[best], solution, lowest, share, measurement
        )

    @classmethod
    def certain(cls, form: Formulation, params: Floats, bits: Bits, energy: float) -> "Candidate":
        """Angles that give nothing but these ``bits``, which have this energy."""
        solution = form.decode(bits)
        found = () if solution is None else (solution, energy, 1.0)
        return cls(form, params, energy, bits, *found)

    @classmethod
    def at(cls, form: Formulation, solution: Solution) -> "Candidate":
        """A user's solution, with the circuit that gives it for certain if there is one."""
        energy = form.problem.energy_of(form.problem.cost(solution))
        params, bits = params_near(solution, form, 0.0), bits_of(solution, form)
        if params is None:
            return cls(form, form.ansatz.uniform_params(), None, bits, solution, energy, None)
        return cls(form, params, energy, bits, solution, energy, probability=1.0)

    @property
    def rank(self) -> tuple[float, float, float]:
        """Better solutions first, then likelier ones; without any, lower mean energies."""
        mean = np.inf if self.energy is None else self.energy
        return self.solution_energy, -(self.probability or 0), mean

    @property
    def cost(self) -> float | None:
        return None if self.solution is None else self.form.problem.cost(self.solution)

    @property
    def violation(self) -> str | None:
        """Why its best outcome is infeasible, if it has no solution."""
        if self.solution is not None or self.bits is None:
            return None
        return self.form.violation(self.bits)

    @property
    def samples(self) -> tuple[tuple[float, int], ...]:
        return () if self.measurement is None else cost_counts(self.form, self.measurement)

    @property
    def is_certain(self) -> bool:
        """Whether its circuit gives nothing but ``bits``, on a device without noise."""
        if self.bits is None:
            return False
        return bool(self.form.ansatz.probabilities(self.params, self.bits[None])[0] >= _CERTAIN)

    def on_wires_of(self, form: Formulation) -> "Candidate":
        """The circuit of ``form`` that gives this one's best outcome with certainty.

        Training changes the order of induction. Only a basis state has angles in every order.
        """
        if self.form is form:
            return self
        if self.bits is None or not self.form.ansatz.prepares(self.bits[None])[0]:
            return Candidate(form, form.ansatz.uniform_params())
        assert isinstance(form.ansatz, Steerable)
        bits = _moved(self.bits, self.form, form)
        moved = self._replace(form=form, params=form.ansatz.params_at(bits), bits=bits)
        if not self.is_certain:
            energy, probability = float(form.energies(bits[None])[0]), float(bool(self.solution))
            return moved._replace(energy=energy, probability=probability, measurement=None)
        if self.measurement is None:
            return moved
        # It is the same state, so its shots stand.
        shots = _moved(self.measurement.bits, self.form, form)
        return moved._replace(measurement=self.measurement._replace(bits=shots))


def _moved(bits: Bits, source: Formulation, target: Formulation) -> Bits:
    """The variables' bits from the wires of one relabelling to those of another."""
    variables = bits[..., : source.ansatz.num_variables]
    if source.layout is not None:
        variables = variables[..., np.argsort(source.layout)]
    return variables if target.layout is None else variables[..., target.layout]
