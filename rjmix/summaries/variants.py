"""The result of `compare`: one row for each variant, and what holds throughout."""

import math
import textwrap
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any, Literal

import pandas as pd

from rjmix.base import FloatArray, jsonable
from rjmix.findings import on_comparison
from rjmix.findings.finding import Finding, texts
from rjmix.model.prior import Prior, family_of
from rjmix.summaries.headline import most_probable

STRONG_FACTOR = 20


@dataclass(frozen=True, eq=False)
class Variant:
    """The posterior under one choice. Evidence that is not resolved is NaN.

    Attributes
    ----------
    name, prior
        The choice. Pass its `Prior` to `rjmix.fit` for a full run.
    posterior_peaks, posterior_h, posterior_k
        The probabilities, from 1.
    log_evidence, log_evidence_se
        Summed over k, for the values in the user's units.
    log_bayes_factor, log_bayes_factor_se
        Against the first variant. It may be known where the evidence is not.
    method
        "sampled", or "reweighted" from the first run.
    converged
        Whether its short run converged.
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
    """The answer under other reasonable choices, as `rjmix.compare` returns it.

    Attributes
    ----------
    variants
        Each `Variant`. The first has the given prior.
    n, name, unit
        Of the data.
    seed
        Repeats the comparison.
    """

    n: int
    name: str | None
    unit: str | None
    seed: int
    variants: tuple[Variant, ...]
    _findings: tuple[Finding, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to beware of."""
        return texts(self._findings, "warning")

    @property
    def answer(self) -> str:
        """What holds throughout, and what does not."""
        return " ".join(texts(sentences_on(self.variants)))

    def summary(self) -> dict[str, Any]:
        """The answer and the variants.

        Returns
        -------
        dict
            What ``rjmix compare --json`` prints.
        """
        variants = [asdict(each) | {"most_probable": each.most_probable} for each in self.variants]
        findings = [asdict(each) for each in (*sentences_on(self.variants), *self._findings)]
        plain = ("answer", "n", "name", "unit", "seed", "warnings")
        summary = {key: getattr(self, key) for key in plain}
        return jsonable(summary | {"variants": variants, "findings": findings})

    def table(self) -> pd.DataFrame:
        """Lay the variants side by side.

        Returns
        -------
        pandas.DataFrame
            A row for each: its likeliest peaks and h, and its evidence.
        """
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


def sentences_on(variants: tuple[Variant, ...]) -> list[Finding]:
    """The answer: on the peaks, on the shapes of the groups, on h, and on the evidence."""
    alike = tuple(each for each in variants if _family(each) == _family(variants[0]))
    return [_on_peaks(variants), *_on_shapes(variants), _on_h(alike), *_on_evidence(alike)]


def _family(variant: Variant) -> str:
    return family_of(variant.prior).name


def _in_logs(variant: Variant) -> bool:
    return variant.prior.log


def _shape(variant: Variant) -> dict[str, Any]:
    return {"family": _family(variant), "h": variant.most_probable["h"], "log": _in_logs(variant)}


def _on_shapes(variants: tuple[Variant, ...]) -> list[Finding]:
    """One family against the other, each on the scale that suits it."""
    rivals = {(_family(each), _in_logs(each)): each for each in reversed(variants)}.values()
    families = {_family(each): each for each in rivals}
    if len(families) < 2:
        return []
    known = [each for each in rivals if math.isfinite(each.log_evidence)]
    best = {_family(each): each for each in sorted(known, key=lambda each: each.log_evidence)}
    if len(best) < 2:
        second, first = families.values()
        return [on_comparison.shapes_unresolved(_shape(first), _shape(second))]
    worse, better = sorted(best.values(), key=lambda each: each.log_evidence)
    gain = better.log_evidence - worse.log_evidence
    strong = gain >= math.log(STRONG_FACTOR)
    say = on_comparison.shape_favoured if strong else on_comparison.shapes_tied
    return [say(_shape(better), _shape(worse), gain)]


def _names_by_mode(variants: tuple[Variant, ...], count: str) -> dict[int, list[str]]:
    names = defaultdict(list)
    for variant in variants:
        names[variant.most_probable[count]].append(variant.name)
    return names


def _on_peaks(variants: tuple[Variant, ...]) -> Finding:
    names = _names_by_mode(variants, "peaks")
    usual, *others = sorted(names, key=lambda number: -len(names[number]))
    if not others:
        return on_comparison.peaks_hold(usual, len(variants))
    exceptions = {number: names[number] for number in others}
    return on_comparison.peaks_vary(usual, len(names[usual]), len(variants), exceptions)


def _on_h(variants: tuple[Variant, ...]) -> Finding:
    names = _names_by_mode(variants, "h")
    least, most, family = min(names), max(names), _family(variants[0])
    if least == most:
        return on_comparison.components_hold(family, least)
    return on_comparison.components_vary(family, least, names[least][0], most, names[most][0])


def _on_evidence(variants: tuple[Variant, ...]) -> list[Finding]:
    first, family = variants[0], _family(variants[0])
    known = [each for each in variants[1:] if math.isfinite(each.log_bayes_factor)]
    if set(map(_in_logs, variants)) != set(map(_in_logs, (first, *known))):
        return [on_comparison.scales_unresolved()]
    if not known:
        return []
    best = max(known, key=lambda each: each.log_bayes_factor)
    if best.log_bayes_factor < math.log(STRONG_FACTOR):
        return [
            on_comparison.no_better_variant(family, STRONG_FACTOR, len(known) == len(variants) - 1)
        ]
    favoured = on_comparison.better_variant(family, best.name, best.log_bayes_factor)
    if _in_logs(best) == _in_logs(first):
        return [favoured]
    return [favoured, on_comparison.change_scale(_in_logs(best))]
