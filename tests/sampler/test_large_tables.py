"""A large table's burn-in in stages, its trial run, and its compiled log-likelihood."""

import numpy as np
import pytest
from scipy import stats

import rjmix
from rjmix import Observations, Prior
from rjmix.api.fit import assessment_of
from rjmix.model.model import resolve
from rjmix.sampler import lengths
from rjmix.sampler.chains import engine_for, problem_for
from rjmix.sampler.collapsed import engine
from rjmix.sampler.record import Interrupted, Settings

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RNG = np.random.default_rng(1)
ROWS = RNG.normal(size=(12_000, 2)) + RNG.choice([0, 8], (12_000, 1))


@pytest.mark.parametrize("n", [2501, 10_000, 10_001, 40_000, 10**6, 10**12])
@pytest.mark.parametrize("burn", [1, 7, 1000])
def test_stages_fill_the_burn_in_and_end_on_all_the_sample(n, burn):
    sizes, firsts, stops = zip(*lengths.stages(n, burn), strict=True)
    assert (*firsts, 0) == (-burn, *stops)
    assert (sizes[0], sizes[-1]) == (min(n, 10_000), n)
    assert firsts[-1] < 0


@pytest.mark.parametrize("step", [0, 0.5])
def test_a_grown_chain_holds_every_row_however_its_burn_in_is_cut(step):
    table = Observations(np.round(ROWS / step) * step, resolution=step) if step else ROWS
    settings, chains = Settings("fast", 1, 1, 40, False, True), []
    sampler = engine_for(problem_for(resolve(table, Prior()), settings), settings)
    for length in 40, 8:
        walker = sampler.new_walker(1, 1)
        for start in range(-40, 0, length):
            sampler.advance(walker, start, sampler.new_output(length))
        chains.append(chain := walker.chain)
    assert np.array_equal(chains[0].allocation, chain.allocation)
    slots = chain.status["k"][0]
    moments = chain.moments[:slots]
    assert np.array_equal(np.bincount(chain.allocation, minlength=slots), moments[:, 0, 0])
    sums = np.bincount(chain.allocation, chain.values[:, 1], slots)
    assert moments[:, 0, 0] * moments[:, 1, 1] == pytest.approx(sums)


def test_the_log_likelihood_heeds_frequencies_rounding_and_far_rows():
    x, times = np.round(np.vstack([ROWS[:36], [900, -900]])), RNG.integers(1, 4, 37)
    table = Observations(x, counts=times, resolution=1)
    fit = rjmix.fit(table, sweeps=5, burn=20, chains=2, seed=1, cores=1)
    draws = assessment_of(fit).run.draws
    for at in np.ndindex(2, 5):
        weights, normals = draws.weight[at], draws.components[at]
        density = sum(
            weight * stats.multivariate_normal.pdf(x, mean, covariance + np.eye(2) / 12)
            for weight, mean, covariance in zip(
                weights, normals.mean, normals.covariance, strict=True
            )
            if weight > 0
        )
        assert draws.log_likelihood[at] == pytest.approx(times @ np.log(density))


def test_clear_groups_need_only_the_trial():
    table = np.column_stack([ROWS[:2600], np.random.default_rng(2).normal(size=(2600, 4))])
    summary = rjmix.fit(table, seed=1, cores=1).summary()
    assert (summary["most_probable"]["h"], summary["converged"]) == (2, True)
    assert (summary["burn"], summary["sweeps"]) == (750, 1024)


@pytest.fixture
def stuck(monkeypatch):
    """Without splits or merges, chains from one component and from twenty cannot meet."""
    monkeypatch.setattr(engine, "SPLITS", 0)
    monkeypatch.setattr(lengths, "_TRIAL_STAGE", 10)
    monkeypatch.setattr(lengths, "_COLLAPSED_LENGTHS", [(np.inf, 1100, 0)])
    return lambda: rjmix.fit(ROWS[:2600], seed=1, chains=2, cores=1)


def test_stuck_chains_get_the_whole_run_and_are_reported(stuck):
    summary = stuck().summary()
    assert (summary["burn"], summary["sweeps"], summary["converged"]) == (120, 2200, False)


def test_an_interrupt_in_the_second_burn_in_keeps_the_trial(stuck, monkeypatch):
    right = rjmix.sampler.chains.run_chains

    def interrupted(problem, settings, *arguments, **options):
        if settings.burn > 30:
            raise Interrupted(None)
        return right(problem, settings, *arguments, **options)

    monkeypatch.setattr(rjmix.sampler.chains, "run_chains", interrupted)
    with pytest.raises(KeyboardInterrupt) as stop:
        stuck()
    assert stop.value.fit.k.shape == (2, 1024)
