"""The result of `compare`: one row for each variant, and what holds throughout."""

import math
import textwrap
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any, Literal

import pandas as pd

from rjmix.base import FloatArray, jsonable
from rjmix.model.prior import Prior, family_of
from rjmix.summaries.headline import most_probable

STRONG_FACTOR = 20


@dataclass(frozen=True, eq=False)
class Variant:
    """The posterior under one choice. Evidence that is not resolved is NaN.

    `log_evidence` is summed over k, for the values in the user's units. `log_bayes_factor` is
    against the first variant, and may be known where the evidence is not.
    """

    name: str
    prior: Prior
    posterior_peaks: FloatArray
    posterior_h: FloatArray
    posterior_k: FloatArray
    log_evidence: float
    log_evidence_se: float
    log_bayes_factor: float
    log_bayes_factor_se: float
    method: Literal["sampled", "reweighted"]
    converged: bool

    @property
    def most_probable(self) -> dict[str, int]:
        """The modes of the three posteriors."""
        return {
            key: most_probable(getattr(self, f"posterior_{key}")) for key in ("k", "h", "peaks")
        }


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answer under other reasonable choices. The first of the `variants` is the given prior."""

    n: int
    name: str | None
    unit: str | None
    seed: int
    variants: tuple[Variant, ...]
    warnings: tuple[str, ...]

    @property
    def answer(self) -> str:
        """What holds throughout, and what does not."""
        return " ".join(sentences_on(self.variants))

    def summary(self) -> dict[str, Any]:
        """The plain dict that `rjmix compare --json` prints."""
        variants = [asdict(each) | {"most_probable": each.most_probable} for each in self.variants]
        return jsonable({"answer": self.answer, **vars(self), "variants": variants})

    def table(self) -> pd.DataFrame:
        """A row for each variant: its most probable peaks and h, and its evidence."""
        rows = {
            each.name: {
                "peaks": each.most_probable["peaks"],
                "peaks_probability": each.posterior_peaks.max(),
                "h": each.most_probable["h"],
                "h_probability": each.posterior_h.max(),
                "log_evidence": each.log_evidence,
                "log_evidence_se": each.log_evidence_se,
            }
            for each in self.variants
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variant")

    def __repr__(self) -> str:
        table = self.table().to_string(float_format="{:.2f}".format)
        return "\n".join([textwrap.fill(self.answer, 80), table, *self.warnings])


def sentences_on(variants: tuple[Variant, ...]) -> list[str]:
    """The answer: on the peaks, on the shapes of the groups, on h, and on the evidence."""
    alike = tuple(each for each in variants if _family(each) == _family(variants[0]))
    return [_on_peaks(variants), *_on_shapes(variants), _on_h(alike), *_on_evidence(alike)]


def _family(variant: Variant) -> str:
    return family_of(variant.prior).name


def _on_shapes(variants: tuple[Variant, ...]) -> list[str]:
    """Normal groups against skewed ones, each on the scale that suits it."""
    first = variants[0]
    rivals = [first] + [
        each
        for each in variants
        if (_family(each), each.prior.log) != (_family(first), first.prior.log)
    ]
    families = {_family(each): each for each in reversed(rivals)}
    if len(families) < 2:
        return []
    known = [each for each in rivals if math.isfinite(each.log_evidence)]
    best = {_family(each): each for each in sorted(known, key=lambda each: each.log_evidence)}
    if len(best) < 2:
        normal, skewed = (_as_groups(families[name]) for name in ("normal", "skewed"))
        return [f"The evidence could not be compared between {normal} and {skewed}."]
    worse, better = sorted(best.values(), key=lambda each: each.log_evidence)
    gain = better.log_evidence - worse.log_evidence
    named = _as_groups(better), _as_groups(worse)
    if gain >= math.log(STRONG_FACTOR):
        return [f"They favour {named[0]} over {named[1]}, by a factor of {_factor(gain)}."]
    return [
        f"They are {named[0]} or {named[1]}, and cannot tell which: the evidence favours the first "
        f"by a factor of only {_factor(gain)}."
    ]


def _as_groups(variant: Variant) -> str:
    h = variant.most_probable["h"]
    return f"{h} {_family(variant)} group{'s' * (h > 1)}{' on a log scale' * variant.prior.log}"


def _factor(log_factor: float) -> str:
    power = log_factor / math.log(10)
    return f"{float(f'{10**power:.2g}'):,g}" if power < 5.9 else f"10^{power:.0f}"


def _names_by_mode(variants: tuple[Variant, ...], count: str) -> dict[int, list[str]]:
    names = defaultdict(list)
    for variant in variants:
        names[variant.most_probable[count]].append(variant.name)
    return names


def _on_peaks(variants: tuple[Variant, ...]) -> str:
    names = _names_by_mode(variants, "peaks")
    usual, *others = sorted(names, key=lambda number: -len(names[number]))
    shown = "The data show 1 peak" if usual == 1 else f"The data show {usual} separate peaks"
    if not others:
        return f"{shown} under all {len(variants)} variants."
    exceptions = "; ".join(f"{number} ({', '.join(names[number])})" for number in others)
    share = f"{len(names[usual])} of {len(variants)}"
    return f"{shown} under {share} variants; the others give {exceptions}."


def _on_h(variants: tuple[Variant, ...]) -> str:
    names = _names_by_mode(variants, "h")
    least, most, family = min(names), max(names), _family(variants[0])
    if least == most:
        return f"The number of {family} components holds throughout, at h = {least}."
    return (
        f"The number of {family} components does not hold: h runs from {least} ({names[least][0]}) "
        f"to {most} ({names[most][0]})."
    )


def _on_evidence(variants: tuple[Variant, ...]) -> list[str]:
    known = [each for each in variants[1:] if math.isfinite(each.log_bayes_factor)]
    family = _family(variants[0])
    scales = {each.prior.log for each in variants}
    if scales != {each.prior.log for each in (variants[0], *known)}:
        return ["The evidence could not be compared between the plain and the log scale."]
    if not known:
        return []
    best = max(known, key=lambda each: each.log_bayes_factor)
    if best.log_bayes_factor < math.log(STRONG_FACTOR):
        resolved = "" if len(known) == len(variants) - 1 else " whose evidence is resolved"
        return [
            f"No {family} variant{resolved} is {STRONG_FACTOR} times as well supported as the "
            "first."
        ]
    factor = _factor(best.log_bayes_factor)
    sentences = [
        f"The evidence favours one {family} variant ({best.name}) by a factor of {factor} over the "
        "first."
    ]
    if best.prior.log != variants[0].prior.log:
        flag = "with" if best.prior.log else "without"
        sentences.append(f"Take the answer from that scale, and compare again {flag} --log.")
    return sentences
