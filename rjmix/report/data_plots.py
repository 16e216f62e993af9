"""Plots along the axis of the data: the density and the memberships."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from rjmix._common import FloatArray
from rjmix.model.observations import Observations
from rjmix.posterior.components import Groups
from rjmix.posterior.density import density_grid, weighted_density
from rjmix.posterior.mixtures import evenly_spaced
from rjmix.report import canvas
from rjmix.report.histogram import histogram, visible_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rjmix.posterior.fit import Fit

MOST_IN_RUG = 600
COMPONENT_DRAWS = 500


def density(fit: Fit, *, h: int | None = None, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The data, the predictive density with its credible band, and the components of `h` groups.

    `h` is the most probable number by default.
    """
    groups = canvas.require_fit(fit, "density").groups(h, level=level)
    curve = fit.density(plotting_grid(groups), level=level)
    return draw_density(ax, curve, groups)


def memberships(fit: Fit, *, h: int | None = None, ax: Axes | None = None) -> Axes:
    """The probability that a true value belongs to each of `h` groups, stacked to 1."""
    groups = canvas.require_fit(fit, "memberships").groups(h)
    return draw_memberships(ax, plotting_grid(groups), groups)


def plotting_grid(groups: Groups) -> FloatArray:
    """Points across the visible data, finer where a component is narrow."""
    observations = groups._observations
    low, high = visible_range(observations)
    margin = max((high - low) * (0.06 + 1 / observations.n), observations.resolution)
    # What a limit stands for lies beyond it.
    below, above = (
        max(margin, 0.3 * (high - low)) if limits.any() else margin
        for limits in _limits(observations)
    )
    even = np.linspace(low - below, high + above, 400)
    fine = density_grid(observations, groups._mixtures)
    return np.union1d(even, fine[(fine > even[0]) & (fine < even[-1])])


def draw_density(ax: Axes | None, curve: pd.DataFrame, groups: Groups) -> Axes:
    ax = canvas.prepared(ax)
    observations, x = groups._observations, curve["x"].to_numpy()
    heights, edges = histogram(observations, *visible_range(observations))
    noisy = observations.errors is not None
    ax.stairs(
        heights,
        edges,
        fill=True,
        color=canvas.LIGHT_GREY,
        label="Data, as measured" if noisy else "Data",
    )
    band = f"{100 * groups.level:g}% band"
    ax.fill_between(
        x, curve["lower"], curve["upper"], color=canvas.BLUE, alpha=0.16, linewidth=0, label=band
    )
    line = "Density of true values" if noisy else "Density"
    ax.plot(x, curve["density"], color=canvas.BLUE, linewidth=1.8, label=line, zorder=3)
    # The band over a group of one or two points can tower over everything else.
    peak = max(np.minimum(curve["density"], curve["upper"]).max(), heights.max())
    top = 1.06 * np.clip(curve["upper"].max(), peak, 1.4 * peak)
    ax.set_ylim(-0.05 * top, top)
    _draw_components(ax, x, curve["density"].to_numpy(), groups)
    _draw_data_axis(ax, x, observations)
    ax.set_ylabel("Probability density")
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if not 1e-4 < top < 1e5:  # a common power of ten would be written where the legend is
        ax.yaxis.set_major_formatter("{x:g}")
    canvas.legend_above(ax)
    return ax


def draw_memberships(ax: Axes | None, x: FloatArray, groups: Groups) -> Axes:
    ax = canvas.prepared(ax)
    shares = groups.classify(x).to_numpy().T
    colors = [canvas.group_color(group) for group in groups.components.index]
    ax.stackplot(x, shares, colors=colors, alpha=0.8, edgecolor="white", linewidth=0.8)
    middles = shares.cumsum(axis=0) - shares / 2
    area = shares**4 * np.gradient(x)
    for index in np.flatnonzero(shares.max(axis=1) > 0.08):
        at = np.searchsorted(area[index].cumsum(), area[index].sum() / 2)
        _number(ax, int(index) + 1, x[at], middles[index, at])
    ax.set_ylim(-0.05, 1)
    _draw_data_axis(ax, x, groups._observations)
    ax.set_ylabel(f"Probability of group, given h = {groups.h}")
    return ax


def _draw_components(ax: Axes, x: FloatArray, total: FloatArray, groups: Groups) -> None:
    if groups.h == 1:
        return
    mixtures = groups._mixtures.thinned(COMPONENT_DRAWS)
    top = ax.get_ylim()[1]
    placed: list[tuple[float, float]] = []
    for index, mean in enumerate(groups.components["mean"]):
        height = weighted_density(mixtures, index, x).mean(axis=0)
        label = f"Groups, given h = {groups.h}" if index == 0 else None
        color = canvas.group_color(index + 1)
        visible = np.where(height > top / 500, height, np.nan)
        ax.plot(x, visible, color=color, linewidth=1.3, linestyle=(0, (4, 1.5)), label=label)
        if x[0] < mean < x[-1]:
            across = (mean - x[0]) / (x[-1] - x[0])
            own, line = (np.interp(mean, x, curve) / top for curve in (height, total))
            # A number goes over the density's line where it would otherwise hide it.
            under = max(own, line) if line < own + 0.1 else own
            up = _free_height(across, min(under + 0.05, 0.96), placed)
            placed.append((across, up))
            _number(ax, index + 1, mean, up * top)


def _free_height(across: float, up: float, placed: list[tuple[float, float]]) -> float:
    """`up`, raised until a number there covers no other; all in fractions of the axes."""
    while up < 0.9 and any(abs(across - x) < 0.04 and abs(up - y) < 0.07 for x, y in placed):
        up += 0.02
    return up


def _number(ax: Axes, group: int, x: float, y: float) -> None:
    ring = {"boxstyle": "circle,pad=0.18", "fc": "white", "ec": canvas.group_color(group)}
    ax.text(
        x,
        y,
        str(group),
        color="black",
        fontsize="x-small",
        ha="center",
        va="center_baseline",
        bbox=ring,
        zorder=5,
    )


def _draw_data_axis(ax: Axes, x: FloatArray, observations: Observations) -> None:
    """The limits, label and rug of the axis, with a word on the values beyond its ends."""
    ax.set_xlim(x[0], x[-1])
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    label = canvas.printable(observations.name or "Value")
    if observations.unit:
        label += f" ({canvas.printable(observations.unit)})"
    label = textwrap.fill(label, 50, max_lines=2, placeholder="…")
    counts = observations._weights()
    if beyond := int(counts[(observations.x < x[0]) | (observations.x > x[-1])].sum()):
        label += f"\n({beyond:,} far {'value lies' if beyond == 1 else 'values lie'} off this axis)"
    ax.set_xlabel(label, **canvas.PLAIN)
    _draw_rug(ax, observations)


def _limits(observations: Observations) -> list[np.ndarray]:
    """Which rows are upper limits, and which are lower limits."""
    seen = observations._weights() > 0
    ends = (observations.lower, observations.upper)
    return [seen & (end is not None and np.isinf(end)) for end in ends]


def _draw_rug(ax: Axes, observations: Observations) -> None:
    """A tick for each value, when they are few, and an arrowhead for each limit."""
    x, counts = observations.x, observations._weights()
    under, over = _limits(observations)
    ticks = (counts > 0) & ~under & ~over & (len(x) <= MOST_IN_RUG)
    for rows, marker, color, label in (
        (ticks, "|", canvas.GREY, None),
        (under, "<", canvas.VERMILION, "upper"),
        (over, ">", canvas.VERMILION, "lower"),
    ):
        if not rows.any():
            continue
        values = np.unique(x[rows])
        values = values[evenly_spaced(len(values), MOST_IN_RUG)]
        total = int(counts[rows].sum())
        ax.plot(
            values,
            np.full(len(values), 0.024),
            marker,
            color=color,
            markersize=6,
            markeredgewidth=0.7,
            transform=ax.get_xaxis_transform(),
            label=label and f"{total:,} {label} limit{'s' * (total > 1)}, not in the bars",
        )
