"""Normal components in several variables, with full covariances."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rjmix.base import FloatArray, InputError, IntArray
from rjmix.model.conjugate_priors import MultivariateNormal
from rjmix.model.families.family import Arguments, Family
from rjmix.model.families.normal import Normal
from rjmix.model.observations import Observations, row_counts
from rjmix.model.table_columns import rounding_widths

EXTRA_DEGREES = 1  # the prior of each correlation is then nearly flat
_RIDGE = 1e-13  # keeps a covariance drawn far out in the prior from rounding to a singular one


@dataclass(frozen=True, eq=False)
class MultivariateComponents(Family):
    """`mean` has one more axis than the array of components, and `covariance` two."""

    mean: FloatArray
    covariance: FloatArray

    name = "normal"
    hyperparameters = ("strength", "scale")
    arguments_with_units = ()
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
    def prior_defaults(stated: Arguments, observations: Observations) -> Arguments:
        given, variables = stated["family"], len(observations.variables)
        for name in ("center", "scale"):
            if (value := getattr(given, name)) is not None and len(value) != variables:
                raise InputError(
                    f"The prior's {name} is for {len(value)} variables, but the data have "
                    f"{variables}."
                )
        if given.degrees is not None and given.degrees <= variables - 1:
            raise InputError(
                f"With {variables} variables, degrees must be above {variables - 1}, not "
                f"{given.degrees:g}."
            )
        center = given.center or np.average(observations.x, 0, row_counts(observations))
        degrees = given.degrees or variables + EXTRA_DEGREES
        return {"family": replace(given, center=center, degrees=degrees)}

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

    @property
    def centers(self) -> FloatArray:
        return self.mean

    @property
    def spreads(self) -> FloatArray:
        return np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1))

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

    def log_likelihood(self, observations: Observations, rows: Any = slice(None)) -> FloatArray:
        """Always a density. Rounding counts as a normal error of the same variance."""
        errors = rounding_widths(observations) / math.sqrt(12)
        return self.blurred(errors).log_density(observations.x[rows])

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
