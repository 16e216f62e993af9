"""What repeated values say about rounding. Arrays in, steps out."""
