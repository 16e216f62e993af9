"""Where a batch runs, and how it outlives the death of a worker."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from rjmix.api.batch.cluster import Cluster, connect, watch_if_dask
from rjmix.api.batch.jobs import Job, Outcome, failure, load_sampler, run_job
from rjmix.base import VERSION, InputError, RjmixWarning, collector_paused, whole_number
from rjmix.sampler.machine import available_cores, free_memory

_JOBS_PER_WORKER = 2
_ASSUMED_WORKERS = 16
_BYTES_PER_WORKER = 300_000_000  # the libraries, the compiled sampler and a default run
# Each worker has one core; a linear algebra library would start a thread for all of them.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _follow_parent(parent: int) -> None:
    """In a local worker: leave Ctrl-C to the parent, and end when the parent does."""
    import psutil

    def wait_and_exit() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_and_exit, daemon=True).start()


def _start_worker(parent: int) -> None:
    """Load the libraries now, while the first worker loads the sampler and the rest would idle."""
    _follow_parent(parent)
    with collector_paused():
        for module in ("rjmix.sampler.chains", "scipy.optimize"):
            import_module(module)


def _raised(future: Future[Outcome]) -> bool:
    return future.cancelled() or future.exception() is not None


def _wrong_install(future: Future[Outcome]) -> str | None:
    """What an ended job shows to be wrong with the rjmix of its worker, if anything."""
    if future.cancelled():
        return None
    if (error := future.exception()) is not None:
        found = str(error) if isinstance(error, ImportError) else None
    else:
        version = future.result().summary.get("version", VERSION)
        found = None if version == VERSION else f"has rjmix {version}"
    return found and f"Every worker needs rjmix {VERSION}, but one reports: {found}."


class _ThisProcess(Executor):
    """Runs each job as it is given."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*arguments, **keywords))
        except Exception as error:
            future.set_exception(error)
        return future

    def shutdown(self, wait: bool = True, **_: bool) -> None:
        pass


def _may_start_processes() -> bool:
    """False in a daemonic process, such as a worker of `multiprocessing.Pool` or of Dask."""
    return not multiprocessing.current_process().daemon


def local_workers(cores: int | None) -> int:
    """The number of local processes: `cores`, or what the memory holds, and at most one a core."""
    return min(cores or max(1, free_memory() // _BYTES_PER_WORKER), available_cores())


class Workers:
    """Jobs in flight on an executor, or on local processes when there is none."""

    def __init__(self, executor: Executor | None, cores: int | None, progress: bool | None) -> None:
        self._given, self._progress = executor, progress
        self._local: Any = None
        # With an executor, `cores` counts its workers, and says nothing of the memory here.
        self._cores = local_workers(cores)
        if executor is not None:
            self._cores = min(self._cores, local_workers(None))
        self._elsewhere = cores or max(_ASSUMED_WORKERS, self._cores)
        self._running: dict[Future[Outcome], tuple[int, Job]] = {}

    @property
    def full(self) -> bool:
        """Whether every worker has a job and the next one waiting."""
        if self._given is not None:
            return len(self._running) >= _JOBS_PER_WORKER * self._elsewhere
        room = _JOBS_PER_WORKER * self._cores if _may_start_processes() else 1
        return len(self._running) >= room

    def start(self, position: int, job: Job) -> None:
        """Put a job in flight."""
        self._running[self._submit(job)] = position, job

    def collect(self) -> Iterator[tuple[int, Job, Outcome]]:
        """Wait a moment for jobs to end, and yield those that have."""
        self._wait(list(self._running))
        # `wait` itself overlooks the futures that an executor cancels as it shuts down.
        done = [future for future in self._running if future.done()]
        if any(map(self._was_lost, done)):
            yield from self._recover()
            return
        for future in done:
            yield *self._running.pop(future), future.result()

    def close(self) -> None:
        """Withdraw the jobs in flight and end the local processes. A given executor stays open."""
        if self._local is not None:
            self._local.shutdown(kill_workers=True)
        else:
            self._withdraw()

    def _withdraw(self) -> None:
        if isinstance(self._given, Cluster):
            self._given.shutdown()
            if not self._given.connected:
                return
        for future in self._running:
            future.cancel()

    def _was_lost(self, future: Future[Outcome]) -> bool:
        return _raised(future) or (self._given is not None and bool(_wrong_install(future)))

    def _wait(self, pending: list[Future[Outcome]]) -> None:
        """Wait a moment for one of `pending`, then leave an executor that is of no more use."""
        # Not every platform lets Ctrl-C end a wait that has no time limit.
        futures.wait(pending, timeout=0.5, return_when=futures.FIRST_COMPLETED)
        if self._given is None:
            return
        faults = [_wrong_install(future) for future in self._running if future.done()]
        faults.append(self._given.fault() if isinstance(self._given, Cluster) else None)
        if fault := next(filter(None, faults), None):
            self._leave_executor(fault)

    def _wait_for_all(self) -> None:
        while True:
            pending = [future for future in self._running if not future.done()]
            self._wait(pending)
            if not pending:
                return

    def _leave_executor(self, fault: str) -> None:
        """Count the jobs that the executor still owes as lost, so that they run again here."""
        owed = [future for future in self._running if not future.done() or self._was_lost(future)]
        self._withdraw()
        for future in owed:
            self._running[_failed(futures.BrokenExecutor(fault))] = self._running.pop(future)
        self._given = None
        warnings.warn(f"{fault} The rest runs locally.", RjmixWarning, stacklevel=2)

    def _recover(self) -> Iterator[tuple[int, Job, Outcome]]:
        """A dying worker takes innocent jobs with it, so only a job that dies alone is blamed."""
        self._wait_for_all()
        lost = []
        for future in list(self._running):
            if _raised(future):
                lost.append(self._running.pop(future))
            else:
                yield *self._running.pop(future), future.result()
        (position, job), *others = sorted(lost, key=lambda item: item[0])
        yield position, job, self._run_alone(position, job)
        for other in others:
            self.start(*other)

    def _run_alone(self, position: int, job: Job) -> Outcome:
        self.start(position, job)
        executor = self._given
        self._wait_for_all()
        future, _ = self._running.popitem()
        if not _raised(future):
            return future.result()
        # A job is not to blame for the end of the whole executor.
        return _blame(future) if self._given is executor else self._run_alone(position, job)

    def _submit(self, job: Job) -> Future[Outcome]:
        if self._given is not None:
            try:
                return self._given.submit(run_job, job)
            except Exception as error:
                fault = self._given.fault() if isinstance(self._given, Cluster) else None
                self._leave_executor(fault or f"The executor takes no more work ({error}).")
        if self._local is not None:
            try:
                return self._local.submit(run_job, job)
            except futures.BrokenExecutor:
                self._local.shutdown(kill_workers=True)
        self._local = _local_pool(self._cores) if _may_start_processes() else _ThisProcess()
        # With a cold cache, one worker compiles for all, and says so once.
        loading = self._local.submit(load_sampler, job, self._progress)
        while not loading.done():
            futures.wait([loading], timeout=0.5)
        try:
            return self._local.submit(run_job, job)
        except futures.BrokenExecutor as error:
            return _failed(error)


def _local_pool(cores: int) -> Executor:
    # Unlike the standard pool, loky's needs no `if __name__ == "__main__"` in the user's script.
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        cores, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _failed(error: Exception) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    future.set_exception(error)
    return future


def _blame(future: Future[Outcome]) -> Outcome:
    error = None if future.cancelled() else future.exception()
    cause = "cancelled" if error is None else type(error).__name__
    if isinstance(error, futures.BrokenExecutor) or cause == "KilledWorker":
        message = (
            f"Its worker was lost twice, the second time with no other data set running ({cause}). "
            "It may have run out of memory. Fit it by itself to see why."
        )
    else:
        message = (
            f"The executor failed twice to run it ({cause if error is None else repr(error)}). "
            "Check the executor, or run the batch locally."
        )
    return failure(InputError(message))


@dataclass(frozen=True)
class Placement:
    """Where a batch is to run. Arguments that do not say so clearly are refused."""

    cores: int | None
    executor: Executor | None
    scheduler: str | None

    def __post_init__(self) -> None:
        cores, executor, scheduler = self.cores, self.executor, self.scheduler
        if cores is not None:
            whole_number("cores", cores)
        if executor is not None and scheduler is not None:
            raise InputError("Give an executor or a scheduler, not both.")
        if executor is not None and not isinstance(executor, Executor):
            raise InputError(
                f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
                "For a Dask client, give client.get_executor()."
            )
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError(
                f"scheduler must be an address, as tcp://HOST:8786, not {scheduler!r}."
            )


@contextmanager
def open_workers(placement: Placement, progress: bool | None) -> Iterator[Workers]:
    """The workers of a batch, released however it ends."""
    cores, executor = placement.cores, watch_if_dask(placement.executor)
    with ExitStack() as stack:
        if placement.scheduler is not None:
            executor = stack.enter_context(cluster := connect(placement.scheduler))
            cores = cores or max(cluster.threads(), _ASSUMED_WORKERS)
        workers = Workers(executor, cores and int(cores), progress)
        stack.callback(workers.close)
        yield workers
