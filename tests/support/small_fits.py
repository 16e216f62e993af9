"""Short seeded fits that the tests of plots and reports share."""

import dataclasses
import functools
import warnings

import rjmix
from rjmix.api.fit import assessment_of
from rjmix.model.data.observations import sample_of
from rjmix.summaries.assessment import Assessment

AWKWARD_NAMES = ("<b>x</b>", "[red]", "$a_{", "=1+1")


def quick_fit(data, prior=None, **options):
    options = {"sweeps": 200, "burn": 200, "chains": 2, "cores": 1, "seed": 1, **options}
    with warnings.catch_warnings(action="ignore", category=rjmix.RjmixWarning):
        return rjmix.fit(data, prior, progress=False, **options)


@functools.cache
def galaxy_fit():
    return quick_fit(rjmix.datasets.galaxy(), sweeps=20_000)


def named(fit, name):
    """The same fit, with `name` as both the name and the unit of its data."""
    observations = rjmix.Observations(fit.observations.x, name=name, unit=name)
    return changed(fit, observations=observations)


def run_of(fit):
    return assessment_of(fit).run


def changed(fit, observations=None, **parts):
    """The same fit, with other observations, or with these parts of its run replaced."""
    if observations is not None:
        parts["model"] = dataclasses.replace(run_of(fit).model, sample=sample_of(observations))
    return rjmix.Fit(Assessment(dataclasses.replace(run_of(fit), **parts)))
