"""What ArviZ needs for each observation at each draw, within a fixed amount of memory."""

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.model.observations import Observations, row_ends
from rjmix.model.scale import in_user_units, log_jacobian
from rjmix.runs.run import Run
from rjmix.sampler.record import Draws

MOST_VALUES = 5_000_000
MOST_OBSERVATIONS = 10_000
_BLOCK_VALUES = 50_000
# Two words, so that the stream differs from those spawned for the chains.
_PREDICTIVE_STREAM = (2**32 - 1, 0)


def chosen_observations(observations: Observations) -> tuple[IntArray, IntArray]:
    """Positions in the data with counts written out as repeats, and the row of each.

    A subset depends on n alone, so that two fits of one data set can be compared.
    """
    n = observations.n
    if n <= MOST_OBSERVATIONS:
        positions = np.arange(n)
    else:
        positions = np.sort(np.random.default_rng(n).choice(n, MOST_OBSERVATIONS, replace=False))
    if observations.counts is None:
        return positions, positions
    return positions, np.searchsorted(np.cumsum(observations.counts), positions, side="right")


def _blocks(draws: Draws, width: int) -> list[tuple[int, slice]]:
    chains, length = draws.k.shape
    step = max(1, _BLOCK_VALUES // width)
    return [
        (chain, slice(start, start + step))
        for chain in range(chains)
        for start in range(0, length, step)
    ]


def log_likelihood(run: Run, draws: Draws, rows: IntArray) -> FloatArray:
    """The mixture's log density at each of `rows` in the user's units, as (chain, draw, row).

    A finite interval has its mean density, so that a fit compares with one that takes the same
    values as exact, or on another scale. A limit has its log probability.
    """
    observations, correction = run.modelled, log_jacobian(run.observations, run.prior.log)[rows]
    if not observations.variables:  # a table's rows have densities already
        lower, upper = (end[rows] for end in row_ends(run.observations))
        width = upper - lower
        correction -= np.log(np.where((width > 0) & (width < np.inf), width, 1.0))
    distinct, repeat = np.unique(rows, return_inverse=True)
    result = np.empty((*draws.k.shape, len(rows)))
    for block in _blocks(draws, len(rows)):
        total = np.full((len(draws.k[block]), len(distinct)), -np.inf)
        for component in range(draws.k[block].max()):
            weight = draws.weight[block][:, component]
            present = weight > 0
            term = draws.components[block][present, component].log_likelihood(
                observations, distinct
            )
            total[present] = np.logaddexp(total[present], np.log(weight[present, None]) + term)
        result[block] = total[:, repeat] + correction
    return result


def replicates(run: Run, draws: Draws, rows: IntArray) -> FloatArray:
    """A new measurement for each of `rows`, with its error and rounding but no censoring."""
    observations, seed = run.observations, run.record.settings.seed
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=_PREDICTIVE_STREAM))
    result = np.empty((*draws.k.shape, *observations.x[rows].shape))
    # A window is of the value as measured, so there the error is part of the draw.
    within = run.modelled.errors if run.modelled.truncation else None
    for index in np.ndindex(draws.k.shape):
        edges = np.cumsum(draws.weight[index][: draws.k[index] - 1])
        picks = np.searchsorted(edges, random.random(len(rows)), "right")
        if within is None:
            values = draws.components[index].draw_from(picks, random)
        else:
            values = draws.components[index][picks].blurred(within[rows]).draw(random)
        result[index] = in_user_units(values, run.prior.log)
        if observations.errors is not None and within is None:
            result[index] += observations.errors[rows] * random.standard_normal(len(rows))
    steps = np.array(observations.steps or observations.resolution)
    if steps.any():
        result -= observations.x[rows]
        result /= np.where(steps > 0, steps, 1.0)
        np.rint(result, out=result, where=steps > 0)
        result *= np.where(steps > 0, steps, 1.0)
        result += observations.x[rows]
    return result
