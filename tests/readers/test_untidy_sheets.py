"""Spreadsheets as people keep them, and results that must line up with them."""

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.cli import main

MASSES = np.round(np.random.default_rng(0).normal(np.repeat([18, 30], 15)), 3)
SHEET = "id,Body mass (g)\n" + "".join(f"V{at},{mass}\n" for at, mass in enumerate(MASSES))
SHORT = {"sweeps": 300, "burn": 200, "seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


def read(tmp_path, text):
    (tmp_path / "voles.csv").write_text(text)
    return rjmix.read(tmp_path / "voles.csv", "body mass")


@pytest.mark.parametrize(
    "footer",
    [
        "\nMean,24\nSD,6.1\nn,30\n",
        "Mean,24\nWeighed by JB,\n",
        "Total mass,720\n",
        "\nn,30\nMin,15\nMedian:,24\nStd. dev.,6\n",
    ],
)
def test_a_footer_of_statistics_is_left_out(tmp_path, footer):
    observations = read(tmp_path, SHEET + footer)
    assert np.array_equal(observations.x, MASSES)
    assert len(observations.notes) == len(footer.split("\n")) - footer.split("\n").count("")


@pytest.mark.parametrize("footer", ["SD,6.5\n", "SD,6.5\nTotal,720\n"])
def test_a_name_that_is_also_a_statistic_is_data(tmp_path, footer):
    assert read(tmp_path, SHEET + footer).x[-1] == 6.5


def test_an_unlabelled_row_that_stands_apart_is_pointed_out(tmp_path):
    assert "Line 33 and any below it stand apart" in read(tmp_path, SHEET + "\n,24.5\n").notes[0]


def test_a_word_under_a_header_is_not_offered_as_the_header(tmp_path):
    with pytest.raises(rjmix.InputError, match=r"'escaped'.*missing value\.$"):
        read(tmp_path, SHEET.replace(str(MASSES[4]), "escaped"))


def test_memberships_keep_a_frames_row_numbers():
    masses = pd.Series(MASSES).drop([0, 7])
    memberships = rjmix.fit(masses, **SHORT).groups(2).memberships
    assert memberships.index.tolist() == masses.index.tolist()


def test_the_page_and_the_table_show_the_same_groups(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    read(tmp_path, SHEET)
    command = "fit voles.csv --sweeps 1000 --seed 1 --groups 3 --report p.html --memberships m.csv"
    with pytest.raises(SystemExit, match="0"):
        main(command.split())
    table = pd.read_csv("m.csv")
    assert list(table) == ["row", "group_1", "group_2", "group_3", "value"]
    assert np.array_equal(table["value"], MASSES)
    assert "given h = 3" in (tmp_path / "p.html").read_text(encoding="utf-8")


def test_auditing_our_own_run_under_another_prior_is_pointed_out(tmp_path):
    rjmix.fit(MASSES, rjmix.Prior("poisson:3"), out=tmp_path / "run.nc", **SHORT)
    assert "k_prior = poisson:3" in rjmix.audit(tmp_path / "run.nc", n=30).warnings[0]
    assert rjmix.audit(tmp_path / "run.nc", n=30, k_prior="poisson:3").warnings == ()
