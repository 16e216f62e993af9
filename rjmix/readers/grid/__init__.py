"""Rows of cells in text or in a sheet, where only their look tells headers from data."""
