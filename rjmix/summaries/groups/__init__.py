"""Sets of groups: their labels, figures, memberships and cut-offs."""
