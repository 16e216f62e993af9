"""The answer of `compare`, and its warnings. `summaries/variants.py` has the conditions."""

from collections.abc import Mapping, Sequence
from typing import Any

from rjmix.base import counted, listed
from rjmix.findings.finding import answer, note, warning
from rjmix.findings.numbers import factor, peaks_in_words

Shape = Mapping[str, Any]  # a variant's `family`, its likeliest `h`, and whether it is in `log`s


def _shapes(first: Shape, second: Shape) -> tuple[str, str, str]:
    """The scale if the two share the log one, and then each in words."""
    names = [counted(each["h"], f"{each['family']} component") for each in (first, second)]
    if first["log"] == second["log"]:
        return " on a log scale" if first["log"] else "", names[0], names[1]
    scales = [
        " on a log scale" if each["log"] else " on the plain scale" for each in (first, second)
    ]
    return "", names[0] + scales[0], names[1] + scales[1]


def _aside(scale: str) -> str:
    return f", both{scale}" if scale else ""


@answer
def peaks_hold(peaks: int, variants: int) -> str:
    return f"The data show {peaks_in_words(peaks)} under all {variants} variants."


@answer
def peaks_vary(peaks: int, agreeing: int, variants: int, others: Mapping[int, list[str]]) -> str:
    rest = "the other gives" if variants - agreeing == 1 else "the others give"
    exceptions = listed(f"{number} ({'; '.join(names)})" for number, names in others.items())
    return (
        f"The data show {peaks_in_words(peaks)} under {agreeing} of {variants} variants, and "
        f"{rest} {exceptions}."
    )


@answer
def shape_favoured(better: Shape, worse: Shape, log_bayes_factor: float) -> str:
    scale, first, second = _shapes(better, worse)
    return (
        f"The evidence favours {first} over {second}{_aside(scale)}, by a factor of "
        f"{factor(log_bayes_factor)}."
    )


@answer
def shapes_tied(better: Shape, worse: Shape, log_bayes_factor: float) -> str:
    scale, first, second = _shapes(better, worse)
    lead = f"The evidence cannot decide between {first} and {second}{_aside(scale)}"
    if factor(log_bayes_factor) == "1":
        return f"{lead}: it is about the same for both."
    return f"{lead}: it favours the former by a factor of only {factor(log_bayes_factor)}."


@answer
def shapes_unresolved(first: Shape, second: Shape) -> str:
    scale, one, other = _shapes(first, second)
    return f"The evidence is not known well enough to weigh {one} against {other}{_aside(scale)}."


@answer
def components_hold(family: str, h: int) -> str:
    return f"Every {family} variant takes h = {counted(h, 'component')}."


@answer
def components_vary(family: str, least: int, least_under: str, most: int, most_under: str) -> str:
    return (
        f"The number of {family} components depends on the variant: h runs from {least} "
        f"({least_under}) to {most} ({most_under})."
    )


@answer
def scales_unresolved() -> str:
    return "The evidence is not known well enough to weigh the plain scale against the log scale."


@answer
def no_better_variant(family: str, strong: int, all_resolved: bool) -> str:
    resolved = "" if all_resolved else " whose evidence is known"
    return f"No other {family} variant{resolved} has {strong} times the evidence of the first."


@answer
def better_variant(family: str, variant: str, log_bayes_factor: float) -> str:
    return (
        f"Of the {family} variants, the evidence favours one ({variant}) over the first variant, "
        f"by a factor of {factor(log_bayes_factor)}."
    )


@answer
def change_scale(log: bool) -> str:
    return (
        f"Take the answer from that scale, and compare again {'with' if log else 'without'} --log."
    )


@note
def other_scale_not_tried(reason: str | None) -> str:
    if reason is None:
        return "The log scale is not tried, since not every value is above 0."
    return f"The other scale is not tried. {reason}"


@warning
def variant_left_out(variant: str, reason: str) -> str:
    return f"The variant with {variant} is left out. {reason}"


def _some(variants: Sequence[str], every: bool) -> str:
    return "any variant" if every else f"some variants ({'; '.join(variants)})"


@warning
def variants_not_converged(variants: Sequence[str], every: bool) -> str:
    return (
        f"The short runs have not converged for {_some(variants, every)}, so h is rough there. Fit "
        "with that prior for a longer run."
    )


@warning
def variants_unresolved(variants: Sequence[str], every: bool) -> str:
    return (
        f"The evidence is not resolved for {_some(variants, every)}: with so many overlapping "
        "components, or so many parameters, no figure with a sound error can be given."
    )
