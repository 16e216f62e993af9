"""Tables of every library come in one way, and rows and settings follow their names and units."""

import datetime
import json
from collections import namedtuple
from dataclasses import asdict

import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy import units as u
from astropy.table import QTable, Table

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.families import MultivariateNormal
from rjmix.model.model import resolve
from tests.support.small_fits import quick_fit

X = np.random.default_rng(0).normal([9, 20], size=(30, 2)).round(6)
A, B = X.T
NAMED = {"a": A, "b": B}
WITH_UNITS = QTable({"a": A * u.km, "b": B * u.s})
PINT = pint.UnitRegistry()
Row = namedtuple("Row", "b a")

TABLES = {
    "pandas": pd.DataFrame,
    "pandas with arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "pyarrow": pa.table,
    "record batch": pa.record_batch,
    "Dataset": lambda columns: xr.Dataset({name: ("row", x) for name, x in columns.items()}),
    "Table": Table,
    "QTable": QTable,
    "structured": lambda columns: Table(columns).as_array(),
    "record array": lambda columns: pd.DataFrame(columns).to_records(index=False),
    "list of dicts": lambda columns: pd.DataFrame(columns).to_dict("records"),
}
NUMERIC = TABLES | {
    "DataArray": lambda columns: TABLES["Dataset"](columns).to_dataarray().T,
    "DataArray by variable": lambda columns: TABLES["Dataset"](columns).to_dataarray(),
}


def new_rows(fitted, values):
    return resolve(fitted).new_values(values).data.x.tolist()


@pytest.mark.parametrize("make", NUMERIC.values(), ids=NUMERIC)
def test_every_table_is_read_and_matched_by_name(make):
    given = Observations(make({"a": A, "unit": B}))
    assert (given.variables, given.unit, given.x.tolist()) == (("a", "unit"), None, X.tolist())
    swapped = make({"b": B, "c": A + 1, "a": A})
    assert new_rows(make(NAMED), swapped) == X.tolist()
    assert new_rows(make(NAMED), make({"b": B[:1], "a": A[:1]})) == X[:1].tolist()
    with pytest.raises(InputError, match="lacks the fitted column b"):
        new_rows(make(NAMED), make({"a": A, "c": B}))
    one = Observations(make({"a": A}), errors=make({"e": B}))
    assert (one.name, one.x.tolist(), one.errors.tolist()) == ("a", A.tolist(), B.tolist())
    assert new_rows(one, swapped) == A.tolist()


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize(
    "cells", [A > 9, np.arange(30).astype("datetime64[D]"), A.astype(str)], ids=["b", "M", "U"]
)
def test_a_column_of_no_numbers_is_named_unless_it_is_not_needed(make, cells):
    for columns in (NAMED | {"odd": cells}, {"odd": cells}):
        with pytest.raises(InputError, match=r"column odd\)? holds"):
            Observations(make(columns))
    assert new_rows(make(NAMED), make({"odd": cells} | NAMED)) == X.tolist()


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"a": A, "x2": pd.Categorical(["a", "b"] * 15)}),
        pl.DataFrame({"a": A, "x2": pl.Series(["1", "2"] * 15, dtype=pl.Categorical)}),
        pl.DataFrame({"a": A, "x2": [True, None] * 15}),
        pa.table({"a": A, "x2": pa.array(["1", "2"] * 15).dictionary_encode()}),
        [[a, bool(a > 9)] for a in A],
        [(a, datetime.date(2020, 1, 1)) for a in A],
        pl.Series("x2", [True, False, True]),
    ],
)
def test_categories_and_the_like_are_named(table):
    with pytest.raises(InputError, match=r"column x2\)? holds"):
        Observations(table)


HOLED = np.ma.array(np.arange(30) ** 2, mask=np.arange(30) == 3)


@pytest.mark.parametrize(
    "table",
    [
        *(make({"a": A, "b": HOLED.tolist()}) for make in (pl.DataFrame, pa.table, dict)),
        TABLES["pandas with arrow"]({"a": A, "b": HOLED.tolist()}),
        Table({"a": A, "b": HOLED}).as_array(),
        *(make({"a": A, "b": HOLED}, units={"b": "m"}) for make in (Table, QTable)),
        list(zip(A, HOLED.tolist(), strict=True)),
    ],
)
def test_nulls_are_missing_cells(table):
    assert Observations(table).rows.tolist() == [0, 1, 2, *range(4, 30)]


@pytest.mark.parametrize(
    "row",
    [
        [1.5, 2],
        np.array([[1.5], [2]]),
        pl.Series([1.5, 2]),
        pl.DataFrame(np.array([[1.5, 2]])),
        xr.DataArray([[1.5, 2]], {"star": ["Vega"]}, ["star", "variable"]),
        {"b": 2, "a": 1.5},
        pd.Series({"b": 2, "kind": "x", "a": 1.5}),
        [pd.Series({"b": 2, "a": 1.5})],
        Row(2, 1.5),
        [Row(2, 1.5)],
        xr.DataArray([2, 1.5], {"name": ["b", "a"]}),
        Table({"b": [2], "a": [1.5]}).as_array()[0],
        Table({"b": [2] * u.s, "a": [1500] * u.m})[0],
        [1500 * u.m, 2 * u.s],
        {"b": 2 * PINT.s, "a": 1500 * PINT.m},
        pd.DataFrame({"b (s)": [2], "a (km)": [1.5]}),
        pd.DataFrame({"b [ms]": [2000], "a (m)": [1500]}),
        xr.Dataset({"b": ("row", [2]), "a": ("row", [1500], {"units": "m"})}),
    ],
)
def test_one_new_row_in_every_form(row):
    assert new_rows(WITH_UNITS, row) == [[1.5, 2]]


@pytest.mark.parametrize(("suffix", "form"), [("fits", None), ("ecsv", None), ("vot", "votable")])
def test_the_units_of_a_file_serve_after_saving(suffix, form, tmp_path):
    other = QTable({"b": (B * u.s).to("ms"), "a": (A * u.km).to("m")})
    for name, table in (("fitted", WITH_UNITS), ("other", other)):
        table.write(
            tmp_path / f"{name}.{suffix}",
            format=form,
        )
    quick_fit(rjmix.read(tmp_path / f"fitted.{suffix}", columns="all")).save(tmp_path / "run.nc")
    fit = rjmix.load(tmp_path / "run.nc")
    assert fit.observations.variables == ("a (km)", "b (s)")
    for same in (
        other,
        pd.DataFrame(NAMED),
        rjmix.read(tmp_path / f"other.{suffix}", columns="all"),
    ):
        np.testing.assert_allclose(fit.log_density(same), fit.log_density(X))
    for wrong in (
        QTable({"a": A * u.s, "b": B * u.s}),
        X * u.s,
        pd.DataFrame({"a (s)": A, "b": B}),
    ):
        with pytest.raises(InputError, match=r"column a \(km\) from 's' to 'km'"):
            fit.log_density(wrong)


def test_new_observations_keep_their_rounding_in_the_fitted_units():
    given = Observations(QTable({"b": B * u.s, "a": 1000 * A * u.m}), resolution=[1, 100])
    data = resolve(WITH_UNITS).new_values(given).data
    assert data.steps == (0.1, 1)
    np.testing.assert_allclose(data.upper - X, [[0.05, 0.5]] * 30)


def test_one_variable_has_the_unit_in_its_name():
    fitted = pd.Series(A, name="v (km/s)")
    in_metres = pd.Series([1500, 2500], name="v (m/s)")
    for values in ([1500, 2500] * u.m / u.s, in_metres, Observations(in_metres)):
        assert new_rows(fitted, values) == [1.5, 2.5]


def test_brackets_may_hold_no_unit_or_a_unit_with_brackets():
    flux = QTable({"f": A * u.erg / u.s / u.cm**2, "m": B * u.ABmag})
    assert new_rows(flux, {"m": 2 * u.ABmag, "f": 1 * u.W / u.m**2}) == [[1000, 2]]
    parts = pd.DataFrame({"length (petal)": A, "length (sepal)": B})
    assert new_rows(parts, [[1, 2]] * u.cm) == [[1, 2]]
    with pytest.raises(InputError, match="Cannot tell what stands for"):
        new_rows(parts, {"length": 1})
    for fitted, other in (("mass (2019)", "mass (2020)"), ("log(km)", "log(m)")):
        with pytest.raises(InputError, match="lacks the fitted column"):
            new_rows({fitted: A, "b": B}, {other: 1, "b": 2})


def test_a_unit_for_all_leaves_the_names_alone():
    lengths = QTable({"a": A * u.km, "b": B * u.m})
    given = Observations(lengths, unit="m", resolution=1 * u.cm)
    assert (given.variables, given.unit, given.steps) == (("a", "b"), "m", (0.01, 0.01))
    np.testing.assert_allclose(new_rows(given, Observations(lengths)), X * [1000, 1])
    for table in (X * u.km, list(X * u.km), X * PINT.km):
        assert Observations(table).variables == ("x1", "x2")
        assert new_rows(table, [[1500, 500]] * u.m) == [[1.5, 0.5]]


def stated(data, **arguments):
    prior = Prior(family=MultivariateNormal(**arguments))
    again = Prior(**json.loads(json.dumps(asdict(prior))))
    assert again == prior and hash(again) == hash(prior)
    return resolve(data, prior).prior.family


@pytest.mark.parametrize(
    "setting",
    [
        {"b": 2, "a": 0.1},
        {"b (s)": 2, "a (m)": 100},
        {"b": 2 * PINT.s, "a": 100 * PINT.m},
        [100 * u.m, 2 * u.s],
        pd.Series({"b": 2, "a": 0.1}),
        pd.Series([0.1, 2]),
        [[0.1, 2]],
        pd.DataFrame({"step": {"b": 2, "a": 0.1}}),
        pl.DataFrame({"b": [2], "a": [0.1]}),
        xr.DataArray([2, 0.1], {"name": ["b", "a"]}),
    ],
)
def test_settings_follow_their_labels_and_units(setting):
    assert Observations(WITH_UNITS, resolution=setting).steps == (0.1, 2)
    assert stated(WITH_UNITS, center=setting).center == (0.1, 2)


@pytest.mark.parametrize(
    "scale",
    [
        pd.DataFrame([[4, 0.5], [0.5, 1]], ["b", "a"], ["b", "a"]),
        pd.DataFrame([[0.5, 1], [4, 0.5]], ["a", "b"], ["b", "a"]),
        pd.DataFrame([[4, 0.5], [0.5, 1]], ["b", "a"]),
        pd.DataFrame([[4, 500], [500, 1e6]], columns=["b", "a (m)"]),
        pl.DataFrame({"b": [4.0, 0.5], "a": [0.5, 1.0]}),
        xr.DataArray([[4, 0.5], [0.5, 1]], {"i": ["b", "a"], "j": ["b", "a"]}),
        [[1e6 * u.m**2, 500 * u.m * u.s], [0.5 * u.km * u.s, 4 * u.s**2]],
        [[1e6 * PINT.m**2, 500 * PINT.m * PINT.s], [0.5, 4]],
    ],
)
def test_a_scale_follows_its_labels_and_units(scale):
    assert stated(WITH_UNITS, scale=scale).scale == ((1, 0.5), (0.5, 4))


def test_data_without_names_take_a_series_in_its_order():
    frame = pd.DataFrame(NAMED)
    family = stated(X * u.km, center=[1500, 500] * u.m, scale=np.eye(2) * 1e6 * u.m**2)
    assert (family.center, family.scale) == ((1.5, 0.5), ((1, 0), (0, 1)))
    prior = Prior(family=MultivariateNormal(center=frame.mean(), scale=frame.cov()))
    assert resolve(X, prior).prior == resolve(frame, prior).prior


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Observations(NAMED, resolution={"a": 1}), "no entry for b"),
        (lambda: Observations(NAMED, resolution={"a": 1, "b": 1, "c": 1}), "names c"),
        (lambda: Observations(X, resolution={"a": 1, "b": 1}), "variables are x1 and x2"),
        (lambda: Observations(NAMED, resolution=pd.Series(1, ["a", "a"])), "a more than once"),
        (lambda: Observations(WITH_UNITS, resolution=1 * u.m), r"resolution of b \(s\) from 'm'"),
        (lambda: stated(NAMED, center=pd.Series({"a": 1, "c": 1})), "names c.*no entry for b"),
        (lambda: stated(NAMED, scale=pd.DataFrame(np.eye(2), columns=["a", "c"])), "names c"),
        (lambda: stated(WITH_UNITS, scale=np.eye(2) * u.km**2), "Cannot convert scale of a"),
        (lambda: MultivariateNormal(scale={"a": [1, 2], "b": [2, 1]}), "positive definite"),
        (lambda: resolve(X, Prior(log=True, family=MultivariateNormal([1, 2] * u.m))), "of ln x"),
    ],
)
def test_a_setting_that_does_not_match_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_categories_that_are_numbers_are_still_read():
    grades = pd.Series([1, 2, 5] * 10, dtype="category")
    assert Observations(grades).x.tolist() == [1, 2, 5] * 10
    assert Observations(pd.DataFrame({"a": A, "b": grades})).x[:3, 1].tolist() == [1, 2, 5]
