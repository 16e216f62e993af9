"""Many data sets: the same results wherever they run, and whatever goes wrong with one."""

import errno
import multiprocessing
import os
import re
import socket
import subprocess
import sys
from collections.abc import Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rjmix
from rjmix.api.batch import cluster, jobs, results, workers
from rjmix.api.batch.folder import file_stem
from rjmix.runs.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RANDOM = np.random.default_rng(1)
DATA = {name: RANDOM.normal(np.repeat([0, 12], 8)) for name in ("a", "A", "../b", "=1+1")}
SHORT = {"sweeps": 200, "burn": 50, "chains": 2}


class Inline(Executor):
    """Runs each job as it is given, and remembers the names."""

    def __init__(self):
        self.names = []

    def submit(self, work, job):
        self.names.append(job.name)
        future = Future()
        future.set_result(work(job))
        return future


class Call:
    """Calls a function in the process that unpickles it."""

    def __init__(self, function, *arguments):
        self.function, self.arguments = function, arguments

    def __reduce__(self):
        return self.function, self.arguments


def fatal(values):
    """Observations that end any worker that they are sent to."""
    observations = rjmix.Observations(values)
    vars(observations)["trap"] = Call(os._exit, 9)
    return observations


def inline(data=DATA, prior=None, **options):
    return rjmix.batch(data, prior, **{"executor": Inline(), "seed": 1} | SHORT | options)


def answers(batch):
    keys = ("seed", "posterior_k", "posterior_h", "acceptance", "answer")
    entries = [entry for entry in batch.summary() if "error" not in entry]
    return {entry["name"]: [entry[key] for key in keys] for entry in entries}


def reused(batch):
    return [entry["reused"] for entry in batch.summary()]


@pytest.fixture(scope="module")
def expected():
    return answers(inline())


def test_seeds_depend_on_the_name_and_not_on_order_or_company(expected):
    assert answers(inline(dict(reversed(DATA.items())))) == expected
    assert answers(inline({"A": DATA["A"]}))["A"] == expected["A"]
    seeds = {seed for seed, *_ in [*expected.values(), *answers(inline(seed=2)).values()]}
    assert len(seeds) == 8 and max(seeds) < 2**53
    alone = rjmix.fit(DATA["a"], seed=expected["a"][0], **SHORT)
    assert list(alone.posterior_k) == expected["a"][1]


def test_bad_data_sets_are_reported_in_their_place(expected):
    refused = rjmix.Observations(DATA["a"], errors=1.0)
    with ThreadPoolExecutor(2) as threads:
        batch = inline({"flat": [1, 1, 1], **DATA, "text": ["x"]}, executor=threads)
    assert answers(batch) == expected
    assert list(batch.failures) == ["flat", "text"] and "equal" in batch.failures["flat"]
    table = batch.table().set_index("name")
    assert list(table.index) == ["flat", *DATA, "text"]
    assert table.loc["a", "h_probability"] == max(expected["a"][2])
    assert table.loc["a", "h"] == 2 and pd.isna(table.loc["flat", "h"])
    assert "classic" in inline({"noisy": refused}, sampler="classic").failures["noisy"]


def test_a_data_set_that_kills_its_local_worker_spoils_no_other(expected):
    batch = inline({"fatal": fatal(DATA["a"]), **DATA}, executor=None, cores=1)
    assert answers(batch) == expected
    assert list(batch.failures) == ["fatal"] and "worker was lost" in batch.failures["fatal"]


def test_a_broken_executor_hands_the_rest_to_local_workers(expected):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.warns(rjmix.RjmixWarning, match="runs locally"),
    ):
        pool.submit(os._exit, 9)
        assert answers(inline(executor=pool, cores=1)) == expected


def test_a_job_that_is_cancelled_or_lost_once_is_run_again(expected):
    class Flaky(Inline):
        def submit(self, work, job):
            if job.name in self.names:
                return super().submit(work, job)
            self.names.append(job.name)
            future = Future()
            future.cancel() if job.name == "a" else future.set_exception(OSError())
            return future

    assert answers(inline(executor=Flaky())) == expected


def test_an_executors_own_error_is_quoted_and_not_put_down_to_memory():
    class Refusing(Executor):
        def submit(self, work, job):
            future = Future()
            future.set_exception(PermissionError("over quota"))
            return future

    message = inline({"a": DATA["a"]}, executor=Refusing()).failures["a"]
    assert "over quota" in message and "memory" not in message


def test_an_executor_with_another_version_is_not_trusted(expected, monkeypatch):
    class Older(Inline):
        def submit(self, work, job):
            return super().submit(lambda job: jobs.Outcome({"version": "0.9"}), job)

    monkeypatch.setattr(workers, "_may_start_processes", lambda: False)
    with pytest.warns(rjmix.RjmixWarning, match=r"has rjmix 0\.9.*runs locally"):
        assert answers(inline(executor=Older())) == expected


def test_a_batch_runs_inside_a_daemonic_process(expected):
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        assert answers(daemons.apply(rjmix.batch, [DATA], {"seed": 1, **SHORT})) == expected


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import rjmix\nprint(rjmix.batch({'a': [1, 2, 9]}, sweeps=10, seed=1, progress=False))"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("<Batch: 1 data sets, 0 failed, seed 1>\n", "")


def test_dask_gives_the_same_results_also_when_a_worker_is_killed(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "killed"

    class KillOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not marker.exists():
                marker.touch()
                os._exit(9)

    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
        silence_logs=50,
    ) as dask:
        with distributed.Client(dask) as client:
            client.register_plugin(KillOnce())
        batch = inline(executor=None, scheduler=dask.scheduler_address, out=tmp_path / "fits")
    assert marker.exists() and answers(batch) == expected
    assert rjmix.load(batch.summary()[0]["file"]).seed == expected["a"][0]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.1)
    with socket.socket() as deaf, pytest.raises(rjmix.InputError, match="Cannot reach a Dask"):
        deaf.bind(("127.0.0.1", 0))
        inline(executor=None, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_second_run_does_only_the_rest_and_keeps_the_first_seed(tmp_path):
    first = inline({"a": DATA["a"]}, out=tmp_path, seed=None)
    second = inline(out=tmp_path, seed=None, executor=(executor := Inline()))
    assert executor.names == list(DATA)[1:] and reused(second) == [True, False, False, False]
    assert second.seed == first.seed
    assert answers(second) == answers(inline(seed=first.seed))
    for entry in second.summary():
        assert Path(entry["file"]).parent == tmp_path
        assert list(rjmix.load(entry["file"]).posterior_k) == entry["posterior_k"]


@pytest.mark.parametrize(
    "change",
    [
        {"data": {"a": DATA["a"] + 1e-9}},
        {"data": {"a": rjmix.Observations(DATA["a"], resolution=0.1)}},
        {"prior": rjmix.Prior(kmax=9)},
        {"sweeps": 201},
        {"sampler": "classic"},
        {"seed": 2},
    ],
)
def test_a_fit_is_not_reused_once_its_inputs_change(change, tmp_path):
    same = {"data": {"a": DATA["a"]}, "out": tmp_path}
    inline(**same)
    assert reused(inline(**same | change)) == [False]
    assert reused(inline(**same | change)) == [True]


def test_a_damaged_fit_is_redone_and_a_resumed_one_is_kept(tmp_path):
    files = [Path(entry["file"]) for entry in inline(out=tmp_path).summary()]
    files[0].write_bytes(files[0].read_bytes()[:-1])
    files[1].with_suffix(".json").write_text("[]")
    rjmix.load(files[2]).extend(50, out=files[2])
    again = inline(out=tmp_path)
    assert reused(again) == [False, False, True, True]
    assert [entry["sweeps"] for entry in again.summary()] == [200, 200, 250, 200]


def test_a_full_disk_loses_no_answer(expected, tmp_path, monkeypatch):
    def refuse(path, contents):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    with pytest.warns(rjmix.RjmixWarning, match="could not be kept"):
        batch = inline(out=tmp_path)
    assert answers(batch) == expected
    assert all(entry["file"] is None for entry in batch.summary())


@given(st.lists(st.text(st.characters()) | st.sampled_from(["a", "A", "a/", "CON"]), unique=True))
def test_names_become_safe_and_distinct_file_names(names):
    stems = [file_stem(name) for name in names]
    assert len({stem.lower() for stem in stems}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9]\w{0,59}-[0-9a-f]{16}", stem, re.ASCII) for stem in stems)


def test_data_is_read_only_as_workers_come_free():
    class Lazy(Mapping):
        read = 0

        def __len__(self):
            return 10_000

        def __iter__(self):
            return iter(range(10_000))

        def __getitem__(self, key):
            self.read += 1
            return DATA["a"]

    data = Lazy()
    rest = {"prior_only": False, "binning": True, "mcse": None, "max_sweeps": None}
    options = Options(sampler="fast", **SHORT, **rest)
    entries = results.Plan(data, None, options, seed=1).entries(
        workers.Workers(2, Inline(), None, False)
    )
    for given_out in range(1, 7):
        assert next(entries)["name"] == str(given_out - 1)
        assert data.read <= given_out + 4
    entries.close()


def test_files_and_their_groups_are_named(tmp_path):
    frame = pd.DataFrame(DATA)[["a", "A"]].melt(var_name="site", value_name="x")
    paths = [tmp_path / "one" / "t.csv", tmp_path / "two" / "t.csv", tmp_path / "u.csv"]
    for path in paths[:2]:
        path.parent.mkdir()
        frame.to_csv(path, index=False)
    batch = inline(paths, read_options={"column": "x"})
    assert list(batch.table()["name"]) == [str(paths[0]), str(paths[1]), "u.csv"]
    assert list(batch.failures) == ["u.csv"]
    assert answers(inline(paths[0], by="site")) == answers(inline({k: DATA[k] for k in "aA"}))
    assert list(inline(paths[1:], by="site").table()["name"]) == ["t.csv:a", "t.csv:A", "u.csv"]


def test_an_unforeseen_error_is_one_data_sets_failure(monkeypatch):
    monkeypatch.setattr(jobs, "new_run", lambda *_, **__: 1 / 0)
    assert inline().failures["a"].startswith("ZeroDivisionError")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"data": {}}, "empty"),
        ({"data": [[1, 2, 3]]}, "mapping"),
        ({"data": pd.DataFrame(DATA)}, "data frame"),
        ({"data": ["a.csv", "a.csv"]}, "own name"),
        ({"data": {1: [1, 2], "1": [1, 2]}}, "own name"),
        ({"data": ["a.csv"], "read_options": {"colour": 1}}, "read_options"),
        ({"by": "site"}, "for files"),
        ({"sweeps": 0}, "sweeps"),
        ({"cores": 0}, "cores"),
        ({"executor": map}, "Executor"),
        ({"scheduler": "unused"}, "not both"),
        ({"executor": None, "scheduler": ""}, "address"),
        ({"out": __file__}, "folder"),
    ],
)
def test_what_is_wrong_with_the_whole_batch_is_refused_at_once(options, words):
    with pytest.raises(rjmix.InputError, match=words):
        inline(**options)
