"""The normal family's methods agree with scipy."""

import numpy as np
import pytest
from scipy import stats

from rjmix.model.families.normal import Normal

pytestmark = pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")


def test_the_normal_is_scipys():
    law, x = stats.norm([[1.0], [-2]], [[0.5], [3]]), np.array([-30.0, 0.9, 1.1, 12])
    components = Normal(*(np.array(values) for values in law.args))
    np.testing.assert_allclose(components.log_density(x), law.logpdf(x))
    np.testing.assert_allclose(components.tail(x), np.where(x < law.mean(), law.cdf(x), -law.sf(x)))
    slope = (law.logpdf(x + 1e-5) - law.logpdf(x - 1e-5)) / 2e-5
    np.testing.assert_allclose(components.score(x), slope, rtol=1e-6)
