"""`evidence`: the marginal likelihood of each k."""

import warnings
from dataclasses import replace
from typing import Any

from rjmix.base import RjmixWarning, whole_number
from rjmix.marginal_likelihood.by_k import evidence_by_k
from rjmix.marginal_likelihood.importance_sampling import LIMITS_OF_TABLES
from rjmix.marginal_likelihood.result import Evidence
from rjmix.marginal_likelihood.working_priors import Runner
from rjmix.model.as_modelled import as_modelled
from rjmix.model.observations import as_observations
from rjmix.model.prior import Prior, check_prior
from rjmix.model.scale import warning_of_large_errors
from rjmix.runs.options import MOST_CHAINS, choose_seed
from rjmix.runs.progress import reporter
from rjmix.sampler.chains import problem_for
from rjmix.sampler.lengths import evidence_lengths
from rjmix.sampler.record import Settings


def evidence(
    data: Any,
    prior: Prior | None = None,
    *,
    seed: int | None = None,
    sweeps: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    progress: bool | None = None,
) -> Evidence:
    """Estimate log f(x | k) for each k up to the prior's kmax, with standard errors.

    For exact values f is a density, and for rounded or censored ones a probability. Values are
    never binned. `sweeps` is the length, for each chain, of the longest of several runs; the other
    arguments are those of `fit`. The prior on k affects only `posterior_k`.
    """
    observations, prior, seed = as_observations(data), check_prior(prior), choose_seed(seed)
    observations = as_modelled(observations, prior)
    usual = evidence_lengths(observations, prior)
    sweeps = usual.sweeps if sweeps is None else whole_number("sweeps", sweeps)
    chains = whole_number("chains", chains, least=2, most=MOST_CHAINS)
    cores = None if cores is None else whole_number("cores", cores)
    settings = Settings("fast", chains, seed, usual.burn, False, False)
    problem = problem_for(observations, prior, settings)
    notes = (*observations.notes, *filter(None, [warning_of_large_errors(observations, prior.log)]))
    with reporter(progress) as watch:
        result = evidence_by_k(Runner(problem, settings, sweeps, cores, watch), notes)
    if result.unresolved and observations.variables:
        result = replace(result, warnings=(*result.warnings, LIMITS_OF_TABLES))
    for sentence in result.warnings:
        warnings.warn(sentence, RjmixWarning, stacklevel=2)
    return result
