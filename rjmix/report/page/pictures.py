"""Plots drawn into PNG text without pyplot or a display, and those of the checks."""

import base64
import io
from collections.abc import Callable, Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rjmix.diagnostics.result import Audit
from rjmix.report.page.parts import Picture
from rjmix.report.plots import checks
from rjmix.runs.run import Run

# In inches, so that at the width where each is shown its lettering is about the size of the text.
HALF_PAGE, WHOLE_PAGE = (4.7, 3.4), (10.0, 4.0)
DOTS_PER_INCH = 200

Drawing = Callable[[Axes], object]


def wide_picture(title: str, caption: str, draw: Drawing) -> Picture:
    """A picture that spans the page."""
    return Picture(title, caption, render(draw, WHOLE_PAGE), render(draw, HALF_PAGE))


def check_pictures(audit: Audit, run: Run | None) -> Iterator[Picture]:
    yield Picture(
        "How many components",
        "Posterior probabilities, with two Monte Carlo errors where known. No data of this "
        "size could lift a k above its bound, which may lie above the frame.",
        render(lambda ax: checks.draw_posterior(ax, audit)),
    )
    if audit.f_dagger.size > 1:  # a fixed k or an early gap in the prior leaves none to draw
        yield Picture(
            "The constraint check",
            "f† is the evidence for k that no smaller k explains. It cannot be negative, so a "
            "point well below zero marks a fault. Projection finds the nearest values that are "
            "allowed.",
            render(lambda ax: checks.draw_residuals(ax, audit)),
        )
    if run is not None:
        yield Picture(
            "The chains",
            "The number of nonempty components along each chain. Chains that have converged look "
            "alike and show no drift.",
            render(lambda ax: checks.draw_traces(ax, run.record.h, "h")),
        )


def render(draw: Drawing, size: tuple[float, float] = HALF_PAGE) -> str:
    figure = Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return base64.b64encode(png.getvalue()).decode("ascii")
