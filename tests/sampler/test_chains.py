"""Running chains: seeds, starts, stopping, units, and what is recorded."""

import dataclasses
import gc
import signal
import threading

import numpy as np
import pytest

import rjmix
from rjmix import InputError, Observations, Prior, SamplerError
from rjmix.diagnostics.mixing import effective_size
from rjmix.model.model import resolve
from rjmix.sampler.components import problem
from rjmix.sampler.driving import threads
from rjmix.sampler.fast.engine import FastEngine
from rjmix.sampler.fast.sweep import fast_sweeps
from rjmix.sampler.jit.compiling import entry
from rjmix.sampler.lengths import default_lengths
from rjmix.sampler.record import Interrupted, Settings
from tests.sampler.test_kernels import by_numpy
from tests.support.monte_carlo import assert_mean, assert_same, run, sample

GALAXY = rjmix.datasets.galaxy()
LARGE = np.random.default_rng(1).normal(np.repeat([0, 4], 15_000))
SAMPLERS = ["fast", "classic"]


def settings(sampler="fast", chains=3, burn=330):
    return Settings(sampler, chains, 7, burn, prior_only=False, binning=True)


@pytest.mark.parametrize(
    ("sampler", "data"), [("fast", GALAXY), ("classic", GALAXY), ("fast", LARGE)]
)
def test_draws_depend_on_neither_cores_nor_cuts(sampler, data, monkeypatch):
    arguments = Observations(data), Prior(), settings(sampler)
    whole = sample(*arguments, 1100, cores=1)
    monkeypatch.setattr(threads, "STRETCH_SECONDS", 0.003)
    pieces = sample(*arguments, 1100, cores=8, resume=sample(*arguments, 777, cores=2))
    np.testing.assert_equal(dataclasses.asdict(whole.draws), dataclasses.asdict(pieces.draws))
    np.testing.assert_equal((whole.k, whole.h, whole.state), (pieces.k, pieces.h, pieces.state))
    assert len({chain.tobytes() for chain in whole.draws.hyperparameters["beta"]}) == 3


def test_chains_start_from_few_and_from_many():
    start = problem.standardise(
        resolve(Observations(GALAXY), Prior()), binning=True, prior_only=False
    )
    walkers = [FastEngine(start, 0).new_walker(0, index) for index in range(4)]
    assert [each.chain.status["k"][0] for each in walkers] == [1, 20, 1, 20]


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("prior", [Prior(), Prior(2), Prior(concentration=0.01)])
def test_kept_draws_are_bounded_and_agree_with_the_traces(sampler, prior):
    observations = Observations(GALAXY)
    record = sample(observations, prior, settings(sampler), 5000)
    draws = record.draws
    assert 500 <= draws.sweep.size <= 1000
    assert np.array_equal(draws.k, record.k[:, draws.sweep])
    assert np.array_equal(draws.h, record.h[:, draws.sweep])
    assert np.array_equal(np.isfinite(draws.components.mean).sum(axis=2), draws.k)
    assert np.nansum(draws.weight, axis=2) == pytest.approx(1, abs=1e-12)
    filled = [
        np.nan_to_num(a, nan=v)
        for a, v in ((draws.weight, 1e-300), (draws.components.mean, 0), (draws.components.sd, 1))
    ]
    assert draws.log_likelihood == pytest.approx(by_numpy(observations, *filled), rel=1e-10)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-9), (0, 1e9), (0, -1e70)])
def test_units_do_not_matter(sampler, shift, scale):
    options = {"chains": 16, "sweeps": 600}
    plain = run(Observations(GALAXY[::4]), Prior(), sampler, **options)
    moved = run(Observations(GALAXY[::4] * scale + shift), Prior(), sampler, seed=2, **options)
    assert_same(plain.k, moved.k, "k")
    assert_same(
        np.log(plain.draws.hyperparameters["beta"]),
        np.log(moved.draws.hyperparameters["beta"] / scale**2),
        "log beta",
    )


def test_counts_equal_repeated_rows():
    values, counts = np.array([4.0, 1, 2, 9, 7]), np.array([3, 1, 5, 0, 2])
    counted = sample(Observations(values, counts=counts), Prior(), settings(), 300)
    repeated = sample(Observations(np.repeat(values, counts)), Prior(), settings(), 300)
    assert np.array_equal(
        counted.draws.hyperparameters["beta"], repeated.draws.hyperparameters["beta"]
    )


def test_the_samplers_agree_where_the_surrogate_and_multiple_try_are_at_work():
    fast = run(Observations(GALAXY), Prior(), sweeps=1500, chains=30)
    classic = run(Observations(GALAXY), Prior(), "classic", sweeps=2500, chains=30)
    assert fast.acceptance["refit"] > 0.5
    assert_same(fast.h, classic.h, "h")
    assert_same(fast.draws.log_likelihood, classic.draws.log_likelihood, "the log-likelihood")


def test_beta_mixes_when_the_errors_hide_every_sd():
    """Its posterior then follows the prior's long lower tail, whose scale is known."""
    random = np.random.default_rng(1)
    noisy = Observations(random.normal(np.repeat([0, 8], 40)), errors=1.0)
    record = run(noisy, Prior(), sweeps=1000)
    log_beta = np.log(record.draws.hyperparameters["beta"])
    assert effective_size(log_beta) > log_beta.size / 50
    deep = log_beta < -10
    assert_mean((log_beta + 15) * deep, 0, "the tail of log beta")  # exponential, of mean 1 / 0.2


def test_binning_leaves_the_posterior_as_it_is():
    observations = Observations(LARGE[::2])
    options = {"chains": 12, "sweeps": 300, "burn": 200}
    binned, whole = (run(observations, Prior(), binning=on, **options) for on in (True, False))
    assert (binned.cells > 1000, whole.cells, binned.notes) == (True, None, ())
    assert_same(binned.h, whole.h, "h")
    assert_same(
        *(np.nansum(r.draws.weight * r.draws.components.sd, axis=2) for r in (binned, whole)), "sd"
    )


def test_a_component_as_narrow_as_its_cell_is_pointed_out():
    record = sample(
        Observations(np.r_[LARGE, np.full(5000, 9.0)]), Prior(3), settings(burn=600), 200
    )
    assert record.notes[0].code == "narrow_as_bins" and 8.9 <= record.notes[0].figures["place"] < 10


def test_a_prior_that_reaches_the_limit_of_floats_is_pointed_out():
    alone = dataclasses.replace(settings(), prior_only=True)
    record = sample(Observations([1, 2]), Prior(kmax=1, beta_shape=0.001), alone, 20_000)
    assert record.notes[0].code == "beta_at_limit"


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_collapse_onto_exact_repeats_stops_the_run(sampler):
    observations = Observations([0, 0, 0, 0, 0, 0, 1, 2.5, 4], resolution=0)
    with pytest.raises(SamplerError, match="collapsed onto repeated values"):
        sample(observations, Prior(), settings(sampler), 100_000)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_state_that_is_not_finite_stops_the_run(sampler):
    arguments = Observations(GALAXY), Prior(), settings(sampler)
    record = sample(*arguments, 5)
    record.state["mean"][1] = np.nan
    with pytest.raises(SamplerError, match="stopped being finite"):
        sample(*arguments, 50, resume=record)


@pytest.mark.parametrize(
    ("observations", "prior", "message"),
    [
        (Observations([1, 2, 4], errors=0.1), Prior(), "errors"),
        (Observations([1, 2, 4], resolution=1), Prior(), "rounding"),
        (Observations.between([1, 2], [2, 4]), Prior(), "intervals"),
        (Observations([1, 2, 4]), Prior([1, 0, 1]), "gap"),
    ],
)
def test_classic_refuses_what_it_cannot_take(observations, prior, message):
    with pytest.raises(InputError, match=message):
        sample(observations, prior, settings("classic"), 10)


def test_what_cannot_fit_in_memory_is_refused_at_once():
    with pytest.raises(InputError, match="GB of memory"):
        rjmix.fit(GALAXY, sweeps=10**13)


def test_ctrl_c_yields_the_start_of_the_same_run():
    arguments = Observations(GALAXY), Prior(), settings()

    def watch(progress):
        if progress.stage == "sampling" and progress.done > 3000:
            signal.raise_signal(signal.SIGINT)

    assert threading.current_thread() is threading.main_thread()
    with pytest.raises(Interrupted) as stop:
        sample(*arguments, 10**7, watch=watch)
    kept = stop.value.record
    assert np.array_equal(kept.k, sample(*arguments, kept.k.shape[1]).k)


def test_runs_leave_no_generators_behind():
    def alive():
        for _ in range(10):
            sample(Observations(GALAXY), Prior(), settings(burn=5), 5, cores=1)
        gc.collect()
        return sum(type(thing) is np.random.Generator for thing in gc.get_objects())

    before = alive()
    assert alive() < before + 10


def test_default_lengths_suit_the_size():
    def sweeps(observations, binning=True, family="normal"):
        return default_lengths(resolve(observations, Prior(family=family)), binning).sweeps

    small, large = Observations(GALAXY), Observations(LARGE)
    assert sweeps(small) == sweeps(Observations(GALAXY, errors=0.1)) == 100_000
    assert sweeps(small, family="skewed") == 25_000
    assert sweeps(Observations(LARGE, errors=0.1)) < sweeps(large, False) < sweeps(large) < 100_000


def test_one_compiled_kernel_serves_every_problem():
    limits = Observations.between([-np.inf, 1, 3], [0, 2, 3], counts=[4, 1, 1])
    for data, prior in [(limits, Prior(2, beta=1)), (Observations(LARGE), Prior(concentration=2))]:
        sample(data, prior, settings(burn=100), 3)
    assert len(entry(fast_sweeps, "normal").dispatcher.signatures) == 1
