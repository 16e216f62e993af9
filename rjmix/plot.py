"""Plots of results. Each draws on `ax`, or on a new figure, and returns the axes."""

from rjmix.report.check_plots import posterior, residuals, traces
from rjmix.report.comparison_plot import comparison
from rjmix.report.data_plots import density, memberships, peaks, predictive

__all__ = [
    "comparison",
    "density",
    "memberships",
    "peaks",
    "posterior",
    "predictive",
    "residuals",
    "traces",
]
