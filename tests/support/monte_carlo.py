"""Comparisons with known answers, whose tolerances come from the spread of independent chains."""

import numpy as np
from scipy import stats

from rjmix.model.model import resolve
from rjmix.sampler.chains import problem_for, run_chains
from rjmix.sampler.record import Settings

FALSE_ALARMS = 3e-6  # for each figure compared


def sample(observations, prior, settings, sweeps, **options):
    return run_chains(
        problem_for(resolve(observations, prior, settings.sampler), settings),
        settings,
        sweeps,
        **options,
    )


def run(observations, prior, sampler="fast", *, sweeps=2000, chains=40, burn=400, **options):
    """`sweeps` and `burn` are for the fast sampler; the classic one gets eight times as many."""
    scale = 8 if sampler == "classic" else 1
    seed, prior_only = options.pop("seed", 1), options.pop("prior_only", False)
    settings = Settings(
        sampler, chains, seed, burn * scale, prior_only, options.pop("binning", True)
    )
    return sample(observations, prior, settings, sweeps * scale, **options)


def assert_mean(values, expected, name):
    """`values` has a row for each independent chain."""
    means = np.reshape(values, (len(values), -1)).mean(axis=1)
    tolerance = stats.t.isf(FALSE_ALARMS / 2, len(means) - 1) * stats.sem(means)
    tolerance += 5 / np.size(values)  # for what is too rare to have been seen at all
    assert abs(means.mean() - expected) <= tolerance, (
        f"{name} is off: {means.mean():.5f} against {expected:.5f} ± {tolerance:.5f}"
    )


def assert_law(trace, probabilities, name):
    """The mean, the impossible values, and each value common enough for a normal error."""
    values = np.arange(1, len(probabilities) + 1)
    assert np.isin(trace, values[probabilities > 0]).all(), f"{name} is off: an impossible value"
    assert_mean(trace, values @ probabilities, f"the mean of {name}")
    for value, probability in zip(values, probabilities, strict=True):
        if probability > 0.02:
            assert_mean(trace == value, probability, f"Pr({name} = {value})")


def assert_same(first, second, name):
    """Two runs with as many chains agree in the mean."""
    first, second = (
        np.reshape(values, (len(values), -1)).mean(axis=1) for values in (first, second)
    )
    differences = first - second
    tolerance = stats.t.isf(FALSE_ALARMS / 2, len(differences) - 1) * stats.sem(differences)
    assert abs(differences.mean()) <= tolerance, f"{name} is off by {differences.mean():.4g}"
