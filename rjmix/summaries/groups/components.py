"""The groups that are single components: the nonempty ones for one h, with matched labels."""

from dataclasses import dataclass

import numpy as np

from rjmix.base import FloatArray
from rjmix.diagnostics.mixing import rhat
from rjmix.findings import on_groups
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import Mixtures, nonempty_mixtures
from rjmix.summaries.draws.resolvable import resolvable
from rjmix.summaries.groups.cutoffs import Crossing, crossing
from rjmix.summaries.groups.group_set import GroupSet
from rjmix.summaries.groups.memberships import mean_classification
from rjmix.summaries.groups.population import population_figures
from rjmix.summaries.groups.relabel import distinct_labels, relabelled

FEWEST_IN_CHAIN = 40
LARGEST_RHAT = 1.2


class Groups(GroupSet):
    """The h nonempty components, numbered from 1 by their means.

    Attributes
    ----------
    components
        A data frame with a row for each: its `weight` (posterior mean), `mean` and `sd` (posterior
        medians), their central credible intervals, and whether its label is `distinct` from all
        others. All are in the user's units.

        On a log scale there are also the `median` and the `geometric_sd`. Skewed groups add the
        `median`, `skew` and `tail_weight`. Of a truncated sample, the figures are those of the
        whole group, with the part of it that is `seen` and its `population_weight`. In several
        variables there are ``mean[a]``, ``sd[a]`` and ``correlation[a][b]``, and the first
        variable's mean numbers the groups.
    level
        The probability of the intervals, which are in the columns that end in ``_lower`` and
        ``_upper``.

    Notes
    -----
    A weight is a share of these h groups: empty components are left out, and the rest sum to 1, or
    to 1 less the share of a background. Such shares have the same posterior whatever k is.

    Each row is classified as if it were a new value, with its own error, rounding or limits. That
    understates the membership of a row that is the only member of a group which overlaps another.

    The `warnings` name groups that cannot be told apart, chains that disagree (R-hat above 1.2),
    and figures from fewer than 200 draws.
    """

    _noun = "group"

    @property
    def h(self) -> int:
        """The number of groups."""
        return len(self.components)

    @property
    def distinct(self) -> bool:
        """Whether every label can be told from every other."""
        return bool(self.components["distinct"].all())

    def __repr__(self) -> str:
        return self._printed(f"Groups for h = {self.h}", self.components)


@dataclass(frozen=True, eq=False)
class MatchedComponents:
    """The `Sharing` in which each component is a group, and so is its own outline."""

    run: Run
    outlines: Mixtures

    def memberships(self, data: Data) -> FloatArray:
        return mean_classification(data, self.outlines)

    def crossings(self) -> list[Crossing]:
        """Between the means of each two neighbours."""
        mixtures = resolvable(self.run, self.outlines)
        label = np.broadcast_to(np.arange(mixtures.width), mixtures.weight.shape)
        return [
            crossing(mixtures, label == j, label == j + 1, *mixtures.components.center.T[j : j + 2])
            for j in range(mixtures.width - 1)
        ]


def find_groups(run: Run, h: int, level: float) -> Groups:
    """The groups of the draws that have h nonempty components."""
    mixtures = relabelled(run.data, nonempty_mixtures(run.draws, h))
    if not mixtures.weight.any():
        none = Groups._none(run, mixtures, level)  # noqa: SLF001
        none.components["distinct"] = True
        return none
    distinct = distinct_labels(mixtures)
    confused = (np.flatnonzero(~distinct) + 1).tolist()
    of_population, unseen = population_figures(run.data, mixtures)
    groups = Groups._of(  # noqa: SLF001
        run,
        MatchedComponents(run, mixtures),
        {"weight": mixtures.weight} | run.model.figures(mixtures.components) | of_population,
        level,
        [
            on_groups.indistinct_groups(confused) if confused else None,
            _disagreement(mixtures),
            unseen,
        ],
    )
    groups.components["distinct"] = distinct
    return groups


def _disagreement(mixtures: Mixtures) -> Finding | None:
    chains, lengths = np.unique(mixtures.chain, return_counts=True)
    long_enough = lengths >= FEWEST_IN_CHAIN
    if long_enough.sum() < 2:
        return None
    length = int(lengths[long_enough].min())
    parts = [
        mixtures.take(mixtures.chain == chain).thinned(length) for chain in chains[long_enough]
    ]
    traits = [np.hstack([part.components.centers, part.components.spreads]) for part in parts]
    values = np.reshape(traits, (len(parts), length, -1))
    worst = np.fmax.reduce([rhat(traces) for traces in np.moveaxis(values, 2, 0)])
    return on_groups.chains_disagree(worst) if worst > LARGEST_RHAT else None
