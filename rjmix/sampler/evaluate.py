"""The likelihood of given mixtures, by the kernels that the samplers use."""

import numpy as np

from rjmix.base import FloatArray
from rjmix.sampler.cells import Cells
from rjmix.sampler.compiling import entry
from rjmix.sampler.problem import Problem
from rjmix.sampler.scan import BLOCK, Scratch, block_of, fresh_log_likelihood, make_scratch
from rjmix.sampler.state import COMPONENT, Components

_CELLS_AT_ONCE = 10**7  # so that Ctrl-C is heard between calls


def log_likelihoods(
    problem: Problem, weight: FloatArray, mean: FloatArray, precision: FloatArray
) -> FloatArray:
    """Of the data in its own units, for standardised parameters of shape (mixture, component)."""
    mixtures = np.zeros(weight.shape, COMPONENT)
    mixtures["weight"], mixtures["mean"], mixtures["precision"] = weight, mean, precision
    result = np.full(len(mixtures), problem.offset)
    scratch = make_scratch(weight.shape[1], BLOCK)
    step = max(1, _CELLS_AT_ONCE // problem.data.counts.size)
    for start in range(0, len(mixtures), step):
        part = slice(start, start + step)
        _add_log_likelihoods(problem.data, mixtures[part], scratch, result[part])
    return result


@entry
def _add_log_likelihoods(
    data: Cells, mixtures: Components, scratch: Scratch, result: FloatArray
) -> None:
    for at in range(result.size):
        for start in range(0, data.counts.size, BLOCK):
            block = block_of(data, start)
            result[at] += fresh_log_likelihood(block, mixtures[at], mixtures.shape[1], scratch)
