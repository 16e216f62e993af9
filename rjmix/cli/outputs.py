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
from rjmix.cli.options import Results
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


def _files(results: Results) -> Mapping[str, str | None]:
    """The paths to write, by the names of their options."""
    return {option: getattr(results, option.replace("-", "_")) for option in _OUTPUTS}


def check_results(results: Results, inputs: Sequence[str], out: str | None = None) -> None:
    files = _files(results)
    for option, number, uses in (
        ("--groups", results.groups, ("report", *_OF_GROUPS, "cutoffs")),
        ("--peak-count", results.peak_count, ("report", *_OF_PEAKS, "cutoffs")),
    ):
        if number is not None:
            whole_number(option, number)
            if all(files[use] is None for use in uses):
                flags = listed([f"--{use}" for use in uses], "or")
                raise InputError(f"{option} goes with {flags}. Add one.")
    check_outputs(inputs, out=out, **files)


def check_cutoffs(results: Results, model: Any) -> None:
    from rjmix.model.features import Feature

    if results.cutoffs is not None:
        model.require(Feature.CUTOFFS)


def present(
    fit: rjmix.Fit, results: Results, source: str | None, failures: Sequence[str] = ()
) -> None:
    """Write a fit's files and print its summary. A file that fails costs nothing else."""
    summary, failed = fit.summary(), list(failures)
    terminal.caution(summary["findings"])
    write = _writer(fit, results, source)
    try:
        for option, path in _files(results).items():
            try:
                if path is not None:
                    write(option, path)
            except InputError as error:
                named = str(path) in str(error)
                failed.append(str(error) if named else f"{path} is not written. {error}")
    finally:
        terminal.answer(summary, text.fit_summary, results.json)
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
        from rjmix.model.data.observations import sample_of
        from rjmix.report import csv_files

        if option == "report":
            rjmix.write_report(fit, path, source=source, h=results.groups, peaks=results.peak_count)
            return
        of = "peaks" if option in _OF_PEAKS else "groups"
        if option == "cutoffs":
            table = csv_files.all_cutoffs(found("peaks").cutoffs, found("groups").cutoffs)
        elif option.endswith("memberships"):
            table = csv_files.with_values(found(of).memberships, sample_of(fit.observations).data)
        else:
            table = fit.density() if option == "density" else found(of).components
        csv_files.write_csv(table, path, option)

    return write
