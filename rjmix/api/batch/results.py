"""`batch`: fit many data sets, on the local cores or on a cluster."""

from __future__ import annotations

import json
import warnings
import zlib
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from rjmix.api.batch.folder import Folder
from rjmix.api.batch.jobs import Job, Outcome, data_sets, failure, seed_for
from rjmix.api.batch.workers import Workers
from rjmix.base import InputError, PathLike, RjmixWarning
from rjmix.findings import on_fit
from rjmix.model.prior import Prior, check_prior
from rjmix.runs.options import Options, choose_seed
from rjmix.runs.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd

Entry = dict[str, Any]

# Results that may wait behind one slow data set before the workers are left idle.
_MOST_WAITING = 1000
_COLUMNS = {
    "name": "string",
    "n": "Int64",
    "h": "Int64",
    "h_probability": "float64",
    "k": "Int64",
    "k_probability": "float64",
    "verdict": "string",
    "converged": "boolean",
    "warnings": "string",
    "error": "string",
    "peaks": "Int64",
    "peaks_probability": "float64",
}


def table_row(entry: Entry) -> dict[str, Any]:
    """One data set's answer and verdict, with None for what a failure leaves unknown."""
    row = {column: entry.get(column) for column in _COLUMNS}
    if "error" not in entry:
        for count, best in entry["most_probable"].items():
            listed, row[count] = entry[f"posterior_{count}"], best
            if best is not None:  # 0 is the background alone
                row[f"{count}_probability"] = listed[best - 1] if best else 1 - sum(listed)
        row["verdict"], row["warnings"] = entry["check"]["verdict"], " ".join(entry["warnings"])
    return row


def as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows as a frame whose whole numbers stay whole beside a failure's gaps."""
    import pandas as pd

    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


@dataclass(frozen=True, repr=False)
class Batch:
    """The results of `rjmix.batch`, in input order.

    Attributes
    ----------
    seed
        Repeats them all.
    failures
        Maps the name of each data set that could not be fitted to the reason.
    """

    seed: int
    failures: dict[str, str]
    # As dicts, ten thousand summaries would take ten times the memory.
    _compressed: tuple[bytes, ...]

    def _entries(self) -> Iterator[Entry]:
        return (json.loads(zlib.decompress(entry)) for entry in self._compressed)

    def summary(self) -> list[Entry]:
        """Every data set's summary.

        Returns
        -------
        list of dict
            Each has `name`, `batch_seed`, and either `error` or the keys of `Fit.summary` with
            `file` and `reused`.
        """
        return list(self._entries())

    def table(self) -> pd.DataFrame:
        """A row for each data set.

        Returns
        -------
        pandas.DataFrame
            With `name`, `n`, the likeliest `h`, `k` and `peaks` and the probability of each (as
            `h_probability`), `verdict`, `converged`, `warnings` and `error`.
        """
        return as_table([table_row(entry) for entry in self._entries()])

    def __len__(self) -> int:
        return len(self._compressed)

    def __repr__(self) -> str:
        return f"<Batch: {len(self):,} data sets, {len(self.failures):,} failed, seed {self.seed}>"


class Plan:
    """The data sets of a batch and what they all share. The arguments are checked at once."""

    def __init__(
        self,
        data: Any,
        prior: Prior | None,
        options: Options,
        by: str | int | None = None,
        read_options: Mapping[str, Any] | None = None,
        out: PathLike | None = None,
        seed: int | None = None,
    ) -> None:
        self._prior, self._options = check_prior(prior), options
        self._named, self._count = data_sets(data, by, read_options or {})
        self._folder = None if out is None else Folder(out)
        self.seed = self._folder.settle_seed(seed) if self._folder else choose_seed(seed)

    def entries(self, workers: Workers) -> Generator[Entry, None, None]:
        """The entries in input order. Data is read as workers come free, so memory stays flat."""
        waiting: dict[int, Entry] = {}
        begun = given = 0
        exhausted = False
        with progress_bar(workers.progress) as show, closing(workers):
            workers.connect()
            show("data sets", 0, self._count)
            while not exhausted or given < begun:
                if given in waiting:
                    show("data sets", given + 1, self._count)
                    yield waiting.pop(given)
                    given += 1
                elif exhausted or workers.full or len(waiting) >= _MOST_WAITING:
                    for job, outcome in workers.collect():
                        waiting[job.position] = self._end(job, outcome)
                elif (item := next(self._named, None)) is None:
                    exhausted = True
                else:
                    if entry := self._begin(workers, begun, *item):
                        waiting[begun] = entry
                    begun += 1

    def _begin(self, workers: Workers, position: int, name: str, data: Any) -> Entry | None:
        """Start a data set's job, or give its entry if it is unusable or was fitted before."""
        if isinstance(data, Exception):
            return self._entry(name, failure(data).summary)
        seed, keep = seed_for(name, self.seed), self._folder is not None
        job = Job(position, name, data, self._prior, self._options, seed, keep)
        if self._folder and (earlier := self._folder.recall(job)):
            return self._entry(name, earlier, self._folder) | {"reused": True}
        workers.start(job)
        return None

    def _end(self, job: Job, outcome: Outcome) -> Entry:
        if self._folder and outcome.saved:
            try:
                self._folder.keep(job, outcome.summary, outcome.saved)
                return self._entry(job.name, outcome.summary, self._folder)
            except InputError as error:
                finding = on_fit.not_kept(str(error))
                outcome.summary["warnings"].append(finding.text)
                outcome.summary["findings"].append(asdict(finding))
                message = f"Some fits could not be kept in {self._folder.path}. See their warnings."
                warnings.warn(message, RjmixWarning, stacklevel=2)
        return self._entry(job.name, outcome.summary)

    def _entry(self, name: str, summary: Entry, kept_in: Folder | None = None) -> Entry:
        if "error" in summary:
            return {"name": name, "error": summary["error"], "batch_seed": self.seed}
        file = str(kept_in.run_file(name)) if kept_in else None
        return summary | {"name": name, "batch_seed": self.seed, "file": file, "reused": False}


def batch(
    data: Any,
    prior: Prior | None = None,
    *,
    by: str | int | None = None,
    read_options: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    cores: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    sweeps: int | None = None,
    burn: int | None = None,
    chains: int = 4,
    sampler: str = "fast",
    prior_only: bool = False,
    binning: bool = True,
    mcse: float | None = None,
    max_sweeps: int | None = None,
    progress: bool | None = None,
) -> Batch:
    """Fit many data sets. One that fails is reported in the result, and spoils no other.

    Parameters
    ----------
    data
        Paths of files, or a mapping from names to what `rjmix.fit` takes.
    prior : Prior
        For all. Its defaults are filled in from each data set.
    by
        A column whose values split each file into data sets.
    read_options
        Arguments of `rjmix.read`, such as ``{"column": "velocity"}``.
    out
        A folder that keeps each finished fit. A second run does only the rest.
    seed
        With a data set's name, it decides that data set's seed.
    cores
        Local processes; by default one a core, as far as the free memory holds them at 300 MB each.
        With `executor`, how many workers it has, if that is above 16.
    executor
        Any `concurrent.futures.Executor`. It is left open.
    scheduler
        The address of a Dask scheduler.
    sweeps, burn, chains, sampler, prior_only, binning, mcse, max_sweeps, progress
        As for `rjmix.fit`.

    Returns
    -------
    Batch
        A fit's warnings are in its row, and are not issued.

    Raises
    ------
    InputError
        If what is wrong concerns the whole batch: an argument, the folder or the cluster.
    """
    workers = Workers(cores, executor, scheduler, progress)
    options = Options(sweeps, burn, chains, sampler, prior_only, binning, mcse, max_sweeps)
    plan = Plan(data, prior, options, by, read_options, out, seed)
    compressed, failures = [], {}
    with closing(plan.entries(workers)) as entries:
        for entry in entries:
            compressed.append(zlib.compress(json.dumps(entry).encode()))
            if "error" in entry:
                failures[entry["name"]] = entry["error"]
    return Batch(plan.seed, failures, tuple(compressed))
