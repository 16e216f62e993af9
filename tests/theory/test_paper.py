"""The paper's galaxy tables, and the audit's verdict on the package's own samplers."""

import numpy as np
import pytest

import rjmix
from scripts import paper, paper_values


def test_tables_7_to_9_with_the_covariance_of_a_classic_run():
    visits, covariance = paper.classic_run(400_000, seed=1)
    tables = paper.galaxy_tables(visits, paper.audit_table_5(covariance))
    for number, tolerance in {6: 0.00005, 7: 0.003, 8: 0.005, 9: 0.005}.items():
        _, printed, found = tables[number]
        assert np.abs(found - printed).max() <= tolerance


def test_figure_2_narrows_the_range_as_the_paper_says():
    given_h = paper.given_h(paper_values.TABLE_9)
    assert given_h[2:8].sum() > 0.92 > sum(paper_values.TABLE_8[2:8]) + 0.05


@pytest.mark.parametrize("sampler", ["fast", "classic"])
def test_a_run_passes_under_its_own_prior_and_fails_under_another(sampler):
    prior = rjmix.Prior(k="poisson:3", concentration=0.5)
    fit = rjmix.fit(rjmix.datasets.galaxy(), prior, sampler=sampler, sweeps=15_000, seed=2)
    assert fit.check().verdict == "consistent"
    for wrong in ({"k_prior": "poisson:3"}, {"concentration": 0.5}):
        assert rjmix.audit(fit.k, h=fit.h, n=82, **wrong).verdict == "inconsistent"
