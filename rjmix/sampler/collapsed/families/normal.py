"""Multivariate normal components under a normal inverse Wishart prior, centred on 0.

A slot's posterior scale Ψ is held as Ψ⁻¹ = U' diag(w) U, with U unit lower triangular. For each
variable i in turn, its fields are -(U m)ᵢ for the posterior mean m, then Uᵢⱼ for j < i, then wᵢ.
Its drawn parameters are a mean, and then by rows the lower triangular R whose R'R is the precision.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln, multigammaln

from rjmix.base import FloatArray, InputError
from rjmix.model.data.kinds import Data
from rjmix.model.families.multivariate import MultivariateComponents, MultivariateNormal
from rjmix.model.features import Feature
from rjmix.model.rounding.spacing import gaps
from rjmix.sampler.collapsed.conjugate import Conjugate, Hyperparameters, Kernels
from rjmix.sampler.collapsed.state import LANES, MEAN, SCATTER, Chain, Predictives, size_of
from rjmix.sampler.jit import Lanes, inlined, kernel, lanes, load_four, special, store
from rjmix.sampler.jit.lanes import aligned_copy
from rjmix.sampler.joint_density import log_moment

# The strength is Gamma(shape, rate): means may lie about 20 of their own sds apart.
STRENGTH_SHAPE, STRENGTH_RATE = 2.0, 1000.0
# Each entry of scale / degrees is exponential, and its mean is this share of the data's variance.
SCALE_SHAPE, SCALE_SHARE = 1.0, 0.25
LEAST_SD = 0.25  # of the gap between neighbouring rows: the root of the least such entry
_PROPORTION = 1e6  # the most that a stated prior may differ from that gap, as an sd
LEAST_STRENGTH = 1e-12
# Taking out a far row shrinks a determinant by a factor that floats may round to 0 or below.
_LEAST_RATIO = 1e-15


class Hyperprior(NamedTuple):
    """Gamma priors on the strength and the scale's diagonal. A shape of 0 fixes the value."""

    strength_shape: float
    strength_rate: float
    scale_shape: float
    scale_rate: FloatArray
    least_scale: FloatArray


class NormalPrior(NamedTuple):
    """`laws.prior`, with one chain's hyperparameters."""

    variables: int
    degrees: float
    strength: FloatArray  # (1,)
    scale: FloatArray  # (variable, variable)
    hyperprior: Hyperprior
    room: FloatArray  # for a block of lanes for each variable, and one more


@inlined
def _first_field(variable: int) -> int:
    return 1 + variable * (variable + 3) // 2


@inlined
def _residual(table: FloatArray, at: int, values: FloatArray, row: int, i: int) -> Lanes:
    """(U (x - m))ᵢ, where `at` is the place of that variable's first field."""
    residual = load_four(table, at) + values[row, i]
    for j in range(i):
        residual = residual + load_four(table, at + LANES * (j + 1)) * values[row, j]
    return residual


@inlined
def log_predictive(
    laws: Predictives, at: int, values: FloatArray, row: int, leaving: Lanes
) -> Lanes:
    """Student's density at a row, but for its gamma functions, given each slot's other members.

    `leaving` is 1 in the lane that holds the row, and 0 in the others.
    """
    others = load_four(laws.table, at) - leaving
    strength = others + laws.prior.strength[0]
    shrink = strength / (strength + 1.0)
    gain = lanes.where_positive(leaving, (-1.0 - strength) / strength, shrink)
    distance, height = leaving * 0.0, leaving * 0.0 + 1.0
    at += LANES
    for i in range(laws.prior.variables):
        residual = _residual(laws.table, at, values, row, i)
        precision = load_four(laws.table, at + LANES * (i + 1))
        distance = distance + residual * precision * residual
        height = height * (precision * shrink)
        at += LANES * (i + 2)
    degrees = others + laws.prior.degrees
    power = lanes.where_positive(leaving, degrees, -1.0 - degrees) * 0.5
    ratio = lanes.larger(distance * gain + 1.0, _LEAST_RATIO)  # of the scale's determinants
    return power * special.log(ratio) + special.log(height) * 0.5


@inlined
def update(laws: Predictives, at: int, values: FloatArray, row: int, sign: Lanes) -> None:
    """Add a row where `sign` is 1, and take it out where it is -1: Bierman's rank-one update."""
    size = load_four(laws.table, at)
    strength, room = laws.prior.strength[0], laws.prior.room
    old, new = size + strength, size + sign + strength
    ratio, inverse = new / old, old / new
    store(room, 0, 1.0 / old)
    at += LANES
    for i in range(laws.prior.variables):
        residual = _residual(laws.table, at, values, row, i)
        precision = load_four(laws.table, at + LANES * (i + 1))
        step, weighted = sign * residual * inverse, precision * residual
        for j in range(i + 1):
            entry, running = load_four(laws.table, at + LANES * j), load_four(room, LANES * j)
            store(laws.table, at + LANES * j, entry - step * running)
            store(room, LANES * j, running + weighted * entry)
        store(room, LANES * (i + 1), weighted)
        after = lanes.larger(ratio + sign * weighted * residual, ratio * _LEAST_RATIO)
        inverse = 1.0 / after
        store(laws.table, at + LANES * (i + 1), precision * ratio * inverse)
        ratio = after
        at += LANES * (i + 2)


@inlined
def refit(laws: Predictives, moments: FloatArray, slot: int) -> None:
    """Factor a slot's posterior scale from its moments, by Gram-Schmidt on the variables."""
    table, block, lane = laws.table, slot // LANES, slot % LANES
    strength, scale, matrix_row = laws.prior.strength[0], laws.prior.scale, laws.prior.room
    share = moments[0, 0] / (moments[0, 0] + strength)
    for i in range(laws.prior.variables):
        mean, own = moments[MEAN, i], _first_field(i)
        for j in range(i + 1):
            between = strength * share * mean * moments[MEAN, j]
            matrix_row[j] = scale[i, j] + moments[SCATTER + i, j] + between
            table[block, own + j, lane] = 0.0
        table[block, own, lane], variance = -share * mean, matrix_row[i]
        for j in range(i):
            earlier, covariance = _first_field(j), matrix_row[j]
            for m in range(j):
                covariance += table[block, earlier + 1 + m, lane] * matrix_row[m]
            slope = covariance * table[block, earlier + j + 1, lane]
            variance -= slope * covariance
            for m in range(j + 1):
                table[block, own + m, lane] -= slope * table[block, earlier + m, lane]
            table[block, own + 1 + j, lane] = -slope
        table[block, own + i + 1, lane] = 1.0 / max(variance, _LEAST_RATIO * matrix_row[i])


@inlined
def log_marginal(laws: Predictives, slot: int) -> float:
    """The terms of the members' log marginal likelihood that are no function of the size alone."""
    block, lane = slot // LANES, slot % LANES
    size, product = laws.table[block, 0, lane], 1.0
    for i in range(laws.prior.variables):
        product *= laws.table[block, _first_field(i) + i + 1, lane]
    by_strength = laws.prior.variables * math.log(laws.prior.strength[0] + size)
    return 0.5 * ((laws.prior.degrees + size) * math.log(product) - by_strength)


@inlined
def _root_row(variables: int, i: int) -> int:
    """Where row i of R starts among the parameters."""
    return variables + i * (i + 1) // 2


@kernel
def draw(laws: Predictives, slot: int, size: float, drawn: FloatArray, rng: Generator) -> None:
    """By Bartlett's decomposition."""
    table, prior, block, lane = laws.table, laws.prior, slot // LANES, slot % LANES
    for i in range(prior.variables):
        at = _root_row(prior.variables, i)
        shape = 0.5 * (prior.degrees + size - prior.variables + 1 + i)
        root = math.sqrt(2.0 * max(rng.standard_gamma(shape), _LEAST_RATIO))
        offset = 0.0  # becomes -(R m)ᵢ
        for j in range(i + 1):
            own = _first_field(j)
            factor = root if j == i else rng.standard_normal()
            factor *= math.sqrt(table[block, own + j + 1, lane])
            offset += factor * table[block, own, lane]
            for m in range(j):
                drawn[at + m] += factor * table[block, own + 1 + m, lane]
            drawn[at + j] = factor
        mean = rng.standard_normal() / math.sqrt(prior.strength[0] + size) - offset
        for j in range(i):
            mean -= drawn[at + j] * drawn[j]
        drawn[i] = mean / drawn[at + i]


@inlined
def draw_hyperparameters(
    laws: Predictives, chain: Chain, drawn: FloatArray, rng: Generator
) -> None:
    """Given the nonempty components. A draw below the prior's lower end is a refused proposal."""
    if laws.prior.hyperprior.strength_shape > 0:
        _draw_strength(laws.prior, chain, drawn, rng)
    if laws.prior.hyperprior.scale_shape > 0:
        _draw_scale(laws.prior, chain, drawn, rng)


@inlined
def _draw_strength(prior: NormalPrior, chain: Chain, drawn: FloatArray, rng: Generator) -> None:
    status, hyper, squares = chain.status[0], prior.hyperprior, 0.0
    for slot in range(status.k):
        for i in range(prior.variables if size_of(chain.moments, slot) else 0):
            score = 0.0
            for j in range(i + 1):
                score += drawn[slot, _root_row(prior.variables, i) + j] * drawn[slot, j]
            squares += score * score
    shape = hyper.strength_shape + 0.5 * status.h * prior.variables
    strength = rng.standard_gamma(shape) / (hyper.strength_rate + 0.5 * squares)
    if strength > LEAST_STRENGTH:
        prior.strength[0] = strength


@inlined
def _draw_scale(prior: NormalPrior, chain: Chain, drawn: FloatArray, rng: Generator) -> None:
    status, hyper = chain.status[0], prior.hyperprior
    shape = hyper.scale_shape + 0.5 * status.h * prior.degrees
    for j in range(prior.variables):
        precisions = 0.0
        for slot in range(status.k):
            for i in range(j, prior.variables if size_of(chain.moments, slot) else 0):
                root = drawn[slot, _root_row(prior.variables, i) + j]
                precisions += root * root
        scale = rng.standard_gamma(shape) / (hyper.scale_rate[j] + 0.5 * precisions)
        if scale > hyper.least_scale[j]:
            prior.scale[j, j] = scale


class ConjugateNormal(Conjugate):
    """`strength` and `scale` are values if they are fixed, and else where they start.

    A component's coordinates are its standardised mean, and log D and U of its precision U' D U.
    """

    components = MultivariateComponents
    kernels = Kernels(log_predictive, update, refit, log_marginal, draw, draw_hyperparameters)
    also_takes = frozenset({Feature.ERRORS, Feature.BACKGROUND})

    def __init__(self, stated: MultivariateNormal, modelled: Data) -> None:
        assert stated.degrees is not None
        observed = modelled.x[modelled.times > 0]
        self.unit = unit = gaps(observed)
        self.center, self.degrees = np.array(stated.center), stated.degrees
        self.variables = len(unit)
        self.fields = self.parameters = self.variables * (self.variables + 3) // 2
        values = self.standardised(modelled)
        # Repeats would otherwise draw the scale down to 0, and every component with it.
        least = self.degrees * np.maximum(LEAST_SD**2, (modelled.rounding_widths / unit) ** 2 / 12)
        usual = np.maximum(self.degrees * SCALE_SHARE * np.nanvar(values, axis=0), 2 * least)
        self.scale = np.diag(np.sqrt(usual * least))
        if stated.scale is not None:
            self.scale = np.array(stated.scale) / np.outer(unit, unit)
        _refuse_out_of_proportion(values, None if stated.scale is None else self.scale)
        self.strength = stated.strength or STRENGTH_SHAPE / STRENGTH_RATE
        self.hyperprior = Hyperprior(
            STRENGTH_SHAPE if stated.strength is None else 0.0,
            STRENGTH_RATE,
            SCALE_SHAPE if stated.scale is None else 0.0,
            SCALE_SHAPE / usual,
            least,
        )

    def kernel_prior(self, hyperparameters: Hyperparameters) -> NormalPrior:
        strength, scale = hyperparameters["strength"].reshape(1), hyperparameters["scale"]
        room = aligned_copy(np.zeros((self.variables + 1) * LANES))
        return NormalPrior(
            self.variables, float(self.degrees), strength, scale, self.hyperprior, room
        )

    def log_size_terms(self, size: FloatArray) -> FloatArray:
        half = (self.degrees + size + 1) / 2
        return gammaln(half) - gammaln(half - self.variables / 2)

    def first_hyperparameters(self) -> Hyperparameters:
        return {"strength": np.array(self.strength), "scale": self.scale}

    def rescaled(self, saved: Hyperparameters, ratio: FloatArray) -> Hyperparameters:
        return saved | {"scale": saved["scale"] * np.outer(ratio, ratio)}

    def recorded(self, hyperparameters: Hyperparameters) -> Hyperparameters:
        diagonal = np.diagonal(hyperparameters["scale"], axis1=-2, axis2=-1)
        return hyperparameters | {"scale": diagonal * self.unit**2}

    def as_components(self, parameters: FloatArray) -> MultivariateComponents:
        variables, present = self.variables, ~np.isnan(parameters[..., 0])
        roots = np.zeros((present.sum(), variables, variables))
        roots[:, *np.tril_indices(variables)] = parameters[present][:, variables:]
        mean = self.center + self.unit * parameters[..., :variables]
        drawn = MultivariateComponents.from_precision_roots(mean[present], roots / self.unit)
        covariance = np.full((*mean.shape, variables), np.nan)
        covariance[present] = drawn.covariance
        return MultivariateComponents(mean, covariance)

    def own_coordinates(self, components: MultivariateComponents) -> FloatArray:
        roots = np.linalg.inv(components.roots / self.unit[:, None])
        diagonal = np.diagonal(roots, axis1=-2, axis2=-1)
        slopes = (roots / diagonal[..., None])[..., *np.tril_indices(self.variables, -1)]
        mean = (components.mean - self.center) / self.unit
        return np.concatenate([mean, 2 * np.log(diagonal), slopes], axis=-1)

    def from_coordinates(self, own: FloatArray) -> MultivariateComponents:
        mean = self.center + self.unit * own[..., : self.variables]
        return MultivariateComponents.from_precision_roots(mean, self._roots(own) / self.unit)

    def logarithms(self, own: FloatArray) -> FloatArray:
        return own[..., self.variables : 2 * self.variables]

    def _roots(self, own: FloatArray) -> FloatArray:
        roots = np.tile(np.eye(self.variables), (*own.shape[:2], 1, 1))
        roots[..., *np.tril_indices(self.variables, -1)] = own[..., 2 * self.variables :]
        return roots * np.exp(self.logarithms(own)[..., None] / 2)

    def log_prior(self, own: FloatArray) -> FloatArray:
        k, variables, degrees, hyper = own.shape[1], self.variables, self.degrees, self.hyperprior
        # |Λ| to the power (degrees - variables) / 2, and the Jacobian of Λ by log D and U.
        powers = (degrees - variables) / 2 + np.arange(1, variables + 1)
        prior, roots = self.logarithms(own).sum(axis=1) @ powers, self._roots(own)
        constant = variables * (degrees * math.log(2) + math.log(2 * math.pi)) / 2
        prior -= k * (constant + multigammaln(degrees / 2, variables))
        squares = np.square(roots @ own[..., :variables, None]).sum(axis=(1, 2, 3)) / 2
        of_strength = self.strength, hyper.strength_shape, hyper.strength_rate
        prior += log_moment(k * variables / 2, squares, *of_strength)
        precision = np.einsum("pkij,pkil->pjl", roots, roots) / 2
        if not hyper.scale_shape:
            volume = k * degrees / 2 * np.linalg.slogdet(self.scale)[1]
            return prior + volume - (precision * self.scale).sum(axis=(1, 2))
        of_scale = math.nan, hyper.scale_shape, hyper.scale_rate, hyper.least_scale
        diagonal = np.einsum("pjj->pj", precision)
        return prior + log_moment(k * degrees / 2, diagonal, *of_scale).sum(axis=1)


def _refuse_out_of_proportion(values: FloatArray, scale: FloatArray | None) -> None:
    if np.nanmin(np.abs(values), axis=0).max() > _PROPORTION * 10:
        name = "center"
    elif scale is not None and np.abs(np.log(np.diag(scale))).max() > 2 * np.log(_PROPORTION):
        name = "scale"
    else:
        return
    raise InputError(
        f"The prior's {name} is out of all proportion to the differences between the rows. "
        "Give the prior in the units of the data."
    )
