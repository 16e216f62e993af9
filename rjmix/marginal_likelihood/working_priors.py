"""Ratios of f†, from runs under working priors on k that make every k of a range common.

A run visits h in proportion to f†_h times a factor that the prior alone decides, Nobile (2004)
eq. (48). Dividing that factor out leaves ratios that hold under any prior on k.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from rjmix.base import FloatArray
from rjmix.diagnostics.mixing import effective_size, rhat
from rjmix.runs.progress import Watch
from rjmix.sampler.chains import density_for, run_chains
from rjmix.sampler.driving.engine import Posterior
from rjmix.sampler.record import Record, Settings
from rjmix.theory.links import log_b

BATCHES = 40
_ROUNDS = 10
_LARGEST_TILT = 64.0  # no chain crosses between two k whose evidence is further apart than this


@dataclass(frozen=True)
class Visits:
    """What one run says of log f†_h, up to a constant, indexed from h = 1.

    `influence` is (h, batch): the errors are its rows' norms, and combine as its rows do.
    `h_trusted` and `k_trusted` mark the values that nearly every batch visited.
    """

    log_f_dagger: FloatArray
    influence: FloatArray
    h_trusted: np.ndarray
    k_trusted: np.ndarray


@dataclass
class Runner:
    """Makes independent runs of one problem under any prior on k."""

    problem: Posterior
    settings: Settings
    sweeps: int
    cores: int | None
    watch: Watch

    def __post_init__(self) -> None:
        self.seeds = np.random.default_rng(self.settings.seed)
        self.kmax = self.problem.model.log_prior_k.size - 2
        self.density = density_for(self.problem)

    def log_links(self) -> FloatArray:
        """log C(k, h) a_kh at [h - 1, k - 1], which takes f† to f by Nobile (2004) eq. (26)."""
        k, model = np.arange(1.0, self.kmax + 1), self.problem.model
        links = log_b(k, k[:, None], int(model.n), model.concentration)
        return np.where(k[:, None] <= model.n, links, -np.inf)

    def run(self, log_weights: FloatArray, sweeps: int, chains: int | None = None) -> Record:
        """`log_weights` is the working prior, from k = 1 to kmax."""
        table = np.pad(log_weights, 1, constant_values=-np.inf)
        model = self.problem.model._replace(log_prior_k=table)
        problem = replace(self.problem, model=model)
        seed, chains = int(self.seeds.integers(2**63)), chains or self.settings.chains
        settings = replace(self.settings, seed=seed, chains=chains)
        return run_chains(problem, settings, sweeps, cores=self.cores, watch=self.watch)

    def pilot(self, log_weights: FloatArray) -> Record:
        return self.run(log_weights, max(self.sweeps // 40, min(self.sweeps, 400)))

    def measure(self, log_weights: FloatArray, sweeps: int) -> Visits | None:
        """None if the chains do not agree, or moved too little for their errors to be known."""
        record = self.run(log_weights, sweeps)
        each = -(-BATCHES // self.settings.chains)
        if sweeps < each or rhat(record.h) > 1.02 or effective_size(record.h) < 5 * BATCHES:
            return None
        h, k = (self._batch_shares(trace, each) for trace in (record.h, record.k))
        share, batches = h.mean(axis=1), h.shape[1]
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = logsumexp(self.log_links() + log_weights, axis=1)
            log_f_dagger = np.where(share > 0, np.log(share) - reach, -np.inf)
            influence = np.nan_to_num(h / share[:, None] - 1) / np.sqrt(batches * (batches - 1))
        h_trusted, k_trusted = ((table > 0).mean(axis=1) > 0.9 for table in (h, k))
        return Visits(log_f_dagger, influence, h_trusted, k_trusted)

    def _batch_shares(self, trace: np.ndarray, each: int) -> FloatArray:
        parts = [part for chain in trace for part in np.array_split(chain, each)]
        return np.transpose([self.shares(part) for part in parts])

    def shares(self, trace: np.ndarray) -> FloatArray:
        return np.bincount(trace.ravel(), minlength=self.kmax + 1)[1:] / trace.size

    def only(self, first: int, last: int) -> FloatArray:
        """The uniform working prior from `first` to `last`."""
        k = np.arange(1, self.kmax + 1)
        return np.where((first <= k) & (k <= last), 0.0, -np.inf)


def visit_upwards(runner: Runner, first: int) -> Visits | None:
    """Flatten the posterior of k from `first` to kmax, freeze that prior, and measure."""
    log_weights = runner.only(first, runner.kmax)
    for _ in range(_ROUNDS):
        record = runner.pilot(log_weights)
        share = runner.shares(record.k)[first - 1 :]
        seen = np.flatnonzero(share * record.k.size >= 30)
        if seen.size == 0:
            break
        k = np.arange(share.size)
        correction = np.interp(k, seen, -np.log(share[seen]))
        if seen[-1] < k[-1]:  # beyond the last k seen, assume a gentler form of the same decline
            slope = correction[seen[-1]] - correction[seen[-1] - 1] if seen.size > 1 else 4.0
            correction += 0.7 * np.clip(slope, 0.3, 4.0) * np.maximum(k - seen[-1], 0)
        log_weights[first - 1 :] += correction - correction[0]
        if share.min() * share.size > 0.25:
            break
    # The low k are the cheapest to visit and the slowest to cross, and every ratio is to the first.
    log_weights -= np.log(np.arange(1, runner.kmax + 1))
    log_weights[first - 1] += np.log(3)
    return runner.measure(log_weights, runner.sweeps)


def visit_pair(runner: Runner, upper: int, tilt: float = 0.0) -> Visits | None:
    """Balance h = upper - 1 against h = upper, and measure; None if chains cannot cross.

    `tilt` is a first guess at the log of the ratio of their f†.
    """
    if abs(tilt) > _LARGEST_TILT:
        return None
    log_weights = runner.only(upper - 1, upper)
    log_weights[upper - 2] = tilt
    too_little, too_much = -_LARGEST_TILT, _LARGEST_TILT
    for _ in range(_ROUNDS):
        record, tilt = runner.pilot(log_weights), log_weights[upper - 2]
        lower, higher = (np.mean(record.h == h, axis=1) for h in (upper - 1, upper))
        if min(lower.min(), higher.min()) > 0.005:
            log_weights[upper - 2] += np.clip(np.log(higher.mean() / lower.mean()), -3, 3)
            visits = runner.measure(log_weights, max(runner.sweeps // 2, 1))
            return visits if visits and visits.h_trusted[upper - 2 : upper].all() else None
        if lower.max() == 1 and higher.max() == 1:
            return None  # each chain stayed where it began
        if lower.mean() < higher.mean():
            too_little = tilt
            log_weights[upper - 2] = min(2 * abs(tilt) + 4, (tilt + too_much) / 2)
        else:
            too_much = tilt
            log_weights[upper - 2] = max(-2 * abs(tilt) - 4, (tilt + too_little) / 2)
    return None
