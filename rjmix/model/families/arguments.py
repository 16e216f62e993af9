"""Checks of the numbers that state a prior."""

from typing import Any

from rjmix.base import InputError, positive_number

# Beyond these, gamma functions and draws lose their digits.
LEAST_SHAPE, MOST = 1e-3, 1e6


def keep_within(prior: Any, name: str, least: float = LEAST_SHAPE) -> None:
    """Store an argument of a frozen prior as a float from `least` to MOST, unless it is None."""
    if (value := getattr(prior, name)) is None:
        return
    if not least <= (number := positive_number(name, value)) <= MOST:
        raise InputError(f"{name} must lie from {least:g} to {MOST:g}, not {number:g}.")
    object.__setattr__(prior, name, number)
