"""Training any circuit by its angles, and measuring it: what VQE and QAOA share."""
