"""Tables with gaps, errors or a background: answers, false alarms, a peer, and the time."""

import argparse
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rjmix
from benchmarks.printing import print_table
from rjmix import Observations, Prior

SHARED = Path(__file__).resolve().parents[2] / "shared"
GAP_VARIANCE = 1e6  # how extreme deconvolution is told of a missing cell


def timed_fit(data, prior=None, seed=1, **options):
    """The fit, its summary, and the CPU seconds of both."""
    start = time.process_time()
    fit = rjmix.fit(data, prior, seed=seed, cores=1, progress=False, **options)
    return fit, fit.summary(), time.process_time() - start


def simulated(random, n, variables, k, apart, error):
    """Groups of sd 1 in a chain, `apart` from each to the next, with errors around `error`."""
    steps = np.linalg.qr(random.normal(size=(variables, variables)))[0]
    means = np.cumsum(apart * steps[np.arange(k) % variables], axis=0)
    sds = error * np.exp(random.uniform(-1, 1, (n, variables)))
    return means[random.integers(k, size=n)] + random.normal(0, np.hypot(1, sds)), sds


def reference():
    rows = []
    for case in json.loads((SHARED / "reference" / "table_cases.json").read_text()):
        data = Observations(np.array(case["x"], float), case.get("errors"), missing="keep")
        family = rjmix.families.MultivariateNormal(**case["multivariate_normal"])
        fit, found, _ = timed_fit(data, Prior(**case["prior"], family=family), sweeps=250_000)
        found["background_memberships"] = fit.background
        misses = [np.abs(np.subtract(found[key], x)).max() for key, x in case["expected"].items()]
        rows.append([case["name"], f"{max(misses):.4f}"])
    print_table("Exact cases", ["Case", "Largest miss"], rows)


def field():
    rows = []
    for name in ("missing_cells", "row_errors", "groups_in_noise"):
        table = pd.read_csv(SHARED / "field" / f"{name}.csv")
        truth, errors = table.pop("label"), table.filter(like="_error")
        table = table.drop(columns=errors.columns)
        data = Observations(table, None if errors.empty else errors, missing="keep")
        fit, summary, seconds = timed_fit(data, Prior(background=name == "groups_in_noise"))
        labels, sds = fit.partition(), fit.groups().components.filter(regex=r"^sd\[.*\]$").stack()
        counts = pd.crosstab(labels, truth)
        right = sum(
            row[0] if label == 0 else row[row.index > 0].max() for label, row in counts.T.items()
        )
        rows.append(
            [
                name,
                f"{summary['most_probable']['h']} ({fit.posterior_h.max():.2f})",
                f"{summary['converged']}, {summary['sweeps']:,} sweeps",
                f"{adjusted_rand_score(truth, labels):.3f}",
                f"{right / len(truth):.1%}",
                f"{sds.min():.3f} to {sds.max():.3f}",
                f"{seconds:.0f}",
            ]
        )
    print_table("Field tables", ["File", "h", "Converged", "Rand", "Right", "Sds", "CPU s"], rows)


def noise():
    rows = []
    for n, variables in [(50, 2), (200, 2), (200, 4), (600, 3)]:
        randoms = map(np.random.default_rng, [[n, variables, seed] for seed in range(25)])
        found = [
            timed_fit(random.random((n, variables)), Prior(background=True), seed)[1]
            for seed, random in enumerate(randoms)
        ]
        counts = [sum(each["most_probable"][key] == 0 for each in found) for key in ("h", "peaks")]
        none = np.median([each["probability_of_none"] for each in found])
        rows.append([n, variables, *counts, f"{none:.2f}", sum(x["converged"] for x in found)])
    columns = ["Rows", "Variables", "h = 0", "No peak", "Median probability", "Converged"]
    print_table("Uniform noise alone, 25 samples of each size", columns, rows)


def _by_bic(x, sds, seed):
    """The number that astroML's XDGMM gives, and its CPU seconds."""
    from astroML.density_estimation import XDGMM

    start, gaps, (n, d), scores = time.process_time(), np.isnan(x), x.shape, []
    x = np.where(gaps, np.nanmean(x, axis=0), x)
    errors = np.where(gaps, GAP_VARIANCE, sds**2)[..., None] * np.eye(d)
    for k in range(1, 7):
        logs = XDGMM(k, random_state=seed).fit(x, errors).logL(x, errors)
        scores.append((k * (d + 1) * (d + 2) / 2 - 1) * np.log(n) - 2 * logs)
    return np.nanargmin(scores) + 1, time.process_time() - start


def peer():
    """It needs `pip install astroML`."""
    rows = []
    for apart, error in [(6, 0.7), (4, 0.7), (6, 2.0)]:
        found = []
        for seed in range(12):
            random, k = np.random.default_rng([apart, int(error), seed]), 1 + seed % 4
            x, sds = simulated(random, 250, 3, k, apart, error)
            x[(random.random(x.shape) < 0.25) & (np.arange(3) != np.arange(250)[:, None] % 3)] = (
                np.nan
            )
            data = Observations(x, sds, missing="keep")
            _, summary, seconds = timed_fit(data, seed=seed, sweeps=4000, burn=1000)
            theirs, their_seconds = _by_bic(x, sds, seed)
            ours = summary["most_probable"]["h"]
            found.append([ours == k, theirs == k, summary["converged"], seconds, their_seconds])
        times = [f"{each:.1f}" for each in np.median(found, axis=0)[3:]]
        rows.append([apart, error, *np.sum(found, axis=0)[:3].astype(int), *times])
    columns = ["Apart", "Errors", "rjmix right", "XDGMM right", "Converged", "rjmix s", "XDGMM s"]
    print_table("Beside extreme deconvolution, 12 tables of each kind", columns, rows)


def cost():
    rows = []
    for error in (0.3, 1.0, 3.0):
        x, sds = simulated(np.random.default_rng(1), 1000, 4, 3, 6, error)
        found = [timed_fit(Observations(x, errors))[1:] for errors in (None, sds)]
        cells = [
            f"{s:.1f} s, {x['sweeps']:,} sweeps, h = {x['most_probable']['h']}" for x, s in found
        ]
        ess, converged = found[1][0]["ess"]["h"], found[1][0]["converged"]
        rows.append([error, *cells, f"{found[1][1] / found[0][1]:.1f}", f"{ess:,.0f}", converged])
    columns = ["Errors", "Ignored", "Used", "Ratio", "Effective draws of h", "Converged"]
    print_table("Default fits of 1,000 rows of 4 variables", columns, rows)


def main():
    studies = {study.__name__: study for study in (reference, field, noise, peer, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=studies)
    chosen = parser.parse_args().studies
    warnings.simplefilter("ignore")
    for errors in (None, 0.1):  # so that no time includes compiling
        timed_fit(Observations(np.random.default_rng(0).random((20, 2)), errors), sweeps=10, burn=0)
    for name in chosen:
        studies[name]()


if __name__ == "__main__":
    main()
