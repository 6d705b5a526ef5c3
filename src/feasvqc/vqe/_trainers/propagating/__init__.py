"""`GuardedDescent` on guards that propagate: its windows grow along conflicts."""
