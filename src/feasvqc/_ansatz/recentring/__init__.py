"""An ansatz biased towards an incumbent: its angles, and its own shots at a small cost each."""
