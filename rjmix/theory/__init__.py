"""The identities of Nobile (2004). They hold for any data, component family and sampler.

Arrays start at k = 1 or h = 1. `kmax=None` is a prior on k without an upper limit, and `length`
is how many values to list: by default kmax, or 30 without an upper limit.
"""

from rjmix.theory.classes import class_patterns, log_f_from_classes, log_f_star_from_classes
from rjmix.theory.decomposition import (
    f_beyond_n,
    f_dagger,
    f_star,
    log_f_from_dagger,
    log_f_from_star,
)
from rjmix.theory.links import log_link
from rjmix.theory.nonempty import (
    bounds,
    extreme_posterior,
    log_f_given_h,
    log_h_given_k,
    log_k_given_h,
    posterior_h,
    posterior_k,
    prior_h,
)
from rjmix.theory.priors import log_prior_k

__all__ = [
    "bounds",
    "class_patterns",
    "extreme_posterior",
    "f_beyond_n",
    "f_dagger",
    "f_star",
    "log_f_from_classes",
    "log_f_from_dagger",
    "log_f_from_star",
    "log_f_given_h",
    "log_f_star_from_classes",
    "log_h_given_k",
    "log_k_given_h",
    "log_link",
    "log_prior_k",
    "posterior_h",
    "posterior_k",
    "prior_h",
]
