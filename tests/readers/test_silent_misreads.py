"""Files whose first line, or first thousand rows, could mislead the reader."""

import bz2
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.readers.options import Format
from rjmix.readers.posteriors import read_posterior

BELOW = "\n11.3\n12.9\n14.25\n9.1\n"
LONG = np.random.default_rng(0).normal(10, 2, 30_000)


@pytest.fixture
def read(tmp_path):
    def read(content, *column, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rjmix.read(path, *column, **{"resolution": 0, **options})

    return read


def long_table(header, early, late, turn=1200, rows=1500):
    """Rows written by the template `early` up to row `turn`, and by `late` from there."""
    lines = [(early if i < turn else late).format(i=i, x=x) for i, x in enumerate(LONG[:rows])]
    return "\n".join([header, *lines, ""])


DAMAGED = ["12.5x", "1O.2", "l2.5", "12O5", "12.5±0.3", "12-13", "--5", "1 2.5", "x12.5"]
PLACEHOLDERS = ["n.d.", "ND", "BDL", "<LOD", "Err:502", "####", "??", "*", "unknown", "Null"]


@pytest.mark.parametrize("cell", DAMAGED + PLACEHOLDERS)
@pytest.mark.parametrize(
    ("text", "line"),
    [("{}" + BELOW, 1), ("Body mass\n{}" + BELOW, 2), ("a;{}\nb;11.3\nc;12.9\nd;9.1\n", 1)],
)
def test_a_damaged_first_value_is_no_header(read, cell, text, line):
    with pytest.raises(rjmix.InputError, match=f"line {line}: cannot read '{re.escape(cell)}'"):
        read(text.format(cell))


def test_a_name_that_looks_damaged_can_be_insisted_on(read):
    assert read("ND" + BELOW, "nd").name == read("ND" + BELOW, header=True).name == "ND"


@pytest.mark.parametrize("cell", ["NA", "-nan(ind)", ".a", "#NULL!"])
def test_a_missing_first_value_is_counted(read, cell):
    assert "1 of 5 rows" in read(cell + BELOW).notes[0]


@pytest.mark.parametrize(
    "name",
    ["velocity", "Nd", "O2", "l1", "PM2.5", "450nm", "2MASS", "13C/12C", "[Fe/H]", "2020-01-31"],
)
def test_a_name_is_a_silent_header(read, name):
    observations = read(name + BELOW)
    assert (observations.name, observations.n, list(observations.notes)) == (name, 4, [])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("12kg" + BELOW, "'12kg' was taken for a heading"),
        ("about 12" + BELOW, "'about 12' was taken for a heading"),
        ("male,escaped\nmale,11.3\nfemale,12.9\n", "'escaped' was taken for a heading"),
        (pd.Series([-1.5, 2.25, 0.5]).to_csv(index=False), "first value, 0,"),
        (pd.Series([51, 58, 43]).to_csv(index=False), "first value, 0,"),
        ("2020\n51\n58\n43\n", "first value, 2020,"),
        ("x\n1 172\n4 350\n5 410\n9 288\n", "--separator space --column 2"),
        ("a,x\np,1.5\nq,2\nSubtotal,3.5\nr,4\n", "total or mean were read as data.*line 4"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(read, text, note):
    assert re.search(note, " ".join(read(text).notes))


@pytest.mark.parametrize(
    "text",
    [
        "x,\n1.5,1\n2.5,2\n7,3\n",
        ",0\n0,1.5\n1,2.5\n2,7\n",
        "a,x\n,1/s\np,1.5\nq,2.5\nr,7\n",
        "a,x\n,10^3\np,1.5\nq,2.5\nr,7\n",
        "# made today\n1,5\n2,5\n7\n",
        "# made today\n1,1.5\n2,2.5\n3,7\n",
        "sep=;\n1,5\n2,5\n7\n",
        "sep=,\nx\n1.5\n2.5\n7\n",
        "```csv\nx\n1.5\n2.5\n7\n```\n",
        "[1] 1.5 2.5\n[3] 7.0\n",
        "c(1.5, 2.5, 7)\n",
        "array([1.5, 2.5, 7. ])\n",
        "[ 1.5  2.5  7. ]\n",
        bz2.compress(b"1.5\n2.5\n7\n", compresslevel=1),
    ],
)
def test_ordinary_files_draw_no_warning(read, text):
    observations = read(text)
    assert (observations.x.tolist(), list(observations.notes)) == ([1.5, 2.5, 7], [])


def test_an_unnamed_last_column_is_not_read_as_decimals(read):
    assert read("x,\n9172,1\n9350,2\n16084,3\n").x.tolist() == [9172, 9350, 16084]


@pytest.mark.parametrize("text", ["# v e\n1.5,1\n2.5,1\n", "# v, e\n1.5 1\n2.5 1\n"])
def test_numpys_header_may_have_a_separator_of_its_own(read, text):
    assert read(text, "v", errors="e").x.tolist() == [1.5, 2.5]


def test_a_total_is_left_out_of_a_table_with_a_margin(read):
    observations = read(",a,x\n,p,1.5\n,q,2.5\n,Total,4\n")
    assert observations.x.tolist() == [1.5, 2.5]
    assert "Line 4, marked 'Total'" in observations.notes[0]


@pytest.mark.parametrize(("turn", "rows"), [(1200, 1500), (29_000, 30_000)])
@pytest.mark.parametrize(
    ("header", "early", "change"),
    [
        ("a,x", ",{x}", "a holds numbers too"),
        ("a,x", "pending,{x}", "a holds numbers too"),
        ("id,x", "{i},{x}", "id is no row index"),
        ("", "{i},{x}", "column 1 is no row index"),
    ],
)
def test_a_column_passed_over_is_watched_to_the_end(read, header, early, change, turn, rows):
    changing = long_table(header, early, "{x},{x}", turn, rows)
    assert change in read(changing).notes[-1]
    assert not read(changing, 2).notes
    assert not read(long_table(header, early, early, turn, rows)).notes


@pytest.mark.parametrize(("turn", "rows"), [(1200, 1500), (29_990, 30_000)])
def test_the_notation_waits_for_the_first_mark(read, turn, rows):
    def table(late):
        return long_table("a;x", "a long label;7", late, turn, rows)

    assert read(table("p;1,5")).x[-1] == 1.5
    assert "read as 1.234" in read(table("p;1.234")).notes[0]
    with pytest.raises(rjmix.InputError, match="'1,234' in x is ambiguous"):
        read(table("p;1,234").replace(";", "\t"))


def test_a_notation_that_changes_is_an_error(read):
    with pytest.raises(rjmix.InputError, match=r"line 1202.*decimal mark"):
        read(long_table("a;x", "p;{x}", "p;1,234"))


def test_late_columns_of_other_formats(tmp_path):
    pytest.importorskip("pyarrow")
    pytest.importorskip("openpyxl")
    frame = pd.DataFrame({"x": LONG[:1100], "a": np.where(np.arange(1100) > 1050, 2.5, np.nan)})
    frame.to_parquet(tmp_path / "t.parquet")
    assert "a holds numbers too" in rjmix.read(tmp_path / "t.parquet").notes[0]
    frame.to_excel(tmp_path / "t.xlsx", header=False, index=False)
    assert "right of the table" in rjmix.read(tmp_path / "t.xlsx").notes[0]


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_stored_numbers_have_no_notation(tmp_path, decimal):
    pytest.importorskip("pyarrow")
    pytest.importorskip("openpyxl")
    pd.DataFrame({"x": ["1,5", 2.375, "7,25"]}).to_excel(tmp_path / "t.xlsx")
    pd.DataFrame({"x": map(Decimal, ["1.500", "2.375", "7.250"])}).to_parquet(tmp_path / "t.pq")
    for name in ("t.xlsx", "t.pq"):
        assert rjmix.read(tmp_path / name, decimal=decimal).x.tolist() == [1.5, 2.375, 7.25]


@pytest.mark.parametrize(("null", "cell"), [(None, b"     "), ("-99", b"  -99")])
def test_a_blank_in_a_fits_text_table_is_missing(tmp_path, read, null, cell):
    fits = pytest.importorskip("astropy.io.fits")
    column = fits.Column("v", "I5", unit="km/s", null=null, array=[15, 725, 25])
    fits.TableHDU.from_columns([column]).writeto(tmp_path / "t.fits")
    observations = read((tmp_path / "t.fits").read_bytes().replace(b"  725", cell))
    assert (observations.x.tolist(), observations.unit) == ([15, 25], "km / s")
    assert "1 of 3 rows" in observations.notes[0]


def test_a_missing_chain_is_no_chain_of_its_own(tmp_path):
    (tmp_path / "t.csv").write_text("chain,k\n1,3\nNA,4\n1,3\n")
    with pytest.raises(rjmix.InputError, match="line 3: the chain is missing"):
        read_posterior(tmp_path / "t.csv", Format())
