"""Another program's posterior of k, from a table in a file or from an ArviZ object."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rjmix.base import FloatArray, InputError, PathLike
from rjmix.diagnostics.inputs import (
    LogMarginals,
    ProbabilityTable,
    Source,
    Traces,
    inferred_rounding,
)
from rjmix.findings import on_files
from rjmix.findings.finding import Finding
from rjmix.readers.binary.arrays import library_errors
from rjmix.readers.cells.numbers import MISSING, is_whole
from rjmix.readers.formats import NETCDF, as_table
from rjmix.readers.options import Format
from rjmix.readers.source import check_rows, open_source
from rjmix.readers.table.columns import fold, is_numeric, listing, note_lookalikes, only_plausible
from rjmix.readers.table.file_table import Cells, Column, FileTable

_NAMES = {
    "k": ("k",),
    "h": ("h", "kpos", "kplus", "k+", "nonempty"),
    "chain": ("chain", ".chain", "chain_id"),
    "probability": ("probability", "prob", "p", "posterior", "posterior_k"),
    "log_marginal_likelihood": ("log_marginal_likelihood", "log_evidence", "logml", "log_ml"),
    "se": ("se", "log_marginal_likelihood_se", "standard_error"),
}
_MOST_SHORT_CHAINS = 32  # more chains than this, and than draws, are an array the wrong way round
_EXPECTED = (
    "Name the columns k, h and chain for traces; k and probability for a table; or k, "
    "log_marginal_likelihood and se."
)


def read_posterior(path: PathLike, form: Format) -> tuple[Source, list[Finding]]:
    """What a file holds, and findings on what was assumed or left out."""
    with open_source(path) as source:
        if source.head().startswith(NETCDF):
            # h5py and not xarray, whose engine prints a traceback of its own for a damaged file.
            import h5py

            with library_errors(source.name, "netCDF-4"), h5py.File(source.rewound()) as file:
                return from_groups(source.name, file), []
        table = as_table(source, form, ["k"], several=True)
        return from_table(table, printed=table.row_word == "line"), list(table.notes)


def find_roles(source: str, names: Iterable[Any]) -> dict[str, int]:
    """The place among `names` of k, h, chain and so on, for those that are there."""
    folded = [fold(str(name)).replace(" ", "_") for name in names]
    roles = {}
    for role, known in _NAMES.items():
        name = next((name for name in known if name in folded), None)
        if name is not None and folded.count(name) > 1:
            raise InputError(f"{source} has {folded.count(name)} columns named {name}. Keep one.")
        if name is not None:
            roles[role] = folded.index(name)
    return roles


def from_table(table: FileTable, *, printed: bool) -> Source:
    """Tell the kind from the names of the columns. `printed` digits give a table's rounding."""
    if (nmix := _nmix_kind(table)) == "bdlog":
        return _from_bdlog(table)
    names = ["k", "h"] if nmix == "ent" else [column.name for column in table.columns]
    places = find_roles(table.name, names)
    roles = {role: table.columns[place] for role, place in places.items()} or _only_trace(table)
    if "k" not in roles:
        labels = listing([column.label for column in table.columns])
        raise InputError(f"{table.name} has no column k ({labels}). {_EXPECTED}")
    if "log_marginal_likelihood" in roles:
        numeric = [roles[role] for role in ("k", "log_marginal_likelihood", "se") if role in roles]
        return LogMarginals(*_complete_rows(table, numeric, None, whole=1).numbers)
    if "probability" in roles and len(set(roles["k"].sample)) == len(roles["k"].sample):
        return _probabilities(table, roles, printed)
    if "probability" in roles and fold(roles["probability"].name) == "probability":
        raise InputError(
            f"{table.name} gives a k more than one probability. Keep one row for each."
        )
    return _traces(table, roles)


def _only_trace(table: FileTable) -> dict[str, Column]:
    """The only column of numbers, as a trace of k."""
    try:
        column = only_plausible(table, [])
    except InputError:
        return {}
    if not all(map(is_whole, column.sample)) and len(table.columns) > 1:
        return {}
    if column.name is not None:
        table.note(on_files.column_taken_for_k(column.label))
    return {"k": column}


def _nmix_kind(table: FileTable) -> str | None:
    """Which of Nmix's traces this is, if any. Both have k, h and a third column, and no header.

    In "ent" the third is the entropy, and in "bdlog" the sweep, which is below 1 in burn-in.
    """
    if len(table.columns) != 3 or table.columns[0].name is not None:
        return None
    k, h, third = (column.sample for column in table.columns)
    if not all(map(is_whole, [*k, *h])) or len(set(k)) == len(k):
        return None
    integers = [int(cell) for cell in third if re.fullmatch(r"-?[0-9]{1,9}", cell)]
    if len(integers) == len(third) and integers == sorted(integers):
        return "bdlog"
    return None if integers else "ent"


def _from_bdlog(table: FileTable) -> Traces:
    """The sweeps after burn-in. Nmix writes a row at each change of k, or every -nsk sweeps."""
    cells = table.read(table.columns)
    k, h, sweep = cells.numbers
    steps = np.diff(sweep)
    at_changes = bool(np.all(np.abs(np.diff(k)) == 1))
    regular = steps[0] > 0 and bool(np.all(steps == steps[0]))
    if not (at_changes or regular) or not np.all(steps >= 0):
        raise InputError(
            f"{table.name} looks like Nmix's .bdlog, but its rows follow neither each change of k "
            "nor a fixed number of sweeps. Give the whole file, or the run's .ent file."
        )
    if sweep[-1] < 1:
        raise InputError(f"{table.name} ends within the burn-in. Give the run's .ent file.")
    if regular:
        return Traces([k[sweep > 0]], [h[sweep > 0]])
    check_rows(table.name, sweep[-1])
    table.note(on_files.trace_rebuilt())
    sweeps = np.arange(max(sweep[0], 1), sweep[-1] + 1)
    return Traces([k[np.searchsorted(sweep, sweeps, side="right") - 1]])


def _complete_rows(
    table: FileTable, numeric: list[Column], text: Column | None, whole: int
) -> Cells:
    """The rows with no missing number. The first `whole` columns must count components."""
    cells = table.read(numeric, text)
    missing = np.logical_or.reduce([np.isnan(values) for values in cells.numbers])
    for column, values in zip(numeric[:whole], cells.numbers, strict=False):
        bad = ~missing & ~((values >= 1) & (values < 2**31) & (values == np.floor(values)))
        if bad.any():
            at = int(np.argmax(bad))
            raise InputError(
                f"{table.at(cells.lines[at])}: {values[at]:g} in {column.label} is no number of "
                f"components, which is a whole number from 1. {_EXPECTED}"
            )
    if not missing.any():
        return cells
    table.note(table.missing_rows(cells.lines[missing], missing.size, numeric))
    labels = [cell for cell, gone in zip(cells.texts, missing, strict=False) if not gone]
    return Cells(cells.lines[~missing], [values[~missing] for values in cells.numbers], labels, {})


def _traces(table: FileTable, roles: dict[str, Column]) -> Traces:
    numeric = [roles[role] for role in ("k", "h") if role in roles]
    cells = _complete_rows(table, numeric, roles.get("chain"), whole=2)
    if len(table.columns) > 1 and len(cells.lines) > 2 and np.all(np.diff(cells.numbers[0]) > 0):
        raise InputError(f"{table.name} lists each k once, so it is no trace. {_EXPECTED}")
    chains: Sequence[Any] = [slice(None)]
    if "chain" in roles:
        members = cells.by_text()
        for label, rows in members.items():
            if label in MISSING:
                raise InputError(f"{table.at(cells.lines[rows[0]])}: the chain is missing.")
        note_lookalikes(table, members)
        chains = list(members.values())
    k, *h = ([values[rows].astype(np.int64) for rows in chains] for values in cells.numbers)
    return Traces(k, *h)


def _probabilities(table: FileTable, roles: dict[str, Column], printed: bool) -> ProbabilityTable:
    column = roles["probability"]
    cells = _complete_rows(table, [roles["k"], column], column, whole=1)
    if len(cells.lines) < len(column.sample):
        raise InputError(f"{table.name} lacks a k or a probability. Give each, if only as 0.")
    if "se" in roles:
        table.note(on_files.errors_of_probabilities_unused(roles["se"].label))
    k, probability = cells.numbers
    rounding = None
    if printed and np.isfinite(probability).all():
        notation = table.notation(column)
        # Trailing zeros, which the values have lost, show that the rounding is no coarser.
        last = max(_last_place(notation.standard(cell) or "0") for cell in cells.texts)
        rounding = inferred_rounding(probability, most=0.5 * 10.0**last)
    return ProbabilityTable(k, probability, rounding)


def _last_place(number: str) -> float:
    """The power of ten of the last printed digit of a probability."""
    digits, _, exponent = number.partition("e")
    return min(float(exponent or 0) - len(digits.partition(".")[2]), -1)


def from_groups(name: str, groups: Mapping[Any, Any]) -> Traces:
    """k and h from ArviZ's groups, or from a mapping of (chain, draw) arrays.

    rjmix's own runs keep every sweep in `traces`, and a thinned copy in `posterior`.
    """
    inner = [key for key in ("traces", "posterior") if isinstance(groups.get(key), Mapping)]
    variables = groups[inner[0]] if inner else groups
    keys = list(variables)
    roles = find_roles(name, keys)
    if "k" not in roles:
        raise InputError(
            f"{name} has no variable k in its posterior ({listing(list(map(str, keys)))}). "
            "Name the number of components k, and that of the nonempty ones h."
        )
    k, *h = (as_chains(role, variables[keys[roles[role]]]) for role in ("k", "h") if role in roles)
    return Traces(k, *h)


def as_chains(name: str, values: Any) -> list[Any]:
    """One trace, a (chain, sweep) array or a list of traces, as a list of traces."""
    axes = [_axis_name(axis) for axis in getattr(values, "dims", ())]
    if axes:
        check_rows(name, max(values.shape))
        values = np.moveaxis(np.asarray(values), axes.index("chain") if "chain" in axes else 0, 0)
    try:
        ragged = isinstance(values, list | tuple) and len(values) > 0 and np.ndim(values[0]) > 0
        chains = [np.asarray(c) for c in values] if ragged else list(np.atleast_2d(values))
    except ValueError as error:
        raise InputError(f"{name} must be one trace or a list of traces, not a mixture.") from error
    if any(chain.ndim != 1 or chain.dtype.kind not in "iuf" for chain in chains):
        raise InputError(f"{name} must hold numbers: one trace, or one for each chain.")
    longest = max(map(len, chains), default=0)
    if not axes and len(chains) > max(longest, _MOST_SHORT_CHAINS):
        if longest == 1:
            return [np.concatenate(chains)]
        raise InputError(
            f"{name} reads as {len(chains):,} chains of {longest} draws. If its columns are "
            "chains, transpose it. If they are k and h, give k as the source and h as h=."
        )
    return chains


def _axis_name(axis: Any) -> str:
    """xarray names an axis; in HDF5 the name is that of the scale attached to it."""
    return axis if isinstance(axis, str) else axis[0].name.rpartition("/")[2] if len(axis) else ""


def read_covariance(path: PathLike, k: Any, form: Format) -> FloatArray:
    """A square matrix in the order of the table's rows, with or without labels around it."""
    size = len(k)
    with open_source(path) as source:
        table = as_table(source, form, several=True)
        columns = table.columns[0 if is_numeric(table.columns[0]) else 1 :]
        columns = [column for column in columns if any(column.sample)]
        if not size <= len(columns) <= size + 1:
            raise InputError(
                f"{table.name} has {len(columns)} columns of numbers, but the covariance of "
                f"{size} probabilities has {size}."
            )
        matrix = np.column_stack(table.read(columns).numbers)
    labels = [np.asarray(k), np.arange(size), np.arange(1, size + 1)]
    if len(matrix) == size + 1 and any(np.array_equal(matrix[0, -size:], row) for row in labels):
        matrix = matrix[1:]
    if matrix.shape[1] == size + 1 and any(np.array_equal(matrix[:, 0], row) for row in labels):
        matrix = matrix[:, 1:]
    if matrix.shape != (size, size) or np.isnan(matrix).any():
        raise InputError(
            f"{table.name} must hold a full {size} by {size} matrix, a row and a column for each "
            "row of the table."
        )
    return matrix
