"""A set of groups: their figures, where they part, and who belongs to which.

Components and peaks are both such sets. They differ only in how they share a row out.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from rjmix.base import FloatArray, counted
from rjmix.findings import on_groups
from rjmix.findings.finding import Finding, texts
from rjmix.model.data.kinds import Data
from rjmix.model.data.sample import Sample
from rjmix.model.features import Feature
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import Mixtures, interval_ends
from rjmix.summaries.draws.resolvable import resolvable
from rjmix.summaries.groups.cutoffs import Crossing, crossing
from rjmix.summaries.groups.memberships import mean_classification, remainder

ENOUGH_DRAWS = 200
_SHARES = ("weight", "population_weight")
_MOST_PRINTED_COLUMNS = 13


@dataclass(frozen=True, eq=False)
class Sharing:
    """How some draws share rows among a fixed number of groups, on the model's scale.

    `outlines` has a component for each group. Here that is the group itself. Where a group takes
    several components, it is the normal of their mean and covariance, and a subclass has the rest.
    """

    outlines: Mixtures

    def memberships(self, data: Data, progress: bool | None = False) -> FloatArray:
        """Pr(group | row), as (row, group)."""
        if not self.outlines.width:
            return np.zeros((len(data.x), 0))
        return mean_classification(data, self.outlines, progress=progress)

    def crossings(self, run: Run) -> list[Crossing]:
        """In one variable, where each group gives way to the next, between their means."""
        mixtures = resolvable(run, self.outlines)
        label = np.broadcast_to(np.arange(mixtures.width), mixtures.weight.shape)
        return [
            crossing(mixtures, label == j, label == j + 1, *mixtures.components.center.T[j : j + 2])
            for j in range(mixtures.width - 1)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class GroupSet:
    level: float
    components: pd.DataFrame
    _findings: tuple[Finding, ...] = field(repr=False)
    _run: Run = field(repr=False)
    _sharing: Sharing = field(repr=False)

    _noun: ClassVar[str]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to beware of in these figures."""
        return texts(self._findings)

    @cached_property
    def cutoffs(self) -> pd.DataFrame:
        """The true value between each two neighbours at which either is equally probable.

        A row gives the two groups, as `below` and `above`, and the `cutoff` with its interval. It
        is NaN where one outweighs the other all the way.
        """
        self._run.model.require(Feature.CUTOFFS)
        levels = [0.5, *interval_ends(self.level)]
        rows = [
            np.quantile(places, levels) if found.mean() > 0.5 else np.full(3, np.nan)
            for places, found in self._sharing.crossings(self._run)
        ]
        below = pd.RangeIndex(1, len(rows) + 1, name="below")
        values = self._run.scale.in_user_units(np.reshape(rows, (-1, 3)))
        table = pd.DataFrame(values, below, ["cutoff", "cutoff_lower", "cutoff_upper"])
        table.insert(0, "above", below + 1)
        return table

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """The probability of each group (columns) for each input row, in the order of the input.

        The index is the row's position from 0, and skips rows that were left out; a pandas index is
        kept. A background has the column 0.

        More than 50,000 exact values are read off curves that are good to about 0.001. Otherwise
        draws are thinned to 10⁸ / (rows × groups), but never below 4, so in millions of rows a
        group of a few points gets rough figures.
        """
        return self._memberships(self._run.model.sample, self._run.data)

    def classify(self, values: Any, *, errors: Any = None) -> pd.DataFrame:
        """The probability of each group for one or more new values.

        Parameters
        ----------
        values
            Numbers or rows, which are exact unless they have `errors`. Pass `Observations` for
            rounding or limits. Quantities are converted to the unit of the fitted data.
        errors
            Their standard errors, as for `Observations`.

        Returns
        -------
        pandas.DataFrame
            A row for each value and a column for each group, as in `memberships`. A pandas index is
            kept.

        Raises
        ------
        InputError
            If the values do not match the fitted data in kind, names or units.
        """
        new = self._run.model.new_values(values, errors)
        self._run.scale.check(new)
        return self._memberships(new, self._run.scale.modelled(new.data))

    def _memberships(self, sample: Sample, data: Data) -> pd.DataFrame:
        table, labels = self._sharing.memberships(data, self._run.progress), self.components.index
        if self._run.prior.background:
            table, labels = np.column_stack([remainder(table), table]), labels.insert(0, 0)
        return pd.DataFrame(table, sample.row_index(), labels, copy=False)

    def _printed(self, heading: str, *tables: pd.DataFrame) -> str:
        if self.components.empty:
            return "\n".join([f"{heading}: every row is background.", *self.warnings])
        if self._run.prior.background:
            heading += f" and a background of weight {1 - self.components['weight'].sum():.3g}"
        heading += f", with {100 * self.level:g}% credible intervals"
        return "\n".join([heading, *map(_as_text, tables), *self.warnings])

    @classmethod
    def _of(
        cls,
        run: Run,
        sharing: Sharing,
        figures: Mapping[str, FloatArray],
        level: float,
        findings: Iterable[Finding | None],
        enough_draws: int = ENOUGH_DRAWS,
    ) -> Self:
        """`figures` are (draw, group), with any further axes for the variables."""
        (draws, number), columns = figures["weight"].shape, {}
        for name, values in _by_variable(figures, run.data.variables).items():
            # Mean weights sum to 1. A small group's other figures have tails that medians resist.
            columns[name] = (np.mean if name in _SHARES else np.median)(values, axis=0)
            ends = np.quantile(values, interval_ends(level), axis=0)
            columns[f"{name}_lower"], columns[f"{name}_upper"] = ends
        if draws < enough_draws:
            findings = *findings, on_groups.few_draws(cls._noun, number, draws)
        table = pd.DataFrame(columns, pd.RangeIndex(1, number + 1, name=cls._noun))
        return cls(float(level), table, tuple(filter(None, findings)), run, sharing)

    @classmethod
    def _none(cls, run: Run, mixtures: Mixtures, level: float) -> Self:
        """Of draws in which the background has every row."""
        outlines = mixtures.permuted(np.zeros((len(mixtures), 0), int))
        figures = {"weight": outlines.weight} | run.model.figures(outlines.components)
        return cls._of(run, Sharing(outlines), figures, level, [], enough_draws=0)


class JoinedGroups(GroupSet):
    """Groups of any shape, each of which may take several components."""

    @property
    def number(self) -> int:
        """The number of them."""
        return len(self.components)

    def __repr__(self) -> str:
        has_cutoffs = self.number > 1 and self._run.model.supports(Feature.CUTOFFS)
        tables = [self.components, self.cutoffs] if has_cutoffs else [self.components]
        return self._printed(counted(self.number, self._noun), *tables)


def sharing_of(found: GroupSet) -> Any:
    """The draws behind a set of groups, for its plots."""
    return found._sharing  # noqa: SLF001


def findings_of(found: GroupSet) -> tuple[Finding, ...]:
    """What lies behind the `warnings` of a set of groups."""
    return found._findings  # noqa: SLF001


def _by_variable(
    figures: Mapping[str, FloatArray], variables: tuple[str, ...]
) -> dict[str, FloatArray]:
    """Figures with axes of variables, as `mean[a]` and, once a pair, `correlation[a][b]`."""
    columns = {}
    for name, values in figures.items():
        for places in combinations(range(len(variables)), values.ndim - 2):
            label = name + "".join(f"[{variables[at]}]" for at in places)
            columns[label] = np.moveaxis(values, (0, 1), (-2, -1))[places]
    return columns


def _as_text(table: pd.DataFrame) -> str:
    """Where the columns are too many for a line, each figure takes a line of its own."""
    if len(table.columns) <= _MOST_PRINTED_COLUMNS:
        return table.to_string(float_format="{:.5g}".format)
    lines = {
        name: [
            f"{value:.4g} ({lower:.4g} to {upper:.4g})"
            for value, lower, upper in table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        ]
        for name in table.columns
        if f"{name}_lower" in table and not name.startswith("correlation")
    }
    return pd.DataFrame(lines, index=table.index).T.to_string()
