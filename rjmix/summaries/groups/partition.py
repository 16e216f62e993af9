"""Who belongs with whom, over all k: summaries that need no labels."""

import numpy as np
import pandas as pd

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.model.data.kinds import Data
from rjmix.runs.run import Run
from rjmix.summaries.draws.classification import (
    classification_blocks,
    coreset,
    likeliest_components,
)
from rjmix.summaries.draws.mixtures import Mixtures, whole_mixtures

MOST_ROWS = 5000
PRODUCTS = 5 * 10**10
FEWEST_AVERAGED = 100
CORESET_ROWS = 400
CANDIDATES = 1000


def coclustering(run: Run) -> FloatArray:
    """[i, j]: the probability that rows i and j come from one component."""
    data, length = run.data, len(run.data.x)
    if length > MOST_ROWS:
        raise InputError(
            f"The co-clustering matrix is limited to {MOST_ROWS:,} rows, and these data have "
            f"{length:,}. Use the partition or the groups' memberships, which have no limit."
        )
    together = _together(data, whole_mixtures(run.draws), np.arange(length))
    np.fill_diagonal(together, 1.0)
    return together


def best_partition(run: Run) -> pd.Series:
    """Each row's cluster, numbered from 1 by the means, in the partition of least Binder loss.

    As in Dahl (2006) the search is among the draws. Each offers the partition that gives every row
    to its most probable component. A background is one of those, and its number is 0.
    """
    data, mixtures = run.data, whole_mixtures(run.draws)
    summary = coreset(data, mixtures, CORESET_ROWS)
    together = _together(data, mixtures, summary.rows)
    cost_of_joining = np.outer(summary.mass, summary.mass) * (1 - 2 * together)
    candidates = mixtures.thinned(CANDIDATES)
    losses = [
        np.einsum("ij,ij", cost_of_joining, labels[:, None] == labels)
        for block in classification_blocks(data, candidates, summary.rows)
        for labels in block.argmax(axis=1)
    ]
    labels = _allocation(data, candidates.take([np.argmin(losses)]))
    return pd.Series(labels, index=run.model.sample.row_index(), name="cluster")


def _together(data: Data, mixtures: Mixtures, rows: IntArray) -> FloatArray:
    """The probability that two observations, of the values in these rows, share a component."""
    used = mixtures.thinned(max(FEWEST_AVERAGED, PRODUCTS // (len(rows) ** 2 * mixtures.width)))
    together = np.zeros((len(rows), len(rows)))
    # Each product rewrites the whole matrix, so it takes many draws at once.
    for start in range(0, len(used), FEWEST_AVERAGED):
        some = used.take(slice(start, start + FEWEST_AVERAGED))
        blocks = classification_blocks(data, some, rows)
        present = np.pad(
            some.weight > 0, [(0, 0), (0, int(bool(some.background)))], constant_values=True
        )
        probability = np.concatenate(list(blocks))[present]
        # Products of the tiniest probabilities are subnormal numbers, and very slow.
        probability[probability < 1e-100] = 0.0
        together += probability.T @ probability
    together /= len(used)
    return np.minimum(together, 1.0, out=together)


def _allocation(data: Data, draw: Mixtures) -> IntArray:
    """Each row's most probable component in one draw, with those in use numbered from 1."""
    draw = draw.permuted(np.argsort(draw.components.center, axis=1))
    draw = draw.permuted(np.flatnonzero(draw.weight)[None])
    labels = likeliest_components(data, draw)
    return np.where(labels < draw.width, np.cumsum(np.bincount(labels) > 0, dtype=int)[labels], 0)
