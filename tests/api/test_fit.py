"""`rjmix.fit` and `Fit`: arguments, seeds, the summary, warnings and what is shown."""

import io
import json
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import rjmix
from rjmix.findings import answers
from rjmix.findings.finding import as_finding
from rjmix.model.families.normal import Normal
from rjmix.runs.progress import reporter, tracked
from rjmix.sampler.record import Progress
from rjmix.summaries import headline
from tests.support.small_fits import changed, run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

GALAXY = rjmix.datasets.galaxy()
TWO_GROUPS = np.random.default_rng(1).normal(np.repeat([0, 12], 20))
SHORT = {"sweeps": 200, "burn": 50, "chains": 2}


@pytest.fixture(scope="module")
def sound():
    return rjmix.fit(TWO_GROUPS, sweeps=10_000, seed=1)


def with_traces(fit, k, h):
    return changed(fit, record=replace(run_of(fit).record, k=k, h=h))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sweeps", 0),
        ("sweeps", 2.5),
        ("sweeps", "100"),
        ("sweeps", True),
        ("sweeps", float("inf")),
        ("burn", -1),
        ("chains", 0),
        ("chains", None),
        ("chains", 10**9),
        ("cores", 0),
        ("seed", -1),
        ("seed", "one"),
        ("seed", np.random.default_rng(1)),
        ("sampler", "gibbs"),
        ("sampler", ["fast"]),
        ("prior_only", "no"),
        ("binning", None),
        ("mcse", 0),
        ("mcse", 2),
        ("mcse", float("nan")),
        ("max_sweeps", 1000),
        ("progress", "yes"),
        ("prior", {"kmax": 5}),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(rjmix.InputError, match=name):
        rjmix.fit(GALAXY, **SHORT | {name: value})


def test_a_run_without_a_seed_reports_one_that_repeats_it():
    first, other = rjmix.fit(GALAXY, **SHORT), rjmix.fit(GALAXY, **SHORT)
    seed = json.loads(json.dumps(first.summary()), parse_int=float)["seed"]
    assert np.array_equal(rjmix.fit(GALAXY, seed=int(seed), **SHORT).k, first.k)
    assert other.seed != first.seed


def test_every_bit_of_a_long_seed_counts():
    low, high = (rjmix.fit(GALAXY, seed=seed, **SHORT) for seed in (5, 5 + 2**200))
    assert high.seed == 5 + 2**200
    assert not np.array_equal(low.k, high.k)


def test_summary_is_strict_json_and_holds_the_answer(sound):
    summary = sound.summary()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    keys = "n seed sweeps posterior_k posterior_k_mcse posterior_h estimates check ess rhat"
    assert {*keys.split(), "converged", "sampling_seconds", "warnings"} <= set(summary)
    assert (summary["n"], summary["sweeps"], summary["chains"]) == (40, 10_000, 4)
    assert summary["posterior_k"] == summary["estimates"]["nonempty"] == list(sound.posterior_k)
    assert summary["most_probable"] == {"k": 2, "h": 2, "peaks": 2}
    assert "The data show 2 separate peaks" in summary["answer"]
    assert "h = 2 normal components" in summary["answer"]


def test_a_sound_run_is_silent(capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rjmix.fit(TWO_GROUPS, sweeps=10_000, seed=1, progress=False)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("sweeps", [1, 10])
def test_a_very_short_run_does_not_sound_sure(sweeps):
    fit = rjmix.fit(GALAXY, sweeps=sweeps, burn=0, chains=1, seed=1)
    summary = fit.summary()
    assert not summary["converged"]
    assert "not converged" in summary["answer"] and "probab" not in summary["answer"]
    assert "NOT converged" in repr(fit)


def test_each_warning_is_issued_once_from_the_callers_line():
    with pytest.warns(rjmix.RjmixWarning) as caught:
        fit = rjmix.fit(np.r_[GALAXY, [5.0] * 10], sweeps=10, seed=1)
    issued = [str(warning.message) for warning in caught]
    assert issued == fit.summary()["warnings"]
    assert fit.observations.notes[0] in issued
    assert sum("not converged" in sentence for sentence in issued) == 1
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("columns", [1, 2])
def test_plain_rounding_is_a_note_and_no_warning(columns):
    x = np.random.default_rng(1).normal(size=(80, columns)).round(1)
    with pytest.warns(rjmix.RjmixWarning) as caught:  # that the run is too short
        fit = rjmix.fit(x, sweeps=10, burn=0, seed=1, cores=1)
    (note,) = fit.observations.notes
    assert "taken as rounded" in note
    assert note not in [*fit.summary()["warnings"], *(str(each.message) for each in caught)]


def test_classic_reports_the_exact_values_that_it_fitted():
    summary = rjmix.fit(np.round(GALAXY, 1), sampler="classic", seed=1, **SHORT).summary()
    assert summary["resolution"] == 0 and "taken as exact" in summary["warnings"][0]


def test_the_samplers_notes_become_warnings(sound):
    noted = changed(
        sound, record=replace(run_of(sound).record, notes=(as_finding("The cells are coarse."),))
    )
    assert noted.summary()["warnings"] == ["The cells are coarse."]


def test_chains_that_never_moved_are_neither_trusted_nor_dismissed(sound):
    k = np.resize(sound.k[sound.h == 2], sound.k.shape)
    summary = with_traces(sound, k, np.full_like(k, 2)).summary()
    assert not summary["converged"]
    assert "Every chain, started from few components or many, settled" in summary["answer"]


@pytest.mark.parametrize(("error", "said"), [(0.002, "h = 2 or 3 normal"), (1e-4, "h = 3 normal")])
def test_a_tie_within_monte_carlo_error_names_both(error, said):
    audit = SimpleNamespace(
        posterior_h=np.array([0.2, 0.399, 0.401]), posterior_h_mcse=np.full(3, error)
    )
    assert (
        said
        in answers.prior_alone(**headline._likeliest_h(SimpleNamespace(family=Normal), audit)).text
    )


def test_a_fixed_k_is_judged_by_the_likelihood():
    summary = rjmix.fit(TWO_GROUPS, rjmix.Prior(k=2), sweeps=3000, seed=1).summary()
    assert summary["converged"] and "k fixed at 2" in summary["answer"]
    assert summary["ess"]["log_likelihood"] > 400 and summary["rhat"]["log_likelihood"] < 1.01


def test_chains_that_hardly_moved_are_not_dismissed_either(sound):
    k = np.resize(sound.k[sound.h == 2], sound.k.shape)
    h = np.full_like(k, 2)
    h[0, 7] = k[0, 7] = 3
    summary = with_traces(sound, k, h).summary()
    assert not summary["converged"] and "settled on h = 2" in summary["answer"]


def test_an_inconsistent_run_says_so(sound):
    summary = with_traces(sound, np.minimum(sound.h + 2, 30), sound.h).summary()
    assert summary["check"]["verdict"] == "inconsistent"
    assert any("fails its check" in sentence for sentence in summary["warnings"])
    assert "do not rely" in summary["answer"]


@pytest.mark.parametrize(
    ("prior", "options", "presses"),
    [
        (rjmix.Prior(kmax=4), {}, True),
        (rjmix.Prior("poisson:5", kmax=4), {}, True),
        (rjmix.Prior(), {}, False),
        (rjmix.Prior(k=4), {}, False),
        (rjmix.Prior(k=[1, 1, 1, 1]), {}, False),
        (rjmix.Prior(kmax=4), {"prior_only": True}, False),
    ],
)
def test_pressing_against_kmax_is_reported_only_where_the_prior_was_cut(prior, options, presses):
    fit = rjmix.fit(GALAXY, prior, sweeps=1000, burn=200, seed=1, **options)
    assert any("against kmax" in sentence for sentence in fit.summary()["warnings"]) == presses


def test_a_user_cannot_change_a_fit_by_accident(sound):
    before = sound.summary()
    for fit in (sound, pickle.loads(pickle.dumps(sound))):
        for array in (fit.k, fit.h, fit.posterior_k, fit.posterior_h):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
    with pytest.raises(AttributeError):
        sound.prior = None
    sound.summary()["posterior_k"].clear()
    sound.check().estimates.clear()
    assert sound.summary() == before


def test_the_notebook_view_keeps_names_and_notes_as_text():
    data = rjmix.Observations(GALAXY, name="<b>x</b>", notes=["<script>"])
    fit = rjmix.fit(data, seed=1, **SHORT)
    page = fit._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in page and "&lt;script&gt;" in page
    assert "<b>" not in page and "<script>" not in page
    assert "\n" not in repr(fit) and len(repr(fit)) < 120


def test_two_fits_at_once_in_threads_do_not_disturb_each_other():
    def trace(seed):
        return rjmix.fit(GALAXY, seed=seed, sweeps=3000, burn=50).k

    with ThreadPoolExecutor(2) as threads:
        together = list(threads.map(trace, (1, 2)))
    assert np.array_equal(together, [trace(1), trace(2)])


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "bar", "notices"),
    [
        (Terminal, None, True, 1),
        (io.StringIO, None, False, 1),
        (io.StringIO, True, True, 1),
        (Terminal, False, False, 0),
    ],
)
def test_progress_and_the_notice_of_a_compile(monkeypatch, capsys, stream, progress, bar, notices):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := stream())
    with reporter(progress) as watch:
        for stage in ("compiling", "compiling", "burn-in", "sampling"):
            watch(Progress(stage, 5, 10))
    assert ("sampling" in screen.getvalue()) == bar
    assert screen.getvalue().count("Compiling") == notices
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("progress", "bar"), [(True, True), (False, False), (None, False)])
def test_slow_summaries_show_a_bar_as_the_sampling_did(monkeypatch, capsys, progress, bar):
    table = np.random.default_rng(0).normal(size=(30, 2))
    with warnings.catch_warnings(action="ignore"):
        fit = rjmix.fit(table, sweeps=20, burn=20, chains=2, seed=1, progress=progress)
    capsys.readouterr()
    monkeypatch.setattr("rjmix.runs.progress._PATIENCE_SECONDS", 1e9)
    quick = fit.peaks().memberships, fit.density()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("rjmix.runs.progress._PATIENCE_SECONDS", 0.0)
    assert fit.peaks().memberships.equals(quick[0]) and fit.density().equals(quick[1])
    shown = capsys.readouterr().err
    assert [label in shown for label in ("counting peaks", "memberships", "density")] == [bar] * 3


def test_a_bar_that_starts_midway_loses_no_step(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=iter([0.0, 0.1, 0.5, 2.0]).__next__)
    monkeypatch.setattr("rjmix.runs.progress.time", clock)
    assert list(tracked("abcde", "letters", True)) == list("abcde")
    assert "letters" in capsys.readouterr().err
