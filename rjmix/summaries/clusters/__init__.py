"""The answer of `cluster`: groups of any single-peaked shape, joined from components."""
