"""Refit all normal components at once, by Hamiltonian Monte Carlo (Duane et al. 1987).

Components that overlap leave long ridges, along which moves of one at a time only diffuse. A
leapfrog step takes them one a lane, and costs less than most proposals.

The coordinates are the mean, the log of 1 / sd, and the signed root of the weight times a
Gamma(n + k concentration) total, which is about the root of the members. Each moves at the pace of
its posterior sd given the allocations. That pace depends only on the other coordinates, so every
step is a shear, and volume is kept. Any gradient leaves the posterior exact.
"""

import math

import numpy as np

from rjmix.sampler.components.hierarchy import draw_normal, draw_weight
from rjmix.sampler.components.state import scale_weights
from rjmix.sampler.fast.proposal import Proposal, Turn
from rjmix.sampler.fast.single_precision import FLOOR, SinglePrecision, per_sd_at
from rjmix.sampler.fast.target import beta_given
from rjmix.sampler.jit import WIDTH, Lanes, inlined, kernel, lanes, load, store
from rjmix.sampler.jit.special import BELL_UNIT, bell

# Ridges lengthen with the sample, so the steps are its fourth root, within these limits.
STEPS, LARGE_SAMPLE = 6, 200_000
SHORTEST, LONGEST = 0.63, 0.9  # a step, in those posterior sds
# The rows of `phase`: three positions from 0, their momenta from MOMENTUM, and slopes from SLOPE.
ROOT, PER_SD, MEAN = range(3)
MOMENTUM, SLOPE = 3, 6


@kernel
def leapfrog(turn: Turn, single: SinglePrecision, row: int) -> Proposal:
    """It works in the k rows from `row` on."""
    model, trial, k, variates, rng = turn.model, turn.trial, turn.k, turn.variates, turn.rng
    phase, members = single.phase, model.n + k * model.concentration
    total, energy = draw_weight(members, rng), 0.0
    for j in range(k):
        phase[ROOT, j] = math.sqrt(total * trial[j].weight)
        phase[PER_SD, j], phase[MEAN, j] = math.sqrt(trial[j].precision), trial[j].mean
        for axis in range(MOMENTUM, SLOPE):
            phase[axis, j] = draw_normal(rng)
            energy += 0.5 * phase[axis, j] * phase[axis, j]
    integrate(turn, single, row, SHORTEST + (LONGEST - SHORTEST) * variates.spare)
    # Only the changes are in single precision, so that the state keeps its digits.
    new_total, jacobian = 0.0, 1.0
    for j in range(k):
        moved = trial[j]
        root, per_sd = math.sqrt(total * moved.weight), math.sqrt(moved.precision)
        new_root = root + (np.float64(phase[ROOT, j]) - np.float32(root))
        sharpening = np.float64(phase[PER_SD, j]) / np.float32(per_sd)
        moved.weight = new_root * new_root
        moved.precision *= sharpening * sharpening
        moved.mean += np.float64(phase[MEAN, j]) - np.float32(moved.mean)
        new_total += moved.weight
        jacobian *= abs(new_root) / root
        for axis in range(MOMENTUM, SLOPE):
            energy -= 0.5 * phase[axis, j] * phase[axis, j]
    scale_weights(trial, k, 1.0 / new_total)
    of_total = (members - k) * math.log(new_total / total) + total - new_total
    return Proposal(k, k, jacobian * math.exp(energy + of_total))


@inlined
def integrate(turn: Turn, single: SinglePrecision, row: int, step: float) -> None:
    """Take the steps in `single.phase`. With its momenta reversed, it would retrace them."""
    steps = max(STEPS, int(min(turn.model.n, LARGE_SAMPLE) ** 0.25))
    for made in range(steps + 1):
        beta = beta_given(turn.model, turn.status, turn.k, _find_slopes(single, turn.k, row))
        kick = step if 0 < made < steps else 0.5 * step
        for at in range(0, turn.k, WIDTH):
            _advance(turn, single.phase, at, beta, kick, step if made < steps else 0.0)


@inlined
def _find_slopes(single: SinglePrecision, k: int, row: int) -> float:
    """The log-likelihood's slopes, but for factors that `_advance` adds. Returns Σ precisions."""
    phase, size, precisions = single.phase, single.place.size, 0.0
    for i in range(0, size, lanes.SINGLE_WIDTH):
        place = load(single.place, i)
        mixture = place * 0.0 + FLOOR
        for j in range(k):
            own = per_sd_at(single, i, phase[PER_SD, j])
            density = bell((place - phase[MEAN, j]) * BELL_UNIT * own) * own
            mixture = mixture + density * (phase[ROOT, j] * phase[ROOT, j])
            store(single.rows, (row + j) * size + i, density)
        store(single.others, i, load(single.counts, i) / mixture)
    for j in range(k):
        per_sd = phase[PER_SD, j]
        precisions += per_sd * per_sd
        by_weight = by_sd = by_mean = load(single.counts, 0) * 0.0
        for i in range(0, size, lanes.SINGLE_WIDTH):
            share = load(single.rows, (row + j) * size + i) * load(single.others, i)
            own = per_sd_at(single, i, per_sd)
            z, pull = (load(single.place, i) - phase[MEAN, j]) * own, share * own
            resolved = lanes.where_positive(load(single.sharpest, i) - per_sd, pull * own, 0.0)
            by_weight, by_mean = by_weight + share, by_mean + pull * z
            by_sd = by_sd + resolved * (1.0 - z * z)
        phase[SLOPE + ROOT, j] = lanes.total(by_weight)
        phase[SLOPE + PER_SD, j] = lanes.total(by_sd)
        phase[SLOPE + MEAN, j] = lanes.total(by_mean)
    return precisions


@inlined
def _advance(
    turn: Turn, phase: np.ndarray, at: int, beta: float, kick: float, drift: float
) -> None:
    """Kick the momenta of the components from `at` on, and then let their positions drift."""
    model, status = turn.model, turn.status
    root, per_sd, mean = _load_three(phase, ROOT, at)
    of_root, of_sd, of_mean = _load_three(phase, MOMENTUM, at)
    by_weight, by_sd, by_mean = _load_three(phase, SLOPE, at)
    members, precision = root * root, per_sd * per_sd
    # The prior has a pole at a weight of 0, which is smoothed so that a root can pass through.
    by_root = root * (by_weight - 1.0 + (model.concentration - 0.5) / (members + 0.1))
    by_sd = by_sd * (members / precision) + (model.precision_shape - precision * beta) * 2.0
    by_mean = by_mean * members - (mean - model.mean_center) * status.mean_precision
    sd_pace, mean_pace = _paces(turn, members, precision)
    of_root = of_root + by_root * kick
    of_sd, of_mean = of_sd + by_sd * (sd_pace * kick), of_mean + by_mean * (mean_pace * kick)
    # A drift takes its pace from the middle of the others' drifts, so that it can be retraced.
    middle = root + of_root * (0.25 * drift)
    members = middle * middle
    half = of_sd * _paces(turn, members, precision)[0] * (0.5 * drift)
    new_per_sd = lanes.absolute(per_sd * (1.0 + half) / (1.0 - half))
    mean = mean + of_mean * _paces(turn, members, per_sd * new_per_sd)[1] * drift
    _store_three(phase, ROOT, at, root + of_root * (0.5 * drift), new_per_sd, mean)
    _store_three(phase, MOMENTUM, at, of_root, of_sd, of_mean)


@inlined
def _paces(turn: Turn, members: Lanes, precision: Lanes) -> tuple[Lanes, Lanes]:
    """Of the log of 1 / sd, and of the mean."""
    return (
        1.2 / lanes.sqrt(members * 2.0 + (4.0 * turn.model.precision_shape + 1.0)),
        1.0 / lanes.sqrt((members + 1.0) * precision + turn.status.mean_precision),
    )


@inlined
def _load_three(phase: np.ndarray, row: int, at: int) -> tuple[Lanes, Lanes, Lanes]:
    stride = phase.shape[1]
    at += row * stride
    first = lanes.load_narrow(phase, at)
    return first, lanes.load_narrow(phase, at + stride), lanes.load_narrow(phase, at + 2 * stride)


@inlined
def _store_three(phase: np.ndarray, row: int, at: int, a: Lanes, b: Lanes, c: Lanes) -> None:
    stride = phase.shape[1]
    at += row * stride
    store(phase, at, a)
    store(phase, at + stride, b)
    store(phase, at + 2 * stride, c)
