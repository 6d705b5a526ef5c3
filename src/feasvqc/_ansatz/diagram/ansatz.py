"""The solutions of any linear constraints, as paths through their decision diagram."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.base import Register
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.diagram.diagram import Diagram
from feasvqc._ansatz.diagram.gates import circuit
from feasvqc._ansatz.diagram.passes import Passes
from feasvqc._ansatz.distribution.choices import NO_CELL
from feasvqc._ansatz.recentring.base import Recentring
from feasvqc._circuits import counts
from feasvqc._core.frameworks import numpy_for
from feasvqc._core.precision import fresh
from feasvqc._core.types import Array, ArrayT, Bits, Floats, Ints, Mask, Operator, Scalar, Tensor
from feasvqc._objectives.programs import Penalised
from feasvqc._objectives.structured import Affine, Objective, Terms


@dataclass(frozen=True, repr=False)
class DiagramAnsatz(ChoiceAnsatz):
    """Each node with two children is a choice between 0 and 1 for its layer's wire.

    A path meets few of the nodes, so a row of ``choices`` here is simply the path's bits.
    """

    diagram: Diagram
    name = "diagram"

    @cached_property
    def sizes(self) -> Ints:
        return np.full(len(self.diagram.forks), 2)

    @cached_property
    def valid(self) -> Mask:
        return np.ones((len(self.sizes), 2), dtype=bool)

    @property
    def num_variables(self) -> int:
        return len(self.diagram)

    @cached_property
    def num_wires(self) -> int:
        return len(self.diagram) + circuit(self.diagram).auxiliary

    @cached_property
    def registers(self) -> tuple[Register, ...]:
        return tuple(
            Register(start + np.arange(len(block)), block.unrank(np.arange(block.num_paths)))
            for start, block in self.diagram.blocks()
            if len(block) > 1 and block.num_paths <= len(block) + 1
        )

    def template(self, params: Tensor, wires: list[Hashable]) -> Operator:
        from feasvqc._ansatz.diagram.template import DiagramState

        return DiagramState(params, wires, self.diagram)

    def count_gates(self) -> counts.Cost:
        gates = circuit(self.diagram).gates()
        kinds = Counter((len(gate.controls), gate.fork is not None) for gate in gates)
        total = counts.in_turn(
            *((times, counts.controlled(*kind)) for kind, times in kinds.items())
        )
        needs_work = any(controls > (4 if rotation else 2) for controls, rotation in kinds)
        return counts.Cost(total, int(needs_work))

    def bits(self, choices: np.ndarray) -> Bits:
        spare = self.num_wires - self.num_variables
        return numpy_for(choices).pad(choices.astype(np.uint8, copy=False), ((0, 0), (0, spare)))

    def choices(self, bits: Bits) -> np.ndarray:
        return bits[:, : self.num_variables]

    # Probabilities

    def choice_probabilities(self, params: ArrayT) -> ArrayT:
        xp = numpy_for(params)
        return xp.stack([xp.cos(params / 2), xp.sin(params / 2)], axis=1) ** 2

    def angles(self, p: ArrayT) -> ArrayT:
        xp = numpy_for(p)
        return 2 * xp.arctan2(xp.sqrt(p[:, 1]), xp.sqrt(p[:, 0]))

    def uniform_probabilities(self) -> Floats:
        counts, forks = self.diagram.counts, self.diagram.forks
        return (counts[self.diagram.children[forks]] / counts[forks, None]).astype(float)

    def _edge_probabilities(self, p: ArrayT) -> ArrayT:
        """The probability of each value at every node; 0 where it leads to no solution."""
        probabilities = 1.0 * (self.diagram.children <= self.diagram.num_nodes)
        if not isinstance(p, np.ndarray):
            return jnp.asarray(probabilities, p.dtype).at[fresh(self.diagram.forks)].set(p)
        probabilities[self.diagram.forks] = p
        return probabilities

    def draw(self, p: Floats, shots: int, rng: np.random.Generator) -> np.ndarray:
        xp = numpy_for(p)
        edges, children = self._edge_probabilities(p), self.diagram.children
        children = xp.asarray(children if xp is np else fresh(children))

        def step(nodes: np.ndarray, levels: Floats) -> tuple[np.ndarray, np.ndarray]:
            zero, one = edges[nodes].T
            values = (levels * (zero + one) < one).astype(np.uint8)
            return children[nodes, values], values

        nodes, shape = xp.zeros(shots, children.dtype), (len(self.diagram), shots)
        if xp is jnp:
            return jax.lax.scan(step, nodes, rng.random(shape))[1].T
        bits = np.empty(shape, dtype=np.uint8)
        for values in bits:
            nodes, values[:] = step(nodes, rng.random(shots))
        return bits.T

    def path_probability(self, p: ArrayT, choices: np.ndarray) -> ArrayT:
        probabilities = self._edge_probabilities(p).ravel()
        if not isinstance(choices, np.ndarray):
            return probabilities[self.diagram.traced_edges(choices)].prod(axis=1)
        total = numpy_for(p).ones(len(choices), p.dtype)
        for edges in self.diagram.edges(choices):
            total *= probabilities.take(edges)
        return total

    def prepares(self, bits: Bits) -> Mask:
        *_, last_edges = self.diagram.edges(bits[:, : self.num_variables])
        return self.diagram.children.take(last_edges) == self.diagram.num_nodes

    @cached_property
    def _cell_of_edge(self) -> Ints:
        cells = np.full(self.diagram.children.shape, NO_CELL)
        cells[self.diagram.forks] = np.arange(self.valid.size).reshape(-1, 2)
        return cells.ravel()

    def cells(self, choices: np.ndarray) -> Ints:
        if not isinstance(choices, np.ndarray):
            return jnp.asarray(fresh(self._cell_of_edge))[self.diagram.traced_edges(choices)]
        return np.column_stack([self._cell_of_edge[edges] for edges in self.diagram.edges(choices)])

    def shares(self, choices: np.ndarray, weights: Floats) -> Floats:
        """All forks of a layer get its shares, so a path with one change keeps its other bits."""
        layers = np.searchsorted(self.diagram.starts, self.diagram.forks, side="right") - 1
        return np.column_stack([weights @ (choices == value) for value in (0, 1)])[layers]

    def least_probability(self, p: Floats) -> float:
        probabilities, least = self._edge_probabilities(p), np.ones(self.diagram.num_nodes + 2)
        for nodes in reversed(self.diagram.spans):
            onward = probabilities[nodes] * least[self.diagram.children[nodes]]
            least[nodes] = np.where(probabilities[nodes] > 0, onward, np.inf).min(axis=1)
        return float(least[0])

    @property
    def num_states(self) -> int:
        return self.diagram.num_paths

    def unrank(self, ranks: Ints) -> np.ndarray:
        return self.diagram.unrank(ranks)

    def indicator(self, choices: np.ndarray) -> Floats:
        taken = np.zeros(self.diagram.children.shape)
        for edges in self.diagram.edges(choices[None]):
            taken.flat[edges] = 1
        return taken[self.diagram.forks]

    def _recentring(self, energy: Objective) -> Recentring:
        from feasvqc._ansatz.recentring.rows import DiagramRecentring

        return DiagramRecentring(self, self.diagram)

    # Exact expectations

    @cached_property
    def _passes(self) -> Passes:
        return Passes(self.diagram)

    def visits(self, p: jax.Array) -> jax.Array:
        return self._passes.visits(p)

    def _gibbs_params(self, energy: Objective, temperature: jax.Array) -> jax.Array:
        assert isinstance(energy, Affine)
        return self._passes.gibbs_angles(jnp.asarray(energy.weights), temperature)

    def work(self, objective: Objective) -> float:
        size, columns = self.num_variables, 0
        if isinstance(objective, Penalised) and len(objective.sums) < size:
            columns, objective = len(objective.sums), objective.rest
        for count, degree in map(np.shape, getattr(objective, "literals", ())):
            if degree > 1:
                columns += min(count, size) if degree == 2 else count
        return (self.diagram.num_nodes + 4 * size) * (225 + 90 * columns)

    def wire_marginals(self, p: jax.Array) -> jax.Array:
        return self._passes.marginals(p)

    def expectation(self, p: jax.Array, objective: Objective) -> jax.Array:
        if not isinstance(objective, Terms):
            return super().expectation(p, objective)
        size = self.num_variables
        total: Scalar = 0.0
        linear = jnp.zeros(size, p.dtype)
        pairs: list[tuple[Array, Array]] = []
        if isinstance(objective, Penalised) and len(objective.sums) < size:
            sums, weight = objective.sums, objective.weight
            low, high = objective.low, objective.high
            linear += weight * (sums * (sums - (low + high)[:, None])).sum(axis=0)
            pairs.append((sums, 2 * weight * sums))
            total, objective = weight * low @ high, objective.rest

        for literals, coefficients in zip(objective.literals, objective.coefficients, strict=True):
            # A literal is base + sign * x.
            base = (literals < 0).astype(p.dtype)
            wires, sign = jnp.where(literals < 0, ~literals, literals), 1 - 2 * base
            if literals.shape[1] == 1:
                linear = linear.at[wires[:, 0]].add(coefficients * sign[:, 0])
            elif literals.shape[1] == 2 and len(literals) > size:
                linear = linear.at[wires].add(coefficients[:, None] * sign * base[:, ::-1])
                joint = jnp.zeros((size, size), p.dtype).at[tuple(wires.T)]
                pairs.append((jnp.eye(size), joint.add(coefficients * sign.prod(axis=1))))
            else:
                total += self._passes.products(p, literals, coefficients)
                continue
            total += coefficients @ base.prod(axis=1)
        if pairs:
            total += self._passes.quadratic(p, linear, *map(jnp.vstack, zip(*pairs, strict=True)))
        else:
            total += self.wire_marginals(p) @ linear
        return jnp.add(total, objective.constant)
