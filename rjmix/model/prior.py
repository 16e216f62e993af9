"""The prior: by default, that of Richardson and Green's (1997) hierarchical normal mixture."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, finite_number, positive_number, whole_number
from rjmix.model.families import multivariate, normal, poisson, skewed  # noqa: F401 (they register)
from rjmix.model.families.background import stated_background
from rjmix.model.families.family import FAMILIES, Family, keep_within
from rjmix.theory.priors import log_prior_k, natural_kmax

MOST_COMPONENTS = 1000
FOR_EVERY_FAMILY = ("k", "kmax", "concentration", "log", "family", "background")
_SHAPES = ("concentration", "precision_shape", "beta_shape")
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
    background
        For a table: one more component, uniform over a box, which neither k nor h counts. True is
        the least box that holds the data, but for far values such as -9999. Else give [low, high]
        for each variable, in order or by label, and in the units of the data even on a log scale.

    Raises
    ------
    InputError
        If an argument is out of range. kmax is at most 1,000. The concentration and the shapes must
        lie between 0.001 and 10⁶, and `precision_shape` must be at least 0.05.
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
    family: str | poisson.Poisson | multivariate.MultivariateNormal = "normal"
    background: Any = False

    def __post_init__(self) -> None:
        if isinstance(self.family, Mapping):
            self._store("family", _from_arguments(self.family))
        family = family_of(self)
        if not isinstance(self.log, bool | np.bool_):
            raise InputError(f"log must be True or False, not {self.log!r}.")
        self._store("log", bool(self.log))
        self._store("background", stated_background(self.background))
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
            self._store(name, positive_number(name, getattr(self, name)))
        for name in (*_SHAPES, "mean_precision_shape"):
            keep_within(self, name)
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
        if family.conjugate_prior is not None:
            self._refuse_unused(family.conjugate_prior.__name__)

    def _refuse_unused(self, own: str) -> None:
        for each in fields(self):
            if each.name not in FOR_EVERY_FAMILY and getattr(self, each.name) != each.default:
                raise InputError(
                    f"{each.name} is for normal or skewed components in one variable. Leave it "
                    f"out, or state the prior with rjmix.families.{own}."
                )

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def family_of(prior: Prior) -> type[Family]:
    """The family of the components under this prior. A name alone means that of one variable."""
    named = {family.name.lower(): family for family in FAMILIES if family.space.axes == 1}
    if isinstance(prior.family, str) and prior.family in named:
        return named[prior.family]
    for family in FAMILIES:
        if isinstance(prior.family, family.conjugate_prior or ()):
            return family
    raise InputError(
        f"family must be {', '.join(named)} or an object from rjmix.families, not {prior.family!r}."
    )


def _from_arguments(arguments: Mapping[str, Any]) -> Any:
    """The conjugate prior that a saved run or a summary lists as its `name` and its arguments."""
    given = dict(arguments)
    known = {each.name.lower(): each.conjugate_prior for each in FAMILIES if each.conjugate_prior}
    try:
        return known[given.pop("name")](**given)
    except (KeyError, TypeError):
        raise InputError(
            f"{arguments!r:.80} describes no family of rjmix.families. If it is one of your own, "
            "import the file that defines it first."
        ) from None


def log_prior_of_k(prior: Prior) -> FloatArray:
    """The log probabilities of k = 1, 2, ..., kmax."""
    assert prior.kmax is not None
    return log_prior_k(prior.k, prior.kmax)


def check_prior(prior: Prior | None) -> Prior:
    """The user's prior, or the default one."""
    if prior is not None and not isinstance(prior, Prior):
        raise InputError(
            f"prior must be an rjmix.Prior, such as Prior(k='poisson:3'), not {prior!r}."
        )
    return prior or Prior()
