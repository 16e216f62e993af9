"""Runs that last: precision, extending, checkpoints, Ctrl-C, kills and full disks."""

import errno
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rjmix
from rjmix.runs import driver
from rjmix.runs.options import choose_goal
from rjmix.sampler import chains
from tests.support.small_fits import run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

GALAXY = rjmix.datasets.galaxy()
RUN = {"burn": 100, "chains": 2, "seed": 7}
ENDLESS = 2_000_000


def assert_unbroken(fit, **options):
    whole = rjmix.fit(GALAXY, sweeps=fit.k.shape[1], **RUN, **options)
    assert np.array_equal(fit.k, whole.k) and np.array_equal(fit.h, whole.h)
    np.testing.assert_equal(asdict(run_of(fit).record.draws), asdict(run_of(whole).record.draws))


def largest_error(fit):
    summary = fit.summary()
    return max(summary["posterior_k_mcse"] + summary["posterior_h_mcse"])


def watch_with(monkeypatch, watch):
    @contextmanager
    def reporter(progress, bar):
        yield watch

    monkeypatch.setattr(driver, "reporter", reporter)


def fill_disk(monkeypatch):
    def write_half(path, contents):
        with path.open("wb") as file:
            file.write(contents[: len(contents) // 2])
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", write_half)


def cut_into_pieces(monkeypatch, length, between=lambda held: None):
    """Make the time between checkpoints run out after `length` sweeps."""
    sample = chains.run_chains

    def piece(problem, settings, sweeps, *, resume, seconds, **options):
        held = 0 if resume is None else resume.k.shape[1]
        between(held)
        target = sweeps if seconds is None else min(sweeps, held + length)
        return sample(problem, settings, target, resume=resume, **options)

    monkeypatch.setattr(chains, "run_chains", piece)


@pytest.mark.parametrize("sampler", ["fast", "classic"])
def test_a_run_saved_loaded_and_extended_is_one_unbroken_run(sampler, tmp_path):
    path = tmp_path / "run.nc"
    first = rjmix.fit(GALAXY, sweeps=333, sampler=sampler, out=path, **RUN)
    rjmix.load(path).extend(1, out=path)
    longer = rjmix.load(path).extend(2166, cores=1)
    assert longer.k.shape == (2, 2500)
    assert_unbroken(longer, sampler=sampler)
    assert np.array_equal(first.extend(50).k, first.extend(50).k)
    assert first.k.shape == (2, 333)


def test_mcse_samples_until_every_probability_is_that_precise():
    fit = rjmix.fit(GALAXY, sweeps=500, mcse=0.006, **RUN)
    assert largest_error(fit) <= 0.006 < largest_error(rjmix.fit(GALAXY, sweeps=500, **RUN))
    assert fit.summary()["converged"] and not fit.summary()["warnings"]
    assert_unbroken(fit)
    assert fit.extend(mcse=0.006).k.shape == fit.extend().k.shape == fit.k.shape
    assert largest_error(fit.extend(mcse=0.004)) <= 0.004


def test_a_loose_mcse_stops_soon():
    summary = rjmix.fit(GALAXY[::2], mcse=0.01, seed=1).summary()
    assert summary["converged"] and summary["sweeps"] + summary["burn"] < 4000
    assert rjmix.fit(GALAXY, mcse=0.5, sampler="classic", seed=1).summary()["burn"] == 5000


def test_chains_that_keep_to_their_own_modes_do_not_stop_early():
    # Far more components than the data need, or one: with no k between, jumps seldom cross.
    prior = rjmix.Prior([1e-9, *[0] * 18, 1], concentration=8)
    with pytest.warns(rjmix.RjmixWarning):
        fit = rjmix.fit(np.sort(GALAXY)[7:-3], prior, mcse=0.05, max_sweeps=2000, seed=1)
    assert np.ptp(fit.k.mean(axis=1)) > 5
    assert fit.k.shape[1] == 2000 and not fit.summary()["converged"]


def test_a_loose_mcse_still_waits_for_convergence():
    assert rjmix.fit(GALAXY, sweeps=10, mcse=0.5, **RUN).summary()["converged"]


def test_the_cap_is_kept_and_reported(tmp_path):
    with pytest.warns(rjmix.RjmixWarning, match="hit its cap of 700 sweeps"):
        rjmix.fit(GALAXY, mcse=1e-4, max_sweeps=700, out=tmp_path / "run.nc", **RUN)
    fit = rjmix.load(tmp_path / "run.nc")
    assert any("hit its cap" in sentence for sentence in fit.summary()["warnings"])
    assert fit.extend(max_sweeps=900).k.shape == (2, 900)
    with pytest.raises(rjmix.InputError, match="at least 800 sweeps"):
        fit.extend(100, mcse=0.01, max_sweeps=750)


@given(
    mcse=st.floats(1e-300, 0.9),
    cap=st.integers(1, 10**9),
    error=st.floats(0, 1),
    converged=st.booleans(),
)
def test_the_search_for_precision_ends_soon_and_within_its_cap(mcse, cap, error, converged):
    goal = choose_goal(None, mcse, cap, default=100_000)
    held = goal.sweeps
    for _ in range(60):
        held = goal.next_length(held, error, converged)
    assert held == (goal.sweeps if converged and error <= mcse else cap)


@pytest.mark.parametrize("name", ["absent/run.nc", "."])
def test_an_unwritable_path_is_refused_before_sampling(name, tmp_path, monkeypatch):
    monkeypatch.setattr(chains, "run_chains", lambda *_, **__: pytest.fail("sampled"))
    with pytest.raises(rjmix.InputError, match=r"Cannot write|folder"):
        rjmix.fit(GALAXY, out=tmp_path / name)


def test_checkpoints_can_be_loaded_and_finish_the_planned_run(tmp_path, monkeypatch):
    path, seen = tmp_path / "run.nc", []
    cut_into_pieces(monkeypatch, 100, lambda held: held and seen.append(rjmix.load(path)))
    rjmix.fit(GALAXY, sweeps=300, out=path, **RUN)
    monkeypatch.undo()
    assert [fit.k.shape[1] for fit in (*seen, rjmix.load(path))] == [100, 200, 300]
    assert "stopped after 100 of 300" in seen[0].summary()["warnings"][0]
    assert np.array_equal(seen[0].extend().k, rjmix.load(path).k)


def test_ctrl_c_keeps_what_was_drawn(tmp_path, monkeypatch):
    def press(state):
        if state.stage == "sampling" and state.done > 2000:
            signal.raise_signal(signal.SIGINT)

    watch_with(monkeypatch, press)
    with pytest.raises(KeyboardInterrupt, match="saved in") as caught:
        rjmix.fit(GALAXY, sweeps=ENDLESS, out=tmp_path / "run.nc", **RUN)
    monkeypatch.undo()
    loaded = rjmix.load(tmp_path / "run.nc")
    assert caught.value.saved and 0 < loaded.k.shape[1] < ENDLESS
    assert np.array_equal(caught.value.fit.k, loaded.k)
    assert_unbroken(loaded.extend(100))


def test_ctrl_c_in_burn_in_writes_nothing(tmp_path, monkeypatch):
    watch_with(monkeypatch, lambda state: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt) as caught:
        rjmix.fit(GALAXY, burn=ENDLESS, seed=1, out=tmp_path / "run.nc")
    assert caught.value.fit is None and not list(tmp_path.iterdir())


def test_ctrl_c_between_pieces_keeps_the_run_even_on_a_full_disk(tmp_path, monkeypatch):
    fill_disk(monkeypatch)
    cut_into_pieces(monkeypatch, 100, lambda held: held and signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt, match="not saved") as caught:
        rjmix.fit(GALAXY, sweeps=300, out=tmp_path / "run.nc", **RUN)
    assert caught.value.fit.k.shape == (2, 100) and not caught.value.saved


def test_a_full_disk_loses_neither_the_earlier_file_nor_the_run(tmp_path, monkeypatch):
    path = tmp_path / "run.nc"
    fit = rjmix.fit(GALAXY, sweeps=100, out=path, **RUN)
    earlier = path.read_bytes()
    fill_disk(monkeypatch)
    cut_into_pieces(monkeypatch, 100)
    with (
        pytest.warns(rjmix.RjmixWarning, match="goes on without") as warned,
        pytest.raises(rjmix.InputError, match=os.strerror(errno.ENOSPC)) as caught,
    ):
        fit.extend(300, out=path)
    assert len(warned) == 1
    assert caught.value.fit.k.shape == (2, 400)
    assert path.read_bytes() == earlier and list(tmp_path.iterdir()) == [path]


# Forked from one warm process, and saving without pause, so that most kills land in a write.
KILLER = """
import os, random, signal, sys, time, warnings
import rjmix
from rjmix.runs import driver

warnings.simplefilter("ignore")
driver._FIRST_PAUSE_SECONDS = driver._LONGEST_PAUSE_SECONDS = 0.002
driver._SAMPLING_PER_SAVING = 0
options = dict(burn=100, chains=2, seed=7, cores=1)
rjmix.fit(rjmix.datasets.galaxy(), sweeps=10, out="warm.nc", **options)
random.seed(1)
for trial in range(20):
    child = os.fork()
    if child == 0:
        rjmix.fit(rjmix.datasets.galaxy(), sweeps=10**6, out=f"killed{trial}.nc", **options)
        os._exit(0)
    deadline = time.time() + 20
    while trial % 2 and not os.path.exists(f"killed{trial}.nc") and time.time() < deadline:
        time.sleep(0.002)
    time.sleep(random.uniform(0, 0.12))
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a safe fork")
def test_a_run_killed_at_any_moment_leaves_no_file_or_one_that_resumes(tmp_path):
    subprocess.run([sys.executable, "-c", KILLER], cwd=tmp_path, check=True)
    resumed = [rjmix.load(path).extend(20) for path in tmp_path.glob("killed*.nc")]
    assert len(resumed) >= 10
    whole = rjmix.fit(GALAXY, sweeps=max(fit.k.shape[1] for fit in resumed), **RUN)
    for fit in resumed:
        assert np.array_equal(fit.k, whole.k[:, : fit.k.shape[1]])
        assert np.array_equal(fit.h, whole.h[:, : fit.h.shape[1]])
