"""The model: data and prior, resolved once into a family, a space and a sampler."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError
from rjmix.findings.finding import Finding
from rjmix.model.data.far_values import far_values
from rjmix.model.data.kinds import Data
from rjmix.model.data.new_values import new_values
from rjmix.model.data.observations import sample_of
from rjmix.model.data.one_variable import as_exact
from rjmix.model.data.sample import Sample
from rjmix.model.families.background import box_of
from rjmix.model.families.family import FAMILIES, Family
from rjmix.model.families.truncated import Truncated
from rjmix.model.features import Feature
from rjmix.model.prior import Prior, check_prior, family_of
from rjmix.model.scale import LOG, PLAIN, Scale
from rjmix.model.spaces import Space


@dataclass(frozen=True, eq=False)
class Model:
    """`sample` is in the user's units, and `prior` has its defaults. `resolve` makes one."""

    sample: Sample
    prior: Prior
    classic: bool = False

    @cached_property
    def family(self) -> type[Family]:
        return family_of(self.prior)

    @cached_property
    def space(self) -> Space:
        return self.family.space(self.sample, LOG if self.prior.log else PLAIN)

    @property
    def sampler(self) -> str:
        if self.family.conjugate_prior is not None:
            return "collapsed"
        return "classic" if self.classic else "fast"

    @property
    def scale(self) -> Scale:
        return self.space.scale

    @property
    def data(self) -> Data:
        """The fitted data, on the model's scale."""
        return self.space.data

    @cached_property
    def box(self) -> FloatArray | None:
        """The background's, if there is one, as (variable, end) on the model's scale."""
        if not self.prior.background:
            return None
        return np.log(self.prior.background) if self.prior.log else np.array(self.prior.background)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What was noticed or assumed about the data."""
        on_this_scale = self.scale.doubt(self.sample.data), far_values(self.sample, self.data)
        return (*self.sample.findings, *filter(None, on_this_scale))

    def supports(self, feature: Feature) -> bool:
        return feature in self.family.supports

    def require(self, *features: Feature) -> None:
        """Refuse, by its name, any of these that the family does not support."""
        for feature in Feature:
            if feature in features and not self.supports(feature):
                several = " in several variables" if self.space.axes > 1 else ""
                raise feature.refusal(f"{self.family.name.capitalize()} components{several}")
        if Feature.EVIDENCE in features and (self.data.is_blurred or self.prior.background):
            raise Feature.EVIDENCE.refusal("A table with missing cells, errors or a background")

    def taken(self, sample: Sample) -> Sample:
        """Fitted or new values as this model takes them, or an error that says why it cannot."""
        self.require(*self.space.features_of(sample.data))
        if sample.data.assumed and not self.supports(Feature.ROUNDING):
            sample = replace(sample, data=sample.data.as_points(), assumptions=())
        return self.space.taken(sample)

    def new_values(self, values: Any, errors: Any = None) -> Sample:
        """Values at which to evaluate a fit, in the unit of the fitted ones."""
        return self.taken(new_values(values, errors, self.sample))

    def figures(self, components: Family) -> dict[str, FloatArray]:
        """The columns of the table of groups, in the user's units."""
        return components.figures(self.prior.log)

    def as_seen(self, components: Family) -> Family:
        """The components, each normalised over the window if there is one."""
        return (
            components if self.data.window is None else Truncated.of(components, self.data.window)
        )


def resolve(data: Any, prior: Prior | None = None, sampler: str = "fast") -> Model:
    """The model of these data under this prior, or an error that names what does not go."""
    sample, prior = sample_of(data), check_prior(prior)
    model = Model(sample, _for_space_of(sample.data, prior), classic=sampler == "classic")
    if prior.log:
        model.require(Feature.LOG)
    if prior.background:
        model.require(Feature.BACKGROUND)
    if model.classic:
        model.require(Feature.CLASSIC)
        for feature in Feature:
            if feature in sample.data.features:
                raise feature.refusal("The classic sampler", "Use the fast sampler.")
        sample = as_exact(sample)
    model = replace(model, sample=model.taken(sample))
    model.space.check()
    prior = replace(model.prior, **model.family.prior_defaults(vars(model.prior), model.space))
    sample = model.family.prepared(model.space, vars(prior))
    if prior.background:
        prior = replace(prior, background=box_of(prior.background, sample, prior.log))
    return Model(sample, prior, model.classic)


def _for_space_of(data: Data, prior: Prior) -> Prior:
    """The prior, with a name for a family made the family of that name for these data."""
    family, named = family_of(prior), isinstance(prior.family, str)
    candidates = [each for each in FAMILIES if each.name == family.name] if named else [family]
    for each in candidates:
        if each.space.axes == data.x.ndim:
            stated = not named or each.conjugate_prior is None
            return prior if stated else replace(prior, family=each.conjugate_prior())
    if data.variables:
        raise InputError(
            f"The {family.name} family is for one variable. Several variables (--columns) take "
            "normal components."
        )
    raise InputError(
        f"{type(prior.family).__name__} is for a table of several variables, and these data "
        "have one."
    )
