"""Where a batch runs, and how it outlives the death of a worker."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import suppress
from importlib import import_module
from typing import Any

import loky
import psutil

from rjmix.api.batch.cluster import Cluster, connect, watch_if_dask
from rjmix.api.batch.jobs import Job, Outcome, failure, load_sampler, run_job
from rjmix.base import VERSION, InputError, RjmixWarning, collector_paused
from rjmix.runs.options import check_cores
from rjmix.sampler.driving.machine import available_cores, free_memory

_JOBS_PER_WORKER = 2
_ASSUMED_WORKERS = 16
_BYTES_PER_WORKER = 300_000_000  # the libraries, the compiled sampler and a default run
# Each worker has one core; a linear algebra library would start a thread for all of them.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _start_worker(parent: int) -> None:
    """In a local worker: leave Ctrl-C to the parent, and end when the parent does."""

    def wait_and_exit() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_and_exit, daemon=True).start()
    # Load the libraries now, while the first worker loads the sampler and the rest would idle.
    with collector_paused():
        for module in ("rjmix.sampler.chains", "scipy.optimize"):
            import_module(module)


def _raised(future: Future[Outcome]) -> bool:
    return future.cancelled() or future.exception() is not None


def _version_fault(future: Future[Outcome]) -> str | None:
    """What an ended job shows to be wrong with the rjmix of its worker, if anything."""
    if future.cancelled():
        return None
    if (error := future.exception()) is not None:
        found = str(error) if isinstance(error, ImportError) else None
    else:
        version = future.result().summary.get("version", VERSION)
        found = None if version == VERSION else f"has rjmix {version}"
    return found and f"Every worker needs rjmix {VERSION}, but one reports: {found}."


def _succeeded(future: Future[Outcome]) -> bool:
    return future.done() and not _raised(future) and not _version_fault(future)


def _may_start_processes() -> bool:
    """False in a daemonic process, such as a worker of `multiprocessing.Pool` or of Dask."""
    return not multiprocessing.current_process().daemon


def local_workers(cores: int | None) -> int:
    """The number of local processes: `cores`, or what the memory holds, and at most one a core."""
    return min(cores or max(1, free_memory() // _BYTES_PER_WORKER), available_cores())


class Workers:
    """Jobs in flight on an executor or a Dask scheduler, or else on local processes."""

    def __init__(
        self,
        cores: int | None,
        executor: Executor | None,
        scheduler: str | None,
        progress: bool | None,
    ) -> None:
        self._cores = check_cores(cores)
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
        self._given, self._scheduler, self.progress = watch_if_dask(executor), scheduler, progress
        self._local: Any = None
        self._running: dict[Future[Outcome], Job] = {}
        self._processes = local_workers(self._cores)
        if executor is not None or scheduler is not None:
            # Then `cores` counts the workers elsewhere, and says nothing of the memory here.
            self._processes = min(self._processes, local_workers(None))

    def connect(self) -> None:
        """Reach the scheduler, if there is one. `close` lets it go."""
        if self._scheduler is not None:
            self._given = cluster = connect(self._scheduler)
            cluster.check_workers(self._scheduler)
            self._cores = self._cores or max(cluster.threads(), _ASSUMED_WORKERS)

    @property
    def full(self) -> bool:
        """Whether every worker has a job and the next one waiting."""
        if self._given is not None:
            room = _JOBS_PER_WORKER * (self._cores or max(_ASSUMED_WORKERS, self._processes))
        else:
            room = _JOBS_PER_WORKER * self._processes if _may_start_processes() else 1
        return len(self._running) >= room

    def start(self, job: Job) -> None:
        """Put a job in flight."""
        self._running[self._submit(job)] = job

    def collect(self) -> Iterator[tuple[Job, Outcome]]:
        """Wait a moment for jobs to end, and yield those that have.

        A dying worker takes innocent jobs with it, so only a job that dies alone is blamed.
        """
        done = self._ended(futures.FIRST_COMPLETED)
        if any(map(_raised, done)):
            done = self._all_ended()
        lost = []
        for future in done:
            if _raised(future):
                lost.append(self._running.pop(future))
            else:
                yield self._running.pop(future), future.result()
        if lost:
            first, *others = sorted(lost, key=lambda job: job.position)
            yield first, self._run_alone(first)
            for job in others:
                self.start(job)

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

    def _cluster_fault(self) -> str | None:
        return self._given.fault() if isinstance(self._given, Cluster) else None

    def _ended(self, until: str) -> list[Future[Outcome]]:
        """Wait a moment, and give what has ended, unless the executor is of no more use."""
        # Not every platform lets Ctrl-C end a wait that has no time limit.
        futures.wait(self._running, timeout=0.5, return_when=until)
        # `wait` itself overlooks the futures that an executor cancels as it shuts down.
        done = [future for future in self._running if future.done()]
        faults = [*map(_version_fault, done), self._cluster_fault()]
        if self._given is not None and any(faults):
            self._leave_executor(next(filter(None, faults)))
            return []
        return done

    def _all_ended(self) -> list[Future[Outcome]]:
        while True:
            if len(done := self._ended(futures.ALL_COMPLETED)) == len(self._running):
                return done

    def _leave_executor(self, fault: str) -> None:
        """Run here the jobs that the executor still owes."""
        owed = [each for each in self._running if not _succeeded(each)]
        self._withdraw()
        self._given = None
        warnings.warn(f"{fault} The rest runs locally.", RjmixWarning, stacklevel=2)
        for future in owed:
            self.start(self._running.pop(future))

    def _run_alone(self, job: Job) -> Outcome:
        self.start(job)
        (future,) = self._all_ended()
        del self._running[future]
        return _lost_twice(future) if _raised(future) else future.result()

    def _submit(self, job: Job) -> Future[Outcome]:
        if self._given is not None:
            try:
                return self._given.submit(run_job, job)
            except Exception as error:
                refusal = f"The executor takes no more work ({error})."
                self._leave_executor(self._cluster_fault() or refusal)
        if not _may_start_processes():
            return _finished(run_job(job, self.progress))
        if self._local is not None:
            try:
                return self._local.submit(run_job, job)
            except futures.BrokenExecutor:
                self._local.shutdown(kill_workers=True)
        # Unlike the standard pool, loky's needs no `if __name__ == "__main__"` in a user's script.
        self._local = loky.ProcessPoolExecutor(
            self._processes, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        # With a cold cache, one worker compiles for all, and says so once.
        loading = self._local.submit(load_sampler, job, self.progress)
        while not loading.done():
            futures.wait([loading], timeout=0.5)
        try:
            return self._local.submit(run_job, job)
        except futures.BrokenExecutor as error:
            return _finished(error)


def _finished(result: Outcome | Exception) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    if isinstance(result, Exception):
        future.set_exception(result)
    else:
        future.set_result(result)
    return future


def _lost_twice(future: Future[Outcome]) -> Outcome:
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
