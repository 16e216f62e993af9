"""Redraw k and the empty components from their exact law given the nonempty ones.

By Nobile (2004) eqs. (48) and (53), k given h does not depend on the data.
"""

from numpy.random import Generator

from rjmix.base import FloatArray
from rjmix.sampler.components.hierarchy import draw_from_prior, draw_weight
from rjmix.sampler.components.state import Chain, ScaledModel, scale_weights
from rjmix.sampler.fast.shapes import draw_shape
from rjmix.sampler.jit import kernel


@kernel
def redraw_empties(model: ScaledModel, k_given_h: FloatArray, chain: Chain, rng: Generator) -> bool:
    """`k_given_h[h - 1]` is the cumulative law of k. Returns whether anything changed."""
    status, components = chain.status[0], chain.components
    h, pick = status.h, rng.random()
    k = h
    while pick >= k_given_h[h - 1, k - 1]:
        k += 1
    if k == h == status.k:
        return False
    kept, kept_weight = 0, 0.0
    for j in range(status.k):
        if components[j].members > 0:
            kept_weight += components[j].weight
            components[kept] = components[j]
            kept += 1
    # The nonempty keep their ratios; together they are one part of a Dirichlet draw.
    total = draw_weight(model.n + h * model.concentration, rng)
    scale_weights(components, h, total / kept_weight)
    for j in range(h, k):
        draw_from_prior(model, status, components[j], rng)
        draw_shape(model, components[j], rng)
        components[j].weight = draw_weight(model.concentration, rng)
        total += components[j].weight
    scale_weights(components, k, 1.0 / total)
    status.k = k
    return True
