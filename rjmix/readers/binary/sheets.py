"""Tables that come as rows of cells, with titles and headers as in text: xlsx and LaTeX."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any
from xml.etree.ElementTree import iterparse

from rjmix.base import InputError
from rjmix.findings import on_files
from rjmix.readers.binary.arrays import cell_text, choose_sheet, library_errors, require
from rjmix.readers.cells.annotated import UNSAVED_FORMULA
from rjmix.readers.cells.numbers import is_number
from rjmix.readers.grid.layout import Layout, find_layout
from rjmix.readers.grid.rows import Row
from rjmix.readers.options import Format
from rjmix.readers.source import Source
from rjmix.readers.table.file_table import SAMPLE_ROWS, Block, FileTable
from rjmix.readers.text.lines import find_encoding

Rows = Callable[[int], Iterator[Row]]  # the rows from a given number on

_BRACED = r"\{(?:[^{}]|" * 4 + r"\{[^{}]*\}" + r")*+\}" * 4  # a group, nested up to five deep
_TABULAR = re.compile(
    rf"\\begin\{{(?:tabular[*x]?|longtable)\}}\s*(?:\[\w\]|{_BRACED})+(.*?)\\end\{{(?:tabular|longt)"
    rf"|\\tablehead\s*({_BRACED}).*?\\startdata(.*?)\\enddata",
    re.DOTALL,
)
_ROW_END = re.compile(r"\\\\\*?(?:\[[-\d.]+\w\w\])?|\\tabularnewline")
_LATEX_MARKUP = {
    r"\\(hline|tableline|(top|mid|bottom)rule|addlinespace|end(first)?head|ph[nsd])\b": "",
    rf"\\(cline|cmidrule(\(\w*\))?|noalign|[hv]space|phantom|tablenotemark|label){_BRACED}": "",
    r"\\(colhead|text(bf|it|rm)?|math(bf|it|rm)|mbox|rm|bf|it|num)\b|\$": "",
    r"\\(nodata|[lc]?dots)\b": "...",
    r"\\[,;: ]|~": " ",
    r"\\pm(?![a-z])": "±",
    r"\\leq?(?![a-z])": "≤",
    r"\\geq?(?![a-z])": "≥",
    r"\\mu(?![a-z]) ?": "µ",
    r"\\(?=[%_#&])|[{}]": "",
}


def _sheet_table(
    name: str, sheets: Sequence[tuple[str, Rows]], form: Format, wanted: Sequence[str]
) -> FileTable:
    if form.sheet is None:
        sheets = [(title, rows) for title, rows in sheets if _layout(rows, form, wanted)]
    title, rows = choose_sheet(name, [(sheet[0], sheet) for sheet in sheets], form)
    layout = _layout(rows, form, wanted)
    if layout is None:
        raise InputError(f"The sheet {title!r} of {name} has no rows of numbers.")

    def read(indices: list[int]) -> list[Block]:
        return [layout.gather(name, _rows_within(rows, layout), indices)]

    return layout.table(name, read, decimal=form.decimal, row_word="row")


def _layout(rows: Rows, form: Format, wanted: Sequence[str]) -> Layout | None:
    top = list(islice(filter(lambda row: row.filled, rows(form.skip + 1)), SAMPLE_ROWS))
    width = max((row.filled for row in top), default=0)
    top = [_resized(row, width) for row in top]
    return find_layout(top, padded=True, header=form.header, wanted=wanted)


def _rows_within(rows: Rows, layout: Layout) -> Iterator[Row]:
    for row in rows(layout.header_line + 1 if layout.header_line else layout.rows[0].line):
        if any(map(is_number, row.cells[layout.width :])):
            layout.note_once(on_files.numbers_beside_table, row)
        if row.hidden and row.is_content:
            layout.note_once(on_files.hidden_rows_read, row)
        if row.cells != [""]:  # LaTeX's spacing, which is no row
            yield _resized(row, layout.width)


def _resized(row: Row, width: int) -> Row:
    return Row(row.line, (row.cells + [""] * width)[:width], row.comment)


def excel_table(source: Source, form: Format, wanted: Sequence[str]) -> FileTable:
    require("openpyxl", "excel", source.name)
    from openpyxl.reader.excel import ExcelReader

    with library_errors(source.name, "an xlsx workbook"):
        reader = ExcelReader(source.rewound(), read_only=True, data_only=True)
        reader.read()
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}

    def rows(sheet: Any, first: int) -> Iterator[Row]:
        with (
            library_errors(source.name, "an xlsx workbook"),
            reader.archive.open(parts[sheet.title]) as xml,
        ):
            sheet.reset_dimensions()  # some programs state a size that cuts the table short
            states, state = _row_states(xml), (0, False, list[int]())
            for number, values in enumerate(sheet.iter_rows(first, values_only=True), first):
                while state[0] < number:
                    state = next(states, (number, False, []))
                hidden, unsaved = state[1:] if state[0] == number else (False, [])
                cells = [*map(cell_text, values), "", ""]
                for index in unsaved:
                    cells[index] = UNSAVED_FORMULA
                yield Row(number, cells, cells[0].startswith("# "), hidden=hidden)

    sheets = [(sheet.title, partial(rows, sheet)) for sheet in reader.wb.worksheets]
    return _sheet_table(source.name, sheets, form, wanted)


def _row_states(xml: Any) -> Iterator[tuple[int, bool, list[int]]]:
    """Each row's number, whether it is hidden, and its formulas that have no saved value.

    openpyxl tells neither of these when it streams a sheet's values.
    """
    from openpyxl.utils import coordinate_to_tuple

    number = 0
    for _, row in iterparse(xml):
        if row.tag.endswith("}row"):
            space = row.tag.removesuffix("row")
            number = int(float(row.get("r", number + 1)))
            unsaved = [
                coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else index
                for index, cell in enumerate(row)
                if cell.find(space + "f") is not None
                and not cell.findtext(space + "v")
                and cell.get("t") not in ("str", "inlineStr")  # the result may be empty text
            ]
            yield number, row.get("hidden") in ("1", "true"), unsaved
            row.clear()


def latex_table(source: Source, form: Format, wanted: Sequence[str]) -> FileTable:
    """A tabular or a deluxetable. astropy divides each row into cells."""
    require("astropy.table", "astropy", source.name)
    from astropy.io.ascii.latex import LatexSplitter

    def rows(body: str, first: int) -> Iterator[Row]:
        body = re.sub(
            rf"\\multicolumn\{{(\d\d?)\}}{_BRACED}({_BRACED})",
            lambda span: span[2] + "&" * (int(span[1]) - 1),
            body,
        )
        lines = [" ".join(line.split()) + r"\\" for line in _ROW_END.split(body)]
        split = (list(map(_without_markup, cells)) for cells in LatexSplitter()(lines))
        # Journals number the columns (1), (2), ... in a row of the header.
        kept = (cells for cells in split if cells[:2] != ["(1)", "(2)"])
        return (Row(number, cells) for number, cells in enumerate(kept, 1) if number >= first)

    text = source.rewound().read().decode(form.encoding or find_encoding(source), "replace")
    found = _TABULAR.findall(re.sub(r"(\\.)|%.*", r"\1", text))
    bodies = [tabular or rf"{head[1:-1]}\\{data}" for tabular, head, data in found]
    tables = [(f"table {at}", partial(rows, body)) for at, body in enumerate(bodies, 1)]
    return _sheet_table(source.name, tables, form, wanted)


def _without_markup(cell: str) -> str:
    for pattern, plain in _LATEX_MARKUP.items():
        cell = re.sub(pattern, plain, cell)
    return " ".join(cell.split())
