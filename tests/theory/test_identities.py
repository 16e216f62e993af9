"""Section 3 of Nobile (2004) against sums over every allocation of a small sample."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rjmix import theory
from rjmix.base import InputError

FLIPS = (1, 0, 1, 1)
N = len(FLIPS)
KMAX = 6
# Each class of Bernoulli components has its own Dirichlet parameter and Beta prior.
KINDS = {"a": (0.7, 1.0, 2.0), "b": (2.5, 3.0, 0.5), "c": (0.2, 0.4, 0.4)}
KINDS |= {"d": (1.0, 5.0, 1.0), "e": (1.3, 2.0, 2.0), "f": (4.0, 0.3, 6.0)}


def rising(start, steps):
    return math.prod(start + step for step in range(steps))


def joint(allocation, classes):
    """f(x | k, g) f(g | k), eqs. (3) and (5)."""
    value = 1 / rising(sum(KINDS[label][0] for label in classes), N)
    for component, label in enumerate(classes):
        alpha, heads, tails = KINDS[label]
        own = [flip for flip, g in zip(FLIPS, allocation, strict=True) if g == component]
        evidence = rising(heads, sum(own)) * rising(tails, len(own) - sum(own))
        value *= rising(alpha, len(own)) * evidence / rising(heads + tails, len(own))
    return value


def brute_force(classes):
    """f (7), f* (9), f† of each pattern (21), and the part of each f_k with h nonempty."""
    order = list(dict.fromkeys(classes))
    f, star, by_h = np.zeros(KMAX), np.zeros(KMAX), np.zeros((KMAX, N))
    portions = defaultdict(lambda: defaultdict(float))
    for k in range(1, KMAX + 1):
        for allocation in itertools.product(range(k), repeat=N):
            term, used = joint(allocation, classes[:k]), set(allocation)
            f[k - 1] += term
            by_h[k - 1, len(used) - 1] += term
            if k - 1 in used:
                star[k - 1] += term
                portions[tuple(sum(classes[j] == c for j in used) for c in order)][k] += term
    return f, star, {pattern: terms[min(terms)] for pattern, terms in portions.items()}, by_h


@pytest.fixture(scope="module", params=["aaaaaa", "aaabca", "abbaba", "abcdef"])
def case(request):
    classes = request.param
    return classes, [KINDS[label][0] for label in classes], *brute_force(classes)


@pytest.fixture(scope="module")
def alike():
    f, _, portions, by_h = brute_force("a" * KMAX)
    return f, np.array([portions[(h,)] for h in range(1, N + 1)]), by_h


ALPHA = KINDS["a"][0]


def test_link_is_the_ratio_of_allocation_probabilities(case):
    classes, alphas, *_ = case
    links = np.exp(theory.log_link(N, kmax=KMAX, concentration=alphas))
    for t, k in itertools.combinations_with_replacement(range(1, KMAX + 1), 2):
        allocation = (0, t - 1, t // 2 % t, 0)
        ratio = joint(allocation, classes[:k]) / joint(allocation, classes[:t])
        assert links[k - 1, t - 1] == pytest.approx(ratio, rel=1e-12)
    assert not np.triu(links, 1).any()


def test_theorem_3_1(case):
    _, alphas, f, star, *_ = case
    assert_allclose(theory.f_star(np.log(f), N, concentration=alphas).value, star, rtol=1e-11)
    assert_allclose(np.exp(theory.log_f_from_star(np.log(star), N, concentration=alphas)), f)


def test_theorem_3_2(case):
    classes, alphas, f, star, portions, _ = case
    assert sorted(theory.class_patterns(classes, N)) == sorted(portions)
    logs = {pattern: math.log(value) for pattern, value in portions.items()}
    found = np.exp(theory.log_f_from_classes(logs, classes, N, concentration=alphas))
    last = np.exp(theory.log_f_star_from_classes(logs, classes, N, concentration=alphas))
    assert_allclose(found, f, rtol=1e-11)
    assert_allclose(last, star, rtol=1e-11)
    carried = np.diag(np.exp(theory.log_link(N, kmax=KMAX, concentration=alphas)), -1) * f[:-1]
    assert_allclose(carried + last[1:], f[1:], rtol=1e-11)  # eq. (25)


def test_patterns_may_drop_trailing_zeros():
    short = theory.log_f_from_classes({(2, 1): 0.0}, "aaabca", 5)
    assert_allclose(short, theory.log_f_from_classes({(2, 1, 0): 0.0}, "aaabca", 5))
    assert np.flatnonzero(np.isfinite(short))[0] + 1 == 4  # the paper's example of s(h)


def test_f_dagger_and_back(alike):
    f, dagger, _ = alike
    assert_allclose(theory.f_dagger(np.log(f), N, concentration=ALPHA).value, dagger, rtol=1e-10)
    back = theory.log_f_from_dagger(np.log(dagger), N, concentration=ALPHA, length=KMAX)
    assert_allclose(np.exp(back), f, rtol=1e-11)


def test_f_beyond_n(alike):
    f, *_ = alike
    found = theory.f_beyond_n(np.log(f[:N]), length=KMAX, concentration=ALPHA)
    assert_allclose(found.value, f, rtol=1e-10)


def test_constraints_36_are_stronger_than_33(alike):
    f, dagger, _ = alike
    lowered = np.log(f - 1.01 * dagger[2] * (np.arange(KMAX) == 2))
    assert theory.f_dagger(lowered, N, concentration=ALPHA).sign[2] == -1
    assert theory.f_star(lowered, N, concentration=ALPHA).sign[2] == 1
    assert theory.f_star(lowered - 3 * np.eye(KMAX)[2], N, concentration=ALPHA).sign[2] == -1


def test_section_4_4(alike):
    f, dagger, by_h = alike
    weights = [1, 0, 2, 5, 0.5, 3]
    settings = {"k_prior": weights, "kmax": KMAX, "concentration": ALPHA}
    both = by_h * np.array(weights)[:, None] / (f @ weights)
    assert_allclose(theory.posterior_h(np.log(dagger), N, **settings), both.sum(axis=0))
    assert_allclose(theory.posterior_k(np.log(dagger), N, **settings), both.sum(axis=1))
    assert_allclose(np.exp(theory.log_k_given_h(N, **settings)), (both / both.sum(axis=0)).T)
    given_h = both.sum(axis=0) * (f @ weights) / sum(weights) / theory.prior_h(N, **settings)
    assert_allclose(np.exp(theory.log_f_given_h(np.log(dagger), N, concentration=ALPHA)), given_h)


def partitions(n, parts, least=1):
    if parts == 1:
        yield (n,)
    for first in range(least, n // parts + 1 if parts > 1 else 0):
        yield from ((first, *rest) for rest in partitions(n - first, parts - 1, first))


def equation_46(h, k, n, alpha):
    total = 0.0
    for sizes in partitions(n, h):
        ways = math.factorial(n) // math.prod(map(math.factorial, sizes))
        orders = math.factorial(h) // math.prod(math.factorial(sizes.count(s)) for s in set(sizes))
        total += ways * orders * math.prod(rising(alpha, size) for size in sizes)
    return math.comb(k, h) * total / rising(k * alpha, n)


@pytest.mark.parametrize("alpha", [0.01, 1.0, 100.0])
@pytest.mark.parametrize("n", [1, 5, 18])
def test_the_recurrence_matches_the_sum_over_partitions(n, alpha):
    found = np.exp(theory.log_h_given_k(n, kmax=9, concentration=alpha))
    exact = [[equation_46(h, k, n, alpha) for h in range(1, min(n, 9) + 1)] for k in range(1, 10)]
    assert_allclose(found, exact, rtol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.log_f_from_classes({(3,): 0.0}, "aab", 5), "no pattern"),
        (lambda: theory.log_f_from_classes({(2, 1): 0.0}, "aab", 2), "no pattern"),
        (lambda: theory.log_f_from_classes({(1,): math.nan}, "aab", 2), "finite"),
        (lambda: theory.log_f_from_classes({}, "aa", 2, concentration=[1, 2]), "same concentr"),
        (lambda: theory.class_patterns("", 2), "empty"),
        (lambda: theory.log_link(5, kmax=3, concentration=[1, 2]), "one for each"),
        (lambda: theory.f_dagger([0.0, math.nan], 5), "logarithms"),
        (lambda: theory.log_f_from_dagger([0.0, 0.0], 1), "ends at h = n"),
        (lambda: theory.posterior_h([-math.inf, 0.0], 5, kmax=1), "no posterior"),
        (lambda: theory.extreme_posterior(2, 5, k_prior=[1, 0, 1]), "rules out"),
        (lambda: theory.bounds(0), "at least 1"),
        (lambda: theory.bounds(5, concentration=0), "above 0"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
