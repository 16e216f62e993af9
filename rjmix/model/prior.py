"""The prior: by default, that of Richardson and Green's (1997) hierarchical normal mixture."""

import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from rjmix.base import FloatArray, InputError, finite_number, positive_number, whole_number
from rjmix.model.families.family import Family
from rjmix.model.families.normal import Normal
from rjmix.model.families.skewed import Skewed
from rjmix.model.observations import Observations, value_range
from rjmix.model.scale import on_scale
from rjmix.theory.priors import log_prior_k, natural_kmax

MOST_COMPONENTS = 1000
_FAMILIES: dict[str, type[Family]] = {family.name: family for family in (Normal, Skewed)}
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
        one's own. The priors on means and precisions serve both.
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
    family: str = "normal"

    def __post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in _FAMILIES:
            raise InputError(f"family must be {' or '.join(_FAMILIES)}, not {self.family!r}.")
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

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def family_of(prior: Prior) -> type[Family]:
    """The family of the components under this prior."""
    return _FAMILIES[prior.family]


def log_prior_of_k(prior: Prior) -> FloatArray:
    """The log probabilities of k = 1, 2, ..., kmax."""
    assert prior.kmax is not None
    return log_prior_k(prior.k, prior.kmax)


def with_defaults(prior: Prior, observations: Observations) -> Prior:
    """`prior` with the defaults that depend on the data filled in."""
    low, high = value_range(on_scale(observations, prior.log))
    if low == high:
        raise InputError("On the log scale all the values are equal: there is no spread to fit.")
    return replace(prior, **family_of(prior).prior_defaults(vars(prior), low, high))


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
