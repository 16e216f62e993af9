"""The axis of one variable, which all its plots share: its range, scale, label and rug."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rjmix.base import FloatArray, counted
from rjmix.model.data.kinds import Data
from rjmix.report.plots import canvas
from rjmix.report.plots.histogram import visible_range
from rjmix.runs.run import Run
from rjmix.summaries.density.predictive import density_grid
from rjmix.summaries.draws.mixtures import evenly_spaced, nonempty_mixtures


@dataclass(frozen=True)
class ValueAxis:
    run: Run

    noun, most_in_rug = "Value", 600

    @property
    def height_label(self) -> str:
        return f"Probability density{self.run.scale.of_what}"

    def curve_style(self, points: int) -> dict[str, Any]:
        noisy = self.run.data.errors is not None
        return {"linewidth": 1.8, "label": "Density of true values" if noisy else "Density"}

    def grid(self) -> FloatArray:
        """Points on the model's scale across the visible data, finer at narrow components."""
        run, data = self.run, self.run.data
        low, high = visible_range(data)
        margin = max((high - low) * (0.06 + 1 / data.n), data.resolution)
        # What a limit stands for lies beyond it.
        below, above = (
            max(margin, 0.3 * (high - low)) if limits.any() else margin
            for limits in _limits(run.model.sample.data)
        )
        even = np.unique(run.line.nearest(np.linspace(low - below, high + above, 400)))
        fine = density_grid(run, nonempty_mixtures(run.draws).thinned(200))
        if data.window is not None:  # the density falls straight down at each end
            fine = np.union1d(fine, [data.window, np.nextafter(data.window, (-np.inf, np.inf))])
        return np.union1d(even, fine[(fine > even[0]) & (fine < even[-1])])

    def draw(self, ax: Axes, low: float, high: float) -> None:
        """Set the axis from `low` to `high` of the model's scale, with a word on what is beyond."""
        sample, x = self.run.model.sample, self.run.data.x
        canvas.set_scale(ax, "x", self.run.scale, low, high, ticks=7)
        label = canvas.with_unit(sample.name or self.noun, sample.unit)
        beyond = int(sample.data.times[(x < low) | (x > high)].sum())
        far = f"{counted(beyond, 'far value lies', 'far values lie')} off this axis"
        canvas.label_axis(ax.xaxis, label, "Value", 50, far if beyond else None)
        self._draw_rug(ax, sample.data)
        _draw_window(ax, sample.data)

    def draw_height(self, ax: Axes, top: float) -> None:
        """Set the other axis for a density that reaches `top`, with room for the rug below it."""
        ax.set(ylim=(-0.05 * top, top), ylabel=self.height_label)
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if not 1e-4 < top < 1e5:  # a common power of ten would be written where the legend is
            ax.yaxis.set_major_formatter("{x:g}")

    def _draw_rug(self, ax: Axes, data: Data) -> None:
        """A tick for each value, when they are few, and an arrowhead for each limit."""
        under, over = _limits(data)
        ticks = (data.times > 0) & ~under & ~over & (len(data.x) <= self.most_in_rug)
        for rows, marker, color, label in (
            (ticks, "|", canvas.GREY, None),
            (under, "<", canvas.VERMILION, "upper limit"),
            (over, ">", canvas.VERMILION, "lower limit"),
        ):
            if not rows.any():
                continue
            values = np.unique(data.x[rows])
            values = values[evenly_spaced(len(values), self.most_in_rug)]
            ax.plot(
                values,
                np.full(len(values), 0.024),
                marker,
                color=color,
                markersize=6,
                markeredgewidth=0.7,
                transform=ax.get_xaxis_transform(),
                label=label and counted(int(data.times[rows].sum()), label),
            )


class CountAxis(ValueAxis):
    noun, most_in_rug, height_label = "Count", 0, "Probability"

    def curve_style(self, points: int) -> dict[str, Any]:
        size = float(np.clip(200 / points, 1.5, 5))
        return {"marker": "o", "markersize": size, "linewidth": 0.8, "label": "Fitted probability"}

    def draw(self, ax: Axes, low: float, high: float) -> None:
        super().draw(ax, min(low, np.ceil(low) - 0.6), max(high, np.floor(high) + 0.6))
        ax.xaxis.set_major_locator(canvas.whole_ticks(8))


def _draw_window(ax: Axes, data: Data) -> None:
    """Hatch what lies beyond a truncation."""
    if data.window is None:
        return
    (left, right), (low, high) = ax.get_xlim(), data.window
    hidden = [span for span in ((left, low), (high, right)) if span[0] < span[1]]
    for order, span in enumerate(hidden):
        label = None if order else "Could not be seen"
        ax.axvspan(*span, facecolor="white", edgecolor=canvas.GREY, hatch="xx", lw=0, label=label)


def _limits(data: Data) -> list[np.ndarray]:
    """Which rows are upper limits, and which are lower limits."""
    return [(data.times > 0) & np.isinf(end) for end in data.ends]
