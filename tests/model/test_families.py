"""The normal family's methods agree with scipy, and a second family needs no other change."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import rjmix
from rjmix.model.families.family import Family
from rjmix.model.families.normal import Normal
from rjmix.model.observations import row_ends
from tests.support.small_fits import changed, quick_fit, run_of

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


def test_the_normal_is_scipys():
    law, x = stats.norm([[1.0], [-2]], [[0.5], [3]]), np.array([-30.0, 0.9, 1.1, 12])
    components = Normal(*(np.array(values) for values in law.args))
    np.testing.assert_allclose(components.log_density(x), law.logpdf(x))
    np.testing.assert_allclose(components.tail(x), np.where(x < law.mean(), law.cdf(x), -law.sf(x)))
    slope = (law.logpdf(x + 1e-5) - law.logpdf(x - 1e-5)) / 2e-5
    np.testing.assert_allclose(components.score(x), slope, rtol=1e-6)


@dataclass(frozen=True, eq=False)
class Logistic(Family):
    place: np.ndarray
    scale: np.ndarray

    name, hyperparameters, arguments_with_units = "logistic", ("rate",), ()
    prior_defaults = prior_variants = blurred = widened = None  # exact values need none of these
    center = property(lambda self: self.place)
    spread = property(lambda self: 1.4 * self.scale)

    def log_density(self, x):
        return stats.logistic.logpdf(x, self.place, self.scale)

    def score(self, x):
        return -np.tanh((x - self.place) / self.scale / 2) / self.scale

    def tail(self, x):
        z = (x - self.place) / self.scale
        return np.copysign(stats.logistic.cdf(-np.abs(z)), -z)

    def log_likelihood(self, observations, rows=slice(None)):
        return self[..., None].log_density(row_ends(observations)[0][rows])

    def draw(self, random):
        return random.logistic(self.place, self.scale)

    def figures(self, log):
        return {"mean": self.place, "sd": self.scale * np.pi / 3**0.5}


def test_another_family_goes_through_summaries_storage_arviz_and_the_report(monkeypatch, tmp_path):
    normal = quick_fit(np.random.default_rng(0).logistic(np.repeat([0, 20], 50)), rjmix.Prior(2))
    record = run_of(normal).record
    mean, sd = vars(record.draws.components).values()
    rate = {"rate": record.draws.hyperparameters["beta"]}
    draws = replace(
        record.draws, components=Logistic(mean, sd * 3**0.5 / np.pi), hyperparameters=rate
    )
    for module in ("run", "storage"):
        monkeypatch.setattr(f"rjmix.runs.{module}.family_of", lambda prior: Logistic)
    changed(normal, record=replace(record, draws=draws)).save(tmp_path / "run.nc")
    fit = rjmix.load(tmp_path / "run.nc")

    assert "h = 2 logistic components" in fit.summary()["answer"]
    assert fit.posterior_peaks.argmax() == fit.modes().argmax() == 1
    for found in (fit.peaks(), fit.groups()):
        np.testing.assert_allclose(
            found.components["sd"], normal.groups().components["sd"], rtol=0.03
        )
    assert fit.log_density(-30) > normal.log_density(-30) + 20  # the tails are the new family's
    assert {"place", "scale", "rate"} <= set(fit.to_arviz().components.data_vars)
    rjmix.write_report(fit, tmp_path / "page.html")
    assert "Logistic groups" in (tmp_path / "page.html").read_text(encoding="utf-8")
