"""Formats that a library takes apart."""
