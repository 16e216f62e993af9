"""Every release must open, whole, what format version 1 saved. Never make these files again."""

import json
from pathlib import Path

import arviz as az
import numpy as np
import pytest

import rjmix

FOLDER = Path(__file__).parent / "data"
EXPECTED = json.loads((FOLDER / "format-1.json").read_text(encoding="utf-8"))

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_run_opens_whole_and_goes_on(name):
    fit, expected = rjmix.load(FOLDER / name), EXPECTED[name]
    assert (fit.k.tolist(), fit.h.tolist()) == (expected["k"], expected["h"])
    assert fit.observations.x.tolist() == expected["x"]
    assert fit.density([2.0])["density"].item() == pytest.approx(expected["density_at_2"])
    summary = fit.summary()
    assert set(expected["keys"]) <= set(summary)
    assert expected["prior"].items() <= summary["prior"].items()
    assert expected["settings"].items() <= summary.items()
    assert np.array_equal(fit.extend(20).k[:, :-20], fit.k)
    assert az.from_netcdf(FOLDER / name).traces["k"].to_numpy().tolist() == expected["k"]
