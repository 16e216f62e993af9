"""The groups: the nonempty components for one h, and who belongs to which."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rjmix.diagnostics.mixing import rhat
from rjmix.model.new_values import new_values
from rjmix.model.observations import Observations, row_index
from rjmix.model.scale import on_scale
from rjmix.runs.run import Run
from rjmix.summaries.cutoffs import crossing, cutoff_table, refuse_cutoffs_of_table
from rjmix.summaries.density import resolvable
from rjmix.summaries.memberships import mean_classification
from rjmix.summaries.mixtures import (
    Mixtures,
    by_variable,
    estimate_columns,
    interval_ends,
    nonempty_mixtures,
    warning_of_few_draws,
)
from rjmix.summaries.population import population_figures
from rjmix.summaries.printed import printed
from rjmix.summaries.relabel import distinct_labels, relabelled

FEWEST_IN_CHAIN = 40
LARGEST_RHAT = 1.2


@dataclass(frozen=True, eq=False, repr=False)
class Groups:
    """The h groups, numbered from 1 by their means.

    `components` has a row for each: its weight (posterior mean), mean and sd (posterior medians),
    their central credible intervals at `level`, and whether its label is distinct from all others.
    A weight is a share of these h groups: empty components are left out and the rest sum to 1.
    All are in the user's units. On a log scale there are also the median and the geometric sd.
    Skewed groups add the median, `skew` and `tail_weight`. Of a truncated sample, the figures are
    those of the whole group, with the part of it that is `seen` and its `population_weight`.
    In several variables there are `mean[a]`, `sd[a]` and `correlation[a][b]`, and the first
    variable's mean numbers the groups.
    """

    h: int
    level: float
    components: pd.DataFrame
    warnings: tuple[str, ...]
    _run: Run = field(repr=False)
    _mixtures: Mixtures = field(repr=False)

    @property
    def distinct(self) -> bool:
        """Whether every label can be told from every other."""
        return bool(self.components["distinct"].all())

    @cached_property
    def cutoffs(self) -> pd.DataFrame:
        """The value between the means of each two neighbours at which they are equally probable."""
        refuse_cutoffs_of_table(self._run.observations)
        mixtures = resolvable(self._run, self._mixtures)
        label = np.broadcast_to(np.arange(self.h), mixtures.weight.shape)
        crossings = [
            crossing(mixtures, label == j, label == j + 1, *mixtures.components.center.T[j : j + 2])
            for j in range(self.h - 1)
        ]
        return cutoff_table(crossings, interval_ends(self.level), self._run.prior.log)

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """The probability of each group (columns) for each input row, in the order of the input."""
        return self._membership_table(self._run.modelled)

    def classify(self, values: Any, *, errors: Any = None) -> pd.DataFrame:
        """The probability of each group for one or more new values.

        Numbers are exact unless they have `errors`. Pass `Observations` for rounding or limits.
        Quantities are converted to the unit of the fitted data, and a pandas index is kept.
        """
        new = new_values(values, errors, self._run.observations)
        return self._membership_table(on_scale(new, self._run.prior.log))

    def _membership_table(self, observations: Observations) -> pd.DataFrame:
        return pd.DataFrame(
            mean_classification(observations, self._mixtures),
            index=row_index(observations),
            columns=self.components.index,
            copy=False,
        )

    def __repr__(self) -> str:
        heading = f"Groups for h = {self.h}, with {100 * self.level:g}% credible intervals"
        table = printed(self.components, self._run.observations)
        return "\n".join([heading, table, *self.warnings])


def find_groups(run: Run, h: int, level: float) -> Groups:
    """The groups of the draws that have h nonempty components."""
    ends, log = interval_ends(level), run.prior.log
    mixtures = relabelled(run.modelled, nonempty_mixtures(run.draws, h))
    distinct = distinct_labels(mixtures)
    of_population, unsure = population_figures(run.modelled, mixtures)
    figures = {"weight": mixtures.weight} | mixtures.components.figures(log) | of_population
    columns = estimate_columns(by_variable(figures, run.observations.variables), ends) | {
        "distinct": distinct
    }
    shortage = warning_of_few_draws("groups", len(mixtures), f"h = {mixtures.width}")
    notes = _confusion(distinct), _disagreement(mixtures), unsure, shortage
    return Groups(
        h=mixtures.width,
        level=float(level),
        components=pd.DataFrame(columns, index=pd.RangeIndex(1, mixtures.width + 1, name="group")),
        warnings=tuple(filter(None, notes)),
        _run=run,
        _mixtures=mixtures,
    )


def draws_of(groups: Groups) -> Mixtures:
    """The draws behind the groups, with matched labels."""
    return groups._mixtures  # noqa: SLF001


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
    traits = [np.hstack([part.components.centers, part.components.spreads]) for part in parts]
    values = np.reshape(traits, (len(parts), length, -1))
    worst = np.fmax.reduce([rhat(traces) for traces in np.moveaxis(values, 2, 0)])
    if not worst > LARGEST_RHAT:
        return None
    return f"The chains disagree about these groups (R-hat {worst:.2f}). Run more sweeps."
