"""Whether a run on a chip is worth its allowance, and what would do better."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from feasvqc._ansatz.base import Ansatz
from feasvqc._backends.chip import HOPELESS, Chip, Queue, TooLong, Unroutable
from feasvqc._backends.sampler import uncaptured
from feasvqc._core.checks import InputWarning
from feasvqc._core.hardware import Routed
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation

_ALTERNATIVES = 3  # formulations that are routed for the advice; the first are the shallowest


def at_general_angles(ansatz: Ansatz) -> Queue:
    """The circuit that VQE sends. A chip routes it alike at any angles."""
    return partial(ansatz, np.random.default_rng(0).uniform(1.0, 2.0, ansatz.num_params))


def routed_ansatz(chip: Chip, ansatz: Ansatz) -> Routed:
    return chip.predict(at_general_angles(ansatz), ansatz.num_wires, ansatz.num_wires)


def warn_of_ansatz(chip: Chip | None, form: Formulation) -> None:
    if chip is not None:
        width, advice = form.ansatz.num_wires, partial(better_formulation, form.problem)
        warn_if_hopeless(chip, at_general_angles(form.ansatz), width, width, advice)


def warn_if_hopeless(
    chip: Chip | None, circuit: Queue, width: int, measured: int, advice: Callable[[Chip], str]
) -> None:
    """Warn in one line if few shots of a circuit would be free of error. Nothing is sent."""
    if chip is None or not chip.gate_error:
        return
    with uncaptured():
        try:
            routed = chip.predict(circuit, width, measured)
            share, cause = routed.error_free_share, f"{routed.two_qubit_gates:,} two-qubit gates"
        except TooLong as error:
            share, cause = 0.0, str(error)
        except Unroutable:  # the first job fails, with the reason
            return
        if share < HOPELESS:
            message = (
                f"only {share:.1%} of the shots on {chip.name} are expected to be free of error "
                f"({cause}); {advice(chip)}"
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def better_formulation(problem: Problem, chip: Chip) -> str:
    """A circuit that keeps no constraint has few errors and little use, so it is not named."""
    shares = {}
    pairs = [pair for pair in problem.formulations() if pair[1] != "none"]
    for pair in pairs[:_ALTERNATIVES]:
        with suppress(ValueError):  # it cannot be built, or routed
            shares[pair] = routed_ansatz(chip, problem.formulate(*pair).ansatz).error_free_share
    windows = "fq.hybrid.solve cuts the problem into shallower circuits"
    if max(shares.values(), default=0) < HOPELESS:
        return windows
    encoding, enforce = best = max(shares, key=shares.__getitem__)
    return (
        f'VQE with encoding="{encoding}", enforce="{enforce}" has {shares[best]:.0%}, and {windows}'
    )
