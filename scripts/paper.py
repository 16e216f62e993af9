"""Recompute Tables 1 to 9 and Figures 1 and 2 of Nobile (2004), beside the paper's values."""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from rjmix import theory
from scripts import paper_values as paper

N = 82
LISTED = 15
PUBLISHED_SWEEPS = 100_000
BATCH = 5000


def classic_run(sweeps, seed):
    """Visit frequencies of k, and their covariance in a run of the published length."""
    fit = rjmix.fit(rjmix.datasets.galaxy(), sampler="classic", sweeps=sweeps, seed=seed, cores=1)
    batches = [np.bincount(k, minlength=31)[1:] / BATCH for k in fit.k.reshape(-1, BATCH)]
    return np.mean(batches, axis=0), np.cov(np.transpose(batches)) * BATCH / PUBLISHED_SWEEPS


def audit_table_5(covariance):
    table = {"k": range(1, LISTED + 1), "probability": paper.TABLE_5[:LISTED]}
    return rjmix.audit(table, n=N, covariance=covariance[:LISTED, :LISTED])


def with_tail(posterior):
    return np.append(posterior[:LISTED], posterior[LISTED:].sum())


def dagger(posterior):
    with np.errstate(divide="ignore"):
        return theory.f_dagger(np.log(posterior[:LISTED]), N).value


def galaxy_tables(visits, audit):
    """For each of Tables 5 to 9: what it holds, the printed values and ours."""
    mode, mean = audit.estimates["mode"], audit.estimates["mean"]
    return {
        5: ("the posterior of k, by a classic run", paper.TABLE_5, with_tail(visits)),
        6: ("f† of Table 5", paper.TABLE_6, audit.f_dagger),
        7: ("the mode of (43)", paper.TABLE_7, mode[:LISTED]),
        8: ("the mean of (43)", paper.TABLE_8, with_tail(mean)),
        9: ("f† of the mean", paper.TABLE_9, dagger(mean)),
    }


def show(title, pairs, style=".4f"):
    """One table: `pairs` maps a row's label to the printed values and ours."""
    count = len(next(iter(pairs.values()))[0])
    columns = ["k", *(str(k) if k <= LISTED else f"≥ {k}" for k in range(1, count + 1))]
    print(f"## {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")
    for label, pair in pairs.items():
        for source, values in zip(("paper", "rjmix"), pair, strict=True):
            print(f"| {label}{source} | {' | '.join(format(v, style) for v in values)} |")
    largest = max(np.abs(np.subtract(*pair)).max() for pair in pairs.values())
    print(f"\nLargest difference: {largest:.5f}\n")


def show_bounds():
    extreme = theory.extreme_posterior(3, N)[: len(paper.TABLE_1)]
    show("Table 1: the posterior most in favour of k = 3", {"": (paper.TABLE_1, extreme)}, ".4g")
    for number, (alpha, rows) in paper.BOUNDS.items():
        pairs = {
            f"n = {n}, ": (printed, theory.bounds(n, kmax=50, concentration=alpha, length=10))
            for n, printed in rows.items()
        }
        show(f"Table {number}: bounds for concentration {alpha:g}", pairs)


def figure_1():
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.subplots()
    ax.bar(range(1, 31), theory.prior_h(N), label="prior of h")
    ax.axhline(1 / 30, color="black", linestyle="--", linewidth=1, label="prior of k")
    ax.set(xlabel="h", ylabel="probability", title="Figure 1: n = 82, k uniform on 1..30")
    ax.legend()
    return figure


def given_h(f_dagger):
    with np.errstate(divide="ignore"):
        likelihood = np.exp(theory.log_f_given_h(np.log(f_dagger), N))
    return likelihood / likelihood.sum()


def figure_2(mean):
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax, k = figure.subplots(), range(1, LISTED + 1)
    ax.plot(k, mean[:LISTED], color="C0", label="f(x | k), rjmix")
    ax.plot(k, paper.TABLE_8[:LISTED], "o", color="C0", fillstyle="none", label="from Table 8")
    ax.plot(k, given_h(dagger(mean)), color="C1", label="f(x | h), rjmix")
    ax.plot(k, given_h(paper.TABLE_9), ".", color="C1", label="from Table 9")
    ax.set(xlabel="k or h", ylabel="marginal likelihood, normalised", xticks=k)
    ax.set(title="Figure 2: the galaxy data")
    ax.legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("benchmarks/results"), help="for figures")
    parser.add_argument("--quick", action="store_true", help="a tenth of the sweeps")
    options = parser.parse_args()
    sys.stdout.reconfigure(encoding="utf-8")
    show_bounds()
    visits, covariance = classic_run(50_000 if options.quick else 500_000, seed=1)
    audit = audit_table_5(covariance)
    for number, (title, *pair) in galaxy_tables(visits, audit).items():
        show(f"Table {number}: {title}", {"": pair})
    options.out.mkdir(parents=True, exist_ok=True)
    for number, figure in enumerate([figure_1(), figure_2(audit.estimates["mean"])], start=1):
        path = options.out / f"paper_figure_{number}.png"
        figure.savefig(path, dpi=150)
        print(f"Figure {number}: {path}")


if __name__ == "__main__":
    main()
