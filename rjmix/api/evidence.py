"""`evidence`: the marginal likelihood of each k."""

import math
import warnings
from dataclasses import replace
from typing import Any

from rjmix.base import RjmixWarning, whole_number
from rjmix.marginal_likelihood.by_k import evidence_by_k
from rjmix.marginal_likelihood.importance_sampling import LIMITS_OF_TABLES
from rjmix.marginal_likelihood.result import Evidence
from rjmix.marginal_likelihood.working_priors import Runner
from rjmix.model.as_modelled import as_modelled
from rjmix.model.families.normal import Normal
from rjmix.model.observations import as_observations
from rjmix.model.prior import Prior, check_prior, family_of
from rjmix.model.scale import warning_of_large_errors
from rjmix.runs.options import MOST_CHAINS, choose_seed
from rjmix.runs.progress import reporter
from rjmix.sampler.chains import problem_for
from rjmix.sampler.lengths import default_lengths
from rjmix.sampler.record import Settings

_BURN, _LARGE, _FEWEST = 250, 2000, 2000
_LARGE_IF_NORMAL = 30_000  # up to this n, the sampler refits such components all at once
# (largest n, the default length as a multiple of a fit's). In a tiny sample most components are
# empty at a large k, and h mixes slowly among them. A large one has longer walks.
_LENGTHS = ((30, 2.0), (_LARGE, 0.5), (math.inf, 0.45))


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
    usual = default_lengths(observations, prior, binning=False)
    if sweeps is None:
        multiple = next(multiple for most, multiple in _LENGTHS if observations.n <= most)
        sweeps = max(round(usual.sweeps * multiple), _FEWEST)
    sweeps = whole_number("sweeps", sweeps)
    chains = whole_number("chains", chains, least=2, most=MOST_CHAINS)
    cores = None if cores is None else whole_number("cores", cores)
    plain = family_of(prior) is Normal and not (observations.variables or observations.truncation)
    settles_soon = observations.n <= (_LARGE_IF_NORMAL if plain else _LARGE)
    burn = min(_BURN if settles_soon else 2 * _BURN, usual.burn)
    settings = Settings("fast", chains, seed, burn, False, False)
    problem = problem_for(observations, prior, settings)
    notes = (*observations.notes, *filter(None, [warning_of_large_errors(observations, prior.log)]))
    with reporter(progress) as watch:
        result = evidence_by_k(Runner(problem, settings, sweeps, cores, watch), notes)
    if result.unresolved and observations.variables:
        result = replace(result, warnings=(*result.warnings, LIMITS_OF_TABLES))
    for sentence in result.warnings:
        warnings.warn(sentence, RjmixWarning, stacklevel=2)
    return result
