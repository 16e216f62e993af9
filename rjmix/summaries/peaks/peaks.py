"""The groups that are separate peaks, whatever their shapes."""

import numpy as np

from rjmix.base import FloatArray, whole_number
from rjmix.findings import on_groups
from rjmix.findings.finding import Finding
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import draws_with
from rjmix.summaries.groups.group_set import JoinedGroups, Sharing
from rjmix.summaries.groups.memberships import remainder
from rjmix.summaries.peaks import in_vectors, on_line
from rjmix.summaries.peaks.peak_counts import valleys_of
from rjmix.summaries.peaks.valleys import Valleys

PULLED = 5  # a peak's sd over the range between its quartiles, from which far values dominate it
_SUSPECTS = 200  # the rows at each end of a variable, among which a peak's farthest is sought


class Peaks(JoinedGroups):
    """The separate peaks, numbered from 1 by their places.

    Attributes
    ----------
    components, level
        As for `Clusters`, but no value is left out of the figures. In several variables a log scale
        adds ``geometric_mean[a]``.

    Notes
    -----
    In each draw, a component goes to the side of the valley on which its mean lies, and a value
    between two peaks' medians is shared in proportion to the densities of the two sides. A value
    beyond the median of the first or last peak belongs wholly to it. So a far outlier shifts that
    peak's mean and sd, but hardly its median; a warning then names the row.
    """

    _noun = "peak"


def find_peaks(run: Run, number: int | None, level: float) -> Peaks:
    """The peaks of the draws that have this number of them; by default the likeliest."""
    valleys = valleys_of(run)
    if number is None:
        number = int(np.bincount(valleys.peaks).argmax())
    number = whole_number("number", number, least=0 if run.prior.background else 1)
    advice = "For groups that overlap, use the h groups."
    chosen = draws_with(number, valleys.peaks, f"{number} separate peaks", advice)
    if not number:
        return Peaks._none(run, valleys.mixtures.take(chosen), level)  # noqa: SLF001
    found: on_line.PeakCurves | in_vectors.JoinedComponents
    if isinstance(valleys, Valleys):
        found, figures, findings = on_line.describe(run, valleys, chosen)
    else:
        found = in_vectors.matched(run.data, valleys.mixtures.take(chosen), valleys.labels[chosen])
        figures, findings = in_vectors.figures_of(run, found), []
    findings += _pulled(run, found, *found.shapes())
    return Peaks._of(run, found, figures, level, findings, found.enough_draws)  # noqa: SLF001


def _pulled(run: Run, peaks: Sharing, quartiles: FloatArray, sd: FloatArray) -> list[Finding]:
    """Name the farthest row of each peak whose sd is that of a few far values.

    `sd` is (peak, variable) on the model's scale, and `quartiles` has the two on a first axis.
    """
    excess, findings = sd / np.ptp(quartiles, axis=0), []
    seen = np.flatnonzero(run.data.times)
    for peak in np.flatnonzero(excess.max(axis=1) > PULLED).tolist():
        variable = int(excess[peak].argmax())
        x = run.data.x.reshape(len(run.data.x), -1)[:, variable]
        order = seen[np.argsort(x[seen])]
        order = order[~np.isnan(x[order])]
        rows = np.union1d(order[:_SUSPECTS], order[-_SUSPECTS:])
        shares = peaks.memberships(run.data.take(rows))
        rows = rows[np.column_stack([shares, remainder(shares)]).argmax(axis=1) == peak]
        distance = np.abs(x[rows] - quartiles[:, peak, variable].mean())
        far = run.model.sample.cell(rows[distance.argmax()], variable) if rows.size else None
        findings.append(on_groups.pulled_peak(peak + 1, far))
    return findings
