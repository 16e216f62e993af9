"""The shapes that a component may have: one file for each family."""
