"""The observations and a conjugate prior in the standardised form that the kernels take."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.conjugate_priors import MultivariateNormal, Poisson
from rjmix.model.observations import Observations, row_counts, row_ends
from rjmix.model.prior import Prior, log_prior_of_k, with_defaults
from rjmix.model.scale import log_jacobian, on_scale
from rjmix.model.table import check_columns
from rjmix.model.table_columns import rounding_widths
from rjmix.sampler.collapsed.state import NO_LIKELIHOOD, NORMAL, POISSON, Hyperprior

MOST_OBSERVATIONS = 10**7
# The strength is Gamma(shape, rate): means may lie about 20 of their own sds apart.
STRENGTH_SHAPE, STRENGTH_RATE = 2.0, 1000.0
# Each entry of scale / degrees is exponential, and its mean is this share of the data's variance.
SCALE_SHAPE, SCALE_SHARE = 1.0, 0.25
LEAST_SD = 0.25  # of the gap between neighbouring rows: the root of the least such entry
_PROPORTION = 1e6  # the most that a stated prior may differ from that gap, as an sd


class Mixing(NamedTuple):
    """The prior of k and the weights, under the names that `sampler.state.Model` gives them."""

    n: float
    concentration: float
    log_prior_k: FloatArray  # indexed by k, from 0 to kmax + 1; -inf at both ends


@dataclass(frozen=True)
class ConjugateProblem:
    """A standardised row is (row - center) / unit, and stands as often as it was counted.

    `strength` and `scale` are values if they are fixed, and else where they start. The prior of
    Poisson rates is Gamma(degrees, rate strength).
    """

    model: Mixing
    modelled: Observations
    family: int
    values: FloatArray
    boxes: FloatArray  # (row, lower end or width, variable); no rows unless they are rounded
    center: FloatArray
    unit: FloatArray
    degrees: float
    strength: float
    scale: FloatArray
    hyperprior: Hyperprior
    offset: float = 0.0  # turns the log density of `modelled` into that in the user's units
    box_offset: float = 0.0  # and its mean over each row's box into the probability of that box

    binned: ClassVar[bool] = False


def standardise(observations: Observations, prior: Prior, *, prior_only: bool) -> ConjugateProblem:
    if observations.n > MOST_OBSERVATIONS:
        raise InputError(
            f"Poisson and multivariate components allocate every observation, and take at most "
            f"{MOST_OBSERVATIONS:,}, not {observations.n:,}. Fit a random part of them."
        )
    modelled, counts = on_scale(observations, prior.log), row_counts(observations)
    family = with_defaults(prior, observations).family
    log_prior_k = np.pad(log_prior_of_k(prior), 1, constant_values=-np.inf)
    model = Mixing(float(observations.n), prior.concentration, log_prior_k)
    rows = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
    if isinstance(family, Poisson):
        problem = _of_counts(model, modelled, rows, family)
    else:
        assert isinstance(family, MultivariateNormal)
        unit = check_columns(modelled.x[counts > 0], modelled.variables, " in logs" * prior.log)
        problem = _of_table(model, modelled, rows, family, unit)
    if prior_only:
        return replace(problem, family=NO_LIKELIHOOD, boxes=problem.boxes[:0])
    offset = float(counts @ log_jacobian(observations, prior.log))
    if not problem.boxes.size:
        return replace(problem, offset=offset)
    widths = np.subtract(*row_ends(modelled)[::-1])
    by_cell = np.where(widths > 0, np.log(widths + (widths == 0)), -modelled.x * prior.log)
    return replace(problem, offset=offset, box_offset=float(counts @ by_cell.sum(axis=1)))


def _of_counts(
    model: Mixing, modelled: Observations, rows: np.ndarray, family: Poisson
) -> ConjugateProblem:
    assert family.shape is not None and family.rate is not None
    return ConjugateProblem(
        model,
        modelled,
        POISSON,
        modelled.x[rows, None],
        np.zeros((0, 2, 1)),
        np.zeros(1),
        np.ones(1),
        family.shape,
        family.rate,
        np.ones((1, 1)),
        Hyperprior(0.0, 0.0, 0.0, np.zeros(1), np.zeros(1)),
    )


def _of_table(
    model: Mixing,
    modelled: Observations,
    rows: np.ndarray,
    family: MultivariateNormal,
    unit: FloatArray,
) -> ConjugateProblem:
    assert family.degrees is not None
    center, degrees = np.array(family.center), family.degrees
    values, boxes = (modelled.x[rows] - center) / unit, np.zeros((0, 2, len(unit)))
    if modelled.lower is not None and modelled.upper is not None:
        ends = modelled.lower - center, modelled.upper - modelled.lower
        boxes = np.stack(ends, axis=1)[rows] / unit
    # Repeats would otherwise draw the scale down to 0, and every component with it.
    least = degrees * np.maximum(LEAST_SD**2, (rounding_widths(modelled) / unit) ** 2 / 12)
    usual = np.maximum(degrees * SCALE_SHARE * values.var(axis=0), 2 * least)
    scale = np.diag(np.sqrt(usual * least))
    if family.scale is not None:
        scale = np.array(family.scale) / np.outer(unit, unit)
    _refuse_out_of_proportion(values, None if family.scale is None else scale)
    hyperprior = Hyperprior(
        STRENGTH_SHAPE if family.strength is None else 0.0,
        STRENGTH_RATE,
        SCALE_SHAPE if family.scale is None else 0.0,
        SCALE_SHAPE / usual,
        least,
    )
    strength = family.strength or STRENGTH_SHAPE / STRENGTH_RATE
    return ConjugateProblem(
        model,
        modelled,
        NORMAL,
        values,
        boxes,
        center,
        unit,
        degrees,
        strength,
        scale,
        hyperprior,
    )


def _refuse_out_of_proportion(values: FloatArray, scale: FloatArray | None) -> None:
    faults = {
        "center": np.abs(values).min(axis=0).max() > _PROPORTION * 10,
        "scale": scale is not None
        and np.abs(np.log(np.diag(scale))).max() > 2 * np.log(_PROPORTION),
    }
    for name in (name for name, holds in faults.items() if holds):
        raise InputError(
            f"The prior's {name} is out of all proportion to the differences between the rows. "
            "Give the prior in the units of the data."
        )
