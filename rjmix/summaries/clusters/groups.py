"""The groups of the draws that have one number of them: their figures, members and cut-offs."""

from dataclasses import dataclass, replace

import numpy as np

from rjmix.base import FloatArray, counted, whole_number
from rjmix.findings import on_clusters
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data, Points
from rjmix.model.spaces import LineSpace
from rjmix.runs.run import Run
from rjmix.summaries.clusters.joining import Grouping
from rjmix.summaries.draws import strips
from rjmix.summaries.draws.mixtures import FEWEST_DRAWS, Mixtures, draws_with, evenly_spaced
from rjmix.summaries.draws.resolvable import resolvable
from rjmix.summaries.groups.cutoffs import crossing
from rjmix.summaries.groups.group_set import JoinedGroups, Sharing
from rjmix.summaries.groups.memberships import mean_classification, remainder
from rjmix.summaries.peaks import on_line
from rjmix.summaries.peaks.in_vectors import JoinedComponents, figures_of, matched, normals_with

NOTED_STRAY = 0.02  # the share of rows from which it is said that the figures leave them out
_DESCRIBED_DRAWS = 300
_WIDENINGS = 3.0 ** np.arange(8)  # each a third as likely as the last, as in a Cauchy's tails


class Clusters(JoinedGroups):
    """The groups that `rjmix.cluster` finds, numbered from 1 by their means.

    Attributes
    ----------
    components
        A data frame with a row for each: its `weight` (posterior mean), and its `mean`, `sd` and
        `median` (posterior medians), with central credible intervals. All are in the user's units.
        On a log scale there is also the `geometric_sd`. In several variables each figure is given
        for each, as ``mean[a]``. Outliers, and tails that several groups share, are left out of the
        figures.
    level
        The probability of the intervals, which are in the columns that end in ``_lower`` and
        ``_upper``.
    """

    _noun = "group"


def find_clusters(run: Run, grouping: Grouping, number: int, level: float) -> Clusters:
    number = whole_number("number", number, least=0 if run.prior.background else 1)
    chosen = draws_with(number, grouping.numbers, counted(number, "group"))
    chosen = chosen[evenly_spaced(len(chosen), _DESCRIBED_DRAWS)]
    mixtures = grouping.mixtures.take(chosen)
    if not number:
        return Clusters._none(run, mixtures, level)  # noqa: SLF001
    joined = matched(run.data, mixtures, grouping.labels[chosen])
    findings: list[Finding] = []
    found: Sharing
    if isinstance(run.model.space, LineSpace):
        found, figures = _on_line(run, joined)
        if hidden := on_line.beyond_limits(run.data, joined.outlines.components.center):
            findings.append(on_clusters.hidden_groups(hidden))
    else:
        found = joined if run.prior.background else WithStrays(**vars(joined))
        figures = figures_of(run, joined)
    if not run.prior.background:
        held = figures["weight"].sum(axis=1, keepdims=True)
        figures["weight"] = figures["weight"] / held
        if (stray := 1 - held.mean()) >= NOTED_STRAY:
            findings.append(on_clusters.strays_left_out(stray))
    return Clusters._of(run, found, figures, level, findings, FEWEST_DRAWS)  # noqa: SLF001


@dataclass(frozen=True, eq=False)
class WithStrays(JoinedComponents):
    """What the stray components hold of a row goes to the groups' tails."""

    def memberships(self, data: Data, progress: bool | None = False) -> FloatArray:
        table = super().memberships(data, progress)
        stray = remainder(table)
        if (rows := np.flatnonzero(stray > 1e-6)).size:
            table[rows] += stray[rows, None] * by_tails(self.outlines, data.take(rows))
        return table / table.sum(axis=1, keepdims=True)


def by_tails(outlines: Mixtures, data: Data) -> FloatArray:
    """Pr(group | row), if each group were its typical normal outline with very heavy tails."""
    (means, covariances), number = outlines.typical(), outlines.width
    group, widening = (a.ravel() for a in np.meshgrid(np.arange(number), _WIDENINGS))
    widened = covariances[group] * widening[:, None, None] ** 2
    normals = normals_with(means[None, group], widened[None])
    weight = outlines.weight.mean(axis=0)[group] / widening
    belongs = group == np.arange(number)[:, None]
    return mean_classification(data, Mixtures(weight[None], normals, group[:1]), belongs[None])


def _on_line(
    run: Run, joined: JoinedComponents
) -> tuple[on_line.PeakCurves, dict[str, FloatArray]]:
    drawn, belongs = joined.mixtures, joined.belongs.swapaxes(0, 1)
    smooth = resolvable(run, drawn)
    edges = strips.strip_edges(run.line, smooth, on_line.STRIPS, on_line.REACH)

    def masses_of(mixtures: Mixtures, sets: np.ndarray) -> FloatArray:
        parts = (replace(mixtures, weight=mixtures.weight * members) for members in sets)
        return np.array([strips.strip_masses(part, edges) for part in parts])

    masses = masses_of(drawn, belongs)
    stray = masses_of(smooth, np.asarray(belongs.sum(axis=0, keepdims=True) == 0)) + 1e-300
    shares = stray * by_tails(joined.outlines, Points(strips.midpoints(edges))).T[:, None]
    shares += masses if smooth is drawn else masses_of(smooth, belongs)
    shares /= shares.sum(axis=0)
    centers = joined.outlines.components.center.T
    crossings = [
        crossing(smooth, *belongs[at : at + 2], *np.sort(centers[at : at + 2], axis=0))
        for at in range(len(belongs) - 1)
    ]
    return on_line.curves_of(run, edges, list(masses), list(shares), crossings, drawn.chain)
