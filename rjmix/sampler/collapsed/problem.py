"""The observations and a conjugate prior in the standardised form that the kernels take."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.model.data.kinds import Data, Points
from rjmix.model.features import Feature
from rjmix.model.model import Model
from rjmix.model.prior import log_prior_of_k
from rjmix.sampler.collapsed.conjugate import BY_COMPONENTS, Conjugate, repeated
from rjmix.sampler.collapsed.families import normal, poisson  # noqa: F401  (they register)
from rjmix.sampler.driving.engine import Posterior
from rjmix.sampler.jit import WIDTH
from rjmix.sampler.jit.lanes import aligned_copy
from rjmix.sampler.lengths import is_tallied

MOST_OBSERVATIONS = 10**7


class Mixing(NamedTuple):
    """The prior of k and the weights, under the names that `ScaledModel` gives them."""

    n: float
    concentration: float
    log_prior_k: FloatArray  # indexed by k, from 0 to kmax + 1; -inf at both ends


@dataclass(frozen=True)
class ConjugateProblem(Posterior):
    """`values` are the rows as the family standardises them, each as often as it was observed.

    A gap stands there as 0.
    """

    model: Mixing
    modelled: Data
    family: Conjugate
    values: FloatArray
    boxes: FloatArray  # (row, lower end or width, variable); no rows unless they are rounded
    prior_only: bool
    offset: float = 0.0  # turns the log density of `modelled` into that in the user's units
    box_offset: float = 0.0  # and its mean over each row's box into the probability of that box
    background: FloatArray | None = None  # its box, on the model's scale
    is_tallied: bool = False  # if so, `values` are those of `distinct`

    @property
    def is_measured(self) -> bool:
        """Whether it has gaps, errors or a background."""
        return self.modelled.is_blurred or self.background is not None

    @cached_property
    def distinct(self) -> Data:
        """`modelled`, with each exact value of one variable given once, and its frequency."""
        if self.modelled.variables or self.boxes.size:
            return self.modelled
        values, frequencies = self.modelled.tally()
        return Points(values, frequencies.astype(np.int64))

    @cached_property
    def tiles(self) -> FloatArray:
        """A table's `modelled` rows as (tile, variable or frequency, lane)."""
        rows = np.column_stack([np.clip(self.modelled.x, -1e100, 1e100), self.modelled.times])
        rows = np.pad(rows, [(0, -len(rows) % WIDTH), (0, 0)], mode="edge")
        rows[len(self.modelled.x) :, -1] = 0
        return aligned_copy(rows.reshape(-1, WIDTH, rows.shape[1]).swapaxes(1, 2))


def standardise(resolved: Model, *, prior_only: bool) -> ConjugateProblem:
    data, prior = resolved.sample.data, resolved.prior
    tallied = is_tallied(resolved)
    if data.n > MOST_OBSERVATIONS and not tallied:
        raise InputError(
            "The collapsed sampler allocates every observation, and takes at most "
            f"{MOST_OBSERVATIONS:,}, not {data.n:,}. Fit a random part of them."
        )
    modelled, frequencies = resolved.data, data.times
    family = BY_COMPONENTS[resolved.family](prior.family, modelled)
    log_prior_k = np.pad(log_prior_of_k(prior), 1, constant_values=-np.inf)
    model = Mixing(float(data.n), prior.concentration, log_prior_k)
    values = modelled.tally()[0][:, None] if tallied else family.standardised(modelled)
    boxes = np.zeros((0, 2, values.shape[1]))
    problem = ConjugateProblem(model, modelled, family, np.nan_to_num(values), boxes, prior_only)
    problem = replace(problem, background=resolved.box, is_tallied=tallied)
    if prior_only:
        return problem
    offset = float(frequencies @ resolved.scale.log_jacobian(data))
    if not resolved.supports(Feature.ROUNDING) or modelled.lower is None or modelled.upper is None:
        return replace(problem, offset=offset)
    lower, widths = modelled.lower - family.center, modelled.upper - modelled.lower
    boxes = np.stack([repeated(modelled, each) for each in (lower, widths)], axis=1) / family.unit
    by_cell = np.where(widths > 0, np.log(widths + (widths == 0)), -modelled.x * prior.log)
    box_offset = float(frequencies @ by_cell.reshape(len(frequencies), -1).sum(axis=1))
    return replace(problem, boxes=np.nan_to_num(boxes), offset=offset, box_offset=box_offset)
