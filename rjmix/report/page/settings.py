"""The report's words: the state of each check, and the settings of the run."""

from dataclasses import asdict, is_dataclass

import numpy as np

from rjmix.diagnostics.result import Audit, stated_in
from rjmix.model.data.kinds import Data
from rjmix.model.prior import FOR_EVERY_FAMILY, Prior, family_of
from rjmix.report.page.parts import Check
from rjmix.runs.run import Run
from rjmix.summaries.headline import most_probable
from rjmix.summaries.variants import Comparison

_VERDICT_MOODS = {"consistent": "pass", "inconclusive": "doubt", "inconsistent": "fail"}
_CONVERGENCE = {True: ("converged", "pass"), False: ("not converged", "fail")}


def checks(audit: Audit) -> list[Check]:
    state, mood = ("unknown", "doubt") if audit.converged is None else _CONVERGENCE[audit.converged]
    figures = [
        f"For {name}, R-hat is {audit.rhat[name]:.3f} and the effective sample size {ess:,.0f}."
        for name, ess in audit.ess.items()
        if ess is not None and audit.rhat[name] is not None
    ]
    detail = audit.advice or " ".join(figures) or "There is nothing here to judge the chains by."
    return [
        Check("Constraints", audit.verdict, _VERDICT_MOODS[audit.verdict], audit.reason),
        Check("Chains", state, mood, detail),
    ]


def audit_answer(audit: Audit) -> str:
    return {
        "consistent": "This posterior of k is consistent with Nobile's constraints.",
        "inconsistent": "This posterior of k breaks Nobile's constraints, so do not rely on it.",
        "inconclusive": "This posterior of k cannot be judged against Nobile's constraints.",
    }[audit.verdict]


def lead(audit: Audit) -> str:
    """What k and h mean, and how much of the doubt about k is the prior's."""
    k = most_probable(audit.posterior_k)
    meaning = "A mixture has k components, and h of them hold at least one observation."
    if np.count_nonzero(audit.prior_k) == 1 or audit.verdict == "inconsistent":
        return meaning
    return (
        f"{meaning} Here k = {k} has probability {_rounded(audit.posterior_k[k - 1])}, and under "
        f"this prior the most that any {audit.n:,} observations could give it is "
        f"{_rounded(audit.bounds[k - 1])}."
    )


def audit_settings(audit: Audit, source: str | None) -> dict[str, object]:
    stated = stated_in(audit)
    return {
        "File": source,
        "Observations, n": f"{audit.n:,}",
        "Prior on k": str(stated.k_prior),
        "Largest k": str(stated.kmax),
        "Concentration": f"{stated.concentration:g}",
        "Background": "one component" if stated.background else "none",
    }


def fit_settings(run: Run, source: str | None) -> dict[str, object]:
    sample, record, window = run.model.sample, run.record, run.model.sample.data.window
    sampler = run.model.sampler
    return {
        "File": source,
        "Quantity": sample.name,
        "Variables": ", ".join(sample.data.variables),
        "Unit": sample.unit,
        "Observations": _described(sample.data),
        "Truncated to": window and f"{window[0]:g} to {window[1]:g}",
        "Components": run.family.name + run.scale.in_words,
        "Background": " × ".join(
            f"{low:g} to {high:g}" for low, high in run.prior.background or ()
        ),
        "Binned into": record.cells and f"{record.cells:,} cells",
        "Prior on k": _prior_on_k(run.prior),
        "Concentration": f"{run.prior.concentration:g}",
        "Sampler": f"{sampler}, of the prior alone" if record.settings.prior_only else sampler,
        "Chains": str(record.settings.chains),
        "Sweeps a chain": f"{run.sweeps:,}, after {record.settings.burn:,} of burn-in",
        "Seed": str(record.settings.seed),
        "Sampling time": f"{record.seconds:.2f} s",
    }


def comparison_settings(result: Comparison, source: str | None) -> dict[str, object]:
    prior = result.variants[0].prior
    return {
        "File": source,
        "Quantity": result.name,
        "Unit": result.unit,
        "Observations": f"{result.n:,}",
        "First variant": ", ".join(f"{name} = {value}" for name, value in _stated(prior).items()),
        "Seed": str(result.seed),
    }


def _stated(prior: Prior) -> dict[str, object]:
    return {
        name: value
        for name, value in vars(prior).items()
        if (value not in (None, False) or (name == "mean_center" and value is not None))
        and (family_of(prior).conjugate_prior is None or name in FOR_EVERY_FAMILY)
    }


def repeating_code(run: Run) -> str:
    """Python that gives the same draws. Floats keep every digit for that reason."""
    options = {"sweeps": run.sweeps, **asdict(run.record.settings)}
    return "\n".join(
        [
            "prior = rjmix.Prior(",
            *(f"    {name}={_as_code(value)}," for name, value in _stated(run.prior).items()),
            ")",
            "fit = rjmix.fit(",
            "    data, prior,",
            *(f"    {name}={value!r}," for name, value in options.items()),
            ")",
        ]
    )


def _as_code(value: object) -> str:
    return f"rjmix.families.{value!r}" if is_dataclass(value) else repr(value)


def credit(run: Run) -> str:
    if run.model.sampler == "collapsed":
        return "The sampler follows Nobile and Fearnside (2007)."
    return "The model is that of Richardson and Green (1997)."


def _rounded(probability: float) -> str:
    return "over 0.99" if probability > 0.99 else f"{probability:.2f}"


def _prior_on_k(prior: Prior) -> str:
    if isinstance(prior.k, str):
        return f"{prior.k}, up to {prior.kmax}"
    return f"fixed at {prior.k}" if isinstance(prior.k, int) else f"weights {prior.k}"


def _described(data: Data) -> str:
    traits = [
        None if data.errors is None else "with known errors",
        "with missing cells" if np.isnan(data.x).any() else None,
        data.description,
        None if data.frequencies is None else f"counted in {len(data.x):,} rows",
    ]
    return f"{data.n:,}, {', '.join(filter(None, traits)) or 'taken as exact'}"
