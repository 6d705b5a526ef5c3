"""The rule of `plan` in JAX, on many shots at once, at a cost in proportion to the uses.

The steps are data, so one compiled loop serves every order, and every plan of about its size.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata

from feasvqc._ansatz.guarded.tables import Runs, Tables, spans
from feasvqc._core.compiled import compiled
from feasvqc._core.precision import enable_x64
from feasvqc._core.types import Array, Floats, Ints, Mask

TAKEN, FREE = 1, 2  # the flags in a mark
_BATCH = 256  # shots; a batch of any other size would be compiled anew
_CELLS = 1 << 24  # of the slacks and marks of a batch, which is smaller if need be
# On a CPU this makes the loops one kernel, which is 5 times faster than a call for each use. The
# compiler of JAX 0.7.1 can abort on it.
_ONE_KERNEL = {"xla_cpu_small_call": "true", "inlineable": "false"}


class Program(NamedTuple):
    """Steps to run, with their options in *slots*. Arrays may be padded with zeros."""

    num_steps: Array
    step_starts: Array  # of slots
    use_starts: Array  # of each slot
    guard: Array  # [use]
    amount: Array  # [use]
    slack: Array  # [guard], before the first step
    weight: Array  # [guard], the violation for each unit below 0


def program_of(tables: Tables, steps: Runs, slack: Ints, weights: Floats | None = None) -> Program:
    """The program that runs ``steps`` from ``slack``, without the guards that cannot bind.

    By default the ``weights`` measure each guard's violation in its mean amount.
    """
    uses = spans(tables.use_starts, steps.items)
    guard, amount = tables.guard[uses.items], tables.amount[uses.items]
    demand = np.bincount(guard, amount, len(slack))
    binds = demand * (1 + 1e-9) >= slack + 0.5  # the factor covers the rounding of large sums
    binding, kept = binds.nonzero()[0], binds[guard].nonzero()[0]
    number = np.empty(len(slack), dtype=np.int32)
    number[binding] = np.arange(len(binding))
    program = Program(
        np.array(len(steps.starts) - 1, np.int32),
        steps.starts.astype(np.int32),
        kept.searchsorted(uses.starts).astype(np.int32),
        number[guard[kept]],
        amount[kept].astype(tables.dtype),
        slack[binding].astype(tables.dtype),
        (1 / tables.unit[binding] if weights is None else weights[binding]).astype(np.float32),
    )
    # JAX cannot index an empty array, even in a loop that never runs.
    return program if len(kept) else pad(program, len(steps.items), 1, len(binding) + 1)


def padded(array: Array, size: int) -> np.ndarray:
    longer = np.zeros(size, array.dtype)
    longer[: len(array)] = array
    return longer


def pad(program: Program, slots: int, uses: int, guards: int) -> Program:
    sizes = slots + 1, slots + 1, uses, uses, guards, guards
    return Program(program.num_steps, *map(padded, program[1:], sizes))


def shared_size(tables: Tables, steps: Runs, slack: Ints, weights: Floats | None = None) -> Program:
    """`program_of`, padded to one of a few sizes, since each size is compiled."""
    program = program_of(tables, steps, slack, weights)
    slots = _rounded_up(len(steps.items), 160, len(tables.bit))
    uses = _rounded_up(len(program.guard), 4096, len(tables.guard))
    return pad(program, slots, uses, _rounded_up(len(program.slack), 128, len(tables.capacity)))


def _rounded_up(needed: int, least: int, most: int) -> int:
    """``least`` times a power of 4, or the power of 2 that holds ``most`` if that is lower."""
    size = least
    while size < needed:
        size *= 4
    return min(size, max(32, 1 << most.bit_length()))


def draw(probabilities: jax.Array, seed: jax.Array, shots: int) -> jax.Array:
    """Booleans ``[slot, shot]``, each true with its slot's probability, from two 32-bit words.

    They are hashes of counters, since JAX's own generator would take most of the time of a shot.
    """
    slot_keys = _hash(seed[0] + lax.iota(jnp.uint32, len(probabilities)))
    shot_keys = _hash(seed[1] + lax.iota(jnp.uint32, shots))
    slot_keys, shot_keys = lax.optimization_barrier((slot_keys, shot_keys))
    uniform = (_hash(slot_keys[:, None] + shot_keys) >> 2).astype(jnp.int32)
    return uniform < (probabilities * 2**30).astype(jnp.int32)[:, None]


def _hash(word: jax.Array) -> jax.Array:
    """The finaliser of MurmurHash3, a bijection on 32 bits."""
    word = (word ^ (word >> 16)) * jnp.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * jnp.uint32(0xC2B2AE35)
    return word ^ (word >> 16)


def run(program: Program, wanted: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Follow the rule, taking a free option where ``wanted[slot, shot]``.

    Returns the marks ``[slot, shot]``, and the violation of each shot: 0 only if it is feasible.
    """
    with set_xla_metadata(**_ONE_KERNEL if jax.__version_info__ >= (0, 10) else {}):
        slack, marks = _loops(program, wanted)
    return marks, jnp.matmul(program.weight, jnp.maximum(-slack, 0).astype(jnp.float32))


@compiled("shots", gives_answer=True)
def measure(
    program: Program, probabilities: jax.Array, seed: jax.Array, shots: int
) -> tuple[jax.Array, jax.Array]:
    """`run`, where each free option is taken with its probability."""
    return run(program, draw(probabilities, seed, shots))


_run = compiled(gives_answer=True)(run)


def sample(
    program: Program, probabilities: Floats, shots: int, rng: np.random.Generator
) -> tuple[Mask, Floats]:
    """Whether each slot is taken in each of any number of shots, and the violation of each."""
    batch = _batch(program)
    seeds = rng.integers(2**32, size=(-(-shots // batch), 2), dtype=np.uint32)
    with enable_x64(True), jax.core.eval_context():  # also inside a caller's jit
        parts = [measure(program, probabilities, seed, batch) for seed in seeds]
    marks, violation = (np.hstack(part)[..., :shots] for part in zip(*parts, strict=True))
    return marks & TAKEN > 0, violation


def replay(program: Program, wanted: Mask) -> tuple[np.ndarray, np.ndarray]:
    """`run` for any number of shots, from NumPy to NumPy."""
    batch, shots = _batch(program), wanted.shape[1]
    batches = max(1, -(-shots // batch))
    filled = np.pad(wanted, ((0, 0), (0, batches * batch - shots)))
    with enable_x64(True), jax.core.eval_context():  # also inside a caller's jit
        parts = [jax.device_get(_run(program, part)) for part in np.hsplit(filled, batches)]
    marks, violation = (np.hstack(part)[..., :shots] for part in zip(*parts, strict=True))
    return marks, violation


def _batch(program: Program) -> int:
    return max(8, min(_BATCH, _CELLS // (len(program.use_starts) + len(program.slack))))


def _at(array: Array, index: jax.Array) -> jax.Array:
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def _put(array: jax.Array, index: jax.Array, row: jax.Array) -> jax.Array:
    return lax.dynamic_update_index_in_dim(array, row, index, 0, allow_negative_indices=False)


@compiled()
def _loops(program: Program, wanted: jax.Array) -> tuple[jax.Array, jax.Array]:
    shots = wanted.shape[1]

    def uses_of(slot: jax.Array) -> tuple[jax.Array, jax.Array]:
        return _at(program.use_starts, slot), _at(program.use_starts, slot + 1)

    def step(index: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        slack, marks = state
        first, end = _at(program.step_starts, index), _at(program.step_starts, index + 1)

        def fits(use: jax.Array, so_far: jax.Array) -> jax.Array:
            return so_far & (_at(slack, _at(program.guard, use)) >= _at(program.amount, use))

        def look(slot: jax.Array, state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
            marks, first_wanted, last_open = state
            is_open = lax.fori_loop(*uses_of(slot), fits, jnp.ones(shots, bool))
            offer = jnp.where(is_open & _at(wanted, slot), slot, end)
            marks = _put(marks, slot, is_open.astype(jnp.int8))
            return marks, jnp.minimum(first_wanted, offer), jnp.where(is_open, slot, last_open)

        last = jnp.full(shots, end - 1)
        marks, first_wanted, last_open = lax.fori_loop(first, end, look, (marks, last, last))
        chosen = jnp.minimum(first_wanted, last_open)

        def take(
            slot: jax.Array, state: tuple[jax.Array, jax.Array]
        ) -> tuple[jax.Array, jax.Array]:
            slack, marks = state
            taken = (chosen == slot).astype(slack.dtype)
            free = _at(marks, slot) * ((slot <= chosen) & (slot < last_open))

            def subtract(use: jax.Array, slack: jax.Array) -> jax.Array:
                guard = _at(program.guard, use)
                return _put(slack, guard, _at(slack, guard) - taken * _at(program.amount, use))

            marks = _put(marks, slot, TAKEN * taken.astype(jnp.int8) + FREE * free)
            return lax.fori_loop(*uses_of(slot), subtract, slack), marks

        return lax.fori_loop(first, end, take, (slack, marks))

    slack = jnp.broadcast_to(program.slack[:, None], (len(program.slack), shots))
    start = slack, jnp.zeros(wanted.shape, jnp.int8)
    return lax.fori_loop(jnp.int32(0), program.num_steps, step, start)
