"""The sharp check: whatever the data, k given h follows a law that the prior alone sets.

Each score is the mean of a residual, a function of (k, h) less its exact expectation given h. So
its mean is zero however slowly h mixes, and batch means give its error.
"""

import numpy as np
from scipy.special import stdtr

from rjmix.base import FloatArray, IntArray
from rjmix.diagnostics.assumptions import Assumptions
from rjmix.diagnostics.batch_means import Batches
from rjmix.diagnostics.mixing import FEWEST_MOVES, count_moves, effective_size
from rjmix.diagnostics.verdict import FEWEST_VISITS, Significance, z_scores

# Most faults shift the number of empty components at every h, so that score gets most of the level.
_OVERALL_SHARE = 0.6


def _empty_moments(law: FloatArray, least_h: int) -> tuple[FloatArray, FloatArray]:
    """For each h, the mean number of empty components, and the size of a typical deviation."""
    empty = np.arange(law.shape[1]) + 1 - (np.arange(law.shape[0])[:, None] + least_h)
    mean = (law * empty).sum(axis=1)
    deviation = np.abs(empty - mean[:, None])
    size = (law * deviation**2).sum(axis=1) / np.maximum((law * deviation).sum(axis=1), 1e-300)
    return mean, np.maximum(size, 1)


def _in_words(index: int, z: float, size_h: int, least_h: int) -> str:
    excess = "more" if z > 0 else "fewer"
    subject = f"there are {excess} empty components"
    if index > size_h:
        subject = f"k = {index - size_h} gets {excess} visits"
    elif index:
        subject += f" at h = {index - 1 + least_h}"
    return f"{subject} than the law of k given h allows, by {abs(z):.1f} standard errors"


def of_traces(
    k: list[IntArray],
    h: list[IntArray],
    visits: tuple[FloatArray, FloatArray],
    batches: Batches,
    stated: Assumptions,
    inverse_ess_of_k: float,
) -> Significance:
    """Test the number of empty components, overall and at each h, and the visits to each k."""
    (visits_k, visits_h), law, least_h = visits, stated.law, stated.least_h
    narrow = np.min_scalar_type(law.shape[1])
    empty = [np.subtract(*pair, dtype=narrow, casting="unsafe") for pair in zip(k, h, strict=True)]
    mean_empty, step = _empty_moments(law, least_h)
    seen_empty, due_empty = batches.tally(h, len(law), empty, least_h), visits_h * mean_empty
    seen = np.column_stack([seen_empty.sum(axis=1), seen_empty, visits_k])
    due = np.column_stack([due_empty.sum(axis=1), due_empty, visits_h @ law])
    overall_step = np.average(step, weights=visits_h.sum(axis=0))
    # Empty components usually come and go much faster than k mixes, which is the test's power.
    inverse_ess = 1 / effective_size(empty)
    if count_moves(empty) < FEWEST_MOVES:
        inverse_ess = np.fmax(inverse_ess, inverse_ess_of_k)
    one_visit = inverse_ess * np.r_[overall_step, step, np.ones(law.shape[1])]

    residual, covariance = batches.average(seen - due)
    residual[np.abs(residual) < 1e-10] = 0
    z = z_scores(residual, np.diag(covariance) + one_visit**2, one_visit)
    counted = np.maximum(seen, due).sum(axis=0) >= FEWEST_VISITS * one_visit * sum(map(len, k))
    local = int(counted[1:].sum())
    shares = np.r_[_OVERALL_SHARE, np.full(len(z) - 1, (1 - _OVERALL_SHARE) / max(local, 1))]
    p_values = 2 * stdtr(max(len(seen) - 1, 1), -np.abs(z)) / shares
    worst = int(np.lexsort((-np.abs(z), p_values))[0])
    words = _in_words(worst, z[worst], len(law), least_h)
    return Significance(min(float(p_values[worst]), 1.0), float(z[worst]), local + 1, words)
