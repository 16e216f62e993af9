"""Traces of k and h in, findings out. Nothing here knows the sampler."""
