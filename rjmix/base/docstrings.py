"""What several public names would all say, written once and added to each one's docstring."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def _parts(docstring: str) -> tuple[str, dict[str, str]]:
    """The opening text, and the sections by their headings."""
    opening, *rest = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(docstring), flags=re.MULTILINE)
    return opening.strip(), dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))


def _entries(sections: dict[str, str]) -> dict[str, str]:
    """Each parameter's name and description, by its name."""
    entries = re.split(r"\n(?=\w)", sections.get("Parameters", ""))
    return {entry.partition("\n")[0]: entry for entry in entries}


def documented_by(shared: str) -> Callable[[Function], Function]:
    """A decorator that takes from `shared` the parameters and sections that a docstring lacks."""
    _, usual = _parts(shared)

    def complete(function: Function) -> Function:
        if function.__doc__ is None:  # as under python -OO
            return function
        opening, own = _parts(function.__doc__)
        entries = _entries(usual) | _entries(own)
        names = [name for name in inspect.signature(function).parameters if name != "self"]
        sections = usual | own | {"Parameters": "\n".join(entries[name] for name in names)}
        written = (f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items())
        function.__doc__ = "\n\n".join([opening, *written])
        return function

    return complete
