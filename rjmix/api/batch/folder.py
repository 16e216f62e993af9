"""The output folder of a batch: a saved run and a summary for each finished data set."""

import hashlib
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rjmix.api.batch.jobs import Job, name_digest
from rjmix.base import VERSION, InputError, PathLike, check_writable, whole_number
from rjmix.model.data.observations import sample_of
from rjmix.model.data.saved_observations import to_saved
from rjmix.runs import storage
from rjmix.runs.options import choose_seed
from rjmix.runs.overwriting import RunFile, overwrite
from rjmix.summaries.assessment import Assessment

_SEED_FILE = "rjmix-batch.json"
_LONGEST_STEM = 60


def file_stem(name: str) -> str:
    """A stem that every file system takes. Its digest parts names that read or fold alike."""
    readable = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:_LONGEST_STEM] or "data"
    return f"{readable}-{name_digest(name).hex()[:16]}"


def _fingerprint(job: Job) -> str:
    columns, description = to_saved(sample_of(job.observations))
    inputs = [description, storage.prior_to_saved(job.prior), asdict(job.options), job.seed]
    return storage.checksum(json.dumps(inputs), {"observations": columns})


def _write_json(path: Path, value: dict[str, Any]) -> None:
    def has_our_keys(old: Path, new: Path) -> bool:
        found = json.loads(old.read_bytes())
        return isinstance(found, dict) and found.keys() == value.keys()

    with overwrite(path, "a batch's record", has_our_keys) as scratch:
        scratch.write_text(json.dumps(value, allow_nan=False), encoding="ascii")


class Folder:
    """Where a batch keeps its finished fits. It is made if need be, and must be writable."""

    def __init__(self, path: PathLike) -> None:
        self.path = storage.check_path(path)
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. A batch writes into a folder.")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {self.path}: {error.strerror}.") from None
        check_writable(self.path / _SEED_FILE)

    def settle_seed(self, seed: int | None) -> int:
        """Record and return the given seed, or else that of the last batch here, or a new one."""
        record = self.path / _SEED_FILE
        if seed is None and record.exists():
            try:
                return whole_number("seed", json.loads(record.read_bytes())["seed"], least=0)
            except (OSError, ValueError, LookupError, TypeError):
                raise InputError(f"{record} is damaged. Give a seed, or delete it.") from None
        seed = choose_seed(seed)
        _write_json(record, {"seed": seed})
        return seed

    def run_file(self, name: str) -> Path:
        """Where the saved run of this data set belongs."""
        return self.path / f"{file_stem(name)}.nc"

    def recall(self, job: Job) -> dict[str, Any] | None:
        """The summary of this very job, if it was finished here and its run is still whole."""
        run = self.run_file(job.name)
        try:
            note = json.loads(run.with_suffix(".json").read_bytes())
            if note["inputs"] != _fingerprint(job):
                return None
            unchanged = note["run"] == hashlib.sha256(run.read_bytes()).hexdigest()
            if unchanged and note["summary"]["version"] == VERSION:
                return dict(note["summary"])
            # The summary may be an older release's. Or the user has resumed this run since, and a
            # longer run must not be replaced.
            longer = storage.load_run(run)
            return Assessment(longer).summary() if longer.record.settings.seed == job.seed else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def keep(self, job: Job, summary: dict[str, Any], saved: bytes) -> None:
        """Write the run, then the note that marks it as finished."""
        run = self.run_file(job.name)
        note = run.with_suffix(".json")
        # Were the batch killed between the run and its note, an older note must not vouch for it.
        if note.exists():
            _write_json(note, {"inputs": None, "run": None, "summary": None})
        RunFile(run).write(saved)
        digest = hashlib.sha256(saved).hexdigest()
        _write_json(note, {"inputs": _fingerprint(job), "run": digest, "summary": summary})
