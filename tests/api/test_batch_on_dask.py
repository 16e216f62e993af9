"""A batch on a Dask cluster that is badly installed, or that dies. All of it is on loopback."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

import rjmix
from rjmix.api.batch import cluster, workers
from tests.api.test_batch import DATA, answers, inline
from tests.conftest import ROOT

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

SERVER = """
import asyncio, sys
from distributed import Scheduler, Worker

async def serve(role, folder):
    local = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
    if role == "scheduler":
        sys.modules["rjmix"] = None
        server = await Scheduler(**local)
    else:
        server = await Worker(input(), nthreads=1, local_directory=folder, **local)
    print(server.address, flush=True)
    await server.finished()

asyncio.run(serve(*sys.argv[1:]))
"""


@contextmanager
def own_cluster(folder):
    """A scheduler that cannot import rjmix, and one worker, which nothing restarts."""
    with ExitStack() as stack:

        def start(role):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            command = [sys.executable, "-c", SERVER, role, folder]
            process = stack.enter_context(subprocess.Popen(command, cwd=ROOT, text=True, **pipes))
            stack.callback(process.kill)
            return process

        scheduler, worker = start("scheduler"), start("worker")
        address = scheduler.stdout.readline().strip()
        print(address, file=worker.stdin, flush=True)
        assert worker.stdout.readline().startswith("tcp://127.0.0.1:")
        yield SimpleNamespace(address=address, scheduler=scheduler, worker=worker)


@pytest.fixture(scope="module")
def lasting(tmp_path_factory):
    with (
        own_cluster(tmp_path_factory.mktemp("dask")) as dask,
        distributed.Client(dask.address, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(lasting):
    yield lasting
    on_worker(lasting, f"sys.modules.pop('rjmix'); {with_version(rjmix.__version__)}")


@pytest.fixture(scope="module")
def expected():
    return answers(inline())


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 1.0)
    monkeypatch.setattr(cluster, "_POLL_SECONDS", 0.1)
    monkeypatch.setattr(workers, "_may_start_processes", lambda: False)


def on_worker(client, code):
    client.run(exec, f"import sys; {code}", {})


def with_version(version):
    return f"import rjmix; rjmix.__version__ = {version!r}"


class Eventful(dict):
    """The data sets, with something that happens just as the third is read."""

    def __init__(self, event):
        super().__init__(DATA)
        self.event = event

    def __getitem__(self, name):
        if name == list(DATA)[2]:
            self.event()
        return super().__getitem__(name)


WRONG_INSTALLS = [
    ("sys.modules['rjmix'] = None", "cannot import rjmix"),
    (with_version("0.9"), r"has rjmix 0\.9"),
]


@pytest.mark.filterwarnings("error:.*runs locally")
def test_the_scheduler_needs_no_rjmix(client, expected, monkeypatch):
    monkeypatch.undo()
    assert answers(inline(executor=None, scheduler=client.scheduler.address)) == expected
    assert answers(inline(executor=client.get_executor())) == expected
    assert client.status == "running"


@pytest.mark.parametrize(("change", "words"), WRONG_INSTALLS)
def test_a_worker_without_this_rjmix_is_refused_by_name(client, change, words):
    on_worker(client, change)
    with pytest.raises(rjmix.InputError, match=rf"worker at tcp://127.0.0.1:\d+ {words}.*Install"):
        inline(executor=None, scheduler=client.scheduler.address)


@pytest.mark.parametrize(("change", "words"), WRONG_INSTALLS)
def test_such_a_worker_met_later_gives_no_result(client, change, words, expected):
    data = Eventful(lambda: on_worker(client, change))
    with pytest.warns(rjmix.RjmixWarning, match=f"{words}.*runs locally"):
        assert answers(inline(data, executor=None, scheduler=client.scheduler.address)) == expected


def test_the_rest_runs_locally_when_the_last_worker_or_the_scheduler_dies(
    expected, tmp_path, monkeypatch
):
    with own_cluster(tmp_path) as dask:
        for victim, words in (dask.worker, "no workers left"), (dask.scheduler, "is lost"):
            with pytest.warns(rjmix.RjmixWarning, match=f"{words}.*runs locally"):
                batch = inline(Eventful(victim.kill), executor=None, scheduler=dask.address)
            assert answers(batch) == expected
            # The second batch starts on the same scheduler, which now has no worker.
            monkeypatch.setattr(cluster.Cluster, "check_workers", lambda *_: None)


def test_the_rest_runs_locally_when_the_scheduler_falls_silent(client, expected, monkeypatch):
    def silence(**_):
        raise TimeoutError

    monkeypatch.setattr(client, "nthreads", silence)
    never_run = client.get_executor(resources={"absent": 1})
    with pytest.warns(rjmix.RjmixWarning, match="no longer answers"):
        assert answers(inline(executor=never_run)) == expected
