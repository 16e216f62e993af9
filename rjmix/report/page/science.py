"""The parts of a page that show the data: the peaks, the groups, and how well the model fits."""

import numpy as np

from rjmix.base import InputError
from rjmix.diagnostics.result import likeliest_h
from rjmix.findings import on_fit
from rjmix.findings.finding import first, texts
from rjmix.report.page import tables
from rjmix.report.page.parts import PageTable, Picture, Section
from rjmix.report.page.pictures import WHOLE_PAGE, render, wide_picture
from rjmix.report.plots import pairs
from rjmix.report.plots.choice import plots_of
from rjmix.report.plots.line import LinePlots
from rjmix.runs.run import Run
from rjmix.summaries.assessment import Assessment
from rjmix.summaries.clusters.groups import Clusters
from rjmix.summaries.density.goodness_of_fit import can_show_misfit
from rjmix.summaries.groups.components import Groups, find_groups
from rjmix.summaries.peaks.peaks import Peaks, find_peaks

_LEVEL = 0.95
_SAME_LABELS = 0.98  # the share of rows from which two pictures of them would look the same


def science(fit: Assessment, h: int | None, number: int | None) -> list[Section]:
    run, family, by_h = fit.run, fit.run.family.name, np.asarray(fit.audit.posterior_h)
    plots, peaks, groups = plots_of(run, _LEVEL), find_peaks(run, number, _LEVEL), None
    text = f"A group that one {family} component cannot match takes several."
    try:
        groups = find_groups(run, likeliest_h(fit.audit) if h is None else h, _LEVEL)
    except InputError as refusal:
        if h is not None:
            raise
        text = f"No groups are shown: {refusal}"
    if groups is not None and not groups.h:
        groups, text = None, "Given h = 0 there are no groups: every row is background."
    if isinstance(plots, LinePlots):
        of_peaks, of_groups = _line_pictures(plots, peaks, groups)
        table, fits = tables.group_table, [_fit_section(fit, plots)]
    else:
        of_peaks, of_groups = _pair_pictures(plots, peaks, groups)
        table, fits = tables.variable_table, []
    numbers = tables.number_table(family, fit.peak_counts.posterior(), by_h)
    notes = texts(fit.cautions, "note")
    listed = [table(run, peaks)] if peaks.number else []
    return [
        Section("peaks", "Peaks", [of_peaks, *listed, numbers], notes=notes),
        Section(
            "groups",
            f"{family.capitalize()} groups",
            [*of_groups, table(run, groups)] if groups else [],
            text,
        ),
        *fits,
    ]


def _line_pictures(
    plots: LinePlots, peaks: Peaks, groups: Groups | None
) -> tuple[Picture, list[Picture]]:
    caption = (
        "The density of a new value, averaged over all numbers of components, with its pointwise "
        "95% credible band."
    )
    if peaks.number > 1:
        caption += " Colours share it among the numbered peaks."
    of_peaks = wide_picture("The data and their peaks", caption, lambda ax: plots.peaks(ax, peaks))
    if groups is None or groups.h == 1:
        return of_peaks, []
    caption = "At each true value, the height of a band is the probability of that group."
    if not groups.distinct:
        caption += " Some labels cannot be told apart; see the table."
    return of_peaks, [
        Picture(
            f"The {plots.run.family.name} components",
            "Dashed curves are the numbered groups of the table.",
            render(lambda ax: plots.groups(ax, groups)),
        ),
        Picture(
            "Who belongs to which group", caption, render(lambda ax: plots.memberships(ax, groups))
        ),
    ]


def _pair_pictures(
    plots: pairs.PairPlots, peaks: Peaks, groups: Groups | None
) -> tuple[Picture, list[Picture]]:
    """If each peak is one of the groups, one picture serves both."""
    of_peaks = plots.scatter(peaks)
    if groups is None:
        return _pair_picture(plots, of_peaks, "peak"), []
    of_groups = plots.scatter(groups)
    if peaks.number == groups.h and np.mean(of_peaks.labels == of_groups.labels) >= _SAME_LABELS:
        return _pair_picture(plots, of_groups, "peak", "Each peak is one of the groups below."), []
    return _pair_picture(plots, of_peaks, "peak"), [_pair_picture(plots, of_groups, "group")]


def _pair_picture(plots: pairs.PairPlots, scatter: pairs.Scatter, what: str, *more: str) -> Picture:
    variables, total = scatter.best_variables(pairs.MOST_VARIABLES), scatter.mean.shape[1]
    caption = [
        f"Each row has the colour of its likeliest {what}, and is hollow if that has a probability "
        f"below {pairs.SURE}. Each variable alone has its histogram and its fitted density.",
        *more,
    ]
    if plots.run.prior.background:
        caption.append("Rows of the background are grey.")
    if plots.data.errors is not None:
        some = f", for {pairs.MOST_BARS} of the rows" if len(plots.rows) > pairs.MOST_BARS else ""
        caption.append(f"Bars reach one error to either side{some}. The fit is of true values.")
    if plots.data.gaps:
        caption.append("A row is drawn where it has both cells.")
    if scatter.outlined:
        caption.append(f"An ellipse holds {pairs.COVERED:.0%} of a group.")
    if total > len(variables) and scatter.weight.size:
        caption.append(f"Of the {total} variables, these part the {what}s best.")
    if len(plots.rows) == pairs.MOST_POINTS:
        caption.append(f"{len(plots.rows):,} rows are drawn.")
    size = WHOLE_PAGE[0], 4.2 + 0.9 * len(variables)
    grid = render(lambda ax: plots.grid(ax, scatter, variables), size)
    narrow = render(lambda ax: plots.best_pair(ax, scatter))
    return Picture(f"The data and their {what}s", " ".join(caption), grid, narrow)


def _fit_section(fit: Assessment, plots: LinePlots) -> Section:
    verdict = "The counts show no plain misfit. That does not make each component a real group."
    if misfit := first(fit.cautions, on_fit.misfit):
        verdict = misfit.text
    elif not can_show_misfit(fit.run.data.n):
        verdict = "These are too few values to test the fit."
    picture = wide_picture(
        "The data beside the model's prediction",
        "The prediction includes each value's error, rounding or limit. If the model fits, the "
        "data end within the band in about 19 bins of 20.",
        plots.predictive,
    )
    return Section("fit", "Does the model fit?", [picture], verdict)


def cluster_parts(run: Run, groups: Clusters) -> list[Picture | PageTable]:
    plots = plots_of(run, groups.level)
    if not isinstance(plots, LinePlots):
        picture = _pair_picture(plots, plots.scatter(groups), "group")
        return [picture, tables.variable_table(run, groups)] if groups.number else [picture]
    caption = "The density of a new value, with its pointwise 95% credible band."
    if groups.number > 1:
        caption += " Colours share it among the numbered groups."
    title = "The data and their groups"
    picture = wide_picture(title, caption, lambda ax: plots.peaks(ax, groups))
    return [picture, tables.group_table(run, groups)]
