"""The family of a summary, as a sentence has it."""

from collections.abc import Mapping
from typing import Any


def family_in_words(summary: Mapping[str, Any]) -> str:
    return str(summary["family"]).replace("poisson", "Poisson")
