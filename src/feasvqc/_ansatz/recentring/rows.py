"""Independent rows, free bits, facility location and diagrams around an incumbent."""

from functools import partial

import numpy as np

from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.diagram.diagram import Diagram
from feasvqc._ansatz.recentring.base import Angles, Biased, Flips, Recentring
from feasvqc._ansatz.recentring.changes import Changes, biased
from feasvqc._ansatz.shared_bias import PUSH, shared_bias
from feasvqc._core.kernels import kernel
from feasvqc._core.types import Bits, Floats, Ints

_CHEAPEST = 4  # the facilities to which a customer may change
_PUSHED = 0.8  # the share of a descent's searches that push facilities open or shut


class RowRecentring(Recentring):
    """A change gives a one-hot row another value, or flips a free bit."""

    ansatz: ChoiceAnsatz

    def __init__(self, ansatz: ChoiceAnsatz, rows: int, width: int) -> None:
        super().__init__(ansatz)
        self._rows, self._width, others = rows, width, ansatz.sizes - 1
        self._starts = np.append(0, others.cumsum())
        self._choice = np.arange(len(others)).repeat(others)
        self._other = np.arange(len(self._choice)) - self._starts[self._choice]
        self.choices, self.alternatives = len(others), len(self._choice)
        self.shot_work, self.bias_work = 300, 2e5 + 30 * self.alternatives

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        choice, width = self._choice, self._width
        kept = self.ansatz.choices(bits[None])[0][choice]
        outcomes = self._other + (self._other >= kept)
        changes = Changes(self._starts, np.arange(self.choices), outcomes, np.ones(len(choice)))

        def flips(starts: Ints, drawn: Ints) -> tuple[Ints, Ints]:
            rows, in_row = choice[drawn], choice[drawn] < self._rows
            if not self._rows:
                return starts, rows
            old = np.where(in_row, rows * width + kept[drawn], rows + self._rows * (width - 1))
            wires = np.column_stack([old, np.where(in_row, rows * width + outcomes[drawn], -1)])
            return starts + np.append(0, in_row.cumsum())[starts], wires[wires >= 0]

        return biased(self.ansatz, bits, lambda: None, changes, settings[0], leave, flips, rng)


class FacilityRecentring(Recentring):
    """A facility opens or closes only if many customers move at once, which they seldom would.

    So most searches push a few random facilities open or shut. The centre sends each customer to
    the cheapest facility that is then open, and a change sends one to another of its cheapest few.
    """

    ansatz: ChoiceAnsatz

    def __init__(self, ansatz: ChoiceAnsatz, weights: Floats, facilities: int) -> None:
        super().__init__(ansatz)
        table = weights.reshape(-1, facilities)
        self._costs, self._is_paid_for = table[:-1], table[-1] < 0
        self._cheapest = self._costs.argsort(axis=1)[:, :_CHEAPEST]
        self.choices, self.alternatives = facilities, self._cheapest.size
        self.shot_work, self.bias_work = 300, 3e5 + 12 * table.size

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        (customers, facilities), cheapest = self._costs.shape, self._cheapest
        picks = bits[:-facilities].reshape(customers, facilities).argmax(axis=1)
        if leave or rng.random() < _PUSHED:
            shared = shared_bias(np.bincount(picks, minlength=facilities) > 0, self._costs, rng)
            allowed = np.flatnonzero(shared >= min(-PUSH / 2, shared.max()))
            picks = allowed[self._costs[:, allowed].argmin(axis=1)]
        users = np.bincount(picks, minlength=facilities)
        users[self._is_paid_for & (users == 0)] = 1  # its own flag keeps it open
        centre = np.zeros((customers + 1, facilities), np.uint8)
        centre[np.arange(customers), picks], centre[-1] = 1, users > 0

        weights = (cheapest != picks[:, None]) / (1 + np.arange(cheapest.shape[1])) ** 2
        starts = cheapest.shape[1] * np.arange(customers + 1)
        changes = Changes(
            starts, facilities + np.arange(customers), cheapest.ravel(), weights.ravel()
        )
        flips = partial(_flips_of_customers, picks, cheapest, users)
        return biased(
            self.ansatz, centre.ravel(), lambda: None, changes, settings[0], False, flips, rng
        )


@kernel
def _flips_of_customers(
    picks: Ints, cheapest: Ints, users: Ints, starts: Ints, drawn: Ints
) -> tuple[Ints, Ints]:
    width, now, count = len(users), users.copy(), 0
    firsts, flipped = np.zeros(len(starts), np.intp), np.empty(4 * len(drawn), np.intp)
    for shot in range(len(starts) - 1):
        begun = count
        for index in range(starts[shot], starts[shot + 1]):
            customer, rank = divmod(drawn[index], cheapest.shape[1])
            for facility, change in ((picks[customer], -1), (cheapest[customer, rank], 1)):
                now[facility] += change
                flipped[count] = customer * width + facility
                count += 1
        for index in range(begun, count):
            facility = flipped[index] % width
            if (now[facility] > 0) != (users[facility] > 0):
                flipped[count] = len(picks) * width + facility
                count += 1
            now[facility] = users[facility]
        firsts[shot + 1] = count
    return firsts, flipped[:count]


class DiagramRecentring(Recentring):
    """Every fork of a layer leaves the incumbent's bit with the same probability."""

    ansatz: ChoiceAnsatz

    def __init__(self, ansatz: ChoiceAnsatz, diagram: Diagram) -> None:
        self.ansatz, self._diagram = ansatz, diagram
        self.choices = self.alternatives = len(diagram)
        self.shot_work, self.bias_work = 100 + 12 * len(diagram), 2e5

    def around(self, bits: Bits, settings: Floats, leave: bool, rng: np.random.Generator) -> Biased:
        diagram, path = self._diagram, _path(self._diagram.children, bits)
        free = np.flatnonzero((diagram.children[path] <= diagram.num_nodes).all(axis=1))
        leaving = np.full(len(bits), min(settings[0] / max(len(free), 1), 0.5))
        if leave and len(free):
            leaving[rng.choice(free)] = 1

        def draw(shots: int, rng: np.random.Generator) -> Flips:
            return Flips.of(_walk(rng, shots, diagram.children, bits, leaving))

        def angles() -> Angles:
            layers = diagram.starts.searchsorted(diagram.forks, side="right") - 1
            ones = np.where(bits, 1 - leaving, leaving)[layers]
            return Angles(self.ansatz, self.ansatz.angles(np.column_stack([1 - ones, ones])))

        return Biased(bits, draw, angles)


@kernel
def _path(children: Ints, bits: Bits) -> Ints:
    nodes = np.zeros(len(bits), np.intp)
    for layer in range(len(bits) - 1):
        nodes[layer + 1] = children[nodes[layer], bits[layer]]
    return nodes


@kernel
def _walk(
    rng: np.random.Generator, shots: int, children: Ints, bits: Bits, leaving: Floats
) -> Bits:
    """Where each shot differs from ``bits``. The last node of ``children`` is the dead one."""
    differs, dead = np.zeros((shots, len(bits)), np.uint8), len(children) - 1
    for shot in range(shots):
        node = 0
        for layer in range(len(bits)):
            kept, other = children[node, bits[layer]], children[node, 1 - bits[layer]]
            leaves = kept == dead or (other != dead and rng.random() < leaving[layer])
            differs[shot, layer], node = leaves, other if leaves else kept
    return differs
