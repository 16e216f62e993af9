"""`cluster`, and the `Clustering` that it returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rjmix.api.fit import Fit, assessment_of, read_only
from rjmix.api.keeping import FitInterrupted, keeping, save_finished
from rjmix.base import FloatArray, InputError, PathLike, check_writable
from rjmix.findings.finding import texts, warn
from rjmix.model.data.observations import Observations
from rjmix.model.data.sample import Sample
from rjmix.model.model import Model, resolve
from rjmix.model.prior import Prior
from rjmix.report.notebook import groups_view
from rjmix.runs.driver import Driver
from rjmix.runs.options import Goal, check_cores, choose_seed
from rjmix.runs.run import Run
from rjmix.runs.storage import check_path
from rjmix.sampler.lengths import LARGE_SAMPLE, cluster_lengths
from rjmix.sampler.record import Settings
from rjmix.summaries.assessment import Assessment
from rjmix.summaries.clusters import priors
from rjmix.summaries.clusters.answer import LEVEL, GroupAnswer
from rjmix.summaries.clusters.groups import Clusters, find_clusters
from rjmix.summaries.clusters.joining import group_draws
from rjmix.summaries.clusters.posterior import GroupPosterior

CHAINS, PILOT_CHAINS, PILOT_SWEEPS = 4, 2, 200
MOST_DOUBLINGS = 3  # of a run that has not converged


@dataclass(frozen=True, eq=False, repr=False)
class Clustering:
    """How many groups there are, and who is in each, as `rjmix.cluster` returns it."""

    _answer: GroupAnswer

    @property
    def posterior_groups(self) -> FloatArray:
        """The probabilities of 1, 2, ... groups. With a background, that of none is the rest."""
        return read_only(self._answer.posterior.probabilities[1:])

    @property
    def fit(self) -> Fit:
        """The run behind the answer, to save, extend or give to ArviZ. Its h counts components."""
        return Fit(self._answer.fit)

    @cached_property
    def labels(self) -> pd.Series:
        """Each row's likeliest group, from 1, at the likeliest number. The background is 0."""
        shares = self.groups().memberships
        labels = shares.columns.to_numpy()[shares.to_numpy().argmax(axis=1)]
        return pd.Series(labels, shares.index, name="group")

    def groups(self, number: int | None = None, level: float = LEVEL) -> Clusters:
        """Describe the groups.

        Parameters
        ----------
        number
            How many; by default the likeliest number.
        level
            Of the credible intervals.

        Returns
        -------
        Clusters
            With `components`, `memberships`, `classify`, `cutoffs` and `warnings`.

        Raises
        ------
        InputError
            If too few draws have this number of groups.
        """
        answer = self._answer
        if number is None and level == LEVEL:
            return answer.groups
        chosen = answer.posterior.likeliest if number is None else number
        return find_clusters(answer.fit.run, answer.posterior.grouping, chosen, level)

    def summary(self) -> dict[str, Any]:
        """The answer, the groups and the checks.

        Returns
        -------
        dict
            What ``rjmix cluster --json`` prints. It is strict JSON.
        """
        return self._answer.summary()

    def __repr__(self) -> str:
        return f"<Clustering: {' '.join(texts(self._answer.sentences))}>"

    def _repr_html_(self) -> str:
        return groups_view(self.summary())


def answer_of(result: Clustering) -> GroupAnswer:
    """What lies behind a `Clustering`."""
    return result._answer  # noqa: SLF001


def cluster(
    data: Any,
    *,
    log: bool = False,
    background: Any = False,
    seed: int | None = None,
    cores: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Clustering:
    """Find how many groups the data hold. A group may have any single-peaked shape.

    Parameters
    ----------
    data
        Values, counts or a table, as anything array-like or as `Observations`. A table's rows with
        missing cells are kept, unless `Observations` has dropped them. The `fit` of an earlier
        result, which may have been saved or extended, gives its answer without sampling.
    log
        Whether the groups are of ln x.
    background
        For a table: whether some rows are scattered evenly, or their box, as for `Prior`.
    seed
        Any whole number from 0. Without one, the summary reports the one that was drawn.
    cores
        Threads to use. The result does not depend on it.
    out
        A netCDF file for checkpoints and the finished run.
    progress
        Draw a bar on standard error; by default only when that is a terminal.

    Returns
    -------
    Clustering

    Raises
    ------
    InputError
        If the data or an argument cannot be used.
    KeyboardInterrupt
        Its `fit` holds what was drawn (None in burn-in), and so does `out`.
    """
    if isinstance(data, Fit):
        if log or background is not False or seed is not None or out is not None:
            raise InputError(
                "A finished run has its own scale, background and seed, and is not saved again. "
                "Leave those out, or give the data for a new run."
            )
        answer = _of_earlier(assessment_of(data))
    else:
        if out is not None:
            check_writable(check_path(out))
        usual = usual_model(data, Prior(log=log, background=background))
        answer = _sampled(usual, choose_seed(seed), check_cores(cores), out, progress)
    warn(answer.cautions)
    return Clustering(answer)


def usual_model(data: Any, prior: Prior) -> Model:
    """The model that `fit` would use, but with a table's gaps kept."""
    given = isinstance(data, Observations | Sample)
    return resolve(data if given else Observations(data, missing="keep"), prior)


def _sampled(
    usual: Model, seed: int, cores: int | None, out: PathLike | None, progress: bool | None
) -> GroupAnswer:
    if usual.sampler == "collapsed":
        try:
            model = _after_pilots(usual, seed, cores, progress)
        except KeyboardInterrupt:
            raise FitInterrupted("Interrupted before any draws were made.") from None
    else:
        model = resolve(usual.sample, priors.for_line(usual.prior))
    driver = _driver(model, seed)
    with keeping(driver, out, Fit) as file:
        for doublings in range(MOST_DOUBLINGS + 1):
            if doublings:
                driver.goal = Goal(2 * driver.goal.sweeps)
            answer = _answer(driver.sample(cores, progress, bar=True, file=file))
            if answer.posterior.converged:
                break
        save_finished(answer.fit, file)
    return answer


def _after_pilots(usual: Model, seed: int, cores: int | None, progress: bool | None) -> Model:
    """In a large table the prior has too little say to be worth a second pilot."""

    def pilot(model: Model, burn: int) -> Run:
        settings = Settings("fast", PILOT_CHAINS, seed, burn, False, True)
        driver = Driver(model, settings, Goal(PILOT_SWEEPS), staged=False)
        return driver.sample(cores, progress, bar=True)

    first = pilot(usual, cluster_lengths(usual).burn)
    model, found = priors.for_table(first), int(np.median(first.record.h))
    if not found or usual.data.n > LARGE_SAMPLE:
        return model
    return priors.reshaped(model, pilot(priors.overfitted(model, found), PILOT_SWEEPS))


def _driver(model: Model, seed: int) -> Driver:
    sweeps, burn = cluster_lengths(model)
    settings = Settings("fast", CHAINS, seed, burn, False, True)
    # After stages, groups with heavy tails more often share one component for those, and keep it.
    return Driver(model, settings, Goal(sweeps), staged=False)


def _answer(run: Run) -> GroupAnswer:
    return GroupAnswer(Assessment(run), GroupPosterior(group_draws(run), run.data))


def _of_earlier(fit: Assessment) -> GroupAnswer:
    if not priors.is_clusters(fit.run.model) or fit.run.record.settings.prior_only:
        raise InputError(
            "This run was not made by cluster, whose probabilities need its own prior. Give the "
            "data instead: the file, or fit.observations."
        )
    return _answer(fit.run)
