"""Runs the circuits of a search gate by gate on a PennyLane device."""

from functools import partial

from feasvqc._ansatz.protocols import Enumerable
from feasvqc._backends.devices import BY_WINDOWS, TooWide
from feasvqc._backends.prospects import better_formulation, warn_if_hopeless
from feasvqc._backends.runner import Request, Runner
from feasvqc._core.budget import Budget
from feasvqc._core.types import Device
from feasvqc._results import summary
from feasvqc.gas._circuit import Prepare, one_rotation, queue_search
from feasvqc.gas._oracles import Oracle

_MAX_GATES = 10**7  # of one circuit; each takes about 1 kB
_SPARSE_BYTES = 24  # the least that the sparse device keeps for an amplitude


class DeviceSearch:
    """The open device, and the circuit for any number of rotations.

    The start takes ``width`` wires, and its search space is ``size``.
    """

    def __init__(
        self, budget: Budget, device: Device, width: int, size: float, oracle: Oracle, seed: int
    ) -> None:
        self._width, self._size, self._oracle = width, size, oracle
        value_qubits = oracle.rounded.value_qubits
        register = f"{value_qubits} value qubits, which a coarser precision makes fewer"
        if work_qubits := oracle.num_wires - value_qubits:
            register += f", and {work_qubits} work qubits, which cost feasvqc.sparse nothing"
        try:
            self.runner = Runner(budget, device, self._width + oracle.num_wires, seed)
        except TooWide as error:
            raise ValueError(f"{error}. The circuit includes {register}") from None

        assert self.runner.sampler is not None
        opened, ansatz = self.runner.sampler.device, oracle.form.ansatz
        states = int(min(size, ansatz.num_states if isinstance(ansatz, Enumerable) else 2**width))
        amplitudes = states * oracle.spread
        if opened.name == "feasvqc.sparse" and amplitudes * _SPARSE_BYTES > opened.max_memory:
            cause = f"{summary.count(states)} states"
            if oracle.spread > 1:
                cause += f", with {register}; oracle='arithmetic' needs one for each state"
            raise ValueError(
                f"the circuit has {summary.count(amplitudes)} non-zero amplitudes, too many for "
                f"feasvqc.sparse: {cause}. Leave the device out to emulate the search, or give it "
                f"a larger max_memory. {BY_WINDOWS}"
            )

    def refuse_depth(self, rotations: float) -> None:
        """Raise if a circuit of this many rotations is too long to build."""
        gates = rotations * self._oracle.num_gates
        if gates > _MAX_GATES:
            raise ValueError(
                f"a search space of {summary.count(self._size)} needs circuits of over "
                f"{summary.count(gates)} gates; set max_queries or time_limit, or leave the "
                f"device out to emulate the search. {BY_WINDOWS}"
            )

    def request(self, prepare: Prepare, oracle: Oracle, threshold: int, rotations: int) -> Request:
        """The circuit that amplifies the levels below ``threshold``."""
        circuit = partial(queue_search, prepare, oracle, threshold, rotations)
        return Request(circuit, rotations=rotations)

    def warn_if_hopeless(self, prepare: Prepare) -> None:
        """On a chip, a search is of no use unless its circuits of one rotation are."""
        form, width = self._oracle.form, self._width + self._oracle.num_wires
        circuit = one_rotation(prepare, self._oracle)
        advice = partial(better_formulation, form.problem)
        warn_if_hopeless(self.runner.chip, circuit, width, form.ansatz.num_variables, advice)
