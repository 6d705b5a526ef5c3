"""Sparse states, and arithmetic on their basis states.

A basis state is a column of 64-bit words, in which wire `w` is bit `w % 64` of word `w // 64`.
An array of such columns is called `keys`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

# Arrays are processed in pieces of about this many entries, to bound temporary memory.
CHUNK = 1 << 17

_ONE = np.uint64(1)
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class MemoryLimit:
    """The most bytes that one state or one result may take."""

    size: int

    def check(self, size: int, what: str, advice: str) -> None:
        if size > self.size:
            raise ValueError(
                f"{what} would outgrow the sparse device's limit of {self.size:,} bytes: "
                f"{advice}, or give the device a larger max_memory"
            )


@dataclass
class SparseState:
    """Distinct basis states in any order, and their amplitudes in one or more vectors.

    Gates act on every row of `vectors`. A simulation has one row; a gradient adds more.
    """

    keys: np.ndarray  # uint64[word, entry]
    vectors: np.ndarray  # complex128[vector, entry]
    limit: MemoryLimit

    def __len__(self) -> int:
        return self.keys.shape[1]

    @property
    def amplitudes(self) -> np.ndarray:
        return self.vectors[0]

    def probabilities(self) -> np.ndarray:
        return self.amplitudes.real**2 + self.amplitudes.imag**2

    def with_amplitudes(self, amplitudes: np.ndarray) -> "SparseState":
        """Another vector on the same basis states, which it shares."""
        return replace(self, vectors=amplitudes[None])

    def copy(self) -> "SparseState":
        return replace(self, keys=self.keys.copy(), vectors=self.vectors.copy())

    def keep(self, chosen: np.ndarray) -> None:
        self.keys = self.keys.compress(chosen, axis=1)
        self.vectors = self.vectors.compress(chosen, axis=1)

    def check_room(self, entries: int) -> None:
        """Raise unless this state could grow to so many basis states."""
        self.limit.check(
            entries * (8 * len(self.keys) + 16 * len(self.vectors)),
            f"A state of {entries:,} or more non-zero amplitudes",
            "put fewer wires in superposition, as hybrid.solve and --max-qubits do",
        )


def pack(wires: Iterable[int], words: int) -> np.ndarray:
    """The basis state with ones on these wires."""
    number = sum(1 << wire for wire in wires)
    return np.frombuffer(number.to_bytes(8 * words, "little"), dtype="<u8")


def bit(keys: np.ndarray, wire: int) -> np.ndarray:
    return (keys[wire // 64] >> np.uint64(wire % 64)) & _ONE


def flip(keys: np.ndarray, wire: int, where: np.ndarray) -> None:
    """Flip a wire, in place, in the keys for which `where` is 1."""
    keys[wire // 64] ^= where.astype(np.uint64, copy=False) << np.uint64(wire % 64)


def unpack(keys: np.ndarray, wires: Sequence[int]) -> np.ndarray:
    """The values of some wires, as uint8[entry, wire]."""
    octets = np.ascontiguousarray(keys.T, dtype="<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little")[:, list(wires)]


def read_index(keys: np.ndarray, wires: Sequence[int]) -> np.ndarray:
    """The number that some wires spell, with the first as the highest bit."""
    index = np.zeros(keys.shape[1], dtype=np.uint64)
    for wire in wires:
        index <<= _ONE
        index |= bit(keys, wire)
    return index.view(np.int64)


def write_index(index: np.ndarray, wires: Sequence[int], words: int) -> np.ndarray:
    """The keys that spell `index` on some wires, and are zero elsewhere."""
    keys = np.zeros((words, len(index)), dtype=np.uint64)
    for place, wire in enumerate(reversed(wires)):
        flip(keys, wire, (index >> place) & 1)
    return keys


def matches(keys: np.ndarray, pattern: Iterable[tuple[int, int]]) -> np.ndarray:
    """Which keys have every (wire, value) of the pattern."""
    words: dict[int, tuple[int, int]] = {}
    for wire, value in pattern:
        word, place = divmod(wire, 64)
        mask, wanted = words.get(word, (0, 0))
        words[word] = mask | 1 << place, wanted | value << place
    found = np.ones(keys.shape[1], dtype=bool)
    for word, (mask, wanted) in words.items():
        found &= keys[word] & np.uint64(mask) == np.uint64(wanted)
    return found


def sort_into_groups(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order that makes equal keys adjacent, and a flag on the first of each group."""
    digest = _digest(keys)
    order = np.argsort(digest)
    first = _differs_from_previous(keys, order)
    if len(keys) > 1 and not np.array_equal(first, _differs_from_previous(digest[None], order)):
        order = np.lexsort(keys)  # two keys share a digest, so take the slow and certain way
        first = _differs_from_previous(keys, order)
    return order, first


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys, and the place of each given key among them."""
    order, first = sort_into_groups(keys)
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.cumsum(first) - 1
    return keys.take(order[first], axis=1), places


def distinct_on(keys: np.ndarray, wires: Iterable[int]) -> tuple[np.ndarray, np.ndarray]:
    """As `distinct`, with all other wires cleared."""
    return distinct(keys & pack(set(wires), len(keys))[:, None])


def _digest(keys: np.ndarray) -> np.ndarray:
    """One word for each key, which sorts several times faster than the words together."""
    digest = keys[0]
    for word in keys[1:]:
        digest = (digest ^ digest >> np.uint64(32)) * _HASH_MULTIPLIER
        digest = (digest ^ digest >> np.uint64(29)) * _HASH_MULTIPLIER + word
    return digest


def _differs_from_previous(keys: np.ndarray, order: np.ndarray) -> np.ndarray:
    differs = np.zeros(len(order), dtype=bool)
    differs[:1] = True
    for word in keys:
        ordered = word[order]
        differs[1:] |= ordered[1:] != ordered[:-1]
    return differs
