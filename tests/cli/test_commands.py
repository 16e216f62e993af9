"""Each command gives what the library gives, or says in a line why it stopped."""

import errno
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.cli import main
from rjmix.report import text
from rjmix.sampler import chains
from rjmix.sampler.record import Interrupted

ROOT = Path(__file__).resolve().parents[2]
SHORT = ["--sweeps", "400", "--burn", "200", "--chains", "2", "--seed", "5"]
SAME = {"sweeps": 400, "burn": 200, "chains": 2, "seed": 5}
VALUES = np.random.default_rng(2).normal([0] * 20 + [8] * 20)

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in a folder that holds data.csv, and give its status and two streams."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    pd.DataFrame({"x": VALUES}).to_csv("data.csv", index=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return (end.value.code, *capsys.readouterr())

    return run


def parsed(outcome, status=0):
    assert outcome[0] == status, outcome
    return json.loads(outcome[1], parse_constant=pytest.fail)


def test_version_and_help(run):
    assert run("--version") == (0, f"rjmix {rjmix.__version__}\n", "")
    assert "evidence" in run()[1]


@pytest.mark.parametrize(
    ("arguments", "more"),
    [(["--help"], []), (["bounds", "--n", "82"], []), (["fit", "data.csv", *SHORT], ["numba"])],
)
def test_start_up_loads_nothing_heavy(run, arguments, more):
    script = (
        "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
        "runpy.run_module('rjmix', run_name='__main__')"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    heavy = {"numba", "arviz", "matplotlib", "xarray", "pandas"}
    assert sorted(heavy & set(done.stderr.split())) == more
    for library in ("numpy", "scipy"):
        assert (library in done.stderr.split()) == (arguments != ["--help"])


def test_fit_passes_its_options_on(run):
    flags = (
        "--k-prior poisson:3 --kmax 9 --concentration 2 --mean-sd 7 --beta 1.5 --resolution 0.01"
    )
    status, out, err = run("fit", "data.csv", *SHORT, *flags.split(), "--no-binning", "--json")
    prior = rjmix.Prior("poisson:3", 9, concentration=2, mean_sd=7, beta=1.5)
    data = rjmix.Observations(VALUES, resolution=0.01, name="x")
    expected = rjmix.fit(data, prior, binning=False, **SAME).summary()
    found = parsed((status, out, err))
    assert found | {"sampling_seconds": 0} == expected | {"sampling_seconds": 0}
    assert [line for line in err.splitlines() if "Compiling" not in line] == [
        f"Warning: {sentence}" for sentence in expected["warnings"]
    ]


@pytest.mark.parametrize("flags", [[], ["--prior-only"], ["--k-prior", "2"], ["--kmax", "1"]])
def test_the_summary_fits_one_screen(run, flags):
    pd.DataFrame({"速度" * 40: VALUES}).to_csv("data.csv", index=False)
    status, out, _ = run("fit", "data.csv", *SHORT, *flags)
    summary = parsed(run("fit", "data.csv", *SHORT, *flags, "--json"))
    lines, words = out.splitlines(), " ".join(out.split())
    assert status == 0
    assert len(lines) <= 22
    assert max(map(text.cell_len, lines)) <= 80
    assert words.startswith(summary["answer"])
    k = summary["most_probable"]["k"]
    assert (
        f"{summary['posterior_k'][k - 1]:.4f} +/- {summary['posterior_k_mcse'][k - 1]:.4f}" in out
    )
    assert f"over {summary['bounds'][k - 1]:.3f}" in words
    assert f"Sampler check: {summary['check']['verdict']}" in words
    assert "seed 5," in words


def test_users_text_stays_text(run):
    Path("data.csv").write_text("[red]\x1b[2J:cat:\n" + "\n".join(map(str, [*VALUES, "NA"])))
    _, out, err = run("fit", "data.csv", *SHORT)
    failed = run("batch", "[b]\x1b[2J.csv")[1]
    assert all("[red]\\x1b[2J:cat:" in stream for stream in (out, err))
    assert "[b]\\x1b[2J.csv" in failed
    assert "\x1b" not in out + err + failed


def test_save_resume_and_report(run):
    tables = [
        "--components",
        "c.csv",
        "--memberships",
        "m.csv",
        "--density",
        "d.csv",
        "--groups",
        2,
    ]
    assert run("fit", "data.csv", *SHORT, "--out", "run.nc", *tables)[0] == 0
    assert sorted(pd.read_csv("c.csv")["mean"]) == pytest.approx([0, 8], abs=1)
    assert len(pd.read_csv("m.csv")) == len(VALUES)
    assert "density" in pd.read_csv("d.csv")

    assert (
        parsed(run("resume", "run.nc", "--sweeps", 100, "--out", "b.nc", "--json"))["sweeps"] == 500
    )
    assert rjmix.load("run.nc").k.shape == (2, 400)
    resumed = parsed(run("resume", "run.nc", "--sweeps", 200, "--json"))
    assert np.array_equal(rjmix.load("run.nc").k, rjmix.fit(VALUES, **SAME | {"sweeps": 600}).k)

    assert parsed(run("report", "run.nc", "--json")) == resumed
    assert "<html" in Path("run.html").read_text(encoding="utf-8")
    status, _, err = run("report", "run.nc", "--groups", 25, "--out", "many.html")
    assert status == 2 and "many.html is not written" in err and "h = 25" in err
    assert parsed(run("audit", "run.nc", "--n", 40, "--json"))["check"] == resumed["check"]


def test_peaks_cutoffs_and_labels_on_a_log_scale(run):
    pd.DataFrame({"x": np.exp(VALUES)}).to_csv("data.csv", index=False)
    files = "--peaks p.csv --peak-memberships m.csv --cutoffs c.csv --groups 2 --out run.nc"
    labels = ["--name", "Titre", "--unit", "IU"]
    summary = parsed(run("fit", "data.csv", *SHORT, "--log", *files.split(), *labels, "--json"))
    peaks = rjmix.load("run.nc").peaks()
    assert (summary["name"], summary["unit"], summary["most_probable"]["peaks"]) == (
        "Titre",
        "IU",
        2,
    )
    assert pd.read_csv("p.csv")["median"].tolist() == pytest.approx(
        peaks.components["median"].tolist()
    )
    assert pd.read_csv("m.csv")["peak_2"].round().tolist() == [0] * 20 + [1] * 20
    cutoffs = pd.read_csv("c.csv", index_col="between")["cutoff"]
    assert np.log(cutoffs[["peaks", "groups"]]).tolist() == pytest.approx([4, 4], abs=1)
    status, _, err = run("resume", "run.nc", "--sweeps", 1, "--unit", "mIU", *files.split())
    assert status == 0 and "converts nothing" in err and "kept as" not in err
    assert "--peak-count goes with" in run("fit", "data.csv", "--peak-count", 2)[2]


def _once(function):
    """The first call's result stands for every later one."""
    results = []

    def remembered(*arguments, **options):
        if not results:
            results.append(function(*arguments, **options))
        return results[0]

    return remembered


def test_compare(run, monkeypatch):
    monkeypatch.setattr("rjmix.api.compare._variants", lambda prior: [])
    monkeypatch.setattr(rjmix, "compare", _once(rjmix.compare))
    pd.DataFrame({"x": VALUES + 5}).to_csv("data.csv", index=False)
    status, out, _ = run("compare", "data.csv", "--seed", 1, "--report", "page.html")
    summary = parsed(run("compare", "data.csv", "--seed", 1, "--json"))
    assert status == 0 and " ".join(out.split()).startswith(summary["answer"])
    assert [variant["prior"]["log"] for variant in summary["variants"]] == [False, True] * 2
    assert f"{summary['variants'][1]['log_evidence']:.2f} +/-" in out
    assert "log scale" in Path("page.html").read_text(encoding="utf-8")


def test_bounds_and_prior(run):
    assert "0.5951" in run("bounds", "--n", 82)[1]
    endless = parsed(run("bounds", "--n", 20, "--k-prior", "poisson:1", "--kmax", "none", "--json"))
    assert endless["bounds"] == list(rjmix.theory.bounds(20, k_prior="poisson:1", kmax=None))
    # Two values share a component with probability 1 at k = 1, and 2/3 at k = 2.
    prior = parsed(run("prior", "--n", 2, "--k-prior", "weights:1,1", "--json"))
    assert prior["prior_k"] == pytest.approx([1 / 2, 1 / 2])
    assert prior["prior_h"] == pytest.approx([5 / 6, 1 / 6])
    assert "0.8333" in run("prior", "--n", 2, "--kmax", 2)[1]


def test_an_inconsistent_audit_exits_1(run):
    Path("spike.csv").write_text("k,probability\n1,0.001\n2,0.998\n3,0.001\n")
    status, out, _ = run("audit", "spike.csv", "--n", 10, "--ess", 10_000, "--report", "a.html")
    assert (status, out[:20]) == (1, "Check: inconsistent.")
    assert Path("a.html").exists()


def test_evidence(run):
    flags = ["--kmax", 3, "--sweeps", 2000, "--chains", 2, "--seed", 1]
    expected = rjmix.evidence(VALUES, rjmix.Prior(kmax=3), sweeps=2000, chains=2, seed=1).summary()
    logs = parsed(run("evidence", "data.csv", *flags, "--json"))["log_marginal_likelihood"]
    assert logs == expected["log_marginal_likelihood"]
    assert f"{logs[1]:.3f} +/-" in run("evidence", "data.csv", *flags)[1]


@pytest.mark.parametrize(
    ("log10", "shown"), [(-1, "0.1000"), (-400.5, "3.2e-401"), (-5.001, "1.0e-5")]
)
def test_tiny_probabilities_keep_their_digits(log10, shown):
    assert text._from_log10(log10) == shown


def test_batch(run):
    groups = ["=a"] * 39 + ["alone"]
    pd.DataFrame({"field": groups, "x": VALUES}).to_csv("all.csv", index=False)
    arguments = ["batch", "all.csv", "--by", "field", *SHORT, "--cores", 1, "--out", "fits"]
    fitted, failed = parsed(run(*arguments, "--json", "--table", "fits/t.csv"), status=1)
    assert (fitted["name"], fitted["n"], fitted["reused"]) == ("=a", 39, False)
    assert "one value" in failed["error"]
    assert pd.read_csv("fits/t.csv")["name"].tolist() == ["'=a", "alone"]
    assert pd.read_csv("fits/t.csv", dtype=str)["n"][0] == "39"
    assert pd.read_csv("fits/t.csv")["peaks"][0] == fitted["most_probable"]["peaks"] == 2
    assert "1 fitted, 1 failed, seed 5" in run(*arguments)[1]


def test_the_manual_has_every_key(run):
    manual = set(
        re.findall(r"[-\w]+", (ROOT / "docs/reference/outputs.md").read_text(encoding="utf-8"))
    )
    summary = parsed(run("fit", "data.csv", *SHORT, "--json"))
    assert (set(summary) | set(summary["check"])) - manual == set()


def spawn(*arguments, **streams):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, "-m", "rjmix", *arguments], **settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit absent.csv", "does not exist"),
        ("fit .", "is a folder"),
        ("fit data.csv --column y", "no column 'y'"),
        ("fit data.csv --resolution fine", "--resolution takes"),
        ("fit data.csv --prior-only --peaks p.csv", "no peaks"),
        ("fit data.csv --kmax none", "--kmax takes"),
        ("fit data.csv --kmax 0", "kmax must be at least 1"),
        ("fit data.csv --k-prior zipf", "zipf"),
        ("fit data.csv --concentration nan", "concentration"),
        ("fit data.csv --sweeps 0", "sweeps"),
        ("fit data.csv --groups 2", "--groups goes with"),
        ("fit data.csv --out ./data.csv", "also an input file"),
        ("fit data.csv --density a --report a", "also the file of --report"),
        ("fit data.csv --report absent/page.html", "Cannot write"),
        ("fit data.csv --memberships .", "is a folder"),
        ("fit data.csv --out -", "needs the name of a file"),
        ("evidence .", "is a folder"),
        ("audit data.csv --n 9", "no number of components"),
        ("audit data.csv --n 9 --report data.csv", "also an input file"),
        ("bounds --n 0", "n must be"),
        ("prior --n 9 --kmax none", "4.1"),
        ("report data.csv", "data.csv"),
        ("resume . --sweeps 9", "folder"),
        ("batch data.csv --table data.csv", "also an input file"),
        ("batch data.csv --decimal dot", "point or comma"),
    ],
)
def test_bad_input_is_refused_before_sampling(run, monkeypatch, arguments, message):
    monkeypatch.setattr(chains, "run_chains", lambda *_, **__: pytest.fail("sampling began"))
    before = Path("data.csv").read_bytes()
    status, out, err = run(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert Path("data.csv").read_bytes() == before


def test_counts_may_have_exponents(run):
    assert parsed(run("bounds", "--n", "1e4", "--json"))["n"] == 10_000
    assert parsed(run("fit", "data.csv", *SHORT, "--sweeps", "2e2", "--json"))["sweeps"] == 200
    status, _, err = run("bounds", "--n", "8.5")
    assert status == 2 and "not a whole number" in err


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_during_the_first_compile_does_not_wait_for_it(run, tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "rjmix", "fit", "data.csv", *SHORT]
    with subprocess.Popen(command, env=cold, stderr=subprocess.PIPE, text=True) as process:
        assert "Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().startswith("Interrupted before any draws")
    assert process.returncode == 130
    assert not list((tmp_path / "cache").rglob("*.nbc"))


def test_a_mistyped_option_exits_2(run):
    assert run("fit", "data.csv", "--sweps", 9)[:2] == (2, "")


def test_a_link_to_the_input_is_the_input(run):
    os.link("data.csv", "twin.csv")
    assert "also an input file" in run("fit", "data.csv", "--density", "twin.csv")[2]


@pytest.mark.parametrize("option", ["--out", "--density"])
def test_a_full_disk_does_not_cost_the_answer(run, monkeypatch, option):
    def full(_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", full)
    status, out, err = run("fit", "data.csv", *SHORT, option, "result", "--json")
    assert (status, json.loads(out)["n"]) == (2, 40)
    assert os.strerror(errno.ENOSPC) in err
    assert [path.name for path in Path().iterdir()] == ["data.csv"]


@pytest.mark.parametrize(
    ("out", "said"), [([], "Nothing new was kept"), (["--out", "r.nc"], "in r.nc")]
)
def test_ctrl_c_says_what_was_kept(run, monkeypatch, out, said):
    sample = chains.run_chains

    def interrupted(problem, settings, sweeps, **options):
        raise Interrupted(sample(problem, settings, 100, **options))

    with monkeypatch.context() as patch:
        patch.setattr(chains, "run_chains", interrupted)
        status, printed, err = run("fit", "data.csv", *SHORT, *out)
    assert (status, printed) == (130, "")
    assert said in err
    if out:
        assert rjmix.load("r.nc").k.shape[1] == 100
        assert json.loads(run("resume", "r.nc", "--json")[1])["sweeps"] == 400


def test_a_fault_of_ours_is_not_mistaken_for_a_verdict(run, monkeypatch):
    monkeypatch.setattr(rjmix.theory, "bounds", lambda *_, **__: 1 / 0)
    assert run("bounds", "--n", 9)[0] == 70


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe as another error")
def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    done = spawn("bounds", "--n", "9", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
@pytest.mark.parametrize("arguments", [["--help"], ["bounds", "--n", "9", "--json"]])
def test_a_full_standard_output(arguments):
    with Path("/dev/full").open("wb") as full:
        done = spawn(*arguments, stdout=full)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert os.strerror(errno.ENOSPC).encode() in done.stderr


def test_a_terminal_without_unicode_and_a_pipe_in():
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    table = "k;probability;µ\n1;0,001\n2;0,998\n3;0,001\n".encode("utf-16")
    done = spawn("audit", "-", "--n", "10", "--ess", "9999", input=table, env=plain)
    assert done.returncode == 1
    assert "f-dagger at k" in " ".join(done.stdout.decode("ascii").split())
    assert "--sweeps" in spawn("fit", "--help", env=plain).stdout.decode("ascii")


@pytest.mark.parametrize(
    "options",
    [["--columns", "x,y"], ["--column", "eggs", "--family", "poisson"]],
    ids=["table", "counts"],
)
def test_resuming_a_finished_default_run_says_that_nothing_is_added(run, monkeypatch, options):
    monkeypatch.setattr("rjmix.sampler.lengths._COLLAPSED_LENGTHS", ((1000, 2000, 200),))
    eggs = np.random.default_rng(1).poisson(np.repeat([1, 30], 20))
    pd.DataFrame({"x": VALUES, "y": np.roll(VALUES, 1), "eggs": eggs}).to_csv(
        "all.csv", index=False
    )
    status, out, _ = run("fit", "all.csv", *options, "--seed", 1, "--out", "run.nc")
    assert status == 0 and "collapsed sweeps" in out
    assert "nothing is added" in run("resume", "run.nc")[2]
    assert "nothing is added" in run("resume", "run.nc", "--mcse", 0.2)[2]
    assert "nothing is added" not in run("resume", "run.nc", "--sweeps", 10)[2]
    with pytest.warns(rjmix.RjmixWarning, match="nothing is added"):
        rjmix.load("run.nc").extend()


def test_plain_rounding_is_a_note_and_no_warning(run):
    pd.DataFrame({"x": VALUES.round(1)}).to_csv("rounded.csv", index=False)
    status, out, err = run("fit", "rounded.csv", "--sweeps", 5000, "--seed", 1)
    assert status == 0 and "Note: Values repeat" in err and "warning" not in (out + err).lower()
