"""The groups: the nonempty components for one h, and who belongs to which."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rjmix._common import FloatArray
from rjmix.diagnostics.mixing import rhat
from rjmix.model.new_values import new_values
from rjmix.model.observations import Observations
from rjmix.model.scale import on_scale
from rjmix.posterior.cutoffs import crossing, cutoff_table
from rjmix.posterior.density import resolvable
from rjmix.posterior.memberships import mean_classification, row_index
from rjmix.posterior.mixtures import (
    Mixtures,
    estimate_columns,
    interval_ends,
    nonempty_mixtures,
    warning_of_few_draws,
)
from rjmix.posterior.relabel import distinct_labels, relabelled
from rjmix.posterior.run import Run

FEWEST_IN_CHAIN = 40
LARGEST_RHAT = 1.2


@dataclass(frozen=True, eq=False, repr=False)
class Groups:
    """The h groups, numbered from 1 by their means.

    `components` has a row for each: its weight (posterior mean), mean and sd (posterior medians),
    their central credible intervals at `level`, and whether its label is distinct from all others.
    A weight is a share of these h groups: empty components are left out and the rest sum to 1.
    All are in the user's units. On a log scale there are also the median and the geometric sd.
    """

    h: int
    level: float
    components: pd.DataFrame
    warnings: tuple[str, ...]
    run: Run = field(repr=False)
    mixtures: Mixtures = field(repr=False)

    @property
    def distinct(self) -> bool:
        """Whether every label can be told from every other."""
        return bool(self.components["distinct"].all())

    @cached_property
    def cutoffs(self) -> pd.DataFrame:
        """The value between the means of each two neighbours at which they are equally probable."""
        mixtures = resolvable(self.run, self.mixtures)
        label = np.broadcast_to(np.arange(self.h), mixtures.mean.shape)
        crossings = [
            crossing(mixtures, label == j, label == j + 1, *mixtures.mean.T[j : j + 2])
            for j in range(self.h - 1)
        ]
        return cutoff_table(crossings, interval_ends(self.level), self.run.prior.log)

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """The probability of each group (columns) for each input row, in the order of the input."""
        return self._membership_table(self.run.modelled)

    def classify(self, values: Any, *, errors: Any = None) -> pd.DataFrame:
        """The probability of each group for one or more new values.

        Numbers are exact unless they have `errors`. Pass `Observations` for rounding or limits.
        Quantities are converted to the unit of the fitted data, and a pandas index is kept.
        """
        new = new_values(values, errors, self.run.observations)
        return self._membership_table(on_scale(new, self.run.prior.log))

    def _membership_table(self, observations: Observations) -> pd.DataFrame:
        return pd.DataFrame(
            mean_classification(observations, self.mixtures),
            index=row_index(observations),
            columns=self.components.index,
            copy=False,
        )

    def __repr__(self) -> str:
        heading = f"Groups for h = {self.h}, with {100 * self.level:g}% credible intervals"
        table = self.components.to_string(float_format="{:.5g}".format)
        return "\n".join([heading, table, *self.warnings])


def find_groups(run: Run, h: int, level: float) -> Groups:
    """The groups of the draws that have h nonempty components."""
    ends, log = interval_ends(level), run.prior.log
    mixtures = relabelled(run.modelled, nonempty_mixtures(run.draws, h))
    distinct = distinct_labels(mixtures)
    columns = estimate_columns(_figures(mixtures, log), ends) | {"distinct": distinct}
    shortage = warning_of_few_draws("groups", len(mixtures), f"h = {mixtures.width}")
    return Groups(
        h=mixtures.width,
        level=float(level),
        components=pd.DataFrame(columns, index=pd.RangeIndex(1, mixtures.width + 1, name="group")),
        warnings=tuple(filter(None, [_confusion(distinct), _disagreement(mixtures), shortage])),
        run=run,
        mixtures=mixtures,
    )


def _figures(mixtures: Mixtures, log: bool) -> dict[str, FloatArray]:
    """Each group's figures in each draw, in the user's units."""
    weight, mean, sd = mixtures.weight, mixtures.mean, mixtures.sd
    if not log:
        return {"weight": weight, "mean": mean, "sd": sd}
    log_mean = mean + sd**2 / 2
    logs = {
        "mean": log_mean,
        "sd": log_mean + (sd**2 + np.log(-np.expm1(-(sd**2)))) / 2,
        "median": mean,
        "geometric_sd": sd,
    }
    return {"weight": weight} | {name: np.exp(np.minimum(each, 700)) for name, each in logs.items()}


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
