"""xlsx, Parquet, .npy, FITS, ECSV and VOTable."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import rjmix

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
