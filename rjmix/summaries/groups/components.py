"""The groups that are single components: the nonempty ones for one h, with matched labels."""

import numpy as np
from scipy.special import softmax

from rjmix.base import FloatArray
from rjmix.diagnostics.mixing import rhat
from rjmix.findings import on_groups
from rjmix.findings.finding import Finding
from rjmix.model.data.kinds import Data
from rjmix.model.families.truncated import Truncated
from rjmix.runs.run import Run
from rjmix.summaries.draws.mixtures import Mixtures, nonempty_mixtures
from rjmix.summaries.groups.group_set import GroupSet, Sharing
from rjmix.summaries.groups.relabel import distinct_labels, relabelled

FEWEST_IN_CHAIN = 40
LARGEST_RHAT = 1.2
LARGEST_FACTOR = 10  # between the ends of the 95% interval of the part of a group that is seen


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
        As for `Clusters`.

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


def find_groups(run: Run, h: int, level: float) -> Groups:
    """The groups of the draws that have h nonempty components."""
    mixtures = relabelled(run.data, nonempty_mixtures(run.draws, h))
    if not mixtures.weight.any():
        none = Groups._none(run, mixtures, level)  # noqa: SLF001
        none.components["distinct"] = True
        return none
    distinct = distinct_labels(mixtures)
    confused = (np.flatnonzero(~distinct) + 1).tolist()
    of_population, unseen = _population_figures(run.data, mixtures)
    groups = Groups._of(  # noqa: SLF001
        run,
        Sharing(mixtures),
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


def _population_figures(
    data: Data, mixtures: Mixtures
) -> tuple[dict[str, FloatArray], Finding | None]:
    """For each draw and group: how much of it is `seen`, and its `population_weight`.

    One group of unknown size leaves every share unknown, and then a warning comes too.
    """
    components = mixtures.components
    if not isinstance(components, Truncated):
        return {}, None
    if data.errors is not None:
        weights = data.times
        usual = np.quantile(data.errors, 0.5, weights=weights, method="inverted_cdf")
        components = components.blurred(np.asarray(usual))
    log_seen = components.log_seen
    shares = softmax(mixtures.log_weight - log_seen, axis=1)
    low, high = np.quantile(log_seen, [0.025, 0.975], axis=0)
    unsure = (np.flatnonzero(high - low > np.log(LARGEST_FACTOR)) + 1).tolist()
    known = not unsure or mixtures.width == 1
    figures = {"seen": np.exp(log_seen), "population_weight": shares if known else shares * np.nan}
    return figures, on_groups.unseen_part_unknown(unsure, known) if unsure else None
