"""Draws the measurements of a Grover search from the distribution that its circuit has.

After any number of rotations, a state keeps its share of its side of the threshold. So all that
is needed is the mass below the threshold, and a draw from one side or the other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from feasvqc._ansatz.spaces import Space, StateBlock
from feasvqc._core.types import Bits, Floats
from feasvqc.gas._levels import Levels
from feasvqc.gas._listed import ListedEnergy
from feasvqc.gas._ranks import success_probability
from feasvqc.gas._rounding import RoundedEnergy

_MAX_KEPT = 1 << 22  # digits of the marked states that are kept, to save further passes
_MAX_DISTINCT = 1 << 24  # levels that are ranked: 256 MB with their masses
_MOST_TO_REJECT = 0.75  # the marked mass up to which an unmarked state is found by trying


@dataclass(frozen=True, eq=False)
class _Kept:
    """Every marked state, by its block and cell."""

    blocks: np.ndarray
    cells: np.ndarray
    weights: Floats
    levels: np.ndarray

    def only(self, chosen: np.ndarray) -> "_Kept":
        parts = self.blocks, self.cells, self.weights, self.levels
        return _Kept(*(part[..., chosen] for part in parts))


class Emulator:
    """Stands in for a device. ``tick`` is called between blocks, and may raise to stop a pass."""

    def __init__(
        self,
        space: Space,
        rounded: RoundedEnergy | ListedEnergy,
        rng: np.random.Generator,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self._space, self._rounded, self._rng, self._tick = space, rounded, rng, tick
        self._levels: Levels | ListedEnergy = (
            rounded if isinstance(rounded, ListedEnergy) else Levels(rounded, space.is_left)
        )
        self._block = lru_cache(maxsize=1)(space.block)
        self._threshold: int | None = None
        self._masses = np.ones(space.num_blocks)  # below the threshold, in each block
        self._totals = np.zeros(space.num_blocks)
        self._kept: _Kept | None = None

    def measure(self, threshold: int, rotations: int, shots: int) -> Bits:
        """The variable wires' bits in each shot."""
        return np.array([self._measure_once(threshold, rotations) for _ in range(shots)])

    def _measure_once(self, threshold: int, rotations: int) -> Bits:
        if not rotations:
            return self._space.draw(self._rng)
        mass = self.mass(threshold)
        if self._rng.random() >= success_probability(mass, rotations):
            if mass > _MOST_TO_REJECT and not self._space.has_dead_ends:
                return self._draw_side(self._totals - self._masses, threshold, marked=False)
            while self._is_marked(bits := self._space.draw(self._rng), threshold):
                pass
            return bits
        if self._kept is None:
            return self._draw_side(self._masses, threshold, marked=True)
        chosen = self._pick(self._kept.weights)
        return self._block(int(self._kept.blocks[chosen])).bits(self._kept.cells[chosen])

    def _is_marked(self, bits: Bits, threshold: int) -> bool:
        return self._rounded.level(bits) < threshold and not self._space.is_dead_end(bits)

    def _pick(self, weights: Floats) -> int:
        totals = np.cumsum(weights)
        chosen = np.searchsorted(totals, self._rng.random() * totals[-1], side="right")
        return min(int(chosen), len(totals) - 1)

    def _draw_side(self, masses: Floats, threshold: int, marked: bool) -> Bits:
        block, levels = self._evaluated(self._pick(masses.clip(min=0)))
        return block.bits(
            self._pick((self._levels.below(levels, threshold) == marked) * block.weights)
        )

    def _evaluated(self, number: int) -> tuple[StateBlock, np.ndarray]:
        block = self._block(number)
        return block, self._levels(block.left, block.right)

    def mass(self, threshold: int) -> float:
        """The probability of a level below ``threshold``, before any rotation."""
        if self._threshold is None or threshold > self._threshold:
            self._masses[:], self._kept = 1, None
        if threshold != self._threshold:
            self._threshold = None  # until the pass is complete
            if self._kept is None:
                self._count(threshold)
            else:
                self._kept = self._kept.only(self._levels.below(self._kept.levels, threshold))
                self._masses = np.bincount(
                    self._kept.blocks, self._kept.weights, len(self._masses)
                ).astype(float)
            self._threshold = threshold
        return min(float(self._masses.sum()), 1.0)

    def _count(self, threshold: int) -> None:
        """Pass over the blocks that still have marked states, and keep those if they are few."""
        room, kept = _MAX_KEPT // self._levels.num_digits, []
        for number in np.flatnonzero(self._masses).tolist():
            self._tick()
            block, levels = self._evaluated(number)
            marked = self._levels.below(levels, threshold)
            count = int(np.count_nonzero(marked))
            if isinstance(block.weights, float):
                mass, total = count * block.weights, len(marked) * block.weights
            else:
                mass, total = np.dot(block.weights, marked), block.weights.sum()
            self._masses[number], self._totals[number] = mass, total
            room -= count
            if room >= 0:
                cells = np.flatnonzero(marked).astype(np.int32)
                weights = np.broadcast_to(block.weights, marked.shape)[cells]
                kept.append((np.full(count, number, np.int32), cells, weights, levels[:, cells]))
        if room >= 0 and kept:
            self._kept = _Kept(*(np.concatenate(part, axis=-1) for part in zip(*kept, strict=True)))

    def ranking(self) -> Floats:
        """The mass below each distinct level, ascending. It is no part of a search."""
        # Measured from the lowest, the levels near it stay apart in floating point.
        origin = self._lowest() if self._levels.num_digits > 1 else 0
        parts, unmerged = [], 0
        for number in range(self._space.num_blocks):
            block, levels = self._evaluated(number)
            parts.append(_tally(self._levels.above(levels, origin), block.weights))
            unmerged += len(parts[-1][0])
            if unmerged > _MAX_DISTINCT // 2 or number == self._space.num_blocks - 1:
                parts, unmerged = [_tally(*map(np.concatenate, zip(*parts, strict=True)))], 0
                if len(parts[0][0]) > _MAX_DISTINCT:
                    raise ValueError(
                        f"the problem has over {_MAX_DISTINCT:,} distinct costs, too many to "
                        "rank; ties then hardly matter, so pass the size of its search space"
                    )
        return np.append(0, np.cumsum(parts[0][1])[:-1]).clip(max=1)

    def _lowest(self) -> int:
        lowest = self._rounded.high
        for number in range(self._space.num_blocks):
            block, levels = self._evaluated(number)
            levels = levels[:, np.broadcast_to(block.weights, levels.shape[1]) > 0]
            while (gaps := self._levels.above(levels, lowest)).min(initial=0) < 0:
                lowest = self._levels.exact(levels[:, gaps.argmin()])
        return lowest


def _tally(values: Floats, weights: Floats | float) -> tuple[Floats, np.ndarray]:
    """The distinct values that have any weight, and the weight of each."""
    if isinstance(weights, float):
        distinct, counts = np.unique(values, return_counts=True)
        return distinct, counts * weights
    distinct, numbers = np.unique(values, return_inverse=True)
    masses = np.bincount(numbers, weights)
    return distinct[masses > 0], masses[masses > 0]
