"""Plots of several variables: pairs of them, with the rows coloured by group or by peak."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from rjmix.base import FloatArray, InputError, listed
from rjmix.model.data.kinds import Data, Points, Vectors
from rjmix.model.families.mixture import log_mixture
from rjmix.model.families.normal import Normal
from rjmix.report.plots import canvas
from rjmix.report.plots.histogram import histogram, visible_range
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import nonempty_mixtures
from rjmix.summaries.groups.components import Groups
from rjmix.summaries.groups.group_set import GroupSet, sharing_of
from rjmix.summaries.groups.memberships import remainder

MOST_POINTS, MOST_BARS, MOST_VARIABLES = 3000, 500, 5
SURE = 0.8  # a row less sure of its group is drawn hollow
COVERED = 0.9  # of a group, by its ellipse
_GAP = 0.06  # between two panels, as a share of one
_BACKGROUND = "#A6A6A6"


@dataclass(frozen=True, eq=False)
class Scatter:
    """The memberships of the rows that are drawn, and each group on the model's scale."""

    memberships: FloatArray
    weight: FloatArray
    mean: FloatArray
    covariance: FloatArray
    outlined: bool  # a peak need not be normal, so only components get ellipses

    @property
    def shares(self) -> FloatArray:
        """The memberships, and last that of any background."""
        return np.column_stack([self.memberships, remainder(self.memberships)])

    @property
    def labels(self) -> np.ndarray:
        return self.shares.argmax(axis=1)

    def best_variables(self, most: int) -> list[int]:
        """The places of those that part the groups best."""
        if not self.weight.size:
            return list(range(min(most, self.mean.shape[1])))
        between = self.weight @ (self.mean - np.average(self.mean, 0, self.weight)) ** 2
        within = self.weight @ np.diagonal(self.covariance, axis1=1, axis2=2)
        return sorted(np.argsort(-between / within, kind="stable")[:most].tolist())


@dataclass(frozen=True)
class PairPlots:
    """The plots of one run."""

    run: Run
    data: Vectors  # in the user's units

    @cached_property
    def rows(self) -> np.ndarray:
        """Those that are drawn."""
        return np.random.default_rng(0).permutation(np.flatnonzero(self.data.times))[:MOST_POINTS]

    def scatter(self, found: GroupSet) -> Scatter:
        sharing = sharing_of(found)
        return Scatter(
            sharing.memberships(self.run.data.take(self.rows)),
            sharing.outlines.weight.mean(axis=0),
            np.median(sharing.outlines.components.mean, axis=0),
            _typical(sharing.outlines.components.covariance),
            outlined=isinstance(found, Groups),
        )

    def groups(self, ax: Axes | None, found: GroupSet) -> Axes:
        return self.best_pair(ax, self.scatter(found))

    peaks = memberships = groups

    def pairs(self, ax: Axes | None, found: GroupSet, names: Sequence[str] | None) -> Axes:
        scatter, known = self.scatter(found), self.data.variables
        if names is None:
            return self.grid(ax, scatter, scatter.best_variables(MOST_VARIABLES))
        if isinstance(names, str) or len(names) < 2 or not set(names) <= set(known):
            raise InputError(f"variables must name two or more of {listed(known)}.")
        return self.grid(ax, scatter, [known.index(name) for name in names])

    def best_pair(self, ax: Axes | None, scatter: Scatter) -> Axes:
        ax, (across, up) = canvas.prepared(ax), scatter.best_variables(2)
        self._draw_points(ax, scatter, across, up)
        self._set_axis(ax, "x", across, labelled=True)
        self._set_axis(ax, "y", up, labelled=True)
        return ax

    def grid(self, ax: Axes | None, scatter: Scatter, variables: list[int]) -> Axes:
        """Every two of these variables, and on the diagonal each with its fitted density."""
        size = len(variables)
        ax, side = canvas.prepared(ax, (3.5 + 1.2 * size, 2.5 + 1.2 * size)), (1 - _GAP) / size
        ax.set_axis_off()
        for row, column in zip(*np.tril_indices(size), strict=True):
            corner = column / size, 1 - (row + 1) / size
            panel = canvas.prepared(ax.inset_axes((*corner, side, side)))
            panel.tick_params(labelsize="small")
            if column == row:
                self._draw_margin(panel, variables[row])
            else:
                self._draw_points(panel, scatter, variables[column], variables[row])
                self._set_axis(panel, "y", variables[row], labelled=column == 0)
            self._set_axis(panel, "x", variables[column], labelled=row == size - 1)
        return ax

    def _draw_points(self, ax: Axes, scatter: Scatter, across: int, up: int) -> None:
        group, sure = scatter.labels, scatter.shares.max(axis=1) >= SURE
        labels = range(1, len(scatter.weight) + 1)
        colors = np.array([*map(canvas.group_color, labels), _BACKGROUND])
        area, pair = float(np.clip(250 / len(group) ** 0.55, 3, 22)), [across, up]
        (x, y), in_user_units = self.data.x[self.rows].T[pair], self.run.scale.in_user_units
        if self.data.errors is not None:
            self._draw_errors(ax, pair, colors[group])
        ax.scatter(x[sure], y[sure], area, colors[group[sure]].tolist(), alpha=0.75, linewidths=0)
        hollow: dict[str, Any] = {"facecolors": "none", "linewidths": 0.6}
        edges = colors[group[~sure]].tolist() or None
        ax.scatter(x[~sure], y[~sure], area, edgecolors=edges, **hollow)
        turn = np.linspace(0, 2 * np.pi, 100)
        circle = math.sqrt(-2 * math.log(1 - COVERED)) * np.array([np.cos(turn), np.sin(turn)])
        for label, color in enumerate(colors[:-1]):
            mean = scatter.mean[label, pair]
            if scatter.outlined:
                root = np.linalg.cholesky(scatter.covariance[label][np.ix_(pair, pair)])
                ax.plot(*in_user_units(mean[:, None] + root @ circle), color=color, linewidth=1.1)
            if len(labels) > 1:
                canvas.number(ax, label + 1, *in_user_units(mean)).set_clip_on(True)

    def _draw_errors(self, ax: Axes, pair: list[int], colors: np.ndarray) -> None:
        """One sd to either side, for as many rows as leave the points in view."""
        rows = self.rows[:MOST_BARS]
        places, sds = self.data.x[rows][:, None, pair], self.data.error_sds[rows][:, None, pair]
        style: dict[str, Any] = {"colors": colors[: len(rows)].tolist(), "alpha": 0.25}
        for along in np.eye(2):
            bars = places + sds * np.outer([-1, 1], along)
            ax.add_collection(
                LineCollection(list(bars), lw=0.5, zorder=0.9, **style), autolim=False
            )

    def _margin(self, variable: int) -> tuple[Data, float, float]:
        """One variable on the model's scale, and the ends of its axis."""
        values = self.run.scale.modelled(self.data.margin(variable))
        low, high = visible_range(values)
        return values, low - 0.08 * (high - low), high + 0.08 * (high - low)

    def _draw_margin(self, ax: Axes, variable: int) -> None:
        (values, low, high), in_user_units = self._margin(variable), self.run.scale.in_user_units
        heights, edges = histogram(values, *visible_range(values), most=25)
        ax.stairs(heights, in_user_units(edges), fill=True, color=canvas.LIGHT_GREY)
        draws, x = nonempty_mixtures(self.run.draws).thinned(200), np.linspace(low, high, 200)
        each = draws.components
        normals = Normal(each.centers[..., variable], each.spreads[..., variable])
        density = np.exp(log_mixture(draws.weight, normals, Points(x), np.arange(200))).mean(axis=0)
        if draws.background is not None:
            (start, stop), weight = draws.background.box[variable], draws.background.weight.mean()
            density += weight * ((start <= x) & (x <= stop)) / (stop - start)
        ax.plot(in_user_units(x), density, color=canvas.BLUE, linewidth=1.4)
        ax.set(ylim=(0, 1.05 * np.clip(density.max(), heights.max(), 2 * heights.max())), yticks=[])
        ax.spines["left"].set_visible(False)

    def _set_axis(self, ax: Axes, which: Literal["x", "y"], variable: int, labelled: bool) -> None:
        values, low, high = self._margin(variable)
        axis = canvas.set_scale(ax, which, self.run.scale, low, high, ticks=4)
        axis.set_major_formatter("{x:g}")
        if not labelled:
            axis.set_tick_params(label1On=False)
            return
        label = canvas.with_unit(self.data.variables[variable], self.run.model.sample.unit)
        beyond = np.count_nonzero((values.x < low) | (values.x > high))
        far = f"{beyond:,} off this axis" if beyond else None
        canvas.label_axis(axis, label, f"Variable {variable + 1}", 22, far)


def _typical(covariance: FloatArray) -> FloatArray:
    """Over draws. The mean precision resists the huge covariances of a group of one or two."""
    sd = np.sqrt(np.median(np.diagonal(covariance, axis1=2, axis2=3), axis=0))
    unit = sd[:, None] * sd[..., None]
    return np.linalg.inv(np.linalg.inv(covariance / unit).mean(axis=0)) * unit
