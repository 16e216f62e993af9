"""A fit in the hands of the installed ArviZ, whichever generation that is."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rjmix
from rjmix.runs import pointwise
from tests.support.small_fits import changed, run_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")

VALUES = np.random.default_rng(1).normal(np.repeat([0, 9], 10))
ERRORS = np.tile([0.2, 3.0], 10)
RUN = {"sweeps": 301, "burn": 200, "chains": 2, "seed": 1}
CASES = {
    "plain": (VALUES, None, {}),
    "classic": (VALUES, None, {"sampler": "classic"}),
    "fixed k and beta, still h": (VALUES, rjmix.Prior(k=2, beta=1.0), {}),
    "one component": (VALUES, rjmix.Prior(kmax=1), {}),
    "one chain": (VALUES, None, {"chains": 1}),
    "errors": (rjmix.Observations(VALUES, errors=ERRORS), None, {}),
    "counts": (rjmix.Observations([0, 1, 2, 5, 9], counts=[3, 9, 0, 1, 7]), None, {}),
    "limits": (rjmix.Observations.between([-np.inf, 1, 2, 5, 7], [0, 1, 3, 6, np.inf]), None, {}),
}
NAMES = ["länge/mm", "体重 kg", "x"]
TABLE = np.random.default_rng(2).normal(np.outer(VALUES > 4, [9, 40, 0]), [1, 5, 1])
FAMILIES = {
    "normal": CASES["plain"],
    "skewed": (VALUES, rjmix.Prior(family="skewed"), {}),
    "truncated": (rjmix.Observations(VALUES, truncation=(-3, None)), None, {}),
    "Poisson": (np.abs(VALUES).round(), rjmix.Prior(family="poisson"), {}),
    "table": (pd.DataFrame(TABLE, columns=NAMES), None, {}),
}
ARVIZ_0 = az.__version__.startswith("0.")


def fitted(case):
    data, prior, options = (CASES | FAMILIES)[case]
    return rjmix.fit(data, prior, **RUN | options)


def elpd(data):
    result = az.loo(data)
    return result.elpd if hasattr(result, "elpd") else result.elpd_loo


def assert_arviz_works(data):
    table = az.summary(data)
    assert len(table) and np.isfinite(table.to_numpy(dtype=float)).all(), table
    for statistic in (az.rhat(data), az.ess(data)):
        assert all(np.isfinite(values).all() for values in statistic.data_vars.values())
    assert np.isfinite(elpd(data))


@pytest.mark.parametrize("case", CASES)
def test_arviz_takes_every_kind_of_fit_with_no_arguments(case):
    data = fitted(case).to_arviz()
    assert_arviz_works(data)
    # The sampler works out the total by its own route.
    total = data.log_likelihood["x"].sum("observation")
    np.testing.assert_allclose(total, data.posterior["log_likelihood"], rtol=1e-6)


def saved(fit, folder):
    fit.save(folder / "run.nc")
    return az.from_netcdf(folder / "run.nc")


def loo_pit(data, name):
    return np.asarray(az.loo_pit(data, y=name) if ARVIZ_0 else az.loo_pit(data)[name])


@pytest.mark.parametrize("source", ["to_arviz", "file"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_usual_calls_take_every_family(family, source, tmp_path):
    fit = fitted(family)
    data = saved(fit, tmp_path) if source == "file" else fit.to_arviz()
    assert_arviz_works(data)
    assert len(az.compare({"one": data, "other": fit.to_arviz()})) == 2
    x, drawn = data.observed_data["x"], data.posterior_predictive["x"]
    assert np.array_equal(x, fit.observations.x) and drawn.shape == (2, 300, *x.shape)
    assert data.log_likelihood["x"].shape == (2, 300, 20)
    assert x.dtype == drawn.dtype == (np.int64 if family == "Poisson" else np.float64)
    name = "x[体重_kg]" if family == "table" else "x"
    # Leaving a row out moves its rank among the predictive draws only a little.
    ranks = (data.posterior_predictive[name] < data.observed_data[name]).mean(("chain", "draw"))
    assert np.corrcoef(loo_pit(data, name), ranks)[0, 1] > 0.9
    az.plot_rank(data)
    if ARVIZ_0:
        az.plot_ppc(data, num_pp_samples=3)
    elif family == "Poisson":
        az.plot_ppc_rootogram(data)
    else:
        az.plot_ppc_dist(data, num_samples=3)
    if not ARVIZ_0 and family == "table":
        for plot in (az.plot_ppc_pit, az.plot_ppc_interval, az.plot_ppc_tstat, az.plot_loo_pit):
            plot(data)
    plt.close("all")


@pytest.mark.skipif(ARVIZ_0, reason="loo_metrics came with ArviZ 1.x")
def test_the_manuals_way_to_loo_metrics_of_a_column():
    data, name = fitted("table").to_arviz(), "x[体重_kg]"
    data["log_likelihood"] = data["log_likelihood"].to_dataset().reset_coords()
    predicted, _ = az.loo_expectations(data, var_name=name)
    error = np.sqrt(np.mean((predicted.to_numpy() - TABLE[:, 1]) ** 2))
    assert az.loo_metrics(data, var_name=name, round_to=9).mean == pytest.approx(error)
    assert error == pytest.approx(TABLE[:, 1].std(), rel=0.2)  # a left-out row may be of any group
    az.plot_loo_interval(data)
    plt.close("all")


@pytest.mark.parametrize("names", [NAMES, ["a b", "a/b", "a_b"], ["variable", "tab\t", "~ 🦆"]])
def test_a_table_keeps_its_names(names, tmp_path):
    fit = rjmix.fit(pd.DataFrame(TABLE, columns=names), **RUN | {"sweeps": 20})
    names = list(fit.observations.variables)
    for data in (fit.to_arviz(), saved(fit, tmp_path)):
        assert list(data.posterior["scale"]["variable"].values) == names
        assert np.array_equal(data.observed_data["x"].sel(variable=names[1]), TABLE[:, 1])
        assert data.posterior_predictive["x"].sel(variable=names[2]).shape == (2, 20, 20)
        columns = [name for name in data.observed_data.variables if name.startswith("x[")]
        assert np.array_equal([data.observed_data[name] for name in columns], TABLE.T)


def test_a_released_table_reaches_arviz_with_its_names():
    fit = rjmix.load(Path(__file__).parents[1] / "data" / "format-3-table.nc")
    data, first = fit.to_arviz(), fit.observations.variables[0]
    assert f"scale[{first}]" in az.summary(data).index
    assert data.components["mean"].sel(variable=first).ndim == 3


@pytest.mark.skipif(not ARVIZ_0, reason="ArviZ 1.x has its own use for the name `variable`")
def test_programs_for_arviz_0_keep_their_axes_and_variables():
    data = fitted("table").to_arviz()
    assert data.posterior["scale"].sel(variable="x").shape == (2, 300)
    for group in (data.observed_data, data.posterior_predictive, data.log_likelihood):
        assert list(group.data_vars) == ["x"]
    axes = az.plot_ppc(data, var_names="x", flatten=["observation"], num_pp_samples=3)
    assert axes.size == 3
    plt.close("all")


@pytest.mark.parametrize("case", ["one chain", "fixed k and beta, still h"])
def test_arviz_plots_need_no_arguments(case):
    data = fitted(case).to_arviz()
    assert az.plot_trace(data) is not None and az.plot_rank(data) is not None
    plt.close("all")


def test_what_never_moves_is_kept_apart_from_the_posterior():
    data = fitted("fixed k and beta, still h").to_arviz()
    assert set(data.posterior.data_vars) == {"log_likelihood"}
    assert [float(data.constant_data[name]) for name in ("k", "h")] == [2, 2]
    assert float(data.constant_data["beta"]) == pytest.approx(1)
    assert set(fitted("plain").to_arviz().posterior.data_vars) == {
        "k",
        "h",
        "beta",
        "log_likelihood",
    }


@pytest.mark.parametrize("draw", [0, 150, 151, 300])
def test_an_h_that_moves_once_gives_no_nan(draw):
    fit = fitted("fixed k and beta, still h")
    h = run_of(fit).record.draws.h.copy()
    h[0, draw] = 1
    record = replace(run_of(fit).record, draws=replace(run_of(fit).record.draws, h=h))
    assert_arviz_works(changed(fit, record=record).to_arviz())


def test_traces_are_whole_and_are_the_users_to_change():
    fit = rjmix.fit(VALUES, **RUN | {"sweeps": 2500})
    data = fit.to_arviz()
    assert data.traces["k"].dims == ("chain", "sweep")
    assert np.array_equal(data.traces["k"], fit.k) and np.array_equal(data.traces["h"], fit.h)
    assert np.array_equal(data.components["weight"].count("component"), data.components["k"])
    data.traces["k"].values[:] = 0
    data.components["mean"].values[:] = 0
    assert fit.k.min() > 0 and np.nanmax(run_of(fit).record.draws.components.mean) > 0


def test_counts_are_repeated_rows():
    fit = fitted("counts")
    rows = rjmix.Observations(np.repeat(fit.observations.x, fit.observations.counts))
    counted, repeated = fit.to_arviz(), changed(fit, observations=rows).to_arviz()
    for group in ("observed_data", "log_likelihood", "posterior_predictive"):
        np.testing.assert_array_equal(counted[group]["x"], repeated[group]["x"])
    assert (counted.posterior_predictive["x"] % 1 == 0).all()


def test_predictive_draws_follow_each_mixture_and_each_error():
    data = fitted("errors").to_arviz()
    drawn = data.posterior_predictive["x"].values
    kept = np.linspace(0, 300, drawn.shape[1]).round().astype(int)
    weight, mean, sd = (
        data.components[name].values[:, kept, :, None] for name in ("weight", "mean", "sd")
    )

    def p_value(errors):
        below = weight * stats.norm.cdf(drawn[:, :, None], mean, np.hypot(sd, errors))
        return stats.kstest(np.nansum(below, axis=2).ravel(), "uniform").pvalue

    assert p_value(ERRORS) > 1e-3
    assert p_value(0.0) < 1e-6


def test_predictive_draws_are_seeded_by_the_run():
    fit = fitted("plain")
    other = replace(run_of(fit).record, settings=replace(run_of(fit).record.settings, seed=2))
    first, again, reseeded = (
        one.to_arviz().posterior_predictive["x"].values
        for one in (fit, fit, changed(fit, record=other))
    )
    assert np.array_equal(first, again) and not np.array_equal(first, reseeded)


def test_a_run_of_the_prior_has_no_pointwise_likelihood():
    data = rjmix.fit(VALUES, prior_only=True, **RUN).to_arviz()
    assert hasattr(data, "prior_predictive") and not hasattr(data, "log_likelihood")
    assert np.isfinite(az.summary(data).to_numpy(dtype=float)).all()


def test_memory_is_bounded_at_ten_million_observations():
    data = rjmix.Observations([0, 1, 2, 3], counts=[10**6, 4 * 10**6, 4 * 10**6, 10**6])
    fit = rjmix.fit(data, rjmix.Prior(k=1), **RUN | {"sweeps": 1000})
    tracemalloc.start()
    with pytest.warns(rjmix.RjmixWarning, match="random 10,000 of the 10,000,000"):
        result = fit.to_arviz()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert result.log_likelihood["x"].shape == (2, 250, pointwise.MOST_OBSERVATIONS)
    assert float(result.observed_data["x"].mean()) == pytest.approx(1.5, abs=4 * 0.81 / 100)


def test_arviz_opens_the_saved_run(tmp_path):
    fit = fitted("limits")
    fit.save(tmp_path / "run.nc")
    opened, direct = az.from_netcdf(tmp_path / "run.nc"), fit.to_arviz()
    assert_arviz_works(opened)
    assert elpd(opened) == elpd(direct)
    for group in ("posterior", "posterior_predictive", "constant_data", "traces", "components"):
        for name, values in direct[group].data_vars.items():
            assert opened[group][name].equals(values)
    # A file that ArviZ holds open can still be read and replaced.
    rjmix.load(tmp_path / "run.nc").extend(10, out=tmp_path / "run.nc")
