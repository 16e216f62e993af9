"""What `cluster` says of a run: its sentences, its warnings and its JSON."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rjmix.base import VERSION, jsonable
from rjmix.findings import answers, on_clusters, on_fit
from rjmix.findings.finding import Finding, first, texts
from rjmix.model.features import Feature
from rjmix.summaries.assessment import Assessment
from rjmix.summaries.clusters.groups import Clusters, find_clusters
from rjmix.summaries.clusters.posterior import GroupPosterior, rows_a_parameter
from rjmix.summaries.density.log_advice import advice_on_logs
from rjmix.summaries.groups.group_set import findings_of
from rjmix.summaries.headline import on_dropped_rows

LEVEL = 0.95
FEW_ROWS = 10  # for each parameter: from here down, unseen groups have over 4% of the probability
UNSURE = 0.8  # below this probability, the answer says where the doubt lies
SMALL_GROUP = 10  # rows
_PRESSING = 0.05  # the probability that h is within two of kmax
# These speak of h and k, which need not settle for the number of groups to, or of `fit`'s options.
_NOT_OF_GROUPS = [
    each.__name__
    for each in (on_fit.not_converged, on_fit.presses_against_kmax, on_fit.groups_beyond_limits)
]


@dataclass(frozen=True, eq=False)
class GroupAnswer:
    fit: Assessment
    posterior: GroupPosterior

    @cached_property
    def groups(self) -> Clusters:
        """At the likeliest number."""
        return find_clusters(self.fit.run, self.posterior.grouping, self.posterior.likeliest, LEVEL)

    @cached_property
    def cautions(self) -> list[Finding]:
        run, posterior = self.fit.run, self.posterior
        found = [each for each in self.fit.cautions if each.code not in _NOT_OF_GROUPS]
        # A group whose shape takes several components may take one on a log scale.
        if np.median(run.record.h) > posterior.likeliest and run.model.supports(Feature.PREDICTIVE):
            found += filter(None, [advice_on_logs(run.model)])
        kmax = len(self.fit.audit.posterior_k)
        if np.mean(run.record.h >= kmax - 2) > _PRESSING:
            found.append(on_clusters.too_many_components(kmax))
        if not posterior.converged:
            found.append(on_clusters.groups_not_converged(posterior.mcse.max(), run.sweeps))
        return list(dict.fromkeys([*found, *findings_of(self.groups)]))

    @cached_property
    def sentences(self) -> list[Finding]:
        posterior, log = self.posterior, self.fit.run.prior.log
        lead = on_clusters.likeliest_groups(posterior.likeliest, posterior.probabilities.max(), log)
        reason = self._distrust() or self._doubt()
        return [lead, on_clusters.credible_groups(posterior.credible), *filter(None, [reason])]

    def _distrust(self) -> Finding | None:
        """The gravest reason not to rely on the number."""
        consistent = self.fit.audit.verdict != "inconsistent"
        if not (consistent and self.posterior.converged):
            return on_clusters.groups_unsettled(consistent)
        if first(self.cautions, on_fit.logs_fit_better):
            return answers.try_logs()
        if first(self.cautions, on_fit.misfit):
            return on_clusters.groups_misfit()
        return on_dropped_rows(self.cautions)

    def _doubt(self) -> Finding | None:
        posterior, data = self.posterior, self.fit.run.data
        if rows_a_parameter(data) < FEW_ROWS:
            return on_clusters.too_few_to_tell(data.n)
        if posterior.probabilities.max() >= UNSURE:
            return on_clusters.one_group_or_hidden() if posterior.likeliest == 1 else None
        rivals, grouping = np.argsort(-posterior.drawn)[:2], posterior.grouping
        fewer, more = (np.median(grouping.smallest[grouping.numbers == n]) for n in sorted(rivals))
        if rivals.min() == 0 or more < min(SMALL_GROUP, fewer / 2):
            return on_clusters.doubt_of_small_group(max(round(more), 1))
        return on_clusters.doubt_of_overlap()

    def summary(self) -> dict[str, Any]:
        """What `Clustering.summary` gives."""
        run, posterior = self.fit.run, self.posterior
        sample, settings = run.model.sample, run.record.settings
        on_line = run.model.supports(Feature.CUTOFFS)
        cutoffs = self.groups.cutoffs.reset_index().to_dict("records") if on_line else None
        return jsonable(
            {
                "name": sample.name,
                "unit": sample.unit,
                "answer": " ".join(texts(self.sentences)),
                "most_probable": {"groups": posterior.likeliest},
                "posterior_groups": posterior.probabilities[1:],
                "posterior_groups_mcse": posterior.mcse[1:],
                "probability_of_none": posterior.probabilities[0] if run.prior.background else None,
                "credible_groups": posterior.credible,
                "groups": self.groups.components.reset_index().to_dict("records"),
                "cutoffs": cutoffs,
                "converged": posterior.converged,
                "check": self.fit.audit.summary()["check"],
                "warnings": texts(self.cautions, "warning"),
                "findings": [asdict(each) for each in (*self.sentences, *self.cautions)],
                "n": run.data.n,
                "variables": run.data.variables or None,
                "log": run.prior.log,
                "seed": settings.seed,
                "chains": settings.chains,
                "sweeps": run.sweeps,
                "version": VERSION,
            }
        )
