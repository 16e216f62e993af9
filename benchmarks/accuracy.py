"""Long runs against reference answers, and the same real data from different seeds."""

import argparse
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from benchmarks.problems import DEFAULT_FOLDER
from tests.support.exact import exact_evidence
from tests.support.references import exact_cases, exponentiated, real_cases, truncated_cases
from tests.support.small_fits import run_of

TIED = [
    ("stamps.csv", None),
    ("fishery.csv", None),
    ("old_faithful.csv", "eruptions"),
    ("old_faithful.csv", "waiting"),
]


def largest_miss(data, prior, expected, **options):
    fit = rjmix.fit(data, prior, seed=1, **options)
    pairs = (fit.posterior_k, expected["posterior_k"]), (fit.posterior_h, expected["posterior_h"])
    return f"{max(np.abs(found[: len(known)] - known).max() for found, known in pairs):.4f}"


def small_samples(folder):
    rows = []
    for name, (observations, prior, expected) in (
        exact_cases(folder) | truncated_cases(folder)
    ).items():
        plain = all(
            getattr(observations, trait) is None for trait in ("lower", "errors", "truncation")
        )
        fast = largest_miss(observations, prior, expected, sweeps=250_000)
        classic = plain and largest_miss(
            observations, prior, expected, sweeps=10**6, sampler="classic"
        )
        found = rjmix.evidence(observations, prior, seed=1)
        miss = np.abs(found.log_marginal_likelihood - expected["log_marginal_likelihood"])
        scores = miss / found.log_marginal_likelihood_se
        rows.append([name, fast, classic or "", f"{miss.max():.3f}", f"{scores.max():.1f}"])
    columns = ["Case", "fast", "classic", "Evidence", "Evidence, in its errors"]
    print_table("Largest miss against exact answers", columns, rows)


def log_scale(folder):
    rows = []
    for name, (observations, prior, expected) in exact_cases(folder).items():
        data, prior, jacobian = exponentiated(observations, prior)
        found = rjmix.evidence(data, prior, seed=1)
        miss = np.abs(
            found.log_marginal_likelihood - expected["log_marginal_likelihood"] - jacobian
        )
        scores = miss / found.log_marginal_likelihood_se
        fast = largest_miss(data, prior, expected, sweeps=250_000)
        rows.append([name, fast, f"{miss.max():.3f}", f"{scores.max():.1f}"])
    columns = ["Case", "fast", "Evidence", "Evidence, in its errors"]
    print_table("Largest miss on exponentiated values, with log=True", columns, rows)


def variants(folder):
    """Each variant of `compare` against the tests' own enumeration, in its stated errors."""
    x, scores, misses = np.array([0.9, 1.2, 1.4, 5.0, 6.3, 7.1]), [], []
    known = cache(lambda prior: exact_evidence(x, prior)[1])
    for seed in range(20):
        for variant in rjmix.compare(x, seed=seed).variants[:-2]:  # the last are skewed
            misses.append(variant.log_evidence - known(variant.prior))
            scores.append(misses[-1] / variant.log_evidence_se)
    figures = np.abs(misses).max(), np.sqrt(np.mean(np.square(scores))), np.abs(scores).max()
    columns = ["Variants", "Largest miss", "Root mean square, in errors", "Largest, in errors"]
    print_table("The evidence of compare", columns, [[len(scores), *np.round(figures, 3)]])


def real_data(folder):
    rows = []
    for name, (values, expected) in real_cases(folder).items():
        exact = rjmix.Observations(values, resolution=0)
        tied = rjmix.Observations(values).lower is not None
        fast = largest_miss(exact, None, expected)
        classic = largest_miss(exact, None, expected, sweeps=10**6, sampler="classic")
        rows.append(
            [
                name,
                fast,
                classic,
                largest_miss(values, None, expected, sweeps=2_500_000) if tied else "",
            ]
        )
    print_table(
        "Largest miss on real data", ["Data", "fast", "classic", "fast, default ties"], rows
    )


def galaxy_evidence(folder):
    values, expected = real_cases(folder)["galaxy"]
    found = rjmix.evidence(values, seed=1)
    miss = found.log_bayes_factor[2:10] - np.log(expected["posterior_k"][2:10])
    print(found, f"\nLargest miss in a log ratio, k = 3 to 10: {np.ptp(miss):.3f}\n", flush=True)


def seeds(folder):
    rows = []
    for file, column in TIED:
        fits = [rjmix.fit(rjmix.read(folder / "data" / file, column), seed=seed) for seed in (1, 2)]
        first, second = (fit.summary() for fit in fits)
        error = np.hypot(first["posterior_k_mcse"], second["posterior_k_mcse"])
        scores = np.abs(fits[0].posterior_k - fits[1].posterior_k) / error
        narrowest = (
            min(np.nanmin(run_of(fit).record.draws.components.sd) for fit in fits)
            / first["resolution"]
        )
        converged = first["converged"] and second["converged"]
        rows.append(
            [
                column or file,
                first["resolution"],
                converged,
                f"{scores.max():.1f}",
                f"{narrowest:.2g}",
            ]
        )
    columns = ["Data", "Step", "Converged", "Largest difference, in errors", "Least sd, in steps"]
    print_table("Tied data from two seeds", columns, rows)


def main():
    parts = {
        part.__name__: part
        for part in (small_samples, log_scale, variants, real_data, galaxy_evidence, seeds)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--folder", type=Path, default=DEFAULT_FOLDER.parent, help="with reference/ and data/"
    )
    parser.add_argument("--only", nargs="*", choices=parts, default=list(parts))
    options = parser.parse_args()
    if not (options.folder / "reference").is_dir():
        sys.exit(f"There are no reference answers in {options.folder}.")
    warnings.simplefilter("ignore", rjmix.RjmixWarning)
    for name in options.only:
        parts[name](options.folder)


if __name__ == "__main__":
    main()
