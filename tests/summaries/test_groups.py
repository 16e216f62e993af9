import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from rjmix import InputError, Observations
from rjmix.model.data.kinds import Points
from rjmix.model.data.observations import sample_of
from rjmix.model.families.normal import Normal
from rjmix.summaries.draws import classification
from rjmix.summaries.draws.mixtures import Mixtures, nonempty_mixtures
from rjmix.summaries.groups import partition
from rjmix.summaries.groups.components import find_groups
from rjmix.summaries.groups.memberships import mean_classification
from tests.support.made_draws import as_draws, as_run, repeated, sample, scattered

APART = ([0.3, 0.7], [0.0, 4.0], [1.0, 0.5])
NESTED = ([0.5, 0.5], [0.0, 0.0], [0.3, 3.0])


def groups_of(truth, level=0.95):
    observations = Observations(sample(*truth)[0])
    return find_groups(as_run(observations, as_draws(*scattered(*truth))), len(truth[0]), level)


def shares(likelihood, weight=APART[0]):
    joint = likelihood * weight
    return joint / joint.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("truth", [APART, NESTED])
def test_relabelling_undoes_a_shuffle(truth):
    weight, mean, sd = scattered(*truth)
    groups = groups_of(truth, level=0.8)
    table = groups.components.sort_values("sd", ascending=truth[2][0] < truth[2][1])
    for name, values in {"weight": weight, "mean": mean, "sd": sd}.items():
        ends = table[[f"{name}_lower", f"{name}_upper"]].to_numpy().T
        np.testing.assert_allclose(ends, np.quantile(values, [0.1, 0.9], axis=0))
    assert groups.distinct and not groups.warnings
    assert groups.components["mean"].is_monotonic_increasing


def test_ordering_by_mean_would_mix_a_narrow_and_a_wide_group(monkeypatch):
    def by_mean(observations, mixtures):
        return mixtures.permuted(np.argsort(mixtures.components.mean, axis=1))

    monkeypatch.setattr("rjmix.summaries.groups.components.relabelled", by_mean)
    groups = groups_of(NESTED)
    assert not groups.distinct
    assert (groups.components["sd_upper"] > 5 * groups.components["sd_lower"]).all()


def test_twin_components_are_named_as_not_distinct():
    groups = groups_of(([0.3, 0.3, 0.4], [0.0, 0.0, 9.0], [1.0, 1.0, 1.0]))
    assert groups.components["distinct"].tolist() == [False, False, True]
    assert "Groups 1 and 2 cannot be told apart" in repr(groups)


def test_a_wandering_label_casts_no_doubt_on_the_firm_ones():
    truth = ([0.49, 0.02, 0.49], [0.0, 5.0, 10.0], [1.0, 1.0, 1.0])
    weight, mean, sd = scattered(*truth)
    mean[:, 1] = np.random.default_rng(0).uniform(-3, 13, len(mean))
    groups = find_groups(
        as_run(Observations(sample(*truth)[0]), as_draws(weight, mean, sd)), 3, 0.95
    )
    assert groups.components["distinct"].tolist() == [True, False, True]
    assert groups.warnings[0].startswith("Group 2 cannot")


def test_halves_of_one_blur_are_not_distinct_though_their_means_never_overlap():
    offset = np.random.default_rng(0).uniform(-0.5, 0.5, (400, 1)) * [1, -1]
    observations = Observations(sample([1], [0], [1])[0])
    groups = find_groups(as_run(observations, as_draws([0.5, 0.5], offset, 1.0)), 2, 0.95)
    assert groups.components.loc[1, "mean_upper"] < groups.components.loc[2, "mean_lower"]
    assert not groups.distinct


def test_chains_that_found_different_groups_are_reported():
    weight, mean, sd = scattered(*APART)
    mean[200:, 1] += 1
    groups = find_groups(
        as_run(Observations(sample(*APART)[0]), as_draws(weight, mean, sd)), 2, 0.95
    )
    assert any("chains disagree" in warning for warning in groups.warnings)


def test_weights_are_shares_of_the_nonempty_components():
    draws = repeated([0.2, 0.6, 0.2], [0, 5, 99], [1, 1, 1], h=2)
    table = find_groups(as_run(Observations([0.0, 5.0]), draws), 2, 0.95).components
    np.testing.assert_allclose(table[["weight", "mean"]], [[0.25, 0], [0.75, 5]])


def test_one_group_holds_everything():
    groups = groups_of(([1.0], [2.0], [1.0]))
    assert groups.distinct
    assert groups.components.loc[1, "weight"] == 1
    assert (groups.memberships[1] == 1).all()


def test_memberships_use_the_likelihood_of_each_kind_of_observation():
    x = np.array([3.0, 1.0, 2.5, 3.0, 2.0])
    errors = np.array([0.1, 2, 1, 3, 0])
    lower, upper = np.array([-np.inf, 2, 2, 1, 2]), np.array([3, np.inf, 3, 1, 3])
    law = norm(*APART[1:])
    interval = law.cdf(upper[:, None]) - law.cdf(lower[:, None])
    interval[3] = law.pdf(1)
    blurred = norm.pdf(x[:, None], APART[1], np.hypot(APART[2], errors[:, None]))
    for observations, likelihood in [
        (Observations(x, resolution=0), law.pdf(x[:, None])),
        (Observations(x, resolution=0, counts=[5, 0, 1, 2, 9]), law.pdf(x[:, None])),
        (Observations(x, resolution=1), law.cdf(x[:, None] + 0.5) - law.cdf(x[:, None] - 0.5)),
        (Observations(x, errors), blurred),
        (Observations.between(lower, upper), interval),
    ]:
        groups = find_groups(as_run(observations, repeated(*APART)), 2, 0.95)
        np.testing.assert_allclose(groups.memberships, shares(likelihood), atol=1e-12)
        pd.testing.assert_frame_equal(groups.classify(observations), groups.memberships)


def test_memberships_carry_the_rows_of_the_file():
    observations = Observations([4.0, 0.0, 4.1], rows=[0, 2, 5])
    memberships = find_groups(as_run(observations, repeated(*APART)), 2, 0.95).memberships
    assert memberships.idxmax(axis=1).to_dict() == {0: 2, 2: 1, 5: 2}


def test_new_values_need_not_be_a_sample_that_could_be_fitted():
    groups = find_groups(as_run(Observations([0.0, 4.0]), repeated(*APART)), 2, 0.95)
    exact = shares(norm.pdf([[2.5]], *APART[1:]))
    np.testing.assert_allclose(groups.classify(2.5), exact)
    np.testing.assert_allclose(groups.classify([2.5, 2.5]), [*exact, *exact])
    blurred = shares(norm.pdf([[2.5]], APART[1], np.hypot(APART[2], 2)))
    np.testing.assert_allclose(groups.classify(2.5, errors=2), blurred)
    assert groups.classify(pd.Series([1.0], index=["a"])).index.tolist() == ["a"]
    assert groups.classify([]).shape == (0, 2)
    for bad in ([np.nan], "text", [[1, 2], [3, 4]]):
        with pytest.raises(InputError):
            groups.classify(bad)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_any_value_gets_probabilities_that_sum_to_one(values):
    groups = find_groups(
        as_run(Observations([0.0, 4.0]), as_draws([APART[0]] * 2, *APART[1:])), 2, 0.95
    )
    np.testing.assert_allclose(groups.classify(values).sum(axis=1), 1)


def test_a_rarely_visited_h_is_refused_with_the_way_out():
    draws = as_draws(*scattered(*APART), h=np.where(np.arange(400) < 5, 1, 2))
    for h, visits in [(1, 5), (7, 0)]:
        with pytest.raises(InputError, match=f"^{visits} of the 400 .* h = .* Choose 2[.] "):
            find_groups(as_run(Observations([0.0, 4.0]), draws), h, 0.95)


def test_a_very_short_run_is_answered_with_a_warning():
    draws = as_draws(*scattered(*APART, count=10))
    groups = find_groups(as_run(Observations([0.0, 4.0]), draws), 2, 0.95)
    assert "10 kept draws" in groups.warnings[-1]


@pytest.mark.parametrize(("h", "level"), [(0, 0.9), (2.5, 0.9), ("2", 0.9), (2, 95), (2, 0)])
def test_impossible_requests_are_refused(h, level):
    with pytest.raises(InputError, match="must"):
        find_groups(as_run(Observations([0.0, 4.0]), repeated(*APART)), h, level)


def test_a_coreset_keeps_the_total_and_hears_tiny_groups():
    x = np.append(sample([0.5, 0.5], [0, 100], [1, 1], n=50_000)[0], [40.0, 60.0])
    draws = repeated([0.5, 0.5, 1e-5, 1e-5], [0, 100, 40, 60], 1.0)
    summary = classification.coreset(Points(x), nonempty_mixtures(draws), 256)
    assert len(summary.rows) < 400
    assert summary.mass.sum() == len(x)
    assert {40.0, 60.0} <= set(x[summary.rows])
    assert abs(summary.mass[x[summary.rows] < 20].sum() - (x < 20).sum()) <= 1


def test_memory_does_not_grow_as_draws_times_rows(monkeypatch):
    monkeypatch.setattr("rjmix.summaries.draws.mixtures.BUDGET", 10**7)
    x, labels = sample(*APART, n=200_000)
    observations, draws = Observations(x), as_draws(*scattered(*APART, n=len(x)))
    tracemalloc.start()
    memberships = find_groups(as_run(observations, draws), 2, 0.95).memberships
    clusters = partition.best_partition(as_run(observations, draws))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
    exact = shares(norm.pdf(x[:, None], *APART[1:]))
    np.testing.assert_allclose(memberships, exact, atol=0.01)
    assert np.mean(clusters == labels + 1) > 0.99


def test_coclustering_is_the_sum_over_all_allocations():
    x = np.array([0.0, 1.5, 2.5, 4.0])
    weight, mean, sd = [0.3, 0.5, 0.2], [0.0, 4.0, 2.0], [1.0, 0.8, 2.0]
    joint = weight * norm.pdf(x[:, None], mean, sd)
    expected = np.zeros((4, 4))
    for labels in map(np.array, itertools.product(range(3), repeat=4)):
        expected += joint[range(4), labels].prod() * (labels[:, None] == labels)
    together = partition.coclustering(as_run(x, repeated(weight, mean, sd, h=2)))
    np.testing.assert_allclose(together, expected / expected[0, 0])


def test_coclustering_refuses_a_matrix_that_is_too_large():
    with pytest.raises(InputError, match="limited to 5,000 rows"):
        partition.coclustering(as_run(np.arange(5001), repeated(*APART)))


@pytest.mark.parametrize(("split", "expected"), [(140, [2, 1, 2, 1]), (60, [1, 1, 1, 1])])
def test_the_best_partition_follows_the_greater_part_of_the_draws(split, expected):
    two = (np.arange(200) < split)[:, None]
    draws = as_draws(np.where(two, 0.5, [1, np.nan]), np.where(two, [0, 9], [4, np.nan]), 1.0)
    clusters = partition.best_partition(as_run([9.0, 0.0, 9.5, 0.5], draws))
    assert clusters.tolist() == expected


@pytest.mark.parametrize("far", [9.0, 1e9])
def test_the_memberships_of_many_exact_values_are_those_of_each(far):
    rng = np.random.default_rng(4)
    x = np.r_[rng.normal(size=60_000), rng.normal(1, 0.001, 40), far - 1, far]
    mean = np.array([0, 1, far]) + rng.normal(size=(30, 3)) * [0.01, 1e-4, 0.3]
    components = Normal(mean, np.array([1, 0.001, 1]) * rng.lognormal(0, 0.1, (30, 3)))
    mixtures = Mixtures(rng.dirichlet([600, 4, 1], 30), components, np.zeros(30, int))
    observations = Observations(x)
    each = classification.classification(observations, mixtures, slice(None)).mean(axis=0).T
    found = mean_classification(sample_of(observations).data, mixtures)
    assert 0 < np.abs(found - each).max() < 0.002
    np.testing.assert_allclose(found.sum(axis=1), 1)
