"""What a reader of a fit should beware of."""

import numpy as np

from rjmix.diagnostics.result import Audit
from rjmix.model.families.skewed import Skewed
from rjmix.model.observations import are_counts
from rjmix.model.scale import warning_of_large_errors
from rjmix.runs.run import Run
from rjmix.summaries.goodness_of_fit import warning_beyond_limits, warning_of_misfit
from rjmix.summaries.headline import chance, most_probable, rests
from rjmix.summaries.log_advice import TRY_LOGS, favours_logs
from rjmix.theory.priors import parse_prior

_PRESSING = 0.01


def _stopped_early(run: Run, audit: Audit) -> str | None:
    goal, held = run.goal, run.sweeps
    way_on = "Continue it with fit.extend() or rjmix resume."
    if held < goal.sweeps:
        return f"The run stopped after {held:,} of {goal.sweeps:,} sweeps a chain. {way_on}"
    if goal.mcse is None:
        return None
    errors = [each for each in (audit.posterior_k_mcse, audit.posterior_h_mcse) if each is not None]
    error, converged = max(map(np.max, errors), default=np.inf), audit.converged
    if converged and error <= goal.mcse:
        return None
    state = f"the largest error is {error:.2g}" if converged else "it has not converged"
    if held == goal.max_sweeps:
        return (
            f"The run hit its cap of {held:,} sweeps a chain before reaching mcse = {goal.mcse:g}: "
            f"{state}. Extend it with a higher max_sweeps."
        )
    return f"The run stopped before reaching mcse = {goal.mcse:g}: {state}. {way_on}"


def _presses_against_kmax(run: Run, audit: Audit) -> str | None:
    last, kmax = audit.posterior_k[-1], len(audit.posterior_k)
    # Weights and a fixed k end where the user meant them to; only a named law is cut.
    was_cut = kmax > 1 and parse_prior(run.prior.k).family != "weights"
    if not was_cut or last < _PRESSING or run.record.settings.prior_only:
        return None
    return (
        f"The posterior presses against kmax: k = {kmax} has {chance(last)}, so the answer "
        "depends on where the prior was cut. Raise kmax, or choose a prior on k that falls off."
    )


def _on_the_model(run: Run, audit: Audit) -> list[str | None]:
    if run.record.settings.prior_only or run.observations.variables:
        return []
    if are_counts(run.observations):
        return [warning_of_misfit(run)]
    # The advice rests on normal fits, and a skewed component does the work of about two of those.
    could_gain = not run.prior.log and most_probable(audit.posterior_h) > 1 + (run.family is Skewed)
    return [
        TRY_LOGS if could_gain and favours_logs(run.observations) else None,
        warning_of_misfit(run),
        warning_beyond_limits(run),
    ]


def cautions(run: Run, audit: Audit) -> list[str]:
    """Every warning of a fit, once each: on the data, the model, the run, and then the checks."""
    unsettled = "Convergence is not shown." if rests(run, audit) else "The run has not converged."
    sentences = [
        *run.observations.notes,
        warning_of_large_errors(run.observations, run.prior.log),
        *_on_the_model(run, audit),
        *run.record.notes,
        _stopped_early(run, audit),
        _presses_against_kmax(run, audit),
        None if audit.converged else f"{unsettled} {audit.advice}",
        f"The run fails its check. {audit.reason}" if audit.verdict == "inconsistent" else None,
        *audit.warnings,
    ]
    return list(dict.fromkeys(filter(None, sentences)))
