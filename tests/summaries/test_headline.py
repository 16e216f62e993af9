"""Each sentence of the answer is said only where the numbers bear it out."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rjmix
from rjmix.api.fit import assessment_of
from rjmix.findings import answers, on_data, on_fit
from rjmix.findings.finding import first
from rjmix.summaries.headline import headline
from rjmix.summaries.peaks.peak_counts import PeakCounts
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

MOST = 5
SAID = set()


@cache
def fitted(n, family):
    x = np.random.default_rng(0).normal(size=n)
    return assessment_of(quick_fit(x, rjmix.Prior(kmax=MOST, family=family), sweeps=1000))


def codes(fit):
    return {each["code"]: each["figures"] for each in fit.summary()["findings"]}


laws = st.lists(st.sampled_from([0, 1, 3, 50]), min_size=MOST, max_size=MOST).filter(any)


@settings(max_examples=600)
@given(
    n=st.sampled_from([5, 40]),
    family=st.sampled_from(["normal", "skewed"]),
    of_h=laws,
    of_peaks=laws,
    capped=st.booleans(),
    state=st.sampled_from(["sound"] * 6 + ["slow", "apart", "inconsistent", "misfit"]),
    dropped=st.sampled_from([0, 1, 360]),
)
def check_every_claim(n, family, of_h, of_peaks, capped, state, dropped):
    fit, by_h = fitted(n, family), np.divide(of_h, sum(of_h))
    drawn = np.repeat(np.arange(1, MOST + 1), of_peaks)
    peaks = int(np.argmax(of_peaks)) + 1
    other = np.full_like(drawn, MOST + 1)[1:] if state == "apart" else drawn
    chain = np.repeat([0, 1], [len(drawn), len(other)])
    counts = PeakCounts(np.r_[drawn, other], np.r_[drawn, other], chain)
    audit = replace(
        fit.audit,
        posterior_h=by_h,
        prior_k=np.arange(MOST) <= (np.flatnonzero(by_h)[-1] if capped else MOST),
        converged=state not in ("slow", "apart"),
        verdict="inconsistent" if state == "inconsistent" else "consistent",
    )
    cautions = [on_data.missing_rows(dropped, n + dropped, ["x"])] if dropped else []
    cautions += [on_fit.misfit(9, 1, 0, 1, False, "")] if state == "misfit" else []
    found = {each.code: each.figures for each in headline(fit.run, audit, counts, cautions)}
    SAID.update(found)

    assert ("components" in found) == (state == "sound")
    assert ("peaks" in found) == (state in ("sound", "slow"))
    assert ("unreliable_model" in found) == (state == "misfit")
    assert ("partial_data" in found) == (dropped == 360)
    if "peaks" in found:
        assert found["peaks"]["peaks"] == peaks
        assert found["peaks"]["probability"] == pytest.approx(max(of_peaks) / sum(of_peaks))
    if "components" in found:
        low, high = found["components"]["interval"]
        assert by_h[low - 1 : high].sum() >= 0.9 - 1e-9
        assert by_h[np.array(found["components"]["h"]) - 1].min() > by_h.max() - 0.01
    if state == "sound":
        assert ("ask_cluster" in found) == (by_h[peaks - 1] < 0.7)
    if "no_room_for_more" in found:
        assert not audit.prior_k[peaks:].any()


def test_every_sentence_holds_whatever_the_posterior():
    check_every_claim()
    assert {"ask_cluster", "no_room_for_more", "components_unsettled"} <= SAID


def test_twelve_values_do_not_rule_a_second_group_out():
    r = np.random.default_rng(3)
    fit = rjmix.fit(np.r_[r.normal(size=6), r.normal(4, 1, 6)].round(2), sweeps=10_000, seed=1)
    assert fit.posterior_h[0] < 0.3 and "ask_cluster" in codes(fit)
    assert "only a lower bound" in fit.summary()["answer"]


def test_an_answer_from_a_tenth_of_the_rows_says_so(tmp_path):
    rows = np.random.default_rng(1).normal(size=(300, 2))
    rows[30:, 1] = np.nan
    np.savetxt(tmp_path / "gaps.csv", rows, delimiter=",", header="a,b", comments="")
    for data in (rows, rjmix.read(tmp_path / "gaps.csv", "b")):
        fit = quick_fit(data)
        assert "leaves out the 270 of 300 rows" in fit.summary()["answer"]
        fit.save(tmp_path / "run.nc")
        assert codes(rjmix.load(tmp_path / "run.nc")) == codes(fit)


def test_a_finding_has_its_code_its_figures_and_its_words():
    found = first([answers.try_logs(), on_fit.cut_short(np.int64(5), 10)], on_fit.cut_short)
    assert (found.code, found.level) == ("cut_short", "warning")
    assert found.figures == {"sweeps": 5, "planned": 10} and "after 5 of 10 sweeps" in found.text
