"""The prior: by default, that of Richardson and Green's (1997) hierarchical normal mixture."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace

import numpy as np

from rjmix.base import FloatArray, InputError, finite_number, positive_number, whole_number
from rjmix.model.conjugate_priors import MultivariateNormal, Poisson, from_arguments
from rjmix.model.families.family import Family
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.model.families.normal import Normal
from rjmix.model.families.poisson import PoissonComponents
from rjmix.model.families.skewed import Skewed
from rjmix.model.observations import Observations, value_range
from rjmix.model.scale import on_scale
from rjmix.theory.priors import log_prior_k, natural_kmax

MOST_COMPONENTS = 1000
_FAMILIES: dict[str, type[Family]] = {
    family.name.lower(): family for family in (Normal, Skewed, PoissonComponents)
}
FOR_EVERY_FAMILY = ("k", "kmax", "concentration", "log", "family")
# Beyond these, gamma functions and draws lose their digits.
_SHAPES = ("concentration", "precision_shape", "beta_shape", "mean_precision_shape")
_LEAST_SHAPE, _MOST_SHAPE = 1e-3, 1e6
_LEAST_PRECISION_SHAPE = 0.05


@dataclass(frozen=True)
class Prior:
    """The prior, in the units of the data. R is the range of the data.

    Parameters
    ----------
    k
        The prior on the number of components, cut to 1..kmax: "uniform", "poisson:RATE",
        "geometric:P", "negative-binomial:R,P", "beta-negative-binomial:R,A,B", "1/k", a sequence
        of weights from k = 1 on, or a whole number to fix k.
    kmax
        The largest k: 30, unless weights or a fixed k say otherwise.
    concentration
        Of the symmetric Dirichlet prior on the weights.
    mean_center, mean_sd
        Of the normal prior on the means. By default the mid-range and R.
    precision_shape
        Each precision is Gamma(precision_shape, rate beta).
    beta_shape, beta_rate
        Of the Gamma prior on beta. The rate is 10 / R² by default.
    beta
        Fixes beta instead.
    mean_precision_shape, mean_precision_rate
        Give 1 / mean_sd² a Gamma prior instead of a value. The rate is shape × mean_sd² by default.
    log
        Whether the mixture is of ln x. R and the other arguments are then in units of ln x.
    family
        The shape of the components: "normal", or "skewed" for a skew and a tail weight of each
        one's own. The priors on means and precisions serve both, in one variable. "poisson" is for
        counts. `rjmix.families` states the prior of Poisson or multivariate normal components.
    """

    k: str | int | Sequence[float] = "uniform"
    kmax: int | None = None
    _: KW_ONLY
    concentration: float = 1.0
    mean_center: float | None = None
    mean_sd: float | None = None
    precision_shape: float = 2.0
    beta_shape: float = 0.2
    beta_rate: float | None = None
    beta: float | None = None
    mean_precision_shape: float | None = None
    mean_precision_rate: float | None = None
    log: bool = False
    family: str | Poisson | MultivariateNormal = "normal"

    def __post_init__(self) -> None:
        if isinstance(self.family, Mapping):  # as a summary or a saved run lists it
            self._store("family", from_arguments(self.family))
        named = isinstance(self.family, str) and self.family in _FAMILIES
        if not named and not isinstance(self.family, Poisson | MultivariateNormal):
            raise InputError(
                f"family must be {', '.join(_FAMILIES)} or an object from rjmix.families, not "
                f"{self.family!r}."
            )
        if not isinstance(self.log, bool | np.bool_):
            raise InputError(f"log must be True or False, not {self.log!r}.")
        self._store("log", bool(self.log))
        kmax = natural_kmax(self.k) if self.kmax is None else self.kmax
        self._store("kmax", whole_number("kmax", kmax, most=MOST_COMPONENTS))
        log_prior_of_k(self)
        if isinstance(self.k, numbers.Real):
            self._store("k", int(float(self.k)))
        elif not isinstance(self.k, str | int):
            self._store("k", tuple(float(weight) for weight in self.k))
        if self.mean_center is not None:
            self._store("mean_center", finite_number("mean_center", self.mean_center))
        for name in ("mean_sd", "beta_rate", "beta", "mean_precision_rate"):
            if getattr(self, name) is not None:
                self._store(name, positive_number(name, getattr(self, name)))
        for name in _SHAPES:
            if name != "mean_precision_shape" or self.mean_precision_shape is not None:
                self._store(name, _shape(name, getattr(self, name)))
        if self.precision_shape < _LEAST_PRECISION_SHAPE:
            raise InputError(
                f"precision_shape must be at least {_LEAST_PRECISION_SHAPE}, not "
                f"{self.precision_shape:g}: below that, much of the prior lies on variances too "
                "large for floats."
            )
        if self.beta is not None and self.beta_rate is not None:
            raise InputError("Give beta, to fix it, or beta_rate, for its prior, but not both.")
        if self.mean_precision_rate is not None and self.mean_precision_shape is None:
            raise InputError("mean_precision_rate needs mean_precision_shape too.")
        if is_conjugate(self):
            self._refuse_unused()

    def _refuse_unused(self) -> None:
        for each in fields(self):
            if each.name not in FOR_EVERY_FAMILY and getattr(self, each.name) != each.default:
                own = "Poisson" if family_of(self) is PoissonComponents else "MultivariateNormal"
                raise InputError(
                    f"{each.name} is for normal or skewed components in one variable. Leave it "
                    f"out, or state the prior with rjmix.families.{own}."
                )

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def family_of(prior: Prior) -> type[Family]:
    """The family of the components under this prior."""
    if isinstance(prior.family, str):
        return _FAMILIES[prior.family]
    return PoissonComponents if isinstance(prior.family, Poisson) else MultivariateComponents


def is_conjugate(prior: Prior) -> bool:
    """Whether the components' parameters can be summed out, as the collapsed sampler needs."""
    return family_of(prior) in (PoissonComponents, MultivariateComponents)


def log_prior_of_k(prior: Prior) -> FloatArray:
    """The log probabilities of k = 1, 2, ..., kmax."""
    assert prior.kmax is not None
    return log_prior_k(prior.k, prior.kmax)


def with_defaults(prior: Prior, observations: Observations) -> Prior:
    """`prior` with the defaults that depend on the data filled in."""
    prior, modelled = _for_variables(prior, observations), on_scale(observations, prior.log)
    if np.ptp(value_range(modelled)) == 0:
        raise InputError("On the log scale all the values are equal: there is no spread to fit.")
    return replace(prior, **family_of(prior).prior_defaults(vars(prior), modelled))


def _for_variables(prior: Prior, observations: Observations) -> Prior:
    """Normal components are multivariate if the data are."""
    several = bool(observations.variables)
    if several and prior.family == "normal":
        return replace(prior, family=MultivariateNormal())
    if several == isinstance(prior.family, MultivariateNormal):
        return prior
    raise InputError(
        f"The {family_of(prior).name} family is for one variable. Several variables (--columns) "
        "take normal components."
        if several
        else "MultivariateNormal is for a table of several variables, and these data have one."
    )


def check_prior(prior: Prior | None) -> Prior:
    """The user's prior, or the default one."""
    if prior is not None and not isinstance(prior, Prior):
        raise InputError(
            f"prior must be an rjmix.Prior, such as Prior(k='poisson:3'), not {prior!r}."
        )
    return prior or Prior()


def _shape(name: str, value: object) -> float:
    shape = positive_number(name, value)
    if not _LEAST_SHAPE <= shape <= _MOST_SHAPE:
        raise InputError(
            f"{name} must lie from {_LEAST_SHAPE:g} to {_MOST_SHAPE:g}, not {shape:g}."
        )
    return shape
