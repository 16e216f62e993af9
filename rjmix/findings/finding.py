"""A finding: a code and figures for programs, and the sentence that puts them in words."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Literal, ParamSpec

from rjmix.base import RjmixWarning, jsonable

Level = Literal["answer", "warning", "note"]
Figures = ParamSpec("Figures")


@dataclass(frozen=True)
class Finding:
    """Part of the `answer`, a `warning` that calls for action, or a `note` that does not.

    Codes and the names of figures are released with the JSON. The text may change.
    """

    code: str
    level: Level
    text: str
    figures: Mapping[str, Any] = field(default_factory=dict, compare=False)


def _marker(level: Level) -> Callable[[Callable[Figures, str]], Callable[Figures, Finding]]:
    """Make a finding of a sentence. The function's name is the code, and its arguments figures."""

    def mark(wording: Callable[Figures, str]) -> Callable[Figures, Finding]:
        @wraps(wording)
        def found(*by_place: Figures.args, **by_name: Figures.kwargs) -> Finding:
            figures = inspect.signature(wording).bind(*by_place, **by_name)
            figures.apply_defaults()
            text = wording(*by_place, **by_name)
            return Finding(wording.__name__, level, text, jsonable(figures.arguments))

        return found

    return mark


answer, warning, note = _marker("answer"), _marker("warning"), _marker("note")


def as_finding(given: Finding | str) -> Finding:
    """A bare sentence, as a user gives it or an earlier release saved it, is a warning."""
    return given if isinstance(given, Finding) else Finding("remark", "warning", str(given))


def texts(findings: Iterable[Finding | None], level: Level | None = None) -> tuple[str, ...]:
    """The sentences of this level, or of all, once each."""
    chosen = (each for each in findings if each is not None and level in (None, each.level))
    return tuple(dict.fromkeys(each.text for each in chosen))


def warn(findings: Iterable[Finding | None]) -> None:
    """Issue the warnings, as of the caller of the package."""
    depth, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "rjmix":
        depth, frame = depth + 1, frame.f_back
    for text in texts(findings, "warning"):
        warnings.warn(text, RjmixWarning, stacklevel=depth)


def first(findings: Iterable[Finding], kind: Callable[..., Finding]) -> Finding | None:
    """The first finding that the function `kind` made, if there is one."""
    return next((each for each in findings if each.code == kind.__name__), None)
