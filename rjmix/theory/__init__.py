"""The identities of Nobile (2004). They hold for any data, component family and sampler."""

from rjmix.theory.nonempty import bounds, log_k_given_h
from rjmix.theory.priors import log_prior_k

__all__ = ["bounds", "log_k_given_h", "log_prior_k"]
