"""The peaks: what each holds, where they part, and who belongs to which."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from rjmix.base import FloatArray, InputError, IntArray, whole_number
from rjmix.model.families.normal import Normal
from rjmix.model.new_values import new_values
from rjmix.model.observations import Observations, are_counts, row_ends, row_index
from rjmix.model.scale import in_user_units, on_scale
from rjmix.runs.run import Run
from rjmix.summaries import strips
from rjmix.summaries.cutoffs import crossing, cutoff_table, log_odds, refuse_cutoffs_of_table
from rjmix.summaries.density import resolvable
from rjmix.summaries.joining import Joined
from rjmix.summaries.memberships import distinct_rows
from rjmix.summaries.mixtures import (
    FEWEST_DRAWS,
    Mixtures,
    block_slices,
    by_variable,
    estimate_columns,
    interval_ends,
    warning_of_few_draws,
)
from rjmix.summaries.peak_counts import valleys_of
from rjmix.summaries.peaks_of_table import PeakMixtures, match_peaks
from rjmix.summaries.printed import printed
from rjmix.summaries.valleys import Valleys

_STRIPS = 480


@dataclass(frozen=True, eq=False)
class PeakCurves:
    """On the model's scale, as (peak, strip): Pr(peak | true value), and Pr(peak and strip)."""

    edges: FloatArray
    membership: FloatArray
    joint: FloatArray

    @property
    def centers(self) -> FloatArray:
        return strips.midpoints(self.edges)


@dataclass(frozen=True, eq=False, repr=False)
class Peaks:
    """The separate peaks, numbered from 1 by their places.

    `components` has a row for each: its weight (posterior mean), and its mean, sd and median
    (posterior medians), with central credible intervals at `level`. All are in the user's units.
    In several variables it has `mean[a]` and `sd[a]`, or on a log scale their geometric forms.
    """

    number: int
    level: float
    components: pd.DataFrame
    warnings: tuple[str, ...]
    _run: Run = field(repr=False)
    _cutoffs: pd.DataFrame = field(repr=False)
    _shares: PeakCurves | PeakMixtures = field(repr=False)

    @property
    def cutoffs(self) -> pd.DataFrame:
        """The value between each two neighbours at which either is equally probable."""
        refuse_cutoffs_of_table(self._run.observations)
        return self._cutoffs

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """The probability of each peak (columns) for each input row, in the order of the input."""
        return self._membership_table(self._run.modelled)

    def classify(self, values: Any, *, errors: Any = None) -> pd.DataFrame:
        """The probability of each peak for one or more new values, as `Groups.classify` takes."""
        new = new_values(values, errors, self._run.observations)
        return self._membership_table(on_scale(new, self._run.prior.log))

    def _membership_table(self, observations: Observations) -> pd.DataFrame:
        if isinstance(self._shares, PeakMixtures):
            table = self._shares.memberships(observations)
        else:
            table = _memberships(observations, self._shares)
        return pd.DataFrame(table, index=row_index(observations), columns=self.components.index)

    def __repr__(self) -> str:
        heading = f"{self.number} peak{'s' * (self.number > 1)}"
        tables = [self.components, self._cutoffs][: 1 + bool(len(self._cutoffs))]
        texts = [printed(table, self._run.observations) for table in tables]
        heading += f", with {100 * self.level:g}% credible intervals"
        return "\n".join([heading, *texts, *self.warnings])


def find_peaks(run: Run, number: int | None, level: float) -> Peaks:
    """The peaks of the draws that have this number of them; by default the likeliest."""
    ends, valleys, log = interval_ends(level), valleys_of(run), run.prior.log
    chosen = _chosen(valleys.peaks, number)
    drawn = valleys.mixtures.take(chosen)
    if isinstance(valleys, Joined):
        return _of_table(run, match_peaks(run.modelled, drawn, valleys.labels[chosen]), level)
    mixtures = resolvable(run, drawn)
    floors, middles = _landmarks(valleys, chosen)
    edges = strips.strip_edges(run.modelled, mixtures, _STRIPS, reach=6)
    mass, centers = strips.strip_masses(drawn, edges), strips.midpoints(edges)
    mass /= mass.sum(axis=1, keepdims=True)

    figures, crossings, curves = [], [], []
    beyond_last = np.ones(mass.shape)
    for peak in range(middles.shape[1]):
        beyond = np.zeros(mass.shape)
        if peak < floors.shape[1]:
            left, low, high = (
                mixtures.components.center < floors[:, [peak]],
                middles[:, peak],
                middles[:, peak + 1],
            )
            beyond = _beyond_valley(mixtures, left, low, high, centers)
            crossings.append(crossing(mixtures, left, ~left, low, high))
        membership, beyond_last = beyond_last - beyond, beyond
        figures.append(_figures(mass * membership, edges, log))
        curves.append([membership.mean(axis=0), (mass * membership).mean(axis=0)])
    by_name = {name: np.transpose([each[name] for each in figures]) for name in figures[0]}
    if counts := are_counts(run.modelled):
        by_name["median"] = np.rint(by_name["median"])
    index = pd.RangeIndex(1, len(figures) + 1, name="peak")
    notes = (
        _warning_beyond_limits(run, middles),
        None if counts else _warning_of_outliers(edges, [joint for _, joint in curves]),
        warning_of_few_draws("peaks", len(chosen), "this number of them"),
    )
    return Peaks(
        number=len(figures),
        level=float(level),
        components=pd.DataFrame(estimate_columns(by_name, ends), index=index),
        warnings=tuple(filter(None, notes)),
        _run=run,
        _cutoffs=cutoff_table(crossings, ends, log),
        _shares=PeakCurves(edges, *np.swapaxes(curves, 0, 1)),
    )


def _of_table(run: Run, found: PeakMixtures, level: float) -> Peaks:
    figures = {"weight": found.outlines.weight} | found.figures(run.prior.log)
    columns = estimate_columns(
        by_variable(figures, run.observations.variables), interval_ends(level)
    )
    # Far fewer draws are judged here than in one variable, so fewer must do.
    shortage = warning_of_few_draws(
        "peaks", len(found.mixtures), "this number of them", FEWEST_DRAWS
    )
    return Peaks(
        number=found.outlines.width,
        level=float(level),
        components=pd.DataFrame(columns, pd.RangeIndex(1, found.outlines.width + 1, name="peak")),
        warnings=tuple(filter(None, [shortage])),
        _run=run,
        _cutoffs=pd.DataFrame(),
        _shares=found,
    )


def curves_of(peaks: Peaks) -> PeakCurves:
    """How the peaks of one variable share its axis."""
    curves = peaks._shares  # noqa: SLF001
    assert isinstance(curves, PeakCurves)
    return curves


def outlines_of(peaks: Peaks) -> Mixtures:
    """The weight, mean and covariance of each peak in several variables, in each draw."""
    found = peaks._shares  # noqa: SLF001
    assert isinstance(found, PeakMixtures)
    return found.outlines


def _chosen(counts: IntArray, number: int | None) -> IntArray:
    """The positions of the draws to describe, refusing a number that too few of them have."""
    draws = np.bincount(counts)
    number = int(draws.argmax()) if number is None else whole_number("number", number)
    positions = np.flatnonzero(counts == number)
    if len(positions) < (needed := min(FEWEST_DRAWS, draws.max() / 4)):
        usable = " or ".join(map(str, np.flatnonzero(draws >= needed)))
        raise InputError(
            f"{len(positions)} of {len(counts):,} draws have {number} separate peaks, which is too "
            f"few. Choose {usable}. For groups that overlap, use the h groups instead."
        )
    return positions


def _landmarks(valleys: Valleys, chosen: IntArray) -> tuple[FloatArray, FloatArray]:
    """The places of the valleys and of the middles of the peaks, each as (draw, number)."""
    edges, is_valley = valleys.edges, valleys.is_valley[chosen]
    centers, basin = strips.midpoints(edges), np.cumsum(is_valley, axis=1)
    # A lone outlier can be a peak's highest point, so its middle is taken by mass.
    mass = valleys.density[chosen] * np.diff(edges)
    below = [np.cumsum(mass * (basin == peak), axis=1) for peak in range(basin[0, -1] + 1)]
    middles = [(each >= each[:, -1:] / 2).argmax(axis=1) for each in below]
    floors = np.nonzero(is_valley)[1].reshape(len(chosen), -1)
    return centers[floors], centers[np.transpose(middles)]


def _beyond_valley(
    mixtures: Mixtures, left: np.ndarray, low: FloatArray, high: FloatArray, x: FloatArray
) -> FloatArray:
    """The probability that a true value is of a peak above the valley, as (draw, x).

    Between the middles `low` and `high`, components count for the side on which their means lie.
    Outside them there is no doubt, so that a wide component cannot reach round its neighbour.
    """
    beyond = (x > high[:, None]).astype(float)
    near = (x >= low.min()) & (x <= high.max())
    places = np.broadcast_to(x[near], (len(mixtures), near.sum()))
    between = (places >= low[:, None]) & (places <= high[:, None])
    odds = log_odds(mixtures, left, ~left, places)
    beyond[:, near] = np.where(between, expit(odds), beyond[:, near])
    return beyond


def _figures(mass: FloatArray, edges: FloatArray, log: bool) -> dict[str, FloatArray]:
    """One peak's figures in each draw, from its probability of each strip."""
    weight = mass.sum(axis=1)
    law = mass / np.maximum(weight, 1e-300)[:, None]
    centers, rows = strips.midpoints(edges), np.arange(len(mass))

    def moments(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        mean = law @ x
        return mean, np.sqrt((law * (x - mean[:, None]) ** 2).sum(axis=1))

    below = np.cumsum(law, axis=1)
    at = (below >= 0.5).argmax(axis=1)
    past = (below[rows, at] - 0.5) / np.maximum(law[rows, at], 1e-300)
    median = in_user_units(edges[at + 1] - np.clip(past, 0, 1) * np.diff(edges)[at], log)
    mean, sd = moments(np.minimum(in_user_units(centers, log), 1e150))
    figures = {"weight": weight, "mean": mean, "sd": sd, "median": median}
    return figures | ({"geometric_sd": in_user_units(moments(centers)[1], log)} if log else {})


def _memberships(observations: Observations, curves: PeakCurves) -> FloatArray:
    """Pr(peak | row), as (row, peak). A row sharper than its strip is read off the curve."""
    centers, widths = curves.centers, np.diff(curves.edges)
    rows, repeats = distinct_rows(observations)
    lower, upper = row_ends(observations)
    x, blur = observations.x[rows], (upper - lower)[rows]
    table = np.transpose([np.interp(x, centers, curve) for curve in curves.membership])
    if are_counts(observations):  # a count's interval is no doubt about its value
        return table[repeats]
    if observations.errors is not None:
        blur += observations.errors[rows]
    wide = np.flatnonzero(blur > np.interp(x, centers, widths) / 2)
    kernels = Normal(centers, widths / 12**0.5)  # each stands for a strip, whatever the family
    joint = curves.joint + 1e-200 * curves.membership
    for part in block_slices(len(wide), len(centers)):
        logs = kernels.log_likelihood(observations, rows[wide[part]])
        logs = np.maximum(logs, -1e300)
        weights = joint @ np.exp(logs - logs.max(axis=0))
        table[wide[part]] = (weights / weights.sum(axis=0)).T
    return table[repeats]


def _warning_beyond_limits(run: Run, middles: FloatArray) -> str | None:
    low, high = strips.measured_range(run.modelled)
    places = np.median(middles, axis=0)
    hidden = [str(peak + 1) for peak in np.flatnonzero((places < low) | (places > high))]
    if not hidden:
        return None
    return (
        f"Peak {' and peak '.join(hidden)}: the values lie beyond a limit, at an open end. The "
        "share is known, but the place and spread are mostly the prior's."
    )


def _warning_of_outliers(edges: FloatArray, joint: list[FloatArray]) -> str | None:
    centers, pulled = strips.midpoints(edges), []
    for peak, mass in enumerate(joint, start=1):
        quartiles = np.interp([0.25, 0.75], np.cumsum(mass) / mass.sum(), edges[1:])
        if np.cov(centers, aweights=mass, ddof=0) > (5 * np.ptp(quartiles)) ** 2:
            pulled.append(str(peak))
    if not pulled:
        return None
    return f"Peak {' and peak '.join(pulled)}: far values pull the mean and sd. Use the median."
