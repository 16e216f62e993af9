"""The axis of the data, which all plots of values share: its range, scale, label and rug."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from rjmix.base import FloatArray
from rjmix.model.observations import Observations, are_counts, row_counts, row_ends
from rjmix.model.scale import in_user_units
from rjmix.report import canvas
from rjmix.report.histogram import visible_range
from rjmix.runs.run import Run
from rjmix.summaries.density import density_grid, resolvable
from rjmix.summaries.mixtures import evenly_spaced, nonempty_mixtures

MOST_IN_RUG = 600


def plotting_grid(run: Run) -> FloatArray:
    """Points on the model's scale across the visible data, finer where a component is narrow."""
    data = run.modelled
    low, high = visible_range(data)
    margin = max((high - low) * (0.06 + 1 / data.n), data.resolution)
    # What a limit stands for lies beyond it.
    below, above = (
        max(margin, 0.3 * (high - low)) if limits.any() else margin
        for limits in _limits(run.observations)
    )
    even = np.linspace(low - below, high + above, 400)
    if are_counts(data):
        even = np.unique(np.maximum(np.rint(even), 0))
    fine = density_grid(data, resolvable(run, nonempty_mixtures(run.draws).thinned(200)))
    if data.truncation is not None:  # the density falls straight down at each end
        fine = np.union1d(fine, [data.truncation, np.nextafter(data.truncation, (-np.inf, np.inf))])
    return np.union1d(even, fine[(fine > even[0]) & (fine < even[-1])])


def draw_data_axis(ax: Axes, run: Run, low: float, high: float) -> None:
    """Set the axis from `low` to `high` of the model's scale, with a word on values beyond it."""
    observations, x, log = run.observations, run.modelled.x, run.prior.log
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    if are_counts(observations):
        ax.xaxis.set_major_locator(canvas.whole_ticks(8))
        low, high = min(low, np.ceil(low) - 0.6), max(high, np.floor(high) + 0.6)
    if log:
        _use_log_scale(ax, (high - low) / math.log(10))
    ax.set_xlim(in_user_units(low, log), in_user_units(high, log))
    label = canvas.printable(
        observations.name or ("Count" if are_counts(observations) else "Value")
    )
    if observations.unit:
        label += f" ({canvas.printable(observations.unit)})"
    label, font = canvas.lettered(label, "Value")
    label = textwrap.fill(label, 50, max_lines=2, placeholder="…")
    if beyond := int(row_counts(observations)[(x < low) | (x > high)].sum()):
        label += f"\n({beyond:,} far {'value lies' if beyond == 1 else 'values lie'} off this axis)"
    ax.set_xlabel(label, **canvas.PLAIN, **font)
    _draw_rug(ax, observations)
    _draw_window(ax, observations)


def draw_density_axis(ax: Axes, top: float, run: Run) -> None:
    """Set the other axis for a density that reaches `top`, with room for the rug below it."""
    ax.set_ylim(-0.05 * top, top)
    of_what = "" if are_counts(run.observations) else " density" + " of ln value" * run.prior.log
    ax.set_ylabel(f"Probability{of_what}")
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if not 1e-4 < top < 1e5:  # a common power of ten would be written where the legend is
        ax.yaxis.set_major_formatter("{x:g}")


def _use_log_scale(ax: Axes, decades: float) -> None:
    ax.set_xscale("log")
    if decades < 1:
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif decades < 3:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def _draw_window(ax: Axes, observations: Observations) -> None:
    """Hatch what lies beyond a truncation."""
    if observations.truncation is None:
        return
    (left, right), (low, high) = ax.get_xlim(), observations.truncation
    hidden = [span for span in ((left, low), (high, right)) if span[0] < span[1]]
    for order, span in enumerate(hidden):
        label = None if order else "Could not be seen"
        ax.axvspan(*span, facecolor="white", edgecolor=canvas.GREY, hatch="xx", lw=0, label=label)


def _limits(observations: Observations) -> list[np.ndarray]:
    """Which rows are upper limits, and which are lower limits."""
    seen = row_counts(observations) > 0
    return [seen & np.isinf(end) for end in row_ends(observations)]


def _draw_rug(ax: Axes, observations: Observations) -> None:
    """A tick for each value, when they are few, and an arrowhead for each limit."""
    x, counts = observations.x, row_counts(observations)
    under, over = _limits(observations)
    ticks = (counts > 0) & ~under & ~over & (len(x) <= MOST_IN_RUG and not are_counts(observations))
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
            label=label and f"{total:,} {label} limit{'s' * (total > 1)}",
        )
