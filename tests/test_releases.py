"""What any release offered or saved still works. Add to the files in data/; never remake them."""

import contextlib
import json
import shutil
from pathlib import Path
from unittest import mock

import arviz as az
import numpy as np
import pytest

import rjmix
from tests.support import interface, json_keys
from tests.support.small_fits import quick_fit

FOLDER = Path(__file__).parent / "data"
EXPECTED = {
    name: facts
    for listing in sorted(FOLDER.glob("format-*.json"))
    for name, facts in json.loads(listing.read_text(encoding="utf-8")).items()
}

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


@pytest.fixture(scope="module")
def keys_today(tmp_path_factory):
    one_variant = mock.patch("rjmix.api.compare._variants", lambda prior: [])
    with contextlib.chdir(tmp_path_factory.mktemp("commands")), one_variant:
        return json_keys.keys_by_command()


@pytest.mark.parametrize("release", ["9d0f50b", "35bc63b", "ffcc180"])
def test_every_nested_key_of_a_release_is_kept(release, keys_today):
    released = json.loads((FOLDER / f"json-keys-{release}.json").read_text(encoding="utf-8"))
    lost = {name: set(keys.split()) - keys_today[name] for name, keys in released.items()}
    assert len(released) > 20 and {name: keys for name, keys in lost.items() if keys} == {}


def test_every_released_name_argument_flag_and_column_is_kept(keys_today, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = set((FOLDER / "interface.txt").read_text(encoding="utf-8").splitlines())
    present = {*interface.python_interface(), *interface.command_interface()}
    present |= {f"{name} --json {key}" for name, keys in keys_today.items() for key in keys}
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


@pytest.mark.parametrize(("size", "move"), [(20, "refit"), (6, "shift")])
def test_reshape_is_the_rate_of_the_move_that_took_its_job(size, move):
    rates = quick_fit(interface.VALUES[:size]).summary()["acceptance"]
    assert 0 < rates["reshape"] == rates[move] < 1
    assert ("refit" in rates) == (move == "refit")


def test_saved_and_resumed_runs_of_both_releases_have_reshape():
    first = rjmix.load(next((FOLDER / "batch-1").glob("*.nc")))
    assert first.summary()["acceptance"]["reshape"] == 0.4  # its own move's, as it was saved
    for fit in (first.extend(8), rjmix.load(FOLDER / "format-3-skewed.nc")):
        assert 0 < fit.summary()["acceptance"]["reshape"] < 1
    for name in ("format-1-classic.nc", "format-3-counts.nc"):
        assert "reshape" not in rjmix.load(FOLDER / name).summary()["acceptance"]


def test_a_batch_folder_of_the_second_release_gives_todays_summary(tmp_path):
    folder = shutil.copytree(FOLDER / "batch-2", tmp_path / "fits")
    result = rjmix.batch({"a": interface.VALUES}, sweeps=12, burn=200, chains=2, out=folder)
    (entry,) = result.summary()
    assert entry["reused"] and "reshape" in entry["acceptance"]
    assert entry.keys() >= rjmix.load(entry["file"]).summary().keys()


def test_a_released_batch_folder_is_reused_and_its_runs_go_on(tmp_path):
    folder = shutil.copytree(FOLDER / "batch-1", tmp_path / "fits")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    result = rjmix.batch({"a": interface.VALUES}, sweeps=12, burn=200, chains=2, out=folder)
    (entry,) = result.summary()
    assert entry["reused"] and result.seed == 7 and result.table()["peaks"][0] == 2
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
    assert rjmix.load(entry["file"]).extend(8).k.shape == (2, 20)


def test_every_released_finding_keeps_its_code_and_figures():
    released = set((FOLDER / "findings.txt").read_text(encoding="utf-8").splitlines())
    assert len(released) > 200 and sorted(released - set(interface.findings())) == []


def test_no_two_findings_share_a_code():
    codes = [name for name in interface.findings() if "." not in name]
    assert len(set(codes)) == len(codes)
