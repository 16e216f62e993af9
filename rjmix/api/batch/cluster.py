"""A Dask cluster as an executor that checks its workers and notices when it can work no more."""

import logging
import pickle
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from importlib import import_module
from typing import Any

from rjmix.base import VERSION, InputError

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
# Long enough for Dask to restart a worker that died, or for a busy scheduler to answer.
_PATIENCE_SECONDS = 20
_POLL_SECONDS = 1.0


def _checked_call() -> Callable[[str, bytes | None], Any]:
    """The function that workers run. Being nested it is sent whole, and needs no rjmix to load.

    The call itself travels as bytes, so the scheduler, which opens each task, needs no rjmix.
    """

    def rjmix_task(version: str, call: bytes | None) -> Any:
        try:  # the worker may hold any release, so only the public name will do
            found = import_module("rjmix").__version__
        except ImportError as error:
            raise ImportError(f"cannot import rjmix ({error})") from None
        if found != version:
            raise ImportError(f"has rjmix {found}")
        if call is None:
            return None
        function, arguments, keywords = pickle.loads(call)
        return function(*arguments, **keywords)

    return rjmix_task


class Cluster(Executor):
    """Dask's executor for a client. A worker without this rjmix fails a task with ImportError."""

    def __init__(self, client: Any, executor: Executor, *, own_client: bool) -> None:
        self._client, self._executor, self._own_client = client, executor, own_client
        self._last_asked = float("-inf")
        self._last_answered = time.monotonic()
        # A user's own cluster may still be waiting in a queue for its first worker.
        self._last_had_workers = self._last_answered if own_client else None

    @property
    def connected(self) -> bool:
        """Whether the client still has its scheduler."""
        return bool(self._client.status == "running")

    def check_workers(self, address: str) -> None:
        """Wait for a first worker, and refuse the cluster unless all of them have this rjmix."""
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
            answers = self._client.run(_checked_call(), VERSION, None, on_error="return")
        except TimeoutError:
            message = f"The Dask scheduler at {address} has no workers. Start some."
            raise InputError(message) from None
        except OSError as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        for worker, answer in sorted(answers.items()):
            if isinstance(answer, ImportError):
                raise InputError(
                    f"The Dask worker at {worker} {answer}. Install rjmix {VERSION}, the version "
                    "that runs here, on every worker, and restart them."
                )

    def threads(self) -> int:
        """The number of tasks that the workers can run at once."""
        return sum(self._client.nthreads(callback_timeout=_CONNECT_SECONDS).values())

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        """Run `function` on a worker that has this version of rjmix."""
        call = pickle.dumps((function, arguments, keywords))
        return self._executor.submit(_checked_call(), VERSION, call, pure=False)  # type: ignore[call-arg]

    def fault(self) -> str | None:
        """Why the tasks in flight will never end, if so. Dask itself would wait for ever."""
        if not self.connected:
            return "The connection to the Dask scheduler is lost."
        now = time.monotonic()
        if now - self._last_asked < _POLL_SECONDS:
            return None
        if now - self._last_asked > _PATIENCE_SECONDS:  # the silence was ours, not the cluster's
            self._last_answered, self._last_had_workers = now, self._last_had_workers and now
        try:
            if self.threads():
                self._last_had_workers = now
            self._last_answered = now
        except Exception:
            silent = time.monotonic() - self._last_answered > _PATIENCE_SECONDS
            return "The Dask scheduler no longer answers." if silent else None
        finally:
            self._last_asked = time.monotonic()
        if self._last_had_workers is not None and now - self._last_had_workers > _PATIENCE_SECONDS:
            return "The Dask cluster has no workers left."
        return None

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Close the client, which withdraws its tasks, unless the client is the user's."""
        if not self._own_client:
            return
        # Closed while it tries to reconnect, a client logs a traceback that adds nothing.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            with suppress(Exception):  # a scheduler that has stopped cannot say goodbye
                self._client.close(timeout=_CONNECT_SECONDS)
        finally:
            log.disabled = was_disabled


def watch_if_dask(executor: Executor | None) -> Executor | None:
    """A user's executor, as a `Cluster` if it came from a Dask client's `get_executor`."""
    distributed, client = sys.modules.get("distributed"), getattr(executor, "_client", None)
    if executor is not None and distributed and isinstance(client, distributed.Client):
        return Cluster(client, executor, own_client=False)
    return executor


def connect(address: str) -> Cluster:
    """The cluster at `address`, through a client of our own."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'rjmix[distributed]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    return Cluster(client, client.get_executor(), own_client=True)
