"""Which warnings and notes a fit gets."""

import numpy as np

from rjmix.diagnostics.result import Audit
from rjmix.findings import on_fit
from rjmix.findings.finding import Finding
from rjmix.model.features import Feature
from rjmix.runs.run import Run
from rjmix.summaries.density.goodness_of_fit import groups_beyond_limits, misfit
from rjmix.summaries.density.log_advice import advice_on_logs
from rjmix.summaries.headline import is_at_rest, most_probable
from rjmix.theory.priors import parse_prior

_PRESSING = 0.01


def cautions(run: Run, audit: Audit) -> list[Finding]:
    """Once each: on the data, the model, the run, and then the checks."""
    found = [
        *run.model.findings,
        *([] if run.record.settings.prior_only else _on_the_model(run, audit)),
        *run.record.notes,
        _stopped_early(run, audit),
        None if audit.converged else on_fit.not_converged(is_at_rest(run, audit), audit.advice),
        on_fit.fails_check(audit.reason) if audit.verdict == "inconsistent" else None,
    ]
    return list(dict.fromkeys(filter(None, found)))


def _on_the_model(run: Run, audit: Audit) -> list[Finding | None]:
    found = [_presses_against_kmax(run, audit)]
    if run.model.supports(Feature.PREDICTIVE):
        # The advice rests on normal fits, and a component that bends does the work of two of those.
        could_gain = most_probable(audit.posterior_h) > (2 if run.family.bends else 1)
        logs = advice_on_logs(run.model) if could_gain else None
        found += [logs, misfit(run), groups_beyond_limits(run)]
    return found


def _stopped_early(run: Run, audit: Audit) -> Finding | None:
    goal, held = run.goal, run.sweeps
    if held < goal.sweeps:
        return on_fit.cut_short(held, goal.sweeps)
    errors = [each for each in (audit.posterior_k_mcse, audit.posterior_h_mcse) if each is not None]
    error = max(map(np.max, errors), default=np.inf) if audit.converged else None
    if goal.mcse is None or (error is not None and error <= goal.mcse):
        return None
    return on_fit.mcse_not_reached(goal.mcse, error, held if held == goal.max_sweeps else None)


def _presses_against_kmax(run: Run, audit: Audit) -> Finding | None:
    last, kmax = audit.posterior_k[-1], len(audit.posterior_k)
    # Weights and a fixed k end where the user meant them to; only a named law is cut.
    was_cut = kmax > 1 and parse_prior(run.prior.k).family != "weights"
    return on_fit.presses_against_kmax(kmax, last) if was_cut and last >= _PRESSING else None
