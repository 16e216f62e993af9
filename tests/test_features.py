"""Every family against every feature: it works if it is declared, and else is refused by name."""

import re
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import rjmix
from rjmix import Observations, Prior
from rjmix.model.families.family import FAMILIES
from rjmix.model.features import Feature
from rjmix.report.page import pictures
from tests.conftest import ROOT
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")

RANDOM = np.random.default_rng(0)
# Even numbers above 0 are values of every family.
COLUMNS = 2.0 * RANDOM.poisson(np.repeat([[20, 30], [200, 100]], 20, axis=0))
OURS = [family for family in FAMILIES if family.__module__.startswith("rjmix.")]
every_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)


def values(family):
    return COLUMNS if family.space.axes == 2 else COLUMNS[:, 0]


def prior(family, **arguments):
    return Prior(kmax=3, family=family.name.lower(), **arguments)


@cache
def plain(family):
    return quick_fit(values(family), prior(family))


def fitted(family, data=None, log=False, background=False, **options):
    data = values(family) if data is None else data
    stated = prior(family, log=log, background=background)
    return quick_fit(data, stated, sweeps=50, **options).posterior_h


USES = {
    Feature.ERRORS: lambda f: fitted(f, Observations(values(f), errors=1.0)),
    Feature.ROUNDING: lambda f: fitted(f, Observations(values(f), resolution=2)),
    Feature.INTERVALS: lambda f: fitted(f, Observations.between(values(f), values(f) + 2)),
    Feature.TRUNCATION: lambda f: fitted(f, Observations(values(f), truncation=(1, None))),
    Feature.LOG: lambda f: fitted(f, log=True),
    Feature.BACKGROUND: lambda f: fitted(f, background=True),
    Feature.CLASSIC: lambda f: fitted(f, sampler="classic"),
    Feature.EVIDENCE: lambda f: (
        rjmix.evidence(
            values(f), Prior(1, family=f.name.lower()), seed=1, sweeps=800, cores=1
        ).log_marginal_likelihood
    ),
    # Squared, the groups are far enough apart for components as wide as their means.
    Feature.CUTOFFS: lambda f: (
        quick_fit(values(f) ** 2, Prior(2, family=f.name.lower())).groups(2).cutoffs
    ),
    Feature.MODES: lambda f: plain(f).modes(),
    Feature.PREDICTIVE: lambda f: rjmix.plot.predictive(
        plain(f), ax=Figure().add_subplot()
    ).get_ylim(),
}


@every_family
@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name)
def test_a_feature_works_or_is_refused_as_declared(family, feature):
    if feature in family.supports:
        result = np.asarray(USES[feature](family))
        assert result.size and np.isfinite(result).all()
    else:
        with pytest.raises(rjmix.InputError, match=re.escape(feature.words)):
            USES[feature](family)


@every_family
def test_what_every_family_has(family, tmp_path, monkeypatch):
    monkeypatch.setattr(pictures.Figure, "savefig", lambda *_, **__: None)
    plain(family).save(tmp_path / "run.nc")
    fit, x = rjmix.load(tmp_path / "run.nc"), values(family)
    assert fit.summary() == plain(family).summary() and fit.check().verdict != "inconsistent"
    assert np.array_equal(fit.extend(10).k, plain(family).extend(10).k)
    for found in (fit.groups(2), fit.peaks()):
        np.testing.assert_allclose(found.classify(x).sum(axis=1), 1)
        assert found.memberships.shape == (40, len(found.components)) and "weight" in repr(found)
    np.testing.assert_allclose(np.log(fit.density(x)["density"]), fit.log_density(x))
    assert fit.simulate(40, seed=1).shape == x.shape and len(fit.partition()) == 40
    assert fit.to_arviz().log_likelihood["x"].shape[-1] == len(fit.coclustering()) == 40
    weighted = quick_fit(Observations(x, counts=np.full(40, 2)), prior(family), sweeps=20)
    assert weighted.summary()["n"] == 80
    rjmix.write_report(fit, tmp_path / "page.html")
    assert f"{family.name.capitalize()} groups" in (tmp_path / "page.html").read_text("utf-8")


@every_family
def test_new_values_are_refused_as_fitted_ones_are(family):
    if Feature.ERRORS in family.supports:
        assert np.isfinite(plain(family).log_density(values(family), errors=1.0)).all()
    else:
        with pytest.raises(rjmix.InputError, match="errors"):
            plain(family).log_density(values(family), errors=1.0)


def table_of_support():
    """As docs/reference/limits.md has it."""
    names = [
        f"{each.name.capitalize()}{', several variables' if each.space.axes > 1 else ''}"
        for each in OURS
    ]
    rows = [["", *names], ["---"] * (len(OURS) + 1)] + [
        [
            re.sub(r"--[a-z]+", r"`\g<0>`", feature.words.capitalize()),
            *("yes" if feature in each.supports else "no" for each in OURS),
        ]
        for feature in Feature
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def test_the_manual_has_the_declared_table():
    manual = (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8")
    assert table_of_support() in manual, f"It should be:\n{table_of_support()}"
