"""Parts of the fast sampler, tried alone. Whole runs show their faults too faintly."""

from collections import Counter

import numba
import numpy as np
import pytest
from scipy import stats

from rjmix import Observations, Prior
from rjmix.model.model import resolve
from rjmix.sampler.components.cells.layout import pack
from rjmix.sampler.components.cells.likelihood import fresh_log_likelihood, make_scratch, scan
from rjmix.sampler.components.problem import standardise
from rjmix.sampler.components.state import COMPONENT, STATUS
from rjmix.sampler.fast import engine, hamiltonian, pairs, walk
from rjmix.sampler.fast.hamiltonian import MOMENTUM, SLOPE, integrate, leapfrog
from rjmix.sampler.fast.proposal import Turn, Variates
from rjmix.sampler.fast.single_precision import make_single, with_rows
from tests.sampler.test_exact_answers import TAME, X, flat_surrogate, use_menu  # noqa: F401
from tests.support.monte_carlo import run

PRIOR = Prior(kmax=2, concentration=1.5, beta=0.7, **TAME)
PROBLEM = standardise(resolve(Observations(X), PRIOR), binning=False, prior_only=True)
# So small an n leaves the leapfrog close to the prior, from which states can be drawn.
MODEL, STATE = PROBLEM.model._replace(n=0.5), np.zeros(1, STATUS)
STATE["beta"], STATE["mean_precision"] = PROBLEM.beta, PROBLEM.mean_precision


def from_prior(rng, count, k):
    drawn = np.zeros((count, k), COMPONENT)
    drawn["weight"] = rng.dirichlet(np.full(k, MODEL.concentration), count)
    drawn["mean"] = rng.normal(MODEL.mean_center, PROBLEM.mean_precision**-0.5, (count, k))
    drawn["precision"] = rng.gamma(MODEL.precision_shape, 1 / PROBLEM.beta, (count, k))
    return drawn


def log_prior(drawn):
    """With respect to the weights, the means and the log precisions, but for a constant."""
    terms = (MODEL.concentration - 1) * np.log(drawn["weight"])
    terms -= PROBLEM.mean_precision * (drawn["mean"] - MODEL.mean_center) ** 2 / 2
    terms += MODEL.precision_shape * np.log(drawn["precision"]) - PROBLEM.beta * drawn["precision"]
    return terms.sum(axis=1)


def nodes(k, variance=0.0):
    """A surrogate of as many observations as the model has, which steers the leapfrog."""
    place = np.linspace(-0.5, 0.7, 40)
    cells = pack(place, place, np.full(40, variance), np.full(40, MODEL.n / 40))
    return with_rows(make_single(cells, cells, steers=True, judges=True), k)


@numba.njit
def refit_each(model, status, single, mixtures, rng):
    ratios = np.empty(len(mixtures))
    for at, trial in enumerate(mixtures):
        share, part = rng.triangular(0, 0.5, 1), rng.triangular(0, 0.5, 1)
        variates = Variates(rng.random(), 0.5, share, 0.0, part / (1 - part), rng.random())
        ratios[at] = leapfrog(Turn(model, status[0], trial, 3, variates, rng), single, 3).ratio
    return ratios


def test_fast_refit_balances_its_gains_against_its_losses():
    """From the target, a reversible move is as often uphill as it is downhill and accepted."""
    rng = np.random.default_rng(1)
    mixtures = from_prior(rng, 100_000, 3)
    moved = np.hstack([mixtures, mixtures[:, :1]])  # with a spare slot
    ratios = refit_each(MODEL, STATE, nodes(6), moved, rng)
    ratios = np.nan_to_num(ratios * np.exp(log_prior(moved[:, :3]) - log_prior(mixtures)))
    excess = np.where(ratios > 1, 1, -ratios)
    assert abs(excess.mean()) < 4.5 * stats.sem(excess), "the ratio is off"
    assert np.minimum(ratios, 1).mean() > 0.1


@numba.njit
def there_and_back(model, status, single, k):
    for _ in range(2):
        integrate(Turn(model, status[0], None, k, None, None), single, 0, hamiltonian.SHORTEST)
        for axis in range(MOMENTUM, SLOPE):
            for j in range(k):
                single.phase[axis, j] *= -1


@pytest.mark.parametrize(("k", "variance"), [(3, 0.0), (3, 0.01), (19, 0.0)])
def test_fast_refit_retraces_its_steps(k, variance):
    rng, single, misses = np.random.default_rng(2), nodes(k, variance), []
    for drawn in from_prior(rng, 50, k):
        members = (MODEL.n + k * MODEL.concentration) * drawn["weight"]
        start = [members**0.5, drawn["precision"] ** 0.5, drawn["mean"], *rng.normal(size=(3, k))]
        single.phase[:SLOPE, :k] = start
        there_and_back(MODEL, STATE, single, k)
        misses.append(np.abs(single.phase[:SLOPE, :k] - start).max())
    assert np.median(misses) < 1e-3, "the way back is off"


def test_fast_refit_retraces_the_longer_path_of_a_large_sample():
    n, place = 1e5, stats.norm.ppf((np.arange(40) + 0.5) / 40)
    cells = pack(place, place, 0 * place, np.full(40, n / 40))
    single = with_rows(make_single(cells, cells, steers=True, judges=True), 1)
    start = np.array([n**0.5, 1 / place.std(), 0.0, 0.5, -1.0, 1.0])
    single.phase[:SLOPE, 0] = start
    there_and_back(MODEL._replace(n=n), STATE, single, 1)
    assert single.phase[:SLOPE, 0] == pytest.approx(start, abs=0.01), "the way back is off"


@numba.njit
def pairs_picked(components, picks, table):
    """For each pick: the numbers of its two components, its chance, and that chance once more."""
    k, found = components.size - 1, np.empty((picks.size, 4))
    for at in range(picks.size):
        trial = components.copy()
        chance = pairs.choose_pair(trial, k, picks[at], table)
        found[at, :2] = trial[k - 1].row, trial[k - 2].row
        found[at, 2:] = chance, pairs.pair_chance(trial, k, table)
    return found


@pytest.mark.parametrize("k", [2, 5, 17, 37])
def test_fast_split_and_merge_state_the_true_chance_of_each_pair(k):
    components = from_prior(np.random.default_rng(k), 1, k + 1)[0]
    components["row"] = np.arange(k + 1)
    picks = (np.arange(20_000) + 0.5) / 20_000
    found = pairs_picked(components, picks, pairs.make_affinities(k + 1))
    _, first, counts = np.unique(found[:, :2], axis=0, return_index=True, return_counts=True)
    assert found[:, 3] == pytest.approx(found[:, 2], rel=1e-4), "the way back is off"
    assert counts / picks.size == pytest.approx(found[first, 2], abs=1.1e-4), "a chance is off"
    assert np.all(found[:, 0] != found[:, 1])


@pytest.mark.usefixtures("flat_surrogate")
def test_fast_walk_takes_its_moves_in_either_order(monkeypatch):
    """One component gets no refit, so a refit follows a birth or comes before a death."""
    use_menu(monkeypatch, {"birth": 1, "refit": 1, "shift": 1})
    monkeypatch.setattr(walk, "MORE_WHEN_BLURRED", {})
    monkeypatch.setattr(engine, "FEWEST_PROPOSALS", 2)
    monkeypatch.setattr(engine, "ROWS_IN_WALK", 0)
    sampler = engine.FastEngine(PROBLEM, 0)
    walker = sampler.new_walker(1, 0)
    chain, output, changes = walker.chain, sampler.new_output(1), Counter()
    for _ in range(3000):
        k, refits = int(chain.status["k"][0]), chain.tried[walk.REFIT]
        sampler.advance(walker, 0, output)
        changes[int(output.k[0]) - k] += int(chain.tried[walk.REFIT] - refits)
    jumps = changes[1] + changes[-1]
    assert stats.binomtest(changes[1], jumps).pvalue > 1e-5, "the order is off"
    assert jumps > 30  # enough to show it


@pytest.mark.parametrize("family", ["normal", "skewed"])
@pytest.mark.parametrize(
    ("n", "step"), [(8, 0), (20, 0), (200, 0), (200, 1)], ids=["tiny", "small", "larger", "rounded"]
)
def test_fast_walk_reads_nothing_that_it_did_not_write(n, step, family, monkeypatch):
    """Were a proposal aimed by what earlier walks left, its reverse would be aimed otherwise."""
    x = np.random.default_rng(4).normal(np.repeat([0.0, 4.0], n // 2))
    observations = Observations(np.round(x) if step else x, resolution=step)
    make_walk = engine.FastEngine._walk

    def draws(seed):
        def littered(*arguments):
            made, rng = make_walk(*arguments), np.random.default_rng(seed)
            for room in (
                *(made.single.rows, made.single.others, made.pairing.shapes),
                *(made.scratch.rows, made.scratch.mixture, made.variates, made.pairing.spreads),
            ):
                room[:] = rng.random(room.shape)
            return made

        monkeypatch.setattr(engine.FastEngine, "_walk", littered)
        return run(
            observations, Prior(family=family), sweeps=50, burn=20, chains=2
        ).draws.hyperparameters

    assert np.array_equal(draws(1)["beta"], draws(2)["beta"]), "a proposal is off"


@numba.njit
def members_drawn(cells, components, scratch, times, rng):
    found = np.empty((times, components.size), np.bool_)
    for at in range(times):
        scan(cells, components, components.size, scratch, True, rng)
        for j in range(components.size):
            found[at, j] = components[j].members > 0
    return found


@pytest.mark.parametrize(
    "counts", [[1] * 3, [1] * 21, [1, 4, 2]], ids=["few", "more than the lanes", "repeated"]
)
def test_fast_members_follow_the_shares_of_the_values(counts):
    place, counts = np.linspace(-1, 1, len(counts)), np.array(counts, float)
    cells, components = pack(place, place, 0 * place, counts), np.zeros(4, COMPONENT)
    components["weight"], components["mean"] = [0.7, 0.2, 0.07, 0.03], [0, -1, 1, 0.5]
    components["precision"] = 2.0
    shares = components["weight"] * stats.norm.pdf(place[:, None], components["mean"], 0.5**0.5)
    empty = np.prod((1 - shares / shares.sum(axis=1, keepdims=True)) ** counts[:, None], axis=0)
    scratch, rng = make_scratch(4), np.random.default_rng(5)
    found = members_drawn(cells, components, scratch, 20_000, rng)
    for times, chance in zip((~found).sum(axis=0), empty, strict=True):
        assert stats.binomtest(times, len(found), chance).pvalue > 1e-5, "a chance is off"


@numba.njit
def likelihoods(cells, components, scratch):
    found = np.empty(components.size)
    for j in range(components.size):
        found[j] = fresh_log_likelihood(cells, components[j:], 1, scratch)
    return np.exp(found)


@pytest.mark.parametrize("value", [0.3, -7.0])
@pytest.mark.parametrize("sd", [1e-14, 1e-17, 1e-60])
def test_fast_likelihood_integrates_to_one_over_the_floats_that_a_mean_can_be(value, sd):
    """Were it more, a chain would gain without end by narrowing a component onto one value."""
    place, spacing = np.array([value]), abs(np.spacing(value))
    cells, components = pack(place, place, 0 * place, np.ones(1)), np.zeros(3001, COMPONENT)
    components["weight"], components["precision"] = 1.0, sd**-2
    components["mean"] = value + np.arange(-1500, 1501) * spacing
    total = likelihoods(cells, components, make_scratch(1)).sum() * spacing
    assert total == pytest.approx(1, abs=1e-6), "the integral is off"
