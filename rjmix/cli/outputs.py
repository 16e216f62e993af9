"""The files that a command writes: checked before any work, and written after it."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rjmix
from rjmix.base import InputError, check_writable, whole_number
from rjmix.cli import terminal
from rjmix.cli.options import Results
from rjmix.model.observations import Observations, given_as_intervals
from rjmix.report import text

if TYPE_CHECKING:
    from rjmix.api.fit import Fit
    from rjmix.summaries.groups import Groups
    from rjmix.summaries.peaks import Peaks


def _identity(path: str) -> object:
    """Equal for two names of one file, links and redirected standard input included."""
    with suppress(OSError, ValueError, AttributeError):
        status = os.fstat(sys.stdin.fileno()) if path == "-" else Path(path).stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def same_file(first: str, second: str) -> bool:
    return _identity(first) == _identity(second)


def check_outputs(inputs: Sequence[str], **outputs: str | None) -> None:
    """Refuse a path that cannot be written, or that would replace an input or another output."""
    uses = {_identity(path): "an input file" for path in inputs}
    for option, path in outputs.items():
        if path is None:
            continue
        if path in ("", "-") or path.endswith(("/", os.sep)):
            raise InputError(f"--{option} needs the name of a file, not {path!r}.")
        if (identity := _identity(path)) in uses:
            raise InputError(f"--{option} {path} is also {uses[identity]}. Choose another name.")
        uses[identity] = f"the file of --{option}"
        check_writable(path)


def _files(results: Results) -> Mapping[str, str | None]:
    """The paths to write, by the names of their options."""
    kinds = (
        "report",
        "peaks",
        "peak_memberships",
        "components",
        "memberships",
        "cutoffs",
        "density",
    )
    return {kind.replace("_", "-"): getattr(results, kind) for kind in kinds}


def check_results(results: Results, inputs: Sequence[str], out: str | None = None) -> None:
    files = _files(results)
    for option, number, uses in (
        ("--groups", results.groups, ("report", "components", "memberships", "cutoffs")),
        ("--peak-count", results.peak_count, ("report", "peaks", "peak-memberships", "cutoffs")),
    ):
        if number is not None:
            whole_number(option, number)
            if all(files[use] is None for use in uses):
                listed = f"--{', --'.join(uses[:-1])} or --{uses[-1]}"
                raise InputError(f"{option} goes with {listed}. Add one.")
    check_outputs(inputs, out=out, **files)


def present(fit: Fit, results: Results, source: str | None, failures: Sequence[str] = ()) -> None:
    """Write a fit's files and print its summary. A file that fails costs nothing else."""
    summary, failed = fit.summary(), list(failures)
    terminal.warn(*summary["warnings"])
    writers = _writers(fit, results, source)
    try:
        for option, path in _files(results).items():
            if path is not None:
                failed += _attempt(writers[option], path)
    finally:
        terminal.answer(summary, text.fit_summary, results.json)
    if failed:
        raise InputError(" ".join(dict.fromkeys(failed)))


def _attempt(writer: Callable[[str], None], path: str) -> list[str]:
    try:
        writer(path)
    except InputError as error:
        return [str(error) if path in str(error) else f"{path} is not written. {error}"]
    return []


def _writers(fit: Fit, results: Results, source: str | None) -> dict[str, Callable[[str], None]]:
    @cache
    def groups() -> Groups:
        found = fit.groups(results.groups)
        terminal.warn(*found.warnings)
        return found

    @cache
    def peaks() -> Peaks:
        found = fit.peaks(results.peak_count)
        terminal.warn(*found.warnings)
        return found

    def report(path: str) -> None:
        rjmix.write_report(fit, path, source=source, h=results.groups, peaks=results.peak_count)

    def cutoffs() -> Any:
        import pandas as pd

        return pd.concat({"peaks": peaks().cutoffs, "groups": groups().cutoffs}, names=["between"])

    def writer(table: Callable[[], Any], kind: str) -> Callable[[str], None]:
        return lambda path: write_table(table(), path, kind)

    tables: dict[str, Callable[[], Any]] = {
        "peaks": lambda: peaks().components,
        "peak-memberships": lambda: _with_values(peaks().memberships, fit.observations),
        "components": lambda: groups().components,
        "memberships": lambda: _with_values(groups().memberships, fit.observations),
        "cutoffs": cutoffs,
        "density": fit.density,
    }
    return {"report": report} | {kind: writer(table, kind) for kind, table in tables.items()}


def _with_values(memberships: Any, data: Observations) -> Any:
    """Memberships with each row's value, by which to check a join to the input."""
    table = memberships.add_prefix(f"{memberships.columns.name}_").rename_axis(columns=None)
    if not any(table.index.names):
        table.index = table.index.to_flat_index().rename("row")
    given = given_as_intervals(data)
    return table.assign(
        **({"lower": data.lower, "upper": data.upper} if given else {"value": data.x})
    )


def write_table(table: Any, path: str, kind: str) -> None:
    """Write a data frame as CSV. `kind` is a key of `overwriting.TABLE_HEADERS`."""
    from rjmix.report.tables import write_csv

    write_csv(table, path, kind)
