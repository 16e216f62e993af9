"""What any release offered or saved still works. Add to the files in data/; never remake them."""

import json
import shutil
from pathlib import Path

import arviz as az
import numpy as np
import pytest

import rjmix
from tests.support import interface

FOLDER = Path(__file__).parent / "data"
EXPECTED = {
    name: facts
    for listing in sorted(FOLDER.glob("format-*.json"))
    for name, facts in json.loads(listing.read_text(encoding="utf-8")).items()
}

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


def test_every_released_name_argument_flag_column_and_key_is_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = set((FOLDER / "interface.txt").read_text(encoding="utf-8").splitlines())
    present = {*interface.python_interface(), *interface.command_interface()}
    assert len(released) > 700 and sorted(released - present) == []


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_run_opens_whole_and_goes_on(name):
    fit, expected = rjmix.load(FOLDER / name), EXPECTED[name]
    assert (fit.k.tolist(), fit.h.tolist()) == (expected["k"], expected["h"])
    assert fit.observations.x.tolist() == expected["x"]
    for field, values in expected.get("columns", {}).items():
        assert getattr(fit.observations, field).tolist() == [float(value) for value in values]
    assert fit.density([2.0])["density"].item() == pytest.approx(expected["density_at_2"])
    summary = fit.summary()
    assert set(expected["keys"]) <= set(summary)
    assert expected["prior"].items() <= summary["prior"].items()
    assert expected["settings"].items() <= summary.items()
    assert fit.peaks().memberships.index.tolist() == expected.get(
        "index", list(range(len(expected["x"])))
    )
    assert np.array_equal(fit.extend(20).k[:, :-20], fit.k)
    assert az.from_netcdf(FOLDER / name).traces["k"].to_numpy().tolist() == expected["k"]


def test_a_released_batch_folder_is_reused_and_its_runs_go_on(tmp_path):
    folder = shutil.copytree(FOLDER / "batch-1", tmp_path / "fits")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    result = rjmix.batch({"a": interface.VALUES}, sweeps=12, burn=200, chains=2, out=folder)
    (entry,) = result.summary()
    assert entry["reused"] and result.seed == 7 and result.table()["peaks"][0] == 2
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
    assert rjmix.load(entry["file"]).extend(8).k.shape == (2, 20)
