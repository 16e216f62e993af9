"""The arguments of the public functions, described once. A function adds only what is its own."""

from rjmix.base import documented_by

documented = documented_by("""
    Parameters
    ----------
    log_f
        The log marginal likelihoods, from k = 1.
    log_f_star
        log f*, from k = 1.
    log_f_dagger
        log f†, from h = 1.
    classes
        A label for each component. Those with one label share a prior.
    n
        The sample size.
    k_prior
        The prior on k, as `k` of `rjmix.Prior`.
    kmax
        The largest k. Beside a prior on k, None is no limit.
    concentration
        Of the Dirichlet prior on the weights.
    length
        How many values to list.

    Returns
    -------
    numpy.ndarray
        From k = 1, or from h = 1 for a function of h.

    Raises
    ------
    InputError
        If an argument is out of range, or a prior on k is improper.
""")
