"""The saved run: what it keeps, and what is said of a file that cannot be used."""

import hashlib
import json
import subprocess
import sys
from dataclasses import asdict, replace

import h5py
import numpy as np
import pytest

import rjmix
from rjmix.model.data.observations import sample_of
from rjmix.model.data.saved_observations import to_saved
from rjmix.runs import storage
from tests.support.small_fits import changed, run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

GALAXY = rjmix.datasets.galaxy()[::4]
SHORT = {"sweeps": 60, "burn": 20, "chains": 2}
KINDS = {
    "exact": rjmix.Observations(GALAXY, name="v/é \ud800", unit="km s⁻¹", notes=["A note."]),
    "errors": rjmix.Observations(GALAXY, errors=np.linspace(0, 1, 21), rows=np.arange(21) * 2),
    "counts": rjmix.Observations(np.arange(6), counts=[3, 9, 0, 1, 7, 2]),
    "limits": rjmix.Observations.between([-np.inf, 1, 2, 5, 7], [0, 1, 3, 6, np.inf]),
}


@pytest.fixture(scope="module")
def fit():
    return rjmix.fit(GALAXY, seed=1, **SHORT)


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "run.nc")
    return tmp_path / "run.nc"


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_run_is_the_saved_one(kind, tmp_path):
    prior = rjmix.Prior(k=[1, 0, 2, 1], concentration=0.7, mean_precision_shape=2)
    fit = rjmix.fit(KINDS[kind], prior, seed=3 + 2**70, **SHORT)
    fit.save(tmp_path / "run.nc")
    loaded = rjmix.load(str(tmp_path / "run.nc"))
    assert loaded.summary() == fit.summary()
    assert loaded.prior == fit.prior
    np.testing.assert_equal(
        to_saved(sample_of(loaded.observations)), to_saved(sample_of(fit.observations))
    )
    np.testing.assert_equal(asdict(run_of(loaded).record.draws), asdict(run_of(fit).record.draws))
    np.testing.assert_equal(loaded.extend(30).k, fit.extend(30).k)


def test_any_numeric_state_is_kept_exactly(fit, tmp_path):
    state = {
        "streams": np.array([[2**64 - 1, 0]], dtype=np.uint64),
        "a/b": np.array(np.nan),
        "empty": np.zeros((2, 0), dtype=np.float32),
        "flags": np.array([True, False]),
    }
    changed(fit, record=replace(run_of(fit).record, state=state)).save(tmp_path / "run.nc")
    loaded = run_of(rjmix.load(tmp_path / "run.nc")).record.state
    assert loaded.keys() == state.keys()
    for name, array in state.items():
        np.testing.assert_array_equal(loaded[name], array, strict=True)


def test_the_file_is_as_its_documentation_says(path, fit):
    with h5py.File(path) as file:
        assert file.attrs["rjmix_format"] == 1
        assert json.loads(file.attrs["rjmix_run"])["settings"]["seed"] == 1
        assert np.array_equal(file["traces/k"], fit.k)
        digest = hashlib.sha256(file.attrs["rjmix_run"])
        for group, names in {
            "components": "beta chain draw h k log_likelihood mean sd sweep weight",
            "observations": "x",
            "sampler_state": "npz",
            "traces": "chain h k",
        }.items():
            for name in names.split():
                stored = file[group][name]
                assert stored.compression == "gzip" and stored.fletcher32
                shape = ",".join(map(str, stored.shape))
                digest.update(f"\n{group}/{name} {stored.dtype.str} {shape}\n".encode())
                digest.update(stored[()].tobytes())
        assert file.attrs["rjmix_checksum"].decode() == digest.hexdigest()


def test_saving_and_loading_import_no_arviz_and_no_compiler(path):
    script = (
        "import sys, rjmix; rjmix.load(sys.argv[1]).save(sys.argv[1]);"
        "print({'arviz', 'xarray', 'matplotlib', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path]).strip() == b"set()"


def test_a_pickle_in_the_state_is_not_run(fit, tmp_path, monkeypatch):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    savez = np.savez
    monkeypatch.setattr(np, "savez", lambda file, **_: savez(file, trap=np.array([Trap()])))
    fit.save(tmp_path / "run.nc")
    with pytest.raises(rjmix.InputError, match="damaged"):
        rjmix.load(tmp_path / "run.nc")
    assert not (tmp_path / "sprung").exists()


def test_a_newer_format_asks_for_an_upgrade(path):
    with h5py.File(path, "r+") as file:
        file.attrs["rjmix_format"] = 99
        del file["traces"]
    with pytest.raises(rjmix.InputError, match=r"version 99.*newer.*Upgrade"):
        rjmix.load(path)


def test_foreign_and_missing_files_are_named(tmp_path):
    (tmp_path / "empty.nc").touch()
    (tmp_path / "text.nc").write_text("k,h\n1,1\n")
    h5py.File(tmp_path / "other.nc", "w").close()
    for name in ("empty.nc", "text.nc", "other.nc"):
        with pytest.raises(rjmix.InputError, match=f"{name} is not a run saved by rjmix"):
            rjmix.load(tmp_path / name)
    for path, words in ((tmp_path / "absent.nc", "Cannot read"), (tmp_path, "folder"), (3, "path")):
        with pytest.raises(rjmix.InputError, match=words):
            rjmix.load(path)


def test_an_edit_that_hdf5_accepts_is_noticed(path):
    with h5py.File(path, "r+") as file:
        file["traces/k"][0, 0] += 1
    with pytest.raises(rjmix.InputError, match="checksum"):
        rjmix.load(path)


def test_a_file_cut_short_is_called_damaged(path):
    whole = path.read_bytes()
    for length in (8, 100, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(rjmix.InputError, match="damaged"):
            rjmix.load(path)


def test_a_flipped_bit_is_refused_or_harmless(fit, path):
    whole = storage.encode(run_of(fit), pointwise=False)
    random, refused = np.random.default_rng(1), 0
    for position in random.integers(8, len(whole), 60):
        damaged = bytearray(whole)
        damaged[position] ^= 1 << random.integers(8)
        path.write_bytes(damaged)
        try:
            np.testing.assert_equal(
                asdict(run_of(rjmix.load(path)).record), asdict(run_of(fit).record)
            )
        except rjmix.InputError as error:
            assert "damaged" in str(error)
            refused += 1
    assert refused >= 15
