"""What a reader of a fit should beware of, in the model or in the run."""

from rjmix.findings.finding import warning
from rjmix.findings.numbers import chance

_WAY_ON = "Continue it with fit.extend() or rjmix resume."


@warning
def logs_fit_better() -> str:
    return (
        "These values are positive, and fit far better as logarithms. Fit again with --log, or "
        "log=True: on this scale, skew takes many components and can hide a group."
    )


@warning
def misfit(
    observed: float, expected: float, low: float, high: float, errors: bool, advice: str
) -> str:
    """The bin from `low` to `high` fits worst. `errors` is whether the values have any."""
    where = f"from {low:.4g} to {high:.4g}"
    if low == -float("inf"):
        where = f"below {high:.4g}"
    elif high == float("inf"):
        where = f"above {low:.4g}"
    if errors:
        advice = f"The errors may be too large. Otherwise: {advice[0].lower()}{advice[1:]}"
    return (
        f"The model does not fit these data: {observed:,.0f} values lie {where}, where it expects "
        f"{expected:,.0f}. {advice}"
    )


@warning
def groups_beyond_limits(groups: int, below: float | None, above: float | None) -> str:
    limits = {"below": below, "above": above}
    sides = [f"{side} {end:.4g}" for side, end in limits.items() if end is not None]
    return (
        f"About {groups} of the h groups {'lies' if groups == 1 else 'lie'} wholly beyond the "
        f"detection limits, or in an open-ended bin ({' or '.join(sides)}). The data show how many "
        "values are there, but not how many groups, nor their means and sds: those are the prior's."
    )


@warning
def presses_against_kmax(kmax: int, probability: float) -> str:
    return (
        f"The posterior presses against kmax: k = {kmax} has {chance(probability)}, so the answer "
        "depends on where the prior was cut. Raise kmax, or choose a prior on k that falls off."
    )


@warning
def cut_short(sweeps: int, planned: int) -> str:
    return f"The run stopped after {sweeps:,} of {planned:,} sweeps a chain. {_WAY_ON}"


@warning
def mcse_not_reached(mcse: float, error: float | None, cap: int | None) -> str:
    """`error` is None if the run has not converged, and `cap` unless the run has hit it."""
    state = "it has not converged" if error is None else f"the largest error is {error:.2g}"
    if cap is None:
        return f"The run stopped before reaching mcse = {mcse:g}: {state}. {_WAY_ON}"
    return (
        f"The run hit its cap of {cap:,} sweeps a chain before reaching mcse = {mcse:g}: {state}. "
        "Extend it with a higher max_sweeps."
    )


@warning
def nothing_added(sweeps: int) -> str:
    return (
        f"The run is finished at {sweeps:,} sweeps a chain, so nothing is added. To go on, give "
        "more sweeps (--sweeps), a smaller mcse (--mcse) or a higher cap (--max-sweeps)."
    )


@warning
def not_converged(at_rest: bool, advice: str | None) -> str:
    return f"{'Convergence is not shown' if at_rest else 'The run has not converged'}. {advice}"


@warning
def fails_check(reason: str) -> str:
    return f"The run fails its check. {reason}"


@warning
def not_kept(reason: str) -> str:
    return f"{reason} This fit is not kept."
