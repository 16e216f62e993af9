"""The plots, each drawn on axes that it is given."""
