"""Whether a run has converged, and what to do when it has not."""

import math

import numpy as np

from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.inputs import Traces
from rjmix.diagnostics.mixing import FEWEST_MOVES, Chains, Mixing, count_moves

LARGEST_RHAT = 1.01
LEAST_ESS = 400
LONG_REST = 1000
_MOST_SHARE_AWAY = 0.001  # of its sweeps, that a run at rest may spend at another h


def at_rest(h: Chains) -> bool:
    """Whether several long chains, from different starts, hardly left one h."""
    if len(h) < 2 or min(map(len, h)) < LONG_REST or count_moves(h) >= FEWEST_MOVES:
        return False
    usual = np.median(h[0])
    away = sum(int(np.count_nonzero(chain != usual)) for chain in h)
    return away <= _MOST_SHARE_AWAY * sum(map(len, h))


def h_is_concentrated(traces: Traces) -> bool:
    """Whether h is at rest where the model allows that. The likelihood then shows the mixing."""
    return traces.may_rest and traces.h is not None and at_rest(traces.h)


def _never_moved(name: str, traces: Traces) -> str:
    chains = traces.h if name == "h" and traces.h is not None else traces.k
    values = sorted({int(chain[0]) for chain in chains})
    if len(values) > 1:
        return (
            f"The chains are stuck at different values of {name} ({values[0]} to {values[-1]}). "
            "Run many more sweeps, or use a sampler that moves."
        )
    agreement = "the one chain" if len(chains) == 1 else f"all {len(chains)} chains"
    return (
        f"{name} stayed at {values[0]} in {agreement}, so R-hat and the effective sample size are "
        "undefined and the Monte Carlo errors are nominal. Clear groups in a large sample do this, "
        "and so does a stuck sampler. Long chains that agree after starting from few and from many "
        f"components favour the first; run more sweeps to see {name} move."
    )


def _advice(name: str, mixing: Mixing) -> str | None:
    if mixing.ess < LEAST_ESS or not mixing.rhat <= LARGEST_RHAT:
        factor = max(2, math.ceil(2 * LEAST_ESS / mixing.ess))
        rhat = f"{mixing.rhat:.3f}" if math.isfinite(mixing.rhat) else "undefined"
        return (
            f"For {name}, the effective sample size is {mixing.ess:,.0f} (at least {LEAST_ESS} is "
            f"needed) and R-hat is {rhat} (at most {LARGEST_RHAT}). Run at least {factor:,} times "
            "as many sweeps, and lengthen the burn-in if the chains still disagree."
        )
    if mixing.moves < FEWEST_MOVES:
        return (
            f"{name} changed only {mixing.moves} times, too few to judge how it mixes, so the "
            f"Monte Carlo errors are nominal. Run on until it has changed {FEWEST_MOVES} times."
        )
    return None


def _with_fixed_k(
    h: Mixing | None, likelihood: Mixing | None, exact: bool
) -> tuple[bool | None, str | None]:
    """A constant is no fault here, so the evidence is whatever else moves."""
    watched = {"h": h} if h is not None and math.isfinite(h.ess) else {}
    if likelihood is not None and likelihood.moves:
        # An h that rarely leaves k is what clear groups should give.
        watched = {name: m for name, m in watched.items() if m.ess < LEAST_ESS}
        watched["the log-likelihood"] = likelihood
    if not watched and not exact:
        return None, (
            "k is fixed and nothing else given here moves, so these traces cannot show whether the "
            "run has converged. Look at the traces of its parameters."
        )
    advice = next(filter(None, (_advice(name, mixing) for name, mixing in watched.items())), None)
    return advice is None, advice


def judge_convergence(
    traces: Traces, k: Mixing, h: Mixing | None, likelihood: Mixing | None, assumptions: Assumptions
) -> tuple[bool | None, str | None]:
    """Whether the run has converged (None if nothing can tell), and else what to do."""
    one_h = int(assumptions.possible_h.sum()) == 1
    if assumptions.fixed:
        return _with_fixed_k(h, likelihood, exact=one_h)
    watched = {"k": k} if h is None or one_h else {"h": h, "k": k}
    if likelihood is not None and h_is_concentrated(traces):
        watched = {"the log-likelihood": likelihood} | ({"k": k} if k.moves >= FEWEST_MOVES else {})
    # The slower of the two gives the advice that is enough for both.
    for name, mixing in sorted(watched.items(), key=lambda item: -item[1].inverse_ess):
        if advice := _advice(name, mixing) if mixing.moves else _never_moved(name, traces):
            return False, advice
    return True, None
