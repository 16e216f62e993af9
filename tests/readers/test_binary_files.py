"""xlsx, Parquet, .npy, and the tables of journals and archives."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.readers.observations import read_groups

VALUES = [9.172, 16.084, 32.789]
FRAME = pd.DataFrame(
    {"name": list("abcd"), "v": [9.172, np.nan, 16.084, 32.789]}, index=[3, 5, 8, 9]
)


def write_astropy(path, form):
    tables = pytest.importorskip("astropy.table")
    column = tables.MaskedColumn(FRAME["v"].fillna(0), mask=FRAME["v"].isna(), unit="km/s")
    tables.Table({"name": list("abcd"), "v": column, "pair": np.ones((4, 2))}).write(
        path, format=form
    )


def write_excel(path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"About": ["no numbers here"]}).to_excel(book, sheet_name="notes", index=False)
        FRAME.to_excel(book, sheet_name="data", startrow=2)
        book.sheets["data"]["A1"] = "Velocities of 1986"


def write_parquet(path):
    pytest.importorskip("pyarrow")
    FRAME.to_parquet(path)


WRITERS = {
    "t.xlsx": write_excel,
    "t.parquet": write_parquet,
    "t.npy": lambda path: np.save(path, FRAME["v"].to_numpy().astype(">f8")),
    "t.fits": lambda path: write_astropy(path, "fits"),
    "t.ecsv": lambda path: write_astropy(path, "ascii.ecsv"),
    "t.vot": lambda path: write_astropy(path, "votable"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats_are_known_by_their_content(tmp_path, name):
    WRITERS[name](tmp_path / name)
    (tmp_path / "packed").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    for path in (tmp_path / name, tmp_path / "packed"):
        observations = rjmix.read(path)
        assert observations.x.tolist() == VALUES
        assert "1 of 4 rows" in observations.notes[0]
        assert observations.unit == ("km / s" if name in ("t.fits", "t.ecsv", "t.vot") else None)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_gets_a_message(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: 140 if name == "t.npy" else path.stat().st_size // 2])
    with pytest.raises(rjmix.InputError, match=name):
        rjmix.read(path)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("t.xlsx", "openpyxl", "excel"),
        ("t.parquet", "pyarrow.parquet", "parquet"),
        ("t.fits", "astropy.table", "astropy"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(rjmix.InputError, match=rf'pip install "rjmix\[{extra}\]"'):
        rjmix.read(tmp_path / name)


def test_several_sheets_are_listed(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "two.xlsx"
    with pd.ExcelWriter(path) as book:
        FRAME.to_excel(book, sheet_name="North")
        pd.DataFrame({"v": ["1,5", "2,5"]}).to_excel(book, sheet_name="South")
    with pytest.raises(rjmix.InputError, match=r"\(North, South\).*--sheet"):
        rjmix.read(path)
    assert rjmix.read(path, sheet="south").x.tolist() == [1.5, 2.5]


def test_arrays_of_several_columns(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.array([[1.5, 7], [2.5, 9]]))
    with pytest.raises(rjmix.InputError, match="2 numeric columns"):
        rjmix.read(path)
    assert rjmix.read(path, 2).x.tolist() == [7, 9]
    np.save(path, np.array([(1.5, 1), (2.5, 2)], dtype=[("v", "f4"), ("e", "i2")]))
    assert rjmix.read(path, errors="e").errors.tolist() == [1, 2]


def test_damaged_text_in_an_array_gets_a_message(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.array([("é", 1.5), ("b", 2.5)], dtype=[("g", "<U1"), ("v", "f8")]))
    path.write_bytes(path.read_bytes().replace(b"\xe9\0\0\0", b"\xe9\0\0\x7f"))
    with pytest.raises(rjmix.InputError, match="cannot be read"):
        rjmix.read(path)


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1.5, 2.5], dtype=object))
    with pytest.raises(rjmix.InputError, match=r"cannot be read as a \.npy"):
        rjmix.read(tmp_path / "a.npy")


@pytest.mark.parametrize(
    "form",
    [
        "fits",
        "votable",
        "parquet",
        "ascii.ecsv",
        "ascii.mrt",
        "ascii.ipac",
        "latex",
        "ascii.aastex",
    ],
)
def test_astropys_tables_keep_their_masks_and_units(tmp_path, form):
    tables = pytest.importorskip("astropy.table")
    pytest.importorskip("pyarrow")
    v = tables.MaskedColumn([-9.5, 7, 16.25, 32.5], mask=[0, 1, 0, 0], unit="km/s")
    e = tables.Column([100.0, 200, 300, 400], unit="m/s")
    table = tables.Table({"Name": [f"NGC {at}" for at in range(4)], "RV": v, "e_RV": e})
    table.write(tmp_path / "t", format=form)
    found = rjmix.read(tmp_path / "t", "RV", errors="e_RV")
    assert (found.x.tolist(), found.errors.tolist()) == ([-9.5, 16.25, 32.5], [0.1, 0.3, 0.4])
    assert found.unit.startswith("km")
    assert rjmix.read(tmp_path / "t").x.tolist() == found.x.tolist()


PAPER = r"""
\begin{table}\centering % 3 & 4 \\
\begin{tabular}{l@{ }cc} \toprule
& \multicolumn{2}{c}{Measured} \\ \cmidrule(lr){2-3}
Star & \textbf{Mass} & Note \\
(1) & (2) & (3) \\% numbered
\hline
A & $-1.5 \pm 0.1$ & 5\% \\[2pt]
B & \nodata & x \\
C & 2.5 $\pm$
    0.2\tablenotemark{a} & y
\end{tabular}
\end{table}
"""


def test_latex_as_authors_write_it(tmp_path):
    pytest.importorskip("astropy")
    (tmp_path / "p.tex").write_text(PAPER)
    found = rjmix.read(tmp_path / "p.tex", "mass")
    assert (found.x.tolist(), found.errors.tolist()) == ([-1.5, 2.5], [0.1, 0.2])
    (tmp_path / "p.tex").write_text(PAPER + PAPER.replace("2.5", "3.5"))
    with pytest.raises(rjmix.InputError, match="2 tables"):
        rjmix.read(tmp_path / "p.tex", "mass")
    assert rjmix.read(tmp_path / "p.tex", "mass", sheet=2).x[-1] == 3.5


def test_bars_in_ipac_and_in_markdown(tmp_path):
    pytest.importorskip("astropy")
    path = tmp_path / "t"
    path.write_text("|   a|   v|\n    p  1.5\n    q-12.25\n")
    with pytest.raises(rjmix.InputError, match=r"line 3.*under a bar"):
        rjmix.read(path, "v")
    path.write_text("| a | v |\n|---|---|\n| p | 1.5 |\n| q | 2.5 |\n")
    assert rjmix.read(path, "v").x.tolist() == [1.5, 2.5]


def test_a_column_of_limit_flags_is_pointed_out(tmp_path):
    (tmp_path / "t.tsv").write_text("l_Li\tLi\n\t1.5\n<\t2.5\n\t3.5\n")
    assert "l_Li marks some values as limits" in rjmix.read(tmp_path / "t.tsv", "Li").notes[0]


@pytest.mark.parametrize("cells", [[1.5, None, 2.5], ["1.5", None, "2.5"]])
def test_a_null_in_a_categorical_column_is_missing(tmp_path, cells):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"v": pd.Categorical(cells)}).to_parquet(tmp_path / "t")
    assert rjmix.read(tmp_path / "t").x.tolist() == [1.5, 2.5]


def test_fits_nulls_are_found_before_scaling(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    part = fits.BinTableHDU.from_columns([fits.Column("v", "I", null=10, array=[2, 10, 4, 7])])
    part.header.update(TSCAL1=2.0, TZERO1=2.0)
    part.writeto(tmp_path / "t.fits")
    assert rjmix.read(tmp_path / "t.fits").x.tolist() == [6, 10, 16]


@pytest.mark.parametrize("kind", ["u2", "u4", "u8"])
def test_unsigned_fits_columns(tmp_path, kind):
    tables = pytest.importorskip("astropy.table")
    column = tables.MaskedColumn(np.array([15, 3, 25], kind), mask=[0, 1, 0])
    tables.Table({"v": column}).write(tmp_path / "t.fits")
    assert rjmix.read(tmp_path / "t.fits").x.tolist() == [15, 25]


@pytest.mark.parametrize("name", ["t.fits", "t.parquet"])
def test_long_labels_stay_apart_beside_a_null(tmp_path, name):
    tables = pytest.importorskip("astropy.table")
    pytest.importorskip("pyarrow")
    labels = [2**60 + 1, 2**60 + 2] * 2
    frame = pd.DataFrame({"source": pd.array([*labels, None], "Int64"), "v": np.arange(5) / 2})
    if name == "t.fits":
        tables.Table.from_pandas(frame).write(tmp_path / name)
    else:
        frame.to_parquet(tmp_path / name)
    groups = dict(read_groups(tmp_path / name, "source", "v"))
    assert list(groups) == [*map(str, labels[:2]), "(no group)"]
    assert groups[str(labels[1])].x.tolist() == [0.5, 1.5]


def test_workbooks_with_typed_cells_hidden_rows_and_unsaved_formulas(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    rows = [["v", "twice"], ["1.5 ± 0.1", 3], [], ["2.5 ± 0.2", "=2*2.5"], ["3.5 ± 0.3", 7]]
    for row in rows:
        book.active.append(row)
    book.active.row_dimensions[5].hidden = True
    book.save(path := tmp_path / "t.xlsx")
    found = rjmix.read(path, "v")
    assert (found.x.tolist(), found.errors.tolist()) == ([1.5, 2.5, 3.5], [0.1, 0.2, 0.3])
    assert "hidden or filtered out were read as data, first on line 5" in found.notes[0]
    with pytest.raises(rjmix.InputError, match=r"row 4.*formula with no saved value"):
        rjmix.read(path, "twice")
