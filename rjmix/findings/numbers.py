"""Probabilities and Bayes factors in words."""

import math


def chance(probability: float) -> str:
    """A finite run never shows certainty."""
    return "probability above 0.99" if probability > 0.99 else f"probability {probability:.2f}"


def factor(log_factor: float) -> str:
    power = log_factor / math.log(10)
    return f"{float(f'{10**power:.2g}'):,g}" if power < 5.9 else f"10^{power:.0f}"


def peaks_in_words(peaks: int) -> str:
    return {0: "no peak", 1: "1 peak"}.get(peaks, f"{peaks} separate peaks")
