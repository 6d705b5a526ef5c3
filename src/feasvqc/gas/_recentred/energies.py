"""The energies of shots near a centre. A quadratic one takes time that follows the flips."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from feasvqc._ansatz.recentring.base import Flips
from feasvqc._core.kernels import kernel
from feasvqc._core.types import Bits, Floats, Ints
from feasvqc._objectives.black_box import is_function
from feasvqc._objectives.structured import Affine, Objective, Pairwise, Square, Terms

_MOST_DENSE = 3000  # wires of a quadratic, whose square matrix then takes 72 MB
_FUNCTION_WORK = 3e4  # of a call of a user's function, with the decoding before it

Scores: TypeAlias = Callable[[Flips], Floats]


class Energies:
    """Scores the shots of one energy.

    Attributes:
        shot_work: the operations, of about a nanosecond, that one shot takes.
        centre_work: the same for `around`.
    """

    def __init__(self, energy: Objective, size: int) -> None:
        self._is_square = isinstance(energy, Square)
        self._energy = energy.root if isinstance(energy, Square) else energy
        self._grid = _as_grid(self._energy, size)
        if self._grid is None:
            self.shot_work = _FUNCTION_WORK + size if is_function(energy) else 3e3 + 40 * size
            self.centre_work = 0.0
            return
        self._rows, self._columns = np.divmod(np.arange(size), self._grid.linear.shape[1])
        self._pairs = [(_quick(f), d) for f, d in self._grid.pairs]
        self._pairs += [(_quick(f.T), d.T) for f, d in self._grid.pairs]
        self.shot_work = 30 + 350 * len(self._grid.flow)
        self.centre_work = sum(f.size * len(d) + size * len(d) for f, d in self._pairs) / 2

    def around(self, centre: Bits, energy: float | None) -> Scores:
        """The function from flips of ``centre`` to energies. Its ``energy`` may be known."""
        if (grid := self._grid) is None:
            return partial(self._one_by_one, centre)
        ones = centre.reshape(grid.linear.shape)
        gradient = sum(((flow @ ones) @ distance.T for flow, distance in self._pairs), grid.linear)
        if energy is None or self._is_square:
            energy = float(self._energy(centre[None])[0])
        tables = gradient.ravel(), self._rows, self._columns, grid.flow, grid.distance

        def scores(flips: Flips) -> Floats:
            values = energy + _rises(flips.starts, flips.wires, centre, *tables)
            return values**2 if self._is_square else values

        return scores

    def _one_by_one(self, centre: Bits, flips: Flips) -> Floats:
        bits = np.tile(centre, (len(flips.starts) - 1, 1))
        bits[np.arange(len(bits)).repeat(np.diff(flips.starts)), flips.wires] ^= 1
        distinct, places = np.unique(bits.view(f"V{len(centre)}").ravel(), return_inverse=True)
        return self._energy(distinct.view(np.uint8).reshape(-1, len(centre)))[places]


def _quick(matrix: Floats) -> Floats | csr_array:
    """Sparse, if that makes its products quicker."""
    return csr_array(matrix) if 10 * np.count_nonzero(matrix) + 20_000 < matrix.size else matrix


def _as_grid(energy: Objective, size: int) -> Pairwise | None:
    """The energy in Koopmans-Beckmann form, if it is quadratic. Free wires are one column."""
    if isinstance(energy, Pairwise):
        return energy
    if isinstance(energy, Affine):
        return Pairwise.of(energy.weights[:, None])
    if not isinstance(energy, Terms) or energy.polynomial().degree > 2:
        return None
    if energy.polynomial().degree == 2 and size > _MOST_DENSE:
        return None
    linear, pairs = np.zeros((size, 1)), []
    for wires, coefficients in energy.polynomial().expand().by_degree:
        if wires.shape[1] == 1:
            linear[wires[:, 0], 0] = coefficients
        else:
            pairs.append(
                (csr_array((coefficients, wires.T), (size, size)).toarray(), np.ones((1, 1)))
            )
    return Pairwise.of(linear, *pairs)


@kernel
def _rises(
    starts: Ints,
    wires: Ints,
    centre: Bits,
    gradient: Floats,
    rows: Ints,
    columns: Ints,
    flow: Floats,
    distance: Floats,
) -> Floats:
    """``gradient . d + d . Q . d`` for the difference ``d`` of each shot from the centre."""
    rises = np.zeros(len(starts) - 1)
    for shot in range(len(rises)):
        total = 0.0
        for one in range(starts[shot], starts[shot + 1]):
            wire = wires[one]
            partial = gradient[wire]
            for pair in range(len(flow)):
                for two in range(starts[shot], starts[shot + 1]):
                    other = wires[two]
                    weight = flow[pair, rows[wire], rows[other]] * (1.0 - 2.0 * centre[other])
                    partial += weight * distance[pair, columns[wire], columns[other]]
            total += (1.0 - 2.0 * centre[wire]) * partial
        rises[shot] = total
    return rises
