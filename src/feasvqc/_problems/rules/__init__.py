"""Further rules on a problem: which variables they are in, and how they get onto qubits."""
