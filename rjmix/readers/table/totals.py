"""Rows of totals or means: known by their labels as a grid is read, and then by arithmetic."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rjmix.base import FloatArray, IntArray
from rjmix.findings import on_files
from rjmix.readers.cells.numbers import is_number
from rjmix.readers.table.file_table import Block, FileTable, shorten

TOTAL = re.compile(
    r"(grand )?(total[set]?|totaal|sum|summe|(ins)?gesamt(summe|ergebnis)?|somme|razem|итого|всего"
    r"|[合総总][計计]|합계|mean|median|average|avg|mittelwert|durchschnitt|moyenne|promedio|média"
    r"|gemiddelde|среднее|平均)([ :(].*)?",
    re.IGNORECASE,
)
# These may also name a row of data, so they only lend weight to the arithmetic.
MAYBE_TOTAL = re.compile(rf"{TOTAL.pattern}|(over)?all|media(na)?|s[ou]mm?a|[Σ∑Ø]", re.IGNORECASE)
_STATISTIC_NAME = re.compile(
    r"(n|count|min(imum)?|max(imum)?|range|var(iance)?|cv"
    r"|s\.?[de]\.?m?|st(d|andard)?\.? ?(dev|err).*):?",
    re.IGNORECASE,
)
_SUBTOTALS = ("Total", "TOTAL", "total", "Sum", "Mean", "Average")  # as a label, or at its end
_LABEL_COLUMNS = 3
_LONGEST_FOOTER = 12
_LEAST_ROWS = 3
_COINCIDENCE = 1e-4  # a row is no data if data would match this well less often than this
_SUSPICIOUS = 1e-3  # up to this, a row of several values is kept with a warning
_UNUSUAL = 1e-3  # the chance allowed for a row of data that looks like a total in another way

Statistic = Callable[[FloatArray], Any]
# Data seldom equal the first four by chance. The others only follow along, as in a summary.
_STATISTICS: list[Statistic] = [
    *(np.sum, np.mean, np.median, partial(np.std, ddof=1)),
    *(np.min, np.max, len, np.std, partial(np.var, ddof=1)),
    *(partial(np.quantile, q=share) for share in (0.25, 0.75)),
    lambda x: x.std(ddof=1) / np.sqrt(x.size),
]
_LONG = 20_000  # above this many rows, only the sum and the mean are worth their time


def without_footer(table: FileTable, first_row: list[str]) -> FileTable:
    """The table less a labelled footer. Reading it marks the other lines that may be totals."""
    width = len(first_row)
    if width == 1:
        return table
    margin = next((at for at, cell in enumerate(first_row) if cell), 0)
    leading = range(min(margin + _LABEL_COLUMNS, width))
    words = [at for at, cell in enumerate(first_row) if cell and not is_number(cell)]
    labelling = list(dict.fromkeys([*leading, *words[-1:], width - 1]))

    def data(block: Block, stop: int | None = None) -> Block:
        cells = [column[:stop] for column in block.cells]
        for labels in cells[: len(labelling)]:
            if any(map("".join(labels).__contains__, _SUBTOTALS)):
                pairs = zip(block.lines, map(str, labels), strict=False)
                table.marked_lines.update(pair for pair in pairs if pair[1].endswith(_SUBTOTALS))
        return Block(block.lines[:stop], cells[len(labelling) :])

    def blocks(wanted: list[int]) -> Iterator[Block]:
        held = None
        for block in table.blocks([*labelling, *wanted]):
            if held is not None and len(block.lines) < _LONGEST_FOOTER:  # a footer is judged whole
                cells = [[*a, *b] for a, b in zip(held.cells, block.cells, strict=True)]
                held = Block([*held.lines, *block.lines], list(cells))
            elif block.lines:
                if held is not None:
                    yield data(held)
                held = block
        if held is None:
            return
        rows = zip(*held.cells[: len(leading)], strict=True)
        labels = [next(filter(None, map(str.strip, cells)), "") for cells in rows]
        stop = _footer_start(Block(held.lines, held.cells[len(labelling) :]), labels)
        for line, label in zip(held.lines[stop:], labels[stop:], strict=True):
            table.note(on_files.footer_left_out(line, shorten(label)))
        for index, labelled in zip(labelling, held.cells, strict=False):
            last = list(map(str.strip, labelled[-4 * _LONGEST_FOOTER :]))
            is_label = (index in words or index == margin) and 4 * last.count("") < len(last)
            for line, cell in zip(held.lines[-len(last) :], last, strict=True):
                names_statistic = MAYBE_TOTAL.fullmatch(cell) or _STATISTIC_NAME.fullmatch(cell)
                if (names_statistic and last.count(cell) == 1) or (is_label and not cell):
                    table.marked_lines.setdefault(line, cell)
        yield data(held, stop)

    return replace(table, blocks=blocks)


def _footer_start(block: Block, labels: list[str]) -> int:
    """Where the last rows begin that are statistics or remarks, if one is plainly a total."""
    start = len(block.lines)
    for at in range(len(labels) - 1, max(len(labels) - _LONGEST_FOOTER, 0), -1):
        label = labels[at]
        if label and labels.count(label) > 1:  # the name of a group
            break
        if TOTAL.fullmatch(label):
            start = at
        elif _STATISTIC_NAME.fullmatch(label):
            # SD may be South Dakota, so above the total it counts only after a blank line.
            if start < len(labels) and block.lines[at] > block.lines[at - 1] + 1:
                start = at
        elif start < len(labels) or any(is_number(str(cells[at])) for cells in block.cells):
            break
    return start


def without_totals(table: FileTable, columns: Sequence[FloatArray], lines: IntArray) -> range:
    """The rows of data. What is left out, or kept though it looks like a total, is noted."""
    data, doubtful = _data_rows(columns, lines, table.marked_lines)
    if totals := [*lines[: data.start].tolist(), *lines[data.stop :].tolist()]:
        table.note(on_files.totals_left_out(totals))
    for line, label in sorted(table.marked_lines.items()):
        if label.endswith(_SUBTOTALS) and line in lines[data.start : data.stop]:
            table.note(on_files.subtotals_read(line, label))
            break
    # A few rows below the only blank line are often results.
    last = lines[: data.stop][-4 * _LONGEST_FOOTER :]
    gaps = np.flatnonzero(np.diff(last) > 1) + 1
    if table.is_grid and len(gaps) == 1 and len(last) - gaps[0] <= min(3, len(last) // 8):
        table.note(on_files.last_rows_apart(int(last[gaps[0]])))
    elif doubtful < data.stop:
        table.note(on_files.totals_read(int(lines[doubtful])))
    return data


@np.errstate(all="ignore")
def _data_rows(
    columns: Sequence[FloatArray], lines: IntArray, marked: Mapping[int, str]
) -> tuple[range, int]:
    """All but a total on top or statistics at the foot; and where doubtful ones start."""
    finite = [column[np.isfinite(column)] for column in columns]

    def above(row: int) -> list[FloatArray]:
        below = (np.isfinite(column[row:]).sum() for column in columns)
        return [values[: values.size - n] for values, n in zip(finite, below, strict=True)]

    def cells(row: int, rest: list[FloatArray]) -> list[tuple[float, FloatArray]]:
        return [(c[row], r) for c, r in zip(columns, rest, strict=True) if np.isfinite(c[row])]

    statistics = _STATISTICS if lines.size < _LONG else _STATISTICS[:2]
    stop = doubtful = lines.size
    # The shortest footer goes first, or it would take along data that equal a median or a minimum.
    for start in range(stop - 1, max(stop - _LONGEST_FOOTER - 1, stop // 2), -1):
        rest = above(start)
        footer = [cells(row, rest) for row in range(start, stop)]
        # Max may be a person, so such a label earns a warning, but lends no weight.
        label = marked.get(lines[start])
        has_mark = label is not None and not _STATISTIC_NAME.fullmatch(label)
        is_marked = has_mark or lines[start] > lines[start - 1] + 1
        is_total = has_mark and any(_is_near_sum(*cell) for cell in footer[0])
        if footer[0] and all(_chance(row, statistics) <= 1 for row in footer[is_total:]):
            chances = [_chance(row, statistics[:4]) for row in footer]
            chances[0] *= _UNUSUAL if is_marked else 1
            if is_total or min(chances) < _COINCIDENCE:
                stop = start
            elif label is not None or (len(footer[0]) > 1 and chances[0] < _SUSPICIOUS):
                doubtful = start
        elif footer[0] and label is not None and all(_is_subtotal(*cell) for cell in footer[0]):
            doubtful = start
    on_top = _chance(cells(0, [values[1:] for values in above(stop)]), [np.sum]) < _COINCIDENCE
    return range(int(on_top), stop), doubtful


def _chance(cells: list[tuple[float, FloatArray]], statistics: list[Statistic]) -> float:
    """Roughly how often data would lie this near to statistics of their columns.

    It is infinite unless each cell equals one of them to its last digit.
    """
    chance, is_far = 1.0, False
    for value, rest in cells:
        if rest.size < _LEAST_ROWS:
            return np.inf
        step = min(map(_last_digit, [value, *rest[-_LONGEST_FOOTER:]]))
        misses = {statistic: abs(statistic(rest) - value) for statistic in statistics}
        nearest = min(misses, key=misses.__getitem__)
        # A spreadsheet adds up the values before they are rounded.
        slack = step * np.sqrt(rest.size) if nearest is np.sum else step / 2
        if not misses[nearest] <= _last_digit(value) / 2 + slack + 1e-12 * abs(value):
            return np.inf
        width = max(2 * misses[nearest], step)
        smooth = width / max(rest.std(), abs(value - rest.mean()), width)
        chance *= max(smooth, np.mean(abs(rest - value) <= width / 2))  # values may heap there
        is_far |= rest.size > _LEAST_ROWS and abs(value) > 2 * float(abs(rest).max())
    return chance * _UNUSUAL if is_far else chance


def _is_near_sum(value: float, rest: FloatArray) -> bool:
    """Whether a value is unlike the rest, and could be their total before some were changed."""
    is_far = rest.size > _LEAST_ROWS and abs(value) > 2 * abs(rest).max()
    return bool(is_far and abs(value - rest.sum()) < abs(value) / 5)


def _is_subtotal(value: float, rest: FloatArray) -> bool:
    """Whether a value is the sum of several just above it."""
    return bool(np.isclose(np.cumsum(rest[::-1])[1:], value, rtol=1e-9).any())


def _last_digit(value: float) -> float:
    return 10.0 ** -len(np.format_float_positional(value).partition(".")[2])
