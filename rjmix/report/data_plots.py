"""Plots along the axis of the data: the density, the peaks, the memberships and the fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rjmix.base import FloatArray
from rjmix.model.observations import are_counts, row_ends
from rjmix.model.scale import in_user_units
from rjmix.report import canvas
from rjmix.report.data_axis import draw_data_axis, draw_density_axis, plotting_grid
from rjmix.report.histogram import bin_edges, histogram, visible_range
from rjmix.runs.run import Run
from rjmix.summaries.density import density_band, resolvable, weighted_density
from rjmix.summaries.goodness_of_fit import on_interval_ends, predicted_counts
from rjmix.summaries.groups import Groups, draws_of
from rjmix.summaries.peaks import Peaks, curves_of
from rjmix.summaries.strips import measured_range, within_window

COMPONENT_DRAWS = 500
PREDICTIVE_DRAWS = 400
MOST_PREDICTED_BINS = 50


def draw_predictive(ax: Axes | None, run: Run) -> Axes:
    ax, data, log = canvas.prepared(ax), run.modelled, run.prior.log
    low, high = visible_range(data)
    bins = int(np.clip(1.5 * data.n**0.5, 6, MOST_PREDICTED_BINS))
    margin = 0 if data.resolution else (high - low) / bins / 2
    edges = on_interval_ends(bin_edges(data, low - margin, high + margin, bins), data)
    lower, upper = row_ends(data)
    ends = np.append(lower[data.x == low], upper[data.x == high])  # the outermost stay whole
    edges = np.union1d(edges, ends[np.isfinite(ends) & ((ends < edges[0]) | (ends > edges[-1]))])
    counts = predicted_counts(run, within_window(edges, data), PREDICTIVE_DRAWS)
    # An endless bin is shown only beyond a detection limit, where it gets a nominal width.
    edges, limited = counts.edges.copy(), np.isfinite(measured_range(data))
    edges[0] = min(edges[1] - 0.2 * (high - low), low - margin)
    edges[-1] = max(edges[-2] + 0.2 * (high - low), high + margin)
    shown = slice(int(not limited[0]), len(edges) - 1 - int(not limited[1]))
    edges = edges[shown.start : shown.stop + 1]
    probability, area = np.clip(counts.probability[:, shown], 0, 1), data.n * np.diff(edges)
    repeats = np.random.default_rng(0).binomial(data.n, np.tile(probability, (5, 1)))
    least, most = np.quantile(repeats, [0.025, 0.975], axis=0) / area
    heights, x = counts.observed[shown] / area, in_user_units(edges, log)
    ax.stairs(heights, x, fill=True, color=canvas.LIGHT_GREY, label="Data, as measured")
    ax.stairs(heights, x, color=canvas.GREY, linewidth=0.8, zorder=3)
    for order, end in enumerate(np.array([0, len(heights) - 1])[limited]):
        label = None if order else "All beyond the limit"
        ax.stairs(heights[[end]], x[end : end + 2], hatch="//", color=canvas.GREY, label=label)
    band: dict[str, Any] = {"color": canvas.BLUE, "alpha": 0.2, "linewidth": 0}
    ax.stairs(most, x, baseline=least, fill=True, label="95% of new samples", **band)
    expected = data.n * probability.mean(axis=0) / area
    ax.stairs(expected, x, baseline=None, color=canvas.BLUE, linewidth=1.6, label="Predicted")
    draw_density_axis(ax, 1.06 * max(most.max(), heights.max()), run)
    draw_data_axis(ax, run, edges[0], edges[-1])
    canvas.legend_above(ax)
    return ax


def density_curve(run: Run, level: float) -> FloatArray:
    """The rows x, density, lower and upper, on the model's scale."""
    x = plotting_grid(run)
    return np.vstack([x, density_band(run, x, None, level)])


def draw_groups(ax: Axes | None, run: Run, curve: FloatArray, groups: Groups) -> Axes:
    ax = _draw_density(ax, curve, run, groups.level)
    if groups.h > 1:
        x, mixtures = curve[0], resolvable(run, draws_of(groups).thinned(COMPONENT_DRAWS))
        heights = [weighted_density(mixtures, j, x).mean(axis=0) for j in range(groups.h)]
        for index, height in enumerate(heights):
            ax.plot(
                in_user_units(x, run.prior.log),
                np.where(height > ax.get_ylim()[1] / 500, height, np.nan),
                color=canvas.group_color(index + 1),
                linewidth=1.3,
                linestyle=(0, (4, 1.5)),
                label=None
                if index
                else f"{run.family.name.capitalize()} components, given h = {groups.h}",
            )
        _number_curves(
            ax, curve, heights, np.median(mixtures.components.center, axis=0), run.prior.log
        )
    canvas.legend_above(ax)
    return ax


def draw_peaks(ax: Axes | None, run: Run, curve: FloatArray, found: Peaks) -> Axes:
    ax, log = _draw_density(ax, curve, run, found.level), run.prior.log
    if found.number > 1:
        x, curves = curve[0], curves_of(found)
        heights = [curve[1] * np.interp(x, curves.centers, each) for each in curves.membership]
        for number, height in enumerate(heights, start=1):
            color = canvas.group_color(number)
            ax.fill_between(in_user_units(x, log), height, color=color, alpha=0.3, linewidth=0)
        _number_curves(ax, curve, heights, x[np.argmax(heights, axis=1)], log)
        level = 0.93 * ax.get_ylim()[1]
        for order, (_, cutoff, lower, upper) in enumerate(found.cutoffs.dropna().to_numpy()):
            label = None if order else f"Cut-off, with {100 * found.level:g}% interval"
            ax.plot([cutoff] * 2, [0, level], ":", color="black", linewidth=1.1, label=label)
            ax.plot([lower, upper], [level] * 2, "|-", color="black", linewidth=1.1)
    canvas.legend_above(ax)
    return ax


def draw_memberships(ax: Axes | None, run: Run, groups: Groups) -> Axes:
    ax, grid = canvas.prepared(ax), plotting_grid(run)
    x = in_user_units(grid, run.prior.log)
    shares = groups.classify(x).to_numpy().T
    colors = [canvas.group_color(group) for group in groups.components.index]
    ax.stackplot(x, shares, colors=colors, alpha=0.8, edgecolor="white", linewidth=0.8)
    middles = shares.cumsum(axis=0) - shares / 2
    area = shares**4 * np.gradient(grid)
    for index in np.flatnonzero(shares.max(axis=1) > 0.08):
        at = np.searchsorted(area[index].cumsum(), area[index].sum() / 2)
        canvas.number(ax, int(index) + 1, x[at], middles[index, at])
    ax.set_ylim(-0.05, 1)
    draw_data_axis(ax, run, grid[0], grid[-1])
    ax.set_ylabel(f"Probability of group, given h = {groups.h}")
    return ax


def _draw_density(ax: Axes | None, curve: FloatArray, run: Run, level: float) -> Axes:
    ax, data, log = canvas.prepared(ax), run.modelled, run.prior.log
    grid, mean, lower, upper = curve
    x, (heights, edges) = in_user_units(grid, log), histogram(data, *visible_range(data))
    noisy, limits = data.errors is not None, np.isfinite(measured_range(run.observations)).any()
    label = "Data" + ", as measured" * noisy + ", without the limits" * bool(limits)
    ax.stairs(heights, in_user_units(edges, log), fill=True, color=canvas.LIGHT_GREY, label=label)
    band = f"{100 * level:g}% band"
    ax.fill_between(x, lower, upper, color=canvas.BLUE, alpha=0.16, linewidth=0, label=band)
    line = "Density of true values" if noisy else "Density"
    style: dict[str, Any] = {"linewidth": 1.8, "label": line}
    if are_counts(data):
        size = float(np.clip(200 / len(x), 1.5, 5))
        style = {"marker": "o", "markersize": size, "linewidth": 0.8, "label": "Fitted probability"}
    ax.plot(x, mean, color=canvas.BLUE, zorder=3, **style)
    # The band over a group of one or two points can tower over everything else.
    peak = max(np.minimum(mean, upper).max(), heights.max())
    draw_density_axis(ax, 1.06 * np.clip(upper.max(), peak, 1.4 * peak), run)
    draw_data_axis(ax, run, grid[0], grid[-1])
    return ax


def _number_curves(
    ax: Axes, curve: FloatArray, heights: list[FloatArray], places: FloatArray, log: bool
) -> None:
    """Put each curve's number above it, at its place on the model's scale."""
    x, top = curve[0], ax.get_ylim()[1]
    placed: list[tuple[float, float]] = []
    for number, (height, place) in enumerate(zip(heights, places, strict=True), start=1):
        if x[0] <= place <= x[-1]:
            across = (place - x[0]) / (x[-1] - x[0])
            own, line = (np.interp(place, x, each) / top for each in (height, curve[1]))
            # A number goes over the density's line where it would otherwise hide it.
            under = max(own, line) if line < own + 0.1 else own
            up = _free_height(across, min(under + 0.05, 0.96), placed)
            placed.append((across, up))
            canvas.number(ax, number, in_user_units(place, log), up * top)


def _free_height(across: float, up: float, placed: list[tuple[float, float]]) -> float:
    """`up`, raised until a number there covers no other; all in fractions of the axes."""
    while up < 0.9 and any(abs(across - x) < 0.04 and abs(up - y) < 0.07 for x, y in placed):
        up += 0.02
    return up
