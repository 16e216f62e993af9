"""A fit in words: the sentence that answers the question, and what to beware of."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rjmix._common import FloatArray
from rjmix.diagnostics.mixing import FEWEST_MOVES, count_moves
from rjmix.theory.priors import parse_prior

if TYPE_CHECKING:
    from rjmix.diagnostics.checking import Audit
    from rjmix.posterior.fit import Fit

_PRESSING = 0.01
_TIED = 0.01
_LONG_REST = 1000
_STRAYING = 0.001  # the share of its sweeps that a run at rest may spend elsewhere


def most_probable(probabilities: FloatArray) -> int:
    """The mode of a distribution listed from 1."""
    return int(np.argmax(probabilities)) + 1


def _chance(probability: float) -> str:
    # A finite run never shows certainty.
    return "probability above 0.99" if probability > 0.99 else f"probability {probability:.2f}"


def _groups(posterior_h: FloatArray, mcse: FloatArray | None) -> str:
    h, *others = np.argsort(-posterior_h, kind="stable") + 1
    low, high = np.searchsorted(np.cumsum(posterior_h), [0.05, 0.95]) + 1
    spread = f"; 90% interval {low} to {high}" if low < high else ""
    # Another seed could put a close second first.
    if others and mcse is not None:
        pair = np.sort([h, others[0]])
        if np.ptp(posterior_h[pair - 1]) < min(2 * mcse[pair - 1].sum(), _TIED):
            return f"h = {pair[0]} or {pair[1]} groups ({_chance(posterior_h[h - 1])} each{spread})"
    return f"h = {h} group{'s' * int(h > 1)} ({_chance(posterior_h[h - 1])}{spread})"


def _components(posterior_k: FloatArray, prior_k: FloatArray) -> str:
    k = most_probable(posterior_k)
    support = (
        "fixed by the prior" if np.count_nonzero(prior_k) == 1 else _chance(posterior_k[k - 1])
    )
    return f"k = {k} ({support})"


def _rests(fit: Fit) -> bool:
    """Whether several long chains, from different starts, hardly left one h though free to."""
    chains, sweeps = fit.h.shape
    free = int(np.count_nonzero(fit._audit.prior_k)) > 1
    if not (free and chains > 1 and sweeps >= _LONG_REST):
        return False
    away = np.count_nonzero(fit.h != most_probable(fit.posterior_h))
    return bool(away <= _STRAYING * fit.h.size) and count_moves(fit.h) < FEWEST_MOVES


def _doubt(fit: Fit, audit: Audit) -> str | None:
    h, k = most_probable(fit.posterior_h), most_probable(fit.posterior_k)
    if audit.verdict == "inconsistent":
        fault = "fails its check"
    elif audit.converged:
        return None
    elif _rests(fit):
        return (
            f"Every chain, started from few components or many, settled on h = {h} for the groups "
            f"present, which points to k = {k}; but a run that hardly moves cannot show that it "
            "has converged."
        )
    else:
        fault = "has not converged"
    return (
        f"The run {fault}, so do not rely on it: so far it leans to h = {h} for the groups "
        f"present and k = {k} for the components."
    )


def answer(fit: Fit, audit: Audit) -> str:
    """One sentence on h and k, no surer than the run allows."""
    prior_only = fit._record.settings.prior_only
    if doubt := _doubt(fit, audit):
        return f"Under the prior alone, {doubt[0].lower()}{doubt[1:]}" if prior_only else doubt
    groups = _groups(fit.posterior_h, audit.posterior_h_mcse)
    components = _components(fit.posterior_k, audit.prior_k)
    if prior_only:
        lead = f"The prior alone, ignoring the values, favours {groups}"
    else:
        lead = f"The data most probably hold {groups}"
    # The two modes are of two margins, and need not go together: that of k can lie below h's.
    return f"{lead}; the likeliest number of components, empty ones included, is {components}."


def _stopped_early(fit: Fit) -> str | None:
    goal, held = fit._goal, fit.k.shape[1]
    way_on = "Continue it with fit.extend() or rjmix resume."
    if held < goal.sweeps:
        return f"The run stopped after {held:,} of {goal.sweeps:,} sweeps a chain. {way_on}"
    if goal.mcse is None:
        return None
    error, converged = fit._precision
    if converged and error <= goal.mcse:
        return None
    state = f"the largest error is {error:.2g}" if converged else "it has not converged"
    if held == goal.max_sweeps:
        return (
            f"The run hit its cap of {held:,} sweeps a chain before reaching mcse = {goal.mcse:g}: "
            f"{state}. Extend it with a higher max_sweeps."
        )
    return f"The run stopped before reaching mcse = {goal.mcse:g}: {state}. {way_on}"


def _presses_against_kmax(fit: Fit) -> str | None:
    last, kmax = fit.posterior_k[-1], len(fit.posterior_k)
    # Weights and a fixed k end where the user meant them to; only a named law is cut.
    was_cut = kmax > 1 and parse_prior(fit.prior.k).family != "weights"
    if not was_cut or last < _PRESSING or fit._record.settings.prior_only:
        return None
    return (
        f"The posterior presses against kmax: k = {kmax} has {_chance(last)}, so the answer "
        "depends on where the prior was cut. Raise kmax, or choose a prior on k that falls off."
    )


def cautions(fit: Fit, audit: Audit) -> list[str]:
    """Every warning of a fit, once each: the data first, then the run, then the checks."""
    unsettled = "Convergence is not shown." if _rests(fit) else "The run has not converged."
    sentences = [
        *fit.observations.notes,
        *fit._record.notes,
        _stopped_early(fit),
        _presses_against_kmax(fit),
        None if audit.converged else f"{unsettled} {audit.advice}",
        f"The run fails its check. {audit.reason}" if audit.verdict == "inconsistent" else None,
        *audit.warnings,
    ]
    return list(dict.fromkeys(filter(None, sentences)))
