"""Diagonal Hamiltonians of PennyLane and Qiskit, as terms in bits."""

import numbers
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from feasvqc._core.types import Name, Operator
from feasvqc._objectives.spins import in_bits
from feasvqc._problems import inputs

_MAX_MATRIX_WIRES = 8  # of an observable that is known by its matrix only
_ROUNDING = 1e-12  # relative to the largest coefficient

Word: TypeAlias = Mapping[object, str]  # the Pauli letter on each wire


def is_hamiltonian(value: object) -> bool:
    """Whether this is an operator of PennyLane, or Qiskit's ``SparsePauliOp``."""
    return hasattr(value, "pauli_rep") or hasattr(value, "to_sparse_list")


def terms_in_bits(hamiltonian: Operator) -> dict[tuple[Name, ...], float]:
    """The terms by their wires, with ``Z = 1 - 2x``. Every wire has one, if only of zero."""
    if hasattr(hamiltonian, "pauli_rep"):
        wires, words = list(hamiltonian.wires), _pennylane_words(hamiltonian)
    else:
        wires, words = list(range(hamiltonian.num_qubits)), _qiskit_words(hamiltonian)
    numbered = all(isinstance(wire, numbers.Integral) and int(wire) >= 0 for wire in wires)
    names = inputs.names("the Hamiltonian", wires if numbered else map(str, wires), len(wires))
    place = {wire: index for index, wire in enumerate(wires)}

    terms: dict[tuple[Name, ...], float] = defaultdict(float, {(name,): 0 for name in names})
    for word, coefficient in _diagonal(words):
        factors = tuple(names[index] for index in sorted(place[wire] for wire in word))
        for term, value in in_bits([(factors, (-1) ** len(word) * coefficient)], factors):
            terms[term] += value
    return dict(terms)


def _diagonal(words: list[tuple[Word, complex]]) -> Iterator[tuple[Word, float]]:
    noise = _ROUNDING * max((abs(coefficient) for _, coefficient in words), default=0)
    for word, coefficient in words:
        spelled = " @ ".join(f"{letter}({wire!r})" for wire, letter in word.items()) or "I"
        if set(word.values()) - {"Z"}:
            if abs(coefficient) > noise:
                raise ValueError(f"the Hamiltonian must be diagonal, but it holds {spelled}")
        elif abs(coefficient.imag) > noise:
            raise ValueError(f"the coefficient of {spelled} must be real, not {coefficient}")
        else:
            yield word, coefficient.real


def _pennylane_words(operator: Operator) -> list[tuple[Word, complex]]:
    if operator.pauli_rep is not None:
        return [(word, complex(value)) for word, value in operator.pauli_rep.items()]
    import pennylane as qp

    sentence = _pauli_sentence(qp.simplify(operator))
    return [(word, complex(value)) for word, value in sentence.items()]


def _pauli_sentence(operator: Operator) -> Operator:
    """Sums are taken apart, and what has no Pauli form, such as a projector, goes by its matrix."""
    import pennylane as qp

    if operator.pauli_rep is not None:
        return operator.pauli_rep
    if isinstance(operator, qp.ops.Sum):
        return sum(map(_pauli_sentence, operator.operands), qp.pauli.PauliSentence())
    if len(operator.wires) > _MAX_MATRIX_WIRES:
        raise ValueError(
            f"{operator.name} acts on more than {_MAX_MATRIX_WIRES} wires; write it in Pauli Z"
        )
    return qp.pauli_decompose(qp.matrix(operator), wire_order=operator.wires, pauli=True)


def _qiskit_words(operator: Operator) -> list[tuple[Word, complex]]:
    try:
        entries = operator.simplify(atol=0, rtol=0).to_sparse_list()
        return [
            (dict(zip(wires, letters, strict=True)), complex(value))
            for letters, wires, value in entries
        ]
    except TypeError:
        raise ValueError("the Hamiltonian must be a SparsePauliOp with no free parameter") from None
