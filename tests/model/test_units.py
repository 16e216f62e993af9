"""One unit into another: the right numbers, or a refusal that names both."""

import sys

import numpy as np
import pytest

from rjmix import InputError
from rjmix.model.inputs.units import convert


@pytest.mark.parametrize(
    ("value", "unit", "to", "difference", "expected"),
    [
        (9, "m/s", "km s-1", False, 0.009),
        (1.1, "km", "m", False, 1100),
        (9, "meter / second", "km/sec", False, 0.009),
        (500, "ka", "Ma", False, 0.5),
        (250, "µg/L", "mg/L", False, 0.25),
        (10, "ft", "m", False, 3.048),
        (20, "mmag", "mag", False, 0.02),
        (20, "mmag", "mag(AB)", True, 0.02),
        (0.1, "dex", "[cm/s2]", True, 0.1),
        (2, "%", "ppm", False, 20_000),
        (1, "°C", "K", True, 1),
        (1, "°C", "K", False, 274.15),
        (9, "°F", "degC", True, 5),
        (212, "°F", "degC", False, 100),
        (500, "mK", "deg_C", True, 0.5),
        (-np.inf, "m", "km", False, -np.inf),
        (0, "m", "km", False, 0),
    ],
)
def test_the_converted_value(value, unit, to, difference, expected):
    assert convert([value], unit, to, "the errors", difference=difference).tolist() == [expected]


@pytest.mark.parametrize(
    ("unit", "to", "difference"),
    [
        ("kg", "km/s", False),
        ("%", "km/s", True),
        ("%", "mg/kg", True),
        ("%", "ppm", True),
        ("mag", "Jy", True),
        ("mag", "dex", True),
        ("mag(AB)", "Jy", False),
        ("Jy", "mag(AB)", True),
        ("dex(cm/s2)", "cm/s2", False),
        ("furlongs a week", "m/s", False),
    ],
)
def test_a_refusal_names_both_units(unit, to, difference):
    with pytest.raises(InputError) as caught:
        convert([1.0], unit, to, "the errors", difference=difference)
    assert f"the errors from '{unit}' to '{to}'" in str(caught.value)


@pytest.mark.parametrize(
    ("unit", "to"),
    [
        (None, "m"),
        ("m", None),
        ("%", "percent"),
        ("km/s", "km s-1"),
        ("km / s", "km.s⁻¹"),
        ("cells/µl", "cells ul^-1"),
        ("°C", "degC"),
    ],
)
def test_spellings_of_one_unit_need_no_astropy(unit, to, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy", None)
    assert convert([0.1 + 0.2], unit, to, "the errors", difference=True).tolist() == [0.1 + 0.2]


def test_without_astropy_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy", None)
    with pytest.raises(InputError, match=r"'m/s' to 'km/s'.*rjmix\[astropy\]"):
        convert([1.0], "m/s", "km/s", "the errors", difference=True)
