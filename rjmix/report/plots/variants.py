"""The plot of a comparison: peaks, h and the evidence under each variant."""

import math

import numpy as np
from matplotlib.axes import Axes

from rjmix.report.plots import canvas
from rjmix.summaries.variants import Comparison

_LEAST_SHOWN = 0.01
_WHOLE_AREA = 150  # of a mark whose probability is 1, in square points


def draw_variants(ax: Axes | None, result: Comparison) -> Axes:
    ax, variants, rows = canvas.prepared(ax), result.variants, range(len(result.variants))
    for posteriors, offset, color, marker, label in (
        ([v.posterior_peaks for v in variants], -0.16, canvas.ORANGE, "s", "Peaks"),
        ([v.posterior_h for v in variants], 0.16, canvas.BLUE, "o", "Nonempty components, h"),
    ):
        marks = [
            (index + 1, row + offset, _WHOLE_AREA * posterior[index])
            for row, posterior in enumerate(posteriors)
            for index in np.flatnonzero(posterior >= _LEAST_SHOWN)
        ]
        x, y, area = np.array(marks).T
        ax.scatter(x, y, s=area, color=color, marker=marker, linewidths=0, label=label)
    for row in rows[1::2]:
        ax.axhspan(row - 0.5, row + 0.5, color=canvas.LIGHT_GREY, alpha=0.3, linewidth=0, zorder=0)
    ax.set_yticks(rows, [variant.name for variant in variants], fontsize="small")
    ax.set(xlabel="Number", xlim=(0.4, None), ylim=(len(variants) - 0.5, -0.5))
    ax.xaxis.set_major_locator(canvas.whole_ticks())
    gains = [variant.log_bayes_factor for variant in variants]
    beside = ax.secondary_yaxis("right")
    labels = [f"{gain:+z.1f}".replace("-", "−") if math.isfinite(gain) else "–" for gain in gains]
    beside.set_yticks(rows, labels, fontsize="small")
    beside.set_ylabel("Log evidence, less the first")
    canvas.legend_above(ax)
    return ax
