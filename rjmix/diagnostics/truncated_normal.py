"""The mean of a normal likelihood over the positive orthant, however far in its tail that lies.

The density is exp(−|design @ x − target|² / 2) for x ≥ 0. Rejection fails when the orthant is
improbable, Gibbs sampling along the axes fails when x is strongly correlated, and Gibbs sampling
in whitened coordinates fails when the walls, not the likelihood, confine x. The curvature at the
analytic centre holds both the likelihood and the walls, so steps along its root suit every case.
"""

import numpy as np

from rjmix.base import FloatArray

_CHAINS = 192
_BURN, _SWEEPS = 12, 12
_TINY = 1e-100


def _dikin_root(design: FloatArray, point: FloatArray) -> FloatArray:
    """The symmetric inverse root of the barrier's Hessian, in units of `point` (Dikin)."""
    _, scales, axes = np.linalg.svd(design * point)
    scales = np.pad(scales, (0, len(point) - len(scales)))
    return (axes.T / np.hypot(1, scales)) @ axes


def _analytic_centre(design: FloatArray, target: FloatArray, mode: FloatArray) -> FloatArray:
    """The maximum of the density times the product of x, by damped Newton steps from the mode."""
    slope = np.maximum(design.T @ (design @ mode - target), 0)
    point = mode + 1 / (slope + np.linalg.norm(design, axis=0) * np.sqrt(len(mode)))
    for _ in range(100):
        root = _dikin_root(design, point)
        whitened = root @ (1 + point * (design.T @ (target - design @ point)))
        if whitened @ whitened < 0.01:
            break
        step = root @ whitened
        point = point * (1 + step / (1 + np.abs(step).max()))
    return point


def _slice_step(
    points: FloatArray,
    direction: FloatArray,
    slope: FloatArray,
    curvature: float,
    depth: FloatArray,
    uniform: FloatArray,
) -> FloatArray:
    """How far each chain moves along `direction`: a uniform draw from an exact slice."""
    nearness = direction[:, None] / points
    # The slice is 2 slope t + curvature t² < depth; this form of its ends does not cancel.
    root = slope + np.copysign(np.sqrt(slope * slope + curvature * depth), slope)
    ends = depth / root, root / -curvature
    low = np.maximum(-1 / nearness.max(axis=0, initial=_TINY), np.minimum(*ends))
    high = np.minimum(-1 / nearness.min(axis=0, initial=-_TINY), np.maximum(*ends))
    return low + (high - low) * uniform


def orthant_moments(
    design: FloatArray, target: FloatArray, mode: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The mean of x in each of many independent chains, as (chain, x), and the variance of x."""
    centre = _analytic_centre(design, target, mode)
    directions = _dikin_root(design, centre) * centre
    images = directions @ design.T
    curvatures = np.maximum(np.square(images).sum(axis=1), _TINY)
    generator = np.random.default_rng(2004)
    points = np.repeat(centre[:, None], _CHAINS, axis=1)
    pulls, offsets = images @ design, images @ target
    kept = []
    for _ in range(_BURN + _SWEEPS):
        random = 2 * generator.standard_exponential(points.shape), generator.random(points.shape)
        for direction, pull, offset, *rest in zip(
            directions, pulls, offsets, curvatures, *random, strict=True
        ):
            step = _slice_step(points, direction, pull @ points - offset, *rest)
            points = np.maximum(points + direction[:, None] * step, _TINY)
        kept.append(points)
    draws = np.array(kept[_BURN:])
    return draws.mean(axis=0).T, draws.var(axis=(0, 2))
