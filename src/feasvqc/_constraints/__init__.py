"""Constraints, from a model as it was written to one sparse system in integers."""
