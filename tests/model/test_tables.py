"""Tables of several variables and counts: how they are taken, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.families import MultivariateNormal, Poisson
from rjmix.model.families.multivariate import MultivariateComponents
from rjmix.model.families.poisson import PoissonComponents
from rjmix.model.rounding.spacing import gaps

X = np.random.default_rng(0).normal(size=(40, 3))
FRAME = pd.DataFrame(X, columns=list("abc"))
POISSON = Prior(family="poisson")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Observations(X, truncation=(0, 1)), "with truncation"),
        (lambda: Observations.between(X, X + 1), "with intervals or limits"),
        (lambda: Observations(FRAME.assign(b=2.5)), "column b is constant"),
        (lambda: Observations(FRAME.eval("d = a - 3 * c + 1")), "d follows from a and c"),
        (lambda: Observations(FRAME.eval("d = a + b").astype("float32")), "linear in each other"),
        (lambda: Observations(X.T), "looks transposed"),
        (lambda: Observations(np.tile(X, 7)), "limit is 20"),
        (lambda: Observations(FRAME.assign(kind="x")), "column kind holds text"),
        (lambda: Observations(FRAME.assign(b=np.inf)), "infinite value in b"),
        (lambda: Observations(FRAME.assign(b=np.nan)), "column b is empty"),
        (lambda: Observations(FRAME.assign(b=FRAME.b[:2])), "missing value in b.* Too few"),
        (lambda: Observations(FRAME[["a", "a"]]), "named 'a'"),
        (lambda: Observations(np.vstack([X, [1e12] * 3])), "out of all proportion"),
        (lambda: Observations(X, resolution=[1, 2]), "one for each of the 3"),
        (lambda: Poisson(shape=-1), "shape must be above 0"),
        (lambda: MultivariateNormal(scale=[[1, 2], [2, 1]]), "positive definite"),
        (lambda: MultivariateNormal(scale=1), "square matrix"),
        (lambda: Prior(family="poisson", mean_sd=1), "mean_sd is for normal or skewed"),
        (lambda: Prior(family=Poisson), "family must be"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("data", "prior", "options", "message"),
    [
        (X, Prior(family="skewed"), {}, "skewed family is for one variable"),
        (X, POISSON, {}, "for one variable"),
        (X, Prior(beta=1), {}, "beta is for normal or skewed"),
        (X, Prior(log=True), {}, "log scale needs values above 0"),
        (X, None, {"sampler": "classic"}, "several variables .* the classic"),
        (X, Prior(family=MultivariateNormal(center=[0, 0])), {}, "center is for 2 variables"),
        (X, Prior(family=MultivariateNormal(degrees=2)), {}, "degrees must be above 2"),
        (X, Prior(family=MultivariateNormal(scale=1e-30 * np.eye(3))), {}, "scale is out of all"),
        (X[:, 0], Prior(family=MultivariateNormal()), {}, "these data have one"),
        ([1, 2, -3], POISSON, {}, "negative: the first is -3, in row 2"),
        ([1, 2.5, 3], POISSON, {}, "fractional: the first is 2.5, in row 1"),
        ([1, 2, 1e9], POISSON, {}, "counts of up to"),
        ([1, 2, 3], POISSON, {"sampler": "classic"}, "Poisson .* the classic"),
        ([1, 2, 3], Prior(family="poisson", log=True), {}, "a log scale"),
        (Observations([1, 2, 3], errors=1), POISSON, {}, "with errors"),
        (Observations([1, 2, 3], truncation=(1, 9)), POISSON, {}, "with truncation"),
        (Observations([5, 10], resolution=5), POISSON, {}, "stated rounding"),
        (Observations.between([1, 2], [1, None]), POISSON, {}, "intervals or limits"),
        (Observations(np.eye(3, 2), counts=[10**8, 1, 1]), None, {}, "at most 10,000,000"),
    ],
)
def test_what_the_model_cannot_take_is_refused(data, prior, options, message):
    with pytest.raises(InputError, match=message):
        rjmix.fit(data, prior, **options)


@pytest.mark.parametrize("one", [X[:, :1], X[:, :1].T, FRAME[["a"]], FRAME[["a"]].T])
def test_one_column_or_one_row_is_still_one_variable(one):
    assert Observations(one).variables == () and Observations(one).x.tolist() == X[:, 0].tolist()


def test_rows_with_a_missing_cell_are_left_out_and_counted():
    frame = FRAME.astype({"b": "Float64"}).set_axis([f"r{row}" for row in range(40)])
    frame.iloc[3, 1], frame.iloc[5, 2] = pd.NA, np.nan
    counts = pd.Series(np.arange(40) % 2 + 1, frame.index)[::-1]
    kept = np.delete(np.arange(40), [3, 5])
    for found in (
        Observations(frame, counts=counts, resolution=0),
        Observations(np.ma.masked_invalid(frame.astype(float)), None, 0, np.arange(40) % 2 + 1),
    ):
        assert found.x.tolist() == X[kept].tolist() and found.counts.tolist() == list(kept % 2 + 1)
        assert found.notes[0].startswith("2 of 40 rows were left out")
    assert found.rows.tolist() == kept.tolist()


@given(
    st.integers(0, 10**6), st.sampled_from([0.05, 0.3, 1.0]), st.floats(-6, 6), st.floats(-50, 50)
)
def test_gaps_and_steps_follow_a_change_of_unit(seed, step, power, shift):
    x = np.round(np.random.default_rng(seed).normal(size=(120, 2)) * 2 / step) * step
    factor = np.array([10**power, -3])
    moved = (x + shift) * factor
    np.testing.assert_allclose(gaps(moved), gaps(x) * np.abs(factor), rtol=1e-6)
    np.testing.assert_allclose(Observations(moved).steps, step * np.abs(factor), rtol=1e-6)


def test_the_multivariate_normal_is_scipys():
    covariance = np.array([np.cov(X[:9].T), np.cov(X[9:].T) * 1e-6])
    components = MultivariateComponents(X[:2], covariance)
    laws = list(map(stats.multivariate_normal, X[:2], covariance))
    np.testing.assert_allclose(components.log_density(X), [law.logpdf(X) for law in laws])
    drawn = components.draw_from(np.zeros(20_000, int), np.random.default_rng(1))
    np.testing.assert_allclose(np.cov(drawn.T), covariance[0], atol=0.05 * covariance[0].max())


def test_the_poisson_is_scipys():
    law, x = stats.poisson([[0.3], [40.0]]), np.array([0.0, 1, 38, 90])
    components = PoissonComponents(np.array(law.args[0]))
    np.testing.assert_allclose(components.log_density(x), law.logpmf(x))
    below = law.cdf(x)
    np.testing.assert_allclose(components.tail(x + 0.5), np.where(below < 0.5, below, -law.sf(x)))
    np.testing.assert_allclose(components.score(x), law.pmf(x + 1) / law.pmf(x) - 1)
