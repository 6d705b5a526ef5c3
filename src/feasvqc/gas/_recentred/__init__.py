"""Grover adaptive search from a start that follows the incumbent."""
