"""No output costs the user a file, and repeating a command leaves no litter."""

import errno
import os
import signal
import stat
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.cli import main
from rjmix.report.csv_files import write_csv
from rjmix.report.page import pictures
from tests.runs.test_driver import cut_into_pieces

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs modes and links")

VALUES = np.random.default_rng(2).normal([0] * 10 + [8] * 10)
DATA = "x\n" + "\n".join(map(str, VALUES))
RUN = {"burn": 50, "chains": 2, "seed": 5}
SHORT = "--sweeps 100 --burn 50 --chains 2 --seed 5"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pictures.Figure, "savefig", lambda *_, **__: None)
    Path("data.csv").write_text(DATA)


@pytest.fixture
def command(capsys):
    """Run a command that must succeed, and give its standard error."""

    def command(line):
        with pytest.raises(SystemExit) as end:
            main(line.split())
        said = capsys.readouterr().err
        assert end.value.code == 0, said
        return said

    return command


def copies():
    return sorted(path.name for path in Path().rglob("*.kept-*"))


def sweeps(path):
    return rjmix.load(path).k.shape[1]


def fit(length, **options):
    return rjmix.fit(VALUES, sweeps=length, **RUN | options)


@pytest.mark.parametrize("option", ["out", "report", "components", "memberships", "density"])
def test_a_users_file_is_kept_and_our_own_is_replaced(option, command):
    Path("mine.csv").write_text(DATA)
    line = f"fit data.csv {SHORT} --{option} mine.csv"
    assert "kept as mine.csv.kept-1" in command(line)
    assert Path("mine.csv").read_bytes() != Path("mine.csv.kept-1").read_bytes()
    assert "kept as" not in command(line)
    assert copies() == ["mine.csv.kept-1"] and Path("mine.csv.kept-1").read_text() == DATA


def test_a_forgotten_name_of_the_batch_table_costs_no_data(command):
    Path("a.csv").write_text(DATA)
    for _ in range(2):
        command(f"batch {SHORT} --cores 1 --out fits --table a.csv data.csv")
        assert copies() == ["a.csv.kept-1"]
    assert Path("a.csv.kept-1").read_text() == DATA
    assert list(pd.read_csv("a.csv")["name"]) == ["data.csv"]


def test_the_default_page_of_a_run_costs_no_file(command):
    fit(100, out="run.nc")
    Path("run.html").write_text("<html>mine</html>")
    assert "kept as run.html.kept-1" in command("report run.nc")
    assert Path("run.html.kept-1").read_text() == "<html>mine</html>"


@pytest.mark.parametrize(
    ("old", "kept"),
    [
        ("", False),
        ("row,group_1,value\r\n0,1,2\r\n", False),
        ("row,group_1,group_2,group_3,lower,upper\r\n0,1,0,0,2,3\r\n", False),
        ("row,group_1,value,best\r\n0,1,2,1\r\n", False),
        ("row,group_1,value,site\r\n0,1,2,north\r\n", True),
        ("row,group_1,lower,upper,value\r\n0,1,2,4,3\r\n", True),
        ("row,group_1,value\r\n0,1,2,look again\r\n", True),
        ("row,value\r\n0,2\r\n", True),
        ("x,density,lower,upper\r\n0,1,0,2\r\n", True),
        ("\xff\xfe\r\n", True),
    ],
)
def test_a_table_is_known_by_its_present_or_earlier_header(old, kept):
    Path("table.csv").write_bytes(old.encode("latin-1"))
    new = pd.DataFrame([[0, 1, 0, 2, 1]], columns=["row", "group_1", "group_2", "value", "best"])
    write_csv(new, "table.csv", "memberships")
    assert bool(copies()) == kept and pd.read_csv("table.csv").equals(new)


@posix_only
@pytest.mark.parametrize("hard_links", [True, False])
def test_copies_modes_and_symbolic_links_all_last(hard_links, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links here")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    Path("link").symlink_to("data.csv")
    Path("data.csv").chmod(0o640)
    Path("data.csv.kept-1").write_text("earlier")
    with pytest.warns(rjmix.RjmixWarning, match="kept as .*data.csv.kept-2"):
        fit(100).save("link")
    assert Path("link").is_symlink() and sweeps("data.csv") == 100
    assert [Path(name).read_text() for name in copies()] == ["earlier", DATA]
    for name in ("data.csv", "data.csv.kept-2"):
        assert stat.S_IMODE(Path(name).stat().st_mode) == 0o640


def test_a_file_with_the_longest_name_is_kept():
    Path(name := "n" * 255).write_text(DATA)
    fit(100).save(name)
    assert [Path(copy).read_text() for copy in copies()] == [DATA]


@pytest.mark.parametrize(
    "write",
    [
        lambda: fit(100, out="run.nc"),
        lambda: fit(400, chains=1, out="run.nc"),
        lambda: fit(100).save("run.nc"),
        lambda: fit(100).extend(100, out="run.nc"),
    ],
)
def test_a_longer_run_is_kept(write):
    fit(300, out="run.nc")
    with pytest.warns(rjmix.RjmixWarning, match="longer run, of 2 x 300 sweeps"):
        write()
    assert copies() == ["run.nc.kept-1"] and sweeps("run.nc.kept-1") == 300 != sweeps("run.nc")


def test_a_run_outlasts_the_checkpoints_of_its_repeat_and_no_more(monkeypatch):
    fit(300, out="run.nc")
    seen = []
    cut_into_pieces(monkeypatch, 100, lambda held: seen.append(list(map(sweeps, copies()))))
    with warnings.catch_warnings(record=True, action="always") as warned:
        fit(300, out="run.nc")
        rjmix.load("run.nc").extend(200, out="run.nc")
    assert seen == [[], [300], [300], [], []] and copies() == []
    assert not any("kept" in str(warning.message) for warning in warned)


def test_an_interrupted_repeat_says_where_the_finished_run_is(monkeypatch):
    fit(300, out="run.nc")
    cut_into_pieces(monkeypatch, 100, lambda held: held and signal.raise_signal(signal.SIGINT))
    with pytest.warns(rjmix.RjmixWarning, match="kept as"), pytest.raises(KeyboardInterrupt):
        fit(300, out="run.nc")
    assert sweeps("run.nc") == 100 and list(map(sweeps, copies())) == [300]


def test_a_batch_with_fewer_sweeps_keeps_an_extended_run_and_a_users_notes():
    from tests.api.test_batch import inline

    run = Path(inline({"a": VALUES}, out="fits").summary()[0]["file"])
    rjmix.load(run).extend(50, out=run)
    run.with_suffix(".json").write_text("my notes")
    with pytest.warns(rjmix.RjmixWarning, match="longer run"):
        inline({"a": VALUES}, out="fits", sweeps=100)
    assert (sweeps(run), sweeps(f"{run}.kept-1")) == (100, 250)
    assert run.with_suffix(".json.kept-1").read_text() == "my notes"
    inline({"a": VALUES}, out="fits", sweeps=150, seed=2)
    assert len(copies()) == 2
