"""The look that all plots share, set on their own axes and never in matplotlib's settings."""

import math
import textwrap
import warnings
from typing import Any, Literal

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from rjmix.base import RjmixWarning
from rjmix.model.scale import Scale

# Okabe and Ito's palette for colour-blind readers, with indigo for a yellow too pale for lines.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, INDIGO = "#56B4E9", "#D55E00", "#4B3F99"
GREY, LIGHT_GREY = "#6B7280", "#D5D8DD"
_GROUP_COLORS = (ORANGE, GREEN, PINK, SKY, VERMILION, INDIGO)


def prepared(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    """`ax`, or the axes of a new pyplot figure, without the top and right edges."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def group_color(group: int) -> str:
    """The colour of a group. Colours repeat, so groups also carry their numbers."""
    return _GROUP_COLORS[(group - 1) % len(_GROUP_COLORS)]


def number(ax: Axes, group: int, x: float, y: float) -> Text:
    """A group's number, in a ring of its colour."""
    ring = {"boxstyle": "circle,pad=0.18", "fc": "white", "ec": group_color(group)}
    place: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": 5}
    return ax.text(x, y, str(group), color="black", fontsize="x-small", bbox=ring, **place)


def whole_ticks(most: int = 12) -> MaxNLocator:
    """Ticks for a count."""
    return MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])


def set_scale(
    ax: Axes, which: Literal["x", "y"], scale: Scale, low: float, high: float, ticks: int
) -> Axis:
    """Make an axis run from `low` to `high` of the model's scale, with about this many ticks."""
    ends = scale.in_user_units(low), scale.in_user_units(high)
    ax.set(**{f"{which}scale": scale.name, f"{which}lim": ends})
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    if scale.name == "log":
        if (decades := (high - low) / math.log(10)) > 1:
            steps = (1, 2, 5) if 3 * decades < ticks + 2 else (1,)
            axis.set_major_locator(LogLocator(subs=steps, numticks=ticks + 2))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    return axis


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def legend_above(ax: Axes, columns: int = 2) -> None:
    """A legend over the axes, where it can hide no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        borderpad=0.1,
        handlelength=1.5,
        columnspacing=1.2,
    )


def label_axis(axis: Axis, text: str, otherwise: str, width: int, below: str | None) -> None:
    """Write a user's `text` on at most two lines of `width` letters, with any remark `below`."""
    # No font can draw control characters and stray bytes.
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    text, font = _lettered(text, otherwise)
    text = textwrap.fill(text, width, max_lines=2, placeholder="…")
    # Dollar signs and braces are not to be read as mathematics.
    plain: dict[str, Any] = {"parse_math": False, "usetex": False}
    axis.set_label_text(f"{text}\n({below})" if below else text, **plain, **font)


def _lettered(text: str, otherwise: str) -> tuple[str, dict[str, Any]]:
    """`text` and the properties that draw it, with other installed fonts for missing letters.

    If no font has them, a warning says so and the text is `otherwise`.
    """
    families, missing = list(rcParams["font.family"]), set(text)
    for family in families:
        missing = _lacking(
            font_manager.findfont(font_manager.FontProperties(family=[family])), missing
        )
    if not missing:
        return text, {}
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        plain = font.style == "normal" and font.weight in (400, "normal", "regular")
        # The font of last resort has a box for every letter.
        usable = missing and plain and "Last Resort" not in font.name
        if usable and (still := _lacking(font.fname, missing)) != missing:
            families, missing = [*families, font.name], still
    if not missing:
        return text, {"fontfamily": families}
    warnings.warn(
        f"No installed font has the letters of {text}, so plots say {otherwise!r} instead. Install "
        "one, such as a Noto font, and delete matplotlib's font cache; or give another --name.",
        RjmixWarning,
        stacklevel=2,
    )
    return otherwise, {}


def _lacking(font: str, letters: set[str]) -> set[str]:
    try:
        known = font_manager.get_font(font).get_charmap()
    except (OSError, RuntimeError):  # a font that has since been removed, or cannot be read
        return letters
    return {letter for letter in letters if ord(letter) not in known}
