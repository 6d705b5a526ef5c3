"""Guards that propagate and probe. `plan` has the rule."""
