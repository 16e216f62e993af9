import io
import warnings

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from scipy.stats import norm

from rjmix import InputError, Observations, RjmixWarning, plot
from rjmix.model.data.observations import sample_of
from rjmix.report.plots.histogram import histogram, visible_range
from tests.support.small_fits import AWKWARD_NAMES, galaxy_fit, named, quick_fit


def new_axes():
    return Figure(figsize=(5, 3), dpi=40).add_subplot()


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png")
    return ax


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_data()


@pytest.mark.parametrize("name", sorted(set(plot.__all__) - {"comparison", "groups"}))
def test_a_plot_draws_on_the_given_axes_and_changes_nothing_else(name):
    settings, figures, ax = matplotlib.rcParams.copy(), plt.get_fignums(), new_axes()
    assert getattr(plot, name)(galaxy_fit(), ax=ax) is ax
    assert drawn(ax).has_data() and ax.get_xlabel() and ax.get_ylabel()
    assert matplotlib.rcParams.copy() == settings
    assert plt.get_fignums() == figures


def test_without_axes_a_plot_opens_a_figure():
    ax = plot.posterior(galaxy_fit().check())
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)


def test_the_plots_show_the_figures_of_the_fit():
    fit = galaxy_fit()
    x, height = line(plot.density(fit, ax=new_axes()), "Density")
    np.testing.assert_allclose(height, fit.density(x)["density"])
    bars = {bar.get_label(): bar for bar in plot.posterior(fit, ax=new_axes()).containers}
    for label, probability in [
        ("Nonempty components, h", fit.posterior_h),
        ("All components, k", fit.posterior_k),
    ]:
        np.testing.assert_allclose(bars[label].datavalues[:8], probability[:8])
    projected = line(plot.residuals(fit, ax=new_axes()), "After projection")[1]
    np.testing.assert_allclose(projected[:8], fit.check().f_dagger_projected[:8])


@pytest.mark.parametrize("name", [*AWKWARD_NAMES, r"$\nonsense{$"])
def test_a_name_and_unit_are_drawn_as_they_are(name):
    label = drawn(plot.memberships(named(galaxy_fit(), name), h=3, ax=new_axes())).xaxis.label
    assert label.get_text() == f"{name} ({name})"
    assert not label.get_parse_math()


def test_a_far_outlier_is_left_off_the_axis_and_counted():
    fit = quick_fit(np.append(np.random.default_rng(1).normal(size=60), 1e6))
    ax = plot.density(fit, ax=new_axes())
    assert -5 < ax.get_xlim()[0] < ax.get_xlim()[1] < 5
    assert "1 far value" in ax.get_xlabel()


def test_the_wrong_kind_of_result_is_refused():
    with pytest.raises(InputError, match="needs a Fit, not Audit"):
        plot.density(galaxy_fit().check())
    with pytest.raises(InputError, match="A Fit or an Audit"):
        plot.posterior([0.5, 0.5])
    with pytest.raises(InputError, match='"h" or "k"'):
        plot.traces(galaxy_fit(), of="beta")


def test_rounded_values_give_no_false_comb():
    observations = Observations(np.repeat(np.arange(300) / 10, 3), resolution=0.1)
    heights, _ = histogram(data := sample_of(observations).data, *visible_range(data))
    np.testing.assert_allclose(heights[:-1], 1 / 30)


def test_intervals_are_spread_over_their_bins_and_limits_left_out():
    ends = np.array([-np.inf, 0, 0.5, 1.5, 3])
    counts = np.round(1e6 * np.diff(norm.cdf(ends)))
    observations = Observations.between(ends[:-1], ends[1:], counts)
    heights, edges = histogram(data := sample_of(observations).data, *visible_range(data))
    assert heights @ np.diff(edges) == pytest.approx(counts[1:].sum() / counts.sum())
    assert heights[60 - 1] == pytest.approx(counts[2] / counts.sum())


def test_letters_that_the_font_lacks_come_from_another_or_are_pointed_out():
    # Matplotlib ships STIX, which has this letter, and DejaVu, which has no Chinese.
    with warnings.catch_warnings(action="error"):
        ax = drawn(plot.predictive(named(galaxy_fit(), "\u210a"), ax=new_axes()))
    assert len(ax.xaxis.label.get_fontfamily()) > 1
    with (
        pytest.MonkeyPatch.context() as patch,
        pytest.warns(RjmixWarning, match="No installed font"),
    ):
        patch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist[:])
        font_manager.fontManager.ttflist[:] = [
            f for f in font_manager.fontManager.ttflist if "DejaVu" in f.name
        ]
        assert (
            drawn(plot.predictive(named(galaxy_fit(), "速度"), ax=new_axes())).get_xlabel()
            == "Value"
        )
