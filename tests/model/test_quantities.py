"""Quantities given from Python are converted to one unit, or refused by name."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy import units as u
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked

from rjmix import InputError, Observations
from rjmix.model.data.new_values import new_values
from rjmix.model.data.observations import sample_of
from tests.support.small_fits import quick_fit

X = np.array([1.1, 2.3, 7.9])
METRES = np.array([1100.0, 2300.0, 7900.0])


class PintLike:
    """The part of a pint quantity that is used, for a few lengths."""

    def __init__(self, magnitude, units):
        self._magnitude, self.units = magnitude, units

    @property
    def magnitude(self):
        return self._magnitude

    def to(self, units):
        metres = {"m": 1, "km": 1000, "furlong_uk": 201.168}
        return PintLike(self.magnitude * metres[self.units] / metres[units], units)


FORMS = {
    "Quantity": u.Quantity,
    "Column": lambda x, unit: Column(x, unit=unit),
    "MaskedColumn": lambda x, unit: MaskedColumn(x, unit=unit),
    "DataArray": lambda x, unit: xr.DataArray(x, attrs={"units": unit}),
    "pint": PintLike,
    "list": lambda x, unit: list(u.Quantity(x, unit)),
    "iterator": lambda x, unit: iter(u.Quantity(x, unit)),
    "Series of pint": lambda x, unit: pd.Series([PintLike(one, unit) for one in x]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_is_converted_in_every_place(form):
    given = Observations(form(X, "km"), errors=form(METRES, "m"))
    relabelled = Observations(form(METRES, "m"), unit="km")
    points = Observations.between(form(X, "km"), form(METRES, "m"))
    new = Observations(new_values(form(METRES, "m"), form(METRES, "m"), sample_of(given)))
    for found in (given.x, given.errors, relabelled.x, points.upper, new.x, new.errors):
        assert found.tolist() == X.tolist()
    assert {one.unit for one in (given, relabelled, points, new)} == {"km"}


@pytest.mark.parametrize("step", [100 * u.m, PintLike(100, "m"), 0.1])
def test_one_error_and_the_resolution_are_converted(step):
    given = Observations(X * u.km, errors=step, resolution=step)
    assert (given.errors.tolist(), given.resolution) == ([0.1] * 3, 0.1)


def test_a_list_may_mix_units_and_have_open_ends():
    given = Observations.between([None, 1 * u.km, 2500 * u.m], [500 * u.m, 2 * u.km, np.inf])
    assert (given.lower.tolist(), given.upper.tolist()) == ([-np.inf, 1, 2.5], [0.5, 2, np.inf])


def test_a_temperature_moves_but_its_error_does_not():
    given = Observations([0, 10] * u.deg_C, 2 * u.deg_C, 1 * u.deg_C, unit="K")
    assert (given.lower.tolist(), given.errors.tolist()) == ([272.65, 282.65], [2, 2])


def test_pint_converts_for_itself_without_astropy(monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy", None)
    given = Observations(PintLike(X, "km"), errors=PintLike(1, "furlong_uk"))
    assert given.errors.tolist() == [0.201168] * 3


def test_observations_in_another_unit_are_converted_whole():
    given = Observations(pd.Series(METRES, index=list("abc")), 200, 100, unit="m")
    new = Observations(new_values(given, None, sample_of(Observations(X, unit="km"))))
    assert (new.x.tolist(), new.errors[0], new.resolution) == (X.tolist(), 0.2, 0.1)
    assert (new.lower[0], new.upper[0], sample_of(new).index[0]) == (1.05, 1.15, "a")
    assert given.x.tolist() == METRES.tolist()


def test_classify_converts_to_the_unit_of_the_fit():
    values = np.random.default_rng(1).normal(np.repeat([0, 10], 20))
    groups = quick_fit(values * u.km / u.s).groups(2)
    found = groups.classify([400, 5000] * u.m / u.s, errors=300 * u.m / u.s)
    pd.testing.assert_frame_equal(found, groups.classify([0.4, 5], errors=0.3))
    assert found.loc[0, 1] > 0.99


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Observations(X * u.km, errors=1 * u.s), "errors from 's' to 'km'"),
        (lambda: Observations(X * u.km, errors=PintLike(1, "s")), "errors from 's' to 'km'"),
        (lambda: Observations(X * u.km, errors=5 * u.percent), "relative"),
        (lambda: Observations(X, errors=5 * u.percent), "relative"),
        (lambda: Observations(X * u.Jy, errors=0.1 * u.mag), "'mag' to 'Jy'"),
        (lambda: Observations(X * u.km, resolution=1 * u.kg), "resolution from 'kg'"),
        (lambda: Observations(X * u.km, unit="kg"), "the data from 'km' to 'kg'"),
        (lambda: Observations(X * u.km, errors=5, unit="m"), "errors could be in either"),
        (lambda: Observations.between(X * u.km, X * u.h), "upper from 'h' to 'km'"),
        (lambda: Observations([1 * u.km, 2, 3 * u.km]), "mixes quantities with bare numbers"),
        (lambda: Observations(Masked(X * u.km, mask=[0, 1, 0])), "masked"),
        (
            lambda: Observations(new_values(1 * u.s, None, sample_of(Observations(X * u.km)))),
            "values from 's' to 'km'",
        ),
    ],
)
def test_what_cannot_be_converted_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
