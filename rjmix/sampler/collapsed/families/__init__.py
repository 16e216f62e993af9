"""The conjugate families. Each is one file, and `collapsed/conjugate.py` says what it gives."""
