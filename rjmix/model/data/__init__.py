"""`Observations`, the kinds of data behind them, and their checks."""
