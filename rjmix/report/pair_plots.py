"""Plots of several variables: pairs of them, with the rows coloured by group or by peak."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from rjmix.base import FloatArray, InputError
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.model.families.normal import Normal
from rjmix.model.observations import Observations, altered
from rjmix.model.scale import in_user_units, on_scale
from rjmix.model.table import listed
from rjmix.model.table_columns import one_column
from rjmix.report import canvas
from rjmix.report.histogram import histogram, visible_range
from rjmix.runs.run import Run
from rjmix.summaries.groups import Groups, draws_of
from rjmix.summaries.mixtures import Mixtures, nonempty_mixtures
from rjmix.summaries.peaks import Peaks, outlines_of

MOST_POINTS, MOST_VARIABLES = 3000, 5
SURE = 0.8  # a row less sure of its group is drawn hollow
COVERED = 0.9  # of a group, by its ellipse
_GAP = 0.06  # between two panels, as a share of one


@dataclass(frozen=True, eq=False)
class Scatter:
    """Some rows in the user's units with their memberships, and each group on the model's scale."""

    run: Run
    x: FloatArray
    memberships: FloatArray
    weight: FloatArray
    mean: FloatArray
    covariance: FloatArray
    outlined: bool

    @classmethod
    def of(cls, run: Run, found: Groups | Peaks) -> "Scatter":
        """A peak need not be normal, so only groups get ellipses."""
        data, outlined = run.observations, isinstance(found, Groups)
        mixtures = draws_of(found) if isinstance(found, Groups) else outlines_of(found)
        assert isinstance(mixtures.components, MultivariateComponents)
        rows = np.arange(len(data.x)) if data.counts is None else np.flatnonzero(data.counts)
        rows = np.random.default_rng(0).permutation(rows)[:MOST_POINTS]
        ends = {name: getattr(data, name) for name in ("x", "lower", "upper")}
        some = {name: values if values is None else values[rows] for name, values in ends.items()}
        shown = altered(data, **some, counts=None, rows=None, _index=None)
        return cls(
            run,
            shown.x,
            found.classify(shown).to_numpy(),
            mixtures.weight.mean(axis=0),
            np.median(mixtures.components.mean, axis=0),
            _typical(mixtures.components.covariance),
            outlined,
        )

    def chosen(self, variables: Sequence[str] | None, most: int) -> list[int]:
        """The places of the named variables, or else of those that part the groups best."""
        names = self.run.observations.variables
        if variables is None:
            between = self.weight @ (self.mean - self.weight @ self.mean) ** 2
            within = self.weight @ np.diagonal(self.covariance, axis1=1, axis2=2)
            return sorted(np.argsort(-between / within, kind="stable")[:most].tolist())
        given = [variables] if isinstance(variables, str) else list(variables)
        if len(given) < 2 or not set(given) <= set(names):
            raise InputError(f"variables must name two or more of {listed(names)}.")
        return [names.index(name) for name in given]


def _typical(covariance: FloatArray) -> FloatArray:
    """Over draws. The mean precision resists the huge covariances of a group of one or two."""
    sd = np.sqrt(np.median(np.diagonal(covariance, axis1=2, axis2=3), axis=0))
    unit = sd[:, None] * sd[..., None]
    return np.linalg.inv(np.linalg.inv(covariance / unit).mean(axis=0)) * unit


def draw_pair(ax: Axes | None, scatter: Scatter) -> Axes:
    """The two variables that part the groups best."""
    ax, (across, up) = canvas.prepared(ax), scatter.chosen(None, 2)
    _draw_points(ax, scatter, across, up)
    _set_axis(ax, "x", scatter.run, across, labelled=True)
    _set_axis(ax, "y", scatter.run, up, labelled=True)
    return ax


def draw_pairs(ax: Axes | None, scatter: Scatter, variables: list[int]) -> Axes:
    """Every two of these variables, and on the diagonal each with its fitted density."""
    size, draws = len(variables), nonempty_mixtures(scatter.run.draws).thinned(200)
    ax, side = canvas.prepared(ax, (3.5 + 1.2 * size, 2.5 + 1.2 * size)), (1 - _GAP) / size
    ax.set_axis_off()
    for row, column in zip(*np.tril_indices(size), strict=True):
        corner = column / size, 1 - (row + 1) / size
        panel = canvas.prepared(ax.inset_axes((*corner, side, side)))
        panel.tick_params(labelsize="small")
        if column == row:
            _draw_margin(panel, scatter.run, draws, variables[row])
        else:
            _draw_points(panel, scatter, variables[column], variables[row])
            _set_axis(panel, "y", scatter.run, variables[row], labelled=column == 0)
        _set_axis(panel, "x", scatter.run, variables[column], labelled=row == size - 1)
    return ax


def _draw_points(ax: Axes, scatter: Scatter, across: int, up: int) -> None:
    group, sure = scatter.memberships.argmax(axis=1), scatter.memberships.max(axis=1) >= SURE
    colors = np.array([canvas.group_color(label + 1) for label in range(len(scatter.weight))])
    area, log = float(np.clip(250 / len(group) ** 0.55, 3, 22)), scatter.run.prior.log
    x, y = scatter.x[:, across], scatter.x[:, up]
    ax.scatter(x[sure], y[sure], area, colors[group[sure]].tolist(), alpha=0.75, linewidths=0)
    hollow: dict[str, Any] = {"facecolors": "none", "linewidths": 0.6}
    ax.scatter(x[~sure], y[~sure], area, edgecolors=colors[group[~sure]].tolist() or None, **hollow)
    turn = np.linspace(0, 2 * np.pi, 100)
    circle = math.sqrt(-2 * math.log(1 - COVERED)) * np.array([np.cos(turn), np.sin(turn)])
    for label, color in enumerate(colors):
        mean = scatter.mean[label, [across, up]]
        if scatter.outlined:
            root = np.linalg.cholesky(scatter.covariance[label][np.ix_([across, up], [across, up])])
            ax.plot(*in_user_units(mean[:, None] + root @ circle, log), color=color, linewidth=1.1)
        if len(colors) > 1:
            canvas.number(ax, label + 1, *in_user_units(mean, log)).set_clip_on(True)


def _draw_margin(ax: Axes, run: Run, draws: Mixtures, variable: int) -> None:
    values = on_scale(one_column(run.observations, variable), run.prior.log)
    low, high = _limits(values)
    heights, edges = histogram(values, *visible_range(values), most=25)
    ax.stairs(heights, in_user_units(edges, run.prior.log), fill=True, color=canvas.LIGHT_GREY)
    present, x = draws.weight > 0, np.linspace(low, high, 200)
    each = draws.components[present]
    normals = Normal(each.centers[:, [variable]], each.spreads[:, [variable]])
    density = draws.weight[present] @ np.exp(normals.log_density(x)) / len(draws)
    ax.plot(in_user_units(x, run.prior.log), density, color=canvas.BLUE, linewidth=1.4)
    ax.set(ylim=(0, 1.05 * np.clip(density.max(), heights.max(), 2 * heights.max())), yticks=[])
    ax.spines["left"].set_visible(False)


def _limits(values: Observations) -> tuple[float, float]:
    low, high = visible_range(values)
    return low - 0.08 * (high - low), high + 0.08 * (high - low)


def _set_axis(ax: Axes, which: str, run: Run, variable: int, *, labelled: bool) -> None:
    data, log, axis = run.observations, run.prior.log, getattr(ax, f"{which}axis")
    values = on_scale(one_column(data, variable), log)
    low, high = _limits(values)
    ax.set(**{f"{which}scale": "log" if log else "linear"})
    ax.set(**{f"{which}lim": in_user_units(np.array([low, high]), log)})
    wide = log and high - low > math.log(30)
    axis.set_major_locator(LogLocator(numticks=5) if wide else MaxNLocator(4, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
    if not labelled:
        axis.set_tick_params(label1On=False)
        return
    label = canvas.printable(data.variables[variable] + f" ({data.unit})" * bool(data.unit))
    label, font = canvas.lettered(label, f"Variable {variable + 1}")
    label = textwrap.fill(label, 22, max_lines=2, placeholder="…")
    if beyond := np.count_nonzero((values.x < low) | (values.x > high)):
        label += f"\n({beyond:,} off this axis)"
    axis.set_label_text(label, **canvas.PLAIN, **font)
