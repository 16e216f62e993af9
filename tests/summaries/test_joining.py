"""The rule that joins components into groups, and the posterior that is read from it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from rjmix.model.data.kinds import Points
from rjmix.model.families.normal import Normal
from rjmix.summaries.clusters import joining
from rjmix.summaries.clusters.joining import Grouping, join
from rjmix.summaries.clusters.posterior import GroupPosterior, unseen_groups
from rjmix.summaries.clusters.profiles import Line, Profile
from rjmix.summaries.draws.mixtures import Mixtures

X = np.linspace(-40, 40, 8001)


def terms(means, sds=1.0, weights=1.0):
    return np.log(np.c_[weights * np.ones(len(means))]) + norm.logpdf(X, np.c_[means], np.c_[sds])


def find_basins(log_terms, depth):
    profile = Profile(X, log_terms)
    return profile.basins(profile.valleys(depth))


def joined(log_terms, basins=None, limit=joining.ON_LINE.overlap):
    """By quadrature, as if the sample were endless."""
    density = np.exp(log_terms)
    shares = np.exp(log_terms - np.logaddexp.reduce(log_terms))
    basins = np.zeros(len(density), int) if basins is None else basins
    return join(density.sum(axis=1), density @ shares.T, basins, limit).tolist()


def test_the_limits_are_where_their_comments_put_them():
    assert (joined(terms([0, 2.75])), joined(terms([0, 2.85]))) == ([0, 0], [0, 1])
    in_table = [joined(terms([0, gap]), limit=joining.IN_TABLE.overlap) for gap in (2.9, 3.05)]
    assert in_table == [[0, 0], [0, 1]]
    assert find_basins(terms([0, 2.3]), joining.ON_LINE.depth).tolist() == [0, 0]
    assert find_basins(terms([0, 2.45]), joining.ON_LINE.depth).tolist() == [0, 1]


def test_a_valley_parts_components_that_overlap():
    two = terms([0, 2.6])
    assert joined(two) == [0, 0] and joined(two, find_basins(two, joining.ON_LINE.depth)) == [0, 1]


def test_a_tight_group_in_a_broad_one_needs_no_valley():
    nested = terms([0, 0], [0.05, 5])
    assert joined(nested, find_basins(nested, joining.ON_LINE.depth)) == [0, 1]


def test_a_small_component_in_a_valley_does_not_bridge_it():
    three = terms([0, 3, 6], weights=np.array([1, 0.02, 1]))
    for labels in (find_basins(three, joining.ON_LINE.depth), joined(three)):
        assert labels[0] != labels[2] and len(set(labels)) == 2


def tails_of(means, sds, weights):
    log_terms, sds = terms(means, sds, np.array(weights)), np.array(sds)
    density = np.exp(log_terms)
    shared = density @ np.exp(log_terms - np.logaddexp.reduce(log_terms)).T
    wider = sds[:, None] > sds
    covers = wider & (np.abs(np.subtract.outer(means, means)) < 1.645 * sds[:, None])
    return joining.common_tails(density.sum(axis=1), shared, covers, wider, 0.1).tolist()


def test_a_tail_of_two_groups_is_set_aside_with_what_is_wider_and_lighter():
    means, weights = [0, 6, 3, 25, -25], [1, 1, 0.4, 0.01, 0.01]
    assert joined(terms(means[:3], [1, 1, 3], np.array(weights[:3]) * [1, 1, 5])) == [0, 0, 0]
    assert tails_of(means, [1, 1, 3, 4, 0.5], weights) == [False, False, True, True, False]


def test_the_tail_of_one_group_is_no_common_tail():
    assert not any(tails_of([0, 2.5, 1], [1, 1, 3], [1, 1, 0.4]))


@given(st.lists(st.integers(-100, 100), min_size=1, max_size=6, unique=True), st.randoms())
def test_basins_are_the_modes_in_any_order_of_components(places, random):
    means = np.array(places) / 7.3
    height = np.logaddexp.reduce(terms(means))
    modes = np.count_nonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]))
    basins = find_basins(terms(means), 1e-9)
    assert basins.max() + 1 <= modes and np.all(np.diff(basins[np.argsort(means)]) >= 0)
    assert basins.max() >= np.count_nonzero(np.diff(np.sort(means)) > 4)
    order = random.sample(range(len(means)), len(means))
    assert np.array_equal(find_basins(terms(means[order]), 1e-9), basins[order])


@pytest.mark.parametrize("flat", [True, False])
def test_ripples_on_a_flat_group_are_joined_and_true_groups_are_not(flat):
    random, means = np.random.default_rng(0), [0, 3, 20]
    near = random.uniform(-1.5, 4.5, 600) if flat else random.normal(means[:2] * 300)
    x = np.r_[near, random.normal(20, 1, 300)]
    logs = np.log(norm.pdf(x, np.c_[means]).mean(axis=0))
    line, profile = Line.of(Points(x)), Profile(X, terms(means))
    labels = line.with_flats_joined(np.arange(3), profile, x, np.ones(900), logs)
    assert labels.tolist() == [0, 0 if flat else 1, 2]


def posterior_of(traces, n=10**6):
    numbers = np.ravel(traces)
    chain = np.repeat(np.arange(len(traces)), len(traces[0]))
    ones = np.ones((len(numbers), 1))
    grouping = Grouping(Mixtures(ones, Normal(ones, ones), chain), numbers[:, None] - 1, ones)
    return GroupPosterior(grouping, Points(np.zeros(n)))


def test_independent_draws_have_the_binomial_error():
    found = posterior_of(np.random.default_rng(0).choice([1, 2, 3], (4, 300), p=[0.5, 0.45, 0.05]))
    assert found.converged and found.credible == [1, 2]
    assert found.mcse[1] == pytest.approx(0.5 / 1200**0.5, rel=0.2)


def test_one_stuck_chain_is_reported():
    assert posterior_of([[2] * 300] * 4).converged
    assert not posterior_of([[2] * 300] * 3 + [[3] * 300]).converged


@pytest.mark.parametrize("n", [2, 3, 8, 15])
def test_a_few_values_never_make_one_group_sure(n):
    found = posterior_of([[1] * 300] * 4, n)
    assert found.probabilities.sum() == pytest.approx(1) and len(found.probabilities) <= n + 1
    assert found.likeliest == 1 and found.probabilities[1] < 0.95


def test_the_allowance_vanishes_in_a_large_sample():
    assert unseen_groups(3)[:3] == pytest.approx([0.75, 0.125, 0.0625], abs=1e-3)
    assert unseen_groups(1000).tolist() == [1]
