"""`evidence`: the marginal likelihood of each k."""

from typing import Any

from rjmix.base import whole_number
from rjmix.findings.finding import as_finding, warn
from rjmix.marginal_likelihood.by_k import evidence_by_k
from rjmix.marginal_likelihood.result import Evidence
from rjmix.marginal_likelihood.working_priors import Runner
from rjmix.model.features import Feature
from rjmix.model.model import resolve
from rjmix.model.prior import Prior
from rjmix.runs.options import MOST_CHAINS, check_cores, choose_seed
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
    """Estimate the log marginal likelihood of each k up to kmax, with standard errors.

    Parameters
    ----------
    data
        As for `rjmix.fit`. Values are never binned.
    prior : Prior
        Its prior on k affects only `posterior_k`.
    sweeps
        The length, for each chain, of the longest of several runs. By default it is twice an
        ordinary fit's for up to 30 values, half for up to 2,000, and 0.45 times above.
    seed, chains, cores, progress
        As for `rjmix.fit`.

    Returns
    -------
    Evidence

    Raises
    ------
    InputError
        If the data or an argument cannot be used. A table with gaps, errors or a background is
        refused.

    Notes
    -----
    For exact values the marginal likelihood is a density, and for rounded or censored ones a
    probability. So compare two results only if they treat rounding and limits alike. On a log scale
    it is still that of the values, not of their logarithms.
    """
    model, seed = resolve(data, prior), choose_seed(seed)
    model.require(Feature.EVIDENCE)
    usual = evidence_lengths(model)
    sweeps = usual.sweeps if sweeps is None else whole_number("sweeps", sweeps)
    chains = whole_number("chains", chains, least=2, most=MOST_CHAINS)
    cores = check_cores(cores)
    settings = Settings("fast", chains, seed, usual.burn, False, False)
    problem = problem_for(model, settings)
    with reporter(progress) as watch:
        result = evidence_by_k(Runner(problem, settings, sweeps, cores, watch), model.findings)
    warn(map(as_finding, result.warnings))
    return result
