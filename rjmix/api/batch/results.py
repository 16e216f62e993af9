"""`batch`: fit many data sets, on the local cores or on a cluster."""

from __future__ import annotations

import json
import warnings
import zlib
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rjmix.api.batch.folder import Folder
from rjmix.api.batch.jobs import Job, Named, Outcome, data_sets, failure, seed_for
from rjmix.api.batch.workers import Placement, Workers, open_workers
from rjmix.base import InputError, PathLike, RjmixWarning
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
            row[count] = best
            row[f"{count}_probability"] = best and entry[f"posterior_{count}"][best - 1]
        row["verdict"], row["warnings"] = entry["check"]["verdict"], " ".join(entry["warnings"])
    return row


def as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows as a frame whose whole numbers stay whole beside a failure's gaps."""
    import pandas as pd

    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


@dataclass(frozen=True, repr=False)
class Batch:
    """The results of `rjmix.batch`, in input order. `seed` repeats them all.

    `failures` maps the name of each data set that could not be fitted to the reason.
    """

    seed: int
    failures: dict[str, str]
    # As dicts, ten thousand summaries would take ten times the memory.
    _compressed: tuple[bytes, ...]

    def _entries(self) -> Iterator[Entry]:
        return (json.loads(zlib.decompress(entry)) for entry in self._compressed)

    def summary(self) -> list[Entry]:
        """For each data set, `name` and either `error` or the keys of `Fit.summary`."""
        return list(self._entries())

    def table(self) -> pd.DataFrame:
        """A row for each data set: its most probable peaks, h and k, and its verdict or error."""
        return as_table([table_row(entry) for entry in self._entries()])

    def __len__(self) -> int:
        return len(self._compressed)

    def __repr__(self) -> str:
        return f"<Batch: {len(self):,} data sets, {len(self.failures):,} failed, seed {self.seed}>"


@dataclass(frozen=True)
class _Recipe:
    """What all the data sets of a batch share."""

    prior: Prior
    options: Options
    seed: int
    folder: Folder | None

    def entry(self, name: str, summary: Entry, *, kept: bool, reused: bool = False) -> Entry:
        if "error" in summary:
            return {"name": name, "error": summary["error"], "batch_seed": self.seed}
        file = str(self.folder.run_file(name)) if self.folder and kept else None
        return summary | {"name": name, "batch_seed": self.seed, "file": file, "reused": reused}

    def begin(self, name: str, data: Any) -> Job | Entry:
        """The job for a data set, or its entry at once if it is unusable or was fitted before."""
        if isinstance(data, Exception):
            return self.entry(name, failure(data).summary, kept=False)
        job = Job(
            name, data, self.prior, self.options, seed_for(name, self.seed), bool(self.folder)
        )
        earlier = self.folder.recall(job) if self.folder else None
        return job if earlier is None else self.entry(name, earlier, kept=True, reused=True)

    def end(self, job: Job, outcome: Outcome) -> Entry:
        if self.folder is None or outcome.saved is None:
            return self.entry(job.name, outcome.summary, kept=False)
        try:
            self.folder.keep(job, outcome.summary, outcome.saved)
        except InputError as error:
            outcome.summary["warnings"].append(f"{error} This fit is not kept.")
            message = f"Some fits could not be kept in {self.folder.path}. See their warnings."
            warnings.warn(message, RjmixWarning, stacklevel=2)
            return self.entry(job.name, outcome.summary, kept=False)
        return self.entry(job.name, outcome.summary, kept=True)


def _in_order(named: Named, recipe: _Recipe, workers: Workers) -> Iterator[Entry]:
    """Entries in input order. Data is read only as workers come free, so memory stays flat."""
    waiting: dict[int, Entry] = {}
    begun = given = 0
    exhausted = False
    while not exhausted or given < begun:
        if given in waiting:
            yield waiting.pop(given)
            given += 1
        elif exhausted or workers.full or len(waiting) >= _MOST_WAITING:
            for position, job, outcome in workers.collect():
                waiting[position] = recipe.end(job, outcome)
        elif (item := next(named, None)) is None:
            exhausted = True
        else:
            work = recipe.begin(*item)
            if isinstance(work, Job):
                workers.start(begun, work)
            else:
                waiting[begun] = work
            begun += 1


def iterate(
    data: Any,
    prior: Prior | None,
    options: Options,
    placement: Placement,
    *,
    by: str | int | None = None,
    read_options: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> Generator[Entry, None, None]:
    """The entries of `batch`, one at a time and none held. Arguments are checked at once."""
    options, prior = options.checked(), check_prior(prior)
    named, count = data_sets(data, by, read_options)
    folder = None if out is None else Folder.open(out)
    recipe = _Recipe(
        prior, options, folder.settle_seed(seed) if folder else choose_seed(seed), folder
    )

    def entries() -> Generator[Entry, None, None]:
        with progress_bar(progress) as show, open_workers(placement, progress) as workers:
            show("data sets", 0, count)
            for done, entry in enumerate(_in_order(named, recipe, workers), start=1):
                show("data sets", done, count)
                yield entry

    return entries()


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

    Args:
        data: paths of files, or a mapping from names to what `rjmix.fit` takes.
        prior: for all; its data-based defaults are filled in for each data set.
        by: a column whose values split each file into data sets.
        read_options: arguments of `rjmix.read`, such as `{"column": "velocity"}`.
        out: a folder that keeps each finished fit. A second run does only the rest.
        seed: with a data set's name, it decides that data set's seed.
        cores: local processes, by default one a core. With `executor`, how many workers it has.
        executor: any `concurrent.futures.Executor`. It is left open.
        scheduler: the address of a Dask scheduler.

    The other arguments are those of `rjmix.fit`.
    """
    entries = iterate(
        data,
        prior,
        Options(sweeps, burn, chains, sampler, prior_only, binning, mcse, max_sweeps),
        Placement(cores, executor, scheduler),
        by=by,
        read_options=read_options,
        out=out,
        seed=seed,
        progress=progress,
    )
    compressed, failures, batch_seed = [], {}, 0
    with closing(entries):
        for entry in entries:
            compressed.append(zlib.compress(json.dumps(entry).encode()))
            batch_seed = entry["batch_seed"]
            if "error" in entry:
                failures[entry["name"]] = entry["error"]
    return Batch(batch_seed, failures, tuple(compressed))
