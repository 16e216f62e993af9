"""The peaks of one variable: the valleys share the axis out, strip by strip."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from rjmix.base import FloatArray, IntArray
from rjmix.findings import on_groups
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.model.families.normal import Normal
from rjmix.runs.progress import tracked
from rjmix.runs.run import Run
from rjmix.summaries.draws import strips
from rjmix.summaries.draws.mixtures import Mixtures, block_slices
from rjmix.summaries.draws.resolvable import resolvable
from rjmix.summaries.groups.cutoffs import Crossing, crossing, log_odds
from rjmix.summaries.groups.group_set import ENOUGH_DRAWS, Sharing
from rjmix.summaries.peaks.valleys import Valleys

STRIPS, REACH = 480, 6  # the strips go this many spreads from each component


@dataclass(frozen=True, eq=False)
class PeakCurves(Sharing):
    """As (peak, strip): Pr(peak | true value), and Pr(peak and strip)."""

    edges: FloatArray
    membership: FloatArray
    joint: FloatArray
    between: list[Crossing]

    enough_draws = ENOUGH_DRAWS

    def at(self, x: FloatArray) -> FloatArray:
        """Pr(peak | true value), as (peak, x)."""
        return np.array([np.interp(x, strips.midpoints(self.edges), p) for p in self.membership])

    def memberships(self, data: Data, progress: bool | None = False) -> FloatArray:
        """A row sharper than its strip is read off the curve."""
        centers, widths = strips.midpoints(self.edges), np.diff(self.edges)
        rows, repeats = data.distinct_rows()
        x, blur = data.x[rows], (data.ends[1] - data.ends[0])[rows]
        table = self.at(x).T
        if data.exact:
            return table[repeats]
        if data.errors is not None:
            blur += data.errors[rows]
        wide = np.flatnonzero(blur > np.interp(x, centers, widths) / 2)
        kernels = Normal(centers, widths / 12**0.5)  # each stands for a strip, whatever the family
        joint = self.joint + 1e-200 * self.membership
        for part in tracked(block_slices(len(wide), len(centers)), "memberships", progress):
            logs = np.maximum(kernels.log_likelihood(data, rows[wide[part]]), -1e300)
            weights = joint @ np.exp(logs - logs.max(axis=0))
            table[wide[part]] = (weights / weights.sum(axis=0)).T
        return table[repeats]

    def crossings(self, run: Run) -> list[Crossing]:
        return self.between

    def shapes(self) -> tuple[FloatArray, FloatArray]:
        """The quartiles and the sd of each peak, with an axis for the one variable."""
        laws = self.joint / self.joint.sum(axis=1, keepdims=True)
        quartiles = [_quantile(laws, self.edges, level) for level in (0.25, 0.75)]
        _, sds = _moments(laws, strips.midpoints(self.edges))
        return np.array(quartiles)[..., None], sds[:, None]


def describe(
    run: Run, valleys: Valleys, chosen: IntArray
) -> tuple[PeakCurves, dict[str, FloatArray], list[Finding]]:
    """The peaks of the `chosen` draws, their figures as (draw, peak), and any warnings."""
    drawn = valleys.mixtures.take(chosen)
    mixtures, (floors, middles) = resolvable(run, drawn), _landmarks(valleys, chosen)
    edges = strips.strip_edges(run.line, mixtures, STRIPS, REACH)
    mass, centers = strips.strip_masses(drawn, edges), strips.midpoints(edges)
    mass /= mass.sum(axis=1, keepdims=True)

    shares, crossings, beyond_last = [], [], np.ones(mass.shape)
    for peak in range(middles.shape[1]):
        beyond = np.zeros(mass.shape)
        if peak < floors.shape[1]:
            left = mixtures.components.center < floors[:, [peak]]
            low, high = middles[:, peak], middles[:, peak + 1]
            beyond = _beyond_valley(mixtures, left, low, high, centers)
            crossings.append(crossing(mixtures, left, ~left, low, high))
        shares.append(beyond_last - beyond)
        beyond_last = beyond
    masses = [mass * share for share in shares]
    hidden = beyond_limits(run.data, middles)
    findings = [on_groups.peaks_beyond_limits(hidden)] if hidden else []
    return *curves_of(run, edges, masses, shares, crossings, drawn.chain), findings


def curves_of(
    run: Run,
    edges: FloatArray,
    masses: Sequence[FloatArray],
    shares: Sequence[FloatArray],
    crossings: list[Crossing],
    chain: IntArray,
) -> tuple[PeakCurves, dict[str, FloatArray]]:
    """From each group's probability of each strip, and its share of the strip, as (draw, strip)."""
    figures = [_figures(run, mass, edges) for mass in masses]
    by_name = {name: np.transpose([each[name] for each in figures]) for name in figures[0]}
    moments = [_moments(_laws(mass), strips.midpoints(edges)) for mass in masses]
    outlines = Mixtures(by_name["weight"], Normal(*np.stack(moments, axis=-1)), chain)
    membership, joint = (np.array([a.mean(axis=0) for a in each]) for each in (shares, masses))
    return PeakCurves(outlines, edges, membership, joint, crossings), by_name


def beyond_limits(data: Data, middles: FloatArray) -> list[int]:
    """The groups, from 1, whose middles as (draw, group) lie beyond a detection limit."""
    (least, most), places = strips.measured_range(data), np.median(middles, axis=0)
    return [int(group) + 1 for group in np.flatnonzero((places < least) | (places > most))]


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
    places = np.broadcast_to(x[near], (len(mixtures), int(near.sum())))
    between = (places >= low[:, None]) & (places <= high[:, None])
    odds = log_odds(mixtures, left, ~left, places)
    beyond[:, near] = np.where(between, expit(odds), beyond[:, near])
    return beyond


def _figures(run: Run, mass: FloatArray, edges: FloatArray) -> dict[str, FloatArray]:
    """One peak's figures in each draw, from its probability of each strip."""
    weight, centers, scale = mass.sum(axis=1), strips.midpoints(edges), run.scale
    laws = _laws(mass)
    mean, sd = _moments(laws, np.minimum(scale.in_user_units(centers), 1e150))
    median = scale.in_user_units(run.line.nearest(_quantile(laws, edges, 0.5)))
    geometric = scale.geometric(sd=_moments(laws, centers)[1])
    return {"weight": weight, "mean": mean, "sd": sd, "median": median} | geometric


def _laws(mass: FloatArray) -> FloatArray:
    return mass / np.maximum(mass.sum(axis=1, keepdims=True), 1e-300)


def _moments(laws: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    mean = laws @ x
    return mean, np.sqrt((laws * (x - mean[:, None]) ** 2).sum(axis=1))


def _quantile(laws: FloatArray, edges: FloatArray, level: float) -> FloatArray:
    below, rows = np.cumsum(laws, axis=1), np.arange(len(laws))
    at = (below >= level).argmax(axis=1)
    past = (below[rows, at] - level) / np.maximum(laws[rows, at], 1e-300)
    return edges[at + 1] - np.clip(past, 0, 1) * np.diff(edges)[at]
