"""Plots of results. Each draws on `ax`, or on a new figure, and returns the axes.

In several variables, `peaks`, `density` and `memberships` draw the two that part the groups best.
No plot changes matplotlib's settings. Arrowheads mark limits. A far outlier is not drawn, but is
counted under the axis. Letters that the font lacks come from another font, or a warning says so.
"""

from collections.abc import Sequence
from typing import Literal, cast

from matplotlib.axes import Axes

from rjmix.api.cluster import Clustering, answer_of
from rjmix.api.fit import Fit, assessment_of
from rjmix.api.report import audit_of
from rjmix.base import InputError, documented_by
from rjmix.diagnostics.result import Audit
from rjmix.model.features import Feature
from rjmix.report.plots import checks
from rjmix.report.plots.choice import plots_of
from rjmix.report.plots.line import LinePlots
from rjmix.summaries.variants import Comparison

__all__ = [
    "comparison",
    "density",
    "groups",
    "memberships",
    "pairs",
    "peaks",
    "posterior",
    "predictive",
    "residuals",
    "traces",
]

_documented = documented_by("""
    Parameters
    ----------
    fit
        A `Fit`.
    result
        A `Fit` or an `Audit`.
    number
        How many to draw; by default the likeliest number.
    h
        How many components to draw; by default the likeliest number.
    level
        The probability of the band and the intervals.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result is of another kind, or an argument cannot be used, as when too few draws have
        the number asked for.
""")


@_documented
def groups(
    result: Clustering, *, number: int | None = None, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The data, coloured by the groups of `rjmix.cluster`: by default the likeliest number.

    Parameters
    ----------
    result
        A `Clustering`.
    """
    if not isinstance(result, Clustering):
        raise InputError(
            f"The groups plot needs the result of rjmix.cluster, not {type(result).__name__}."
        )
    plots = plots_of(answer_of(result).fit.run, level)
    return plots.pairs(ax, result.groups(number, level), None)


@_documented
def peaks(
    fit: Fit, *, number: int | None = None, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The data and their density, shaded by peak, with the cut-offs and their intervals."""
    plots = plots_of(assessment_of(fit, "The peaks plot").run, level)
    return plots.peaks(ax, fit.peaks(number, level))


@_documented
def density(fit: Fit, *, h: int | None = None, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The data, the predictive density with its band, and `h` groups: by default the likeliest."""
    plots = plots_of(assessment_of(fit, "The density plot").run, level)
    return plots.groups(ax, fit.groups(h, level=level))


@_documented
def memberships(fit: Fit, *, h: int | None = None, ax: Axes | None = None) -> Axes:
    """The probability that a true value belongs to each of `h` groups, stacked to 1."""
    return plots_of(assessment_of(fit, "The memberships plot").run).memberships(ax, fit.groups(h))


@_documented
def pairs(
    fit: Fit,
    *,
    of: Literal["groups", "peaks"] = "groups",
    number: int | None = None,
    variables: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Every two `variables`, in a grid of child axes, with the rows coloured by group or by peak.

    By default it has up to five variables, those that part the groups best, and the most probable
    `number` of groups. On the diagonal is each with its fitted density; one variable has only that.

    Parameters
    ----------
    of
        What the colours show: "groups" or "peaks".
    variables
        The names of those to draw.
    """
    run = assessment_of(fit, "The pairs plot").run
    if of not in ("groups", "peaks"):
        raise InputError(f'of must be "groups" or "peaks", not {of!r}.')
    return plots_of(run).pairs(
        ax, fit.groups(number) if of == "groups" else fit.peaks(number), variables
    )


@_documented
def predictive(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The data as measured, beside what the model predicts with errors, rounding and limits.

    Each bin has the predicted mean, and the range in which 95% of new samples of this size fall.

    Raises
    ------
    InputError
        If the result is of another kind, or has several variables.
    """
    run = assessment_of(fit, "The predictive plot").run
    run.model.require(Feature.PREDICTIVE)
    return cast(LinePlots, plots_of(run)).predictive(ax)


@_documented
def posterior(result: Fit | Audit, *, ax: Axes | None = None) -> Axes:
    """The posteriors of k and h with two Monte Carlo errors, the prior of k and Nobile's bound."""
    return checks.draw_posterior(ax, audit_of(result))


@_documented
def residuals(result: Fit | Audit, *, ax: Axes | None = None) -> Axes:
    """f† with two standard errors, as estimated and after projection onto the constraints.

    f†(k) is the part of the marginal likelihood of k that no smaller k accounts for, so it cannot
    be negative. Where errors are small, the axis is logarithmic away from 0 to show the tail.
    """
    return checks.draw_residuals(ax, audit_of(result))


@_documented
def traces(fit: Fit, *, of: Literal["h", "k"] = "h", ax: Axes | None = None) -> Axes:
    """The chains of h, or of k, side by side: evenly spaced sweeps, and the means of stretches.

    Parameters
    ----------
    of
        "h" or "k".
    """
    record = assessment_of(fit, "The traces plot").run.record
    if of not in ("h", "k"):
        raise InputError(f'of must be "h" or "k", not {of!r}.')
    return checks.draw_traces(ax, getattr(record, of), of)


@_documented
def comparison(result: Comparison, *, ax: Axes | None = None) -> Axes:
    """A row for each variant: its peaks, its h, and its evidence against the first.

    Parameters
    ----------
    result
        A `Comparison`.
    """
    if not isinstance(result, Comparison):
        raise InputError(f"The comparison plot needs a Comparison, not {type(result).__name__}.")
    return checks.draw_variants(ax, result)
