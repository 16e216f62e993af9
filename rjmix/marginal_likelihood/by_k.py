"""The absolute marginal likelihood of each k, also of those that an ordinary run never visits."""

import math

import numpy as np
from scipy.special import logsumexp, softmax

from rjmix.base import FloatArray
from rjmix.findings.finding import Finding, texts
from rjmix.findings.on_sampler import evidence_unresolved
from rjmix.marginal_likelihood.importance_sampling import anchor
from rjmix.marginal_likelihood.result import Evidence
from rjmix.marginal_likelihood.working_priors import Runner, Visits, visit_pair, visit_upwards

_PRECISE = 0.005  # an error that no further anchor need reduce
_NEGLIGIBLE = 0.005  # the probability that the k with no Bayes factor may hold between them
_COMMON = 0.02  # the share of an ordinary run from which an h needs no help to be visited


class _Ledger:
    """log f†_h by h, each in a part whose constant is unknown until that part is anchored.

    An error is a row of `influence`, whose columns are independent sources.
    """

    def __init__(self, kmax: int) -> None:
        self.log_f_dagger = np.full(kmax, -np.inf)
        self.influence: FloatArray = np.zeros((kmax, 0))
        self.part = np.full(kmax, -1)  # -1 where nothing is known
        self.anchored: set[int] = set()

    def open_part(self, h: int) -> None:
        self.log_f_dagger[h - 1], self.part[h - 1] = 0.0, h
        self.influence[h - 1] = 0.0

    def link(self, visits: Visits, known: int, new: slice) -> None:
        """Enter the h at the positions `new`, by their ratios to h = `known`."""
        at = known - 1
        ratios = visits.log_f_dagger[new] - visits.log_f_dagger[at]
        self.log_f_dagger[new], self.part[new] = self.log_f_dagger[at] + ratios, self.part[at]
        self.influence[new] = self.influence[at]
        columns = np.zeros_like(visits.influence)
        columns[new] = visits.influence[new] - visits.influence[at]
        self.influence = np.hstack([self.influence, columns])

    def error(self, h: int) -> float:
        """The standard error of the absolute log f†_h."""
        anchored = self.part[h - 1] in self.anchored
        return float(np.linalg.norm(self.influence[h - 1])) if anchored else math.inf

    def anchor(self, h: int, value: float, error: float) -> None:
        """Take in an absolute value: as the constant of h's part, or pooled with what h has."""
        known, miss = self.error(h), value - self.log_f_dagger[h - 1]
        if miss > 4 * math.hypot(known, error):  # no missed mode can do that: the rest is at fault
            self.anchored.discard(int(self.part[h - 1]))
            self.open_part(h)
            known, miss = math.inf, value
        if known == math.inf:
            share = (self.part == self.part[h - 1]).astype(float)
        elif abs(miss) < 4 * math.hypot(known, error):
            # Generalised least squares: every h moves by its covariance with this one.
            share = self.influence @ self.influence[h - 1] / (known**2 + error**2)
        else:
            return  # importance sampling has missed a mode that the crossings saw
        self.log_f_dagger += share * miss
        remaining = self.influence - np.outer(share, self.influence[h - 1])
        self.influence = np.column_stack([remaining, share * error])
        self.anchored.add(int(self.part[h - 1]))

    def marginals(self, log_links: FloatArray) -> tuple[FloatArray, FloatArray]:
        """log f_k by Nobile (2004) eq. (26), and its influence, among the h that compare with k."""
        absolute = np.isin(self.part, list(self.anchored))
        comparable = (self.part[:, None] == self.part) | (absolute[:, None] & absolute)
        terms = np.where(comparable, self.log_f_dagger[:, None] + log_links, -np.inf)
        log_f = logsumexp(terms, axis=0)
        with np.errstate(invalid="ignore"):
            return log_f, np.exp(terms - log_f).T @ self.influence


def evidence_by_k(runner: Runner, of_data: tuple[Finding, ...]) -> Evidence:
    """Make the runs, and gather what they resolve. The findings `of_data` come first."""
    log_prior = runner.problem.model.log_prior_k[1:-1]
    pilot = runner.pilot(runner.only(1, runner.kmax))
    # Half the chains start from k = 1, and in a large sample may not have left it.
    by_k, by_h = runner.shares(pilot.k[1::2]), runner.shares(pilot.h[1::2])
    first = int(np.argmax(by_h >= min(_COMMON, by_h.max()))) + 1
    ledger, trusted = _explore(runner, first)
    log_f, influence = ledger.marginals(runner.log_links())
    absolute = trusted & np.isin(ledger.part, list(ledger.anchored))
    linked = trusted & (ledger.part == ledger.part[first - 1])
    compared = absolute if absolute[first - 1] or linked.sum() < 2 else linked
    best = int(np.argmax(np.where(compared, log_f, -np.inf)))
    # The pilot says roughly where the posterior lies. A k that it never saw gets one visit.
    rough = np.log(np.maximum(by_k, 1 / pilot.k.size)) + log_prior
    whole = softmax(rough)[~compared].sum() < _NEGLIGIBLE
    joint = np.where(compared, log_f + log_prior, -np.inf)
    with np.errstate(invalid="ignore"):
        log10_posterior = (joint - logsumexp(joint)) / math.log(10)
    unresolved = tuple(int(k) + 1 for k in np.flatnonzero(~absolute))
    findings = of_data
    if unresolved:
        findings += (evidence_unresolved(unresolved, bool(whole)), *runner.density.limits)
    return Evidence(
        n=int(runner.problem.model.n),
        seed=runner.settings.seed,
        log_marginal_likelihood=np.where(absolute, log_f, np.nan),
        log_marginal_likelihood_se=np.where(absolute, np.linalg.norm(influence, axis=1), np.nan),
        log_bayes_factor=np.where(compared, log_f - log_f[best], np.nan),
        log_bayes_factor_se=np.where(
            compared, np.linalg.norm(influence - influence[best], axis=1), np.nan
        ),
        log10_posterior_k=np.where(compared & whole, log10_posterior, np.nan),
        unresolved=unresolved,
        warnings=texts(findings, "warning"),
        _findings=findings,
    )


def _explore(runner: Runner, first: int) -> tuple[_Ledger, np.ndarray]:
    """Work up to `first`, the lowest common h, a step at a time, and on from there in one run.

    Returns the ledger, and the k whose visits can be trusted.
    """
    ledger, trusted = _Ledger(runner.kmax), np.arange(runner.kmax) < first
    for h in range(1, first + 1):
        found, tilt = anchor(runner, h), 0.0
        if h > 1 and found and ledger.error(h - 1) < math.inf:
            tilt = found[0] - ledger.log_f_dagger[h - 2]
        if h > 1 and (visits := visit_pair(runner, h, tilt)):
            ledger.link(visits, h - 1, slice(h - 1, h))
        else:
            ledger.open_part(h)
        if found and ledger.error(h) > _PRECISE:
            ledger.anchor(h, *found)
    visits = visit_upwards(runner, first) if first < runner.kmax else None
    if visits and visits.h_trusted[first - 1]:
        ledger.link(visits, first, slice(first, None))
        trusted |= visits.k_trusted
    return ledger, trusted
