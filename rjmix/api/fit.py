"""`fit` and `load`, and the `Fit` that they return: a thin face on a run and its summaries.

What needs pandas is imported on use, so that a plain fit starts quickly.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rjmix.api.keeping import keeping, save_finished
from rjmix.base import FloatArray, InputError, IntArray, PathLike
from rjmix.diagnostics.result import Audit, likeliest_h
from rjmix.findings import on_fit
from rjmix.findings.finding import warn
from rjmix.model.data.observations import Observations
from rjmix.model.prior import Prior
from rjmix.report.notebook import notebook_view
from rjmix.runs.driver import Driver, continuation, new_run
from rjmix.runs.inference_data import to_arviz
from rjmix.runs.options import Options, check_cores, choose_seed
from rjmix.runs.overwriting import RunFile
from rjmix.runs.run import Run
from rjmix.runs.storage import check_path, encode, load_run
from rjmix.summaries.assessment import Assessment
from rjmix.summaries.peaks.modes import mode_counts

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from rjmix.summaries.groups.components import Groups
    from rjmix.summaries.peaks.peaks import Peaks


def read_only(array: Any) -> Any:
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The posterior of a mixture, as `rjmix.fit` and `rjmix.load` return it.

    k counts the mixture's components, and h those of them that hold observations. The peaks are the
    separate groups that the data show, whatever their shapes.

    Arrays are read-only. `k` and `h` have a small integer type, so convert them before arithmetic
    that could overflow. A fit keeps up to 1,000 draws of the parameters from each chain, and its
    results use at most 4,000 of them.
    """

    _assessment: Assessment

    @property
    def _run(self) -> Run:
        return self._assessment.run

    @property
    def observations(self) -> Observations:
        """What was fitted."""
        return Observations(self._run.model.sample)

    @property
    def prior(self) -> Prior:
        """The prior, with the defaults that depend on the data filled in."""
        return self._run.prior

    @property
    def k(self) -> IntArray:
        """The number of components at every sweep after burn-in, as (chain, sweep)."""
        return read_only(self._run.record.k)

    @property
    def h(self) -> IntArray:
        """The number of nonempty components at every sweep after burn-in, as (chain, sweep)."""
        return read_only(self._run.record.h)

    @property
    def seed(self) -> int:
        """The seed that repeats this run."""
        return self._run.record.settings.seed

    @property
    def posterior_k(self) -> FloatArray:
        """The probabilities of k = 1, 2, ..., kmax, by the `nonempty` estimate."""
        return read_only(self._assessment.audit.posterior_k)

    @property
    def posterior_h(self) -> FloatArray:
        """The probabilities of h = 1, 2, ... With a background, that of none is the rest."""
        return read_only(self._assessment.audit.posterior_h)

    @property
    def posterior_peaks(self) -> FloatArray:
        """The probabilities of 1, 2, ... separate peaks that the data support."""
        return read_only(self._assessment.peak_counts.posterior())

    @property
    def background(self) -> pd.Series | None:
        """Each row's probability of being background, over all h; None without a background."""
        import pandas as pd

        from rjmix.summaries.groups.memberships import background_memberships

        if not self.prior.background:
            return None
        index = self._run.model.sample.row_index()
        return pd.Series(background_memberships(self._run), index, name="background")

    def check(self) -> Audit:
        """Test the run against Nobile's constraints, and for convergence.

        Returns
        -------
        Audit
            As `rjmix.audit` gives it.
        """
        return copy.deepcopy(self._assessment.audit)

    def summary(self) -> dict[str, Any]:
        """The answer, the checks and the settings.

        Returns
        -------
        dict
            What ``rjmix fit --json`` prints. It is strict JSON.
        """
        return self._assessment.summary()

    def peaks(self, number: int | None = None, level: float = 0.95) -> Peaks:
        """Describe the separate peaks, their members and their cut-offs.

        Parameters
        ----------
        number
            How many; by default the likeliest number. The draws with that number are used.
        level
            The probability of the central credible intervals.

        Returns
        -------
        Peaks

        Raises
        ------
        InputError
            If too few draws have this number of peaks, or the run is of the prior alone.
        """
        from rjmix.summaries.peaks.peaks import find_peaks

        return find_peaks(self._run, number, level)

    def groups(self, h: int | None = None, *, level: float = 0.95) -> Groups:
        """Describe the nonempty components, and who belongs to each.

        Parameters
        ----------
        h
            How many; by default the likeliest number. The draws with that h are used, whatever
            their k.
        level
            The probability of the central credible intervals.

        Returns
        -------
        Groups

        Raises
        ------
        InputError
            If this h has fewer than 40 kept draws, and also under a quarter as many as the
            commonest h. Fixing k at that number gives a run that stays there.
        """
        from rjmix.summaries.groups.components import find_groups

        chosen = likeliest_h(self._assessment.audit) if h is None else h
        return find_groups(self._run, chosen, level)

    def coclustering(self) -> FloatArray:
        """For each pair of rows, the probability that they come from one component.

        Returns
        -------
        numpy.ndarray
            Of shape (rows, rows), averaged over all k. Draws are thinned to 5 × 10¹⁰ / (rows² ×
            largest k), but never below 100.

        Raises
        ------
        InputError
            Above 5,000 rows, where the matrix takes 200 MB.
        """
        from rjmix.summaries.groups.partition import coclustering

        return coclustering(self._run)

    def partition(self) -> pd.Series:
        """One best partition of the rows, over all numbers of components.

        Returns
        -------
        pandas.Series
            Each row's cluster, numbered from 1 by mean. The background is 0.

        Notes
        -----
        Each of up to 1,000 draws gives a candidate, by assigning every row to its likeliest
        component. The one of least expected Binder loss is chosen, as in Dahl (2006). It is the
        best of the candidates, not of all partitions, and its number of clusters need not be the
        likeliest h. Above 400 rows, the loss is computed on about 400 of them.
        """
        from rjmix.summaries.groups.partition import best_partition

        return best_partition(self._run)

    def density(
        self, x: ArrayLike | None = None, *, k: int | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The predictive density of a new true value, before any error or rounding.

        Parameters
        ----------
        x
            Where. The default spans the data and gives each nonempty component an equal share of
            points, so it is not evenly spaced: integrate with `numpy.trapezoid`. In several
            variables it is the fitted rows.
        k
            Use only the draws with this number of components.
        level
            The probability of the pointwise band.

        Returns
        -------
        pandas.DataFrame
            With `x`, `density`, `lower` and `upper`. The density is the posterior mean of the whole
            mixture, empty components included. Where only a few draws put a component, it can lie
            above the band.

        Raises
        ------
        InputError
            If too few draws have this k, or `x` cannot be used.

        Notes
        -----
        With errors or rounding, a single draw can be a row of spikes, which a few thousand draws
        are too few to smooth out. So each component's sd is raised, if need be, to half the
        standard error of its mean and to a fourteenth of the rounding step. Groups whose width the
        data can measure are not affected.

        Draws are thinned to 10⁸ evaluations, but never below 200.
        """
        from rjmix.summaries.density.predictive import predictive_density

        return predictive_density(self._run, x, k, level)

    def log_density(self, values: Any, *, errors: Any = None) -> FloatArray:
        """The log predictive density of each new value, however far out it lies.

        Parameters
        ----------
        values
            Numbers or rows, which are exact unless they have `errors`. Pass `Observations` for
            rounding or limits. Quantities are converted to the unit of the fitted data.
        errors
            Their standard errors, as for `Observations`.

        Returns
        -------
        numpy.ndarray
            For rounded values and intervals it is the log probability. A row with gaps has the
            density of its other cells. Over 5,000 exact values of one variable are interpolated, to
            about nine digits.

        Raises
        ------
        InputError
            If the values do not match the fitted data in kind, names or units.
        """
        from rjmix.summaries.density.predictive import log_density

        return log_density(self._run, values, errors)

    def simulate(self, size: int, *, seed: int | None = None) -> FloatArray:
        """Draw independent new true values from the posterior predictive.

        Parameters
        ----------
        size
            How many.
        seed
            Repeats the draws.

        Returns
        -------
        numpy.ndarray
            Values or rows, without error or rounding.

        Raises
        ------
        InputError
            If `size` or `seed` is not a whole number that can be used.
        """
        from rjmix.summaries.density.predictive import simulate

        return simulate(self._run, size, seed)

    def modes(self) -> FloatArray:
        """Count the bumps of the density, however slight.

        Returns
        -------
        numpy.ndarray
            The probabilities of 1, 2, ... modes.

        Raises
        ------
        InputError
            In several variables.

        Notes
        -----
        Empty components are left out: they are draws from the prior, and would add bumps where
        there are no data. Modes are sought in steps of 0.04 sd within one sd of each mean, the only
        places where they can lie, so scale and outliers do not matter.
        """
        return mode_counts(self._run)

    def to_arviz(self) -> Any:
        """Hand the run to ArviZ.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            Whichever the installed ArviZ takes: the first in 0.23, and the second in 1.x.
        """
        return to_arviz(self._run)

    def save(self, path: PathLike) -> None:
        """Write the run to a file, atomically.

        Parameters
        ----------
        path
            A netCDF file, which `rjmix.load` and `arviz.from_netcdf` open. A longer run or another
            file that is there is kept under another name.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        RunFile(check_path(path)).write(encode(self._run))

    def extend(
        self,
        sweeps: int | None = None,
        *,
        cores: int | None = None,
        mcse: float | None = None,
        max_sweeps: int | None = None,
        out: PathLike | None = None,
        progress: bool | None = None,
    ) -> Fit:
        """Go on sampling, as if the run had never stopped.

        With neither `sweeps` nor `mcse`, a run that was cut short goes on to its planned end, and a
        finished one stays as it is.

        Parameters
        ----------
        sweeps
            How many to add to each chain.
        mcse
            Go on to this precision.
        max_sweeps
            The cap for `mcse`, or for the run's own. It counts the sweeps already held.
        cores, out, progress
            As for `rjmix.fit`.

        Returns
        -------
        Fit
            A new, longer run.

        Raises
        ------
        InputError
            If an argument cannot be used.
        KeyboardInterrupt
            Its `fit` holds what was drawn (None in burn-in), and so does `out`.
        """
        longer = _finish(continuation(self._run, sweeps, mcse, max_sweeps), cores, out, progress)
        if longer.k.shape == self.k.shape:
            warn([on_fit.nothing_added(self._run.sweeps)])
        return longer

    def __repr__(self) -> str:
        summary, (chains, sweeps) = self.summary(), self.k.shape
        modes = [
            f"{key} = {mode}" for key, mode in summary["most_probable"].items() if mode is not None
        ]
        return (
            f"<Fit: n = {summary['n']:,}, {chains} x {sweeps:,} sweeps, most probable "
            f"{', '.join(reversed(modes))}, {'' if summary['converged'] else 'NOT '}converged, "
            f"sampler {summary['check']['verdict']}>"
        )

    def _repr_html_(self) -> str:
        return notebook_view(self.summary())


def assessment_of(result: Any, use: str = "This") -> Assessment:
    """What lies behind a `Fit`. Anything else is refused, as not what `use` needs."""
    if not isinstance(result, Fit):
        raise InputError(f"{use} needs a Fit, not {type(result).__name__}.")
    return result._assessment  # noqa: SLF001


def fit(
    data: Any,
    prior: Prior | None = None,
    *,
    sweeps: int | None = None,
    burn: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int | None = None,
    sampler: str = "fast",
    prior_only: bool = False,
    binning: bool = True,
    mcse: float | None = None,
    max_sweeps: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Fit:
    """Sample the posterior of a mixture with an unknown number of components.

    Parameters
    ----------
    data
        The values, as anything array-like, or `Observations`. A data frame, or an array of (rows,
        variables), gets multivariate normal components.
    prior : Prior
        By default Richardson and Green's, scaled to the range of the data.
    sweeps
        For each chain, after burn-in. By default 100,000, or what suits the data.
    burn
        Sweeps to discard first. The default does not depend on `sweeps`, and is less for a loose
        `mcse`.
    chains
        Independent chains, started from both few and many components.
    cores
        Threads to use; by default one a chain, as the machine allows. Draws do not change.
    seed
        Any whole number from 0. Without one, `Fit.seed` reports the one that was drawn.
    sampler
        "fast", or "classic" for Richardson and Green's moves as published.
    prior_only
        Ignore the likelihood, and so sample the prior.
    binning
        Let a large sample be gathered into fine cells.
    mcse
        Go on until the chains agree and every probability of k and h has at most this Monte Carlo
        error. `sweeps` is then the least length.
    max_sweeps
        The cap for `mcse`, by default 100 times the default `sweeps`.
    out
        A netCDF file for checkpoints and the finished run.
    progress
        Draw a bar on standard error; by default only when that is a terminal. It also decides
        whether the fit's peaks, density and memberships get one, where they are slow.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the data or an argument cannot be used. If the run finished and only the writing of `out`
        failed, the error's `fit` holds the run.
    SamplerError
        If a chain collapses, as onto repeats that were said to be exact.
    KeyboardInterrupt
        Its `fit` holds what was drawn (None in burn-in), and so does `out`.
    """
    options = Options(sweeps, burn, chains, sampler, prior_only, binning, mcse, max_sweeps)
    return _finish(new_run(data, prior, options, choose_seed(seed)), cores, out, progress)


def load(path: PathLike) -> Fit:
    """Open a saved run. No code in it is run.

    Parameters
    ----------
    path
        A file written by `Fit.save`, by `out` or by a checkpoint, in any release so far.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the file is absent, foreign, damaged or of a newer format. The message says which.
    """
    return Fit(Assessment(load_run(path)))


def _finish(driver: Driver, cores: int | None, out: PathLike | None, progress: bool | None) -> Fit:
    """Sample to the goal, save, and issue the fit's warnings."""
    cores = check_cores(cores)
    with keeping(driver, out, Fit) as file:
        assessment = Assessment(driver.sample(cores, progress, bar=True, file=file))
        save_finished(assessment, file)
        cautions = assessment.cautions
    warn(cautions)
    return Fit(assessment)
