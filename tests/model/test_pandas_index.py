"""Columns are matched by index, and results carry the index back to the data frame."""

import datetime
import json
import pickle
import uuid
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix import InputError, Observations
from rjmix.model.data.new_values import new_values
from rjmix.model.data.observations import sample_of
from rjmix.model.data.one_variable import as_exact
from rjmix.model.data.saved_observations import from_saved, to_saved
from tests.support.small_fits import changed, quick_fit

X = [1.0, 1.3, 9.1, 9.7]
DAYS = pd.to_datetime(["2024-07-01", "2024-01-05", None, "1969-03-02"])
INDEXES = {
    "text": pd.Index(["d", "é", "", "unit"], name="star"),
    "repeated text": pd.Index(["a", "a", None, "b"]),
    "negative": pd.Index([3, -1, 0, -7]),
    "floats": pd.Index([0.1 + 0.2, np.nan, np.inf, 2.0]),
    "unsigned": pd.Index(np.array([2**64 - 1, 2**63, 1, 0], dtype=np.uint64)),
    "nullable": pd.Index([4, None, 2**60 + 1, 1], dtype="Int64"),
    "true or false": pd.Index([True, False, True, True]),
    "dates": DAYS,
    "zoned": DAYS.tz_localize("Europe/Oslo"),
    "offset": DAYS.tz_localize("+05:30"),
    "durations": DAYS - DAYS[0],
    "periods": DAYS.to_period("Q"),
    "calendar dates": pd.Index([datetime.date(2020, 1, day) for day in (4, 2, 3, 1)]),
    "categories": pd.CategoricalIndex(list("baab"), categories=list("cba"), ordered=True),
    "intervals": pd.interval_range(0, 2, periods=4, closed="left"),
    "levels": pd.MultiIndex.from_arrays([list("aabb"), DAYS, [2, 1, 2, 1]], names=["a", None, 3]),
    "mixed": pd.Index([("a", 1), b"\xff", Decimal("1.50"), uuid.UUID(int=7)], name=("a", "b")),
}


def restored(observations):
    arrays, description = to_saved(sample_of(observations))
    return Observations(from_saved(arrays, json.loads(json.dumps(description, allow_nan=False))))


@pytest.fixture(scope="module")
def fit():
    values = np.random.default_rng(1).normal(np.repeat([0, 10], 20))
    return quick_fit(pd.Series(values, index=[f"star {at}" for at in range(40, 0, -1)]))


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_any_index_is_kept(index):
    series = pd.Series([1.0, 1.0, 9.0, 10.0], index=index)
    given = Observations(series, counts=series)
    kept = [given, restored(given), pickle.loads(pickle.dumps(given)), as_exact(sample_of(given))]
    kept += [
        Observations.between(series, series + 1),
        Observations(new_values(series.to_frame(), None, sample_of(given))),
    ]
    for observations in kept:
        pd.testing.assert_index_equal(sample_of(observations).row_index(), index, exact=True)
    assert given.unit is None


@pytest.mark.parametrize("labels", [[7, 2, 2, 0], [2**62 + 1, 2**62 + 3, 2**62 + 2, 5]])
def test_whole_numbers_keep_every_digit_and_add_nothing_to_the_description(labels):
    for given in (Observations(pd.Series(X, index=labels)), Observations(X, rows=labels)):
        assert sample_of(restored(given)).row_index().tolist() == labels
        assert to_saved(sample_of(given))[1] == to_saved(sample_of(Observations(X)))[1]
        assert "index" not in to_saved(sample_of(given))[1]


def test_labels_of_an_unknown_type_are_saved_as_text_with_a_warning():
    given = Observations(pd.Series(X, index=[Fraction(1, at) for at in (2, 3, 4, 5)]))
    with pytest.warns(rjmix.RjmixWarning, match="Fraction are saved as text"):
        assert sample_of(restored(given)).row_index()[0] == "1/2"


def test_results_can_be_assigned_back_after_saving(fit, tmp_path):
    frame = pd.DataFrame({"x": fit.observations.x}, index=[f"star {n}" for n in range(40, 0, -1)])
    frame = frame.sort_index()
    fit.save(tmp_path / "run.nc")
    loaded = rjmix.load(tmp_path / "run.nc")
    groups = loaded.groups(2)
    frame["member"], frame["cluster"] = groups.memberships[2], loaded.partition()
    frame["new"] = groups.classify(frame["x"][::-1])[2]
    high = (frame["x"] > 5).to_numpy(dtype=float)
    np.testing.assert_allclose(frame[["member", "new"]].T, [high, high], atol=0.01)
    assert np.array_equal(frame["cluster"], high + 1)


def test_a_hundred_thousand_labels_are_saved(fit, tmp_path):
    index = pd.Index([f"Gaia DR3 {at}" for at in range(100_000)])
    many = Observations(pd.Series(np.linspace(0, 10, index.size), index=index))
    changed(fit, observations=many).save(tmp_path / "run.nc")
    assert sample_of(rjmix.load(tmp_path / "run.nc").observations).row_index().equals(index)


@pytest.mark.parametrize("kind", ["text", "negative", "dates", "intervals", "levels", "mixed"])
def test_columns_are_matched_by_index(kind):
    x = pd.Series(X, index=INDEXES[kind])
    other = pd.Series([10, 20, 30, 40], index=x.index).iloc[[2, 0, 3, 1]]
    given = Observations(x, errors=other, counts=other.to_frame())
    found = [given.errors, given.counts, Observations.between(x, other).upper]
    assert np.array_equal(
        [*found, Observations(new_values(x, other, sample_of(given))).errors],
        [[10, 20, 30, 40]] * 4,
    )


def test_levels_are_matched_by_name():
    x = pd.Series(X, index=pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["plot", "tree"]))
    assert Observations(x, errors=x.swaplevel().sort_index()).errors.tolist() == X


def test_rows_dropped_from_the_values_are_dropped_from_the_errors():
    frame = pd.DataFrame({"x": [1, None, 3, 7], "error": [0.1, None, 0.3, 0.7]})
    assert Observations(frame["x"].dropna(), frame["error"]).errors.tolist() == [0.1, 0.3, 0.7]


def test_an_array_is_matched_by_position():
    series = pd.Series(X, index=[3, 2, 1, 0])
    assert Observations(series, errors=X).errors.tolist() == X
    assert Observations(X, errors=series).errors.tolist() == X


@pytest.mark.parametrize(
    ("of_values", "of_errors", "cause"),
    [
        (list("abcd"), range(4), "lacks 4 of the values' labels, such as 'a'"),
        ([0, 1, 2, 5], range(4), "lacks 1 of the values' labels, such as 5"),
        ([0, 1, 0, 1], range(4), "labels repeat"),
        (list("aabb"), list("abab"), "labels repeat"),
        (INDEXES["levels"], list("abcd"), "levels"),
        ([0.1, 0.6, 1.1, 1.6], INDEXES["intervals"], "lacks 4"),
    ],
)
def test_indexes_that_cannot_be_matched_are_refused(of_values, of_errors, cause):
    with pytest.raises(InputError, match=rf"{cause}.*errors\.to_numpy\(\)"):
        Observations(pd.Series(X, index=of_values), errors=pd.Series(X, index=of_errors))
