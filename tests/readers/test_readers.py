"""Text files as people and programs write them."""

import gzip
import io
import lzma
import re
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rjmix
from rjmix.readers import source
from rjmix.readers.observations import read_groups

VALUES = [-9.17, 1350.5, 16.084, 19.44, 20221.0, 0.25]
TABLE = "name,vélocité\n" + "".join(f"NGC {7 * i},{value}\n" for i, value in enumerate(VALUES))


@pytest.fixture
def read(tmp_path):
    def read(content, *column, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rjmix.read(path, *column, **options)

    return read


def test_every_shared_format_gives_the_same_values(shared):
    lists = [rjmix.read(path).x.tolist() for path in (shared / "formats").iterdir()]
    assert len(lists) >= 6
    assert all(values == lists[0] for values in lists)
    assert sum(lists[0]) == 199588


def test_shared_catalogues(shared):
    shapley = rjmix.read(shared / "data/shapley.dat", "Vel", errors="SigVel")
    assert (shapley.n, int(np.sum(shapley.errors == 0))) == (4215, 39)
    clusters = rjmix.read(shared / "data/globular_clusters.dat", "metal")
    assert clusters.n == 134
    assert "13 of 147" in clusters.notes[0]


SAVED_OTHERWISE = {
    "plain": TABLE,
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.encode("utf-16"),
    "utf-16 unmarked": TABLE.encode("utf-16-be"),
    "utf-32": TABLE.encode("utf-32"),
    "code page": TABLE.encode("cp1252"),
    "windows": TABLE.replace("\n", "\r\n") + "\x1a",
    "old mac": TABLE.replace("\n", "\r"),
    "semicolons": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "bars": TABLE.replace(",", " | "),
    "aligned": TABLE.replace(",", "    "),
    "title": "Galaxy velocities, 1986\n\n" + TABLE,
    "padded title": "Survey of 2020,\n,\n" + TABLE,
    "metadata": "Exported:,2020\nRows:,6\n\n" + TABLE,
    "excel's hint": "sep=,\n" + TABLE,
    "comments": "# made in 2020\n" + TABLE.replace("NGC 14", "# checked\n\nNGC 14"),
    "units": TABLE.replace("té\n", "té\n,km/s\n"),
    "minus sign": TABLE.replace("-", "−"),
    "thousands": TABLE.replace("1350.5", '"1,350.5"').replace("20221", "20\u202f221"),
    "fortran": TABLE.replace("1350.5", "1.3505D+03"),
    "quoted line break": TABLE.replace("NGC 7", '"NGC,\n7"'),
    "stray quote": TABLE.replace("NGC 7", '7" disc'),
    "trailing separators": TABLE.replace("\n", ",\n") + ",,\n",
    "totals": TABLE + "Total,21598\n",
    "gzip": gzip.compress(TABLE.encode(), mtime=0),
    "xz": lzma.compress(TABLE.encode("utf-16")),
}


@pytest.mark.parametrize("way", SAVED_OTHERWISE)
@pytest.mark.parametrize("column", [None, "VÉLOCITÉ", 2])
def test_one_table_saved_in_many_ways(read, way, column):
    observations = read(SAVED_OTHERWISE[way], column)
    assert observations.x.tolist() == VALUES
    assert observations.name == "vélocité"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n2.5\n7\n", [1.5, 2.5, 7]),
        ("1\n2\n3\n", [1, 2, 3]),
        ("day\tx\tnote\n2024-01-10 10:00\t1.5\n2024-01-11 10:00\t2.5\tb\n", [1.5, 2.5]),
        ("# stars\n1.5 Vega 1\n2.5 Mira 2\n", [1.5, 2.5]),
        ("x\tnote\n1.5\n2.5\tb\n7\ta\n8\n", [1.5, 2.5, 7, 8]),
        ("x;note\n1,5\n2,5\n7;a\n8\n", [1.5, 2.5, 7, 8]),
        ("Na\n1.5\n2\n", [1.5, 2]),
        ("24um\n1.5\n2\n", [1.5, 2]),
        ("Radial velocity\n1.5\n2 # doubtful\n", [1.5, 2]),
        ("Sample 2\nmass\n1.5\n2\n", [1.5, 2]),
        ("x\n1,5\n2,5\n3,25\n", [1.5, 2.5, 3.25]),
        ("1,5\n2\n3,25\n", [1.5, 2, 3.25]),
        ("1,05\n7,5\n", [1.05, 7.5]),
        ("x\n9 172\n19 350\n", [9172, 19350]),
        ("x\n9,172\n1,219,350\n", [9172, 1219350]),
        ("x\n9.172,5\n9.350\n", [9172.5, 9350]),
        ("a;x\np;9,172\nq;9,350\n", [9.172, 9.35]),
        ("name x\nG1 9,17\nG2 9,35\n", [9.17, 9.35]),
        ("Survey, 2020\n\n5,19|G7\n55,74|G2\n", [5.19, 55.74]),
        ("Survey, north\n\nx\n47,8\n1,9\n", [47.8, 1.9]),
        ("name,x\nNGC 104,5\nNGC 288,7\n", [5, 7]),
        ("1.5, 2.5, 7\n", [1.5, 2.5, 7]),
        ("1.5,2.5,7", [1.5, 2.5, 7]),
        ("1,5; 2,5; 7\n", [1.5, 2.5, 7]),
        ("1,5 2,5 7,5\n", [1.5, 2.5, 7.5]),
        ("[1.5, 2.5, 7]\n", [1.5, 2.5, 7]),
        ("velocity\n1.5, 2.5, 7\n", [1.5, 2.5, 7]),
        ("5\n1.5 2.5 7\n 8 9\n", [1.5, 2.5, 7, 8, 9]),
        ("3\n1.5\n2.5\n7\n", [1.5, 2.5, 7]),
        ('"","x"\n"4",9\n"2",8\n', [9, 8]),
        ('"x"\n"1" 172\n"2" 350\n', [172, 350]),
        ("x\n1 172\n2 350\n3 410\n", [172, 350, 410]),
        ('"x"\n"Mazda RX4" 21\n"Datsun 710" 22.8\n', [21, 22.8]),
        (",0\n0,1.5\n1,2.5\n", [1.5, 2.5]),
        ("ID,x\n104,1.5\n7,2.5\n", [1.5, 2.5]),
        ("1 1.5\n2 2.5\n3 9\n", [1.5, 2.5, 9]),
        ("#,x\n1,1.5\n2,2.5\n", [1.5, 2.5]),
        ("id,2020\n1,1.5\n2,2.5\n", [1.5, 2.5]),
        ("day;x\n31.01.2024;1,5\n01.02.2024;2\n", [1.5, 2]),
        ("#\nID\tv\te_v\n \tkm/s\tkm/s\n----\t----\t---\nG1\t 91\t 4\nG2\t 93\t 5\n", [91, 93]),
    ],
)
def test_layouts_that_need_no_option(read, text, expected):
    assert read(text).x.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("x\n9,172\n9,350\n", "'9,172' in x is ambig", {"decimal": "comma"}, [9.172, 9.35]),
        ("x\n9,172\n950\n", "--decimal point if it is 9172", {"decimal": "."}, [9172, 950]),
        ('a,x\np,"9,172"\nq,"9,350"\n', "ambiguous", {"decimal": "."}, [9172, 9350]),
        ("x\n9.172\n9,35\n9.483\n", "ambiguous", {"decimal": ","}, [9172, 9.35, 9483]),
        ("7,5\n3,2\n", "--separator comma", {"decimal": ","}, [7.5, 3.2]),
        ("7,5\n3,2\n", "line 1", {"separator": "comma", "column": 1}, [7, 3]),
        ("G1 9,17\nG2 8,35\n", "--separator space", {"separator": "space"}, [9.17, 8.35]),
        ("x\n917 935\n8 194\n7 5\n", "2 numeric columns", {"column": 2}, [935, 194, 5]),
        ("3\n1\n7\n4\n", "--no-header", {"header": False}, [3, 1, 7, 4]),
        ("3\n1\n7\n4\n", "--skip 1", {"skip": 1}, [1, 7, 4]),
        ("6\n1.5 2.5 7\n8 9\n", "but 5 values", {"skip": 1, "column": "all"}, [1.5, 2.5, 7, 8, 9]),
        ("ra,cz\n1.5,7\n2.5,9\n", r"2 numeric columns \(ra, cz\)", {"column": "CZ"}, [7, 9]),
        ("ra,m\n1.5,7 kg\n2.5,9 kg\n", r"\(ra, m\)", {"column": 1}, [1.5, 2.5]),
        ("v,count\n1,7\n2,9\n3,4\n", r"\(v, count\)", {"counts": "count"}, [1, 2, 3]),
        ("obs,err\n917,4\n935,7\n", r"\(obs, err\)", {"errors": "err"}, [917, 935]),
        ("id,name\n1,a\n2,b\n", "but a row index", {"column": "id"}, [1, 2]),
    ],
)
def test_what_is_ambiguous_is_asked_and_an_option_settles_it(
    read, text, message, options, expected
):
    with pytest.raises(rjmix.InputError, match=message):
        read(text)
    assert read(text, **options).x.tolist() == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("x\n", {}, "no rows of numbers"),
        ("x\n1.5\n\noops\n3\n", {}, "line 4: cannot read 'oops'"),
        ("x\n1.2.3\n4\n5\n", {}, "line 2: cannot read '1.2.3'"),
        ("x\nabout 9.2\n4\n5\n", {}, "line 2: cannot read 'about 9.2'"),
        ("a,x\np,oops\nq,4\nr,5\n", {}, "line 2: cannot read 'oops'"),
        ("a,x\np,1\nq,4\na,x\nr,5\n", {"column": "x"}, "line 4: cannot read 'x'"),
        ("a;m (kg)\np;5 kg\nq;9,5\nr;8,5\n", {}, "line 2: cannot read '5 kg'"),
        ("x\n#DIV/0!\n4\n5\n", {}, "line 2: cannot read '#DIV/0!'"),
        ("x\n4\n1_0\n5\n", {}, "line 3"),
        ("x\n4\n10²\n5\n", {}, "line 3"),
        ("x\n4\n1e999\n5\n", {}, "line 3: inf"),
        ("x\n4.5\n1,5\n5.5\n", {}, "line 3.*decimal mark"),
        ("a,x\np,1.5\nq,2,5\nr,3\n", {}, "line 3.*3 cells"),
        ("a x\np 1.5\n2.5\nr 3\n", {}, "line 3.*1 cell "),
        ("x\nNA\n4\n", {}, "one value"),
        ("x,e\n1,1\n2,-1\n", {"errors": "e"}, "line 3: -1 in e is negative"),
        ("x,n\n1,1\n2,1.5\n", {"counts": "n"}, "line 3: 1.5 in n is not a whole.*Survey weights"),
        ("a,b\n1,2\n4,3\n", {"lower": "a", "upper": "b"}, "line 3.*above the upper"),
        ("a,b\n1,2\n3,4\n", {"lower": "a"}, "both --lower and --upper"),
        ("a,b\n1,2\n3,4\n", {"column": "a", "errors": 1}, "two uses"),
        ("a,b\n1,2\n3,4\n", {"column": "c"}, r"no column 'c'.*\(a, b\)"),
        ("a,b\n1,2\n3,4\n", {"column": 0}, "from 1 to 2"),
        ("a,a\n1,2\n3,4\n", {"column": "a"}, "2 columns named"),
        ("1\n2\n", {"encoding": "rot13"}, "not a known encoding"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-12], {}, "damaged"),
        (bytes(range(256)), {}, "not text"),
        ('{"x": [1, 2]}', {}, "JSON"),
    ],
)
def test_faults_are_named(read, text, options, message):
    with pytest.raises(rjmix.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("a;x\np;9,172\nq;9,350\n", "read as 9.172"),
        ("2020\n1.5\n2.5\n3.5\n", "first value, 2020"),
        ("3\n1.5\n2.5\n7\n", "taken for the count"),
        ("a,x\np,1\n#2,5\nr,3\n", "comment mark were read.*line 3"),
        ("a,x\n#q,5\np,1\nr,3\n", "comment mark were left out.*line 2"),
        ("a,x\np,1\n#q,5\nr,3\n", "comment mark were left out.*line 3"),
        ("a,x,y\np,1,a\nq,5\nr,3,c\n", "short rows.*line 3"),
        ("x\noops\n1.5\n2.5\n", "'oops'.*for the header"),
        ("NGC 104 5.2\nM3 7\nM5 8\n", "Line 1.*left out"),
        ("Survey, 12\n\na,7.5\nb,8\nc,9\n", "Line 1.*stands apart"),
        (TABLE + "Total,21598\n", "Line 8, marked 'Total'"),
        (TABLE.encode("cp1252"), "Windows-1252"),
    ],
)
def test_a_guess_is_never_silent(read, text, note):
    assert re.search(note, " ".join(read(text).notes))


def test_missing_cells_are_counted_and_rows_keep_their_places(read):
    observations = read('a,x\np,NA\nq,1.5\nr,\ns,#N/A\nt,2.5\nu,""\n')
    assert observations.x.tolist() == [1.5, 2.5]
    assert observations.rows.tolist() == [1, 4]
    assert "4 of 6 rows" in observations.notes[0]
    assert "3 of 5 rows" in read('x\nNaN\n1.5\n#N/A\n2.5\n""\n').notes[0]


def test_an_empty_end_is_open(read):
    observations = read("lo,hi,n\n,1,2\n2,3,1\n4,,3\n,,5\n", lower="lo", upper="hi", counts="n")
    assert observations.lower.tolist() == [-np.inf, 2, 4]
    assert observations.upper.tolist() == [1, 3, np.inf]
    assert observations.n == 6


def test_a_fault_far_down_has_its_line(read):
    values = np.random.default_rng(1).normal(size=40_000)
    lines = ["i,x", *(f"{i},{value}" for i, value in enumerate(values))]
    assert np.array_equal(read("\n".join(lines)).x, values)
    assert np.array_equal(read(" ".join(map(str, [*values, *-values]))).x[40_000:], -values)
    lines[38_000] = '37999,"9,172"'
    with pytest.raises(rjmix.InputError, match="line 38001: cannot read '9,172'"):
        read("\n".join(lines))


def test_limits_of_size(read, monkeypatch):
    monkeypatch.setattr(source, "MOST_ROWS", 5)
    with pytest.raises(rjmix.InputError, match="more than 5 rows"):
        read(TABLE)
    monkeypatch.setattr(source, "MOST_BYTES", 1000)
    with pytest.raises(rjmix.InputError, match="GiB"):
        read(gzip.compress(b"1" * 5000))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TABLE.encode(), mtime=0)))
    )
    assert rjmix.read("-").x.tolist() == VALUES


def test_a_bad_cell_spoils_only_its_group(tmp_path):
    path = tmp_path / "fields.csv"
    path.write_text("field,x\n07,1.5\n7,1\n07,2.5\n7,oops\n7,3\n,4\n")
    groups = dict(read_groups(path, "FIELD"))
    assert list(groups) == ["07", "7", "(no group)"]
    assert groups["07"].x.tolist() == [1.5, 2.5]
    assert groups["07"].rows.tolist() == [0, 2]
    assert "line 5: cannot read 'oops'" in str(groups["7"])


@given(
    values=st.lists(st.floats(-1e9, 1e9).map(lambda v: round(v, 5)), min_size=2, unique=True),
    style=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", ".")]
    ),
    form=st.sampled_from(["{:.5f}", "{:+.16e}", '"{:.6f}"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Café survey of 2020\n", "# 12 rows\n", "Table 3\n\n"]),
    place=st.integers(0, 2),
)
def test_any_table_reads_back(tmp_path_factory, values, style, form, encoding, end, title, place):
    separator, decimal = style
    values = [*values, 1e12 + 0.5]  # never a row index, nor the total of the others
    rows = [["row", "name"], *([str(i + 1), f"G{i}"] for i in range(len(values)))]
    cells = ["x", *(form.format(value).replace(".", decimal) for value in values)]
    lines = [separator.join([*r[:place], c, *r[place:]]) for r, c in zip(rows, cells, strict=True)]
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes((title + "\n".join(lines)).replace("\n", end).encode(encoding))
    assert rjmix.read(path).x.tolist() == values


PIECES = [*"0123456789", *',;\t "#.-e\n\n\n', "NA", "k", "h", "x", "−", "inf", "1,000", "\n7\n"]


@given(st.lists(st.sampled_from(PIECES), max_size=60).map("".join))
def test_any_text_gives_finite_values_or_one_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "noise.txt"
    path.write_bytes(text.encode())
    try:
        values = rjmix.read(path).x
    except rjmix.InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(values).all()
