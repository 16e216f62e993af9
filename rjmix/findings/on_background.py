"""The sentences that a background adds to an answer."""

from rjmix.findings.finding import answer
from rjmix.findings.numbers import chance, peaks_in_words


@answer
def background_share(weight: float) -> str:
    share = f"{weight:.0%}" if weight >= 0.01 else "under 1%"
    return f"The background holds {share} of the rows."


@answer
def peaks_over_background(peaks: int, probability: float) -> str:
    return f"The data show {peaks_in_words(peaks)} above the background ({chance(probability)})."


@answer
def background_alone(probability: float, h: int) -> str:
    rest = f", and the likeliest h is {h}" if h else ", though a faint group could go unseen"
    return f"With {chance(probability)} every row is background{rest}."
