"""The groups: the nonempty components for one h, and who belongs to which."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rjmix.diagnostics.mixing import rhat
from rjmix.model.new_values import new_values
from rjmix.model.observations import Observations
from rjmix.posterior.classification import mean_classification, row_index
from rjmix.posterior.mixtures import Mixtures, interval_ends, nonempty_mixtures
from rjmix.posterior.relabel import distinct_labels, relabelled

if TYPE_CHECKING:
    from rjmix.sampler.record import Draws

ENOUGH_DRAWS = 200
FEWEST_IN_CHAIN = 40
LARGEST_RHAT = 1.2


@dataclass(frozen=True, eq=False, repr=False)
class Groups:
    """The h groups, numbered from 1 by their means.

    `components` has a row for each: its weight (posterior mean), mean and sd (posterior medians),
    their central credible intervals at `level`, and whether its label is distinct from all others.
    A weight is a share of these h groups: empty components are left out and the rest sum to 1.
    """

    h: int
    level: float
    components: pd.DataFrame
    warnings: tuple[str, ...]
    _observations: Observations = field(repr=False)
    _mixtures: Mixtures = field(repr=False)

    @property
    def distinct(self) -> bool:
        """Whether every label can be told from every other."""
        return bool(self.components["distinct"].all())

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """The probability of each group (columns) for each input row, in the order of the input."""
        return self._membership_table(self._observations)

    def classify(self, values: Any, *, errors: Any = None) -> pd.DataFrame:
        """The probability of each group for one or more new values.

        Numbers are exact unless they have `errors`. Pass `Observations` for rounding or limits.
        Quantities are converted to the unit of the fitted data, and a pandas index is kept.
        """
        return self._membership_table(new_values(values, errors, self._observations))

    def _membership_table(self, observations: Observations) -> pd.DataFrame:
        return pd.DataFrame(
            mean_classification(observations, self._mixtures),
            index=row_index(observations),
            columns=self.components.index,
            copy=False,
        )

    def __repr__(self) -> str:
        heading = f"Groups for h = {self.h}, with {100 * self.level:g}% credible intervals"
        table = self.components.to_string(float_format="{:.5g}".format)
        return "\n".join([heading, table, *self.warnings])


def find_groups(observations: Observations, draws: Draws, h: int, level: float) -> Groups:
    """The groups of the draws that have h nonempty components."""
    ends = interval_ends(level)
    mixtures = relabelled(observations, nonempty_mixtures(draws, h))
    distinct = distinct_labels(mixtures)
    notes = (_confusion(distinct), _disagreement(mixtures), _shortage(mixtures))
    return Groups(
        h=mixtures.width,
        level=float(level),
        components=_component_table(mixtures, ends, distinct),
        warnings=tuple(note for note in notes if note),
        _observations=observations,
        _mixtures=mixtures,
    )


def _component_table(
    mixtures: Mixtures, ends: tuple[float, float], distinct: np.ndarray
) -> pd.DataFrame:
    columns = {}
    # Mean weights sum to 1. A small group's mean and sd have heavy tails, which medians resist.
    for name, center in (("weight", np.mean), ("mean", np.median), ("sd", np.median)):
        values = getattr(mixtures, name)
        columns[name] = center(values, axis=0)
        columns[f"{name}_lower"], columns[f"{name}_upper"] = np.quantile(values, ends, axis=0)
    columns["distinct"] = distinct
    return pd.DataFrame(columns, index=pd.RangeIndex(1, mixtures.width + 1, name="group"))


def _confusion(distinct: np.ndarray) -> str | None:
    if distinct.all():
        return None
    *others, last = (str(label + 1) for label in np.flatnonzero(~distinct))
    named = f"Groups {', '.join(others)} and {last}" if others else f"Group {last}"
    return (
        f"{named} cannot be told apart from other groups by mean or by sd. There the intervals "
        "and memberships depend on how labels were matched; the density and the co-clustering "
        "do not."
    )


def _disagreement(mixtures: Mixtures) -> str | None:
    chains, lengths = np.unique(mixtures.chain, return_counts=True)
    long_enough = lengths >= FEWEST_IN_CHAIN
    if long_enough.sum() < 2:
        return None
    length = lengths[long_enough].min()
    parts = [
        mixtures.take(mixtures.chain == chain).thinned(length) for chain in chains[long_enough]
    ]
    values = np.array([np.hstack([part.mean, part.sd]) for part in parts])
    worst = np.fmax.reduce([rhat(traces) for traces in np.moveaxis(values, 2, 0)])
    if not worst > LARGEST_RHAT:
        return None
    return f"The chains disagree about these groups (R-hat {worst:.2f}). Run more sweeps."


def _shortage(mixtures: Mixtures) -> str | None:
    if len(mixtures) >= ENOUGH_DRAWS:
        return None
    return (
        f"The groups rest on the {len(mixtures)} kept draws with h = {mixtures.width}, so their "
        "intervals are rough. Run more chains, or more sweeps if they were few."
    )
