"""Any file as a table, its format told from its first bytes."""

import re
from collections.abc import Sequence

from rjmix.base import InputError
from rjmix.readers.binary import arrays, sheets
from rjmix.readers.options import Format
from rjmix.readers.source import Source
from rjmix.readers.table.file_table import FileTable
from rjmix.readers.text.delimited import text_table

NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")

_FOREIGN = {
    NETCDF: "a netCDF or HDF5 file. For a saved run, use rjmix report, resume or audit",
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted Excel workbook. Save it as xlsx or CSV",
    (b"%PDF",): "a PDF document. Copy its table to a CSV file",
    (b"RDX", b"X\n\0\0"): "R's own format. Save it with write.csv",
    (b"<stata_dta>", b"$FL2@", b"$FL3@"): "Stata's or SPSS's own format. Export it as CSV",
    (b"<!DOCTYPE html", b"<!doctype html", b"<html"): "a web page. Save its table as CSV",
    (b'{"', b"{\n", b"{\r", b"[{", b"[\n  {"): "JSON. Save its values as CSV",
}
_PREAMBLE = 2**16
_LATEX = re.compile(rb"^[^%#\n]*\\begin\{(tabular|longtable|deluxetable)", re.MULTILINE)
_MRT = re.compile(rb"^Byte-by-byte Description", re.MULTILINE | re.IGNORECASE)
# Keywords, then up to four lines between bars, then a row that has no bars, as Markdown's has.
_IPAC = re.compile(rb"(\\.*\n|\s*\n)*+(\|.*\|\s*\n){1,4}[^|\n]+(\n|$)")


def as_table(
    source: Source, form: Format, wanted: Sequence[str] = (), *, several: bool = False
) -> FileTable:
    """`wanted` are the names of columns that are sought; `several` says that there must be two."""
    head = source.head().removeprefix(b"\xef\xbb\xbf")
    for magics, advice in _FOREIGN.items():
        if head.startswith(magics):
            raise InputError(f"{source.name} is {advice}.")
    if head.startswith(b"PK\x03\x04"):
        if source.suffix in (".zip", ".npz", ".ods"):
            raise InputError(f"{source.name} is an archive. Give its table as CSV, xlsx or .npy.")
        return sheets.excel_table(source, form, wanted)
    if head.startswith(b"SIMPLE  ="):
        return arrays.astropy_table(source, form, "FITS")
    if head.lstrip().startswith(b"<") and b"<VOTABLE" in head:
        return arrays.astropy_table(source, form, "VOTable")
    top = source.head(_PREAMBLE).removeprefix(b"\xef\xbb\xbf").replace(b"\r", b"\n")
    # Whoever says how to split the lines, or which to skip, wants them read as plain text.
    is_plain = form.separator is not None or form.skip > 0
    if _LATEX.search(top) and form.separator is None:
        return sheets.latex_table(source, form, wanted)
    if form.sheet is not None:
        raise InputError(f"{source.name} has no sheets. Leave out --sheet.")
    if head.startswith(b"# %ECSV"):
        return arrays.astropy_table(source, form, "ECSV")
    if not is_plain and (_MRT.search(top) or _IPAC.match(top)):
        return arrays.astropy_table(source, form, "MRT" if _MRT.search(top) else "IPAC")
    if head.startswith(b"\x93NUMPY"):
        return arrays.npy_table(source, form)
    if head.startswith(b"PAR1\x15"):
        return arrays.parquet_table(source, form)
    return text_table(source, form, wanted, several)
