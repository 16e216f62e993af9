"""The traces in Nmix's .ent and .bdlog files, which have three columns and no header."""

import re

import numpy as np

from rjmix.base import InputError
from rjmix.diagnostics.inputs import Traces
from rjmix.readers.numbers import is_whole
from rjmix.readers.source import check_rows
from rjmix.readers.table import Table


def output_kind(table: Table) -> str | None:
    """After k and h, "ent" has the entropy, and "bdlog" the sweep, which is below 1 in burn-in."""
    if len(table.columns) != 3 or table.columns[0].name is not None:
        return None
    k, h, third = (column.sample for column in table.columns)
    if not all(map(is_whole, [*k, *h])) or len(set(k)) == len(k):
        return None
    integers = [int(cell) for cell in third if re.fullmatch(r"-?[0-9]{1,9}", cell)]
    if len(integers) == len(third) and integers == sorted(integers):
        return "bdlog"
    return None if integers else "ent"


def from_bdlog(table: Table) -> Traces:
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
    table.note(
        "This .bdlog lists the changes of k, from which k at each sweep was rebuilt. It misses "
        "the changes of h between them: to test h as well, give the run's .ent file."
    )
    sweeps = np.arange(max(sweep[0], 1), sweep[-1] + 1)
    return Traces([k[np.searchsorted(sweep, sweeps, side="right") - 1]])
