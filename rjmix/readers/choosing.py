"""Which column the user means, by name or position, or for want of any other."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence

from rjmix._common import InputError
from rjmix.readers.numbers import MISSING, counts_rows, is_number, is_whole, resembles_number
from rjmix.readers.table import Column, Table, shorten

_INDEX_NAME = re.compile(
    r"#|row|(row|obs|rec|seq|line|case)[ _.]?(no|nr|num|number|names?|id)|n[or]\.?|idx|index"
    r"|(.*[ _.])?id|unnamed: \d+|__index_level_\d+__|\.\.\.1|x\.1"
)
_COUNT_NAMES = {"count", "counts", "n", "freq", "frequency"}


def listing(names: Sequence[str], most: int = 30) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(shorten, names[:most])) + more


def fold(name: str | None) -> str:
    """A name without the differences of case, spacing and Unicode form that a typist cannot see."""
    return " ".join(unicodedata.normalize("NFKC", name or "").casefold().split())


def find_name(file: str, names: Sequence[str], wanted: str | int, kind: str) -> int:
    """The index of a column or sheet, given its name in any case or its position from 1."""
    if isinstance(wanted, bool) or not isinstance(wanted, str | numbers.Integral):
        raise InputError(f"Give a {kind} by name or position, not {wanted!r}.")
    if isinstance(wanted, str):
        found = [index for index, name in enumerate(names) if name == wanted]
        found = found or [index for index, name in enumerate(names) if fold(name) == fold(wanted)]
        bare = [fold(re.sub(r"\s*[(\[].*[)\]]$", "", name)) for name in names]  # less its unit
        found = found or [index for index, name in enumerate(bare) if name and name == fold(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            positions = " or ".join(str(index + 1) for index in found)
            raise InputError(
                f"{file} has {len(found)} {kind}s named {wanted!r}. Give a position: {positions}."
            )
    if is_whole(str(wanted)) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"{file} has no {kind} {wanted!r}. Give a name ({listing(names)}) or a position from 1 "
        f"to {len(names)}."
    )


def note_lookalikes(table: Table, labels: Iterable[str]) -> None:
    """Point out labels of groups or chains that are kept apart by what may be a slip."""
    seen: dict[str, str] = {}
    for label in labels:
        if (other := seen.setdefault(fold(label).rstrip("."), label)) != label:
            table.notes.append(
                f"The labels {shorten(other)!a} and {shorten(label)!a} look alike, but were kept "
                "apart. Spell them the same if they are one."
            )
            return


def find_column(table: Table, wanted: str | int) -> Column:
    names = [column.name or column.label for column in table.columns]
    return table.columns[find_name(table.name, names, wanted, "column")]


def only_plausible(table: Table, taken: Sequence[Column]) -> Column:
    """The one column, apart from those `taken` for other uses, that can be the data."""
    free = [column for column in table.columns if column not in taken]
    numeric = [column for column in free if is_numeric(column)]
    plausible = [column for column in numeric if not is_named_index(column)]
    errors = [column for column in plausible if _is_error_of_another(column, plausible)]
    plausible = [column for column in plausible if column not in errors]
    counting = [column for column in plausible if counts_rows(column.sample)]
    others = [column for column in plausible if column not in counting]
    if len(others) == 1 and counting and fold(others[0].name) in _COUNT_NAMES:
        others = plausible  # values 1, 2, 3, ... beside their counts
    elif not others and len(free) == 1:
        others = counting
    if len(others) == 1:
        _note_passed_over(table, others[0], counting, errors)
        return others[0]
    if others:
        bare = table.separator is not None and len(free) > 2 and free[0].name is None
        raise InputError(
            f"{table.name} has {len(others)} numeric columns "
            f"({listing([column.label for column in others])}). Choose one with --column"
            f"{', or give --column all if they are one list' if bare and not taken else ''}."
        )
    if len(free) == 1 and not numeric:
        return free[0]  # reading it names the first cell that is no number
    raise InputError(
        f"{table.name} has no column of numbers{' but a row index' * bool(numeric)} "
        f"({listing([column.label for column in table.columns])}). Choose one with --column."
    )


def is_numeric(column: Column) -> bool:
    """A generous test: a column of "12 kg" must not be passed over for its neighbour."""
    present = [cell for cell in column.sample if cell not in MISSING]
    if not present or all(re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}", cell) for cell in present):
        return False
    meant = sum(map(resembles_number, present))
    return 2 * meant >= len(present) or 5 * sum(map(is_number, present)) >= len(present)


def is_named_index(column: Column) -> bool:
    """Whether the name is that of an index, and the cells are distinct whole numbers."""
    if column.name is None or not all(map(is_whole, column.sample)):
        return False
    if not column.name:
        return column.index == 0
    distinct = len(set(column.sample)) == len(column.sample)
    return distinct and _INDEX_NAME.fullmatch(fold(column.name)) is not None


def _is_error_of_another(column: Column, columns: Sequence[Column]) -> bool:
    """VizieR calls the error of X e_X."""
    return any(other.name and fold(column.name) == fold(f"e_{other.name}") for other in columns)


def _note_passed_over(
    table: Table, chosen: Column, counting: list[Column], errors: list[Column]
) -> None:
    for column in counting:
        if column.name and column is not chosen:
            table.notes.append(
                f"{chosen.label} was read, since {column.label} only counts the rows. "
                "--column chooses."
            )
    for column in errors:
        table.notes.append(
            f"{chosen.label} was read without errors. To use them, give --errors {column.label}."
        )
