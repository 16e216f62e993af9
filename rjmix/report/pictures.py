"""The report's plots and captions, drawn into PNG text without pyplot or a display."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rjmix.base import FloatArray
from rjmix.diagnostics.result import Audit
from rjmix.report import check_plots, data_plots, pair_plots
from rjmix.runs.run import Run
from rjmix.summaries.groups import Groups
from rjmix.summaries.peaks import Peaks

# In inches, so that at the width where each is shown its lettering is about the size of the text.
HALF_PAGE, WHOLE_PAGE = (4.7, 3.4), (10.0, 4.0)
DOTS_PER_INCH = 200

Drawing = Callable[[Axes], object]


@dataclass(frozen=True)
class Picture:
    """Images are base64. One that spans the page has a `narrow` twin for phones."""

    title: str
    caption: str
    image: str
    narrow: str | None = None


def audit_pictures(audit: Audit) -> list[Picture]:
    return [_posterior(audit), *_residuals(audit)]


def peak_picture(run: Run, curve: FloatArray, peaks: Peaks) -> Picture:
    return wide_picture(
        "The data and their peaks",
        "The density of a new value, averaged over all numbers of components, with its pointwise "
        "95% credible band." + " Colours share it among the numbered peaks." * (peaks.number > 1),
        lambda ax: data_plots.draw_peaks(ax, run, curve, peaks),
    )


def group_pictures(run: Run, curve: FloatArray, groups: Groups) -> list[Picture]:
    if groups.h == 1:
        return []
    return [
        Picture(
            f"The {run.family.name} components",
            "Dashed curves are the numbered groups of the table.",
            _render(lambda ax: data_plots.draw_groups(ax, run, curve, groups)),
        ),
        Picture(
            "Who belongs to which group",
            "At each true value, the height of a band is the probability of that group."
            + " Some labels cannot be told apart; see the table." * (not groups.distinct),
            _render(lambda ax: data_plots.draw_memberships(ax, run, groups)),
        ),
    ]


def pairs_picture(run: Run, found: Groups | Peaks) -> Picture:
    scatter, total = pair_plots.Scatter.of(run, found), len(run.observations.variables)
    variables = scatter.chosen(None, pair_plots.MOST_VARIABLES)
    what = "group" if isinstance(found, Groups) else "peak"
    size = WHOLE_PAGE[0], 4.2 + 0.9 * len(variables)
    grid = _render(lambda ax: pair_plots.draw_pairs(ax, scatter, variables), size)
    caption = (
        f"Each row has the colour of its likeliest {what}, and is hollow if that has a probability "
        f"below {pair_plots.SURE}. "
        + f"An ellipse holds {pair_plots.COVERED:.0%} of a group. " * scatter.outlined
        + "Each variable alone has its histogram and its fitted density."
        + f" Of the {total} variables, these part the {what}s best." * (total > len(variables))
        + f" {len(scatter.x):,} rows are drawn." * (len(scatter.x) == pair_plots.MOST_POINTS)
    )
    narrow = _render(lambda ax: pair_plots.draw_pair(ax, scatter))
    return Picture(f"The data and their {what}s", caption, grid, narrow)


def predictive_picture(run: Run) -> Picture:
    return wide_picture(
        "The data beside the model's prediction",
        "The prediction includes each value's error, rounding or limit. If the model fits, the "
        "data end within the band in about 19 bins of 20.",
        lambda ax: data_plots.draw_predictive(ax, run),
    )


def check_pictures(run: Run, audit: Audit) -> list[Picture]:
    return [*audit_pictures(audit), _traces(run)]


def wide_picture(title: str, caption: str, draw: Drawing) -> Picture:
    """A picture that spans the page."""
    return Picture(title, caption, _render(draw, WHOLE_PAGE), _render(draw, HALF_PAGE))


def _posterior(audit: Audit) -> Picture:
    return Picture(
        "How many components",
        "Posterior probabilities, with two Monte Carlo errors where known. No data of this "
        "size could lift a k above its bound, which may lie above the frame.",
        _render(lambda ax: check_plots.draw_posterior(ax, audit)),
    )


def _residuals(audit: Audit) -> list[Picture]:
    """None where the prior, by a fixed k or an early gap, leaves no f† to draw."""
    if audit.f_dagger.size < 2:
        return []
    picture = Picture(
        "The constraint check",
        "f† is the evidence for k that no smaller k explains. It cannot be negative, so a point "
        "well below zero marks a fault. Projection finds the nearest values that are allowed.",
        _render(lambda ax: check_plots.draw_residuals(ax, audit)),
    )
    return [picture]


def _traces(run: Run) -> Picture:
    return Picture(
        "The chains",
        "The number of nonempty components along each chain. Chains that have converged look "
        "alike and show no drift.",
        _render(lambda ax: check_plots.draw_traces(ax, run.record.h, "h")),
    )


def _render(draw: Drawing, size: tuple[float, float] = HALF_PAGE) -> str:
    figure = Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return base64.b64encode(png.getvalue()).decode("ascii")
