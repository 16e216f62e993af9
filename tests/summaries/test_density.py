import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from rjmix import InputError, Observations
from rjmix.summaries.density import predictive as density
from rjmix.summaries.density.predictive import predictive_density
from rjmix.summaries.peaks.modes import mode_counts
from tests.support.made_draws import as_draws, as_run, repeated, scattered

DATA = Observations([-1.0, 5.0])
NEEDLE = ([0.9, 0.1], [0.0, 1.0], [1.0, 1e-5])
OUTLIER = ([0.99, 0.01], [0.0, 1e6], [1.0, 1.0])


def area(truth):
    observations = Observations([-1.0, truth[1][1]])
    curve = predictive_density(as_run(observations, as_draws(*scattered(*truth))), None, None, 0.95)
    assert len(curve) < 2000 and (np.diff(curve["x"]) > 0).all()
    return np.trapezoid(curve["density"], curve["x"])


def test_the_density_and_band_are_the_mean_and_quantiles_over_draws():
    weight, mean, sd = scattered([0.3, 0.5, 0.2], [0, 4, 2], [1, 0.5, 2])
    x = np.array([4.0, -1.0, 2.0, 1e300])
    with np.errstate(over="ignore"):
        curves = (weight * norm.pdf(x[:, None, None], mean, sd)).sum(axis=2)
    table = predictive_density(as_run(DATA, as_draws(weight, mean, sd, h=2)), x, None, 0.5)
    expected = [x, curves.mean(axis=1), *np.quantile(curves, [0.25, 0.75], axis=1)]
    np.testing.assert_allclose(table[["x", "density", "lower", "upper"]].T, expected)


def test_the_density_given_k_uses_those_draws_alone():
    two = (np.arange(400) < 100)[:, None]
    draws = as_draws(np.where(two, 0.5, [1, np.nan]), np.where(two, [0, 4], [2, np.nan]), 1.0)
    at_two = {
        k: predictive_density(as_run(DATA, draws), 2.0, k, 0.95)["density"][0] for k in (1, 2, None)
    }
    overall = 0.75 * norm.pdf(0) + 0.25 * norm.pdf(2)
    assert at_two == pytest.approx({1: norm.pdf(0), 2: norm.pdf(2), None: overall})
    with pytest.raises(InputError, match=r"k = .* Choose 1 or 2"):
        predictive_density(as_run(DATA, draws), None, 3, 0.95)


@pytest.mark.parametrize("truth", [NEEDLE, OUTLIER])
def test_the_default_grid_holds_all_of_the_mass(truth):
    assert area(truth) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("truth", [NEEDLE, OUTLIER])
def test_an_even_grid_would_not(truth, monkeypatch):
    even = np.linspace(-4, truth[1][1] + 4, 1000)
    monkeypatch.setattr(density, "density_grid", lambda *_: even)
    assert area(truth) != pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("truth", "modes"),
    [
        (([1.0], [3.0], [2.0]), 1),
        # Two equal normals have two modes exactly when they lie more than 2 sd apart.
        (([0.5, 0.5], [0, 1.99], [1, 1]), 1),
        (([0.5, 0.5], [0, 2.01], [1, 1]), 2),
        (([0.5, 0.5], [0, 0], [0.1, 5]), 1),
        (([0.5, 0.5], [1e9, 1e9 + 3e-3], [1e-3, 1e-3]), 2),
        (([0.4, 0.4, 0.2], [0, 3, 1e12], [1, 1, 1]), 3),
        (NEEDLE, 2),
    ],
)
def test_known_numbers_of_modes(truth, modes):
    assert mode_counts(as_run(DATA, repeated(*truth))).tolist() == [0] * (modes - 1) + [1]


def test_an_empty_component_adds_no_mode():
    assert mode_counts(as_run(DATA, repeated([0.99, 0.01], [0, 50], [1, 1], h=1))).tolist() == [1]


@given(st.integers(0, 10**6), st.integers(2, 6))
def test_modes_agree_with_a_search_of_a_fine_grid(seed, k):
    rng = np.random.default_rng(seed)
    weight, mean, sd = rng.dirichlet([1] * k), rng.uniform(0, 8, k), rng.uniform(0.2, 2, k)
    rising = np.diff(norm.pdf(np.linspace(-1, 9, 10_000)[:, None], mean, sd) @ weight) > 0
    assert len(mode_counts(as_run(DATA, as_draws([weight] * 2, mean, sd)))) == np.sum(
        rising[:-1] & ~rising[1:]
    )
