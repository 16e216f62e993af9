"""Moves for a table with gaps, errors or a background. They sum the true values out."""
