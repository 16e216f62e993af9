"""How often the groups' credible intervals hold the true weights, means and sds.

Each replicate simulates a known mixture, fits it under the default prior with k unknown, and asks
for the groups at the true h.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

import rjmix

PARAMETERS = ("weight", "mean", "sd")
LEVELS = (0.5, 0.95)


def exact(values, rng):
    return rjmix.Observations(values)


def with_errors(values, rng):
    errors = rng.choice([0.2, 1.0], len(values))
    return rjmix.Observations(rng.normal(values, errors), errors)


def rounded(values, rng):
    return rjmix.Observations(np.round(values), resolution=1)


def censored(values, rng):
    """Values under -0.5 are known only to be so."""
    hidden = values < -0.5
    return rjmix.Observations.between(np.where(hidden, -np.inf, values), np.maximum(values, -0.5))


@dataclass(frozen=True)
class Case:
    weight: tuple[float, ...]
    mean: tuple[float, ...]
    sd: tuple[float, ...]
    observe: Callable = exact
    n: int = 300


TWO = ((0.4, 0.6), (0.0, 6.0), (1.0, 1.3))
CASES = {
    "three groups": Case((0.2, 0.5, 0.3), (0.0, 5.0, 11.0), (0.8, 1.0, 1.4)),
    "narrow and wide, one mean": Case((0.5, 0.5), (0.0, 0.0), (0.5, 3.0)),
    "errors": Case(*TWO, with_errors),
    "rounded": Case(*TWO, rounded),
    "upper limits": Case(*TWO, censored),
}


@dataclass(frozen=True)
class Outcome:
    """`covered` is the share of groups covered, as (replicate, level, parameter)."""

    covered: np.ndarray
    distinct: np.ndarray
    refused: int


def measure(case, replicates, *, sweeps=2000, seed=0):
    covered, distinct = [], []
    for replicate in range(replicates):
        fit = simulate_and_fit(case, np.random.default_rng([seed, replicate]), sweeps)
        try:
            found = [fit.groups(len(case.weight), level=level) for level in LEVELS]
        except rjmix.InputError:
            continue
        covered.append([share_covered(case, groups.components) for groups in found])
        distinct.append(found[0].distinct)
    return Outcome(np.array(covered), np.array(distinct), replicates - len(covered))


def simulate_and_fit(case, rng, sweeps):
    labels = rng.choice(len(case.weight), case.n, p=case.weight)
    data = case.observe(rng.normal(np.take(case.mean, labels), np.take(case.sd, labels)), rng)
    run = {"sweeps": sweeps // 2, "burn": 300, "chains": 2, "cores": 1, "progress": False}
    with warnings.catch_warnings(action="ignore", category=rjmix.RjmixWarning):
        return rjmix.fit(data, seed=int(rng.integers(2**31)), **run)


def share_covered(case, table):
    """For each parameter, the share of true components inside the interval of their group."""
    mean, sd = np.array(case.mean)[:, None], np.array(case.sd)[:, None]
    distance = ((table["mean"].to_numpy() - mean) / sd) ** 2
    distance += np.log(table["sd"].to_numpy() / sd) ** 2
    table = table.iloc[linear_sum_assignment(distance)[1]]
    return [
        np.mean((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"]))
        for name, truth in zip(PARAMETERS, np.array([case.weight, case.mean, case.sd]), strict=True)
    ]


def table_row(name, outcome):
    share = 100 * outcome.covered.reshape(len(outcome.covered), -1)
    errors = share.std(axis=0, ddof=1) / np.sqrt(len(share))
    cells = [f"{mean:.1f} ± {error:.1f}" for mean, error in zip(share.mean(0), errors, strict=True)]
    counts = [f"{outcome.distinct.sum()} of {len(share)}", str(outcome.refused)]
    return f"| {' | '.join([name, *cells, *counts])} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5 replicates of each case, not 120")
    replicates = 5 if parser.parse_args().quick else 120
    columns = [f"{name}, {level:.0%}" for level in LEVELS for name in PARAMETERS]
    columns = ["Case", *columns, "Labels distinct", "h refused"]
    print(f"Coverage in percent ± its standard error; {replicates} samples of n = {Case.n} each.\n")
    print(f"| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")
    for seed, (name, case) in enumerate(CASES.items()):
        print(table_row(name, measure(case, replicates, seed=seed)), flush=True)


if __name__ == "__main__":
    main()
