"""The mixers of QAOA. Each has gates, and each built-in one has an exact emulation."""

import inspect
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import ClassVar, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from feasvqc._ansatz.base import Ansatz
from feasvqc._ansatz.choices import ChoiceAnsatz
from feasvqc._ansatz.factors import factors, parts_of, require_independent_choices
from feasvqc._ansatz.protocols import Steerable
from feasvqc._backends.sampler import Sampler
from feasvqc._core.budget import DeviceError
from feasvqc._core.checks import InputWarning, one_of
from feasvqc._core.types import Scalar, Tensor
from feasvqc._problems.base import Problem
from feasvqc._problems.formulation import Formulation, as_formulation

MixerFunction: TypeAlias = Callable[[Tensor, list[Hashable]], object]  # of beta and the wires

# A function is tried at an angle with no symmetry, on every state of the ansatz if they are few.
_TRIAL_ANGLE, _TRIAL_SHOTS, _MOST_TRIED = 0.7, 2000, 10_000


@dataclass(frozen=True)
class Mixer:
    """The Grover mixer ``exp(-i beta |s><s|)`` of the start ``s``, and the base of the others.

    Attributes:
        enforce: the formulation that a problem gets for it, if not the default.
        gap: between its eigenvalue on the start and the others, roughly. Training begins with
            each ``beta`` divided by it.
    """

    name: ClassVar[str] = "grover"
    enforce: ClassVar[str | None] = None
    gap: ClassVar[float] = 1.0

    @property
    def argument(self) -> str | MixerFunction:
        """What the user calls it."""
        return self.name

    def formulation(self, given: Problem | Formulation) -> Formulation:
        """The formulation to run on, unless the mixer would take it to states with no penalty."""
        if self.enforce is not None and isinstance(given, Problem):
            given = given.formulate(enforce=self.enforce)
        form = as_formulation(given)
        self.check(form)
        return form

    def check(self, form: Formulation) -> None:
        """Raise ValueError if it does not suit the formulation."""

    def queue(self, start: Ansatz, params: Tensor, beta: Tensor, wires: list[Hashable]) -> None:
        """Its gates, for the state that ``start`` prepares at ``params``."""
        _about_start(start, params, beta, wires, [wires])


@dataclass(frozen=True)
class ChoiceMixer(Mixer):
    """``exp(-i beta |w><w|)`` on each choice ``w``, inside the ansatz's map and its inverse.

    It is the base of the mixers that act on each choice alone, which are emulated by `matrices`.
    """

    name = "choices"

    def check(self, form: Formulation) -> None:
        require_independent_choices(form.ansatz, f"the mixer {self.name!r}")

    def queue(self, start: Ansatz, params: Tensor, beta: Tensor, wires: list[Hashable]) -> None:
        choices = (choice for choice in factors(start).choices if len(choice.words) > 1)
        _about_start(start, params, beta, wires, [[wires[w] for w in c.wires] for c in choices])

    def matrices(
        self, start: ChoiceAnsatz, amplitudes: list[jax.Array], beta: Scalar
    ) -> list[jax.Array]:
        """What it does to the outcomes of each choice, given their amplitudes in the start."""
        return [_phase_on(own, beta) for own in amplitudes]


@dataclass(frozen=True)
class XYMixer(ChoiceMixer):
    """``exp(-i beta (XX + YY) / 2)`` around each one-hot row. Free bits get the `XMixer`."""

    name, enforce, gap = "xy", "rows", 2.0

    def check(self, form: Formulation) -> None:
        are_bits = _which_are_bits(form.ansatz)
        if are_bits is None or not self._takes(are_bits):
            needs = "one-hot rows" if self.enforce == "rows" else "free bits"
            cause = f"cannot mix this formulation; it needs {needs}, each chosen on its own"
            if form.enforce != self.enforce and not all(are_bits or [False]):
                cause = f"would leave the feasible set; use formulate(enforce={self.enforce!r})"
            raise ValueError(f"the mixer {self.name!r} {cause}")

    def _takes(self, are_bits: list[bool]) -> bool:
        return not all(are_bits)

    def queue(self, start: Ansatz, params: Tensor, beta: Tensor, wires: list[Hashable]) -> None:
        import pennylane as qp

        assert isinstance(start, ChoiceAnsatz)
        wire = angle = 0
        for size, is_bit in zip(start.sizes.tolist(), _which_are_bits(start) or (), strict=True):
            if is_bit:
                qp.RY(-params[angle], [wires[wire]])
                qp.RZ(2 * beta, [wires[wire]])
                qp.RY(params[angle], [wires[wire]])
            for first, second in () if is_bit else _ring(size):
                _queue_exchange(beta, wires[wire + first], wires[wire + second])
            wire, angle = wire + (1 if is_bit else size), angle + size - 1

    def matrices(
        self, start: ChoiceAnsatz, amplitudes: list[jax.Array], beta: Scalar
    ) -> list[jax.Array]:
        pairs = zip(amplitudes, _which_are_bits(start) or (), strict=True)
        return [_phase_on(w, 2 * beta) if is_bit else _around(len(w), beta) for w, is_bit in pairs]


@dataclass(frozen=True)
class XMixer(XYMixer):
    """``exp(-i beta (sin t X + cos t Z))`` on each wire, which starts in ``RY(t)|0>``.

    Egger, Mareček and Woerner, "Warm-starting quantum optimization".
    """

    name, enforce = "x", "none"

    def _takes(self, are_bits: list[bool]) -> bool:
        return all(are_bits)


@dataclass(frozen=True)
class OwnMixer(Mixer):
    """A user's function, which has only its gates."""

    function: MixerFunction
    gap = 2.0

    @property
    def argument(self) -> MixerFunction:
        return self.function

    def check(self, form: Formulation) -> None:
        try:
            inspect.signature(self.function).bind(0.0, [])
        except TypeError:
            raise ValueError("a mixer is a function of two arguments: beta and wires") from None
        if form.enforce != "none" and _leaves(self, form):
            raise ValueError(
                "this mixer would leave the feasible set, for states that have no penalty; mend "
                "it, or pass formulate(enforce='none')"
            )

    def queue(self, start: Ansatz, params: Tensor, beta: Tensor, wires: list[Hashable]) -> None:
        self.function(beta, list(wires))


MIXERS = {mixer.name: mixer for mixer in (Mixer(), ChoiceMixer(), XYMixer(), XMixer())}


def as_mixer(mixer: str | MixerFunction) -> Mixer:
    if mixer == "function":
        raise ValueError(
            "a saved result does not keep its mixer's function; give it back with "
            "dataclasses.replace(result, mixer=...)"
        )
    return OwnMixer(mixer) if callable(mixer) else MIXERS[one_of("mixer", mixer, MIXERS)]


def _about_start(
    start: Ansatz, params: Tensor, beta: Tensor, wires: list[Hashable], groups: list[list[Hashable]]
) -> None:
    """Undo the start, give each group of wires the phase ``-beta`` at zeros, and prepare again."""
    import pennylane as qp

    from feasvqc.templates._grover import PreparedPhases

    def phases(_: list[Hashable]) -> None:
        for *controls, target in groups:
            qp.X([target])
            phase = qp.PhaseShift(-beta, [target])
            if controls:
                qp.ctrl(phase, controls, [0] * len(controls))
            qp.X([target])

    PreparedPhases.of(partial(start, params), phases, wires)


def _phase_on(state: jax.Array, beta: Scalar) -> jax.Array:
    return jnp.eye(len(state)) + (jnp.exp(-1j * beta) - 1) * jnp.outer(state, state)


def _which_are_bits(ansatz: Ansatz) -> list[bool] | None:
    """For each choice, if all are free bits or one-hot rows that are measured as they stand."""
    are_bits = []
    for part in parts_of(ansatz):
        if not isinstance(part, ChoiceAnsatz) or part.which_are_bits is None:
            return None
        are_bits += part.which_are_bits
    return are_bits


def _ring(size: int) -> list[tuple[int, int]]:
    """The even pairs, the odd pairs, and the pair that closes a ring of three or more."""
    pairs = [(first, first + 1) for parity in (0, 1) for first in range(parity, size - 1, 2)]
    return [*pairs, (size - 1, 0)] if size > 2 else pairs


def _around(size: int, beta: Scalar) -> jax.Array:
    matrix, stay, move = jnp.eye(size) + 0j, jnp.cos(beta), -1j * jnp.sin(beta)
    for pair in map(np.array, _ring(size)):
        matrix = matrix.at[pair].set(stay * matrix[pair] + move * matrix[pair[::-1]])
    return matrix


def _queue_exchange(beta: Tensor, first: Hashable, second: Hashable) -> None:
    """``exp(-i beta (XX + YY) / 2)`` in two CNOTs, in the basis where it is ``XX + ZZ``."""
    import pennylane as qp

    for wire in (first, second):
        qp.RX(np.pi / 2, [wire])
    qp.CNOT([first, second])
    qp.RX(beta, [first])
    qp.RZ(beta, [second])
    qp.CNOT([first, second])
    for wire in (first, second):
        qp.RX(-np.pi / 2, [wire])


@lru_cache(maxsize=8)
def _leaves(mixer: Mixer, form: Formulation) -> bool:
    """Whether some shot of the ansatz, once mixed, is neither a solution nor one of its states."""
    ansatz, rng = form.ansatz, np.random.default_rng(0)
    params = rng.uniform(1.0, 2.0, ansatz.num_params)
    if getattr(ansatz, "num_states", 0) > _MOST_TRIED and isinstance(ansatz, Steerable):
        params = ansatz.params_at(ansatz.sample(params, 1, rng)[0])

    def circuit(wires: list[Hashable]) -> None:
        ansatz(params, wires)
        mixer.queue(ansatz, params, _TRIAL_ANGLE, wires)

    import pennylane as qp

    try:
        with qp.QueuingManager.stop_recording():
            sampler = Sampler.open("feasvqc.sparse", ansatz.num_wires, 0)
            ((bits, _),), _ = sampler.measure([circuit], _TRIAL_SHOTS)
    except DeviceError as error:
        message = f"whether the mixer keeps to the feasible set is not known: {error}"
        warnings.warn(message, InputWarning, stacklevel=2)
        return False
    return any(form.decode(row) is None for row in bits[~ansatz.prepares(bits)])
