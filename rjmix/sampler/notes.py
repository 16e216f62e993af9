"""What the draws say about the sampler's own limits."""

import numpy as np

from rjmix.model.scale import in_user_units
from rjmix.sampler.problem import Problem
from rjmix.sampler.record import Draws
from rjmix.sampler.state import LIMIT


def notes_on(problem: Problem, draws: Draws) -> tuple[str, ...]:
    return _binning_notes(problem, draws) + _limit_notes(problem, draws)


def _limit_notes(problem: Problem, draws: Draws) -> tuple[str, ...]:
    if np.mean(draws.hyperparameters["beta"] / problem.scale**2 < LIMIT**-0.8) < 0.001:
        return ()
    return (
        "beta came down to the limit of floats, where the sampler cuts its prior off: these data "
        "do not bound the components' widths from below. Raise beta_shape, or fix beta.",
    )


def _binning_notes(problem: Problem, draws: Draws) -> tuple[str, ...]:
    """A warning if, in more than a few draws, a component is about as narrow as its cell."""
    if not problem.binned:
        return ()
    data = problem.data
    real = (data.counts > 0) & (data.upper - data.lower < 2)
    order = np.argsort(data.lower[real])
    lower, upper = data.lower[real][order], data.upper[real][order]
    mean = (draws.components.center - problem.center) / problem.scale
    cell = np.maximum(np.searchsorted(lower, mean) - 1, 0)
    nonempty = np.arange(mean.shape[2]) < draws.h[..., None]
    narrow = (
        nonempty
        & (mean < upper[cell])
        & (draws.components.spread < (upper - lower)[cell] * problem.scale)
    )
    if narrow.any(axis=2).mean() < 0.05:
        return ()
    place = in_user_units(np.median(draws.components.center[narrow]), problem.log)
    return (
        f"A component near {place:.6g} is about as narrow as the cells "
        "into which the values were binned, so its width is poorly known. To use every value as "
        "it is, turn binning off (--no-binning).",
    )
