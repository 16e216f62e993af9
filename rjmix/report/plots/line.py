"""Plots along the axis of one variable: the density, the peaks, the memberships and the fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rjmix.base import FloatArray
from rjmix.model.data.kinds import Points
from rjmix.model.inputs.truncation import clipped
from rjmix.report.plots import canvas
from rjmix.report.plots.axis import ValueAxis
from rjmix.report.plots.histogram import bin_edges, histogram, visible_range
from rjmix.runs.run import Run
from rjmix.summaries.density.goodness_of_fit import on_interval_ends, predicted_counts
from rjmix.summaries.density.predictive import log_density_band
from rjmix.summaries.draws.mixtures import interval_ends
from rjmix.summaries.draws.resolvable import resolvable
from rjmix.summaries.draws.strips import measured_range
from rjmix.summaries.groups.components import Groups
from rjmix.summaries.groups.group_set import JoinedGroups, sharing_of

COMPONENT_DRAWS = 500
PREDICTIVE_DRAWS = 400
MOST_PREDICTED_BINS = 50


@dataclass(frozen=True)
class LinePlots:
    """The plots of one run, with credible bands at `level`."""

    run: Run
    axis: ValueAxis
    level: float

    @cached_property
    def _grid(self) -> FloatArray:
        return self.axis.grid()

    @cached_property
    def _x(self) -> FloatArray:
        return self.run.scale.in_user_units(self._grid)

    @cached_property
    def _band(self) -> FloatArray:
        """The density on the model's scale, and the two ends of its band."""
        return np.exp(
            log_density_band(self.run, Points(self._grid), None, interval_ends(self.level))
        )

    def groups(self, ax: Axes | None, groups: Groups) -> Axes:
        ax = self._density(ax)
        if groups.h > 1:
            mixtures = resolvable(self.run, sharing_of(groups).outlines.thinned(COMPONENT_DRAWS))
            heights = np.exp(mixtures.log_terms(self._grid)).mean(axis=0)
            label = f"{self.run.family.name.capitalize()} components, given h = {groups.h}"
            for index, height in enumerate(heights):
                ax.plot(
                    self._x,
                    np.where(height > ax.get_ylim()[1] / 500, height, np.nan),
                    color=canvas.group_color(index + 1),
                    linewidth=1.3,
                    linestyle=(0, (4, 1.5)),
                    label=None if index else label,
                )
            self._number(ax, heights, np.median(mixtures.components.center, axis=0))
        canvas.legend_above(ax)
        return ax

    def peaks(self, ax: Axes | None, peaks: JoinedGroups) -> Axes:
        ax = self._density(ax)
        if peaks.number > 1:
            heights = self._band[0] * sharing_of(peaks).at(self._grid)
            for number, height in enumerate(heights, start=1):
                color = canvas.group_color(number)
                ax.fill_between(self._x, height, color=color, alpha=0.3, linewidth=0)
            self._number(ax, heights, self._grid[heights.argmax(axis=1)])
            top = 0.93 * ax.get_ylim()[1]
            for order, (_, cutoff, lower, upper) in enumerate(peaks.cutoffs.dropna().to_numpy()):
                label = None if order else f"Cut-off, with {100 * self.level:g}% interval"
                ax.plot([cutoff] * 2, [0, top], ":", color="black", linewidth=1.1, label=label)
                ax.plot([lower, upper], [top] * 2, "|-", color="black", linewidth=1.1)
        canvas.legend_above(ax)
        return ax

    def pairs(
        self, ax: Axes | None, found: Groups | JoinedGroups, names: Sequence[str] | None
    ) -> Axes:
        """One variable has only the diagonal."""
        return self.groups(ax, found) if isinstance(found, Groups) else self.peaks(ax, found)

    def memberships(self, ax: Axes | None, groups: Groups) -> Axes:
        ax, shares = canvas.prepared(ax), sharing_of(groups).memberships(Points(self._grid)).T
        colors = [canvas.group_color(group) for group in groups.components.index]
        ax.stackplot(self._x, shares, colors=colors, alpha=0.8, edgecolor="white", linewidth=0.8)
        middles = shares.cumsum(axis=0) - shares / 2
        area = shares**4 * np.gradient(self._grid)
        for index in np.flatnonzero(shares.max(axis=1) > 0.08):
            at = np.searchsorted(area[index].cumsum(), area[index].sum() / 2)
            canvas.number(ax, int(index) + 1, self._x[at], middles[index, at])
        ax.set(ylim=(-0.05, 1), ylabel=f"Probability of group, given h = {groups.h}")
        self.axis.draw(ax, self._grid[0], self._grid[-1])
        return ax

    def predictive(self, ax: Axes | None) -> Axes:
        ax, data = canvas.prepared(ax), self.run.data
        edges, observed, probability, limited = self._predicted_bins()
        area, x = data.n * np.diff(edges), self.run.scale.in_user_units(edges)
        repeats = np.random.default_rng(0).binomial(data.n, np.tile(probability, (5, 1)))
        heights, (least, most) = (
            observed / area,
            np.quantile(repeats, [0.025, 0.975], axis=0) / area,
        )
        ax.stairs(heights, x, fill=True, color=canvas.LIGHT_GREY, label="Data, as measured")
        ax.stairs(heights, x, color=canvas.GREY, linewidth=0.8, zorder=3)
        for order, end in enumerate(np.array([0, len(heights) - 1])[limited]):
            label = None if order else "All beyond the limit"
            ax.stairs(heights[[end]], x[end : end + 2], hatch="//", color=canvas.GREY, label=label)
        band: dict[str, Any] = {"color": canvas.BLUE, "alpha": 0.2, "linewidth": 0}
        ax.stairs(most, x, baseline=least, fill=True, label="95% of new samples", **band)
        expected = data.n * probability.mean(axis=0) / area
        ax.stairs(expected, x, baseline=None, color=canvas.BLUE, linewidth=1.6, label="Predicted")
        self.axis.draw_height(ax, 1.06 * max(most.max(), heights.max()))
        self.axis.draw(ax, edges[0], edges[-1])
        canvas.legend_above(ax)
        return ax

    def _predicted_bins(self) -> tuple[FloatArray, FloatArray, FloatArray, np.ndarray]:
        """Their edges, counts and probabilities, and which of the two ends has a limit."""
        data = self.run.data
        low, high = visible_range(data)
        bins = int(np.clip(1.5 * data.n**0.5, 6, MOST_PREDICTED_BINS))
        margin = 0 if data.resolution else (high - low) / bins / 2
        edges = on_interval_ends(bin_edges(data, low - margin, high + margin, bins), data)
        lower, upper = data.ends
        ends = np.append(lower[data.x == low], upper[data.x == high])  # the outermost stay whole
        edges = np.union1d(
            edges, ends[np.isfinite(ends) & ((ends < edges[0]) | (ends > edges[-1]))]
        )
        counts = predicted_counts(self.run, clipped(edges, data.window), PREDICTIVE_DRAWS)
        # An endless bin is shown only beyond a detection limit, where it gets a nominal width.
        edges, limited = counts.edges.copy(), np.isfinite(measured_range(data))
        edges[0] = min(edges[1] - 0.2 * (high - low), low - margin)
        edges[-1] = max(edges[-2] + 0.2 * (high - low), high + margin)
        shown = slice(int(not limited[0]), len(edges) - 1 - int(not limited[1]))
        probability = np.clip(counts.probability[:, shown], 0, 1)
        return edges[shown.start : shown.stop + 1], counts.observed[shown], probability, limited

    def _density(self, ax: Axes | None) -> Axes:
        ax, data, (mean, lower, upper) = canvas.prepared(ax), self.run.data, self._band
        heights, edges = histogram(data, *visible_range(data))
        label = "Data" if data.errors is None else "Data, as measured"
        if np.isfinite(measured_range(self.run.model.sample.data)).any():
            label += ", without the limits"
        edges = self.run.scale.in_user_units(edges)
        ax.stairs(heights, edges, fill=True, color=canvas.LIGHT_GREY, label=label)
        band = f"{100 * self.level:g}% band"
        ax.fill_between(self._x, lower, upper, color=canvas.BLUE, alpha=0.16, lw=0, label=band)
        ax.plot(self._x, mean, color=canvas.BLUE, zorder=3, **self.axis.curve_style(len(mean)))
        # The band over a group of one or two points can tower over everything else.
        peak = max(np.minimum(mean, upper).max(), heights.max())
        self.axis.draw_height(ax, 1.06 * np.clip(upper.max(), peak, 1.4 * peak))
        self.axis.draw(ax, self._grid[0], self._grid[-1])
        return ax

    def _number(self, ax: Axes, heights: FloatArray, places: FloatArray) -> None:
        """Put each curve's number above it, at its place on the model's scale."""
        x, top = self._grid, ax.get_ylim()[1]
        placed: list[tuple[float, float]] = []
        for number, (height, place) in enumerate(zip(heights, places, strict=True), start=1):
            if x[0] <= place <= x[-1]:
                across = (place - x[0]) / (x[-1] - x[0])
                own, line = (np.interp(place, x, each) / top for each in (height, self._band[0]))
                # A number goes over the density's line where it would otherwise hide it.
                under = max(own, line) if line < own + 0.1 else own
                up = _free_height(across, min(under + 0.05, 0.96), placed)
                placed.append((across, up))
                canvas.number(ax, number, self.run.scale.in_user_units(place), up * top)


def _free_height(across: float, up: float, placed: list[tuple[float, float]]) -> float:
    """`up`, raised until a number there covers no other; all in fractions of the axes."""
    while up < 0.9 and any(abs(across - x) < 0.04 and abs(up - y) < 0.07 for x, y in placed):
        up += 0.02
    return up
