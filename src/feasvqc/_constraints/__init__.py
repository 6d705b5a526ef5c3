"""Linear constraints: in integers row by row, and as one sparse system."""
