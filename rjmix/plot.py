"""Plots of a fit or an audit. Each draws on `ax`, or on a new figure, and returns the axes."""

from rjmix.report.check_plots import posterior, residuals, traces
from rjmix.report.data_plots import density, memberships

__all__ = ["density", "memberships", "posterior", "residuals", "traces"]
