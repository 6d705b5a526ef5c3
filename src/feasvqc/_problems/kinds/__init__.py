"""The built-in kinds of problem, one a file."""
