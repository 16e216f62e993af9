"""Normal components in several variables, with full covariances."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.model.data.kinds import Data, Vectors
from rjmix.model.data.sample import Sample
from rjmix.model.data.table import with_steps
from rjmix.model.families.family import Arguments, Family, keep_within
from rjmix.model.families.normal import Normal
from rjmix.model.features import Feature
from rjmix.model.inputs.per_variable import has_units, in_order, matrix_in_order, plain
from rjmix.model.rounding.spacing import distinct
from rjmix.model.spaces import Space, VectorSpace

EXTRA_DEGREES = 1  # the prior of each correlation is then nearly flat
_RIDGE = 1e-13  # keeps a covariance drawn far out in the prior from rounding to a singular one
_AT_ONCE = 2**12  # covariances factored, which is few enough to stay in the processor's cache


@dataclass(frozen=True)
class MultivariateNormal:
    """Normal components in several variables, with full covariances, in the units of the data.

    A covariance is inverse Wishart(degrees, scale), and its mean is N(center, covariance /
    strength). What is given is fixed. `center` and `scale` follow their labels and units, if they
    have any.

    Parameters
    ----------
    center
        By default the mean of the data.
    strength
        By default it is learned, under a Gamma(2, rate 1,000) prior.
    degrees
        By default the number of variables plus 1.
    scale
        By default it is diagonal and learned. Each entry of scale / degrees is exponential, with a
        mean of a quarter of its column's variance. The root of that entry is kept above a quarter
        of the usual gap between neighbouring rows, and above the sd of rounding.

    Raises
    ------
    InputError
        If an argument is out of range, here or once it meets the data.
    """

    center: Any = None
    strength: float | None = None
    degrees: float | None = None
    scale: Any = None
    name: str = field(default="normal", init=False, repr=False)

    def __post_init__(self) -> None:
        if self.center is not None:
            object.__setattr__(self, "center", plain("center", self.center))
        keep_within(self, "strength", least=1e-10)
        keep_within(self, "degrees")
        if self.scale is not None:
            object.__setattr__(self, "scale", _checked_scale(self.scale))


def _checked_scale(given: Any) -> Any:
    """With units, it can be judged only once they are those of the data."""
    scale = plain("scale", given, axes=2) if np.iterable(given) else ()
    rows = list(scale.values() if isinstance(scale, dict) else scale)
    if {len(row) for row in rows} != {len(rows)}:
        raise InputError("scale must be a square matrix, with a row for each variable.")
    if has_units(scale):
        return scale
    if labels := next((list(axis) for axis in (scale, rows[0]) if isinstance(axis, dict)), None):
        _positive_definite(np.array(matrix_in_order("scale", scale, labels, None)))
        return scale
    return _positive_definite(np.array(scale))


def _positive_definite(matrix: FloatArray) -> tuple[tuple[float, ...], ...]:
    if np.all(np.diag(matrix) > 0):
        roots = np.sqrt(np.diag(matrix))
        correlation = matrix / roots / roots[:, None]
        if np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-12:
            return tuple(map(tuple, ((matrix + matrix.T) / 2).tolist()))
    raise InputError("scale must be symmetric and positive definite, as a covariance is.")


@dataclass(frozen=True, eq=False)
class MultivariateComponents(Family):
    """`mean` has one more axis than the array of components, and `covariance` two."""

    mean: FloatArray
    covariance: FloatArray

    name = "normal"
    supports = frozenset(
        {Feature.ERRORS, Feature.ROUNDING, Feature.LOG, Feature.BACKGROUND, Feature.EVIDENCE}
    )
    space = VectorSpace
    conjugate_prior = MultivariateNormal
    hyperparameters = ("strength", "scale")
    h_may_rest = True
    further_axes: ClassVar = {
        "mean": ("variable",),
        "covariance": ("variable", "other_variable"),
        "scale": ("variable",),
    }

    @classmethod
    def from_precision_roots(cls, mean: FloatArray, roots: FloatArray) -> Self:
        """From the R whose R'R are the precisions."""
        lengths = np.abs(np.diagonal(roots, axis1=-2, axis2=-1))[..., None, :]
        inverse = np.linalg.inv(roots / lengths) / lengths.swapaxes(-1, -2)
        return cls(mean, inverse @ inverse.swapaxes(-1, -2))

    @staticmethod
    def prior_defaults(stated: Arguments, space: Space) -> Arguments:
        given, data, unit = stated["family"], space.data, space.sample.unit
        if stated["log"] and has_units((given.center, given.scale)):
            raise InputError("On a log scale, center and scale are of ln x. Give bare numbers.")
        center: Any
        if given.center is None:
            weights = data.times[:, None] * ~np.isnan(data.x)
            center = np.average(np.nan_to_num(data.x), 0, weights)
        else:
            center = in_order("center", given.center, data.variables, unit, difference=False)
        scale = given.scale and matrix_in_order("scale", given.scale, data.variables, unit)
        variables = len(data.variables)
        if (degrees := given.degrees or variables + EXTRA_DEGREES) <= variables - 1:
            raise InputError(
                f"With {variables} variables, degrees must be above {variables - 1}, not "
                f"{degrees:g}."
            )
        return {"family": replace(given, center=center, degrees=degrees, scale=scale)}

    @staticmethod
    def prior_variants(stated: Arguments) -> dict[str, Arguments]:
        given: MultivariateNormal = stated["family"]
        assert given.degrees is not None
        least, changes = len(given.center) - 1, dict[str, dict[str, float]]()
        for factor, word in ((2, "narrower"), (1 / 2, "wider")):
            degrees = least + factor * (given.degrees - least)
            changes[f"{word} prior on covariances"] = {"degrees": degrees}
            if given.strength is not None:
                changes[f"{word} prior on means"] = {"strength": given.strength * factor**3}
        return {name: {"family": asdict(given) | change} for name, change in changes.items()}

    @staticmethod
    def prior_without_units(stated: Arguments) -> Arguments:
        return {"family": replace(stated["family"], center=None, scale=None)}

    @staticmethod
    def prepared(space: Space, prior: Arguments) -> Sample:
        """Under a fixed scale, rounding is assumed only where a component could be narrower."""
        given, data = prior["family"], space.data
        if given.scale is None or not data.assumed:
            return space.sample
        tallies = [distinct(column, data.times)[1] for column in data.x.T]
        narrowest = np.diag(given.scale) / (np.array(list(map(np.max, tallies))) + given.degrees)
        needed = narrowest < data.rounding_widths**2 / 12
        return with_steps(space.sample, np.where(needed, data.steps, 0.0), assumed=True)

    @property
    def centers(self) -> FloatArray:
        return self.mean

    @property
    def spreads(self) -> FloatArray:
        return np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1))

    @property
    def covariances(self) -> FloatArray:
        return self.covariance

    @property
    def center(self) -> FloatArray:
        """In the first variable."""
        return self.mean[..., 0]

    @property
    def spread(self) -> FloatArray:
        return self.spreads[..., 0]

    @property
    def cost(self) -> int:
        return 1 + self.mean.shape[-1] // 3

    @property
    def roots(self) -> FloatArray:
        """The Cholesky factors of the covariances."""
        ridged = self.covariance * (1 + _RIDGE * np.eye(self.mean.shape[-1]))
        return np.asarray(np.linalg.cholesky(ridged), np.float64)

    def log_density(self, x: FloatArray) -> FloatArray:
        """At the rows of `x`, on a last axis."""
        *shape, variables = self.mean.shape
        roots = self.roots.reshape(-1, variables, variables)
        offsets = np.clip(x, -1e100, 1e100).T.copy() - self.mean.reshape(-1, variables, 1)
        scores = np.linalg.inv(roots) @ offsets
        logs = np.einsum("cvr,cvr->cr", scores, scores)
        np.minimum(logs, 1e300, out=logs)
        heights = np.log(np.einsum("cvv->cv", roots)).sum(axis=1, keepdims=True)
        logs *= -0.5
        logs -= heights + variables / 2 * math.log(2 * math.pi)
        return logs.reshape(*shape, len(x))

    def log_likelihood(self, data: Data, rows: Any = slice(None)) -> FloatArray:
        """Always a density. Rounding counts as a normal error of the same variance."""
        blurred = self.blurred(data.rounding_widths / math.sqrt(12))
        if not (isinstance(data, Vectors) and data.is_blurred):
            return blurred.log_density(data.x[rows])
        flat, chosen = blurred[np.ones(self.mean.shape[:-1], bool)], np.arange(len(data.x))[rows]
        logs, step = np.empty((len(flat.mean), len(chosen))), _AT_ONCE // max(len(flat.mean), 1) + 1
        for part in (slice(start, start + step) for start in range(0, len(chosen), step)):
            logs[:, part] = _log_measured(
                flat, data.x[chosen[part]], data.error_covariances(chosen[part])
            )
        return logs.reshape(*self.mean.shape[:-1], len(chosen))

    def draw(self, random: np.random.Generator) -> FloatArray:
        return self.mean + (self.roots @ random.standard_normal((*self.mean.shape, 1)))[..., 0]

    def draw_from(self, picks: IntArray, random: np.random.Generator) -> FloatArray:
        """Each covariance is factored once, and no copy of it is made for each value."""
        used, which = np.unique(picks, return_inverse=True)
        roots, values = self[used].roots, self.mean[picks]
        for variable, noise in enumerate(random.standard_normal(values.shape).T):
            values += roots[which, :, variable] * noise[:, None]
        return values

    def blurred(self, errors: FloatArray) -> Self:
        return replace(self, covariance=self.covariance + np.diag(errors**2))

    def figures(self, log: bool) -> dict[str, FloatArray]:
        """Each has the further axes of its variables. Correlations are on the model's scale."""
        sd = self.spreads
        correlation = self.covariance / sd[..., None] / sd[..., None, :]
        return Normal(self.mean, sd).figures(log) | {"correlation": correlation}


def _log_measured(normals: MultivariateComponents, x: FloatArray, errors: FloatArray) -> FloatArray:
    """As (component, row): with the two covariances summed, over the cells that a row has.

    One variable after another is conditioned on, for all components and rows at once.
    """
    has, variables = ~np.isnan(x.T), x.shape[1]
    offsets = np.nan_to_num(np.clip(x, -1e100, 1e100)).T[:, None] - normals.mean.T[..., None]
    ridged = (normals.covariance * (1 + _RIDGE * np.eye(variables))).T[..., None]
    columns = [ridged[j, j:] + errors.T[j, j:, None] for j in range(variables)]
    surprise = np.zeros(offsets.shape[1:])
    for j, column in enumerate(columns):
        variance = np.maximum(column[0], _RIDGE * ridged[j, j])
        precision = has[j] / variance
        surprise += has[j] * np.log(2 * math.pi * variance) + offsets[j] ** 2 * precision
        slopes = column[1:] * precision
        offsets[j + 1 :] -= slopes * offsets[j]
        for i, later in enumerate(columns[j + 1 :]):
            later -= slopes[i:] * column[1 + i]
    return -0.5 * np.minimum(surprise, 1e300)
