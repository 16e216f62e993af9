"""Every way of handing a posterior to `rjmix.audit` gives the same findings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rjmix
from rjmix.diagnostics.inputs import LogMarginals, ProbabilityTable, Traces
from rjmix.readers.options import Format
from rjmix.readers.posteriors import read_posterior
from tests.support.synthetic import check

STATED = {"n": 20, "kmax": 6}
RANDOM = np.random.default_rng(3)
H = RANDOM.integers(2, 5, size=(2, 600))
K = H + (RANDOM.random(H.shape) < 0.3)
FRAME = pd.DataFrame({"chain": np.tile([1, 2], 600), "k": K.T.ravel(), "h": H.T.ravel()})
P = [0.05, 0.25, 0.3, 0.2, 0.125, 0.075]
COVARIANCE = (np.diag(P) - np.outer(P, P)) / 1000


def findings(source, **options):
    return rjmix.audit(source, **STATED, **options).summary()


@pytest.fixture(scope="module")
def of_traces():
    return check(Traces(K, H), **STATED).summary()


def tree(group, dims=("chain", "draw"), k=K, h=H):
    return {group: xr.Dataset({"k": (dims, k), "h": (dims, h)})}


def test_traces_in_memory(of_traces):
    assert findings(K, h=H) == of_traces
    assert findings(K.astype(float).tolist(), h=list(H)) == of_traces
    assert findings({"k": K, "h": H}) == of_traces
    assert findings(FRAME) == findings(FRAME.set_index("chain")) == of_traces
    assert findings(FRAME.to_dict("list")) == of_traces
    assert (
        findings(xr.DataTree.from_dict(tree("posterior", ("draw", "chain"), K.T, H.T))) == of_traces
    )


def test_an_array_the_wrong_way_round_is_not_misread():
    for source, h in ((K.T, None), (K.T.tolist(), H.T), (np.column_stack([K[0], H[0]]), None)):
        with pytest.raises(rjmix.InputError, match=r"600 chains of 2 draws.*transpose"):
            findings(source, h=h)
    assert findings(K[:1].T, h=H[:1].T) == findings(K[0], h=H[0])
    assert "If they are k and h" in findings((K[0], H[0]))["warnings"][0]
    assert findings(K)["warnings"] == []


def test_arviz_objects_and_files(tmp_path, of_traces):
    import arviz

    thinned = tree("posterior", k=K[:, ::9], h=H[:, ::9])
    for groups in (tree("posterior"), thinned | tree("traces", ("chain", "sweep"))):
        xr.DataTree.from_dict(groups).to_netcdf(
            path := tmp_path / f"{len(groups)}.nc", engine="h5netcdf"
        )
        assert findings(path) == findings(arviz.from_netcdf(path)) == of_traces


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "encoding": "utf-16"}, {"sep": " ", "index": False}, {"compression": "gzip"}],
)
def test_traces_in_a_file(tmp_path, of_traces, options):
    FRAME.rename(columns=str.upper).to_csv(tmp_path / "t.csv", **options)
    assert findings(tmp_path / "t.csv") == of_traces


def test_nmix_files_are_chains(tmp_path, of_traces):
    paths = [tmp_path / "1.ent", tmp_path / "2.ent"]
    for path, k, h in zip(paths, K, H, strict=True):
        path.write_text(
            "".join(f"{a:12d}{b:12d}   1.42369330    \n" for a, b in zip(k, h, strict=True))
        )
    assert findings(paths) == of_traces
    with pytest.raises(rjmix.InputError, match="twice"):
        findings([paths[0], paths[0]])


def test_tables(tmp_path):
    expected = check(ProbabilityTable(range(1, 7), P, ess=500), **STATED).summary()
    frame = pd.DataFrame({"k": range(1, 7), "probability": P})
    frame.to_csv(tmp_path / "p.csv", sep=";", decimal=",")
    series = frame.set_index("k")["probability"][::-1]
    for source in (P, frame, series, dict(enumerate(P, 1)), {"probability": P}, tmp_path / "p.csv"):
        assert findings(source, ess=500)["estimates"]["mode"] == pytest.approx(
            expected["estimates"]["mode"]
        )


@pytest.mark.parametrize(
    ("cells", "rounding"),
    [
        ("0.200 0.300 0.500", [5e-4] * 3),
        ("0.2 0.3 0.5", [0.05] * 3),
        ("0.04 0.261 0.699", [5e-4] * 3),
        ("6.12e-3 2.94e-1 6.99e-1", [5e-6, 5e-4, 5e-4]),
    ],
)
def test_printed_digits_give_the_rounding(tmp_path, cells, rounding):
    rows = [f"{k},{cell}\n" for k, cell in enumerate(cells.split(), 1)]
    (tmp_path / "p.csv").write_text("k,probability\n" + "".join(rows))
    assert read_posterior(tmp_path / "p.csv", Format())[0].rounding == pytest.approx(rounding)


@pytest.mark.parametrize("labels", [None, range(6), range(1, 7), list("abcdef")])
def test_a_covariance_file(tmp_path, labels):
    path, labelled = tmp_path / "c.csv", labels is not None
    pd.DataFrame(COVARIANCE, labels, labels).to_csv(path, header=labelled, index=labelled)
    assert findings(P, covariance=path) == findings(P, covariance=COVARIANCE)
    with pytest.raises(rjmix.InputError, match="covariance of 3"):
        findings([0.2, 0.3, 0.5], covariance=path)


def test_log_marginal_likelihoods(tmp_path):
    frame = pd.DataFrame({"k": range(1, 7), "log_marginal_likelihood": np.log(P) - 200, "se": 0.1})
    frame.to_csv(tmp_path / "m.csv")
    expected = check(LogMarginals(*frame.to_numpy().T), **STATED).summary()
    assert findings(frame) == findings(tmp_path / "m.csv") == expected


def test_what_was_left_out_is_said(tmp_path):
    (tmp_path / "t.csv").write_text("x\n3\nNA\n4\n3\n")
    said = " ".join(findings(tmp_path / "t.csv")["warnings"])
    assert "x was taken for a trace" in said
    assert "1 of 4 rows" in said
    assert "look alike" in findings({"k": [3, 3, 4], "chain": ["a", "A", "a"]})["warnings"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k\n3\n2.5\n", "line 3: 2.5 in k"),
        ("k,h\n3,3\n3,0\n", "line 3: 0 in h"),
        ("k,share\n1,0.2\n2,0.3\n3,0.5\n", "no trace"),
        ("3,2\n4,4\n3,3\n", "no column k"),
        ("k,probability\n1,0.5\n1,0.5\n", "more than one probability"),
        ("k,probability\n1,0.5\n2,-0.1\n", "negative"),
        ("k,probability\n1,0.5\n2,\n3,0.2\n", "lacks a k or a probability"),
        ("k,chain\n3,1\n3,\n", "line 3: the chain is missing"),
        ("k,K\n3,1\n3,2\n", "2 columns named k"),
    ],
)
def test_faults_in_files_are_named(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(rjmix.InputError, match=message):
        findings(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (None, {}),
        ([], {}),
        ({}, {}),
        ([[3, 4], 3], {}),
        ([3, [3, 4]], {}),
        (np.ones((2, 2, 2)), {}),
        ({"k": [1, 2], "probability": [1.0]}, {}),
        (K, {"ess": 100}),
        (P, {"h": H}),
    ],
)
def test_faults_in_memory_are_named(source, options):
    with pytest.raises(rjmix.InputError):
        findings(source, **options)


def bdlog(tmp_path, rows):
    (tmp_path / "1.bdlog").write_text("".join(f"{k:3d}{h:3d}{at:8d}\n" for k, h, at in rows))
    return read_posterior(tmp_path / "1.bdlog", Format())


@pytest.mark.parametrize("start", [-3, 1])
def test_a_bdlog_of_changes_gives_k_at_each_sweep(tmp_path, start):
    rows = [(2, 2, start), (3, 2, 2), (4, 3, 5), (3, 3, 5), (2, 2, 7)]
    traces, notes = bdlog(tmp_path, rows)
    assert (traces.k[0].tolist(), traces.h) == ([2, 3, 3, 3, 3, 3, 2], None)
    assert ".ent" in notes[0].text


def test_a_bdlog_at_regular_sweeps_gives_k_and_h(tmp_path):
    traces, _ = bdlog(tmp_path, [(9, 9, -2), (2, 2, 0), (3, 2, 2), (3, 3, 4), (5, 4, 6)])
    assert (traces.k[0].tolist(), traces.h[0].tolist()) == ([3, 3, 5], [2, 3, 4])


def test_a_bdlog_with_rows_missing_is_refused(tmp_path):
    with pytest.raises(rjmix.InputError, match="whole file"):
        bdlog(tmp_path, [(2, 2, -1), (3, 2, 2), (3, 3, 9), (5, 4, 10)])
