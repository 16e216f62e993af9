"""How often `cluster` is right and how well it knows it, beside mclust and scikit-learn's BIC.

Each part is named on the command line. mclust needs Rscript, and is left out without it. All of it
takes about an hour and a half on one core.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from peaks import REAL
from printing import print_table
from recipe import draw_column, draw_table
from shapes import SHAPES, draw_groups, draw_small_far_group
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import rjmix

MOST = 9  # components that the peers try
REPEATS = {200: 8, 2000: 4, 20_000: 2}
BANDS = [0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 1.01]
MCLUST = """
suppressMessages(library(mclust))
set.seed(1)
for (file in commandArgs(TRUE)) {
  x <- as.matrix(read.csv(file, header = FALSE))
  bic <- mclustBIC(x, G = 1:9, verbose = FALSE)
  cells <- order(bic, decreasing = TRUE, na.last = NA)
  best <- -Inf
  # ICL is never above BIC, so this finds what mclustICL would in half the time.
  for (cell in cells) {
    if (bic[cell] < best) break
    fit <- summary(bic, x, G = row(bic)[cell], modelNames = colnames(bic)[col(bic)[cell]])
    score <- if (is.null(fit$z)) fit$bic else fit$bic + 2 * sum(log(apply(fit$z, 1, max)))
    if (isTRUE(score > best)) { best <- score; chosen <- row(bic)[cell] }
  }
  cat(row(bic)[cells[1]], chosen, "\\n")
}
"""


def clustered(data, seed, **options):
    return rjmix.cluster(data, seed=seed, cores=1, progress=False, **options)


def by_mclust(samples):
    """The numbers that BIC and ICL choose, as two columns."""
    if not shutil.which("Rscript"):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{at}.csv" for at in range(len(samples))]
        for file, x in zip(files, samples, strict=True):
            np.savetxt(file, x, delimiter=",")
        (script := Path(folder, "run.R")).write_text(MCLUST)
        done = subprocess.run(["Rscript", script, *files], capture_output=True, check=True)
    bic, icl = np.array(done.stdout.split(), int).reshape(-1, 2).T
    return {"mclust BIC": bic, "mclust ICL": icl}


def by_sklearn(x):
    x = np.reshape(x, (len(x), -1))
    fits = (GaussianMixture(k, random_state=0).fit(x) for k in range(1, MOST + 1))
    return 1 + np.argmin([fit.bic(x) for fit in fits])


def recipe(name, draw, count, seed, peers):
    """Print the figures, and return each answer's probability and whether it is right."""
    samples, cases = zip(
        *(draw(np.random.default_rng([seed, at])) for at in range(count)), strict=True
    )
    cases, rows = pd.DataFrame(cases), []
    for at, (x, truth) in enumerate(zip(samples, cases["groups"], strict=True)):
        summary = clustered(x, at).summary()
        posterior = np.append(summary["posterior_groups"], np.zeros(truth))
        rows.append(
            {
                "answer": summary["most_probable"]["groups"],
                "confidence": posterior.max(),
                "brier": np.sum(posterior**2) - 2 * posterior[truth - 1] + 1,
                "covered": truth in summary["credible_groups"],
                "converged": summary["converged"],
                "inconsistent": summary["check"]["verdict"] == "inconsistent",
            }
        )
    ours = pd.DataFrame(rows)
    right, sure = ours["answer"] == cases["groups"], ours["confidence"] >= 0.9
    figures = {"right": right.mean(), "sure": sure.mean(), "right if sure": right[sure].mean()}
    figures |= ours.drop(columns="answer").mean().to_dict()
    print_table(f"{name}: {count} samples", list(figures), [[f"{v:.3f}" for v in figures.values()]])

    answers = {"cluster": ours["answer"]}
    if peers:
        answers |= {"scikit-learn BIC": list(map(by_sklearn, samples)), **by_mclust(samples)}
    hits = pd.DataFrame(answers).eq(cases["groups"], axis=0)
    rows = [["all", *(f"{share:.1%}" for share in hits.mean())]]
    for trait in ("kind", "gap", "n"):
        for value, shares in hits.groupby(cases[trait]).mean().iterrows():
            rows.append([f"{trait} {value}", *(f"{share:.0%}" for share in shares)])
    print_table(f"{name}: right answers", ["Samples", *hits], rows)
    return ours["confidence"], right


def draw_reliability(results, path):
    figure = Figure(figsize=(5, 4.4), layout="constrained")
    ax = figure.add_subplot(xlabel="Probability given to the answer", ylabel="Share that is right")
    ax.plot([0.3, 1], [0.3, 1], ":", color="grey")
    for name, (confidence, right) in results.items():
        bands = pd.cut(confidence, BANDS, right=False)
        given, held = (each.groupby(bands, observed=True) for each in (confidence, right))
        smoothed = (held.sum() + 1) / (held.size() + 2)
        error = np.sqrt(smoothed * (1 - smoothed) / held.size())
        ax.errorbar(given.mean(), held.mean(), error, fmt="o-", capsize=2, label=name)
    ax.set_ylim(top=1.02)
    ax.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def separate(rng):
    right = defaultdict(list)
    for shape in SHAPES:
        for n, repeats in REPEATS.items():
            for groups in (1, 2, 3) * repeats:
                result = clustered(draw_groups(rng, shape, groups, n), int(rng.integers(2**32)))
                for key in (shape, f"n = {n:,}", "all"):
                    right[key].append(result.posterior_groups.argmax() + 1 == groups)
    rows = [[name, len(hits), sum(hits)] for name, hits in right.items()]
    print_table("Well separated groups", ["Case", "Samples", "Right"], rows)


def hard(rng):
    cases = {
        f"one {shape} group of {n:,}": (1, lambda s=shape, n=n: draw_groups(rng, s, 1, n))
        for shape in ("flat", "exponential", "lognormal")
        for n in (2000, 100_000)
    }
    cases["50 values 7 sd from 50,000"] = 2, lambda: draw_small_far_group(rng)
    cases["12 clear groups"] = 12, lambda: draw_groups(rng, "normal", 12, 1200, (7, 9))
    rows = []
    for name, (truth, draw) in cases.items():
        found = [clustered(draw(), seed).posterior_groups for seed in range(5)]
        rows.append([name, truth, ", ".join(f"{p.argmax() + 1} ({p.max():.2f})" for p in found)])
    print_table("Hard cases", ["Case", "Groups", "Five samples"], rows)


def real(folder):
    cases = {
        name: (rjmix.read(folder / file, **arguments), log, accepted, None)
        for name, (file, arguments, log, accepted) in REAL.items()
    }
    tables = [f"labelled/{name}" for name in ("iris", "penguins", "diabetes", "rock_crabs")]
    tables += [f"field/{name}" for name in ("cluster_in_field", "heavy_tails", "exact_zeros")]
    tables += [f"field/{name}" for name in ("tag_counts", "overdispersed_counts", "sentinel")]
    for name in tables:
        frame = pd.read_csv(folder / f"{name}.csv")
        labels = frame.pop("label")
        cases[name] = frame.squeeze(), False, labels.nunique(), labels
    rows = []
    for name, (data, log, accepted, labels) in cases.items():
        result = clustered(data, 1, log=log)
        posterior, x = result.posterior_groups, result.fit.observations.x
        index = "" if labels is None else f"{adjusted_rand_score(labels, result.labels):.2f}"
        plain = name not in (
            "Pearson's crabs",
            "Zircon ages",
            "Lithium",
        )  # mclust takes only points
        peers = by_mclust([np.log(x) if log else x]) if plain else {}
        answer = f"{posterior.argmax() + 1} ({posterior.max():.2f})"
        credible = result.summary()["credible_groups"]
        rows.append([name, accepted, answer, credible, index, *(v[0] for v in peers.values())])
    columns = ["Data", "Accepted", "Likeliest", "90% set", "Index", "mclust BIC", "mclust ICL"]
    print_table("Real and field data", columns, rows)


def speed(rng):
    """Wall time on all cores, as a user waits, against the default fit of the galaxy data."""

    def seconds(work):
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    def column(n):
        return draw_groups(rng, "gamma", 4, n, (4, 5))

    table = rng.standard_t(8, (1000, 5)) + 3 * rng.normal(size=(4, 5))[rng.integers(4, size=1000)]
    galaxy = rjmix.datasets.galaxy()
    cases = {
        "galaxy": galaxy,
        "2,000 values": column(2000),
        "2,000, rounded": column(2000).round(1),
    }
    cases |= {"1,000 rows of 5": table, "10⁶ values": column(10**6)}
    rjmix.fit(galaxy, sweeps=10, seed=1), clustered(galaxy[:20], 1), clustered(table[:50], 1)
    rows = []
    for name, data in cases.items():
        times = [
            (
                seconds(lambda seed=seed: rjmix.fit(galaxy, seed=seed).summary()),
                seconds(lambda seed=seed, data=data: rjmix.cluster(data, seed=seed).summary()),
            )
            for seed in range(3)
        ]
        unit, own = np.median(times, axis=0)
        rows.append([name, f"{own:.1f}", f"{own / unit:.2f}"])
    print_table("Time, the median of three", ["Data", "Seconds", "In galaxy fits"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["recipe", "separate", "hard", "real", "speed"])
    parser.add_argument("--seed", type=int, default=2029)
    parser.add_argument("--columns", type=int, default=1200)
    parser.add_argument("--tables", type=int, default=200)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--picture", default="reliability.png")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in options.parts:
        if part == "recipe":
            kinds = (
                ("One variable", draw_column, options.columns),
                ("Tables", draw_table, options.tables),
            )
            results = {kind[0]: recipe(*kind, options.seed, not options.no_peers) for kind in kinds}
            draw_reliability(results, options.picture)
        elif part == "real":
            real(options.data)
        else:
            {"separate": separate, "hard": hard, "speed": speed}[part](
                np.random.default_rng(options.seed)
            )


if __name__ == "__main__":
    main()
