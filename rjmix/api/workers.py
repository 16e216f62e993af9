"""Where a batch runs, and how it outlives the death of a worker."""

from __future__ import annotations

import os
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from rjmix._common import InputError, RjmixWarning, whole_number
from rjmix.api.jobs import Job, Outcome, failure, load_sampler, run_job

_JOBS_PER_WORKER = 2
_ASSUMED_WORKERS = 16
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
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


def _was_lost(future: Future[Outcome]) -> bool:
    return future.cancelled() or future.exception() is not None


class Workers:
    """Jobs in flight on an executor, or on local processes when there is none."""

    def __init__(self, executor: Executor | None, cores: int | None, progress: bool | None) -> None:
        import loky

        self._given, self._progress = executor, progress
        self._local: Any = None
        self._cores = min(cores or loky.cpu_count(), loky.cpu_count())
        elsewhere = cores or max(_ASSUMED_WORKERS, self._cores)
        self._room = _JOBS_PER_WORKER * (self._cores if executor is None else elsewhere)
        self._running: dict[Future[Outcome], tuple[int, Job]] = {}

    @property
    def full(self) -> bool:
        """Whether every worker has a job and the next one waiting."""
        return len(self._running) >= self._room

    def start(self, position: int, job: Job) -> None:
        """Put a job in flight."""
        self._running[self._submit(job)] = position, job

    def collect(self) -> Iterator[tuple[int, Job, Outcome]]:
        """Wait a moment for jobs to end, and yield those that have."""
        # Not every platform lets Ctrl-C end a wait that has no time limit.
        futures.wait(self._running, timeout=0.5, return_when=futures.FIRST_COMPLETED)
        # `wait` itself overlooks the futures that an executor cancels as it shuts down.
        done = [future for future in self._running if future.done()]
        if any(map(_was_lost, done)):
            yield from self._recover()
            return
        for future in done:
            yield *self._running.pop(future), future.result()

    def close(self) -> None:
        """Withdraw the jobs in flight and end the local processes. A given executor stays open."""
        if self._local is not None:
            self._local.shutdown(kill_workers=True)
        else:
            for future in self._running:
                future.cancel()

    def _recover(self) -> Iterator[tuple[int, Job, Outcome]]:
        """A dying worker takes innocent jobs with it, so only a job that dies alone is blamed."""
        lost = []
        for future in list(self._running):
            _wait_for(future)
            if _was_lost(future):
                lost.append(self._running.pop(future))
            else:
                yield *self._running.pop(future), future.result()
        (position, job), *others = sorted(lost, key=lambda item: item[0])
        self._running[alone := self._submit(job)] = position, job
        _wait_for(alone)
        del self._running[alone]
        yield position, job, _blame(alone) if _was_lost(alone) else alone.result()
        for other in others:
            self.start(*other)

    def _submit(self, job: Job) -> Future[Outcome]:
        if self._given is not None:
            try:
                return self._given.submit(run_job, job)
            except Exception as error:
                self._given = None
                message = f"The executor takes no more work ({error}). The rest runs locally."
                warnings.warn(message, RjmixWarning, stacklevel=2)
        if self._local is not None:
            try:
                return self._local.submit(run_job, job)
            except futures.BrokenExecutor:
                self._local.shutdown(kill_workers=True)
        self._local = _local_pool(self._cores)
        # With a cold cache, one worker compiles for all, and says so once.
        _wait_for(self._local.submit(load_sampler, job.options.sampler, self._progress))
        try:
            return self._local.submit(run_job, job)
        except futures.BrokenExecutor as error:
            lost: Future[Outcome] = Future()
            lost.set_exception(error)
            return lost


def _local_pool(cores: int) -> Executor:
    # Unlike the standard pool, loky's needs no `if __name__ == "__main__"` in the user's script.
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        cores, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _wait_for(future: Future[Any]) -> None:
    while not future.done():
        futures.wait([future], timeout=0.5)


def _blame(future: Future[Outcome]) -> Outcome:
    cause = "cancelled" if future.cancelled() else type(future.exception()).__name__
    return failure(
        InputError(
            f"Its worker was lost twice, the second time with no other data set running ({cause}). "
            "It may have run out of memory. Fit it by itself to see why."
        )
    )


def _connect(address: str, stack: ExitStack) -> tuple[Executor, int]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'rjmix[distributed]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    stack.callback(client.close)
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"The Dask scheduler at {address} has no workers. Start some.") from None
    return client.get_executor(pure=False), max(sum(client.nthreads().values()), _ASSUMED_WORKERS)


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
    cores, executor = placement.cores, placement.executor
    with ExitStack() as stack:
        if placement.scheduler is not None:
            executor, threads = _connect(placement.scheduler, stack)
            cores = cores or threads
        workers = Workers(executor, cores and int(cores), progress)
        stack.callback(workers.close)
        yield workers
