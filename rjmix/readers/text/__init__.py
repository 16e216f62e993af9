"""Delimited text and plain lists."""
