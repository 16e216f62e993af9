"""The files that a command writes: checked before any work, and written after it."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import rjmix
from rjmix.base import InputError, check_writable, listed, whole_number
from rjmix.cli import terminal
from rjmix.cli.options import GroupResults, Results
from rjmix.report import text

_OF_PEAKS, _OF_GROUPS = ("peaks", "peak-memberships"), ("components", "memberships")
_OUTPUTS = ("report", *_OF_PEAKS, *_OF_GROUPS, "cutoffs", "density")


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


def _files(results: Results | GroupResults) -> Mapping[str, str | None]:
    """The paths to write, by the names of their options."""
    given = {name.replace("_", "-"): value for name, value in vars(results).items()}
    return {option: given[option] for option in _OUTPUTS if option in given}


def check_results(
    results: Results | GroupResults, inputs: Sequence[str], out: str | None = None
) -> None:
    files = _files(results)
    for option, number, uses in (
        ("--groups", results.groups, ("report", *_OF_GROUPS, "cutoffs")),
        ("--peak-count", vars(results).get("peak_count"), ("report", *_OF_PEAKS, "cutoffs")),
    ):
        if number is not None:
            whole_number(option, number)
            if all(files[use] is None for use in uses):
                flags = listed([f"--{use}" for use in uses], "or")
                raise InputError(f"{option} goes with {flags}. Add one.")
    check_outputs(inputs, out=out, **files)


def check_cutoffs(results: Results | GroupResults, model: Any) -> None:
    from rjmix.model.features import Feature

    if results.cutoffs is not None:
        model.require(Feature.CUTOFFS)


def present(
    result: Any, results: Results | GroupResults, source: str | None, failures: Sequence[str] = ()
) -> None:
    """Write a result's files and print its summary. A file that fails costs nothing else."""
    summary, failed = result.summary(), list(failures)
    terminal.caution(summary["findings"])
    if isinstance(results, Results):
        write, layout = _writer(result, results, source), text.fit_summary
    else:
        write, layout = _group_writer(result, results, source), text.cluster_summary
    try:
        for option, path in _files(results).items():
            try:
                if path is not None:
                    write(option, path)
            except InputError as error:
                named = str(path) in str(error)
                failed.append(str(error) if named else f"{path} is not written. {error}")
    finally:
        terminal.answer(summary, layout, results.json)
    if failed:
        raise InputError(" ".join(dict.fromkeys(failed)))


def _writer(fit: rjmix.Fit, results: Results, source: str | None) -> Callable[[str, str], None]:
    """What writes the file of an option. The peaks and the groups are each found once."""

    @cache
    def found(what: str) -> Any:
        result = fit.peaks(results.peak_count) if what == "peaks" else fit.groups(results.groups)
        terminal.warn(*result.warnings)
        return result

    def write(option: str, path: str) -> None:
        from rjmix.api.fit import assessment_of
        from rjmix.report import csv_files

        if option == "report":
            rjmix.write_report(fit, path, source=source, h=results.groups, peaks=results.peak_count)
            return
        run, of = assessment_of(fit).run, "peaks" if option in _OF_PEAKS else "groups"
        if option == "cutoffs":
            table = csv_files.all_cutoffs(found("peaks").cutoffs, found("groups").cutoffs)
        elif option.endswith("memberships"):
            table = csv_files.with_values(found(of).memberships, run.model.sample.data)
        else:
            table = fit.density() if option == "density" else found(of).components
        csv_files.write_csv(table, path, option, run.progress)

    return write


def _group_writer(
    result: Any, results: GroupResults, source: str | None
) -> Callable[[str, str], None]:
    """The same for the result of `cluster`."""
    found = cache(lambda: result.groups(results.groups))

    def write(option: str, path: str) -> None:
        from rjmix.api.fit import assessment_of
        from rjmix.report import csv_files

        terminal.warn(*found().warnings)
        if option == "report":
            rjmix.write_report(result, path, source=source, groups=results.groups)
            return
        run, table = assessment_of(result.fit).run, getattr(found(), option)
        if option == "memberships":
            labels = table.idxmax(axis=1).to_numpy()
            table = csv_files.with_values(table, run.model.sample.data)
            table.insert(0, "group", labels)
        csv_files.write_csv(table, path, option, run.progress)

    return write
