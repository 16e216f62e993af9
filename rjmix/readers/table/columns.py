"""Which column the user means, by name or position, or for want of any other."""

import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import permutations

from rjmix.base import InputError
from rjmix.findings import on_files
from rjmix.readers.cells.annotated import DATE, is_numeral, resembles_number, unread_form
from rjmix.readers.cells.numbers import MISSING, counts_rows, is_number, is_placeholder, is_whole
from rjmix.readers.table.file_table import Column, FileTable, shorten
from rjmix.readers.table.units import without_unit

_INDEX_NAME = re.compile(
    r"#|row|(row|obs|rec|seq|line|case)[ _.]?(no|nr|num|number|names?|id)|n[or]\.?|idx|index"
    r"|(.*[ _.])?id|unnamed: \d+|__index_level_\d+__|\.\.\.1|x\.1"
)
_LABEL_NAME = re.compile(
    r"((.*[ _.])?(id|name|code|label|no\.?|nr|number)|sample|specimen|subject|patient|participant"
    r"|runner|bib|tag|serial|site|station|well|plot|ra|dec?)(j2000)?( ?[(\[].*)?"
)
_TIME_OF_DAY = re.compile(r"[012]\d:\d\d(:\d\d)?")
_CODE = re.compile(r"[^\W\d_]\d|_")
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
        bare = (fold(without_unit(name)) for name in names)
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
    if names.count(str(wanted)) == 1:  # a year, say, given as a number
        return names.index(str(wanted))
    raise InputError(
        f"{file} has no {kind} {wanted!r}. Give a name ({listing(names)}) or a position from 1 "
        f"to {len(names)}."
    )


def note_lookalikes(table: FileTable, labels: Iterable[str]) -> None:
    """Point out labels of groups or chains that are kept apart by what may be a slip."""
    seen: dict[str, str] = {}
    for label in labels:
        if (other := seen.setdefault(fold(label).rstrip("."), label)) != label:
            table.note(on_files.similar_labels(shorten(other), shorten(label)))
            return


def find_column(table: FileTable, wanted: str | int) -> Column:
    names = [column.name or column.label for column in table.columns]
    return table.columns[find_name(table.name, names, wanted, "column")]


def correlation_columns(
    table: FileTable, measured: Sequence[Column]
) -> dict[tuple[int, int], Column]:
    """By the places of two variables a and b, the column `a_b_corr` or `b_a_corr`, as Gaia has."""
    by_name = {fold(without_unit(each.name or "")): each for each in table.columns}
    names = [fold(without_unit(each.name or "")) for each in measured]
    return {
        (min(i, j), max(i, j)): column
        for i, j in permutations(range(len(names)), 2)
        if (column := by_name.get(f"{names[i]}_{names[j]}_corr"))
    }


def _numeric(columns: Sequence[Column]) -> tuple[list[Column], list[Column], list[Column]]:
    """The columns of measurements, those that count the rows, and those of errors."""
    plausible = [column for column in columns if is_numeric(column) and not is_named_index(column)]
    error_names = {fold(f"e_{column.name}") for column in plausible if column.name}  # as in VizieR
    others, counting, errors = list[Column](), list[Column](), list[Column]()
    for column in plausible:
        if fold(column.name) in error_names:
            errors.append(column)
        else:
            (counting if counts_rows(column.sample) else others).append(column)
    return others, counting, errors


def all_plausible(table: FileTable, taken: Sequence[Column]) -> list[Column]:
    """Every column, apart from those `taken` for other uses, that can be data."""
    free = [column for column in table.columns if column not in taken]
    chosen = [column for column in _numeric(free)[0] if not _is_identifier(column)]
    if not chosen:
        return [only_plausible(table, taken)]
    if len(chosen) < len(free):
        table.note(on_files.columns_chosen([column.label for column in chosen]))
    return chosen


def _is_identifier(column: Column) -> bool:
    return all(map(is_whole, _present(column))) and names_labels(column.name)


def names_labels(name: str | None) -> bool:
    return _LABEL_NAME.fullmatch(fold(name)) is not None


def only_plausible(table: FileTable, taken: Sequence[Column]) -> Column:
    """The one column, apart from those `taken` for other uses, that can be the data."""
    free = [column for column in table.columns if column not in taken]
    others, counting, errors = _numeric(free)
    unread = [column for column in free if not is_numeric(column) and _holds_unread_values(column)]
    if len(others) == 1 and counting and fold(others[0].name) in _COUNT_NAMES:
        others = [*counting, *others]  # values 1, 2, 3, ... beside their counts
    elif not others and len(free) == 1:
        return free[0]  # if it holds no numbers, reading it names the first cell
    elif not others and len(unread) == 1:
        return unread[0]
    if len(others) == 1:
        for column in unread:
            _check_passed_over(table, others[0], column)
        for column in counting:
            if column.name:
                table.note(on_files.index_passed_over(others[0].label, column.label))
        for column in errors:
            table.note(on_files.errors_passed_over(others[0].label, column.label))
        return others[0]
    if others:
        bare = table.separator is not None and len(free) > 2 and free[0].name is None
        raise InputError(
            f"{table.name} has {len(others)} numeric columns "
            f"({listing([column.label for column in others])}). Choose one with --column"
            f"{', or give --column all if they are one list' if bare and not taken else ''}."
            f"{next(filter(None, map(_why_unread, others[:30])), '')}"
            " To fit several together, list them in --columns."
        )
    index = " but a row index" if any(map(is_numeric, free)) else ""
    raise InputError(
        f"{table.name} has no column of numbers{index} "
        f"({listing([column.label for column in table.columns])}). Choose one with --column."
        f"{next(filter(None, map(_why_unread, unread)), '')}"
    )


def _present(column: Column) -> list[str]:
    return [cell for cell in column.sample if cell not in MISSING]


def _holds_unread_values(column: Column) -> bool:
    """Whether a column that is not numeric may yet be the data, as times, ranges or "n.d." are."""
    cells = _present(column)
    meant = [cell for cell in cells if is_numeral(cell) or re.search(r"\b\d+[.,]\d", cell)]
    meant = [cell for cell in meant if unread_form(cell) or not _CODE.search(cell)]
    return bool(meant) and 2 * (len(meant) + sum(map(is_placeholder, cells))) >= len(cells)


def _why_unread(column: Column) -> str:
    """A sentence on the first cell of a column, if it is a time, a range or the like."""
    cell = next(iter(_present(column)), "")
    advice = unread_form(cell)
    return f" {column.label} starts with {cell!r}. {advice}" if advice else ""


def _check_passed_over(table: FileTable, chosen: Column, other: Column) -> None:
    """Refuse to take what may be an identifier in place of values that cannot be read.

    The `other` column can be passed over if it labels the rows, as the dates of a series do.
    """
    if names_labels(other.name):
        return
    cells, own = _present(other), _present(chosen)
    leads, is_date = other.index < chosen.index, DATE.fullmatch(cells[0]) is not None
    distinct_whole = all(map(is_whole, own)) and len(set(own)) == len(own)
    parts = [[int(part[:18]) for part in re.findall(r"\d+", cell)] for cell in cells]
    in_order = parts == sorted(parts)
    if any(re.fullmatch(r"\d+-\d+", c) and p[0] > p[1] for c, p in zip(cells, parts, strict=True)):
        return  # codes such as 2-1, which are no ranges
    is_clock = in_order and all(map(_TIME_OF_DAY.fullmatch, cells))
    is_class = 2 * len(set(cells)) <= len(cells)
    is_key = leads and (in_order or not unread_form(cells[0]))
    if _is_identifier(chosen) or not (is_date or is_clock or is_class or is_key):
        raise InputError(
            f"{table.name}: the data may be {chosen.label} or {other.label}. Choose one with "
            f"--column.{_why_unread(other) or f' {other.label} cannot be read as numbers.'}"
        )
    if (distinct_whole and not leads) if is_date else (distinct_whole or not leads):
        table.note(on_files.text_passed_over(chosen.label, other.label, shorten(cells[0])))


def is_numeric(column: Column) -> bool:
    """A generous test: a column of "12 kg" must not be passed over for its neighbour."""
    present = _present(column)
    if all(map(DATE.fullmatch, present)):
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
