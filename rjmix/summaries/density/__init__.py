"""The predictive density, and how well it fits the data."""
