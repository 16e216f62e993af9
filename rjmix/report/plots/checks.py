"""Plots of the number of components: its posterior, the check, the traces and the variants."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.result import Audit
from rjmix.report.plots import canvas
from rjmix.summaries.draws.mixtures import evenly_spaced
from rjmix.summaries.variants import Comparison

TRACE_POINTS = 1200
TRACE_STRETCHES = 80
_LEAST_SHOWN = 0.01  # of a variant's probabilities
_WHOLE_AREA = 150  # of a mark whose probability is 1, in square points

_H_BARS: dict[str, Any] = {"color": canvas.BLUE, "label": "Nonempty components, h"}
_K_BARS: dict[str, Any] = {"color": canvas.ORANGE, "label": "All components, k"}
_ERRORS: dict[str, Any] = {"ecolor": "black", "elinewidth": 1}


def draw_posterior(ax: Axes | None, audit: Audit) -> Axes:
    ax = canvas.prepared(ax)
    shown = likely_numbers(audit, 0.002, with_none=True)
    of_h, of_k = posteriors_at(audit, shown)
    for offset, (height, error), style in ((-0.2, of_h, _H_BARS), (0.2, of_k, _K_BARS)):
        ax.bar(shown + offset, height, width=0.4, **style)
        ax.errorbar(shown + offset, height, 2 * error, fmt="none", **_ERRORS)
    prior, bound = at_numbers(audit.prior_k, shown), at_numbers(audit.bounds, shown)
    ax.plot(shown + 0.2, prior, ":.", color=canvas.GREY, label="Prior of k")
    best = int(np.argmax(audit.posterior_k))
    label = f"Bound ({audit.bounds[best]:.2f} at k = {best + 1})"
    ax.hlines(bound, shown, shown + 0.4, color=canvas.VERMILION, label=label)
    # In a large sample the bound is near 1, and to show it would flatten a spread-out posterior.
    tallest = np.nanmax([*of_h[0], audit.posterior_k[best]])
    in_view = audit.bounds[best] if audit.bounds[best] < 3 * tallest else 0
    ax.set_ylim(0, min(1.03, max(1.25 * tallest, 1.08 * in_view)))
    ax.set(xlabel="Number", ylabel="Probability", xlim=(shown[0] - 0.6, shown[-1] + 0.6))
    ax.xaxis.set_major_locator(canvas.whole_ticks(16))
    canvas.legend_above(ax)
    return ax


def draw_residuals(ax: Axes | None, audit: Audit) -> Axes:
    ax = canvas.prepared(ax)
    shown = likely_numbers(audit, 0.0002)
    estimate, error = at_numbers(audit.f_dagger, shown), at_numbers(audit.f_dagger_se, shown)
    if width := _linear_width(estimate, error):
        ax.set_yscale("symlog", linthresh=width)
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    label = "Estimated, ± 2 errors" if np.isfinite(error).any() else "Estimated"
    ax.errorbar(shown - 0.12, estimate, 2 * error, fmt="o", color=canvas.BLUE, ms=4, label=label)
    projected = at_numbers(audit.f_dagger_projected, shown)
    label, color = "After projection", canvas.VERMILION
    ax.plot(shown + 0.12, projected, "D", color=color, mfc="none", ms=4.5, label=label)
    ax.set(xlabel="Number of components, k", xlim=(shown[0] - 0.6, shown[-1] + 0.6))
    ax.set_ylabel("f† (log scale away from 0)" if width else "f†")
    ax.xaxis.set_major_locator(canvas.whole_ticks())
    ax.yaxis.set_major_formatter("{x:g}")
    canvas.legend_above(ax)
    return ax


def draw_traces(ax: Axes | None, values: IntArray, of: str) -> Axes:
    ax = canvas.prepared(ax)
    chains, sweeps = values.shape
    picked = evenly_spaced(sweeps, max(2, TRACE_POINTS // chains))
    for number, chain in enumerate(values, start=1):
        first = number == 1
        across = number + 0.94 * ((picked + 0.5) / sweeps - 0.5)
        ax.plot(across, chain[picked], color=canvas.SKY, lw=0.6, label="Sweeps" if first else None)
        stretches = np.array_split(chain, min(sweeps, max(2, TRACE_STRETCHES // chains)))
        ax.stairs(
            [stretch.mean() for stretch in stretches],
            number + np.linspace(-0.47, 0.47, len(stretches) + 1),
            baseline=None,
            color=canvas.BLUE,
            linewidth=1.6,
            zorder=3,
            label="Mean of each stretch" if first else None,
        )
    ax.set_xlim(0.5, chains + 0.5)
    ax.set_ylim(values[:, picked].min() - 0.6, values[:, picked].max() + 0.6)
    ax.set_xlabel(f"Chain, of {sweeps:,} sweeps after burn-in")
    ax.set_ylabel("Nonempty components, h" if of == "h" else "All components, k")
    ax.xaxis.set_major_locator(canvas.whole_ticks())
    ax.yaxis.set_major_locator(canvas.whole_ticks(8))
    canvas.legend_above(ax)
    return ax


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


def likely_numbers(audit: Audit, least: float, *, with_none: bool = False) -> IntArray:
    """The numbers with probability `least` or more as k or h, those between, and one each side."""
    every = np.arange(1, len(audit.posterior_k) + 1)
    probability = np.fmax(audit.posterior_k, at_numbers(audit.posterior_h, every))
    likely = every[probability >= min(least, np.nanmax(probability))]
    first = 1 if likely[0] <= 4 else likely[0] - 1
    if with_none and (audit.probability_of_none or 0) >= least:
        first = 0
    return np.append(0, every)[first : likely[-1] + 2]


def posteriors_at(audit: Audit, numbers: IntArray) -> FloatArray:
    """As (h or k, probability or its error, number)."""
    of_h = (
        at_numbers(audit.posterior_h, numbers, audit.probability_of_none),
        at_numbers(audit.posterior_h_mcse, numbers, audit.probability_of_none_mcse),
    )
    of_k = at_numbers(audit.posterior_k, numbers), at_numbers(audit.posterior_k_mcse, numbers)
    return np.array([of_h, of_k])


def at_numbers(
    values: FloatArray | None, numbers: IntArray, at_0: float | None = None
) -> FloatArray:
    """The entries for these k of a list that starts at k = 1; NaN where there are none."""
    padded = np.full(numbers[-1], np.nan)
    if values is not None:
        known = np.asarray(values, dtype=float)[: len(padded)]
        padded[: len(known)] = known
    return np.append(np.nan if at_0 is None else at_0, padded)[numbers]


def _linear_width(estimate: FloatArray, error: FloatArray) -> float | None:
    """A power of ten near the typical error; None if a linear axis shows the errors well enough."""
    largest = np.abs(estimate[np.isfinite(estimate)]).max(initial=0) or 1.0
    known = error[error > 0]
    typical = np.median(known) if known.size else 0.0
    width = float(10 ** np.ceil(np.log10(max(typical, largest / 1e3))))
    return width if width < largest / 10 else None
