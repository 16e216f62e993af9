"""Does a change leave every seeded draw and figure as it was? It uses public names only.

Run it with --write FILE before the change, and with FILE alone after it, on one machine.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd

import rjmix
from rjmix import Observations, Prior
from rjmix.families import MultivariateNormal

TOLERANCE = 1e-9  # relative: the order of a sum may change


def cases():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(10, 1, 70), rng.normal(17, 1.5, 50)]
    errors, counts = rng.uniform(0, 1, 120), rng.poisson(np.repeat([1, 15], 60))
    rows = rng.normal(size=(120, 3)) + np.repeat([[10, 10, 10], [16, 15, 10]], 60, axis=0)
    table = pd.DataFrame(rows, columns=list("abc"))
    limits = Observations.between(np.where(x < 9.5, -np.inf, x), np.maximum(x, 9.5))
    cut = Observations(x[x > 9], errors[x > 9], truncation=(9, None))
    values, times = np.unique(counts, return_counts=True)
    return {
        "galaxy": (rjmix.datasets.galaxy(), Prior(), {}),
        "classic": (x.round(2), Prior(), {"sampler": "classic"}),
        "rounded, log": (x.round(), Prior(log=True), {}),
        "errors": (Observations(x, errors), Prior(), {}),
        "limits, log": (limits, Prior(log=True), {}),
        "truncated": (cut, Prior(), {}),
        "skewed, truncated, log": (cut, Prior(family="skewed", log=True), {}),
        "binned": (np.tile(x, 500) + rng.normal(0, 0.5, 60_000), Prior(), {}),
        "counts": (counts, Prior(family="poisson"), {}),
        "frequencies": (Observations(values, counts=times), Prior(family="poisson"), {}),
        "table": (table, Prior(), {}),
        "table, rounded, log": (table.round(1), Prior(log=True), {}),
        "table, fixed scale": (
            table.round(1),
            Prior(family=MultivariateNormal(scale=np.eye(3))),
            {},
        ),
        "table, prior only": (table, Prior(), {"prior_only": True}),
    }


def results(data, prior, options):
    """Functions that give arrays or data frames, by name."""
    fit = rjmix.fit(data, prior, sweeps=400, burn=300, chains=2, cores=1, seed=1, **options)
    new, saved = fit.observations.x[:7], fit.to_arviz()
    found = {
        "k": lambda: fit.k,
        "h": lambda: fit.h,
        "extended": lambda: fit.extend(20).k,
        "posterior_peaks": lambda: fit.posterior_peaks,
        "density": lambda: fit.density(),
        "density at values": lambda: fit.density(new),
        "log_density": lambda: fit.log_density(new),
        "log_density of the data": lambda: fit.log_density(fit.observations)[:200],
        "simulate": lambda: fit.simulate(5, seed=1),
        "partition": fit.partition,
        "coclustering": fit.coclustering,
        "modes": fit.modes,
    }
    for group in ("log_likelihood", "posterior_predictive", "components"):
        for name, values in (saved[group] if hasattr(saved, group) else {}).items():
            found[f"{group}.{name}"] = lambda values=values: values.to_numpy().ravel()[::7]
    for name, find in (("peaks", fit.peaks), ("groups", fit.groups)):
        for part in ("components", "memberships", "cutoffs"):
            found[f"{name}.{part}"] = lambda find=find, part=part: getattr(find(), part)
        found[f"{name}.classify"] = lambda find=find: find().classify(new)
    return found


def figures():
    found = {}
    for case, arguments in cases().items():
        for name, work in results(*arguments).items():
            try:
                value = work()
            except rjmix.InputError:
                value = np.empty(0)
            columns = value.items() if isinstance(value, pd.DataFrame) else [("", value)]
            found |= {f"{case}: {name} {key}": np.asarray(each, float) for key, each in columns}
    for case in ("galaxy", "counts", "table, rounded, log"):
        data, prior, _ = cases()[case]
        few = Prior(kmax=3, family=prior.family, log=prior.log)
        evidence = rjmix.evidence(data, few, seed=1, sweeps=600, cores=1)
        found[f"{case}: evidence"] = evidence.log_marginal_likelihood
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="an .npz file")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    with warnings.catch_warnings(action="ignore"):
        now = figures()
    if options.write:
        np.savez(options.file, **now)
        return
    before, differing = np.load(options.file), 0
    for name, old in before.items():
        if name not in now or now[name].shape != old.shape:
            print(f"{name}: gone, or of another shape")
        elif not np.allclose(now[name], old, TOLERANCE, 1e-12, equal_nan=True):
            change = np.nanmax(np.abs(now[name] - old)) / np.nanmax(np.abs(old))
            print(f"{name}: differs by up to {change:.1g} of its largest value")
        else:
            continue
        differing += 1
    print(f"{len(before) - differing} of {len(before)} arrays are the same.")
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
