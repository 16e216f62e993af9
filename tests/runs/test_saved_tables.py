"""Saved runs of several variables and of counts keep opening. Never remake the files."""

import json
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pytest

import rjmix

FOLDER = Path(__file__).parent.parent / "data"
EXPECTED = {
    name: facts
    for listing in ("collapsed-runs.json", "measured-runs.json")
    for name, facts in json.loads((FOLDER / listing).read_text(encoding="utf-8")).items()
}


@pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_run_opens_whole_and_goes_on(name):
    fit, expected = rjmix.load(FOLDER / name), EXPECTED[name]
    assert (fit.k.tolist(), fit.h.tolist()) == (expected["k"], expected["h"])
    np.testing.assert_array_equal(fit.observations.x, np.array(expected["x"], float))
    if "errors" in expected:
        assert fit.observations.errors.tolist() == expected["errors"]
        assert fit.summary()["prior"]["background"] == expected["box"]
        with h5py.File(FOLDER / name) as file:
            assert file.attrs["rjmix_format"] == 4
    if expected.get("background"):
        assert fit.background.tolist() == pytest.approx(expected["background"])
    assert expected["summary"].items() <= fit.summary().items()
    assert fit.log_density(expected["x"][:1]).item() == pytest.approx(expected["log_density"])
    longer = fit.extend(200, progress=False)
    assert np.array_equal(longer.k[:, :-200], fit.k)
    assert longer.partition().tolist() == expected["partition"]
    assert az.from_netcdf(FOLDER / name).traces["k"].to_numpy().tolist() == expected["k"]
