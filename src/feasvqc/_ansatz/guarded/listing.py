"""Every state of a guarded circuit with its probability, where they are few enough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feasvqc._ansatz.guarded import reference
from feasvqc._ansatz.guarded.plan import GuardedPlan
from feasvqc._ansatz.guarded.tables import Tables
from feasvqc._ansatz.spaces import Listed, TooMany
from feasvqc._constraints.system import is_open
from feasvqc._core.deadline import in_time
from feasvqc._core.types import Bits, Floats, Ints, Mask

MAX_STATES = 1 << 22  # each is kept in memory, with its bits and its slacks
_MAX_BYTES = 1 << 28  # of the partial solutions and their slacks


class Listing(NamedTuple):
    bits: Bits
    probabilities: Floats


def list_states(
    tables: Tables, params: Floats, *, dead_ends: bool, most: int = MAX_STATES
) -> Listing:
    """The states that general angles prepare, or without ``dead_ends`` the feasible ones."""
    taking, passing = np.sin(params[tables.bit] / 2) ** 2, np.cos(params[tables.bit] / 2) ** 2
    bits, weights = np.zeros((1, tables.num_bits), np.uint8), np.ones(1)
    slack = tables.capacity[None].astype(tables.dtype)
    most = min(most, _MAX_BYTES // (bits.nbytes + slack.nbytes))
    for options in in_time(np.split(tables.steps.items, tables.step_starts[1:-1])):
        uses = [_uses(tables, option) for option in options]
        opened = np.array([is_open(slack[:, guards], amounts) for guards, amounts in uses])
        if dead_ends:
            opened[-1] |= ~opened.any(axis=0)
        if opened.sum() > most:
            raise TooMany(
                f"this guarded ansatz has over {most:,} states, too many to list; use VQE"
            )
        later, parts = opened.sum(axis=0), []
        for option, (guards, amounts), here in zip(options, uses, opened, strict=True):
            later -= here
            free = here & (later > 0)
            new_bits, new_slack = bits[here], slack[here]
            new_bits[:, tables.bit[option]] = tables.value[option]
            new_slack[:, guards] -= amounts
            parts.append((new_bits, new_slack, (weights * np.where(free, taking[option], 1))[here]))
            weights = weights * np.where(free, passing[option], 1)
        bits, slack, weights = map(np.concatenate, zip(*parts, strict=True))
    return Listing(bits, weights)


def refuse_if_vast(plan: GuardedPlan, params: Floats) -> None:
    """Spare the memory of a listing that would fail, if one shot is very improbable.

    Among ``N`` feasible states, a shot is one of those below the probability ``p`` at most ``N p``
    of the time. So this refuses what could be listed about once in ten million models.
    """
    bits = reference.sample(plan, params.tolist(), np.random.default_rng(0))
    is_rare = reference.amplitude(plan, params.tolist(), bits) ** 2 < 1e-7 / MAX_STATES
    if is_rare and all(row.holds(bits) for row in plan.rows):
        raise TooMany(f"this guarded ansatz has over {MAX_STATES:,} states, too many to list")


def _uses(tables: Tables, option: int) -> tuple[Ints, Ints]:
    uses = slice(*tables.use_starts[option : option + 2])
    return tables.guard[uses], tables.amount[uses].astype(tables.dtype)


class Solutions(Listed):
    """The feasible states. The rest of the probability is that of dead ends."""

    def __init__(
        self,
        listing: Listing,
        kept: Mask,
        draw: Callable[[np.random.Generator], Bits],
        is_dead_end: Callable[[Bits], bool],
        has_dead_ends: bool,
    ) -> None:
        super().__init__(listing.bits[kept], listing.probabilities[kept])
        self._draw, self._is_dead_end, self.has_dead_ends = draw, is_dead_end, has_dead_ends

    def draw(self, rng: np.random.Generator) -> Bits:
        return self._draw(rng)

    def is_dead_end(self, bits: Bits) -> bool:
        return self._is_dead_end(bits)
