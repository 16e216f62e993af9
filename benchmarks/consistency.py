"""Do the estimates of the posterior of k converge, and are their Monte Carlo errors honest?

1. The error of the four estimates over replicate runs of 10^3 to 10^6 sweeps, against an exact
   answer and the galaxy reference.
2. The coverage of the reported 95% intervals, in the same runs.
3. The posterior of k and h as n grows, for mixtures of known k, beside Nobile's bound.
"""

import argparse
import json
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

import rjmix  # noqa: E402
from benchmarks.printing import print_table  # noqa: E402
from tests.support.exact import exact_posterior  # noqa: E402

SAMPLERS = ("fast", "classic")
ESTIMATES = ("visits", "mode", "mean", "nonempty")
CHAINS = 2
BURN = 2000
REPLICATES = {10**3: 40, 10**4: 40, 10**5: 20, 10**6: 4}
QUICK_REPLICATES = {10**3: 3, 10**4: 3}
SIZES = (10, 30, 100, 300, 1000, 3000)
SMALL_SAMPLE = [-1.1, -0.8, -0.6, 3.9, 4.4, 4.7, 5.3, 11.0]
TAIL = 0.05
SMALLEST_COVERED = 0.01


def fit(data, prior=None, *, sweeps, **options):
    """A fit with `sweeps` in all."""
    options |= {"chains": CHAINS, "burn": BURN, "cores": 1, "progress": False}
    with warnings.catch_warnings(action="ignore", category=rjmix.RjmixWarning):
        return rjmix.fit(data, prior, sweeps=sweeps // CHAINS, **options)


@dataclass(frozen=True)
class Case:
    name: str
    data: np.ndarray
    prior: rjmix.Prior
    posterior_k: np.ndarray
    posterior_h: np.ndarray


def exact_case():
    data, prior = rjmix.Observations(SMALL_SAMPLE), rjmix.Prior(k="poisson:3", kmax=15)
    exact = exact_posterior(data, prior)
    return Case("exact, n = 8", data, prior, exact.posterior_k, exact.posterior_h)


def galaxy_case(reference, sweeps):
    """From a file of reference posteriors if one is given, and else from a long run."""
    data = rjmix.datasets.galaxy()
    if reference is None:
        print(f"The galaxy reference is a fast run of {sweeps:,} sweeps.\n")
        known = fit(data, sweeps=sweeps, seed=2004).summary()
    else:
        print(f"The galaxy reference is from {reference.name}.\n")
        entries = json.loads(reference.read_text(encoding="utf-8"))
        known = next(entry for entry in entries if entry["name"] == "galaxy")
    k, h = (np.pad(known[key], (0, 30 - len(known[key]))) for key in ("posterior_k", "posterior_h"))
    return Case("galaxy", data, rjmix.Prior(), k, h)


def breaks_constraints(estimate, prior_k, n):
    with np.errstate(divide="ignore"):
        return bool((rjmix.theory.f_dagger(np.log(estimate / prior_k), n).sign < 0).any())


def covered(estimate, error, truth):
    inside = np.abs(estimate - truth[: len(estimate)]) <= 1.96 * error
    return inside[truth[: len(estimate)] >= SMALLEST_COVERED].mean()


@dataclass(frozen=True)
class Outcome:
    """Replicates of one length. The first four hold one value for each estimate."""

    error: np.ndarray
    tail_error: np.ndarray
    broken: np.ndarray
    broken_in_bulk: np.ndarray
    coverage: np.ndarray
    converged: float

    @classmethod
    def measure(cls, case, sampler, sweeps, replicates):
        audits = [
            fit(case.data, case.prior, sweeps=sweeps, sampler=sampler, seed=sweeps + seed).check()
            for seed in range(replicates)
        ]
        estimates = np.array([[audit.estimates[name] for name in ESTIMATES] for audit in audits])
        squares = (estimates - case.posterior_k) ** 2
        in_tail = np.cumsum(case.posterior_k[::-1])[::-1] < TAIL
        prior_k, n = audits[0].prior_k, audits[0].n
        last = np.flatnonzero(case.posterior_k >= SMALLEST_COVERED)[-1] + 1
        bulk = estimates[:, :, :last], prior_k[:last]
        coverage = [
            [
                covered(audit.posterior_k, audit.posterior_k_mcse, case.posterior_k),
                covered(audit.posterior_h, audit.posterior_h_mcse, case.posterior_h),
            ]
            for audit in audits
        ]
        return cls(
            np.sqrt(squares.sum(axis=2).mean(axis=0)),
            np.sqrt(squares[:, :, in_tail].sum(axis=2).mean(axis=0)),
            np.apply_along_axis(breaks_constraints, 2, estimates, prior_k, n).mean(axis=0),
            np.apply_along_axis(breaks_constraints, 2, *bulk, n).mean(axis=0),
            np.array(coverage),
            np.mean([audit.converged for audit in audits]),
        )


def report_estimates(results):
    measures = [
        ("error", "Root mean square distance from the true posterior of k", ".5f"),
        ("tail_error", f"The same over the upper {TAIL:.0%} of the posterior", ".5f"),
        ("broken", "Runs whose estimate breaks the constraints (36)", ".0%"),
        ("broken_in_bulk", f"The same up to the last k of probability {SMALLEST_COVERED}", ".0%"),
    ]
    for measure, title, style in measures:
        rows = [
            [*key, f"{sweeps:,}", *(format(value, style) for value in getattr(outcome, measure))]
            for key, outcomes in results.items()
            for sweeps, outcome in outcomes.items()
        ]
        print_table(title, ["Data", "Sampler", "Sweeps", *ESTIMATES], rows)
    rows = []
    for key, outcomes in results.items():
        errors = np.log([outcome.error for outcome in outcomes.values()])
        slopes = np.polyfit(np.log(list(outcomes)), errors, 1)[0]
        rows.append([*key, *(f"{slope:.2f}" for slope in slopes)])
    title = "Slope of log error against log sweeps (one over the root is -0.5)"
    print_table(title, ["Data", "Sampler", *ESTIMATES], rows)


def coverage_cells(coverage):
    errors = coverage.std(axis=0, ddof=1) / np.sqrt(len(coverage))
    return [f"{m:.1%} +- {e:.1%}" for m, e in zip(coverage.mean(axis=0), errors, strict=True)]


def report_coverage(results):
    rows, pooled = [], []
    for key, outcomes in results.items():
        for sweeps, outcome in outcomes.items():
            counts = [len(outcome.coverage), f"{outcome.converged:.0%}"]
            rows.append([*key, f"{sweeps:,}", *counts, *coverage_cells(outcome.coverage)])
            pooled.extend(outcome.coverage)
    rows.append(["all", "both", "all", len(pooled), "", *coverage_cells(np.array(pooled))])
    title = f"Coverage of the 95% intervals, for true probabilities from {SMALLEST_COVERED} up"
    print_table(title, ["Data", "Sampler", "Sweeps", "Runs", "Converged", "k", "h"], rows)


def draw_errors(results):
    figure = Figure(figsize=(3.3 * len(results), 8.5), layout="constrained")
    panels = figure.subplots(3, len(results), sharex=True, sharey="row")
    for (whole, tail, cover), (key, outcomes) in zip(panels.T, results.items(), strict=True):
        sweeps, runs = np.array(list(outcomes)), list(outcomes.values())
        whole.loglog(sweeps, [run.error for run in runs], "o-", markersize=4, label=ESTIMATES)
        guide = runs[-1].error[0] * np.sqrt(sweeps[-1] / sweeps)
        whole.loglog(sweeps, guide, "k:", label="1 / √sweeps")
        whole.set_title(", ".join(key))
        tail.loglog(sweeps, [run.tail_error for run in runs], "o-", markersize=4)
        cover.axhspan(0.90, 0.98, color="0.9", label="90% to 98%")
        for name, style, shares in zip(
            "kh",
            ("ko-", "ks--"),
            np.transpose([r.coverage.mean(axis=0) for r in runs]),
            strict=True,
        ):
            cover.plot(sweeps, shares, style, markersize=4, label=name)
        cover.set_xlabel("sweeps")
    for ax, label in zip(panels[:, 0], ("error", "error in the tail", "coverage"), strict=True):
        ax.set_ylabel(label)
    panels[0, 0].legend()
    panels[2, 0].legend()
    return figure


def growth(true_k, sizes, samples):
    """Pr(k = true k), Pr(h = true k) and the bound, as (size, sample, 3)."""
    found = np.empty((len(sizes), samples, 3))
    for size, sample in np.ndindex(found.shape[:2]):
        generator, n = np.random.default_rng([true_k, size, sample]), sizes[size]
        data = generator.normal(5.0 * generator.integers(true_k, size=n))
        audit = fit(data, sweeps=6000, seed=sample).check()
        lists = (audit.posterior_k, audit.posterior_h, audit.bounds)
        found[size, sample] = [values[true_k - 1] for values in lists]
    return found


def report_growth(grown, sizes):
    rows = [
        [true_k, f"{n:,}", *(f"{value:.3f}" for value in np.median(samples, axis=0))]
        for true_k, found in grown.items()
        for n, samples in zip(sizes, found, strict=True)
    ]
    title = "Equal groups 5 sd apart: the posterior of the true number, median over samples"
    print_table(title, ["True k", "n", "Pr(k)", "Pr(h)", "Bound on Pr(k)"], rows)


def draw_growth(grown, sizes):
    figure = Figure(figsize=(4 * len(grown), 3.6), layout="constrained")
    panels = figure.subplots(1, len(grown), sharey=True)
    for ax, (true_k, found) in zip(panels, grown.items(), strict=True):
        for index, name in enumerate("kh"):
            ax.plot(sizes, found[:, :, index], ".", color=f"C{index}", alpha=0.35)
            median = np.median(found[:, :, index], axis=1)
            ax.plot(sizes, median, color=f"C{index}", label=f"{name} is the true number")
        ax.plot(sizes, found[:, 0, 2], "k--", label="bound for k")
        ax.set(xscale="log", xlabel="n", ylim=(0, 1.02), title=f"True k = {true_k}")
    panels[0].set_ylabel("posterior probability")
    panels[0].legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few and short runs")
    parser.add_argument("--out", type=Path, default=ROOT / "benchmarks" / "results")
    parser.add_argument("--reference", type=Path, help="JSON list of reference posteriors")
    options = parser.parse_args()
    plan = QUICK_REPLICATES if options.quick else REPLICATES
    cases = [exact_case(), galaxy_case(options.reference, 8 * max(plan))]
    results = {
        (case.name, sampler): {
            sweeps: Outcome.measure(case, sampler, sweeps, count) for sweeps, count in plan.items()
        }
        for case in cases
        for sampler in SAMPLERS
    }
    report_estimates(results)
    report_coverage(results)
    sizes, samples = (SIZES[:3], 2) if options.quick else (SIZES, 5)
    grown = {true_k: growth(true_k, sizes, samples) for true_k in (1, 3, 5)}
    report_growth(grown, sizes)
    options.out.mkdir(parents=True, exist_ok=True)
    draw_errors(results).savefig(options.out / "consistency_errors.png", dpi=130)
    draw_growth(grown, sizes).savefig(options.out / "consistency_growth.png", dpi=130)


if __name__ == "__main__":
    main()
