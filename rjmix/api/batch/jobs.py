"""The data sets of a batch: their names and seeds, and the fitting of one on a worker."""

import hashlib
import inspect
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rjmix.base import InputError
from rjmix.model.data.observations import Observations, as_observations
from rjmix.model.prior import Prior
from rjmix.readers.observations import read, read_groups
from rjmix.runs import storage
from rjmix.runs.driver import new_run
from rjmix.runs.options import Options
from rjmix.summaries.assessment import Assessment

Named = Iterator[tuple[str, Observations | Exception]]


@dataclass(frozen=True)
class Job:
    """All that a worker needs, so that it need share no disk with the caller."""

    position: int
    name: str
    observations: Observations
    prior: Prior
    options: Options
    seed: int
    keep: bool


@dataclass(frozen=True)
class Outcome:
    """A fit's summary, or an `error`; and the bytes of its saved run, if that is to be kept."""

    summary: dict[str, Any]
    saved: bytes | None = None


def failure(error: BaseException) -> Outcome:
    """The outcome of a data set that could not be fitted."""
    plain = isinstance(error, InputError)
    return Outcome({"error": str(error) if plain else f"{type(error).__name__}: {error}"})


def run_job(job: Job, progress: bool | None = False) -> Outcome:
    """Fit one data set on one core. Only a lost worker makes its future raise."""
    try:
        driver = new_run(job.observations, job.prior, job.options, job.seed)
        run = driver.sample(1, progress, bar=False)
        saved = storage.encode(run, pointwise=False) if job.keep else None
        return Outcome(Assessment(run).summary(), saved)
    except Exception as error:
        return failure(error)


def load_sampler(job: Job, progress: bool | None) -> None:
    """Make one sweep, so that the sampler is compiled and cached when the workers need it."""
    options = replace(job.options, sweeps=1, burn=0, chains=1, mcse=None, max_sweeps=None)
    new_run(job.observations, job.prior, options, 0).sample(1, progress, bar=False)


def name_digest(text: str) -> bytes:
    """SHA-256 of a name, also of one from a file system that is not valid Unicode."""
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).digest()


def seed_for(name: str, seed: int) -> int:
    """A data set's seed, below 2^53, from the batch's seed and its name alone."""
    return int.from_bytes(name_digest(f"{seed}:{name}")[:8], "big") >> 11


def _from_mapping(data: Mapping[Any, Any]) -> Named:
    for key in data:
        try:  # a mapping may load its values on demand, and fail at that
            yield str(key), as_observations(data[key])
        except Exception as error:
            yield str(key), error


def _as_paths(data: Any) -> list[str]:
    given = [data] if isinstance(data, str | os.PathLike) else data
    is_table = hasattr(data, "columns")
    listed: list[Any] = list(given) if isinstance(given, Iterable) and not is_table else [None]
    if not all(isinstance(path, str | os.PathLike) for path in listed):
        raise InputError(
            "A batch takes paths of files, or a mapping from names to data. For a data frame, "
            "give dict(list(frame.groupby(BY)[COLUMN]))."
        )
    return [os.fspath(path) for path in listed]


def _from_files(paths: list[str], by: str | int | None, options: Mapping[str, Any]) -> Named:
    uses = Counter(Path(path).name for path in paths)
    for path in paths:
        name = Path(path).name if uses[Path(path).name] == 1 else path
        try:
            if by is None:
                yield name, read(path, **options)
            else:
                for group, observations in read_groups(path, by, **options):
                    yield (group if len(paths) == 1 else f"{name}:{group}"), observations
        except Exception as error:
            yield name, error


def data_sets(
    data: Any, by: str | int | None, read_options: Mapping[str, Any]
) -> tuple[Named, int | None]:
    """The named data sets, each read only when its turn comes, and their number if known."""
    if isinstance(data, Mapping):
        if by is not None or read_options:
            raise InputError("by and read_options are for files, but the data is a mapping.")
        names, named = list(map(str, data)), _from_mapping(data)
    else:
        names = _as_paths(data)
        try:
            inspect.signature(read).bind("", **read_options)
        except TypeError as error:
            raise InputError(f"read_options must hold arguments of rjmix.read: {error}.") from None
        named = _from_files(names, by, read_options)
    if not names:
        raise InputError("The batch is empty. Give at least one file or data set.")
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"{name} is given {times} times. Each data set needs its own name.")
    return named, len(names) if by is None else None
