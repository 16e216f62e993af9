"""The log-likelihood of all the data at drawn mixtures. It is recorded, and no move needs it."""

import math
from typing import Any

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.families.background import Background
from rjmix.model.families.family import Family
from rjmix.model.families.mixture import log_mixture_blocks
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.sampler.collapsed.problem import ConjugateProblem
from rjmix.sampler.jit import WIDTH, entry, lanes, load, special, store
from rjmix.sampler.jit.lanes import aligned_empty


def log_likelihoods(
    problem: ConjugateProblem, weight: FloatArray, components: Family, rest: Any = None
) -> FloatArray:
    """In the user's units, for mixtures of (draw, component).

    `rest` is the weight of the background in each, if there is one.
    """
    total, data = np.full(len(weight), problem.offset), problem.distinct
    if problem.prior_only:
        return total
    if isinstance(components, MultivariateComponents) and not problem.is_measured:
        return total + _of_normals(problem, weight, components)
    every_row, frequencies = np.arange(len(data.x)), data.times
    background = None if problem.background is None else Background(rest, problem.background)
    for draws, rows, logs in log_mixture_blocks(weight, components, data, every_row, background):
        total[draws] += (logs * frequencies[rows]).sum(axis=1)
    return total


def _of_normals(
    problem: ConjugateProblem, weight: FloatArray, components: MultivariateComponents
) -> FloatArray:
    """Rounding counts as a normal error of the same variance, as it does in the summaries."""
    present, variables = weight > 0, components.mean.shape[-1]
    normals = components[present].blurred(problem.modelled.rounding_widths / math.sqrt(12))
    whitening = np.linalg.inv(normals.roots)
    heights = np.log(weight[present]) + np.log(np.einsum("cvv->cv", whitening)).sum(axis=1)
    heights -= variables * special.LOG_ROOT_TWO_PI
    firsts = np.append(0, np.cumsum(present.sum(axis=1)))
    room, totals = aligned_empty((variables + weight.shape[1], WIDTH)), np.zeros(len(weight))
    mean, whitening = map(np.ascontiguousarray, (normals.mean, whitening))
    arguments = problem.tiles, firsts, heights, mean, whitening, room, totals
    kernel = entry(sum_over_rows, "normal")
    kernel.load(arguments, lambda kept: None)
    kernel(*arguments)
    return totals


def sum_over_rows(
    tiles: FloatArray,
    firsts: IntArray,
    heights: FloatArray,
    mean: FloatArray,
    whitening: FloatArray,
    room: FloatArray,
    totals: FloatArray,
) -> None:
    """Add to `totals`. The components of all draws lie end to end, each draw's from its first."""
    variables = mean.shape[1]
    for tile in range(len(tiles)):
        start = tile * (variables + 1) * WIDTH
        frequencies = load(tiles, start + variables * WIDTH)
        zero = frequencies * 0.0
        for draw in range(totals.size):
            first, count, top = firsts[draw], firsts[draw + 1] - firsts[draw], zero - math.inf
            for at in range(first, first + count):
                distance = zero
                for i in range(variables):
                    offset = load(tiles, start + i * WIDTH) - mean[at, i]
                    store(room, i * WIDTH, offset)
                    score = offset * whitening[at, i, i]
                    for j in range(i):
                        score = score + load(room, j * WIDTH) * whitening[at, i, j]
                    distance = distance + score * score
                term = heights[at] - lanes.smaller(distance, 1e300) * 0.5
                store(room, (variables + at - first) * WIDTH, term)
                top = lanes.larger(top, term)
            density = zero
            for place in range(variables, variables + count):
                below = load(room, place * WIDTH) - top
                density = density + special.exp2(below * (1 / special.LOG_2))
            totals[draw] += lanes.total((top + special.log(density)) * frequencies)
