"""Poisson components for counts that repeat, at a cost that follows the distinct ones."""
