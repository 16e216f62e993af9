"""What was noticed or assumed about the data.

A batch knows its finished jobs by a digest that takes in these sentences, so rewording one has
such jobs fitted again.
"""

from collections.abc import Sequence

from rjmix.findings.finding import note, warning

KEEP_GAPS = 'To use the cells that they have, give missing="keep" (--missing keep).'


def row_in_words(row: int | str) -> str:
    return f"row {row} (counted from 0)" if isinstance(row, int) else f"row {row!r:.60}"


def cell_in_words(value: float, variable: str | None, row: int | str) -> str:
    column = "" if variable is None else f" in {variable}"
    return f"{value:.10g}{column}, in {row_in_words(row)}"


@warning
def missing_rows(
    dropped: int,
    total: int,
    variables: Sequence[str],
    first: str | None = None,
    could_keep: bool = False,
) -> str:
    """`first` is the line or row of a file on which the first of them stands."""
    where = "" if first is None else f", first on {first}"
    advice = f" {KEEP_GAPS}" if could_keep else ""
    return (
        f"{dropped:,} of {total:,} rows {'was' if dropped == 1 else 'were'} left out for a missing "
        f"value in {' or '.join(variables)}{where}.{advice}"
    )


@note
def missing_cells(missing: int, cells: int) -> str:
    return (
        f"{missing:,} of {cells:,} cells are missing. They are taken as missing at random: a cell "
        "that is missing because its value was too small or too large would bias the groups."
    )


@note
def correlated_errors(columns: Sequence[str]) -> str:
    return f"The correlations between the errors are taken from {', '.join(columns)}."


@note
def zero_errors(exact: int, n: int) -> str:
    return f"{exact:,} of {n:,} errors are 0: those values are taken as exact."


@warning
def large_errors(large: int, n: int, share: float) -> str:
    return (
        f"{large:,} of {n:,} errors exceed {share:.0%} of their value. On the log scale an error "
        "is taken as error / value, which is a poor approximation for those. Give such values as "
        "limits, or fit without logs."
    )


@warning
def cut_after_rounding(edge: float, better_edge: float) -> str:
    return (
        f"The value {edge:g}, at the edge of the window, is commoner than half a step of rounding "
        "explains, and can pass for a group. If the sample was cut after it was rounded, put that "
        f"end of the truncation at {better_edge:.10g}."
    )


@warning
def far_values(rows: int, value: float, variable: str | None, row: int | str) -> str:
    cell = cell_in_words(value, variable, row)
    if rows == 1:
        found = f"One value lies far from all the rest: {cell}."
    else:
        found = f"{rows:,} rows lie far from all the rest. The farthest has {cell}."
    return (
        f"{found} Such a value can pull a mean and an sd, and widens the prior. If it stands "
        "for missing data or is a slip, leave it out."
    )
