"""The likelihood of given mixtures, which the collapsed sampler itself never needs."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.model.families.family import Family
from rjmix.model.families.mixture import log_mixture_blocks
from rjmix.model.observations import altered, row_counts, tally
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.collapsed.state import NO_LIKELIHOOD


def log_likelihoods(
    problem: ConjugateProblem, weight: FloatArray, components: Family
) -> FloatArray:
    """Of all the data in the user's units, for mixtures of (draw, component)."""
    total = np.full(len(weight), problem.offset)
    data, counts = problem.modelled, row_counts(problem.modelled)
    if problem.family == NO_LIKELIHOOD:
        return total
    if not data.variables:  # counts have few distinct values
        values, counts = tally(data, slice(None))
        data = altered(data, x=values)
    for draws, rows, logs in log_mixture_blocks(weight, components, data, np.arange(len(counts))):
        total[draws] += (logs * counts[rows]).sum(axis=1)
    return total
